//! What-if changes to the traffic.

use clap::Args;
use traffic_planner::traces::sources::Source;
use traffic_planner::traffic_core::Seed;
use traffic_planner::{Error, Measured};

use crate::failure::Result;
use crate::units;

/// What-if changes to the traffic.
#[derive(Args, Debug, Default)]
#[command(next_help_heading = "What if")]
pub struct WhatIf {
    #[command(flatten)]
    pub(crate) growth: Growth,
    /// Speed the traffic up by this factor
    #[arg(long, value_name = "FACTOR", value_parser = units::positive)]
    pub scale: Option<f64>,
    /// Superpose this many independent copies of a model
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub sources: Option<u64>,
}

#[derive(Args, Debug, Default)]
#[command(next_help_heading = "What if")]
pub struct Growth {
    /// This many times as many independent users, at the same times of day
    #[arg(long, value_name = "FACTOR", value_parser = units::positive)]
    growth: Option<f64>,
}

impl Growth {
    pub fn is_given(&self) -> bool {
        self.growth.is_some()
    }

    pub fn apply(&self, measured: Measured) -> Result<Measured> {
        Ok(measured.grown(self.growth.unwrap_or(1.0))?)
    }
}

/// Growth comes first, since it goes by the real time of day.
impl WhatIf {
    /// Whether there is any change.
    pub fn is_given(&self) -> bool {
        self.growth.is_given() || self.scale.is_some() || self.sources.is_some()
    }

    /// Changes a model.
    pub fn apply(&self, mut source: Source) -> Result<Source> {
        if let Some(factor) = self.growth.growth {
            source = source.grown(factor, Seed::default())?;
        }
        if let Some(factor) = self.scale {
            source = source.scaled(factor)?;
        }
        if let Some(copies @ 2..) = self.sources {
            source = Source::superposition(vec![(source, copies as usize)])?;
        }
        Ok(source)
    }

    /// Changes measured traffic, of which there can be no copies.
    pub fn apply_to_measured(&self, measured: Measured) -> Result<Measured> {
        if self.sources.is_some_and(|copies| copies > 1) {
            return Err(Error::CopiesNeedModel.into());
        }
        self.grown_and_scaled(measured)
    }

    /// Changes measured traffic, and leaves `--sources` to its model.
    pub fn grown_and_scaled(&self, measured: Measured) -> Result<Measured> {
        let measured = self.growth.apply(measured)?;
        match self.scale {
            Some(factor) => Ok(measured.scaled(factor)?),
            None => Ok(measured),
        }
    }
}
