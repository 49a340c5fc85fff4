//! A system for more users must also do for fewer.
//!
//! A target is a share of the arrivals. If the added users happen to miss the worst burst, they only dilute it, and
//! the replay alone would ask for less. So the answer is also tried at the round growths below its own.

use crate::decide::sizer::{Answer, Sizer};
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::workload::{Workload, demand_of};

/// The round growths in hundredths: each step, and the growth up to which it goes.
const ROUND_GROWTHS: [(u32, u32); 4] = [(10, 200), (25, 300), (50, 600), (100, 1600)];
/// Below this share of the users, dilution no longer outweighs the load that the others add.
const LOWEST_SHARE: f64 = 0.5;
/// Beyond the nearest, growths are tried until they come to this many arrivals.
const MOST_ARRIVALS: f64 = 1e7;

/// The least system for measured traffic, and for any smaller growth of it.
pub(crate) fn least_for(measured: &Measured, sizer: &Sizer) -> Result<Answer> {
    let mut least = sizer.answer(Workload::Measured(measured))?;
    if !sizer.unknown.is_capacity() && !sizer.unknown.is_room() {
        return Ok(least);
    }
    let mut arrivals = 0.0;
    for growth in round_growths_below(measured.growth) {
        let Some(traffic) =
            Some(growth).filter(|_| arrivals < MOST_ARRIVALS).and_then(|growth| measured.regrown(growth))
        else {
            break;
        };
        arrivals += traffic.arrivals() as f64;
        let (fewer, design) = (demand_of(&traffic), least.design.faster(1.0, measured.demand())?);
        if design.tried(fewer, &sizer.objective)?.outcome.meets(&sizer.objective) {
            continue;
        }
        let Ok(larger) = sizer.with(design).least(fewer) else { continue };
        let larger = sizer.tried(&larger.design.faster(1.0, fewer)?, measured, None)?;
        if larger.amount() > least.amount() && sizer.is_met_by(&larger) {
            least = larger;
        }
    }
    Ok(least)
}

/// The nearest comes first.
fn round_growths_below(growth: f64) -> impl Iterator<Item = f64> {
    let is_round = |hundredths: &u32| {
        ROUND_GROWTHS.iter().any(|&(step, last)| hundredths.is_multiple_of(step) && *hundredths <= last)
    };
    let round = (1..=ROUND_GROWTHS[ROUND_GROWTHS.len() - 1].1).rev().filter(is_round);
    round
        .map(|hundredths| f64::from(hundredths) / 100.0)
        .filter(move |round| (LOWEST_SHARE * growth..growth).contains(round))
}
