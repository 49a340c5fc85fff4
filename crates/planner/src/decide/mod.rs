//! What a design does under a workload, and the design to buy for an objective.

pub(crate) mod capacity;
pub(crate) mod decision;
pub(crate) mod distributions;
mod fewer_users;
mod leaving;
pub(crate) mod performance;
pub(crate) mod pools;
pub(crate) mod predict;
pub(crate) mod recommend;
pub(crate) mod sizer;
pub(crate) mod solution;
pub(crate) mod until;
pub(crate) mod usual;
pub(crate) mod ways;
pub(crate) mod windows;
