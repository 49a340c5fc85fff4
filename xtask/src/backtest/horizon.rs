//! Forecasts the weekly needs of each long series from some weeks, and holds that against the weeks that follow.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use traffic_planner::{HorizonRule, Measured, Planner, Weekly};

use super::cases::{Asked, Kind, questions};
use super::{name_of, quantile};
use crate::{Result, markdown_header, markdown_row};

const WEEK: f64 = 604_800.0;
const CONFIDENCE: f64 = 0.9;
/// The weeks seen, the weeks ahead, and the target for the median over hindsight.
const CELLS: [(usize, usize, f64); 4] = [(8, 1, 1.3), (4, 13, 1.45), (13, 13, 1.45), (52, 26, 1.45)];
/// The other targets: the share that holds, and the share that is answered.
const LEAST_HELD: f64 = 0.88;
const LEAST_ANSWERED: f64 = 0.8;
/// No more cases of one series and question are in a cell, so that the longest does not outweigh the rest.
const MOST_CASES: usize = 12;
/// The rule's constants are chosen among these multiples of their steps.
const STEPS: HorizonRule = HorizonRule { base: 0.01, per_scatter: 0.1 };
const MOST_STEPS: u32 = 30;
/// They aim at this share, as the margin's do: public series are steadier than most traffic.
const TUNED_SHARE: f64 = 0.92;
/// The straight line gets this headroom.
const HEADROOM: f64 = 1.2;

struct Case {
    source: String,
    cell: usize,
    seen: Vec<f64>,
    weekly: Option<Weekly>,
    /// The need of the neediest week ahead.
    hindsight: f64,
}

impl Case {
    /// The capacity over hindsight.
    fn by(&self, rule: HorizonRule) -> Option<f64> {
        let ahead = self.weekly.as_ref()?.ahead(CELLS[self.cell].1 as f64, rule, CONFIDENCE);
        (!ahead.is_runaway()).then(|| ahead.upper() / self.hindsight)
    }

    /// By least squares, at its highest over the weeks ahead.
    fn by_line(&self) -> Option<f64> {
        let weeks = self.seen.len() as f64;
        let (centre, mean) = ((weeks - 1.0) / 2.0, self.seen.iter().sum::<f64>() / weeks);
        let moment = self.seen.iter().zip(0u32..).map(|(need, week)| need * (f64::from(week) - centre)).sum::<f64>();
        let slope = moment / (weeks * (weeks * weeks - 1.0) / 12.0);
        let farthest = if slope > 0.0 { CELLS[self.cell].1 as f64 } else { 1.0 };
        Some(HEADROOM * (mean + slope * (centre + farthest)) / self.hindsight)
    }
}

/// For the link with the smallest buffer, and for the pool.
fn cases_of(measured: &Measured) -> Result<Vec<Case>> {
    if measured.traffic().duration() < (CELLS[0].0 + CELLS[0].1) as f64 * WEEK {
        return Ok(Vec::new());
    }
    eprintln!("{}", name_of(measured));
    let (asked, mut cases) = (questions(measured)?, Vec::new());
    let first_of = |kind: Kind| asked.iter().find(|asked| asked.kind == kind);
    for Asked { question, .. } in [Kind::Link, Kind::Pool].into_iter().filter_map(first_of) {
        let advice = Planner::new().size(measured, &question.horizon(WEEK))?;
        let needs = advice.weekly().map_or(&[][..], Weekly::needs);
        for (cell, &(seen, ahead, _)) in CELLS.iter().enumerate() {
            let windows = needs.windows(seen + ahead);
            let stride = windows.len().div_ceil(MOST_CASES).max(1);
            cases.extend(windows.step_by(stride).map(|weeks| Case {
                source: name_of(measured).split('-').next().unwrap_or_default().to_owned(),
                cell,
                seen: weeks[..seen].to_vec(),
                weekly: Weekly::of(weeks[..seen].to_vec()),
                hindsight: weeks[seen..].iter().copied().fold(0.0, f64::max),
            }));
        }
    }
    cases.retain(|case| case.hindsight > 0.0);
    Ok(cases)
}

