//! The released front doors. Each lowers to the plain descriptions, and does no work of its own.

pub(crate) mod queue;
pub(crate) mod target;
