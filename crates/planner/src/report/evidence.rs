//! The curves that set measured traffic beside models of it.

use hurst::{Estimate, Method};
use queuesim::{Cell, Errors, Grid};
use rayon::prelude::*;
use traffic_core::numerics::{block_means, log_spaced, mean, variance};
use traffic_core::{CountSeries, Discrete, Process, Seed, Trace, stats};

use crate::error::Result;
use crate::fit::judge::steps;
use crate::fit::score::affordable;
use crate::fit::tuning::Sample;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::planner::{Planner, Progress, Stream};
use crate::report::focus::Focus;
use crate::report::strips::{self, Strip};

/// A model's sample is this many times as long as the traffic, so that its curves are the smoother ones,
const SAMPLE_LENGTHS: usize = 4;
/// within these many arrivals.
const SAMPLE_ARRIVALS: [usize; 2] = [100_000, 500_000];
/// Its counts have at most this many bins,
const MOST_BINS: usize = 1 << 20;
/// and no more than this many arrivals unless the traffic itself has.
const MOST_COUNTED: f64 = 4e6;
/// The sample behind a curve of loss or capacity.
const CURVE: Sample = Sample { lengths: 16.0, steps: [4e5, 1.5e6], fewest_lengths: 0.5 };
/// Poisson traffic has no slow states, so a shorter one does for it.
const POISSON_CURVE: Sample = Sample { lengths: 4.0, steps: [1e5, 4e5], fewest_lengths: 0.0 };
/// Loads are drawn at this many points, between these multiples of the focus's.
const LOAD_POINTS: u32 = 16;
const LOAD_RANGE: [f64; 2] = [0.25, 2.5];
/// Loss is drawn down to this many times below the floor of the queue error: about three arrivals of the trace.
const BELOW_FLOOR: f64 = 30.0;

pub(crate) type Curve = Vec<(f64, f64)>;

/// Each list of curves has the trace's first, then one per model, then Poisson's.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub models: Vec<String>,
    pub focus: Focus,
    /// At the focus's load; absent if the traffic is too short.
    pub against_buffer: Option<Cut>,
    /// With the focus's buffer.
    pub against_load: Option<Cut>,
    /// Places, and the arrivals or units of size per second that meet the focus's loss.
    pub capacities: Vec<Curve>,
    /// The traffic's mean rate, in the same unit.
    pub mean_demand: f64,
    pub strips: Vec<Strip>,
    /// Seconds, and the share of gaps that are longer.
    pub gap_tails: Option<Vec<Curve>>,
    /// The seconds per count in all that follows.
    pub bin: f64,
    /// A count, and the share of intervals with at least as many.
    pub count_tails: Vec<Curve>,
    /// A size, and the share of arrivals up to it. Poisson has none.
    pub size_laws: Option<Vec<Curve>>,
    pub largest_size: u32,
    /// Seconds of lag, and the correlation of the counts.
    pub correlations: Vec<Curve>,
    /// A time scale in seconds, and the squared coefficient of variation of the rate.
    pub variances: Vec<Curve>,
    pub wavelets: Vec<Option<Estimate>>,
}

/// Loss and mean wait along one line through loads and buffers.
#[derive(Debug, Clone)]
pub(crate) struct Cut {
    pub loss: Vec<Curve>,
    pub wait: Vec<Curve>,
    /// The curves of loss end here.
    pub least_loss: f64,
}

/// The measured traffic, or a sample that stands for a model.
struct Party<'a> {
    /// Absent for counts.
    trace: Option<&'a Trace>,
    /// In the default bin.
    counts: CountSeries,
}

