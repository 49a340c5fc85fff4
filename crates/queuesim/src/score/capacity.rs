//! The capacity error: the factor between the speed that a model calls for and the one that its traffic needs.

use traffic_core::{CountSeries, Process, Seed, Trace, require};

use super::LARGEST_BUFFER_SHARE;
use super::feed::{Feed, Outline};
use super::needs::{self, Goal};
use crate::error::Result;

const BUFFERS: [u64; 3] = [20, 100, 1000];
const LOSSES: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// A target must be at least this many arrivals of the traffic.
const FEWEST_LOSSES: f64 = 15.0;
/// No cell's error is larger.
pub(super) const LARGEST_ERROR: f64 = 100.0;
/// A need is interpolated between speeds that are at most this factor apart: for measured traffic, and for a sample,
/// whose loss is smooth.
const MEASURED_WITHIN: f64 = 1.006;
const SAMPLED_WITHIN: f64 = 1.12;

/// One buffer and one target for the loss.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct CapacityCell {
    /// Places, with the one in service.
    pub buffer: u64,
    /// The share of arrivals that may be lost.
    pub loss: f64,
    /// The least speed for the measured traffic, as a multiple of its mean rate.
    pub trace_speed: f64,
    /// The least for the model, as a multiple of the same rate; `None` if no speed is enough.
    pub model_speed: Option<f64>,
    /// The larger speed over the smaller, and at most 100.
    pub error: f64,
}

impl CapacityCell {
    /// Whether the error is at its limit, or the model's speed at the least that is tried, so that it is only a lower
    /// bound.
    pub fn is_capped(&self) -> bool {
        self.error >= LARGEST_ERROR || self.model_speed.is_some_and(|speed| speed <= needs::SPEEDS[0])
    }
}

/// How far the capacity that a model calls for is from what measured traffic needs; 1 is perfect.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CapacityError {
    /// The geometric mean of the cells' errors.
    pub typical: f64,
    /// The largest.
    pub worst: f64,
    /// The cells behind the figures. There is at least one.
    pub cells: Vec<CapacityCell>,
}

/// The least speeds of one FIFO server that measured traffic needs, against which models are scored.
///
/// The server serves by size if arrivals have sizes. Counts pass through it as a fluid.
#[derive(Debug, Clone)]
pub struct Needs {
    outline: Outline,
    goals: Vec<Goal>,
    speeds: Vec<f64>,
}

impl Needs {
    /// For buffers of 20, 100 and 1,000 places, up to a fiftieth of the arrivals; and losses of 1e-2, 1e-3 and 1e-4,
    /// down to 15 arrivals. So it takes 1,500 arrivals.
    pub fn of_trace(trace: &Trace) -> Result<Self> {
        Self::standard(Feed::Trace(trace), Outline::of_trace(trace))
    }

    /// Like [`Self::of_trace`]. Models are then counted in the same intervals.
    pub fn of_counts(series: &CountSeries) -> Result<Self> {
        Self::standard(Feed::Counts(series), Outline::of_counts(series))
    }

    /// For these pairs of places and loss, with service by size or with equal service times.
    pub fn of_trace_in(trace: &Trace, cells: &[(u64, f64)], by_size: bool) -> Result<Self> {
        let outline = Outline::of_trace(trace);
        Self::new(Feed::Trace(trace), Outline { mean_size: outline.mean_size.filter(|_| by_size), ..outline }, cells)
    }

    /// For these pairs of places and loss.
    pub fn of_counts_in(series: &CountSeries, cells: &[(u64, f64)]) -> Result<Self> {
        Self::new(Feed::Counts(series), Outline::of_counts(series), cells)
    }

    fn standard(feed: Feed, outline: Outline) -> Result<Self> {
        let buffers = BUFFERS.into_iter().filter(|&places| places as f64 <= LARGEST_BUFFER_SHARE * outline.arrivals);
        let losses = || LOSSES.into_iter().filter(|loss| loss * outline.arrivals >= FEWEST_LOSSES);
        let goals: Vec<Goal> = buffers.flat_map(|places| losses().map(move |loss| (places, loss))).collect();
        require!(!goals.is_empty(), "there are too few arrivals for a capacity error, which needs at least 1,500");
        Self::new(feed, outline, &goals)
    }

    fn new(feed: Feed, outline: Outline, goals: &[Goal]) -> Result<Self> {
        require!(outline.rate > 0.0, "the traffic spans no time, so it has no capacity error");
        require!(
            goals.iter().all(|&(places, loss)| {
                places > 0 && (outline.mean_size.is_none() || places as f64 <= outline.arrivals) && loss >= 0.0
            }),
            "a buffer must hold from one arrival to all of them, and a loss must be at or above 0"
        );
        let met = goals.iter().zip(needs::exactly(feed, outline, goals, &[], MEASURED_WITHIN));
        let (goals, speeds): (Vec<Goal>, Vec<f64>) = met.filter_map(|(&goal, speed)| Some((goal, speed?))).unzip();
        require!(!goals.is_empty(), "more arrive at once than any of the buffers holds, so there is no capacity error");
        Ok(Self { outline, goals, speeds })
    }

    /// The least speed in each cell that any speed meets, as a multiple of the mean rate. There is at least one.
    pub fn speeds(&self) -> &[f64] {
        &self.speeds
    }

    /// The capacity error from a sample of about `steps` arrivals, or intervals if the needs are of counts.
    pub fn score(&self, process: &dyn Process, steps: u64, seed: Seed) -> CapacityError {
        self.compare(self.outline.sample(process, steps, seed), SAMPLED_WITHIN)
    }

    /// The capacity error of other measured arrivals, taken as the model.
    pub fn score_trace(&self, other: &Trace) -> CapacityError {
        self.compare(Feed::Trace(other), MEASURED_WITHIN)
    }

    /// The capacity error of other measured counts, taken as the model.
    pub fn score_counts(&self, other: &CountSeries) -> CapacityError {
        self.compare(Feed::Counts(other), MEASURED_WITHIN)
    }

    fn compare(&self, feed: Feed, within: f64) -> CapacityError {
        let found = needs::exactly(feed, self.outline, &self.goals, &self.speeds, within);
        let cell = |((&(buffer, loss), &trace_speed), model_speed): ((&Goal, &f64), Option<f64>)| {
            let error = model_speed.map_or(LARGEST_ERROR, |own| (own / trace_speed).max(trace_speed / own));
            CapacityCell { buffer, loss, trace_speed, model_speed, error: error.min(LARGEST_ERROR) }
        };
        let cells: Vec<CapacityCell> = self.goals.iter().zip(&self.speeds).zip(found).map(cell).collect();
        CapacityError {
            typical: (cells.iter().map(|cell| cell.error.ln()).sum::<f64>() / cells.len() as f64).exp(),
            worst: cells.iter().fold(1.0, |worst, cell| cell.error.max(worst)),
            cells,
        }
    }
}
