//! The capacity that the traffic needs over time, and as it grows.

use queuesim::Service;
use queuesim::inner::Resource;
use rayon::prelude::*;
use traces::Traffic;
use traffic_core::{NANOS_PER_SECOND, Trace};

use crate::ahead::history::PARTS;
use crate::ahead::horizon::Horizon;
use crate::decide::recommend::larger_pool;
use crate::decide::sizer::{Answer, Sizer};
use crate::measure::measured::Measured;
use crate::report::opinions::Opinions;
use crate::unknown::Unknown;
use crate::warning::Refusal;

/// The mean demand is drawn in at least this many bins, where the traffic has them.
const DEMAND_BINS: f64 = 160.0;
/// Its peaks are those of a series' intervals, or else over this many seconds, as a monitoring system shows them.
const PEAK_SECONDS: f64 = 300.0;
/// A need is sought within these multiples of a system's capacity.
const NEEDS: [f64; 2] = [1.0 / 64.0, 4.0];
const GROWTHS: [f64; 4] = [1.0, 1.5, 2.0, 3.0];
/// Of a trace with more arrivals than this, only the neediest part is grown,
const GROWN_WHOLE: usize = 300_000;
/// and of a part with more than this, only its own busiest.
const GROWN_PART: usize = 3_000_000;

/// What a capacity is counted in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Capacity {
    /// Bits or tokens per second, of all servers together.
    Link,
    /// Arrivals per second, likewise.
    Arrivals,
    Servers,
}

/// All capacities are in `unit`.
#[derive(Debug, Clone)]
pub(crate) struct Outlook {
    pub unit: Capacity,
    /// The mean demand in each bin of `bin` seconds.
    pub demand: Vec<f64>,
    pub bin: f64,
    /// Where a bin is long: so many seconds, and the highest demand over that long within each bin.
    pub peaks: Option<(f64, Vec<f64>)>,
    /// With a horizon or a date.
    pub ahead: Option<Forward>,
    /// Of each equally long part.
    pub needs: Vec<f64>,
    /// The recommended capacity, or the given one.
    pub chosen: Option<f64>,
    pub is_given: bool,
    /// The recommended capacity over the least.
    pub margin: Option<f64>,
    /// A growth, and the least capacity for it.
    pub grown: Vec<(f64, f64)>,
    /// Whether that is scaled from a part of the trace.
    pub is_grown_in_part: bool,
}

/// The weeks, and how far to draw their forecast.
#[derive(Debug, Clone)]
pub(crate) struct Forward {
    pub horizon: Horizon,
    /// The capacity that their needs are multiples of, and any to buy.
    pub full: f64,
    pub bought: Option<f64>,
    pub seconds: f64,
}

impl Outlook {
    /// `None` without an answer from the traffic itself, or if the traffic is too short to have parts.
    pub fn of(measured: &Measured, sizer: &Sizer, decision: &Opinions) -> Option<Self> {
        let own =
            decision.from_trace.as_ref().filter(|_| !matches!(decision.verdict, Some(Err(Refusal::TooLittle))))?;
        let (recommended, demand) = (decision.recommended(), measured.demand());
        let is_given = matches!(sizer.unknown, Unknown::Buffer | Unknown::Growth | Unknown::Date);
        let system = recommended
            .filter(|_| is_given && sizer.unknown != Unknown::Date)
            .map_or(own, |recommended| &recommended.answer);
        let needs = system.design.needs_of_parts(demand, &sizer.objective, sizer.resource(), PARTS, NEEDS).ok()?;
        let least = if is_given {
            system.design.rough_need(demand, &sizer.objective, Resource::Speed, NEEDS).ok()?
        } else {
            1.0
        };
        let unit = match system.link_rate {
            _ if sizer.unknown == Unknown::Servers || sizer.unknown == Unknown::Date && system.servers > 1 => {
                Capacity::Servers
            }
            Some(_) if system.performance.service == Service::Size => Capacity::Link,
            _ => Capacity::Arrivals,
        };
        let full = unit.of(system);
        let chosen = if is_given { Some(full) } else { recommended.map(|recommended| unit.of(&recommended.answer)) };
        let (service, duration) = (system.performance.service, measured.traffic.duration());
        let (bin, shape) = demand_over_time(measured, service, measured.bin_near(duration / DEMAND_BINS))?;
        let mean_demand = full * system.performance.utilization / system.growth.unwrap_or(1.0);
        let excerpt = excerpt(measured, &needs);
        let factors = growth_factors(excerpt.as_ref().unwrap_or(measured), sizer, system, least);
        Some(Self {
            unit,
            demand: shape.iter().map(|share| share * mean_demand).collect(),
            bin,
            peaks: peaks(measured, service, bin)
                .map(|(fine, shape)| (fine, shape.iter().map(|share| share * mean_demand).collect())),
            ahead: decision.horizon.clone().filter(|_| sizer.unknown != Unknown::Growth).map(|horizon| Forward {
                full: unit.of(own),
                bought: recommended.filter(|_| sizer.unknown != Unknown::Buffer).map(|own| unit.of(&own.answer)),
                seconds: recommended.map_or(horizon.reach(), |recommended| recommended.period),
                horizon,
            }),
            needs: needs.iter().map(|need| need * full).collect(),
            chosen,
            is_given,
            margin: if is_given {
                recommended
                    .filter(|_| sizer.unknown != Unknown::Date)
                    .map(|advised| advised.margin * advised.hidden_bursts)
            } else {
                chosen.map(|chosen| chosen / full)
            },
            grown: GROWTHS.into_iter().zip(factors).map(|(growth, factor)| (growth, factor * least * full)).collect(),
            is_grown_in_part: excerpt.is_some(),
        })
    }
}

