//! The ways to find what a queue does. Each says in its `supports` which features it can take.

pub(crate) mod agenda;
pub(crate) mod autoscaler;
pub(crate) mod busy;
pub(crate) mod by_window;
pub(crate) mod counts;
pub(crate) mod events;
pub(crate) mod exact;
pub(crate) mod feature;
mod law;
pub(crate) mod recursion;
pub(crate) mod scaled;
pub(crate) mod simulate;
