//! How the need of measured traffic changed over its own time.
//!
//! It is taken before any growth, and for a fixed target. So the margin is the same for every growth and every target,
//! and neither more users nor a stricter target can lower a recommendation through it.

use queuesim::inner::{Design, MOST_SERVERS, Objective, Pace, Resource};
use queuesim::{Buffer, Demand, Service};
use traces::Traffic;
use traffic_core::numerics::variance;

use crate::ahead::margin::Signs;
use crate::ahead::trend::{DAY, Trend};
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::unknown::Unknown;
use crate::workload::demand_of;

/// The traffic is cut into this many equally long parts, and each is sized by itself.
pub(crate) const PARTS: usize = 8;
/// A part's need is sought within these multiples of what the mean rate needs.
const NEEDS: [f64; 2] = [1.0 / 16.0, 4096.0];
/// Beyond these the signs say no more: after so large an episode, the next period is as likely to need far less.
const MOST_EPISODE: f64 = 2.0;
const MOST_BURSTINESS: f64 = 8.0;
/// Burstiness is a sign in traffic of fewer days than this.
const FEW_DAYS: f64 = 2.0;
/// If one or two parts need this many times as much as any other, the need is that of a single event.
const ERRATIC: f64 = 10.0;
/// Parts of a link are sized for this loss, or for so many lost arrivals in all if that is more,
const LOSS: f64 = 1e-3;
const FEWEST_LOSSES: f64 = 10.0;
/// with its own waiting room if that has at least so many places, or else with the usual one.
const FEWEST_PLACES: u64 = 20;
const USUAL_PLACES: u64 = 100;
/// Where more arrive at once than that holds, it is made so many times as large, up to so many times over.
const ENLARGING: (u64, u32) = (16, 4);
/// Parts of a pool keep this percentage of their waits within this share of the mean service time. A rarer wait would
/// be chance in so short a time.
const WAIT: (f64, f64) = (95.0, 0.1);
/// For that, Poisson traffic needs about this many square roots of its load to spare.
const SPARE_ROOTS: f64 = 1.7;

#[derive(Debug, Clone)]
pub(crate) struct History {
    /// Each part's, over what the mean rate needs. A rising trend is taken out.
    needs: Vec<f64>,
    /// Needs that differ by this much may differ only by rounding to whole servers.
    grain: f64,
    is_short: bool,
    pub trend: Option<Trend>,
}

impl History {
    pub fn of(measured: &Measured, design: &Design, unknown: Unknown) -> Result<Self> {
        let (traffic, trend) = (measured.ungrown(), trend_of(measured, design));
        // How the traffic varies is the same whoever serves it, and one line shows that without a balancer's noise.
        let design = match (design.port.burst, design.room()) {
            (Some(burst), Buffer::Bytes(bytes)) => design.with_room(Buffer::Bytes(bytes.saturating_add(burst))),
            (Some(burst), Buffer::ServersOnly) => design.with_room(Buffer::Bytes(burst)),
            _ => design.clone(),
        };
        let design = &for_own_traffic(measured, &design.plain())?;
        let (mut needs, grain) = if unknown.is_pool() {
            pool_needs(design, demand_of(traffic))?
        } else {
            (link_needs(design, unknown, traffic)?, 0.0)
        };
        let rise = trend.map_or(1.0, |trend| trend.factor.max(1.0));
        for (part, need) in needs.iter_mut().enumerate() {
            *need /= rise.powf((part as f64 + 0.5) / PARTS as f64 - 0.5);
        }
        needs.sort_by(|a, b| b.total_cmp(a));
        Ok(Self { needs, grain, is_short: traffic.duration() * measured.scale < FEW_DAYS * DAY, trend })
    }

    pub fn signs(&self) -> Signs {
        Signs {
            episode: (self.needs[0] / (self.needs[PARTS / 2] + self.grain)).clamp(1.0, MOST_EPISODE),
            burstiness: if self.is_short { (self.needs[1] - self.grain).clamp(1.0, MOST_BURSTINESS) } else { 1.0 },
        }
    }

