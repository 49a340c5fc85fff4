//! A queue worked out per interval of counts, without its single arrivals.
//!
//! What lasts longer than an interval is carried from one to the next as a fluid, with the interval's work drawn at
//! random. What happens within one is Poisson queueing at its rate. But the count is known, so the work is a Brownian
//! bridge, which passes a level x less often than the stationary queue, by the factor exp(−2x² / variance).
//!
//! Amounts are in mean service times of work.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};
use traffic_core::Seed;
use traffic_core::numerics::{GOLDEN_SECTION, Generator};

use super::erlang::Stationary;
use super::memory::Memory;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::measure::tally::Tally;

/// The waits of an interval are tallied at a number of points within these.
const POINTS_PER_INTERVAL: [usize; 2] = [4, 4096];
/// They cover the random wait down to a chance of e to minus this power: about one in a million.
const DEEPEST_TAIL: f64 = 14.0;
/// A chance below e to minus this power is taken as 0.
const NEGLIGIBLE: f64 = 45.0;

pub(super) struct Flow {
    station: Station,
    /// What the servers take out per interval.
    drain: f64,
    /// The services in which the fluid forgets. It is the mean rest of one in progress, but at least 1, so that a
    /// lost arrival never frees more than one server.
    residual: f64,
    /// The length of an interval, in that time.
    length: f64,
    /// The share of a pool's Poisson variance that the work per interval leaves open. With intervals shorter than a
    /// service it is near 0, as all of it is then in the fluid.
    peakedness: f64,
    points: usize,
    /// The servers that an unlimited pool would have busy.
    offered: f64,
    /// The backlog. Below 0 it stands for idle servers, each of which takes up a residual.
    level: f64,
    memory: Memory,
    generator: Generator,
}

/// One interval's work.
#[derive(Clone, Copy)]
struct Inflow {
    arrivals: f64,
    /// The mean work of one of them.
    grain: f64,
    /// The work, less what the servers can do.
    net: f64,
    variance: f64,
    /// The most backlog.
    room: f64,
}

/// How far the backlog rises above the fluid's, at a random instant of an interval.
struct Excursion {
    chance: f64,
    start: f64,
    decay: f64,
    /// 2 over the bridge's variance.
    curvature: f64,
}

impl Excursion {
    /// The height that it passes with a chance of e to minus this power, if it happens.
    fn height(&self, exponent: f64) -> f64 {
        let exponent = exponent + self.decay * self.start;
        2.0 * exponent / (self.decay + (self.decay.powi(2) + 4.0 * self.curvature * exponent).sqrt())
    }

    fn exponent(&self, height: f64) -> f64 {
        (self.decay * (height - self.start) + self.curvature * height * height).max(0.0)
    }
}

impl Flow {
    /// `slot` is the seconds per interval. Each tallies its waits at so many `points`, within limits.
    pub fn new(station: Station, slot: f64, points: usize, seed: Seed) -> Self {
        let (servers, rest) = (station.servers as f64, (1.0 + station.service_scv) / 2.0);
        let services = slot / station.service_time;
        let rests = services / rest;
        let peakedness = if rests < 1e-3 { rests * rests / 12.0 } else { 1.0 - 2.0 / rests * (rests / 2.0).tanh() };
        let residual = rest.max(1.0);
        Self {
            station,
            drain: servers * services,
            residual,
            length: services / residual,
            peakedness,
            points: points.clamp(POINTS_PER_INTERVAL[0], POINTS_PER_INTERVAL[1]),
            offered: 0.0,
            level: -servers * residual,
            memory: Memory::new(services.recip(), station.service_scv, residual),
            generator: seed.generator(),
        }
    }

