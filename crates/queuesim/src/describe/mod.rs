//! Plain descriptions: what arrives, what serves it, and what must hold. Nothing here runs a queue.

pub(crate) mod demand;
pub(crate) mod design;
pub(crate) mod objective;
pub(crate) mod pool;
pub(crate) mod port;
pub(crate) mod scaling;
pub(crate) mod station;
mod variants;
