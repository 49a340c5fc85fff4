use crate::message::Message;
use crate::words;

/// Why a trace or a model could not be built or used.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value breaks a rule. The message names the entry and the rule.
    #[error("{0}")]
    Invalid(String),
    /// The request is beyond a limit. The message gives the limit.
    #[error("{0}")]
    TooLarge(String),
    /// A fitting method cannot represent the data. The message gives the reason and a method that would suit.
    #[error("{0}")]
    Unsuitable(String),
    /// The model file comes from a later release.
    #[error("the model file has version {0}, newer than this release can read; upgrade traffic to open it")]
    NewerVersion(u64),
}

impl Error {
    /// Its kind, as a word that later releases keep.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Invalid(_) => "invalid_value",
            Self::TooLarge(_) => "too_large",
            Self::Unsuitable(_) => "unsuitable_method",
            Self::NewerVersion(_) => "newer_version",
        }
    }

    /// Its code and its words. The released variants hold one text, so any remedy is a part of the problem.
    #[doc(hidden)]
    pub fn message(&self) -> Message {
        match self {
            Self::NewerVersion(version) => {
                let problem = words!("the model file has version {version}, newer than this release can read", version);
                Message::new(self.code(), problem).with_remedy("upgrade traffic to open it")
            }
            _ => Message::new(self.code(), self.to_string()),
        }
    }
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;

/// Returns `Error::Invalid` with the formatted message unless the condition holds. NaN fails any comparison, so
/// conditions are written as what must be true.
#[doc(hidden)]
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)).into());
        }
    };
}
