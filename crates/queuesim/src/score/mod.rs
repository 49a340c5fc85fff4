//! How far a model is from measured traffic. This file has the queue error: the factor between their loss and delay.

mod bank;
mod calibrate;
mod capacity;
mod feed;
mod modulation;
mod needs;
mod rows;
mod sensitivity;
mod stepping;
mod surface;
mod tank;
mod tunable;

use bank::{Setting, Totals};
pub use capacity::{CapacityCell, CapacityError, Needs};
use feed::{Feed, Outline};
use rayon::prelude::*;
pub use surface::Surface;
use traffic_core::{CountSeries, Form, Model, Process, Seed, Trace, require};

use crate::error::Result;

/// A loss is raised to at least this many arrivals of the trace; fewer say too little.
const LOSS_FLOOR: f64 = 100.0;
/// A buffer may hold at most this share of the trace.
const LARGEST_BUFFER_SHARE: f64 = 1.0 / 50.0;
/// Mean waits are raised to this many service times, so that evenly spaced traffic has a finite error.
const WAIT_FLOOR: f64 = 1e-3;
/// A fluid waits not at all below full load, where real arrivals wait about one service time.
const FLUID_WAIT_FLOOR: f64 = 1.0;

/// The loads and buffers at which queues are compared.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid(Layout);

#[derive(Debug, Clone, PartialEq)]
enum Layout {
    Product(Vec<f64>, Vec<u64>),
    Search,
}

impl Grid {
    /// Every load with every buffer. Buffers above a fiftieth of the trace are left out.
    pub fn new(loads: &[f64], buffers: &[u64]) -> Self {
        Self(Layout::Product(loads.to_vec(), buffers.to_vec()))
    }

    /// The grid that defines the queue error: loads 0.3 to 0.9, buffers 10 to 10,000.
    pub fn standard() -> Self {
        Self::new(&[0.3, 0.5, 0.7, 0.9], &[10, 100, 1000, 10_000])
    }

    /// A second grid, between the cells of the standard one.
    pub fn held_out() -> Self {
        Self::new(&[0.4, 0.6, 0.8], &[30, 300, 3000])
    }

    /// A lattice over the whole surface, for fitting. It shares no load with the other two grids.
    pub fn search() -> Self {
        Self(Layout::Search)
    }

    /// The same buffers, at loads `factor` times as high. The search lattice stays as it is.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        if let Layout::Product(loads, _) = &mut self.0 {
            loads.iter_mut().for_each(|load| *load *= factor);
        }
        self
    }

    /// Pairs of load and buffer. `peak` gives the most places that the traffic ever fills at a load.
    fn cells(&self, arrivals: f64, per_interval: f64, peak: impl Fn(f64) -> f64 + Sync) -> Vec<(f64, u64)> {
        let largest = arrivals * LARGEST_BUFFER_SHARE;
        match &self.0 {
            Layout::Product(loads, buffers) => {
                let buffers = || buffers.iter().filter(|&&buffer| buffer as f64 <= largest);
                loads.iter().flat_map(|&load| buffers().map(move |&buffer| (load, buffer))).collect()
            }
            Layout::Search if largest < 10.0 => Vec::new(),
            // Counts may be so dense that the usual buffers fill within an interval.
            Layout::Search => lattice(1.5 * largest.min(10_000f64.max(300.0 * per_interval)), peak),
        }
    }
}

/// Cells over the part of the surface that tells models apart: buffers beyond what the traffic fills all act alike.
///
/// At each load they run, evenly in the logarithm, up to the buffer that is just never full. The edge is where a
/// model's tails show, so it has a cell at every load.
fn lattice(largest: f64, peak: impl Fn(f64) -> f64 + Sync) -> Vec<(f64, u64)> {
    const LOADS: [f64; 13] = [0.26, 0.32, 0.38, 0.45, 0.52, 0.58, 0.65, 0.72, 0.78, 0.83, 0.87, 0.915, 0.95];
    const SMALLEST: f64 = 6.0;
    const CELLS: usize = 64;
    let edges: Vec<f64> = LOADS.par_iter().map(|&load| (1.2 * peak(load)).clamp(2.0 * SMALLEST, largest)).collect();
    let spans: Vec<f64> = edges.iter().map(|edge| (edge / SMALLEST).ln()).collect();
    let mut cells: Vec<(f64, u64)> = LOADS.iter().zip(&edges).map(|(&load, edge)| (load, *edge as u64)).collect();
    // The rest are spread along the loads' ranges laid end to end, which staggers them from one load to the next.
    let step = spans.iter().sum::<f64>() / (CELLS - LOADS.len()) as f64;
    let mut height = 0.5 * step;
    for (&load, span) in LOADS.iter().zip(spans) {
        while height < span {
            cells.push((load, (SMALLEST * (0.95 * height).exp()).round() as u64));
            height += step;
        }
        height -= span;
    }
    cells.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    cells
}

