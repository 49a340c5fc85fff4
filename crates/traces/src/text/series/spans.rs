//! The time that each value of a series covers. Times are nanoseconds.
//!
//! A value covers the time between its own stamps, so a late poll has more in a longer time, and no peak. Some
//! collectors stamp late what they measured on time, and the values show which it is: the true reading of the stamps
//! gives the steadier rate.

use super::collect::Point;
use super::counter;
use super::meaning::{Form, Part};
use super::notes::Notes;
use super::polls::Polls;
use super::steps;
use crate::text::records::Problem;

/// Another reading of the stamps is taken if the rate is then at most this share as rough,
const CLEARLY_STEADIER: f64 = 0.6;
/// and neighbouring rates differ by less than this share of their sum. A burst before a missing row does not.
const STEADY: f64 = 0.1;
/// A gap within this share of the step says nothing about which reading is true.
const ON_TIME: f64 = 0.01;
/// A gap of fewer steps than this is a late poll, and a longer one lacks a row.
const LATEST: f64 = 1.75;
/// Rows within this share of a step are for one interval.
const SAME_TIME: f64 = 0.1;

/// What came between two times.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub start: i64,
    pub end: i64,
    /// The time in which the amount came. It is the poller's step where the stamps are not to be trusted.
    pub length: f64,
    /// Arrivals or bytes.
    pub amount: f64,
    /// The row that it is from.
    pub point: Point,
}

/// How amounts go with their stamps.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Cover {
    /// Whether a stamp is the end of the time that its value covers.
    is_trailing: bool,
    /// Whether that time reaches to the neighbouring stamp, however far that is.
    is_whole_gap: bool,
}

impl Cover {
    /// One step from each stamp on.
    pub const PLAIN: Self = Self { is_trailing: false, is_whole_gap: false };

    /// `usual` is the step, if that never changes.
    pub fn of(part: &Part, polls: &Polls, usual: f64) -> Self {
        let stated = Self { is_trailing: part.series.measure.is_trailing, ..Self::PLAIN };
        if part.form != Form::Amount || polls.points.len() < 2 || steps::gaps(&polls.points).any(|gap| gap == 0) {
            return stated;
        }
        let steps = polls.step_at_each_gap(usual);
        let values: Vec<f64> = polls.points.iter().map(|point| point.value).collect();
        let lengths = |cover: Self| -> Vec<f64> {
            (0..polls.points.len()).map(|index| cover.length(&polls.points, &steps, index)).collect()
        };
        let other_side = Self { is_trailing: !stated.is_trailing, ..stated };
        let (own, others) = roughness(&values, &lengths(stated), &lengths(other_side));
        let by_step = if others.sum < own.sum { other_side } else { stated };
        let gain = |is_trailing: bool| {
            let cover = Self { is_trailing, is_whole_gap: true };
            let (own, others) = roughness(&values, &lengths(by_step), &lengths(cover));
            others.is_clearly_below(own).then_some((cover, others.sum / own.sum))
        };
        let best = [false, true].into_iter().filter_map(gain).min_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(by_step, |best| best.0)
    }

    /// The index of the gap that a point's value lies in. The first or the last point has none of its own.
    fn gap_of(self, index: usize, gaps: usize) -> Option<usize> {
        index.checked_sub(usize::from(self.is_trailing)).filter(|&gap| gap < gaps)
    }

    fn length(self, points: &[Point], steps: &[f64], index: usize) -> f64 {
        match self.gap_of(index, steps.len()) {
            Some(gap) if self.is_whole_gap => points[gap + 1].time.abs_diff(points[gap].time) as f64,
            Some(gap) => steps[gap],
            None => steps[index.min(steps.len() - 1)],
        }
    }
}

/// The differences between neighbouring rates, each as a share of their sum.
#[derive(Debug, Clone, Copy, Default)]
struct Roughness {
    sum: f64,
    pairs: f64,
}

impl Roughness {
    fn is_clearly_below(self, other: Self) -> bool {
        self.sum < CLEARLY_STEADIER * other.sum && self.sum < STEADY * self.pairs
    }
}

