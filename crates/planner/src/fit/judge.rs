//! Judges models on the surface of a search. The reported cells are measured only afterwards, for the record.

use mmpp_fit::ArrivalShape;
use queuesim::Surface;
use rayon::prelude::*;
use traffic_core::numerics::mean;
use traffic_core::{Model, Seed};

use crate::error::Result;
use crate::fit::gaps::GapCheck;
use crate::fit::settings::FitSettings;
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
    /// The part of the distance that comes from the capacity error.
    pub capacity_part: f64,
}

impl Entrant {
    /// One that cannot win against any other.
    pub fn unjudged(model: Model) -> Self {
        Self { model, shape: None, distance: f64::INFINITY, capacity_part: f64::INFINITY }
    }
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
    /// Whether the traffic is long, and its model only shown.
    pub is_brief: bool,
    pub seed: Seed,
}

/// The steps of a sample that stands beside this traffic.
pub(crate) fn steps(sample: Sample, offered: Offered) -> u64 {
    sample.steps_for(offered.steps() as f64, cost_of_step(offered)) as u64
}

pub(super) fn is_long(offered: Offered) -> bool {
    offered.steps() as f64 * cost_of_step(offered) > LONG
}

fn cost_of_step(offered: Offered) -> f64 {
    match offered {
        Offered::Counts(_) => COST_OF_INTERVAL,
        Offered::Arrivals(trace) if trace.sizes().is_some() => COST_OF_SIZED_ARRIVAL,
        Offered::Arrivals(_) => 1.0,
    }
}

impl<'a> Judge<'a> {
    pub fn new(
        planner: &'a Planner,
        measured: &'a Measured,
        settings: &FitSettings,
        thoroughness: f64,
    ) -> Result<Self> {
        let offered = measured.offered()?;
        let (surface, gaps) = rayon::join(|| offered.surface(), || measured.trace().map(GapCheck::of));
        let (surface, seed) = (surface?, planner.seed_of(Stream::Choosing));
        let is_brief = settings.only_shown && is_long(offered);
        Ok(Self { planner, measured, offered, surface, gaps, thoroughness, is_brief, seed })
    }

    pub fn steps(&self, sample: Sample) -> u64 {
        (self.thoroughness * steps(sample, self.offered) as f64) as u64
    }

    pub fn is_long(&self) -> bool {
        is_long(self.offered)
    }

    /// A model with more ties than the trace is infinitely far.
    pub fn enter(&self, model: Model, shape: Option<ArrivalShape>, sample: Sample) -> Entrant {
        let Some(gaps) = self.gaps.as_ref().map_or(Some(0.0), |gaps| gaps.distance(&model, self.seed)) else {
            return Entrant { shape, ..Entrant::unjudged(model) };
        };
        let steps = self.steps(sample.shortened_if(self.is_brief));
        let (distance, capacity_part) = self.surface.distance_and_capacity_part(&model, steps, self.seed);
        Entrant { distance: distance + GAP_WEIGHT * (gaps - GAP_TOLERANCE).max(0.0), capacity_part, model, shape }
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

    /// Whether a further search is worth its time. It is not once the model cannot be told from the traffic.
    pub fn is_disappointing(&self, entrant: &Entrant) -> bool {
        let &Entrant { distance, capacity_part, .. } = entrant;
        if distance <= if self.is_long() { BAD } else { DISAPPOINTING } {
            return false;
        }
        if capacity_part > NOISY_CAPACITY || distance - capacity_part > NOISY_QUEUES {
            return true;
        }
        !self.chance(&entrant.model).is_ok_and(|chance| distance <= chance)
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
