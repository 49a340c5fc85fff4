//! Nested regimes: a slot's state is its class at a coarse time scale, then its class within that at a finer one,
//! and so on. It carries the multi-scale paper's idea further by letting each scale depend on the coarser ones.

mod build;
mod palette;
mod periodic;
mod search;
mod shape;
mod slots;

pub(crate) use palette::Palette;
use slots::Material;
use traffic_core::{CountSeries, Error, Model, Result, Seed, Trace, require};

/// The most states that a regimes model may be given.
pub const MAX_REGIMES: usize = 256;

/// How carefully a candidate is to be scored.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// The length of the sample, in arrivals; for a fit to dense counts, in intervals.
    pub steps: u64,
    /// The seed. Candidates that are compared share one.
    pub seed: Seed,
    /// The share of the search that is done, from 0 to 1.
    pub progress: f64,
}

/// The search for nested regimes that score well.
///
/// The caller supplies the score, lower being better, usually the queue error of `queuesim`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Regimes {
    states: usize,
    continuous: bool,
    thoroughness: f64,
    seed: Seed,
}

impl Default for Regimes {
    fn default() -> Self {
        Self::new()
    }
}

impl Regimes {
    /// At most 64 states.
    pub fn new() -> Self {
        Self { states: 64, continuous: false, thoroughness: 1.0, seed: Seed::default() }
    }

    /// Sets the most states.
    #[must_use]
    pub fn states(self, states: usize) -> Self {
        Self { states, ..self }
    }

    /// Reads every candidate as an MMPP, with generator (P − I) / slot.
    #[must_use]
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// Scales the work of the search; 1 by default.
    #[must_use]
    pub fn thoroughness(self, thoroughness: f64) -> Self {
        Self { thoroughness, ..self }
    }

    /// Sets the seed of the search.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// The finalists for a trace, best first: the best two, then ever smaller ones. There is at least one.
    pub fn search(&self, trace: &Trace, score: impl Fn(&Model, Effort) -> f64 + Sync) -> Result<Vec<Model>> {
        self.check()?;
        require!(
            trace.rate() > 0.0 && trace.arrivals() >= 100,
            "regimes need at least 100 arrivals that span some time"
        );
        search::run(self, &Material::of_trace(trace)?, &score)
    }

    /// The finalists for counts, best first. Slots are whole multiples of the counts' interval.
    pub fn search_counts(
        &self,
        series: &CountSeries,
        score: impl Fn(&Model, Effort) -> f64 + Sync,
    ) -> Result<Vec<Model>> {
        self.check()?;
        require!(
            series.arrivals() > 0 && series.counts().len() >= 16,
            "regimes need at least 16 intervals and one arrival"
        );
        search::run(self, &Material::of_counts(series)?, &score)
    }

    fn check(&self) -> Result<()> {
        if self.states > MAX_REGIMES {
            return Err(Error::TooLarge(format!(
                "{} states are above the limit of {MAX_REGIMES} for regimes",
                self.states
            )));
        }
        require!(self.states > 0, "a model needs at least one state");
        require!(
            self.thoroughness > 0.0 && self.thoroughness <= 100.0,
            "the thoroughness must be above 0 and at most 100"
        );
        Ok(())
    }
}