/// For two sets of lengths, over the places at which they differ.
fn roughness(amounts: &[f64], first: &[f64], second: &[f64]) -> (Roughness, Roughness) {
    let mut both = [Roughness::default(); 2];
    let differ = |index: usize| (first[index] / second[index] - 1.0).abs() > ON_TIME;
    for index in (1..amounts.len()).filter(|&index| differ(index - 1) || differ(index)) {
        for (roughness, lengths) in both.iter_mut().zip([first, second]) {
            let [before, after] = [index - 1, index].map(|index| amounts[index] / lengths[index]);
            if before + after > 0.0 {
                roughness.sum += (after - before).abs() / (after + before);
                roughness.pairs += 1.0;
            }
        }
    }
    both.into()
}

/// For amounts and rates. Rows for one interval are added.
pub(super) fn of_values(part: &Part, polls: &Polls, cover: Cover, usual: f64, notes: &mut Notes) -> Vec<Span> {
    let steps = polls.step_at_each_gap(usual);
    let (mut points, mut own_steps) = (Vec::<Point>::new(), Vec::new());
    for (index, point) in polls.points.iter().enumerate() {
        let step = steps.get(index.saturating_sub(1)).copied().unwrap_or(usual);
        match points.last_mut() {
            Some(last) if (point.time.abs_diff(last.time) as f64) < SAME_TIME * step && !cover.is_whole_gap => {
                notes.repeats.add(point.line, || Problem::new(part.series.title()));
                last.add(point);
            }
            last => {
                own_steps.extend(last.map(|_| step));
                points.push(*point);
            }
        }
    }
    let span = |(index, &point): (usize, &Point)| {
        let gap = cover.gap_of(index, own_steps.len());
        let step = own_steps.get(gap.unwrap_or(index.saturating_sub(1))).copied().unwrap_or(usual);
        let reach = gap
            .map(|gap| points[gap + 1].time.saturating_sub(points[gap].time))
            .filter(|&gap| cover.is_whole_gap || (gap as f64) < LATEST * step)
            .unwrap_or(step as i64);
        let start = if cover.is_trailing { point.time.saturating_sub(reach) } else { point.time };
        let length = if cover.is_whole_gap || part.form == Form::Rate { reach as f64 } else { step };
        let amount = part.scale() * point.value * if part.form == Form::Rate { length / 1e9 } else { 1.0 };
        Span { start, end: start.saturating_add(reach), length, amount, point }
    };
    points.iter().enumerate().map(span).collect()
}

pub(super) fn of_counter(part: &Part, polls: &Polls, usual: f64, notes: &mut Notes) -> Vec<Span> {
    let (points, steps) = (&polls.points, polls.step_at_each_gap(usual));
    let (mut gains, mut by_stamps, mut by_steps) = (Vec::new(), Vec::new(), Vec::new());
    for ((gain, fall), (pair, step)) in counter::gains(points).zip(points.windows(2).zip(steps)) {
        if let Some(fall) = fall {
            let change = || Problem::new(format!("from {} to {}", pair[0].value, pair[1].value));
            notes.falls[fall as usize].add(pair[1].line, change);
        }
        let gap = pair[1].time.abs_diff(pair[0].time) as f64;
        let polls = (gap / step).round().max(1.0);
        notes.bridged += if gap < LATEST * step { 0.0 } else { polls - 1.0 };
        gains.push(part.scale() * gain);
        by_stamps.push(gap);
        by_steps.push(polls * step);
    }
    let (own, others) = roughness(&gains, &by_stamps, &by_steps);
    let lengths = if others.is_clearly_below(own) { by_steps } else { by_stamps };
    let span = |(pair, (amount, length)): (&[Point], (f64, f64))| Span {
        start: pair[0].time,
        end: pair[1].time,
        length,
        amount,
        point: pair[1],
    };
    points.windows(2).zip(gains.into_iter().zip(lengths)).map(span).collect()
}
