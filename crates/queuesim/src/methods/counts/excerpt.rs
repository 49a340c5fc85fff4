//! Counts replayed as single arrivals: all of them, or evenly spread stretches of a bounded total.

use rand::RngExt;
use rand_distr::{Exp1, Gamma};
use traffic_core::numerics::Generator;
use traffic_core::{CountSeries, Seed};

use crate::describe::station::Station;
use crate::measure::tally::Tally;
use crate::methods::law::Law;
use crate::methods::recursion::Recursion;

/// A stretch has this many arrivals: long beside a queue that the flow gets wrong, and short beside the excerpt.
const STRETCH: u64 = 2000;

/// Runs about `most` arrivals, each at a random instant of its interval and with an equal share of its size.
/// Stretches follow one another without a break, so a slow queue looks better here than it is.
pub(super) fn replay(station: Station, law: Law, series: &CountSeries, most: f64, seed: Seed, tally: Tally) -> Tally {
    let (mut engine, mut generator) = (Recursion::new(station, law, seed), seed.derive(0).generator());
    engine.tally = tally;
    let period = STRETCH.max((series.arrivals() as f64 / most * STRETCH as f64) as u64);
    let taken_before = |arrival: u64| arrival / period * STRETCH + (arrival % period).min(STRETCH);
    let (mut gaps, mut sizes, mut passed) = (Vec::new(), Vec::new(), 0);
    for (index, &count) in series.counts().iter().enumerate() {
        let taken = taken_before(passed + count) - taken_before(passed);
        if count == 0 && passed % period < STRETCH {
            engine.idle(series.slot());
        }
        passed += count;
        if taken == 0 {
            continue;
        }
        let rest = spacings(&mut gaps, taken, count, series.slot(), &mut generator);
        sizes.clear();
        if let Some(total) = series.sizes().map(|totals| totals[index]) {
            let share = |k: u64| u32::try_from(total / count + u64::from(k < total % count)).unwrap_or(u32::MAX);
            sizes.extend((0..taken).map(share));
        }
        engine.run(gaps.iter().copied(), &sizes);
        engine.idle(rest);
    }
    engine.tally
}

/// Fills `gaps` with those of the first `taken` of `count` uniform instants, and returns their share of the spacing
/// that is left over. Normalised exponential spacings need no sorting.
fn spacings(gaps: &mut Vec<f64>, taken: u64, count: u64, length: f64, generator: &mut Generator) -> f64 {
    gaps.clear();
    gaps.extend((0..taken).map(|_| generator.sample::<f64, _>(Exp1)));
    let rest: f64 = generator.sample(Exp1);
    let skipped = Gamma::new((count - taken) as f64, 1.0).map_or(0.0, |law| generator.sample(law));
    let unit = length / (gaps.iter().sum::<f64>() + skipped + rest);
    gaps.iter_mut().for_each(|gap| *gap *= unit);
    rest * unit * taken as f64 / count as f64
}
