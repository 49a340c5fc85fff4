//! Nested regimes: the state of a slot, or of an arrival, is its class at a coarse time scale, then its class within
//! that at a finer one, and so on. It carries the multi-scale paper's idea further by letting each scale depend on the
//! coarser ones.

mod build;
mod evolution;
mod palette;
mod per_arrival;
mod periodic;
mod search;
mod shape;
mod slots;
mod variance;

use evolution::Budget;
pub(crate) use palette::Palette;
pub use per_arrival::ArrivalShape;
use search::Slots;
use slots::Material;
use traffic_core::{CountSeries, Error, Model, Result, Seed, Trace, require};

/// The most states that a regimes model may be given.
pub const MAX_REGIMES: usize = 256;

/// Unless the caller says otherwise, a look is this many times as long as the traffic, within these many steps,
const LOOK_LENGTHS: f64 = 6.0;
const LOOK_STEPS: [f64; 2] = [2e4, 1e6];
/// and a search takes this many at a thoroughness of 1.
const LOOKS: f64 = 300.0;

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
    budget: Option<Budget>,
    good_enough: f64,
    from_bursts: bool,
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
        Self {
            states: 64,
            continuous: false,
            thoroughness: 1.0,
            budget: None,
            good_enough: f64::NEG_INFINITY,
            from_bursts: false,
            seed: Seed::default(),
        }
    }

    /// Sets the most states.
    #[must_use]
    pub fn states(self, states: usize) -> Self {
        Self { states, ..self }
    }

    /// Reads every slotted candidate as an MMPP, with generator (P − I) / slot. Those that step per arrival get
    /// exponential gaps, which makes them MAPs.
    #[must_use]
    pub fn continuous(self, continuous: bool) -> Self {
        Self { continuous, ..self }
    }

    /// Scales the work of the search; 1 by default.
    #[must_use]
    pub fn thoroughness(self, thoroughness: f64) -> Self {
        Self { thoroughness, ..self }
    }

    /// Sets the steps in the sample that every candidate gets, and in all samples. By default they follow the
    /// length of the traffic.
    #[must_use]
    pub fn budget(self, each: u64, all: u64) -> Self {
        let look = each.max(1) as f64;
        Self { budget: Some(Budget { look, looks: all as f64 / look }), ..self }
    }

    /// Ends the search once a score is this low.
    #[must_use]
    pub fn good_enough(self, score: f64) -> Self {
        Self { good_enough: score, ..self }
    }

    /// Starts the search per arrival from shapes that count each burst down. They suit bursts of about equal lengths,
    /// such as a video's frames, and chance seldom finds them.
    #[must_use]
    pub fn starting_from_bursts(self) -> Self {
        Self { from_bursts: true, ..self }
    }

    /// Sets the seed of the search.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// The slotted finalists for a trace, best first: the best two, then ever smaller ones. There is at least one.
    pub fn search(&self, trace: &Trace, score: impl Fn(&Model, Effort) -> f64 + Sync) -> Result<Vec<Model>> {
        self.check()?;
        require!(
            trace.rate() > 0.0 && trace.arrivals() >= 100,
            "regimes need at least 100 arrivals that span some time"
        );
        self.search_slots(Material::of_trace(trace)?, &score)
    }

    /// Like [`Self::search`], for regimes that step per arrival. Each comes with its shape, to fit to other traffic.
    ///
    /// It keeps about a hundred bytes per arrival, so search on an excerpt of a very long trace.
    pub fn search_per_arrival(
        &self,
        trace: &Trace,
        score: impl Fn(&Model, Effort) -> f64 + Sync,
    ) -> Result<Vec<(ArrivalShape, Model)>> {
        self.check()?;
        let mut material = per_arrival::Material::new(trace, self.continuous)?;
        material.from_bursts = self.from_bursts;
        evolution::run(self, &material, self.budget_for(trace.arrivals() as f64), &score)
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
        self.search_slots(Material::of_counts(series)?, &score)
    }

    fn search_slots(&self, material: Material, score: evolution::Score) -> Result<Vec<Model>> {
        let budget = self.budget_for(material.length);
        let finalists = evolution::run(self, &Slots { material, continuous: self.continuous }, budget, score)?;
        Ok(finalists.into_iter().map(|(_, model)| model).collect())
    }

    fn budget_for(&self, length: f64) -> Budget {
        let usual = Budget { look: (LOOK_LENGTHS * length).clamp(LOOK_STEPS[0], LOOK_STEPS[1]), looks: LOOKS };
        let Budget { look, looks } = self.budget.unwrap_or(usual);
        Budget { look, looks: looks * self.thoroughness }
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
