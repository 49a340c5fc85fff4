//! What the traffic is like, before any model.

pub(crate) mod filling;
pub(crate) mod hurst;
pub(crate) mod measured;
pub(crate) mod offered;
pub(crate) mod over_time;
pub(crate) mod profile;
pub(crate) mod snapshot;
pub(crate) mod span;
pub(crate) mod statistics;
pub(crate) mod steadiness;
pub(crate) mod unevenness;
