//! A long series whose intervals are far longer than a service, as monitoring gives them. No arrival is placed.
//!
//! Most such intervals are *calm*: they start without a backlog and leave none, so their order does not matter. Those of
//! like load are worked out once, as a Poisson queue. Only the others pass through the flow, one after the other.

use traffic_core::{CountSeries, Seed};

use super::erlang::Stationary;
use super::flow::Flow;
use super::interval::{Backlog, Excursion, Inflow, NEGLIGIBLE, Passed, fading};
use super::tails::Totals;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::measure::outcome::Outcome;

/// An interval is long from this many services on. Its edges then change the spare servers by about 1%.
const FEWEST_SERVICES: f64 = 30.0;
/// A series is long from a week of 5-minute counts on; or from three weeks of hours, if it is too dense to replay.
const FEWEST_INTERVALS: f64 = 2000.0;
const FEWEST_DENSE_INTERVALS: f64 = 500.0;
/// With fewer waiting places, a wait for random services is often far longer than the places times their mean.
const FEWEST_RANDOM_PLACES: f64 = 16.0;
/// A calm interval leaves this many standard deviations of its work to spare,
const SPARE_DEVIATIONS: f64 = 2.0;
/// and works off what it starts with in this share of its time.
const AT_ONCE: f64 = 1e-3;
/// Loads are alike if load / (1 − load) is within 4%. That makes an error of under 1% in the share that is late or lost.
const LOADS: Classes = Classes { bits: 4, lowest: -12, octaves: 32 };
/// Mean sizes are alike within 19%.
const GRAINS: Classes = Classes { bits: 2, lowest: -4, octaves: 8 };

/// Whether the closed forms are close. A part of a series is taken as the whole would be.
pub(super) fn suits(station: Station, series: &CountSeries, is_dense: bool) -> bool {
    let (services, waiting_places) = (series.slot() / station.service_time, station.places() - station.servers as f64);
    let suits_service = match (station.service, station.buffer) {
        (Service::Deterministic, _) => true,
        (Service::Exponential, _) => !(1.0..FEWEST_RANDOM_PLACES).contains(&waiting_places),
        // The flow takes every place to be of the present interval's mean size, so they must drain within one.
        (Service::Size, Buffer::Places(_)) => is_dense || waiting_places <= services,
        (Service::Size, _) => true,
        (Service::Lognormal | Service::Recorded, _) => false,
    };
    let fewest = if is_dense { FEWEST_DENSE_INTERVALS } else { FEWEST_INTERVALS };
    suits_service && services >= FEWEST_SERVICES && series.counts().len() as f64 >= fewest * station.effort
}

pub(super) fn evaluate(station: Station, series: &CountSeries, seed: Seed) -> Outcome {
    traffic_core::interrupt::checkpoint();
    let (counts, sizes) = (series.counts(), series.sizes());
    let drain = station.servers as f64 * series.slot() / station.service_time;
    let size_at = |index: usize| sizes.map(|sizes| sizes[index] as f64);
    let (mut totals, mut calm) = (Totals::new(station, series), Groups::new(station, drain));
    let (mut flow, mut carried) = (Flow::new(station, series.slot(), 0, seed), None);
    // Each interval has its own draws, so that they stay the same whichever others are calm.
    let pass = |flow: &mut Flow, index: usize| {
        flow.reseed(seed.derive(index as u64));
        flow.pass(counts[index], size_at(index))
    };
    for (index, &count) in counts.iter().enumerate() {
        if calm.takes(count as f64, size_at(index).unwrap_or(0.0), carried.unwrap_or(0.0)) {
            carried = None;
            continue;
        }
        if carried.is_none() && index > 0 {
            flow.empty();
            pass(&mut flow, index - 1);
        }
        totals.add(&pass(&mut flow, index), 1.0, size_at(index).unwrap_or(0.0));
        if totals.is_sure_miss() {
            return totals.outcome();
        }
        carried = Some(flow.level());
    }
    for group in &calm.groups {
        let (arrivals, size) = (group.by_count / group.arrivals, group.by_size / group.arrivals);
        let passed = calm_interval(&station, Inflow::new(&station, drain, arrivals, sizes.map(|_| size)), drain);
        totals.add(&passed, group.arrivals / arrivals, size);
    }
    totals.outcome()
}