impl Evidence {
    pub fn gather<P: Process>(
        planner: &Planner,
        measured: &Measured,
        models: &[(&str, &P)],
        focus: Focus,
    ) -> Result<Self> {
        planner.progress(Progress::Charting);
        let (offered, poisson, seed) = (measured.offered()?, measured.poisson()?, planner.seed_of(Stream::Sampling));
        let mut processes: Vec<&dyn Process> = models.iter().map(|model| model.1 as &dyn Process).collect();
        processes.push(&poisson);
        let arrivals = (SAMPLE_LENGTHS * offered.steps()).clamp(SAMPLE_ARRIVALS[0], SAMPLE_ARRIVALS[1]);
        let sample = |process: &&dyn Process| measured.trace().map(|_| process.sample(arrivals, seed)).transpose();
        let samples: Vec<Option<Trace>> = processes.par_iter().map(sample).collect::<traffic_core::Result<_>>()?;
        let counts = measured.counts(None)?.into_owned();
        let (bin, bins) = (counts.slot(), sampled_bins(&counts));
        let mut parties = vec![Party { trace: measured.trace(), counts }];
        let sampled: Vec<_> = processes.par_iter().map(|process| process.sample_counts(bin, bins, seed)).collect();
        for (counts, sample) in sampled.into_iter().zip(&samples) {
            parties.push(Party { trace: sample.as_ref(), counts: counts? });
        }

        let cutter = Cutter { offered, processes: &processes, focus, seed: planner.seed_of(Stream::Scoring) };
        let per_arrival = offered.demand().mean_size().filter(|_| focus.by_size).unwrap_or(1.0);
        let mean_demand = offered.demand().rate() * per_arrival;
        let largest_size = measured.trace().and_then(Trace::sizes).and_then(|sizes| sizes.iter().copied().max());
        let of_queues = || (cutter.against_buffer(), cutter.against_load(), cutter.capacities(mean_demand));
        let wavelet = |party: &Party| hurst::estimate(&party.counts.values(), Method::Wavelet).ok();
        let of_counts = || (correlations(&parties), variances(&parties), parties.iter().map(wavelet).collect());
        let of_samples = || rayon::join(|| strips::gather(measured, &processes[..models.len()], seed), of_counts);
        let ((strips, (correlations, variances, wavelets)), (against_buffer, against_load, capacities)) =
            rayon::join(of_samples, of_queues);
        Ok(Self {
            models: models.iter().map(|model| model.0.to_owned()).collect(),
            focus,
            against_buffer,
            against_load,
            capacities,
            mean_demand,
            strips: strips?,
            gap_tails: measured.trace().map(|trace| gap_tails(&parties, trace)),
            bin,
            count_tails: count_tails(&parties),
            size_laws: largest_size.map(|_| parties[..=models.len()].iter().map(size_law).collect()),
            largest_size: largest_size.unwrap_or(0),
            correlations,
            variances,
            wavelets,
        })
    }
}

fn sampled_bins(counts: &CountSeries) -> usize {
    let own = counts.counts().len();
    let affordable = (MOST_COUNTED / (counts.rate() * counts.slot())).max(own as f64) as usize;
    own.saturating_mul(SAMPLE_LENGTHS).min(MOST_BINS).min(affordable)
}

struct Cutter<'a> {
    offered: Offered<'a>,
    processes: &'a [&'a dyn Process],
    focus: Focus,
    seed: Seed,
}

impl Cutter<'_> {
    fn steps_for(&self, process: &dyn Process) -> u64 {
        let has_one_state = process.as_model().is_some_and(|model| model.states() == 1);
        affordable(steps(if has_one_state { POISSON_CURVE } else { CURVE }, self.offered), process, self.offered)
    }

    fn against_buffer(&self) -> Option<Cut> {
        let buffers = log_spaced(2, self.focus.largest_buffer.max(4) as usize, 14);
        let buffers: Vec<u64> = buffers.into_iter().map(|buffer| buffer as u64).collect();
        self.cut(&Grid::new(&[self.focus.load], &buffers), |cell| cell.buffer as f64)
    }

    fn against_load(&self) -> Option<Cut> {
        let [low, high] = LOAD_RANGE.map(|factor| (factor * self.focus.load).min(1.0));
        let loads: Vec<f64> =
            (0..LOAD_POINTS).map(|step| low + (high - low) * f64::from(step) / f64::from(LOAD_POINTS)).collect();
        self.cut(&Grid::new(&loads, &[self.focus.buffer]), |cell| cell.utilization)
    }

    fn cut(&self, grid: &Grid, x: fn(&Cell) -> f64) -> Option<Cut> {
        let yardstick = self.offered.yardstick(grid).ok()?;
        let score = |&process: &&dyn Process| {
            let error = yardstick.score_briefly(process, self.steps_for(process), self.seed);
            error.by_size.filter(|_| self.focus.by_size).unwrap_or(error.by_count)
        };
        let errors: Vec<Errors> = self.processes.iter().map(score).collect();
        let curves = |of_trace: fn(&Cell) -> f64, of_model: fn(&Cell) -> f64, floor: f64| {
            let curve = |errors: &Errors, y: fn(&Cell) -> f64| -> Curve {
                errors.cells.iter().map(|cell| (x(cell), y(cell))).filter(|point| point.1 > floor).collect()
            };
            let mut curves = vec![curve(&errors[0], of_trace)];
            curves.extend(errors.iter().map(|errors| curve(errors, of_model)));
            curves
        };
        let least_loss = (errors[0].loss_floor / BELOW_FLOOR).max(1e-8);
        let least_wait = 1e-3 / self.offered.demand().rate();
        Some(Cut {
            loss: curves(|cell| cell.trace_loss, |cell| cell.model_loss, least_loss),
            wait: curves(|cell| cell.trace_wait, |cell| cell.model_wait, least_wait),
            least_loss,
        })
    }

    /// The capacity that meets the target loss, for buffers around the focus's.
    fn capacities(&self, mean_demand: f64) -> Vec<Curve> {
        let focus = self.focus;
        let (smallest, largest) = ((focus.buffer / 20).max(4), focus.largest_buffer.max(2 * focus.buffer).max(8));
        let cells: Vec<(u64, f64)> = log_spaced(smallest as usize, largest as usize, 8)
            .into_iter()
            .map(|places| (places as u64, focus.loss))
            .collect();
        let Ok(needs) = self.offered.needs_in(&cells, focus.by_size) else { return Vec::new() };
        let mut curves = Vec::new();
        for &process in self.processes {
            let cells = needs.score(process, self.steps_for(process), self.seed).cells;
            // However short the traffic, a server must keep up with what is not lost.
            let point = |places: u64, speed: f64| (places as f64, mean_demand * speed.max(1.0 - focus.loss));
            if curves.is_empty() {
                curves.push(cells.iter().map(|cell| point(cell.buffer, cell.trace_speed)).collect());
            }
            curves.push(cells.iter().filter_map(|cell| Some(point(cell.buffer, cell.model_speed?))).collect());
        }
        curves
    }
}

