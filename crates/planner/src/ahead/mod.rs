//! What the next period may bring: the trend, how the need has varied, and the margin that follows from both.

pub(crate) mod history;
pub(crate) mod margin;
pub(crate) mod trend;
