//! The least capacity, buffer or pool that meets an objective, and the most sources that it admits.

use traffic_core::{Process, message, require};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Pace};
use crate::describe::objective::{Objective, Requirement};
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::outcome::{Method, Outcome};
use crate::search::bisect::Search;
use crate::search::dimension::{Dimension, require_something_to_meet};
use crate::search::service_alone::require_quick_service;
use crate::search::sieve::Sieve;
use crate::search::trial::Verdict;
use crate::search::uneven::least_that_lasts;

/// A target of fewer lost arrivals than this is finer than measured traffic can confirm.
const FEWEST_LOSSES: f64 = 10.0;
/// A smaller system is worth a word if it may be enough and is smaller by this share.
const NOTABLE_DOUBT: f64 = 0.02;
/// The most arrivals that are simulated only to say which target binds.
const BINDING_BUDGET: u64 = 4_000_000;

/// A design, and what it achieves in the terms of an objective. The fields are those of [`crate::Sizing`].
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Solved {
    pub design: Design,
    pub link_rate: Option<f64>,
    pub outcome: Outcome,
    pub finer_than_measured: bool,
    pub smaller_may_do: bool,
    /// If it was sized for several things at once: the one that the next smaller design is farthest from.
    pub binds: Option<Requirement>,
}

impl Design {
    /// The design with the least of this dimension that meets the objective.
    pub fn least(&self, dimension: Dimension, demand: Demand, objective: &Objective) -> Result<Solved> {
        let ladder = dimension.ladder(self, demand, objective)?;
        let first = (ladder.step)(ladder.search.start).0;
        if dimension != Dimension::Speed {
            require_quick_service(&first, demand, objective)?;
        }
        let only_loss = objective.with_each(|own| Objective { limits: Vec::new(), ..own.clone() });
        let sought = if dimension.shortens_delays() { objective } else { &only_loss };
        let trial = |step: i64| (ladder.step)(step).0.trial(demand, sought);
        let is_dealt =
            matches!(demand, Demand::Trace(_)) && (self.replicas.live() > 1 || dimension == Dimension::Replicas);
        let is_uneven = self.clients.retries > 0 || is_dealt;
        let found = match dimension.growing().and_then(|growing| Sieve::new(&first, demand, sought, growing)) {
            Some(mut sieve) => ladder.search.least(|step| (ladder.step)(step).0.sifted_trial(&mut sieve, sought))?,
            None if is_uneven => least_that_lasts(&ladder.search, trial)?,
            None => ladder.search.least(trial)?,
        };
        let found = found.ok_or_else(|| Error::unreachable(ladder.exhausted.clone()))?;
        let (design, amount) = (ladder.step)(found.number);
        let doubt = amount / (ladder.step)(found.least_possible).1;
        let outcome =
            if sought == objective { found.outcome } else { design.with_delays_met(demand, objective, amount)? };
        let requirements =
            usize::from(sought.loss.is_some()) + sought.limits.len() + usize::from(self.clients.retries > 0);
        let smaller = Some(found.least_possible - 1)
            .filter(|&step| requirements > 1 && objective.classes.is_empty() && step >= ladder.search.range[0]);
        let binds = smaller.and_then(|step| (ladder.step)(step).0.worst_miss(demand, objective));
        Ok(Solved { binds, ..design.solved(demand, objective, outcome, doubt)? })
    }

    /// `None` if it cannot be told.
    fn worst_miss(&self, demand: Demand, objective: &Objective) -> Option<Requirement> {
        match self.with_budget_up_to(BINDING_BUDGET).tried(demand, objective) {
            Ok(solved) => Some(solved.outcome.worst_miss(objective)),
            Err(Error::Unstable(_)) => Some(Requirement::Load),
            Err(_) => None,
        }
    }

    /// The outcome of the fewest `places` for the loss, if the delays are short enough with them too.
    fn with_delays_met(&self, demand: Demand, objective: &Objective, places: f64) -> Result<Outcome> {
        match self.trial(demand, objective)? {
            Verdict::Meets(outcome) => return Ok(*outcome),
            Verdict::Unsettled(doubt) => return Err(Error::Unsettled(doubt.reason)),
            Verdict::Misses => {}
        }
        let outcome = self.tried(demand, objective)?.outcome;
        let unit = if let Buffer::Bytes(_) = self.room() { "bytes" } else { "arrivals" };
        let mut reason = message!(
            "buffer_too_slow",
            "the loss target takes a buffer of {places} {unit}, and the delays are then too long",
            places,
            unit
        );
        for limit in objective.limits.iter().rev() {
            if let Some(delay) = outcome.delay_at(limit.delay, limit.percentile).filter(|&delay| delay > limit.seconds)
            {
                reason = message!(
                    "buffer_too_slow",
                    "the loss target takes a buffer of {places} {unit}, and {percentile}% of the {delays} are then \
                     only within {delay:.4} s",
                    places,
                    unit,
                    percentile = limit.percentile,
                    delays = limit.delay.plural(),
                    delay
                );
            }
        }
        Err(Error::unreachable(reason.with_remedy("serve faster")))
    }