fn calm_interval(station: &Station, inflow: Inflow, drain: f64) -> Passed {
    let Inflow { arrivals, grain, net, room, .. } = inflow;
    // An arrival meets only the others.
    let load = (arrivals - 1.0) * grain / drain;
    if load <= 0.0 {
        return Passed { arrivals, lost: 0.0, grain, backlog: None };
    }
    let (queue, servers) = (Stationary::new(load, station.servers, station.service_scv), station.servers as f64);
    // The count is known, so a surplus in one stretch must be missing from the rest. That makes a full pool rarer, as
    // a binomial tail is beside Poisson's, and a backlog likewise.
    let filling = fading(((servers * (1.0 - load)).powi(2) - servers).max(0.0) / (2.0 * (arrivals - 1.0)));
    let curvature = (queue.surplus() / grain).powi(2) / (2.0 * arrivals);
    let (mut lost, mut waiting) = (0.0, queue.waiting());
    if room.is_finite() {
        lost = filling * fading(curvature * room * room) * queue.random_loss(room / grain);
        // Those that are lost would have made others wait.
        waiting = queue.waiting_within(room / grain);
    }
    let mut excursion = Excursion::new(queue, grain, curvature);
    excursion.chance = filling * waiting;
    let has_waits = station.wants_waits && excursion.chance >= fading(NEGLIGIBLE);
    let backlog = has_waits.then_some(Backlog { start: 0.0, net, room, when_full: 1.0, excursion });
    Passed { arrivals, lost: arrivals * lost, grain, backlog }
}

/// Classes of a positive number: 2 to the power of `bits` in each octave. The outermost take all that lies beyond.
struct Classes {
    bits: u32,
    lowest: i64,
    octaves: usize,
}

impl Classes {
    const fn count(&self) -> usize {
        self.octaves << self.bits
    }

    /// By the top bits of the float.
    #[inline]
    fn of(&self, value: f64) -> usize {
        let class = (value.to_bits() >> (52 - self.bits)) as i64 - ((1023 + self.lowest) << self.bits);
        class.clamp(0, self.count() as i64 - 1) as usize
    }
}

/// Calm intervals that are alike. Their counts and their sizes are summed once for each of their arrivals.
#[derive(Default)]
struct Group {
    arrivals: f64,
    by_count: f64,
    by_size: f64,
}

struct Groups {
    groups: Vec<Group>,
    /// For each class, one more than the place of its group.
    places: Vec<u16>,
    drain: f64,
    /// The work in a unit of size, if the service goes by that.
    work_per_size: Option<f64>,
    /// The mean size, if an interval's own makes a difference.
    mean_size: Option<f64>,
    /// The spare work that a calm interval has, squared, per squared work of an arrival.
    spare_squares: f64,
}

impl Groups {
    fn new(station: Station, drain: f64) -> Self {
        let mean_size =
            station.mean_size.filter(|_| station.serves_by_size() || matches!(station.buffer, Buffer::Bytes(_)));
        Self {
            groups: Vec::new(),
            places: vec![0; LOADS.count() * if mean_size.is_some() { GRAINS.count() } else { 1 }],
            drain,
            work_per_size: mean_size.filter(|_| station.serves_by_size()).map(f64::recip),
            mean_size,
            spare_squares: SPARE_DEVIATIONS.powi(2) * (1.0 + station.service_scv),
        }
    }

    /// Takes an interval if it is calm. `carried` is the backlog that it starts with.
    #[inline]
    fn takes(&mut self, arrivals: f64, size: f64, carried: f64) -> bool {
        let work = self.work_per_size.map_or(arrivals, |per_size| size * per_size);
        let spare = self.drain - work;
        if carried >= AT_ONCE * spare || spare <= 0.0 || arrivals * spare * spare < self.spare_squares * work * work {
            return false;
        } else if arrivals == 0.0 {
            return true;
        }
        let grain = self.mean_size.map_or(0, |mean| GRAINS.of(size / (arrivals * mean)));
        let place = &mut self.places[grain * LOADS.count() + LOADS.of(work / spare)];
        if *place == 0 {
            self.groups.push(Group::default());
            *place = self.groups.len() as u16;
        }
        let group = &mut self.groups[usize::from(*place) - 1];
        group.arrivals += arrivals;
        group.by_count += arrivals * arrivals;
        group.by_size += arrivals * size;
        true
    }
}
