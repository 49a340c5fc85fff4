//! The released front doors. Each lowers to a workload, a design and an objective, or arranges a decision.

pub(crate) mod question;
mod queue;
pub(crate) mod size;
pub(crate) mod subject;
pub(crate) mod system;
