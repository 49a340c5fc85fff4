//! More or fewer independent users, at the same times of day.
//!
//! Each whole multiple of the users is a copy of the traffic that comes a little later (`spread`). The shift keeps
//! the time of day, and separates the bursts. Peaks that all users share stay where they are (`peaks`). What is left
//! over is a part of one more copy (`users`). Counts per interval are scaled where they stand.

mod counts;
mod peaks;
pub(crate) mod spread;
mod trace;
pub(crate) mod users;

use traffic_core::{Result, Seed, require};

use crate::Traffic;

/// Each whole multiple is worked out by itself, and no traffic says anything of a million times its users.
const MOST_GROWTH: f64 = 1e6;

impl Traffic {
    /// The traffic of `factor` times as many independent users, over the same time and at the same times of day.
    ///
    /// Slow swings and peaks that the clock sets grow with the factor, and a user's own bursts become more frequent.
    /// Counts are multiplied in each interval. Under one seed, a larger factor keeps every arrival that a smaller one has.
    pub fn grown(&self, factor: f64, seed: Seed) -> Result<Self> {
        let factor = Factor::new(factor)?;
        Ok(match self {
            Self::Arrivals(trace) => Self::Arrivals(trace::grown(trace, factor, seed)?),
            Self::Counts(series) => Self::Counts(counts::grown(series, factor, seed)?),
        })
    }
}

/// So many whole copies, and a share of one more.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Factor {
    pub whole: usize,
    pub part: f64,
}

impl Factor {
    pub fn new(factor: f64) -> Result<Self> {
        require!(
            factor > 0.0 && factor <= MOST_GROWTH,
            "the growth must be above 0 and at most {MOST_GROWTH}, not {factor}"
        );
        Ok(Self { whole: factor as usize, part: factor.fract() })
    }

    pub fn value(self) -> f64 {
        self.whole as f64 + self.part
    }

    /// The whole ones and the partial one.
    pub fn copies(self) -> usize {
        self.whole + usize::from(self.part > 0.0)
    }
}
