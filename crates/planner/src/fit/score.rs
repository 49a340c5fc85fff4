//! The errors that are reported for a model.

use queuesim::{CapacityError, QueueError, Yardstick};
use traffic_core::numerics::{LEAST_DISPERSION, log_variance_error};
use traffic_core::stats::Quantity;
use traffic_core::{CountSeries, Form, Model, Process, Seed};

use crate::error::Result;
use crate::fit::judge::steps;
use crate::fit::tuning::{REPORTED, REPORTED_CAPACITY, SHOWN, SHOWN_IF_SMALL, Sample};
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::measure::profile::moments;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Doubt, Warnings};

/// A model is called poor above this typical or this worst capacity error, which would cost real money,
const POOR_CAPACITY: [f64; 2] = [1.25, 2.0];
/// or above this typical queue error.
const POOR: f64 = 2.0;
/// Where there is no formula, the variance is that of a sample this many times as long as the traffic, within so many arrivals.
const VARIANCE_LENGTHS: f64 = 8.0;
const VARIANCE_ARRIVALS: f64 = 4e6;
/// The variance error starts at a scale of this many arrivals, below which all traffic is nearly Poisson,
const FINEST_ARRIVALS: f64 = 4.0;
/// or at the scale that gives this many intervals.
const MOST_INTERVALS: f64 = 1e6;
/// Each scale is this many times the one before.
const SCALE_RATIO: usize = 6;
/// It ends where fewer intervals remain than a variance needs.
const FEWEST_INTERVALS: usize = 24;

/// From fresh draws, on cells that no search has seen.
pub(crate) struct Scores {
    /// It takes more traffic than the others.
    pub capacity: Option<CapacityError>,
    pub standard: QueueError,
    pub held_out: Option<QueueError>,
}

impl Scores {
    pub fn of(
        planner: &Planner,
        process: &dyn Process,
        measured: &Measured,
        is_brief: bool,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        planner.progress(Progress::Scoring);
        warnings.add_all(measured.queueing_doubt());
        let (offered, seed) = (measured.offered()?, planner.seed_of(Stream::Scoring));
        let length = |sample: Sample| affordable(steps(sample.shortened_if(is_brief), offered), process, offered);
        // The second grid's smallest buffer needs more traffic than the standard grid's.
        let grids: Vec<&Yardstick> =
            [measured.standard_yardstick()?].into_iter().chain(measured.held_out_yardstick().ok()).collect();
        let mut errors = Yardstick::score_together(&grids, process, length(REPORTED), seed);
        let capacity = measured.needs().ok().map(|needs| needs.score(process, length(REPORTED_CAPACITY), seed));
        Ok(Self { capacity, standard: errors.remove(0), held_out: errors.pop() })
    }

    /// If the model is poor. One of several has a name.
    pub fn doubt(&self, name: Option<&str>) -> Option<Doubt> {
        let name = name.map(str::to_owned);
        match &self.capacity {
            Some(error) if is_poor_in_capacity(error) => {
                Some(Doubt::PoorCapacity { name, typical: error.typical, worst: error.worst })
            }
            _ if name.is_none() && is_poor(&self.standard) => Some(Doubt::PoorModel {
                loss: self.standard.by_count.loss_typical,
                wait: self.standard.by_count.wait_typical,
            }),
            _ => None,
        }
    }
}

/// Most processes are counted one arrival at a time, which against dense counts must stop somewhere.
pub(crate) fn affordable(steps: u64, process: &dyn Process, offered: Offered) -> u64 {
    let Offered::Counts(series) = offered else { return steps };
    let counts_in_bulk =
        |model: &Model| model.slot().is_some() || matches!(model.form(), Form::Continuous(model) if model.is_mmpp());
    if process.as_model().is_some_and(counts_in_bulk) {
        return steps;
    }
    ((REPORTED.steps[1] / (process.rate() * series.slot())) as u64).clamp(1, steps).max(series.counts().len() as u64)
}

/// Errors from a short sample, each if the traffic is long enough.
#[derive(Debug, Clone, Default)]
pub(crate) struct Glance {
    pub capacity: Option<CapacityError>,
    pub queue: Option<QueueError>,
}

impl Glance {
    pub fn of(planner: &Planner, model: &Model, measured: &Measured) -> Self {
        let Ok(offered) = measured.offered() else { return Self::default() };
        let sample = if model.states() <= 2 { SHOWN_IF_SMALL } else { SHOWN };
        let (steps, seed) = (steps(sample, offered), planner.seed_of(Stream::Scoring));
        Self {
            capacity: measured.needs().ok().map(|needs| needs.score(model, steps, seed)),
            queue: measured.standard_yardstick().ok().map(|yardstick| yardstick.score_briefly(model, steps, seed)),
        }
    }
}

pub(crate) fn is_poor_in_capacity(error: &CapacityError) -> bool {
    error.typical > POOR_CAPACITY[0] || error.worst > POOR_CAPACITY[1]
}

pub(crate) fn is_poor(error: &QueueError) -> bool {
    error.by_count.loss_typical.max(error.by_count.wait_typical) > POOR
}

/// The typical factor between the model's variance of counts and the traffic's, over time scales.
pub(crate) fn variance_error(model: &Model, measured: &Measured, seed: Seed) -> f64 {
    let (rate, duration) = (measured.traffic.rate(), measured.traffic.duration());
    let finest = (FINEST_ARRIVALS / rate).max(duration / MOST_INTERVALS).max(model.slot().unwrap_or(0.0));
    let finest = measured.counts(Some(measured.bin_near(finest))).ok().map(|series| series.into_owned());
    let coarser = |series: &CountSeries| series.aggregated(SCALE_RATIO).ok();
    let sample = |series: &CountSeries| {
        let lengths = VARIANCE_LENGTHS.min(VARIANCE_ARRIVALS / series.arrivals() as f64).max(1.0);
        model.sample_counts(series.slot(), (lengths * series.counts().len() as f64) as usize, seed).ok()
    };
    let has_no_formula = matches!(model.form(), Form::PerArrival(_));
    let mut sampled = std::iter::successors(finest.as_ref().filter(|_| has_no_formula).and_then(sample), coarser);
    let dispersions = |series: CountSeries| {
        // A slotted model is exact only over whole slots; the index of dispersion changes slowly with the scale.
        let scale = model.slot().map_or(series.slot(), |slot| slot * (series.slot() / slot).round().max(1.0));
        let own = match sampled.next() {
            Some(sample) => moments(sample.counts()),
            None => model.count_moments(scale, Quantity::Arrivals),
        };
        Some((own?.dispersion(), moments(series.counts())?.dispersion()))
    };
    let scales = std::iter::successors(finest, coarser);
    let pairs: Vec<(f64, f64)> =
        scales.take_while(|series| series.counts().len() >= FEWEST_INTERVALS).filter_map(dispersions).collect();
    log_variance_error(&pairs, LEAST_DISPERSION).exp()
}
