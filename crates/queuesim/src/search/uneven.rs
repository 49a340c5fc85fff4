//! Searches in which a larger system can do worse.
//!
//! A balancer deals the long requests differently for each number of replicas, and retries can tip one pool over and
//! spare a smaller one. A size that passes by such luck is no answer, so the sizes above it must pass too.

use crate::error::Result;
use crate::search::bisect::{Found, Search};
use crate::search::trial::Verdict;

/// So many of the next steps are tried,
const NEXT: i64 = 2;
/// and those that are these shares of a first stride above.
const FARTHER: [f64; 2] = [0.25, 0.5];

/// The least step that passes together with those above it.
pub(crate) fn least_that_lasts(search: &Search, trial: impl Fn(i64) -> Result<Verdict>) -> Result<Option<Found>> {
    let mut range = search.range;
    let mut found = search.least(&trial)?;
    while let Some(number) = found.as_ref().map(|found| found.number) {
        let farther = FARTHER.iter().map(|share| (share * search.stride as f64) as i64).filter(|&more| more > NEXT);
        let mut missing = None;
        for step in (1..=NEXT).chain(farther).map(|more| number + more).filter(|&step| step <= range[1]) {
            if matches!(trial(step)?, Verdict::Misses) {
                missing = Some(step);
            }
        }
        match missing {
            None => break,
            Some(step) if step == range[1] => return Ok(None),
            Some(step) => range[0] = step + 1,
        }
        found = Search { range, start: range[0], stride: 1, ..*search }.least(&trial)?;
    }
    Ok(found)
}
