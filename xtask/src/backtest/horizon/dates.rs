//! How often a system runs out before the earliest date that was given for it.

use traffic_core::numerics::mean;
use traffic_planner::Weekly;

use super::windows::Series;
use super::{CONFIDENCE, Rules};
use crate::{markdown_header, markdown_row};

/// The weeks that are seen.
const HISTORIES: [usize; 4] = [4, 8, 13, 52];
/// The systems, as multiples of the need at the time.
const HEADROOMS: [f64; 4] = [1.25, 1.5, 1.75, 2.0];
/// "About one case in ten."
const TOO_EARLY: std::ops::RangeInclusive<f64> = 0.05..=0.15;

/// For each date that is a week or more ahead and within the series: whether a week before it needed more.
fn outcomes(series: &Series, seen: usize, rules: &Rules) -> Vec<bool> {
    let mut outcomes = Vec::new();
    for now in seen..series.needs.len() {
        let (past, future) = series.needs.split_at(now);
        let Some(weekly) = Weekly::of(past[now - seen..].to_vec()) else { continue };
        let ahead = |weeks: usize| weekly.ahead(weeks as f64, rules[series.source], CONFIDENCE);
        for capacity in HEADROOMS.map(|headroom| headroom * ahead(0).level) {
            let lasting = (0..weekly.reach() as usize).find(|&weeks| ahead(weeks + 1).upper() > capacity);
            let promised = lasting.filter(|&weeks| weeks > 0).and_then(|weeks| future.get(..weeks));
            outcomes.extend(promised.map(|weeks| weeks.iter().any(|&need| need > capacity)));
        }
    }
    outcomes
}

/// Each series with a date has the same weight.
fn share_too_early(all: &[&Series], histories: &[usize], rules: &Rules) -> Option<f64> {
    let share = |series: &&Series| {
        let own: Vec<bool> = histories.iter().flat_map(|&seen| outcomes(series, seen, rules)).collect();
        (!own.is_empty()).then(|| own.iter().filter(|&&is_early| is_early).count() as f64 / own.len() as f64)
    };
    let shares: Vec<f64> = all.iter().filter_map(share).collect();
    (!shares.is_empty()).then(|| mean(&shares))
}

/// Prints the table, and returns the target if it was missed.
pub fn print(all: &[Series], rules: &Rules) -> Option<String> {
    println!(
        "\nThe share of systems that ran out before the earliest date, with each source left out of the tuning.\n"
    );
    markdown_header(&["source", "4 weeks seen", "8", "13", "52", "all"]);
    let row = |label: &str, series: &[&Series]| {
        let shares = HISTORIES.map(|seen| share_too_early(series, &[seen], rules));
        let in_all = share_too_early(series, &HISTORIES, rules);
        let cell = |share: &Option<f64>| share.map_or_else(String::new, |share| format!("{:.0}%", 100.0 * share));
        markdown_row(std::iter::once(label.to_owned()).chain(shares.iter().chain([&in_all]).map(cell)));
        in_all
    };
    for source in rules.keys() {
        row(source, &all.iter().filter(|series| series.source == *source).collect::<Vec<_>>());
    }
    let share = row("all", &all.iter().collect::<Vec<_>>())?;
    (!TOO_EARLY.contains(&share))
        .then(|| format!("{:.0}% of the systems ran out before the earliest date", 100.0 * share))
}