    /// The most sources that the design can admit, and its outcome with them. `sources(n)` superposes n of them.
    pub fn most_sources<P: Process>(
        &self,
        sources: impl Fn(usize) -> traffic_core::Result<P>,
        objective: &Objective,
    ) -> Result<(usize, Solved)> {
        require!(
            !matches!(self.pace(), Pace::Utilization(_)),
            "for admission control, give a service time or a link rate"
        );
        let one = sources(1)?;
        let Station { load, buffer, clients, .. } = self.station(Demand::Process(&one))?;
        require_quick_service(self, Demand::Process(&one), objective)?;
        // Fewer sources are the larger system, so the search runs over their negative.
        let trial = |negative: i64| match -negative {
            count if objective.allows_load(count as f64 * load, buffer, clients.patience.is_some()) => {
                self.trial(Demand::Process(&sources(count as usize)?), objective)
            }
            _ => Ok(Verdict::Misses),
        };
        let filling = (1.0 / load).clamp(1.0, 1e9) as i64;
        let search = Search {
            range: [-filling.saturating_mul(1 << 24), -1],
            start: -filling,
            stride: (filling / 4).max(1),
            coarsest: 1,
        };
        let found = search.least(trial)?;
        let found = found.ok_or_else(|| {
            let reason = message!("no_source_fits", "even one source misses the target");
            Error::unreachable(reason.with_remedy("serve faster, or enlarge the buffer"))
        })?;
        let doubt = found.doubt().recip();
        Ok((-found.number as usize, self.solved(Demand::Process(&one), objective, found.outcome, doubt)?))
    }

    /// What this very design achieves, in the terms of an objective that it may miss.
    pub fn tried(&self, demand: Demand, objective: &Objective) -> Result<Solved> {
        let outcome = self.case(demand)?.watching(objective).evaluate()?;
        Ok(self.with_outcome(demand, objective, outcome, 1.0))
    }

    /// Likewise, once it is clear that the objective is one that this design could miss and could meet.
    pub fn checked(&self, demand: Demand, objective: &Objective) -> Result<Solved> {
        require_something_to_meet(self, objective)?;
        require_quick_service(self, demand, objective)?;
        self.tried(demand, objective)
    }

    /// `doubt` is the factor between this system and the smallest that was not ruled out.
    fn solved(&self, demand: Demand, objective: &Objective, mut outcome: Outcome, doubt: f64) -> Result<Solved> {
        if matches!(demand, Demand::Counts(_) | Demand::Filled(..)) && objective.limits.is_empty() && self.is_plain() {
            outcome = Outcome { windows: outcome.windows, ..self.evaluate(demand)? };
        } else if outcome.is_verdict_only {
            outcome = self.tried(demand, objective)?.outcome;
        }
        let pace = match self.pace() {
            recorded @ Pace::Recorded(_) => recorded,
            _ => Pace::ServiceTime(outcome.service_time),
        };
        Ok(self.with_pace(pace).with_outcome(demand, objective, outcome, doubt))
    }

    pub(crate) fn with_outcome(&self, demand: Demand, objective: &Objective, outcome: Outcome, doubt: f64) -> Solved {
        let measured =
            outcome.arrivals.filter(|_| outcome.method == Method::Replay || matches!(demand, Demand::Counts(_)));
        let is_too_fine = |arrivals: Option<u64>, loss: Option<f64>| {
            arrivals.zip(loss).is_some_and(|(arrivals, loss)| loss * (arrivals as f64) < FEWEST_LOSSES)
        };
        let of_class = |(class, own): &(usize, Objective)| {
            is_too_fine(outcome.classes.get(*class).and_then(|its| its.1.arrivals), own.loss)
        };
        Solved {
            design: self.clone(),
            link_rate: demand.mean_size().map(|size| 8.0 * size / outcome.service_time),
            finer_than_measured: is_too_fine(measured, objective.loss) || objective.classes.iter().any(of_class),
            smaller_may_do: doubt > 1.0 + NOTABLE_DOUBT,
            outcome,
            binds: None,
        }
    }
}
