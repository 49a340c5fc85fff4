//! Whether one queue meets a target.
//!
//! The draws of a simulation do not depend on the target, and a stricter one never ends a trial with a pass where a
//! looser one fails. So a stricter target never gives a smaller system, whatever the noise.

use traffic_core::{Process, message};

use crate::choose::Chosen;
use crate::describe::demand::Demand;
use crate::describe::design::Design;
use crate::describe::objective::Objective;
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::outcome::{Lateness, Method, Outcome};
use crate::methods::simulate;
use crate::search::sieve::Sieve;

/// A simulation is looked at after every round, so it ends early only on intervals this many times as wide.
const EARLY_MARGIN: f64 = 1.5;

pub(crate) enum Verdict {
    Meets(Box<Outcome>),
    Misses,
    /// The budget ended before a simulation could tell. This says what it could not exclude.
    Unsettled(Doubt),
}

pub(crate) struct Doubt {
    pub reason: String,
    /// Whether the simulation saw nothing that the target counts against. A larger system then shows no more.
    pub saw_nothing: bool,
}

impl Design {
    pub(crate) fn trial(&self, demand: Demand, objective: &Objective) -> Result<Verdict> {
        let case = self.case(demand)?.watching_only(objective);
        let station = case.station;
        if !station.keeps_up(objective) {
            return Ok(Verdict::Misses);
        }
        let outcome = match case.choose() {
            Ok(Chosen::Done(outcome)) => outcome,
            Ok(Chosen::Simulation { process, why_not_exact }) => {
                return self.simulated_trial(station, process, objective, why_not_exact);
            }
            Err(Error::Unstable(_)) => return Ok(Verdict::Misses),
            Err(error) => return Err(error),
        };
        if outcome.method == Method::Exact && objective.loss == Some(0.0) && station.can_lose() {
            let reason = message!("loss_of_zero", "a Markov model always loses something");
            return Err(Error::unreachable(reason.with_remedy("give a target loss above 0")));
        }
        Ok(if outcome.meets(objective) { Verdict::Meets(outcome) } else { Verdict::Misses })
    }

    /// The same verdict, from what earlier trials have left of the trace.
    pub(crate) fn sifted_trial(&self, sieve: &mut Sieve, objective: &Objective) -> Result<Verdict> {
        let station = self.case(sieve.demand())?.watching_only(objective).station;
        Ok(sieve.outcome_if_met(station, objective).map_or(Verdict::Misses, |own| Verdict::Meets(Box::new(own))))
    }

    fn simulated_trial(
        &self,
        station: Station,
        process: &dyn Process,
        objective: &Objective,
        reason: String,
    ) -> Result<Verdict> {
        let station = Station { wants_waits: true, ..station };
        let is_enough = |outcome: &Outcome| {
            let measures = measures(outcome, objective);
            let is_tight = |measure: &Measure| measure.is_within(self.sampling.precision);
            let is_met = |measure: &Measure| measure.widened()[1] <= measure.limit;
            outcome.recovers == Some(false)
                || measures.iter().any(|measure| measure.widened()[0] > measure.limit)
                || !outcome.too_short && measures.iter().all(|measure| is_met(measure) || is_tight(measure))
        };
        let (mut outcome, extrapolated) = simulate::run_until(self.sampling, station, process, is_enough)?;
        outcome.why_simulated = Some(reason);
        if let (Some(limit), Some(loss), Some([low, high])) = (objective.loss, extrapolated, outcome.loss_ci)
            && high > limit
            && loss < high
            && loss >= low
        {
            (outcome.loss, outcome.loss_ci, outcome.byte_loss) = (loss, Some([0.0, loss]), None);
            (outcome.loss_is_bound, outcome.extrapolated) = (true, true);
        }
        if outcome.meets(objective) {
            return Ok(Verdict::Meets(Box::new(Outcome { budget_spent: false, ..outcome })));
        }
        let measures = measures(&outcome, objective);
        let by_extrapolation = outcome.extrapolated && !outcome.too_short && objective.loss > Some(outcome.unvisited);
        if !outcome.budget_spent
            || by_extrapolation
            || measures.iter().any(|measure| measure.interval[0] > measure.limit)
        {
            return Ok(Verdict::Misses);
        }
        let saw_nothing = !outcome.too_short && measures.iter().all(|measure| measure.interval[0] == 0.0);
        Ok(Verdict::Unsettled(Doubt { reason: doubt(&outcome, &measures), saw_nothing }))
    }
}

/// A share of arrivals that the target limits.
struct Measure {
    what: &'static str,
    value: f64,
    interval: [f64; 2],
    limit: f64,
}

impl Measure {
    fn widened(&self) -> [f64; 2] {
        self.interval.map(|end| self.value + EARLY_MARGIN * (end - self.value))
    }

    fn is_within(&self, precision: f64) -> bool {
        self.interval[1] - self.interval[0] <= 2.0 * precision * self.value
    }
}

fn measures(outcome: &Outcome, objective: &Objective) -> Vec<Measure> {
    let mut measures = Vec::new();
    if let (Some(limit), Some(interval)) = (objective.loss, outcome.loss_ci) {
        measures.push(Measure { what: "lost", value: outcome.loss, interval, limit });
    }
    for limit in &objective.limits {
        let Lateness { share: value, interval, .. } = outcome.lateness(limit.delay, limit.seconds);
        measures.push(Measure { what: "late", value, interval, limit: limit.allowed() });
    }
    measures
}

fn doubt(outcome: &Outcome, measures: &[Measure]) -> String {
    match measures.iter().find(|measure| measure.interval[1] > measure.limit) {
        Some(measure) if outcome.unvisited > measure.limit => {
            format!("{:.1e} of the arrivals come in states that a run hardly visits", outcome.unvisited)
        }
        Some(measure) if !outcome.too_short => {
            format!("a run cannot exclude that {:.1e} of the arrivals are {}", measure.interval[1], measure.what)
        }
        _ => "the queue takes longer to settle than a run lasts".to_owned(),
    }
}