/// The highest backlog of an unbounded queue, from what each step takes out and then puts in.
fn peak_backlog(steps: impl Iterator<Item = (f64, f64)>) -> f64 {
    let step = |(backlog, peak): (f64, f64), (drained, added): (f64, f64)| {
        let backlog = if backlog > drained { backlog - drained } else { 0.0 } + added;
        (backlog, if backlog > peak { backlog } else { peak })
    };
    steps.fold((0.0, 0.0), step).1
}

/// One queue, under the measured traffic and under the model.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Cell {
    /// The load of the measured traffic.
    pub utilization: f64,
    /// Places, with the one in service.
    pub buffer: u64,
    /// Seconds.
    pub service_time: f64,
    /// The measured traffic's share of arrivals lost.
    pub trace_loss: f64,
    /// The model's.
    pub model_loss: f64,
    /// The measured traffic's mean wait in seconds.
    pub trace_wait: f64,
    /// The model's.
    pub model_wait: f64,
    /// The larger loss over the smaller; `None` if neither is above the floor.
    pub loss_error: Option<f64>,
    /// The larger wait over the smaller.
    pub wait_error: f64,
    /// Whether one loss is below the floor, so that its error is only a lower bound.
    pub loss_is_floored: bool,
    /// Likewise for the wait.
    pub wait_is_floored: bool,
}

/// Geometric means and maxima of the cells' errors; 1 is perfect.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Over the cells with loss; 1 if there is none.
    pub loss_typical: f64,
    /// The worst cell with loss.
    pub loss_worst: f64,
    /// Over all cells.
    pub wait_typical: f64,
    /// The worst cell.
    pub wait_worst: f64,
    /// The cells behind the figures.
    pub cells: Vec<Cell>,
    /// The least loss that counts.
    pub loss_floor: f64,
}

/// How far a model is from measured traffic.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct QueueError {
    /// With equal service times.
    pub by_count: Errors,
    /// With service in proportion to size, if the trace has sizes.
    pub by_size: Option<Errors>,
}

impl Errors {
    /// Whether any cell lost enough to be scored. If none did, the errors of loss are 1 and say nothing.
    pub fn has_loss(&self) -> bool {
        self.cells.iter().any(|cell| cell.loss_error.is_some())
    }

    fn of(cells: Vec<Cell>, loss_floor: f64) -> Self {
        let summary = |errors: Vec<f64>| {
            (
                (errors.iter().map(|error| error.ln()).sum::<f64>() / errors.len().max(1) as f64).exp(),
                errors.into_iter().fold(1.0, f64::max),
            )
        };
        let (loss_typical, loss_worst) = summary(cells.iter().filter_map(|cell| cell.loss_error).collect());
        let (wait_typical, wait_worst) = summary(cells.iter().map(|cell| cell.wait_error).collect());
        Self { loss_typical, loss_worst, wait_typical, wait_worst, cells, loss_floor }
    }

    /// Loss is averaged over the cells in which the trace has some, so a model gains nothing by adding cells.
    fn distance(&self) -> f64 {
        let lossy = self
            .cells
            .iter()
            .filter(|cell| cell.trace_loss > self.loss_floor)
            .count()
            .max(self.cells.len().div_ceil(4));
        let loss: f64 = self.cells.iter().filter_map(|cell| cell.loss_error).map(f64::ln).sum();
        0.6 * loss / lossy as f64 + 0.4 * self.wait_typical.ln()
    }
}

impl QueueError {
    /// One number for a search to minimise: about the mean logarithm of the typical errors, so 0 is perfect.
    pub fn distance(&self) -> f64 {
        self.by_size
            .as_ref()
            .map_or(self.by_count.distance(), |by_size| 0.5 * (self.by_count.distance() + by_size.distance()))
    }
}

/// Measured traffic's own loss and wait on a grid of single-server queues, against which models are scored.
#[derive(Debug, Clone)]
pub struct Yardstick {
    setting: Setting,
    measured: Totals,
    outline: Outline,
}

impl Yardstick {
    /// Replays a trace through the grid. It needs at least 500 arrivals.
    pub fn of_trace(trace: &Trace, grid: &Grid) -> Result<Self> {
        let rate = trace.rate();
        let peak = |load: f64| peak_backlog(trace.gaps().map(|gap| (gap * (rate / load), 1.0)));
        let cells = grid.cells(trace.arrivals() as f64, 0.0, peak);
        Self::new(grid, cells, Outline::of_trace(trace), Feed::Trace(trace))
    }

    /// Runs counts through the grid as a fluid. Models are then counted in the same intervals, and run likewise.
    pub fn of_counts(series: &CountSeries, grid: &Grid) -> Result<Self> {
        let mean = series.rate() * series.slot();
        let peak = |load: f64| peak_backlog(series.counts().iter().map(|&count| (mean / load - count as f64, 0.0)));
        let cells = grid.cells(series.arrivals() as f64, mean, peak);
        Self::new(grid, cells, Outline::of_counts(series), Feed::Counts(series))
    }

