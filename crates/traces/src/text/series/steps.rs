//! The step at which a series was polled, which may change on the way. Times are nanoseconds.

use std::ops::Range;

use super::collect::Point;

/// So many like gaps in a row are a poller's step. Rows that are missing by chance leave no such run.
const LEAST_RUN: usize = 10;
/// Gaps within this factor are alike.
const ALIKE: f64 = 1.25;

/// Successive gaps at one step.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    /// Gap i follows point i.
    pub gaps: Range<usize>,
    pub step: f64,
}

pub(super) fn gaps(points: &[Point]) -> impl Iterator<Item = i64> {
    points.windows(2).map(|pair| pair[1].time.saturating_sub(pair[0].time))
}

fn factor_between(a: f64, b: f64) -> f64 {
    (a / b).max(b / a)
}

/// The stretches of sorted points, which together hold every gap. It is empty if the step never changes.
pub(super) fn changing(points: &[Point]) -> Vec<Stretch> {
    let gaps: Vec<f64> = gaps(points).map(|gap| gap as f64).collect();
    let mut stretches: Vec<Stretch> = Vec::new();
    for run in runs(&gaps) {
        let Some(last) = stretches.last_mut() else {
            stretches.push(Stretch { gaps: 0..run.gaps.end, ..run });
            continue;
        };
        if factor_between(last.step, run.step) <= ALIKE {
            last.gaps.end = run.gaps.end;
            continue;
        }
        // Late polls break the runs near a change. It lies where the gaps on both sides fit their steps best.
        let leaning = |gap: f64| {
            let misfit = |step: f64| factor_between(gap.max(1.0), step).ln();
            misfit(last.step) - misfit(run.step)
        };
        let (mut sum, mut least, mut change) = (0.0, 0.0, last.gaps.end);
        for (index, &gap) in gaps.iter().enumerate().take(run.gaps.start).skip(last.gaps.end) {
            sum += leaning(gap);
            if sum < least {
                (least, change) = (sum, index + 1);
            }
        }
        last.gaps.end = change;
        stretches.push(Stretch { gaps: change..run.gaps.end, ..run });
    }
    match &mut stretches[..] {
        [_, .., last] => last.gaps.end = gaps.len(),
        _ => stretches.clear(),
    }
    stretches
}

fn runs(gaps: &[f64]) -> Vec<Stretch> {
    let (mut runs, mut first) = (Vec::new(), 0);
    while first < gaps.len() {
        let length = gaps[first..].iter().take_while(|&&gap| factor_between(gap, gaps[first]) <= ALIKE).count();
        if length >= LEAST_RUN {
            let mut own = gaps[first..first + length].to_vec();
            let step = *own.select_nth_unstable_by(length / 2, f64::total_cmp).1;
            runs.push(Stretch { gaps: first..first + length, step });
        }
        first += length.max(1);
    }
    runs
}
