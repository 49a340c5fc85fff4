//! Whether the rows come at a steady beat, as polls do, and which columns then tell their series apart.

use std::collections::{BTreeMap, BTreeSet};

use crate::clock::greatest_common_divisor;
use crate::text::column::{Column, Kind};
use crate::text::names::Sense;
use crate::text::row::Row;
use crate::text::sample::Sample;
use crate::text::{date, names};

/// Evenly spaced rows this many nanoseconds apart, or more, are from monitoring, and not a constant-rate stream.
pub(super) const SHORTEST_POLL: f64 = 0.999e9;
/// This share of the gaps must be within `DRIFT` of the median. Of random arrivals' gaps, a seventh are.
const STEADY_SHARE: f64 = 0.7;
const DRIFT: f64 = 0.2;
/// Fewer gaps than this might be so by chance, and must be within `EXACT`.
const FEW_GAPS: usize = 10;
const EXACT: f64 = 0.05;
/// Where many polls are missing, this share of the gaps must still be one step, and none a fraction of one.
const UNBROKEN_SHARE: f64 = 0.3;
/// With this many rows per step, several series run side by side.
const OVERLAP: f64 = 1.2;
/// No more columns than this are tried as labels.
const MOST_LABELS: usize = 16;

#[derive(Debug)]
pub(super) struct Spacing<'a> {
    /// The nanoseconds between the rows of a series, if they are steady.
    pub step: Option<f64>,
    /// The columns that name a row's series.
    pub labels: Vec<&'a Column>,
    pub has_ties: bool,
    pub are_whole_seconds: bool,
    /// Whether the stamps are multiples of a step of seconds, as those of a series that leaves out its zeros are.
    pub are_on_a_grid: bool,
}

/// `stamps` are those of the sample's rows, and `others` the columns that are not read as times or values. `key`
/// is one of them that numbers the series.
pub(super) fn find<'a>(
    sample: &'a Sample,
    stamps: &[Option<i64>],
    others: &[&'a Column],
    key: Option<&Column>,
) -> Spacing<'a> {
    let is_label = |column: &&Column| {
        let is_name = column.kind == Kind::Text || column.name.is_some() && names::is_identifier(column.name());
        let is_switch = column.distinct() == 1 && ["true", "false"].contains(&column.cells[0].as_str());
        Some(*column) == key || is_name && !is_switch && 2 * column.distinct() <= sample.rows.len().max(2)
    };
    let labels: Vec<&Column> = others.iter().copied().filter(is_label).take(MOST_LABELS).collect();
    // One that is constant here may change further down.
    let (fixed, varying): (Vec<&Column>, Vec<&Column>) = labels.iter().partition(|column| column.distinct() <= 1);

    let in_order: Vec<i64> = stamps.iter().flatten().copied().collect();
    let mut sorted = in_order.clone();
    sorted.sort_unstable();
    let has_ties = sorted.windows(2).any(|pair| pair[0] == pair[1]);
    let are_whole_seconds = sorted.iter().all(|stamp| stamp % date::SECOND == 0);
    let divisor = sorted.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).fold(0, greatest_common_divisor);
    let are_on_a_grid =
        sorted.len() >= 2 * FEW_GAPS && divisor >= 2 * date::SECOND && (!has_ties || !varying.is_empty());
    let span = gaps(&sorted).iter().sum::<f64>();
    let singly = varying.iter().map(|&column| vec![column]);
    for mut tried in std::iter::once(varying.clone()).chain(singly).filter(|tried| !tried.is_empty()) {
        let step = step_within(sample, stamps, &tried);
        if step.is_some_and(|step| has_ties || sorted.len() as f64 * step > OVERLAP * (span + step)) {
            tried.extend(fixed);
            tried.sort_by_key(|column| column.index);
            return Spacing { step, labels: tried, has_ties, are_whole_seconds, are_on_a_grid };
        }
    }
    let step = step_of(&gaps(&in_order)).or_else(|| step_of(&gaps(&sorted))).or_else(|| step_of_repeated(&sorted));
    Spacing { step, labels: if step.is_some() { fixed } else { labels }, has_ties, are_whole_seconds, are_on_a_grid }
}

