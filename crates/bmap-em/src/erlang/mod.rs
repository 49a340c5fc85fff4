//! EM for gaps that are Erlang in each of a few branches. It needs no matrix exponential.

mod gaps;
mod model;
mod starts;
mod step;

use gaps::Gaps;
pub use model::Erlangs;
use rand::seq::SliceRandom;
use rayon::prelude::*;
use step::Stepper;
use traffic_core::numerics::ascent::{Ascent, Budget, ascend};
use traffic_core::{Error, Fitted, Result, Seed, Trace, message, require};

use crate::MAX_STATES;
use crate::em::LEAST_GAIN;
use crate::observations::{Marks, Observations};
use crate::starts::Outline;

/// The first round of the race is on so many gaps. Each later one has a third of the field, and twice the gaps.
const FIRST_EXCERPT: usize = 20_000;
const ROUND_ITERATIONS: usize = 40;
/// There are at least so many starts, and this many for each division of the phases.
const FEWEST_STARTS: usize = 8;
const STARTS_EACH: usize = 3;
/// The winner's phases are moved up to so many times, on so many gaps, while the log-likelihood gains more than noise.
const MOST_MOVES: usize = 12;
const REARRANGING_EXCERPT: usize = 50_000;
const LEAST_MOVE_GAIN: f64 = 2.0;

/// The settings of a fit of a hyper-Erlang law, or of an Erlang hidden Markov model.
///
/// ```
/// use bmap_em::{ErlangEm, Erlangs};
/// use traffic_core::{Process, Seed};
///
/// let truth = Erlangs::new(vec![3, 1], vec![300.0, 2.0], vec![0.8, 0.2])?;
/// let trace = truth.to_map()?.sample(20_000, Seed::new(1))?;
/// let fit = ErlangEm::hyper_erlang(4).fit(&trace)?;
/// assert_eq!(Erlangs::of(fit.model()).map(|law| law.orders().len()), Some(2));
/// # Ok::<(), traffic_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ErlangEm {
    phases: usize,
    is_chain: bool,
    orders: Option<Vec<usize>>,
    start: Option<Erlangs>,
    budget: Budget,
    seed: Seed,
}

impl ErlangEm {
    /// Independent gaps, with this many phases in all. How they are divided among branches is searched for.
    pub fn hyper_erlang(phases: usize) -> Self {
        let budget = Budget { iterations: 500, tolerance: LEAST_GAIN, accelerate: true };
        Self { phases, is_chain: false, orders: None, start: None, budget, seed: Seed::default() }
    }

    /// Likewise, where the branches of successive gaps are a Markov chain.
    pub fn hidden_markov(phases: usize) -> Self {
        Self { is_chain: true, ..Self::hyper_erlang(phases) }
    }

    /// Goes on from this model alone.
    pub fn from_start(start: Erlangs) -> Self {
        let (phases, is_chain) = (start.orders.iter().sum(), start.transitions.is_some());
        Self { is_chain, start: Some(start), ..Self::hyper_erlang(phases) }
    }

    /// Sets the number of phases in each branch. They must add up to the phases of the fit.
    #[must_use]
    pub fn orders(self, orders: &[usize]) -> Self {
        Self { orders: Some(orders.to_vec()), ..self }
    }

