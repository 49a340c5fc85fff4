//! What-if changes to the traffic.

use traces::sources::Source;
use traffic_core::Seed;

use crate::error::{Error, Result};
use crate::front::table::{Options, Row, set};
use crate::front::units;
use crate::measure::measured::Measured;

const GROWTH: &str = "This many times as many independent users, at the same times of day";

/// What-if changes to the traffic.
#[derive(Debug, Default, Clone)]
pub struct WhatIf {
    pub growth: Option<f64>,
    pub scale: Option<f64>,
    pub sources: Option<u64>,
}

impl Options for WhatIf {
    const HEADING: Option<&'static str> = Some("What if");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new("growth", "FACTOR", GROWTH, |own: &mut Self, text| set(&mut own.growth, units::positive(text))),
            Row::new("scale", "FACTOR", "Speed the traffic up by this factor", |own: &mut Self, text| {
                set(&mut own.scale, units::positive(text))
            }),
            Row::new("sources", "N", "Superpose this many independent copies of a model", |own: &mut Self, text| {
                set(&mut own.sources, units::count(text))
            }),
        ]
    }
}

/// Growth comes first, since it goes by the real time of day.
impl WhatIf {
    /// Whether there is any change.
    pub fn is_given(&self) -> bool {
        self.growth.is_some() || self.scale.is_some() || self.sources.is_some()
    }

    /// Changes a model.
    pub fn apply(&self, mut source: Source) -> Result<Source> {
        if let Some(factor) = self.growth {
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
            return Err(Error::CopiesNeedModel);
        }
        self.grown_and_scaled(measured)
    }

    /// Changes measured traffic, and leaves `sources` to its model.
    pub fn grown_and_scaled(&self, measured: Measured) -> Result<Measured> {
        let measured = measured.grown(self.growth.unwrap_or(1.0))?;
        match self.scale {
            Some(factor) => measured.scaled(factor),
            None => Ok(measured),
        }
    }
}

/// The growth alone.
#[derive(Debug, Default, Clone)]
pub struct Growth {
    pub factor: Option<f64>,
}

impl Options for Growth {
    const HEADING: Option<&'static str> = WhatIf::HEADING;

    fn rows() -> Vec<Row<Self>> {
        vec![Row::new("growth", "FACTOR", GROWTH, |own: &mut Self, text| set(&mut own.factor, units::positive(text)))]
    }
}
