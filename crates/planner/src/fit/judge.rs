//! Judges models on the surface of a search. The reported cells are measured only afterwards, for the record.

use mmpp_fit::ArrivalShape;
use queuesim::Surface;
use rayon::prelude::*;
use traffic_core::numerics::mean;
use traffic_core::{Model, Seed};

use crate::error::Result;
use crate::fit::gaps::GapCheck;
use crate::fit::tuning::*;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::planner::{Planner, Stream};

/// A model in the running.
#[derive(Debug, Clone)]
pub(crate) struct Entrant {
    pub model: Model,
    /// If it steps per arrival: how it classes them.
    pub shape: Option<ArrivalShape>,
    pub distance: f64,
}

pub(super) struct Judge<'a> {
    pub planner: &'a Planner,
    pub measured: &'a Measured,
    pub offered: Offered<'a>,
    pub surface: Surface,
    /// Counts have no gaps to follow.
    gaps: Option<GapCheck>,
    /// It scales all work.
    pub thoroughness: f64,
    pub seed: Seed,
}

/// The steps of a sample that stands beside this traffic.
pub(crate) fn steps(sample: Sample, offered: Offered) -> u64 {
    let cost = match offered {
        Offered::Counts(_) => COST_OF_INTERVAL,
        Offered::Arrivals(trace) if trace.sizes().is_some() => COST_OF_SIZED_ARRIVAL,
        Offered::Arrivals(_) => 1.0,
    };
    sample.steps_for(offered.steps() as f64, cost) as u64
}

impl<'a> Judge<'a> {
    pub fn new(planner: &'a Planner, measured: &'a Measured, thoroughness: f64) -> Result<Self> {
        let offered = measured.offered()?;
        let (surface, gaps) = rayon::join(|| offered.surface(), || measured.trace().map(GapCheck::of));
        let (surface, seed) = (surface?, planner.seed_of(Stream::Choosing));
        Ok(Self { planner, measured, offered, surface, gaps, thoroughness, seed })
    }

    pub fn steps(&self, sample: Sample) -> u64 {
        (self.thoroughness * steps(sample, self.offered) as f64) as u64
    }

    /// Whether a calibration takes all the time that it may.
    pub fn is_long(&self) -> bool {
        (steps(CALIBRATION, self.offered) as f64) < (CALIBRATION.lengths * self.surface.length()).floor()
    }

    /// A model with more ties than the trace is infinitely far.
    pub fn distance(&self, model: &Model, sample: Sample) -> f64 {
        let Some(gaps) = self.gaps.as_ref().map_or(Some(0.0), |gaps| gaps.distance(model, self.seed)) else {
            return f64::INFINITY;
        };
        self.surface.distance(model, self.steps(sample), self.seed) + GAP_WEIGHT * (gaps - GAP_TOLERANCE).max(0.0)
    }

    pub fn enter(&self, model: Model, shape: Option<ArrivalShape>, sample: Sample) -> Entrant {
        Entrant { distance: self.distance(&model, sample), model, shape }
    }

    /// The distance that chance alone gives: between a model and samples of it that are as long as the traffic.
    fn chance(&self, model: &Model) -> Result<f64> {
        let length = self.surface.length().min(LONGEST_CHANCE_SAMPLE) as usize;
        let by_chance = |index: u64| {
            let sample = self.offered.imitate(model, length, self.seed.derive(100 + index))?;
            Ok(Offered::of(&sample).surface()?.distance(model, self.steps(ROUGH_LOOK), self.seed))
        };
        Ok(mean(&(0..CHANCE_SAMPLES).into_par_iter().map(by_chance).collect::<Result<Vec<f64>>>()?))
    }

    /// Whether more work on it could only fit the traffic's noise.
    pub fn is_good_enough(&self, entrant: &Entrant) -> bool {
        let is_within_noise = || self.chance(&entrant.model).is_ok_and(|chance| entrant.distance <= chance);
        entrant.distance <= NEGLIGIBLE || entrant.distance <= GOOD_ENOUGH && is_within_noise()
    }

    /// Whether the traffic is no further from Poisson than Poisson samples of its length are.
    pub fn passes_for_poisson(&self, entrant: &Entrant) -> Result<bool> {
        Ok(entrant.distance <= PLAINLY_NOT_POISSON
            && entrant.distance <= WITHIN_CHANCE * self.chance(&entrant.model)?)
    }
}

pub(super) fn least_distance(entrants: &[Entrant]) -> f64 {
    entrants.iter().fold(f64::INFINITY, |least, entrant| least.min(entrant.distance))
}
