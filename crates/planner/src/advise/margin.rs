//! How much more than the past's least need the next period may take.
//!
//! The rule and its test are in `docs/recommendation.md`.

use queuesim::{Demand, Queue, Resource, Target};
use traffic_core::numerics::variance;
use traffic_core::require;

use crate::error::Result;

/// The traffic is cut into this many equally long parts, and each is sized by itself.
pub(crate) const PARTS: usize = 8;
/// A part counts as within this factor of the whole. How far a night falls says nothing of how far a day can rise.
const PART_LIMIT: f64 = 2.0;
/// At the usual confidence, the margin's logarithm is this, for what no past shows,
const BASE: f64 = 0.12;
/// and this many times the deviation of the parts. `cargo xtask backtest` sets both anew without each trace in turn.
const PER_DEVIATION: f64 = 1.1;
/// If one or two parts need this many times as much as any other, the need is that of a single event.
const ERRATIC: f64 = 10.0;

/// The chance that a recommendation holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Confidence(f64);

impl Confidence {
    pub const USUAL: Self = Self(0.9);
    /// The backtest has too few misses to confirm a higher one.
    pub const HIGHEST_TESTED: f64 = 0.95;

    pub fn new(chance: f64) -> Result<Self> {
        require!((0.5..1.0).contains(&chance), "the confidence must be from 0.5 to below 1, not {chance}");
        Ok(Self(chance))
    }

    pub fn chance(self) -> f64 {
        self.0
    }

    /// The quantile of Student's t with two degrees of freedom. Needs change with tails about as heavy as its.
    fn quantile(self) -> f64 {
        (2.0 * self.0 - 1.0) / (2.0 * self.0 * (1.0 - self.0)).sqrt()
    }
}

/// What each part of the traffic needs, over a capacity that is just enough for the whole.
#[derive(Debug, Clone)]
pub(crate) struct Variation {
    pub needs: Vec<f64>,
}

impl Variation {
    pub fn of(queue: &Queue, demand: Demand, target: Target, resource: Resource) -> Result<Self> {
        Ok(Self { needs: queue.needs_of_parts(demand, target, resource, PARTS)? })
    }

    /// The standard deviation of the needs' logarithms.
    pub fn deviation(&self) -> f64 {
        let logs: Vec<f64> = self.needs.iter().map(|need| need.clamp(PART_LIMIT.recip(), PART_LIMIT).ln()).collect();
        (variance(&logs) * PARTS as f64 / (PARTS - 1) as f64).sqrt()
    }

    /// A factor of at least 1.
    pub fn margin(&self, confidence: Confidence) -> f64 {
        let at_usual = BASE + PER_DEVIATION * self.deviation();
        (at_usual * confidence.quantile() / Confidence::USUAL.quantile()).exp()
    }

    /// If the need is that of a single event: the neediest part over the third, which may be infinite.
    pub fn erratic(&self) -> Option<f64> {
        let mut needs = self.needs.clone();
        needs.sort_by(|a, b| b.total_cmp(a));
        Some(needs[0] / needs[2]).filter(|&ratio| ratio > ERRATIC)
    }
}