    /// The standard deviation of the needs' logarithms. A part counts as within a factor of 2 of the second neediest.
    pub fn deviation(&self) -> f64 {
        let log = |need: &f64| (need / self.needs[1]).clamp(MOST_EPISODE.recip(), MOST_EPISODE).ln();
        (variance(&self.needs.iter().map(log).collect::<Vec<_>>()) * PARTS as f64 / (PARTS - 1) as f64).sqrt()
    }

    /// If the need is that of a single event: the neediest part over the third, which may be infinite.
    pub fn erratic(&self) -> Option<f64> {
        Some(self.needs[0] / self.needs[2]).filter(|&ratio| ratio > ERRATIC)
    }
}

/// The history of a series is that of its counts alone. So sizes or durations that a sample lends give way to their mean.
pub(crate) fn for_own_traffic(measured: &Measured, design: &Design) -> Result<Design> {
    let design = Design { keeps_responses: false, ..design.clone() };
    let Some(filling) = &measured.filling else { return Ok(design) };
    let (demand, own) = (filling.demand(), demand_of(measured.ungrown()));
    let service_time = design.load(demand)? * design.workers() as f64 / demand.rate();
    let service = match design.service() {
        Service::Recorded => Service::Exponential,
        Service::Size if own.mean_size().is_none() => Service::Deterministic,
        _ => return Ok(design),
    };
    Ok(design.with_pace(Pace::ServiceTime(service_time)).with_service(service))
}

/// That of the sizes where a link is sized, and else of the arrivals.
pub(crate) fn trend_of(measured: &Measured, design: &Design) -> Option<Trend> {
    let by_size = design.service() == Service::Size || design.service.is_none() && !design.has_pace();
    Trend::of(measured.ungrown(), by_size, DAY / measured.scale)
}

/// Each part's servers over those for Poisson traffic, and what one server comes to in that unit.
fn pool_needs(design: &Design, demand: Demand) -> Result<(Vec<f64>, f64)> {
    let design = design.with_room(Buffer::Unbounded).with_servers(1);
    let load = design.load(demand)?;
    let servers = (load + SPARE_ROOTS * load.sqrt()).ceil().clamp(1.0, MOST_SERVERS as f64);
    let objective = Objective::of_wait(WAIT.1 * load / demand.rate(), WAIT.0)?;
    let needs =
        design.with_servers(servers as usize).needs_of_parts(demand, &objective, Resource::Servers, PARTS, NEEDS)?;
    Ok((needs, servers.recip()))
}

/// Each part's speed over the mean rate.
fn link_needs(design: &Design, unknown: Unknown, traffic: &Traffic) -> Result<Vec<f64>> {
    let (demand, servers) = (demand_of(traffic), design.servers() as u64);
    let unbounded = design.with_room(Buffer::Unbounded);
    let at_full_load = unbounded.faster(unbounded.load(demand)?, demand)?;
    let objective = Objective::of_loss(LOSS.max(FEWEST_LOSSES / traffic.arrivals() as f64).min(0.5))?;
    let own = match design.room() {
        _ if unknown.is_room() => USUAL_PLACES,
        Buffer::Places(places) => places,
        Buffer::Bytes(bytes) => (bytes as f64 / demand.mean_size().unwrap_or(1.0)) as u64,
        _ => USUAL_PLACES,
    };
    let mut places = own.max(servers - 1 + FEWEST_PLACES);
    let needs_with = |places: u64| {
        at_full_load.with_places(places).needs_of_parts(demand, &objective, Resource::Speed, PARTS, NEEDS)
    };
    let mut needs = needs_with(places)?;
    for _ in 0..ENLARGING.1 {
        if needs.iter().all(|&need| need < NEEDS[1] / 2.0) || places >= traffic.arrivals() {
            break;
        }
        places *= ENLARGING.0;
        needs = needs_with(places)?;
    }
    Ok(needs)
}
