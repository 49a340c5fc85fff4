//! Peaks that the clock sets: the trace is folded at each period that timers use, and the same phase stands out in
//! cycle after cycle. Times are nanoseconds.

use std::ops::Range;

use statrs::function::gamma::gamma_ur;

use super::{arrivals_in, median};

const MINUTE: i64 = 60_000_000_000;
/// In minutes. A timer of some seconds shows several times in a minute.
const PERIODS: [i64; 9] = [1, 2, 5, 10, 15, 30, 60, 360, 1440];
/// A cycle is cut into so many phases, for wide and for sharp peaks.
const PHASES: [i64; 3] = [12, 60, 300];
/// Fewer cycles cannot rule out chance, and more than these add nothing.
const CYCLES: Range<i64> = 4..96;
/// Chance must rank a phase so high this rarely. Over 3,000 phases are tried.
const SIGNIFICANCE: f64 = 1e-6;
/// A peak has this many times the arrivals of the usual phase.
const NOTABLE: f64 = 1.25;

pub(super) fn windows(times: &[i64]) -> Vec<Range<i64>> {
    let (duration, mut windows) = (times[times.len() - 1], Vec::new());
    for period in PERIODS.map(|minutes| minutes * MINUTE).into_iter().filter(|period| duration / period >= CYCLES.start)
    {
        for phases in PHASES {
            let folded = Folded::of(times, period, phases);
            let peaks: Vec<i64> = (0..phases).filter(|&phase| folded.stands_out(phase as usize)).collect();
            for run in peaks.chunk_by(|a, b| a + 1 == *b) {
                windows.extend(occurrences(times, period, period / phases, run[0]..run[run.len() - 1] + 1));
            }
        }
    }
    windows
}

/// The arrivals in each phase of each cycle, and the same in order of size.
struct Folded {
    cycles: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Folded {
    fn of(times: &[i64], period: i64, phases: i64) -> Self {
        let (all, width) = (times[times.len() - 1] / period, period / phases);
        let cycle = |taken: i64| {
            // The golden section visits the cycles evenly, and in step with no longer period.
            let spot = (taken as f64 * traffic_core::numerics::GOLDEN_SECTION).fract();
            let start = period * if all > CYCLES.end { (spot * all as f64) as i64 } else { taken };
            let count = |phase: i64| arrivals_in(times, start + phase * width..start + (phase + 1) * width);
            let counts: Vec<f64> = (0..phases).map(count).collect();
            let mut sorted = counts.clone();
            sorted.sort_by(f64::total_cmp);
            (counts, sorted)
        };
        Self { cycles: (0..all.min(CYCLES.end)).map(cycle).collect() }
    }

    /// Fisher's method joins its rank in each cycle. Ranks keep one user's huge burst from counting for much.
    fn stands_out(&self, phase: usize) -> bool {
        let (mut surprise, mut own, mut usual) = (0.0, 0.0, 0.0);
        for (counts, sorted) in &self.cycles {
            let as_high = sorted.len() - sorted.partition_point(|&count| count < counts[phase]);
            surprise -= (as_high as f64 / sorted.len() as f64).ln();
            (own, usual) = (own + counts[phase], usual + sorted[sorted.len() / 2]);
        }
        own > NOTABLE * usual && surprise > 0.0 && gamma_ur(self.cycles.len() as f64, surprise) < SIGNIFICANCE
    }
}

/// These phases, and one more on each side, in every cycle in which they are busier than the time around them.
fn occurrences(times: &[i64], period: i64, width: i64, phases: Range<i64>) -> impl Iterator<Item = Range<i64>> {
    /// The usual rate of a cycle is the median of so many parts.
    const PARTS: i64 = 12;
    (0..=times[times.len() - 1] / period).filter_map(move |cycle| {
        let (start, part) = (cycle * period, period / PARTS);
        let own = start + phases.start * width..start + phases.end * width;
        let arrivals = arrivals_in(times, own.clone());
        if arrivals == 0.0 {
            return None;
        }
        let parts: Vec<f64> =
            (0..PARTS).map(|index| arrivals_in(times, start + index * part..start + (index + 1) * part)).collect();
        let usual = median(&parts) * (own.end - own.start) as f64 / part as f64;
        (arrivals > NOTABLE * usual).then_some(own.start - width..own.end + width)
    })
}
