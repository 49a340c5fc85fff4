//! The capacity that the traffic needs over time, and as it grows.

use queuesim::inner::Resource;
use rayon::prelude::*;
use traffic_core::Trace;

use crate::ahead::history::PARTS;
use crate::ahead::horizon::Horizon;
use crate::decide::capacity::Capacity;
use crate::decide::sizer::{Answer, Sizer};
use crate::measure::measured::Measured;
use crate::measure::over_time::{demand_over_time, peaks};
use crate::report::opinions::Opinions;
use crate::unknown::Unknown;
use crate::warning::Refusal;

/// The mean demand is drawn in at least this many bins, where the traffic has them.
const DEMAND_BINS: f64 = 160.0;
/// A need is sought within these multiples of a system's capacity.
const NEEDS: [f64; 2] = [1.0 / 64.0, 4.0];
const GROWTHS: [f64; 4] = [1.0, 1.5, 2.0, 3.0];
/// Of a trace with more arrivals than this, only the neediest part is grown,
const GROWN_WHOLE: usize = 300_000;
/// and of a part with more than this, only its own busiest.
const GROWN_PART: usize = 3_000_000;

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
        let is_given = sizer.unknown.has_given_capacity();
        let system = recommended
            .filter(|_| is_given && sizer.unknown != Unknown::Date)
            .map_or(own, |recommended| &recommended.answer);
        let unit = Capacity::unit_of(system);
        // A given pool is judged as its weeks are. Slower servers would stand for longer responses, not for more traffic.
        let resource = if is_given && unit.is_pool() { Resource::Clock } else { sizer.resource() };
        let needs = system.design.needs_of_parts(demand, &sizer.objective, resource, PARTS, NEEDS).ok()?;
        let least =
            if is_given { system.design.rough_need(demand, &sizer.objective, resource, NEEDS).ok()? } else { 1.0 };
        let full = unit.of(system);
        let chosen = if is_given { Some(full) } else { recommended.map(|recommended| unit.of(&recommended.answer)) };
        let (service, duration) = (system.performance.service, measured.traffic.duration());
        let (bin, shape) = demand_over_time(measured, service, measured.bin_near(duration / DEMAND_BINS))?;
        let mean_demand = unit.mean_demand(system);
        let excerpt = excerpt(measured, &needs);
        let factors = growth_factors(excerpt.as_ref().unwrap_or(measured), sizer, system, resource, least);
        Some(Self {
            unit,
            demand: shape.iter().map(|share| share * mean_demand).collect(),
            bin,
            peaks: peaks(measured, service, bin)
                .map(|(fine, shape)| (fine, shape.iter().map(|share| share * mean_demand).collect())),
            ahead: decision.horizon.clone().filter(|_| sizer.unknown != Unknown::Growth).map(|horizon| Forward {
                full: unit.of(own),
                bought: recommended.filter(|_| !sizer.unknown.is_room()).map(|own| unit.of(&own.answer)),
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
fn growth_factors(measured: &Measured, sizer: &Sizer, system: &Answer, resource: Resource, least: f64) -> Vec<f64> {
    let need = |&growth: &f64| {
        let grown = measured.grown_copy(growth).ok()?;
        let (demand, near) = (grown.demand(), growth * least);
        let (design, capacity) = match resource {
            Resource::Clock => {
                return system
                    .design
                    .rough_need(demand, &sizer.objective, resource, NEEDS.map(|need| need * near))
                    .ok();
            }
            Resource::Speed => (system.design.faster(near, demand).ok()?, near),
            Resource::Servers | Resource::Replicas => {
                (sizer.larger_pool(&system.design, near), (near * system.amount()).ceil())
            }
        };
        Some(capacity * design.rough_need(demand, &sizer.objective, resource, NEEDS).ok()?)
    };
    let needs: Vec<Option<f64>> = GROWTHS.par_iter().map(need).collect();
    needs.iter().map_while(|&need| Some(need? / needs[0]?)).collect()
}
