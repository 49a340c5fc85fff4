//! One interval of counts: its work, and how long its arrivals wait.
//!
//! Amounts are in mean service times of work.

use super::erlang::Stationary;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;

/// A chance below e to minus this power is taken as 0.
pub(super) const NEGLIGIBLE: f64 = 45.0;
/// While the fluid rises, the excursion above it is averaged over this many instants.
const INSTANTS: u32 = 4;

/// e to minus this power, without the cost of an underflow.
pub(super) fn fading(exponent: f64) -> f64 {
    if exponent > NEGLIGIBLE { 0.0 } else { (-exponent).exp() }
}

/// One interval's work.
#[derive(Clone, Copy)]
pub(super) struct Inflow {
    pub arrivals: f64,
    /// The mean work of one of them.
    pub grain: f64,
    /// The work, less what the servers can do.
    pub net: f64,
    pub variance: f64,
    /// The most backlog.
    pub room: f64,
}

impl Inflow {
    /// With each service at its mean. `size` is the total, and `drain` what the servers take out per interval.
    #[inline]
    pub fn new(station: &Station, drain: f64, arrivals: f64, size: Option<f64>) -> Self {
        let mean_size = station.mean_size.unwrap_or(1.0);
        let own_size = size.filter(|_| arrivals > 0.0).map_or(mean_size, |size| size / arrivals);
        let grain = if station.service == Service::Size { own_size / mean_size } else { 1.0 };
        let places = match station.buffer {
            Buffer::Places(places) => places as f64,
            Buffer::Bytes(bytes) => (bytes as f64 / own_size.max(1.0)).floor(),
            _ => f64::INFINITY,
        };
        Self {
            arrivals,
            grain,
            net: grain * arrivals - drain,
            variance: (1.0 + station.service_scv) * arrivals * grain * grain,
            // Arrivals without work pass through whatever backlog there is.
            room: if grain > 0.0 { (places - station.servers as f64).max(0.0) * grain } else { f64::INFINITY },
        }
    }
}

/// How far the backlog rises above the fluid's, at a random instant of an interval.
#[derive(Clone, Copy)]
pub(super) struct Excursion {
    pub chance: f64,
    queue: Stationary,
    /// The work that one unit of that queue's backlog stands for.
    scale: f64,
    /// The count is known, so a height x is passed less often than in that queue, by exp(−curvature x²).
    curvature: f64,
}

impl Excursion {
    pub fn new(queue: Stationary, scale: f64, curvature: f64) -> Self {
        Self { chance: queue.waiting(), queue, scale, curvature }
    }

    /// The height that it passes with a chance of about e to minus this power, if it happens.
    pub fn height(&self, exponent: f64) -> f64 {
        let (decay, exponent) = (self.queue.decay / self.scale, exponent + self.queue.decay * self.queue.start);
        2.0 * exponent / (decay + (decay.powi(2) + 4.0 * self.curvature * exponent).sqrt())
    }

    /// The inverse of [`Self::height`].
    pub fn exponent(&self, height: f64) -> f64 {
        (self.queue.decay * (height / self.scale - self.queue.start) + self.curvature * height * height).max(0.0)
    }

    /// The chance that it passes this height, if it happens. Unlike [`Self::exponent`], it is right for low ones too.
    fn passing(&self, height: f64) -> f64 {
        if height == f64::INFINITY {
            return 0.0;
        }
        fading(self.queue.depth(height / self.scale) + self.curvature * height * height)
    }
}

/// The backlog that an interval's accepted arrivals find. A phase is the share of the interval that has gone by.
#[derive(Clone, Copy)]
pub(super) struct Backlog {
    /// The fluid follows the line from `start` with the slope `net`, between 0 and `room`.
    pub start: f64,
    pub net: f64,
    pub room: f64,
    /// While the buffer is full, only what drains is accepted: this share.
    pub when_full: f64,
    pub excursion: Excursion,
}

impl Backlog {
    pub fn fluid_at(&self, phase: f64) -> f64 {
        (self.start + self.net * phase).clamp(0.0, self.room)
    }

    /// The part of the fluid that an excursion comes on top of: what has built up within this interval.
    fn base_at(&self, phase: f64) -> f64 {
        self.fluid_at(phase).min(self.net.max(0.0) * phase)
    }

    /// With an excursion of this height.
    pub fn risen(&self, phase: f64, height: f64) -> f64 {
        self.fluid_at(phase).max(height + self.base_at(phase)).min(self.room)
    }

    /// Every arrival finds at least the first, and at most about e to minus `depth` of them find more than the second.
    pub fn range(&self, depth: f64) -> [f64; 2] {
        let height = self.excursion.height((depth + self.excursion.chance.ln()).max(0.0));
        [self.fluid_at(0.0).min(self.fluid_at(1.0)), self.risen(0.0, height).max(self.risen(1.0, height))]
    }

    /// For a backlog, the share of the accepted arrivals that find more.
    pub fn tail(&self) -> impl Fn(f64) -> f64 {
        // In a small buffer the excursion is cut off at the top, and does not pile up there.
        let beyond_room = if self.room > 0.0 { self.excursion.passing(self.room).min(1.0 - 1e-9) } else { 0.0 };
        let rising = move |height: f64| {
            self.excursion.chance * (self.excursion.passing(height) - beyond_room).max(0.0) / (1.0 - beyond_room)
        };
        let phase_at = |backlog: f64| ((backlog - self.start) / self.net).clamp(0.0, 1.0);
        move |backlog| {
            if backlog >= self.room {
                0.0
            } else if backlog < self.fluid_at(0.0).min(self.fluid_at(1.0)) {
                1.0
            } else if self.net <= 0.0 {
                let above = if self.start > backlog { phase_at(backlog) } else { 0.0 };
                above + (1.0 - above) * rising(backlog)
            } else {
                let full = if self.room.is_finite() { phase_at(self.room) } else { 1.0 };
                let (below, accepted) = (phase_at(backlog), full + self.when_full * (1.0 - full));
                let phases = (0..INSTANTS).map(|instant| below * (f64::from(instant) + 0.5) / f64::from(INSTANTS));
                let risen = phases.map(|phase| rising(backlog - self.base_at(phase))).sum::<f64>();
                1.0 - below / accepted * (1.0 - risen / f64::from(INSTANTS))
            }
        }
    }
}

/// What became of one interval's arrivals.
pub(super) struct Passed {
    pub arrivals: f64,
    pub lost: f64,
    /// The mean work of one of them.
    pub grain: f64,
    /// `None` if nobody waits, or the waits are not wanted.
    pub backlog: Option<Backlog>,
}
