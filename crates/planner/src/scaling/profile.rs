//! The load in each step of the last weeks or days, and the shape that they have in common. A load is in busy servers.

use queuesim::Service;
use traces::Traffic;
use traffic_core::NANOS_PER_SECOND;
use traffic_core::numerics::{mean, median, variance};

use crate::ahead::trend::{DAY, WEEK};
use crate::scaling::recent::Recent;

/// An export of whole weeks often lacks its last few rows, and a log its first and last night.
const NEARLY_WHOLE: f64 = 0.1;
/// Arrivals are counted per so many seconds,
const TRACE_BIN: f64 = 10.0;
/// and loads are taken over enough time for so many of them. With fewer, a peak is mostly chance.
const FEWEST_ARRIVALS: f64 = 30.0;
/// A step's load is the one that only this share of its work comes above, or twice the share that may be late.
const MOST_ABOVE: f64 = 0.1;
/// Two days count for each other by e^−(d / this)², where d is their mean difference over their mean.
const LIKENESS: f64 = 0.2;
/// This share of the mean load is added to every step. Quiet hours vary most beside their own load.
const FLOOR: f64 = 0.2;
/// A row has a spike if one step is this many times farther above the other rows than all but this share of its steps.
const SPIKE: f64 = 1.5;
const SPIKE_STEPS: f64 = 0.025;

/// The load over time.
struct Loads {
    bin: f64,
    values: Vec<f64>,
}

/// Whole weeks or days, counted back from the traffic's end.
#[derive(Debug, Clone)]
pub(crate) struct Cycles {
    /// The seconds of each.
    pub length: f64,
    /// The oldest comes first. One without traffic is left out.
    pub rows: Vec<Row>,
}

#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// Its seconds from the traffic's start.
    pub from: f64,
    /// The high load of each step; `None` where the clock skipped it, or the traffic does not reach.
    pub loads: Vec<Option<f64>>,
    /// The mean load of each.
    pub means: Vec<Option<f64>>,
}

impl Loads {
    /// A request keeps a server busy from its arrival on, which matters where services are long.
    fn of(recent: &Recent) -> Self {
        let (service, traffic) = (recent.sizer.design.service(), &*recent.traffic);
        let per_size = traffic
            .total_size()
            .filter(|_| service == Service::Size)
            .map(|total| traffic.arrivals() as f64 / total as f64);
        match traffic {
            Traffic::Counts(series) => {
                let bin = series.slot();
                let amounts = series.sizes().filter(|_| per_size.is_some()).unwrap_or(series.counts());
                let each = per_size.unwrap_or(1.0) * recent.service_time / bin;
                let (shown, mut load) = (-(-bin / recent.service_time).exp_m1(), each * amounts[0] as f64);
                let follow = |&amount: &u64| {
                    load += shown * (each * amount as f64 - load);
                    load
                };
                Self { bin, values: amounts.iter().map(follow).collect() }
            }
            Traffic::Arrivals(trace) => {
                let recorded = trace.durations_nanos().filter(|_| service == Service::Recorded);
                let services = |index: usize| match (recorded.zip(trace.usual_duration()), trace.sizes().zip(per_size))
                {
                    (Some((durations, usual)), _) => durations[index] as f64 / NANOS_PER_SECOND / usual,
                    (None, Some((sizes, per_size))) => f64::from(sizes[index]) * per_size,
                    (None, None) => 1.0,
                };
                let spells = trace
                    .times_nanos()
                    .iter()
                    .enumerate()
                    .map(|(index, &time)| (time as f64 / NANOS_PER_SECOND, services(index) * recent.service_time));
                Self { bin: TRACE_BIN, values: busy_servers(spells, (trace.duration() / TRACE_BIN) as usize + 1) }
            }
        }
    }
}