    fn new(grid: &Grid, cells: Vec<(f64, u64)>, outline: Outline, feed: Feed) -> Result<Self> {
        let Outline { rate, mean_size, .. } = outline;
        require!(rate > 0.0, "the traffic spans no time, so it has no queue error");
        require!(
            !cells.is_empty(),
            "there are too few arrivals for a queue error, which needs at least 500, and 50 times as many as the \
             buffer holds"
        );
        require!(
            cells.iter().all(|cell| cell.0 > 0.0 && cell.0.is_finite() && cell.1 > 0),
            "loads and buffers must be above 0"
        );
        let cells: Vec<(f64, u64)> = cells.into_iter().map(|(load, buffer)| (load / rate, buffer)).collect();
        // The search takes service by size on half of its lattice.
        let sized = cells
            .iter()
            .copied()
            .enumerate()
            .filter(|(index, _)| grid.0 != Layout::Search || index % 2 == 1)
            .map(|cell| cell.1);
        let setting = Setting {
            sized: sized.filter(|_| mean_size.is_some()).collect(),
            cells,
            mean_size: mean_size.unwrap_or(1.0),
            rate,
            holds_work: grid.0 == Layout::Search,
        };
        Ok(Self { measured: bank::run(&[&setting], feed).swap_remove(0), setting, outline })
    }

    /// The queue error from a sample long enough to report: fifty times the trace, within 10⁷ to 10⁸ arrivals.
    pub fn score(&self, process: &dyn Process, seed: Seed) -> QueueError {
        let counts_in_bulk = |model: &Model| {
            model.slot().is_some() || matches!(model.form(), Form::Continuous(model) if model.is_mmpp())
        };
        let length = self.length();
        let steps = (50.0 * length).clamp(if self.setting.sized.is_empty() { 2e7 } else { 1e7 }, 1e8);
        let steps = match self.outline.slot {
            None => steps,
            Some(_) if process.as_model().is_some_and(counts_in_bulk) => steps / 8.0,
            Some(slot) => steps / (process.rate() * slot).max(8.0),
        };
        self.score_briefly(process, steps.max(2.0 * length) as u64, seed)
    }

    /// The queue error from a sample of about `steps` arrivals, or intervals if the yardstick is of counts.
    pub fn score_briefly(&self, process: &dyn Process, steps: u64, seed: Seed) -> QueueError {
        self.score_feed(self.outline.sample(process, steps, seed))
    }

    /// [`Self::score_briefly`] for several yardsticks of the same traffic, from one sample.
    pub fn score_together(yardsticks: &[&Self], process: &dyn Process, steps: u64, seed: Seed) -> Vec<QueueError> {
        let Some(first) = yardsticks.first() else { return Vec::new() };
        let settings: Vec<&Setting> = yardsticks.iter().map(|yardstick| &yardstick.setting).collect();
        let totals = bank::run(&settings, first.outline.sample(process, steps, seed));
        yardsticks.iter().zip(totals).map(|(yardstick, totals)| yardstick.compare(&totals)).collect()
    }

    /// The queue error of other measured arrivals, taken as the model.
    pub fn score_trace(&self, other: &Trace) -> QueueError {
        self.score_feed(Feed::Trace(other))
    }

    /// The queue error of other measured counts, taken as the model.
    pub fn score_counts(&self, other: &CountSeries) -> QueueError {
        self.score_feed(Feed::Counts(other))
    }

    /// The length of the measured traffic, in the steps that [`Self::score_briefly`] takes.
    pub fn length(&self) -> f64 {
        self.outline.length()
    }

    fn score_feed(&self, feed: Feed) -> QueueError {
        self.compare(&bank::run(&[&self.setting], feed)[0])
    }

    fn compare(&self, model: &Totals) -> QueueError {
        let loss_floor = LOSS_FLOOR / self.measured.arrivals;
        let factor = |a: f64, b: f64, floor: f64| a.max(b).max(floor) / a.min(b).max(floor);
        let cell = |(index, &(service_time, buffer)): (usize, &(f64, u64))| {
            let ((trace_loss, trace_wait), (model_loss, model_wait)) = (self.measured.cell(index), model.cell(index));
            let wait_floor = service_time * if self.outline.slot.is_some() { FLUID_WAIT_FLOOR } else { WAIT_FLOOR };
            Cell {
                utilization: (service_time * self.outline.rate * 1e9).round() / 1e9,
                buffer,
                service_time,
                trace_loss,
                model_loss,
                trace_wait,
                model_wait,
                loss_error: (trace_loss.max(model_loss) > loss_floor)
                    .then(|| factor(trace_loss, model_loss, loss_floor)),
                wait_error: factor(trace_wait, model_wait, wait_floor),
                loss_is_floored: trace_loss.min(model_loss) < loss_floor && trace_loss.max(model_loss) > loss_floor,
                wait_is_floored: trace_wait.min(model_wait) < wait_floor && trace_wait != model_wait,
            }
        };
        let mut cells: Vec<Cell> = self.setting.cells.iter().chain(&self.setting.sized).enumerate().map(cell).collect();
        let sized = cells.split_off(self.setting.cells.len());
        QueueError {
            by_count: Errors::of(cells, loss_floor),
            by_size: (!sized.is_empty()).then(|| Errors::of(sized, loss_floor)),
        }
    }
}
