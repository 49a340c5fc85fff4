//! The most growth that a queue can take.

use traffic_core::message;

use crate::describe::demand::Demand;
use crate::describe::design::Design;
use crate::describe::objective::Objective;
use crate::error::{Error, Result};
use crate::search::bisect::Search;
use crate::search::dimension::require_something_to_meet;
use crate::search::service_alone::require_quick_service;
use crate::search::sizing::Solved;
use crate::search::trial::Verdict;
use crate::search::uneven::least_that_lasts;

/// Factors are numbers of three digits, as they are printed. There are this many in a power of ten.
const PER_DECADE: i64 = 900;
/// No factor below 10 to minus this power is tried.
const DECADES_DOWN: i64 = 2;
/// The search starts with the stride from 1 to 2.
const FIRST_STRIDE: i64 = 100;

/// Step 0 is the factor 1.
fn factor(step: i64) -> f64 {
    let (decade, digits) = (step.div_euclid(PER_DECADE) as i32 - 2, (100 + step.rem_euclid(PER_DECADE)) as f64);
    // Whole powers of ten are exact, so this is the number that its digits would parse to.
    if decade < 0 { digits / 10f64.powi(-decade) } else { digits * 10f64.powi(decade) }
}

/// The last step that is not above the factor.
fn step(factor: f64) -> i64 {
    let decade = factor.log10().floor();
    decade as i64 * PER_DECADE + (factor / 10f64.powf(decade - 2.0) + 1e-9) as i64 - 100
}

impl Design {
    /// The largest factor, up to `most`, at which the grown traffic meets the target, and the outcome there.
    ///
    /// `grown` makes that traffic, and `demand_of` offers it. The queue keeps the speed that it has under `today`.
    /// `share` is that of today's load which grows.
    pub fn most_growth<Traffic>(
        &self,
        today: Demand,
        objective: &Objective,
        [most, share]: [f64; 2],
        grown: impl Fn(f64) -> traffic_core::Result<Traffic>,
        demand_of: impl Fn(&Traffic) -> Demand,
    ) -> Result<(f64, Solved)> {
        require_something_to_meet(self, objective)?;
        require_quick_service(self, today, objective)?;
        let (design, load) = (self.faster(1.0, today)?, self.station(today)?.load);
        let shed =
            if self.clients.patience.is_some() { objective.most_unanswered() } else { objective.loss.unwrap_or(0.0) };
        let filling = 1.0 + (1.0 / (load * (1.0 - shed)) - 1.0) / share;
        let fewest = -DECADES_DOWN * PER_DECADE;
        let highest = step(filling.clamp(factor(fewest), most)).max(fewest);
        // Less traffic is the larger system, so the search runs over the negative steps. Large factors cost most, so
        // it comes from below.
        let search = Search { range: [-highest, -fewest], start: -highest.min(0), stride: FIRST_STRIDE, coarsest: 1 };
        let trial = |negative: i64| match grown(factor(-negative)) {
            Ok(traffic) => design.trial(demand_of(&traffic), objective),
            Err(error) if negative <= 0 => Err(error.into()),
            // Too little is left of it.
            Err(_) => Ok(Verdict::Misses),
        };
        let found = if self.clients.retries > 0 { least_that_lasts(&search, trial)? } else { search.least(trial)? };
        let found = found.ok_or_else(|| {
            let reason = message!("no_growth_fits", "even a hundredth of the users miss the target");
            Error::unreachable(reason.with_remedy("serve faster, or enlarge the buffer"))
        })?;
        let (growth, doubt) = (factor(-found.number), factor(-found.least_possible) / factor(-found.number));
        let traffic = grown(growth)?;
        let sizing = match demand_of(&traffic) {
            demand @ Demand::Process(_) => design.with_outcome(demand, objective, found.outcome, doubt),
            measured => design.tried(measured, objective)?,
        };
        Ok((growth, sizing))
    }
}