/// In each of so many bins, from the start and the length of each service.
fn busy_servers(services: impl Iterator<Item = (f64, f64)>, bins: usize) -> Vec<f64> {
    // A service counts in full for the bins after its start's, up to its end's. The parts of those two are corrected.
    let (mut whole, mut parts) = (vec![0i64; bins + 2], vec![0.0; bins + 2]);
    for (start, length) in services {
        for (time, sign) in [(start, 1), (start + length, -1)] {
            let place = (time / TRACE_BIN).min(bins as f64);
            whole[place as usize + 1] += sign;
            parts[place as usize] += sign as f64 * (1.0 - place.fract());
        }
    }
    let mut busy = 0;
    let load = |(change, part): (&i64, &f64)| {
        busy += change;
        (busy as f64 + part).max(0.0)
    };
    whole.iter().zip(&parts).take(bins).map(load).collect()
}

impl Cycles {
    /// With steps of `every` seconds. `slack` is the seconds that a request may wait, over which a peak evens out.
    pub fn of(recent: &Recent, length: f64, every: f64, slack: f64) -> Self {
        let (Loads { bin, values }, traffic) = (Loads::of(recent), &*recent.traffic);
        let (duration, start) = (traffic.duration(), traffic.start_nanos() as f64 / NANOS_PER_SECOND);
        let (count, steps) = ((duration / length + NEARLY_WHOLE) as usize, (length / every) as usize);
        let first = duration - count as f64 * length;
        let mut cells = vec![vec![Vec::new(); steps]; count];
        for (&load, index) in values.iter().zip(0u32..) {
            let middle = (f64::from(index) + 0.5) * bin;
            let step = (recent.clock.shows(start + middle).rem_euclid(length) / every) as usize;
            if let Some(row) = cells.get_mut(((middle - first) / length) as usize).filter(|_| middle >= first) {
                row[step].push(load);
            }
        }
        let together = (slack.max(FEWEST_ARRIVALS / traffic.rate()) / bin).ceil().clamp(1.0, every) as usize;
        let above = MOST_ABOVE.min(2.0 * recent.sizer.objective.most_unanswered());
        let row = |(cells, index): (&Vec<Vec<f64>>, u32)| Row {
            from: first + f64::from(index) * length,
            loads: cells.iter().map(|cell| high_load(cell, together, above)).collect(),
            means: cells.iter().map(|cell| (!cell.is_empty()).then(|| mean(cell))).collect(),
        };
        let has_traffic = |row: &Row| row.loads.iter().any(|&load| load > Some(0.0));
        Self { length, rows: cells.iter().zip(0..).map(row).filter(has_traffic).collect() }
    }

    /// The load to plan for in each step, up to one factor; from all rows but this one.
    ///
    /// It is 0 where there was never any traffic.
    pub fn shape(&self, without: Option<usize>) -> Vec<f64> {
        let rows: Vec<&Row> = (0..).zip(&self.rows).filter(|own| Some(own.0) != without).map(|own| own.1).collect();
        let of_steps = |of: fn(&[f64]) -> f64| -> Vec<f64> {
            let at = |step: usize| of(&rows.iter().filter_map(|row| row.loads[step]).collect::<Vec<_>>());
            (0..self.rows[0].loads.len()).map(at).collect()
        };
        // Halfway to the highest, neither a holiday nor a spike sets it alone.
        let mut shape = of_steps(|loads| match loads.iter().copied().reduce(f64::max) {
            Some(highest) => f64::midpoint(mean(loads), highest),
            None => f64::NAN,
        });
        fill_gaps(&mut shape);
        if self.length == WEEK {
            shape = raised_by_like_days(&shape, &of_steps(|loads| median(loads.iter().copied()).unwrap_or(0.0)));
        }
        let floor = FLOOR * mean(&shape);
        // Whether a step is closed is a fact of all the rows, and nothing that one of them could be surprised by.
        let is_closed =
            |step: usize| self.rows.iter().all(|row| row.means[step].is_some_and(|load| load < 1e-6 * floor));
        shape.iter().enumerate().map(|(step, load)| if is_closed(step) { 0.0 } else { load + floor }).collect()
    }

