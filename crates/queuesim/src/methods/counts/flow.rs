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
use super::interval::{Backlog, Excursion, Inflow, NEGLIGIBLE, Passed, fading};
use super::memory::Memory;
use crate::describe::station::Station;
use crate::measure::tally::Tally;

/// The waits of an interval are tallied at a number of points within these.
const POINTS_PER_INTERVAL: [usize; 2] = [4, 4096];
/// They cover the random wait down to a chance of e to minus this power: about one in a million.
const DEEPEST_TAIL: f64 = 14.0;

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
    /// Where the points of the last interval start: in the excursion's tail, and in time.
    jitter: [f64; 2],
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
            jitter: [0.0; 2],
        }
    }

    /// The backlog that the next interval starts with, or less than 0.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// Makes every server idle. That is all that it remembers, if intervals are far longer than a service.
    pub fn empty(&mut self) {
        self.level = -(self.station.servers as f64) * self.residual;
    }

    /// The work that it holds stays. There must be at least one server.
    pub fn resize(&mut self, size: usize) {
        let before = self.station.servers as f64;
        self.station = self.station.at_size(size);
        let servers = self.station.servers as f64;
        self.drain *= servers / before;
        self.level -= (servers - before) * self.residual;
    }

    pub fn reseed(&mut self, seed: Seed) {
        self.generator = seed.generator();
    }

    /// Passes one interval into a tally, where its arrivals count for `weight` each. `size` is their total.
    pub fn tally(&mut self, count: u64, size: Option<f64>, weight: f64, tally: &mut Tally) {
        traffic_core::interrupt::checkpoint();
        let Passed { arrivals, lost, grain, backlog } = self.pass(count, size);
        tally.offer(count, size.unwrap_or(0.0), weight);
        if lost > 0.0 {
            tally.lose(size.unwrap_or(0.0) / arrivals, weight * lost);
        }
        let (accepted, service) = (weight * (arrivals - lost), grain * self.station.service_time);
        let Some(backlog) = backlog else { return tally.accept(0.0, service, accepted) };

        let per_backlog = self.station.service_time / self.station.servers as f64;
        let admitted = |point: Point| {
            let is_full = backlog.fluid_at(point.phase) >= backlog.room;
            if is_full { Point { share: point.share * backlog.when_full, ..point } } else { point }
        };
        let points: Vec<Point> = tail_points(self.points, self.jitter).map(admitted).collect();
        let total: f64 = points.iter().map(|point| point.share).sum();
        let (height, chance) = (height_within_room(&backlog), backlog.excursion.chance);
        for Point { exponent, phase, share } in points {
            let weight = accepted * share / total;
            tally.accept(backlog.risen(phase, height(exponent)) * per_backlog, service, weight * chance);
            tally.accept(backlog.fluid_at(phase) * per_backlog, service, weight * (1.0 - chance));
        }
    }

    /// Passes one interval. `size` is the total of its arrivals.
    pub fn pass(&mut self, count: u64, size: Option<f64>) -> Passed {
        let inflow = self.inflow(count, size);
        // Always drawn, so that queues compared under one seed see the same chances.
        let [chance, offset, phase]: [f64; 3] = self.generator.random();
        let [rise, peak]: [f64; 2] = [self.generator.sample(Exp1), self.generator.sample(Exp1)];
        self.jitter = [offset, phase];
        let (servers, before) = (self.station.servers as f64, self.level);
        let sustained = servers * (1.0 + inflow.net / self.drain);
        self.offered = sustained + (self.offered - sustained) * fading(self.length);
        let (start, end) = self.fluid(inflow.net);
        self.level = end.min(inflow.room);
        let passed = Passed { arrivals: inflow.arrivals, lost: 0.0, grain: inflow.grain, backlog: None };
        if inflow.variance == 0.0 {
            return passed;
        }

        // In a buffer far above the interval's own fluctuations, the loss is that of the fluid and the bridge alone.
        let is_roomy = inflow.room.is_finite() && inflow.room.powi(2) > NEGLIGIBLE * inflow.variance;
        if is_roomy && !self.station.wants_waits {
            return Passed { lost: self.spill(inflow, [before, end], None, peak).0, ..passed };
        }

        // Hayward's rule: less variance is as much more spare capacity, in deviations.
        let load = (self.offered.max(0.0) / servers).powf(self.peakedness.sqrt().recip()).min(1e6);
        let stationary = Stationary::new(load, self.station.servers, self.station.service_scv);
        let curvature = 2.0 / inflow.variance / self.peakedness.powi(2);
        let excursion = Excursion::new(stationary, inflow.grain * self.peakedness, curvature);
        let (lost, spilled) = self.spill(inflow, [before, end], (!is_roomy).then_some(&stationary), peak);
        let when_full = self.drain / (self.drain + inflow.net.max(0.0));
        let backlog = Backlog { start, net: inflow.net, room: inflow.room, when_full, excursion };
        if chance < excursion.chance && !is_roomy {
            self.level = self.level.max(backlog.risen(1.0, height_within_room(&backlog)(rise)) - spilled);
        }
        let has_waits =
            backlog.fluid_at(0.0) > 0.0 || backlog.fluid_at(1.0) > 0.0 || excursion.chance >= fading(NEGLIGIBLE);
        Passed { lost, backlog: (self.station.wants_waits && has_waits).then_some(backlog), ..passed }
    }

    fn inflow(&mut self, count: u64, size: Option<f64>) -> Inflow {
        let (arrivals, scv) = (count as f64, self.station.service_scv);
        let usual = Inflow::new(&self.station, self.drain, arrivals, size);
        let services = match Gamma::new(arrivals / scv, scv) {
            Ok(law) if scv > 0.0 => self.generator.sample(law),
            _ => arrivals,
        };
        let remembered = self.memory.equivalent(usual.grain * arrivals);
        Inflow { net: remembered + usual.grain * (services - arrivals) - self.drain, ..usual }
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

/// The excursion's height for an exponent. In a small buffer it is cut off at the top, and does not pile up there.
fn height_within_room(backlog: &Backlog) -> impl Fn(f64) -> f64 {
    let Backlog { excursion, room, .. } = *backlog;
    let beyond_room = if room > 0.0 { (-excursion.exponent(room)).exp() } else { 0.0 };
    move |exponent| match beyond_room {
        0.0 => excursion.height(exponent),
        beyond => excursion.height(-(beyond + (1.0 - beyond) * (-exponent).exp()).ln()),
    }
}

/// A depth in the excursion's tail and an instant of the interval, with the relative share of arrivals that it stands for.
struct Point {
    exponent: f64,
    phase: f64,
    share: f64,
}

/// Half the points lie evenly in the chance of the excursion, and half evenly in its logarithm.
fn tail_points(count: usize, [offset, phase]: [f64; 2]) -> impl Iterator<Item = Point> {
    let half = count / 2;
    (0..2 * half).map(move |index| {
        let position = ((index / 2) as f64 + offset) / half as f64;
        let exponent = if index % 2 == 0 { -(1.0 - position).ln() } else { DEEPEST_TAIL * position };
        let density = (-exponent).exp();
        let share = density / (density + 1.0 / DEEPEST_TAIL);
        Point { exponent, phase: (phase + GOLDEN_SECTION * index as f64).fract(), share }
    })
}
