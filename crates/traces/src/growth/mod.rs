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

use traffic_core::{Result, Seed, Trace, require};

use crate::{Strand, Traffic};

/// Each whole multiple is worked out by itself, and no traffic says anything of a million times its users.
const MOST_GROWTH: f64 = 1e6;

impl Traffic {
    /// The traffic of `factor` times as many independent users, over the same time and at the same times of day.
    ///
    /// Slow swings and peaks that the clock sets grow with the factor, and a user's own bursts become more frequent.
    /// Counts are multiplied in each interval. Under one seed, a larger factor keeps every arrival that a smaller one has.
    pub fn grown(&self, factor: f64, seed: Seed) -> Result<Self> {
        self.grown_in(None, factor, seed)
    }

    /// Likewise for one of its classes, or for each of them.
    #[doc(hidden)]
    pub fn grown_in(&self, class: Option<usize>, factor: f64, seed: Seed) -> Result<Self> {
        let factor = Factor::new(factor)?;
        Ok(match self {
            Self::Arrivals(trace) if trace.classes().is_some() => Self::Arrivals(by_class(trace, class, factor, seed)?),
            Self::Arrivals(trace) => Self::Arrivals(trace::grown(trace, factor, seed)?),
            Self::Counts(series) => Self::Counts(counts::grown(series, factor, seed)?),
        })
    }
}

/// Each class has bursts of its own length, so it is grown by itself.
fn by_class(whole: &Trace, only: Option<usize>, factor: Factor, seed: Seed) -> Result<Trace> {
    let (names, mut strands) = (whole.class_names().to_vec(), Vec::new());
    for class in 0..names.len() {
        strands.push(match Strand::of_class(whole, class) {
            own if only.is_some_and(|only| only != class) => own,
            Some(own) if factor.value() * own.trace.arrivals() as f64 >= 2.0 => {
                let trace = trace::grown(&own.trace, factor, seed.derive(class as u64))?;
                Some(Strand { lead: trace.start_nanos() - whole.start_nanos(), trace, period: None })
            }
            own => own.filter(|_| factor.whole > 0),
        });
    }
    Strand::merged(&strands, names, whole.start_nanos(), i64::MAX)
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
