//! Pools whose size changes: a schedule for the week, and an autoscaler's target. `docs/schedules.md` has the method.

pub(crate) mod autoscale;
pub(crate) mod clock;
pub(crate) mod doubt;
pub(crate) mod draft;
pub(crate) mod place;
pub(crate) mod plan;
pub(crate) mod profile;
pub(crate) mod recent;
pub(crate) mod replay;
pub(crate) mod scaled;
pub(crate) mod schedule;
mod scheduler;
pub(crate) mod settings;
pub(crate) mod staffing;
pub(crate) mod strategy;
