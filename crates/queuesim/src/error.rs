use traffic_core::{Message, message};

/// Why a queue could not be evaluated or sized.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, or the traffic, is not usable.
    #[error(transparent)]
    Core(#[from] traffic_core::Error),
    /// An unbounded queue has this load, and so grows without end.
    #[error("the load is {0:.4}, so an unbounded queue is unstable; give it a buffer, or a faster service")]
    Unstable(f64),
    /// There is no exact solution here, for this reason.
    #[error("this queue cannot be solved exactly: {0}; simulate it instead")]
    NotSolvable(String),
    /// The target cannot be met or checked, for this reason.
    #[error("{0}")]
    Unreachable(String),
    /// A simulation's budget ended before it showed any system to meet the target, for this reason.
    #[error(
        "the budget cannot settle this: {0}; raise the budget, loosen the target, or use a model with an exact solution"
    )]
    Unsettled(String),
    /// Any of those, with its own code and facts. Only hidden functions return it: see [`Self::released`].
    #[doc(hidden)]
    #[error("{1}")]
    Refused(Fault, Box<Message>),
}

/// The released variant that a refusal stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Fault {
    Invalid,
    Unreachable,
}

impl Error {
    pub(crate) fn invalid(message: Message) -> Self {
        Self::Refused(Fault::Invalid, Box::new(message))
    }

    pub(crate) fn unreachable(reason: Message) -> Self {
        Self::Refused(Fault::Unreachable, Box::new(reason.after("the target cannot be met: ".into())))
    }

    /// The variant that programs written against a release match.
    #[doc(hidden)]
    #[must_use]
    pub fn released(self) -> Self {
        match self {
            Self::Refused(Fault::Invalid, message) => traffic_core::Error::Invalid(message.to_string()).into(),
            Self::Refused(Fault::Unreachable, message) => Self::Unreachable(message.to_string()),
            other => other,
        }
    }

    /// Its code, its facts and its words.
    pub fn message(&self) -> Message {
        match self {
            Self::Core(error) => error.message(),
            Self::Unstable(load) => {
                message!("unstable_queue", "the load is {load:.4}, so an unbounded queue is unstable", load)
                    .with_remedy("give it a buffer, or a faster service")
            }
            Self::NotSolvable(reason) => {
                message!("not_solvable", "this queue cannot be solved exactly: {reason}", reason)
                    .with_remedy("simulate it instead")
            }
            Self::Unreachable(reason) => message!("unreachable_target", "{reason}", reason),
            Self::Unsettled(reason) => message!("unsettled", "the budget cannot settle this: {reason}", reason)
                .with_remedy("raise the budget, loosen the target, or use a model with an exact solution"),
            Self::Refused(_, message) => Message::clone(message),
        }
    }
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;
