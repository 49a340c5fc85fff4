//! The errors that are reported for a model.

use queuesim::QueueError;
use traffic_core::numerics::{LEAST_DISPERSION, log_variance_error};
use traffic_core::stats::Quantity;
use traffic_core::{CountSeries, Model, Process};

use crate::error::Result;
use crate::measure::measured::Measured;
use crate::measure::profile::moments;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::Warnings;

/// Above this typical error a model is called poor.
pub(crate) const POOR: f64 = 2.0;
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
    pub standard: QueueError,
    pub held_out: Option<QueueError>,
}

impl Scores {
    pub fn of(planner: &Planner, process: &dyn Process, measured: &Measured, warnings: &mut Warnings) -> Result<Self> {
        planner.progress(Progress::Scoring);
        warnings.add_all(measured.queueing_doubt());
        let seed = planner.seed_of(Stream::Scoring);
        let standard = measured.standard_yardstick()?.score(process, seed);
        // Its smallest buffer needs more traffic than the standard grid's.
        let held_out = measured.held_out_yardstick().ok().map(|yardstick| yardstick.score(process, seed));
        Ok(Self { standard, held_out })
    }
}

pub(crate) fn is_poor(error: &QueueError) -> bool {
    error.by_count.loss_typical.max(error.by_count.wait_typical) > POOR
}

/// The typical factor between the model's variance of counts and the traffic's, over time scales.
pub(crate) fn variance_error(model: &Model, measured: &Measured) -> f64 {
    let (rate, duration) = (measured.traffic.rate(), measured.traffic.duration());
    let finest = (FINEST_ARRIVALS / rate).max(duration / MOST_INTERVALS).max(model.slot().unwrap_or(0.0));
    let finest = measured.counts(Some(measured.bin_near(finest))).ok().map(|series| series.into_owned());
    let dispersions = |series: CountSeries| {
        // A slotted model is exact only over whole slots; the index of dispersion changes slowly with the scale.
        let scale = model.slot().map_or(series.slot(), |slot| slot * (series.slot() / slot).round().max(1.0));
        Some((model.count_moments(scale, Quantity::Arrivals)?.dispersion(), moments(series.counts())?.dispersion()))
    };
    let scales = std::iter::successors(finest, |series| series.aggregated(SCALE_RATIO).ok());
    let pairs: Vec<(f64, f64)> =
        scales.take_while(|series| series.counts().len() >= FEWEST_INTERVALS).filter_map(dispersions).collect();
    log_variance_error(&pairs, LEAST_DISPERSION).exp()
}
