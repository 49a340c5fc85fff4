//! The scoring of fits, which goes one way for arrivals and another for counts.

use queuesim::{CapacityError, Demand, Grid, Needs, QueueError, Surface, Yardstick};
use traces::Traffic;
use traffic_core::{Continuous, CountSeries, Discrete, Model, Process, Seed, Trace};

use crate::error::Result;

/// Measured traffic, or a sample that stands for a model.
#[derive(Clone, Copy)]
pub(crate) enum Offered<'a> {
    Arrivals(&'a Trace),
    Counts(&'a CountSeries),
}

impl<'a> Offered<'a> {
    pub fn of(traffic: &'a Traffic) -> Self {
        match traffic {
            Traffic::Arrivals(trace) => Self::Arrivals(trace),
            Traffic::Counts(series) => Self::Counts(series),
        }
    }

    pub fn demand(self) -> Demand<'a> {
        match self {
            Self::Arrivals(trace) => Demand::Trace(trace),
            Self::Counts(series) => Demand::Counts(series),
        }
    }

    pub fn trace(self) -> Option<&'a Trace> {
        match self {
            Self::Arrivals(trace) => Some(trace),
            Self::Counts(_) => None,
        }
    }

    pub fn is_counts(self) -> bool {
        matches!(self, Self::Counts(_))
    }

    /// The number of arrivals, or of intervals.
    pub fn steps(self) -> usize {
        match self {
            Self::Arrivals(trace) => trace.arrivals(),
            Self::Counts(series) => series.counts().len(),
        }
    }

    pub fn yardstick(self, grid: &Grid) -> queuesim::Result<Yardstick> {
        match self {
            Self::Arrivals(trace) => Yardstick::of_trace(trace, grid),
            Self::Counts(series) => Yardstick::of_counts(series, grid),
        }
    }

    pub fn surface(self) -> queuesim::Result<Surface> {
        match self {
            Self::Arrivals(trace) => Surface::of_trace(trace),
            Self::Counts(series) => Surface::of_counts(series),
        }
    }

    pub fn needs(self) -> queuesim::Result<Needs> {
        match self {
            Self::Arrivals(trace) => Needs::of_trace(trace),
            Self::Counts(series) => Needs::of_counts(series),
        }
    }

    /// For these pairs of places and loss.
    pub fn needs_in(self, cells: &[(u64, f64)], by_size: bool) -> queuesim::Result<Needs> {
        match self {
            Self::Arrivals(trace) => Needs::of_trace_in(trace, cells, by_size),
            Self::Counts(series) => Needs::of_counts_in(series, cells),
        }
    }

    /// The capacity error of this traffic, taken as a model of that which has the needs.
    pub fn capacity_against(self, needs: &Needs) -> CapacityError {
        match self {
            Self::Arrivals(trace) => needs.score_trace(trace),
            Self::Counts(series) => needs.score_counts(series),
        }
    }

    /// The queue error of this traffic, taken as a model of the yardstick's.
    pub fn error_against(self, yardstick: &Yardstick) -> QueueError {
        match self {
            Self::Arrivals(trace) => yardstick.score_trace(trace),
            Self::Counts(series) => yardstick.score_counts(series),
        }
    }

    /// A sample of a process in the same form: arrivals, or counts in the same intervals.
    pub fn imitate(self, process: &dyn Process, steps: usize, seed: Seed) -> Result<Traffic> {
        let Self::Counts(measured) = self else { return Ok(Traffic::Arrivals(process.sample(steps, seed)?)) };
        let counts = process.sample_counts(measured.slot(), steps, seed)?.counts().to_vec();
        let sizes =
            process.mean_size().map(|size| counts.iter().map(|&count| (count as f64 * size).round() as u64).collect());
        Ok(Traffic::Counts(CountSeries::new(measured.slot(), counts, sizes)?))
    }
}

pub(crate) fn poisson(rate: f64, sizes: Option<Discrete>) -> Result<Model> {
    Ok(Model::from(Continuous::poisson(rate)?).in_family("poisson").with_parameter("rate", rate).or_sizes(sizes)?)
}
