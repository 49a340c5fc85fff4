//! Fitting: one family by name, or the automatic choice.

pub(crate) mod auto;
mod families;
mod judge;
pub(crate) mod run;
pub(crate) mod score;
pub(crate) mod settings;
mod tuning;
