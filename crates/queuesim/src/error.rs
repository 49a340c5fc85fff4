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
}

/// The result of this crate's fallible functions.
pub type Result<T> = std::result::Result<T, Error>;
