//! The allowance for bursts that counts hide within their intervals.
//!
//! The rule and its test are in `docs/bursts.md`.

use queuesim::inner::{Design, Objective};
use queuesim::{Buffer, Outcome, Service};
use traces::Traffic;

use crate::ahead::trend::DAY;
use crate::measure::measured::Measured;
use crate::measure::unevenness::Unevenness;
use crate::unknown::Unknown;

/// Each halving of an interval splits it this share as unevenly as the one before. Undamped, it overbuys wildly.
const DAMPING: f64 = 0.8;
/// Counts that split this evenly are smooth: neighbours differ from a smooth curve by about 6%.
const SMOOTH: f64 = 0.002;
/// Smooth counts speak for a link only if an interval is at most this many times as long as it takes to fill.
const MOST_FILLINGS: f64 = 10_000.0;
/// Bytes that vary less than this beside Poisson packets of the largest size are steadier than any random traffic.
/// They come by a clock, perhaps in bursts.
const PACED: f64 = 0.02;
/// A larger allowance would be a guess.
const MOST_ALLOWANCE: f64 = 2.0;

/// The two constants that `cargo xtask backtest` sets anew without each source in turn.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BurstRule {
    /// The allowance is this many standard deviations of the rate at the time scale that the system feels.
    pub deviations: f64,
    /// A link is safe from clumps whose mean size is up to this share of its room. The largest are far larger.
    pub safe_clump: f64,
}

impl BurstRule {
    pub const RELEASED: Self = Self { deviations: 1.0, safe_clump: 0.06 };
}

/// How far a system is open to what a series does not show.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exposure {
    /// Seconds: of an interval, and those in which a burst makes the system miss its target.
    pub(crate) interval: f64,
    pub(crate) filling: f64,
    /// The arrivals that it can take at once.
    room: f64,
    /// The arrivals in a clump, if clumps are what makes the counts uneven.
    clump: f64,
    unevenness: Unevenness,
    unknown: Unknown,
    pub(crate) is_pool: bool,
    is_bytes: bool,
}

impl Exposure {
    /// `None` unless the traffic is counts alone. The outcome is that of the design.
    pub(crate) fn of(
        measured: &Measured,
        outcome: &Outcome,
        design: &Design,
        objective: &Objective,
        unknown: Unknown,
    ) -> Option<Self> {
        let Traffic::Counts(series) = measured.ungrown() else { return None };
        if measured.filling.is_some() {
            return None;
        }
        // Replicas take a burst together.
        let (servers, service, lines) = (design.workers(), design.service(), design.replicas.live() as f64);
        let (day, each) = (DAY / measured.scale, outcome.service_time / servers as f64);
        let (objective, size) = (objective.strictest(), series.mean_size().unwrap_or(1.0));
        let places = match outcome.buffer {
            Buffer::Places(places) if objective.loss.is_some() => places as f64,
            Buffer::Bytes(bytes) if objective.loss.is_some() => bytes as f64 / size,
            _ => f64::INFINITY,
        };
        let delays = objective.limits.iter().map(|limit| limit.seconds).chain(design.clients.timeout);
        // Callers leave in proportion to their wait.
        let delays = delays.chain(design.clients.patience.zip(objective.loss).map(|(patience, loss)| patience * loss));
        let room = delays.map(|seconds| servers as f64 + seconds / each).fold(lines * places, f64::min)
            + design.port.burst.map_or(0.0, |bytes| bytes as f64 / size);
        Some(Self {
            interval: series.slot(),
            filling: room * each,
            room,
            // Unequal sizes make bytes uneven without any clump.
            clump: Unevenness::of(series, !series.is_counted(), day).clump,
            unevenness: Unevenness::of(series, service == Service::Size, day),
            unknown,
            is_pool: servers > 1 || unknown.is_pool(),
            is_bytes: !series.is_counted(),
        })
    }

    /// How many times the system could fill within an interval.
    pub fn fillings(&self) -> f64 {
        self.interval / self.filling
    }

    /// The factor on the capacity; `None` if none is honest.
    pub fn allowance(&self, rule: BurstRule) -> Option<f64> {
        let fillings = self.fillings();
        if fillings <= 1.0 {
            return Some(1.0);
        }
        let Unevenness { dispersion, split, .. } = self.unevenness;
        let takes_clumps = self.clump <= rule.safe_clump * self.room;
        // The buffer that a clump needs does not shrink with the speed, so no factor on that stands for it.
        if self.unknown.is_room() {
            return takes_clumps.then_some(1.0);
        }
        let is_smooth = !self.is_bytes && split <= SMOOTH && fillings <= MOST_FILLINGS;
        let is_paced = self.is_bytes && dispersion < PACED && fillings > MOST_FILLINGS;
        if !self.is_pool && (is_paced || !takes_clumps && !is_smooth) {
            return None;
        }
        let halvings = (1.0 - DAMPING.powf(fillings.log2())) / (1.0 - DAMPING);
        let allowance = (rule.deviations * ((split - SMOOTH).max(0.0) * halvings).sqrt()).exp();
        (allowance <= MOST_ALLOWANCE).then_some(allowance)
    }
}
