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
    /// The unit with this name.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Bytes, Self::Tokens].into_iter().find(|unit| unit.name() == name)
    }

    /// What a link's rate counts per unit of size: 8 bits per byte, or the tokens themselves.
    pub fn link_units(self) -> f64 {
        match self {
            Self::Bytes => 8.0,
            Self::Tokens => 1.0,
        }
    }

    /// The unit's name, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Tokens => "tokens",
        }
    }
}

impl crate::message::Part for SizeUnit {
    fn words(&self, name: &'static str, format: &str) -> crate::message::Words {
        self.name().words(name, format)
    }
}

impl std::fmt::Display for SizeUnit {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.name())
    }
}