/// A column of whole numbers that tells series apart: each of its values comes once at nearly every stamp. `others`
/// may tell them apart too.
pub(super) fn numbered_series<'a>(
    sample: &Sample,
    stamps: &[Option<i64>],
    values: &[&'a Column],
    others: &[&Column],
) -> Option<&'a Column> {
    /// The share of all pairs of a stamp and a series that must have a row.
    const COMPLETE: f64 = 0.8;
    let named = |row: &Row| -> Vec<String> {
        others
            .iter()
            .filter(|column| column.kind == Kind::Text)
            .map(|column| row.cell(column.index).to_owned())
            .collect()
    };
    let slots: BTreeSet<_> = sample.rows.iter().zip(stamps).map(|(row, stamp)| (stamp, named(row))).collect();
    let is_key = |column: &&Column| {
        let is_silent = column.is_whole && column.unit.is_none() && Sense::of(column.name()).unit.per.is_none();
        let is_complete = || sample.rows.len() as f64 >= COMPLETE * (slots.len() * column.distinct()) as f64;
        let pairs = || sample.rows.iter().zip(stamps).map(|(row, stamp)| (stamp, named(row), row.cell(column.index)));
        is_silent && is_complete() && pairs().collect::<BTreeSet<_>>().len() == sample.rows.len()
    };
    let has_repeats = slots.len() >= 2 && 3 * slots.len() <= 2 * sample.rows.len();
    values.iter().copied().take(MOST_LABELS).filter(|_| has_repeats).find(is_key)
}

fn gaps(stamps: &[i64]) -> Vec<f64> {
    stamps.windows(2).map(|pair| pair[1].abs_diff(pair[0]) as f64).collect()
}

fn median(values: &[f64]) -> f64 {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

fn share(gaps: &[f64], test: impl Fn(f64) -> bool) -> f64 {
    gaps.iter().filter(|&&gap| test(gap)).count() as f64 / gaps.len() as f64
}

pub(super) fn are_even(gaps: &[f64]) -> bool {
    let (step, tolerance) = (median(gaps), if gaps.len() < FEW_GAPS { EXACT } else { DRIFT });
    gaps.len() >= 2 && share(gaps, |gap| (gap - step).abs() < tolerance * step) >= STEADY_SHARE
}

fn step_of(gaps: &[f64]) -> Option<f64> {
    // A busy log with a coarse clock has steady gaps too, between its many ties.
    if are_even(gaps) && share(gaps, |gap| gap == 0.0) <= EXACT {
        return Some(median(gaps));
    }
    // A poller whose step changes is steady from one poll to the next.
    let repeats = gaps.windows(2).filter(|pair| (pair[1] - pair[0]).abs() < EXACT * pair[0]).count();
    if gaps.len() >= 2 * FEW_GAPS && repeats as f64 >= STEADY_SHARE * gaps.len() as f64 {
        return Some(median(gaps)).filter(|&step| step >= SHORTEST_POLL);
    }
    let least = gaps.iter().copied().reduce(f64::min).filter(|&least| least > 2.0 * SHORTEST_POLL)?;
    let is_on_grid = gaps.len() >= 2 * FEW_GAPS && gaps.iter().all(|gap| gap % least == 0.0);
    (is_on_grid && share(gaps, |gap| gap == least) >= UNBROKEN_SHARE).then_some(least)
}

/// The step within the series that these columns name.
fn step_within(sample: &Sample, stamps: &[Option<i64>], labels: &[&Column]) -> Option<f64> {
    let mut series: BTreeMap<Vec<&str>, Vec<i64>> = BTreeMap::new();
    for (row, stamp) in sample.rows.iter().zip(stamps) {
        series.entry(labels.iter().map(|column| row.cell(column.index)).collect()).or_default().extend(stamp);
    }
    series.values_mut().for_each(|stamps| stamps.sort_unstable());
    let within: Vec<f64> = series.values().flat_map(|stamps| gaps(stamps)).collect();
    step_of(&within).filter(|&step| step >= SHORTEST_POLL)
}

/// The step of series that nothing names, if nearly every stamp comes equally often.
fn step_of_repeated(sorted: &[i64]) -> Option<f64> {
    let (distinct, repeats): (Vec<i64>, Vec<f64>) =
        sorted.chunk_by(i64::eq).map(|same| (same[0], same.len() as f64)).unzip();
    let usual = median(&repeats);
    let is_steady = repeats.len() >= FEW_GAPS && usual > 1.0 && share(&repeats, |repeats| repeats != usual) <= EXACT;
    step_of(&gaps(&distinct)).filter(|&step| is_steady && step >= SHORTEST_POLL)
}