impl Capacity {
    fn of(self, answer: &Answer) -> f64 {
        let each = match self {
            Self::Link => answer.link_rate.unwrap_or(0.0),
            Self::Arrivals => answer.performance.service_time.recip(),
            Self::Servers => 1.0,
        };
        each * answer.servers as f64
    }
}

/// The seconds per bin, and the work in each over the mean.
fn demand_over_time(measured: &Measured, service: Service, bin: f64) -> Option<(f64, Vec<f64>)> {
    let completed = measured.filling.as_ref().map(|filling| Traffic::Counts(filling.series.clone()));
    let traffic = completed.as_ref().unwrap_or(&measured.traffic);
    let series = traffic.counts(bin).ok()?;
    let (bin, bins) = (series.slot(), series.counts().len());
    let floats = |values: &[u64]| values.iter().map(|&value| value as f64).collect();
    let (work, total): (Vec<f64>, f64) = match (service, measured.trace()) {
        (Service::Size, _) => (floats(series.sizes()?), traffic.total_size()? as f64),
        (Service::Recorded, Some(trace)) => {
            (busy_seconds(trace, bin, bins)?, trace.usual_duration()? * trace.arrivals() as f64)
        }
        _ => (floats(series.counts()), traffic.arrivals() as f64),
    };
    let mean = total * bin / traffic.duration();
    Some((bin, work.iter().map(|work| work / mean).collect()))
}

/// The seconds of a shorter stretch, and the work of the busiest one in each bin over the mean.
fn peaks(measured: &Measured, service: Service, bin: f64) -> Option<(f64, Vec<f64>)> {
    let fine = Some(measured.interval().unwrap_or(PEAK_SECONDS)).filter(|&fine| bin > 1.5 * fine)?;
    let (fine, shape) = demand_over_time(measured, service, fine)?;
    let mut peaks = Vec::new();
    for (index, &share) in shape.iter().enumerate() {
        let own = ((index as f64 + 0.5) * fine / bin) as usize;
        peaks.resize(own + 1, 0.0);
        peaks[own] = share.max(peaks[own]);
    }
    Some((fine, peaks))
}

/// The seconds of service in each bin, if nobody waits.
fn busy_seconds(trace: &Trace, bin: f64, bins: usize) -> Option<Vec<f64>> {
    // A start adds a busy server to the rest of its bin and to all later ones; an end takes one away.
    let (mut within, mut later) = (vec![0.0; bins], vec![0.0; bins]);
    for (&start, &duration) in trace.times_nanos().iter().zip(trace.durations_nanos()?) {
        for (nanos, change) in [(start as f64, 1.0), (start as f64 + duration as f64, -1.0)] {
            let position = nanos / NANOS_PER_SECOND / bin;
            if position < bins as f64 {
                within[position as usize] += change * (1.0 - position.fract());
                later[position as usize] += change;
            }
        }
    }
    let mut busy = 0.0;
    for (share, change) in within.iter_mut().zip(later) {
        *share = (*share + busy).max(0.0) * bin;
        busy += change;
    }
    Some(within)
}

/// The part of a long trace that stands for it; `None` if all of it can be grown.
fn excerpt(measured: &Measured, needs: &[f64]) -> Option<Measured> {
    let arrivals = |measured: &Measured| measured.trace().map_or(0, Trace::arrivals);
    if arrivals(measured) <= GROWN_WHOLE {
        return None;
    }
    let neediest = (0..PARTS).max_by(|&a, &b| needs[a].total_cmp(&needs[b]))?;
    let mut part = measured.part(neediest, PARTS)?;
    while arrivals(&part) > GROWN_PART && part.traffic.duration() > 0.0 {
        part = (0..PARTS).filter_map(|index| part.part(index, PARTS)).max_by_key(arrivals)?;
    }
    Some(part)
}

/// The need at each of the growths over that at the first, as far as they have one. `least` is about the first's need
/// over the system's capacity.
fn growth_factors(measured: &Measured, sizer: &Sizer, system: &Answer, least: f64) -> Vec<f64> {
    let need = |&growth: &f64| {
        let grown = measured.grown_copy(growth).ok()?;
        let (demand, near) = (grown.demand(), growth * least);
        let (design, capacity) = match sizer.resource() {
            Resource::Speed | Resource::Clock => (system.design.faster(near, demand).ok()?, near),
            Resource::Servers => {
                let pool = larger_pool(&system.design, near);
                (pool, (near * system.servers as f64).ceil())
            }
        };
        Some(capacity * design.rough_need(demand, &sizer.objective, sizer.resource(), NEEDS).ok()?)
    };
    let needs: Vec<Option<f64>> = GROWTHS.par_iter().map(need).collect();
    needs.iter().map_while(|&need| Some(need? / needs[0]?)).collect()
}
