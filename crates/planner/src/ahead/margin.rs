//! How much more than the past's least need the next period may take.
//!
//! The rule and its test are in `docs/recommendation.md`.

use serde::Serialize;
use traffic_core::require;

use crate::error::Result;

/// At the usual confidence, the margin's logarithm is this, for what no past shows,
const BASE: f64 = 0.13;
/// plus these many times each sign. `cargo xtask backtest` sets all three anew without each source in turn.
const PER_EPISODE: f64 = 0.73;
const PER_BURSTINESS: f64 = 0.17;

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

    /// What it makes of a margin's logarithm at the usual confidence.
    pub fn over_usual(self) -> f64 {
        self.quantile() / Self::USUAL.quantile()
    }

    /// The quantile of Student's t with two degrees of freedom. Needs change with tails about as heavy as its.
    pub fn quantile(self) -> f64 {
        (2.0 * self.0 - 1.0) / (2.0 * self.0 * (1.0 - self.0)).sqrt()
    }
}

/// What in measured traffic says that the next period may need more. Each is a factor, and 1 is no sign.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Signs {
    /// What the neediest eighth of the time needs over the fifth neediest, up to 2. It is high if a few episodes set
    /// the need.
    pub episode: f64,
    /// What the second neediest eighth needs over the mean rate, up to 8. It is 1 from two days on: such traffic has
    /// shown its busiest time of day again.
    pub burstiness: f64,
}

impl Signs {
    /// A factor of at least 1.
    pub(crate) fn margin(self, confidence: Confidence) -> f64 {
        let at_usual = BASE + PER_EPISODE * self.episode.ln() + PER_BURSTINESS * self.burstiness.ln();
        (at_usual * confidence.quantile() / Confidence::USUAL.quantile()).exp()
    }
}