/// From a hundredth of the mean gap to ten thousand times it, down to one gap of the trace.
fn gap_tails(parties: &[Party], measured: &Trace) -> Vec<Curve> {
    let times: Vec<f64> = (-16..=32).map(|step| 10f64.powf(f64::from(step) / 8.0) / measured.rate()).collect();
    let floor = 1.0 / measured.arrivals() as f64;
    let tail = |party: &Party| {
        let shares = party.trace.map_or_else(Vec::new, |trace| stats::gap_tail(trace, &times));
        times.iter().copied().zip(shares).filter(|point| point.1 >= floor).collect()
    };
    parties.iter().map(tail).collect()
}

/// Each value with the share at or above it: about 200 of them, and the last 20.
fn upper_tail(law: &Discrete) -> Curve {
    let (step, last) = (law.values().len().div_ceil(200), law.values().len().saturating_sub(20));
    let (mut curve, mut above) = (Vec::new(), 1.0);
    for (index, (value, share)) in law.iter().enumerate() {
        if index % step == 0 || index >= last {
            curve.push((value as f64, above));
        }
        above -= share;
    }
    curve
}

/// Down to one interval of the trace.
fn count_tails(parties: &[Party]) -> Vec<Curve> {
    let floor = 0.99 / parties[0].counts.counts().len() as f64;
    let tail = |party: &Party| {
        let Ok(law) = Discrete::of_sample(party.counts.counts().iter().copied()) else { return Vec::new() };
        upper_tail(&law).into_iter().filter(|point| point.1 >= floor).collect()
    };
    parties.iter().map(tail).collect()
}

/// A staircase.
fn size_law(party: &Party) -> Curve {
    let Some(law) = party.trace.and_then(Trace::size_distribution) else { return Vec::new() };
    let tail = upper_tail(&law);
    let next = tail.iter().skip(1).map(|point| point.1).chain([0.0]);
    tail.iter().zip(next).flat_map(|(&(size, above), next)| [(size, 1.0 - above), (size, 1.0 - next)]).collect()
}

/// Up to a tenth of the trace.
fn correlations(parties: &[Party]) -> Vec<Curve> {
    let lags = log_spaced(1, (parties[0].counts.counts().len() / 10).clamp(2, 20_000), 60);
    let curve = |Party { counts, .. }: &Party| {
        let covariances = counts.autocovariance(lags[lags.len() - 1]);
        lags.iter()
            .filter_map(|&lag| Some((lag as f64 * counts.slot(), covariances.get(lag)? / covariances[0])))
            .collect()
    };
    parties.iter().map(curve).collect()
}

/// Up to a twelfth of the trace.
fn variances(parties: &[Party]) -> Vec<Curve> {
    let blocks = log_spaced(1, (parties[0].counts.counts().len() / 12).max(2), 20);
    let curve = |Party { counts, .. }: &Party| {
        let values = counts.values();
        let squared_mean = mean(&values).powi(2);
        let point =
            |&block: &usize| (block as f64 * counts.slot(), variance(&block_means(&values, block)) / squared_mean);
        blocks.iter().map(point).collect()
    };
    parties.iter().map(curve).collect()
}
