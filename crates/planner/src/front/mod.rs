//! What the front ends share, so that they cannot differ in a name, a unit or a limit. It is not stable.

mod capacities;
mod each;
mod inputs;
mod loaded;
mod options;
mod plan_file;
mod table;
pub mod units;

pub use capacities::Capacities;
pub use each::EachQuestion;
pub use inputs::{Inputs, is_standard};
pub use loaded::{Loaded, Predicted};
pub use options::each::EachOptions;
pub use options::fit::{FitOptions, ScoreOption};
pub use options::link::{DscpOption, MicroburstOptions, MixOptions};
pub use options::measure::{HurstOptions, SolverOption, StatsOptions};
pub use options::queue::QueueOptions;
pub use options::read::{BinOption, BurstsOption, ReadOptions};
pub use options::scaling::{EveryOption, ScalingOptions};
pub use options::target::{LevelOption, TargetOptions};
pub use options::what_if::{Growth, WhatIf};
pub use table::{Keywords, Options, Row, Spec, Times};

pub use crate::fleet::Fleet;
pub use crate::report::draft::Draft;
pub use crate::spelling::as_flag;
