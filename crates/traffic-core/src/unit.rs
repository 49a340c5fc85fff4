/// What the sizes of arrivals are counted in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum SizeUnit {
    /// Bytes, as of packets and responses.
    #[default]
    Bytes,
    /// Tokens, as of requests to a language model.
    Tokens,
}

impl SizeUnit {
    /// The unit's name, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Tokens => "tokens",
        }
    }
}

impl std::fmt::Display for SizeUnit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}