    /// Passes one interval, whose arrivals count for `weight` each. `size` is their total.
    pub fn pass(&mut self, count: u64, size: Option<f64>, weight: f64, tally: &mut Tally) {
        traffic_core::interrupt::checkpoint();
        let inflow = self.inflow(count, size);
        // Always drawn, so that queues compared under one seed see the same chances.
        let [chance, offset, phase]: [f64; 3] = self.generator.random();
        let [rise, peak]: [f64; 2] = [self.generator.sample(Exp1), self.generator.sample(Exp1)];
        let (servers, before) = (self.station.servers as f64, self.level);
        let sustained = servers * (1.0 + inflow.net / self.drain);
        self.offered = sustained + (self.offered - sustained) * fading(self.length);
        let (ramp_start, end) = self.fluid(inflow.net);
        self.level = end.min(inflow.room);
        tally.offer(count, size.unwrap_or(0.0), weight);
        let service = inflow.grain * self.station.service_time;
        if inflow.variance == 0.0 {
            tally.accept(0.0, service, weight * inflow.arrivals);
            return;
        }

        let own_size = size.unwrap_or(0.0) / inflow.arrivals;
        // In a buffer far above the interval's own fluctuations, the loss is that of the fluid and the bridge alone.
        let is_roomy = inflow.room.is_finite() && inflow.room.powi(2) > NEGLIGIBLE * inflow.variance;
        if is_roomy && !self.station.wants_waits {
            let (lost, _) = self.spill(inflow, [before, end], None, peak);
            tally.lose(own_size, weight * lost);
            return;
        }

        // Hayward's rule: less variance is as much more spare capacity, in deviations.
        let load = (self.offered.max(0.0) / servers).powf(self.peakedness.sqrt().recip()).min(1e6);
        let stationary = Stationary::new(load, self.station.servers, self.station.service_scv);
        let excursion = Excursion {
            chance: stationary.waiting(),
            start: stationary.start * inflow.grain * self.peakedness,
            decay: stationary.decay / inflow.grain / self.peakedness,
            curvature: 2.0 / inflow.variance / self.peakedness.powi(2),
        };
        let (lost, spilled) = self.spill(inflow, [before, end], (!is_roomy).then_some(&stationary), peak);
        tally.lose(own_size, weight * lost);

        let fluid_at = |phase: f64| (ramp_start + inflow.net * phase).clamp(0.0, inflow.room);
        let risen = |phase: f64, height: f64| {
            let fluid = fluid_at(phase);
            fluid.max(height + fluid.min(inflow.net.max(0.0) * phase)).min(inflow.room)
        };
        // In a small buffer the excursion is cut off at the top, and does not pile up there.
        let beyond_room = if inflow.room > 0.0 { (-excursion.exponent(inflow.room)).exp() } else { 0.0 };
        let height = |exponent: f64| match beyond_room {
            0.0 => excursion.height(exponent),
            beyond => excursion.height(-(beyond + (1.0 - beyond) * (-exponent).exp()).ln()),
        };
        if chance < excursion.chance && !is_roomy {
            self.level = self.level.max(risen(1.0, height(rise)) - spilled);
        }

        let accepted = weight * (inflow.arrivals - lost);
        let has_backlog = fluid_at(0.0) > 0.0 || fluid_at(1.0) > 0.0;
        if !self.station.wants_waits || !has_backlog && excursion.chance < (-NEGLIGIBLE).exp() {
            tally.accept(0.0, service, accepted);
            return;
        }
        let per_backlog = self.station.service_time / servers;
        // While the buffer is full, only what drains is accepted.
        let when_full = self.drain / (self.drain + inflow.net.max(0.0));
        let admitted = |point: Point| {
            if fluid_at(point.phase) < inflow.room { point } else { Point { share: point.share * when_full, ..point } }
        };
        let points: Vec<Point> = tail_points(self.points, offset, phase).map(admitted).collect();
        let total: f64 = points.iter().map(|point| point.share).sum();
        for Point { exponent, phase, share } in points {
            let weight = accepted * share / total;
            tally.accept(risen(phase, height(exponent)) * per_backlog, service, weight * excursion.chance);
            tally.accept(fluid_at(phase) * per_backlog, service, weight * (1.0 - excursion.chance));
        }
    }

    fn inflow(&mut self, count: u64, size: Option<f64>) -> Inflow {
        let (station, arrivals) = (self.station, count as f64);
        let own_size = size.filter(|_| count > 0).map_or(station.mean_size.unwrap_or(1.0), |size| size / arrivals);
        let grain = if station.service == Service::Size { own_size / station.mean_size.unwrap_or(1.0) } else { 1.0 };
        let services = match Gamma::new(arrivals / station.service_scv, station.service_scv) {
            Ok(law) if station.service_scv > 0.0 => self.generator.sample(law),
            _ => arrivals,
        };
        let places = match station.buffer {
            Buffer::Places(places) => places as f64,
            Buffer::Bytes(bytes) => (bytes as f64 / own_size.max(1.0)).floor(),
            _ => f64::INFINITY,
        };
        Inflow {
            arrivals,
            grain,
            net: self.memory.equivalent(grain * arrivals) + grain * (services - arrivals) - self.drain,
            variance: (1.0 + station.service_scv) * arrivals * grain * grain,
            // Arrivals without work pass through whatever backlog there is.
            room: if grain > 0.0 { (places - station.servers as f64).max(0.0) * grain } else { f64::INFINITY },
        }
    }