    /// The seconds into the cycle at which this row has a spike, if it has one.
    pub fn spike(&self, row: usize) -> Option<f64> {
        let (shape, loads) = (self.shape(Some(row)), &self.rows[row].loads);
        let ratio = |step: usize| Some((loads[step]? / shape[step], step)).filter(|own| own.0.is_finite());
        let mut ratios: Vec<(f64, usize)> = (0..shape.len()).filter_map(ratio).collect();
        ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (highest, step) = *ratios.first()?;
        let rest = ratios.get((SPIKE_STEPS * shape.len() as f64).ceil() as usize)?.0;
        (highest > SPIKE * rest).then_some(step as f64 * self.length / shape.len() as f64)
    }

    /// How well the other rows foretell the ups and downs of each: the mean correlation of their logarithms.
    pub fn regularity(&self) -> f64 {
        let of_row = |(index, row): (usize, &Row)| {
            let (shape, own) = (self.shape(Some(index)), row.loads.iter().flatten().copied().collect::<Vec<_>>());
            let logs = |loads: &[f64]| loads.iter().map(|load| (load / mean(loads) + FLOOR).ln()).collect::<Vec<_>>();
            let foretold: Vec<f64> =
                shape.iter().zip(&row.loads).filter(|pair| pair.1.is_some()).map(|pair| *pair.0).collect();
            let (foretold, own) = (logs(&foretold), logs(&own));
            let product = mean(&foretold.iter().zip(&own).map(|(a, b)| a * b).collect::<Vec<_>>());
            let spread = (variance(&foretold) * variance(&own)).sqrt();
            if spread > 1e-9 { (product - mean(&foretold) * mean(&own)) / spread } else { 0.0 }
        };
        mean(&self.rows.iter().enumerate().map(of_row).collect::<Vec<_>>())
    }
}

/// The load that only this share of the work comes above, among means of so many bins.
fn high_load(bins: &[f64], together: usize, above: f64) -> Option<f64> {
    let groups = (bins.len() / together).max(1);
    let group = |index: usize| &bins[index * bins.len() / groups..(index + 1) * bins.len() / groups];
    let mut loads: Vec<f64> = (0..groups).map(group).filter(|own| !own.is_empty()).map(mean).collect();
    loads.sort_by(|a, b| b.total_cmp(a));
    let mut left = above * loads.iter().sum::<f64>();
    loads.into_iter().find(|load| {
        left -= load;
        left <= 0.0
    })
}

/// A step that no row has gets the highest load.
fn fill_gaps(shape: &mut [f64]) {
    let highest = shape.iter().copied().fold(0.0, f64::max);
    shape.iter_mut().filter(|load| load.is_nan()).for_each(|load| *load = highest);
}

/// No step is below the mean of the same time on like days. Which are alike is told from their `usual` loads.
fn raised_by_like_days(week: &[f64], usual: &[f64]) -> Vec<f64> {
    let steps = (week.len() as f64 * DAY / WEEK).round() as usize;
    let likeness = |a: &[f64], b: &[f64]| {
        let difference: f64 = a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum();
        let size = a.iter().chain(b).sum::<f64>() / 2.0;
        if difference == 0.0 { 1.0 } else { (-(difference / size / LIKENESS).powi(2)).exp() }
    };
    let mut raised = week.to_vec();
    for (day, own) in raised.chunks_mut(steps).zip(usual.chunks(steps)) {
        let weights: Vec<f64> = usual.chunks(steps).map(|other| likeness(own, other)).collect();
        for (step, load) in day.iter_mut().enumerate() {
            let sum: f64 = week.chunks(steps).zip(&weights).map(|(other, weight)| weight * other[step]).sum();
            *load = load.max(sum / weights.iter().sum::<f64>());
        }
    }
    raised
}

/// For each step of the day, the highest of the week's days.
pub(crate) fn highest_day(week: &[f64]) -> Vec<f64> {
    let steps = week.len() / 7;
    (0..steps).map(|step| week.chunks(steps).map(|day| day[step]).fold(0.0, f64::max)).collect()
}
