//! What joins queues and models into larger ones: service models, superposition and departures. `docs/exact.md` has the
//! methods.

pub(crate) mod departures;
mod models;
