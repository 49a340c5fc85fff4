//! The curves that set measured traffic beside models of it.

use hurst::{Estimate, Method};
use queuesim::{Cell, Errors, Grid, Queue, Service, Target};
use rayon::prelude::*;
use traces::Traffic;
use traffic_core::numerics::{block_means, log_spaced, mean, variance};
use traffic_core::{CountSeries, Discrete, Process, Seed, Trace, stats};

use crate::error::Result;
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::report::focus::Focus;
use crate::report::strips::{self, Strip};

/// A model's sample is this many times as long as the traffic, so that its curves are the smoother ones,
const SAMPLE_LENGTHS: usize = 4;
/// within these many arrivals, or intervals of dense counts.
const SAMPLE_ARRIVALS: [usize; 2] = [400_000, 2_000_000];
const SAMPLE_INTERVALS: [usize; 2] = [50_000, 200_000];
/// Its counts have at most this many bins,
const MOST_BINS: usize = 1 << 20;
/// and no more than this many arrivals unless the traffic itself has.
const MOST_COUNTED: f64 = 2e7;
/// The sample behind a curve of loss: in lengths of the traffic, and its bounds in arrivals.
const QUEUE_LENGTHS: f64 = 12.0;
const QUEUE_STEPS: [f64; 2] = [2e6, 1.2e7];
/// An interval of counts costs about this many arrivals.
const COST_OF_INTERVAL: u64 = 4;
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
    offered: Offered<'a>,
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
        let [fewest, most] = if offered.is_counts() { SAMPLE_INTERVALS } else { SAMPLE_ARRIVALS };
        let steps = (SAMPLE_LENGTHS * offered.steps()).clamp(fewest, most);
        let samples: Vec<Traffic> =
            processes.par_iter().map(|&process| offered.imitate(process, steps, seed)).collect::<Result<_>>()?;
        let counts = measured.counts(None)?.into_owned();
        let (bin, bins) = (counts.slot(), sampled_bins(&counts));
        let mut parties = vec![Party { offered, counts }];
        for (process, sample) in processes.iter().zip(&samples) {
            parties.push(Party { offered: Offered::of(sample), counts: process.sample_counts(bin, bins, seed)? });
        }

        let cutter = Cutter { offered, processes: &processes, focus, seed: planner.seed_of(Stream::Scoring) };
        let per_arrival = offered.demand().mean_size().filter(|_| focus.by_size).unwrap_or(1.0);
        let largest_size = measured.trace().and_then(Trace::sizes).and_then(|sizes| sizes.iter().copied().max());
        Ok(Self {
            models: models.iter().map(|model| model.0.to_owned()).collect(),
            focus,
            against_buffer: cutter.against_buffer(),
            against_load: cutter.against_load(),
            capacities: parties.iter().map(|party| capacities(party.offered, focus, per_arrival)).collect(),
            mean_demand: offered.demand().rate() * per_arrival,
            strips: strips::gather(measured, &processes[..models.len()], seed)?,
            gap_tails: measured.trace().map(|trace| gap_tails(&parties, trace)),
            bin,
            count_tails: count_tails(&parties),
            size_laws: largest_size.map(|_| parties[..=models.len()].iter().map(size_law).collect()),
            largest_size: largest_size.unwrap_or(0),
            correlations: correlations(&parties),
            variances: variances(&parties),
            wavelets: parties
                .iter()
                .map(|party| hurst::estimate(&party.counts.values(), Method::Wavelet).ok())
                .collect(),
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
    fn against_buffer(&self) -> Option<Cut> {
        let buffers = log_spaced(2, self.focus.largest_buffer.max(4) as usize, 14);
        let buffers: Vec<u64> = buffers.into_iter().map(|buffer| buffer as u64).collect();
        self.cut(&Grid::new(&[self.focus.load], &buffers), |cell| cell.buffer as f64)
    }

    fn against_load(&self) -> Option<Cut> {
        let loads: Vec<f64> = (2..20).map(|step| f64::from(step) / 20.0).collect();
        self.cut(&Grid::new(&loads, &[self.focus.buffer]), |cell| cell.utilization)
    }

    fn cut(&self, grid: &Grid, x: fn(&Cell) -> f64) -> Option<Cut> {
        let yardstick = self.offered.yardstick(grid).ok()?;
        let arrivals = (QUEUE_LENGTHS * yardstick.length()).clamp(QUEUE_STEPS[0], QUEUE_STEPS[1]) as u64;
        let steps = if self.offered.is_counts() { arrivals / COST_OF_INTERVAL } else { arrivals };
        let score = |&process: &&dyn Process| {
            let error = yardstick.score_briefly(process, steps, self.seed);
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
}

/// The capacity that meets the target loss, for buffers around the focus's.
fn capacities(offered: Offered, focus: Focus, per_arrival: f64) -> Curve {
    let (smallest, largest) = ((focus.buffer / 20).max(4), focus.largest_buffer.max(2 * focus.buffer).max(8));
    let demand = offered.demand();
    let service = if focus.by_size && demand.mean_size().is_some() { Service::Size } else { Service::Deterministic };
    let capacity = |&buffer: &usize| {
        let queue = Queue::utilization(0.5).service(service).buffer(buffer as u64);
        let sizing = queue.least_capacity(demand, Target::loss(focus.loss).ok()?).ok()?;
        Some((buffer as f64, per_arrival / sizing.outcome.service_time))
    };
    log_spaced(smallest as usize, largest as usize, 7).par_iter().filter_map(capacity).collect()
}

/// From a hundredth of the mean gap to ten thousand times it, down to one gap of the trace.
fn gap_tails(parties: &[Party], measured: &Trace) -> Vec<Curve> {
    let times: Vec<f64> = (-16..=32).map(|step| 10f64.powf(f64::from(step) / 8.0) / measured.rate()).collect();
    let floor = 1.0 / measured.arrivals() as f64;
    let tail = |party: &Party| {
        let shares = party.offered.trace().map_or_else(Vec::new, |trace| stats::gap_tail(trace, &times));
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
    let Some(law) = party.offered.trace().and_then(Trace::size_distribution) else { return Vec::new() };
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