    /// The fluid without a bound: the start of the line that its backlog follows, and its level at the end.
    fn fluid(&self, net: f64) -> (f64, f64) {
        let settled = net / self.length;
        let relaxed = |from: f64, share: f64| settled + (from - settled) * fading(self.length * share);
        if self.level >= 0.0 {
            let end = self.level + net;
            return (self.level, if end >= 0.0 { end } else { relaxed(0.0, end / net) });
        }
        let end = relaxed(self.level, 1.0);
        if end <= 0.0 {
            return (f64::NEG_INFINITY, end);
        }
        let filled_at = (-self.level / settled).ln_1p() / self.length;
        (-net * filled_at, net * (1.0 - filled_at))
    }

    /// Takes the overflow off the fluid's level at the interval's end, and returns it as [`Self::overflow`] does.
    fn spill(
        &mut self,
        inflow: Inflow,
        [before, end]: [f64; 2],
        stationary: Option<&Stationary>,
        peak: f64,
    ) -> (f64, f64) {
        let (lost, spilled) = self.overflow(inflow, before, stationary, peak);
        // What spills leaves servers idle only if nothing waits to take its place, or the interval is short.
        let all_idle = -(self.station.servers as f64) * self.residual;
        let lowest = if inflow.room == 0.0 || self.length < 1.0 { all_idle } else { end.min(0.0) };
        self.level = (end - spilled).max(lowest).min(inflow.room);
        (lost, spilled)
    }

    /// The mean number of arrivals that are lost, and one draw of the work that spills. `peak` is exponential.
    fn overflow(&self, inflow: Inflow, before: f64, stationary: Option<&Stationary>, peak: f64) -> (f64, f64) {
        let Inflow { arrivals, grain, net, variance, room } = inflow;
        if room == f64::INFINITY {
            return (0.0, 0.0);
        }
        // The bridge from `from` to `to` passes b with chance exp(−2 (b − from)(b − to) / variance).
        let from = before.min(room);
        let to = from + net - from.min(0.0) * self.length.min(1.0);
        let highest = 0.5 * (from + to + ((to - from).powi(2) + 2.0 * variance * peak).sqrt());
        let top = room.max(to);
        let passing = fading(2.0 * (top - from) * (top - to) / variance);
        let overshoot = variance / (2.0 * (2.0 * top - from - to) + (8.0 / std::f64::consts::PI * variance).sqrt());
        let by_bridge = top - room + passing * overshoot;
        // A small buffer fills and empties many times within the interval.
        let random =
            |stationary: &Stationary| (-2.0 * room * room / variance).exp() * stationary.random_loss(room / grain);
        let by_chance = top - room + grain * arrivals * stationary.map_or(0.0, random);
        ((by_bridge.max(by_chance) / grain).min(arrivals), (highest - room).max(0.0))
    }
}

/// e to minus this power, without the cost of an underflow.
fn fading(exponent: f64) -> f64 {
    if exponent > NEGLIGIBLE { 0.0 } else { (-exponent).exp() }
}

/// A depth in the excursion's tail and an instant of the interval, with the relative share of arrivals that it stands for.
struct Point {
    exponent: f64,
    phase: f64,
    share: f64,
}

/// Half the points lie evenly in the chance of the excursion, and half evenly in its logarithm.
fn tail_points(count: usize, offset: f64, phase: f64) -> impl Iterator<Item = Point> {
    let half = count / 2;
    (0..2 * half).map(move |index| {
        let position = ((index / 2) as f64 + offset) / half as f64;
        let exponent = if index % 2 == 0 { -(1.0 - position).ln() } else { DEEPEST_TAIL * position };
        let density = (-exponent).exp();
        let share = density / (density + 1.0 / DEEPEST_TAIL);
        Point { exponent, phase: (phase + GOLDEN_SECTION * index as f64).fract(), share }
    })
}
