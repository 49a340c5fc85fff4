//! Links as they are configured: a mix of classes, the port to buy, and the bursts that fill it. `docs/links.md` has the
//! rules.

pub(crate) mod bursts;
pub(crate) mod doubt;
pub(crate) mod findings;
pub(crate) mod mix;
pub(crate) mod peaks;
mod piece;
pub(crate) mod port;
pub(crate) mod speeds;
pub(crate) mod tc;
