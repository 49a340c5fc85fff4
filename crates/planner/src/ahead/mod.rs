//! What the next period may bring: the trend, how the need has varied, the bursts that counts hide, and the
//! margin that follows.

pub(crate) mod drift;
pub(crate) mod hidden;
pub(crate) mod history;
pub(crate) mod horizon;
pub(crate) mod margin;
pub(crate) mod trend;
pub(crate) mod weekly;
