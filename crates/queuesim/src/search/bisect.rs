//! The search behind every size.
//!
//! The points that it tries do not depend on the target until two targets disagree about one. From there on the
//! stricter one stays on the larger side.

use crate::error::{Error, Result};
use crate::measure::outcome::Outcome;
use crate::search::trial::Verdict;

/// A search gives up after this many ever larger systems in which a simulation saw nothing and proved nothing.
const MOST_BLIND_TRIALS: u32 = 4;

/// A search for the least whole number that passes: by doubling strides from a start, and then by halving.
pub(crate) struct Search {
    pub range: [i64; 2],
    pub start: i64,
    pub stride: i64,
    /// It may end this near to a number that fails, if the one that passes was simulated.
    pub coarsest: i64,
}

pub(crate) struct Found {
    pub number: i64,
    pub outcome: Outcome,
    /// Those below it were seen to miss the target.
    pub least_possible: i64,
}

impl Found {
    pub fn doubt(&self) -> f64 {
        self.number as f64 / self.least_possible as f64
    }
}

impl Search {
    pub fn least(&self, mut trial: impl FnMut(i64) -> Result<Verdict>) -> Result<Option<Found>> {
        let [first, last] = self.range;
        let (mut failing, mut missing, mut best) = (first - 1, first - 1, None::<(i64, Box<Outcome>)>);
        let (mut number, mut stride, mut blind) = (self.start, self.stride, 0);
        loop {
            traffic_core::interrupt::checkpoint();
            match trial(number)? {
                Verdict::Meets(outcome) => best = Some((number, outcome)),
                Verdict::Misses => (failing, missing) = (number, number),
                Verdict::Unsettled(doubt) => {
                    (failing, blind) = (number, blind + u32::from(doubt.saw_nothing));
                    if best.is_none() && (blind == MOST_BLIND_TRIALS || number == last) {
                        return Err(Error::Unsettled(doubt.reason));
                    }
                }
            }
            number = match &best {
                None if number == last => return Ok(None),
                None => (number + stride).min(last),
                Some((passing, _)) if *passing == failing + 1 => break,
                Some((passing, outcome)) if *passing <= failing + self.coarsest && outcome.loss_ci.is_some() => break,
                Some((passing, _)) if failing < first => (passing - stride).max(first),
                Some((passing, _)) => i64::midpoint(failing, *passing),
            };
            stride = stride.saturating_mul(2);
        }
        Ok(best.map(|(number, outcome)| Found { number, outcome: *outcome, least_possible: missing + 1 }))
    }
}
