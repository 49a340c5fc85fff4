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
}

impl Error {
    pub(crate) fn unreachable(reason: impl Into<String>) -> Self {
        Self::Unreachable(format!("the target cannot be met: {}", reason.into()))
    }
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;