    /// Sets the most iterations over the whole trace; 500 by default.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { budget: Budget { iterations, ..self.budget }, ..self }
    }

    /// Sets the gain per iteration, relative to the log-likelihood, below which to stop; 1e-7 by default.
    ///
    /// With 0, exactly the given number of plain iterations run, from one start. Unless the orders are set, that has
    /// one phase in each branch.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { budget: Budget { tolerance, ..self.budget }, ..self }
    }

    /// Sets the seed of the starts.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Fits the trace. The log-likelihood is that of its gaps, given the first arrival.
    pub fn fit(&self, trace: &Trace) -> Result<Fitted> {
        self.check(trace)?;
        let observations = Observations::new(trace, Marks::None)?;
        let impossible = || {
            let reason = "these branches give the trace no likelihood, as when stamps tie and none has one phase";
            Error::Unsuitable(format!("{reason}; choose other orders, or spread the ties"))
        };
        let start = self.start.clone().or_else(|| self.race(trace, &observations)).ok_or_else(impossible)?;
        let gaps = Gaps::of(trace, &observations.excerpt(usize::MAX), start.orders.len());
        let (model, ascent) = climb(&gaps, &start, self.budget, trace.rate()).ok_or_else(impossible)?;
        let warnings = gaps.tie_resolution().map(|_| {
            message!("rates_limited", "the trace has tied stamps, which would drive a rate to infinity, so the rates are limited; a bmap with \
             batches suits it better")
        });
        Ok(Fitted::new(model.to_model()?.or_sizes(trace.size_summary())?, Vec::from_iter(warnings), Some(ascent)))
    }

    fn check(&self, trace: &Trace) -> Result<()> {
        self.budget.check()?;
        if self.phases > MAX_STATES {
            return Err(Error::TooLarge(format!("{} phases are above the limit of {MAX_STATES} for EM", self.phases)));
        }
        require!(self.phases > 0, "a fit needs at least one phase");
        if let Some(orders) = &self.orders {
            let is_sound = orders.iter().all(|order| (1..=self.phases).contains(order));
            require!(
                is_sound && orders.iter().sum::<usize>() == self.phases,
                "the orders must be above 0, and add up to the {} phases",
                self.phases
            );
        }
        require!(trace.rate() > 0.0, "the trace spans no time; a fit needs at least two different time stamps");
        Ok(())
    }

    /// High orders may suit the short gaps, the long ones or any between.
    fn starts(&self, observations: &Observations) -> Vec<Erlangs> {
        let divisions = self.orders.clone().map_or_else(|| starts::divisions(self.phases), |orders| vec![orders]);
        let outline = Outline::of(observations);
        let start = |number: usize| {
            let (mut orders, seed) = (divisions[number % divisions.len()].clone(), self.seed.derive(number as u64));
            match number / divisions.len() {
                0 => {}
                1 => orders.reverse(),
                _ => orders.shuffle(&mut seed.derive(0).generator()),
            }
            starts::start(orders, &outline.gaps, self.is_chain, seed)
        };
        let count = if self.budget.tolerance == 0.0 { 1 } else { FEWEST_STARTS.max(STARTS_EACH * divisions.len()) };
        (0..count).map(start).collect()
    }

    fn race(&self, trace: &Trace, observations: &Observations) -> Option<Erlangs> {
        let (mut field, mut length) = (self.starts(observations), FIRST_EXCERPT);
        // A tie anywhere in the trace rules out a model without an exponential branch.
        if field.len() > 1 && trace.gaps().any(|gap| gap == 0.0) {
            field.retain(|start| start.orders.contains(&1));
        }
        let is_open = field.len() > 1 && self.orders.is_none();
        while field.len() > 1 {
            let gaps = Gaps::of(trace, &observations.excerpt(length), self.phases);
            field = ranked(&gaps, &field, trace.rate())
                .into_iter()
                .take(field.len().div_ceil(3))
                .map(|end| end.0)
                .collect();
            length *= 2;
        }
        let winner = field.pop()?;
        if is_open { self.rearranged(trace, observations, winner) } else { Some(winner) }
    }

    /// EM cannot move a phase, so each such move is tried for as long as one gains.
    fn rearranged(&self, trace: &Trace, observations: &Observations, model: Erlangs) -> Option<Erlangs> {
        let gaps = Gaps::of(trace, &observations.excerpt(REARRANGING_EXCERPT), self.phases);
        let has_ties = trace.gaps().any(|gap| gap == 0.0);
        let mut best = ranked(&gaps, &[model], trace.rate()).pop()?;
        for _ in 0..MOST_MOVES {
            let mut field = starts::neighbours(&best.0);
            field.retain(|start| !has_ties || start.orders.contains(&1));
            match ranked(&gaps, &field, trace.rate()).into_iter().next() {
                Some(next) if next.1 > best.1 + LEAST_MOVE_GAIN => best = next,
                _ => break,
            }
        }
        Some(best.0)
    }
}

/// Where a round takes each start, with its log-likelihood. The best comes first.
fn ranked(gaps: &Gaps, field: &[Erlangs], mean_rate: f64) -> Vec<(Erlangs, f64)> {
    let budget = Budget { iterations: ROUND_ITERATIONS, tolerance: LEAST_GAIN, accelerate: true };
    let end = |start| climb(gaps, start, budget, mean_rate).map(|(model, ascent)| (model, ascent.log_likelihood));
    let mut ends: Vec<_> = field.par_iter().filter_map(end).collect();
    ends.sort_by(|a, b| b.1.total_cmp(&a.1));
    ends
}

fn climb(gaps: &Gaps, start: &Erlangs, budget: Budget, mean_rate: f64) -> Option<(Erlangs, Ascent)> {
    let mut stepper = Stepper::new(gaps, start);
    let ascent = ascend(start.flattened(mean_rate), budget, |values| {
        let (log_likelihood, next) = stepper.step(&start.unflattened(values, mean_rate))?;
        Some((log_likelihood, next.flattened(mean_rate)))
    })?;
    Some((stepper.limited(start.unflattened(&ascent.parameters, mean_rate)), ascent))
}