/// The rule whose logarithms come closest to that share's quantile, with the same weight for each source and cell.
fn tuned(cases: &[&Case]) -> HorizonRule {
    let mut sizes: BTreeMap<(&str, usize), f64> = BTreeMap::new();
    for case in cases {
        *sizes.entry((&case.source, case.cell)).or_default() += 1.0;
    }
    let loss = |rule: HorizonRule| {
        let own = |case: &&Case| {
            let upper = case.weekly.as_ref()?.ahead(CELLS[case.cell].1 as f64, rule, CONFIDENCE).upper();
            let over = (upper / case.hindsight).ln();
            Some(((1.0 - TUNED_SHARE) * over).max(-TUNED_SHARE * over) / sizes[&(case.source.as_str(), case.cell)])
        };
        (cases.iter().filter_map(own).sum::<f64>(), rule)
    };
    let multiples = || (0..=MOST_STEPS).map(f64::from);
    let rule = |base: f64, more: f64| HorizonRule { base: base * STEPS.base, per_scatter: more * STEPS.per_scatter };
    let rules = multiples().flat_map(|base| multiples().map(move |more| rule(base, more)));
    rules.map(loss).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(HorizonRule::RELEASED, |best| best.1)
}

/// The share answered, the share of those that held, and their median over hindsight.
fn summary<'a>(cases: impl Iterator<Item = &'a Case>, rule: &dyn Fn(&Case) -> Option<f64>) -> Option<[f64; 3]> {
    let all: Vec<Option<f64>> = cases.map(rule).collect();
    let given: Vec<f64> = all.iter().flatten().copied().collect();
    let held = given.iter().filter(|&&cost| cost >= 1.0).count() as f64 / given.len() as f64;
    (!given.is_empty()).then(|| [given.len() as f64 / all.len() as f64, held, quantile(given, 0.5)])
}

/// Prints the table, and returns the targets that were missed.
pub fn print(traces: &[Measured]) -> Result<Vec<String>> {
    let cases: Vec<Case> = traces.par_iter().map(cases_of).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let sources: BTreeSet<&str> = cases.iter().map(|case| case.source.as_str()).collect();
    let without = |source: &str| tuned(&cases.iter().filter(|case| case.source != source).collect::<Vec<_>>());
    let rules: BTreeMap<&str, HorizonRule> = sources.iter().map(|&source| (source, without(source))).collect();
    let left_out = |case: &Case| case.by(rules[case.source.as_str()]);
    let of_cell = |cell: usize| cases.iter().filter(move |case| case.cell == cell);

    println!("\nEach cell: the share answered, the share of those that held, and their median over hindsight.\n");
    let header = |(cell, (seen, ahead, _)): (usize, &(usize, usize, f64))| {
        format!("{seen} seen, {ahead} ahead: {} cases", of_cell(cell).count())
    };
    let headers: Vec<String> = CELLS.iter().enumerate().map(header).collect();
    markdown_header(&std::iter::once("rule").chain(headers.iter().map(String::as_str)).collect::<Vec<_>>());
    let row = |label: &str, source: Option<&str>, rule: &dyn Fn(&Case) -> Option<f64>| {
        let cell = |cell: usize| {
            let own = of_cell(cell).filter(|case| source.is_none_or(|source| case.source == source));
            summary(own, rule).map_or_else(String::new, |[answered, held, cost]| {
                format!("{:.0}%, {:.0}%, {cost:.2}", 100.0 * answered, 100.0 * held)
            })
        };
        markdown_row(std::iter::once(label.to_owned()).chain((0..CELLS.len()).map(cell)));
    };
    row("recommended", None, &|case| case.by(HorizonRule::RELEASED));
    row("the same, tuned without each source in turn", None, &left_out);
    row("a straight line + 20%", None, &Case::by_line);
    for source in &sources {
        row(&format!("{source}, left out"), Some(source), &left_out);
    }
    println!("\nTuned on all: {:?}", tuned(&cases.iter().collect::<Vec<_>>()));

    let miss = |(cell, &(seen, ahead, most_cost)): (usize, &(usize, usize, f64))| {
        let is_met =
            |[answered, held, cost]: [f64; 3]| answered >= LEAST_ANSWERED && held >= LEAST_HELD && cost <= most_cost;
        let is_missed = !summary(of_cell(cell), &left_out).is_some_and(is_met);
        is_missed.then(|| format!("the forecast from {seen} weeks for {ahead} misses its target"))
    };
    Ok(CELLS.iter().enumerate().filter_map(miss).collect())
}
