//! Forecasts the weekly needs of each long series from some weeks, and holds that against the weeks that follow.

mod dates;
mod peers;
mod windows;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use traffic_planner::{HorizonRule, Measured};
use windows::{CELLS, Case, Cell, Series};

use crate::{Result, markdown_header, markdown_row};

const CONFIDENCE: f64 = 0.9;
/// The targets beside each cell's own: the share that holds, and the share that is answered.
const LEAST_HELD: f64 = 0.88;
const LEAST_ANSWERED: f64 = 0.8;
/// The rule's constants are chosen among these multiples of their steps.
const STEPS: HorizonRule = HorizonRule { base: 0.01, per_scatter: 0.1 };
const MOST_STEPS: u32 = 30;
/// They aim at this share, as the margin's do: public series are steadier than most traffic.
const TUNED_SHARE: f64 = 0.92;

/// For each source, the rule that was tuned without it.
type Rules<'a> = BTreeMap<&'a str, HorizonRule>;
/// A case's capacity over hindsight; `None` if it is not answered.
type Method<'a> = &'a dyn Fn(&Case) -> Option<f64>;

/// The rule whose logarithms come closest to that share's quantile.
fn tuned<'a>(cases: impl Iterator<Item = &'a Case<'a>>) -> HorizonRule {
    let cases: Vec<&Case> = cases.collect();
    let loss = |rule: HorizonRule| {
        let own = |case: &&Case| {
            let over = (case.ahead(rule)?.upper() / case.hindsight()).ln();
            Some(((1.0 - TUNED_SHARE) * over).max(-TUNED_SHARE * over) * case.weight)
        };
        (cases.iter().filter_map(own).sum::<f64>(), rule)
    };
    let multiples = || (0..=MOST_STEPS).map(f64::from);
    let rule = |base: f64, more: f64| HorizonRule { base: base * STEPS.base, per_scatter: more * STEPS.per_scatter };
    let rules = multiples().flat_map(|base| multiples().map(move |more| rule(base, more)));
    rules.map(loss).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(HorizonRule::RELEASED, |best| best.1)
}

/// Cases, each with its weight.
struct Table<'a>(Vec<(&'a Case<'a>, f64)>);

impl Table<'_> {
    fn header(&self, title: &str) {
        let header = |cell: &Cell| {
            let cases = self.0.iter().filter(|own| own.0.cell == *cell).count();
            format!("{} seen, {} ahead: {cases} cases", cell.seen, cell.ahead)
        };
        let headers: Vec<String> = CELLS.iter().map(header).collect();
        println!(
            "\n{title} Each cell: the share answered, the share of those that held, and their median over hindsight.\n"
        );
        markdown_header(&std::iter::once("rule").chain(headers.iter().map(String::as_str)).collect::<Vec<_>>());
    }

    /// The share answered, the share of those that held, and their median over hindsight.
    fn summary(&self, cell: Cell, method: Method) -> Option<[f64; 3]> {
        let own = || self.0.iter().filter(|own| own.0.cell == cell);
        let mut given: Vec<(f64, f64)> = own().filter_map(|&(case, weight)| Some((method(case)?, weight))).collect();
        given.sort_by(|a, b| a.0.total_cmp(&b.0));
        let answered: f64 = given.iter().map(|own| own.1).sum();
        let held: f64 = given.iter().filter(|own| own.0 >= 1.0).map(|own| own.1).sum();
        let mut below = 0.0;
        let median = given.iter().find(|own| {
            below += own.1;
            below >= answered / 2.0
        })?;
        Some([answered / own().map(|own| own.1).sum::<f64>(), held / answered, median.0])
    }

    fn row(&self, label: &str, method: Method) {
        let cell = |&cell: &Cell| {
            self.summary(cell, method).map_or_else(String::new, |[answered, held, cost]| {
                format!("{:.0}%, {:.0}%, {cost:.2}", 100.0 * answered, 100.0 * held)
            })
        };
        markdown_row(std::iter::once(label.to_owned()).chain(CELLS.iter().map(cell)));
    }
}

/// Prints the tables, and returns the targets that were missed.
pub fn print(traces: &[Measured], with_peers: bool) -> Result<Vec<String>> {
    let series: Vec<Series> =
        traces.par_iter().map(Series::of).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let cases: Vec<Case> = series.iter().flat_map(Series::cases).collect();
    let sources: BTreeSet<&str> = series.iter().map(|series| series.source).collect();
    let without = |&source: &&str| tuned(cases.iter().filter(|case| case.series.source != source));
    let rules: Rules = sources.par_iter().map(|source| (*source, without(source))).collect();
    let left_out = |case: &Case| case.by(rules[case.series.source]);

    let all = Table(cases.iter().map(|case| (case, case.weight)).collect());
    all.header("Every window, with the same weight for each series.");
    all.row("recommended", &|case| case.by(HorizonRule::RELEASED));
    all.row("the same, tuned without each source in turn", &left_out);
    all.row("a straight line + 20%", &Case::by_line);
    for source in &sources {
        let own = Table(all.0.iter().copied().filter(|own| own.0.series.source == *source).collect());
        own.row(&format!("{source}, left out"), &left_out);
    }
    // One tuning jumps with a single source, so the released rule is the mean of these.
    println!("\nTuned without each source: {rules:.2?}");

    if with_peers {
        let sample = Table(cases.iter().filter(|case| case.is_sampled).map(|case| (case, 1.0)).collect());
        let sampled: Vec<&Case> = sample.0.iter().map(|own| own.0).collect();
        let forecasts = peers::TOOLS.map(|(tool, label)| Ok((label, peers::over_hindsight(tool, &sampled)?)));
        let forecasts = forecasts.into_iter().collect::<Result<Vec<_>>>()?;
        sample.header("Evenly spread windows.");
        sample.row("ours, tuned without each source in turn", &left_out);
        for (label, costs) in forecasts {
            sample.row(label, &|case| Some(costs[sampled.iter().position(|own| std::ptr::eq(*own, case))?]));
        }
        sample.row("a straight line + 20%", &Case::by_line);
    }

    let miss = |&cell: &Cell| {
        let is_met = |[answered, held, cost]: [f64; 3]| {
            answered >= LEAST_ANSWERED && held >= LEAST_HELD && cost <= cell.most_cost
        };
        let is_missed = !all.summary(cell, &left_out).is_some_and(is_met);
        is_missed.then(|| format!("the forecast from {} weeks for {} misses its target", cell.seen, cell.ahead))
    };
    Ok(CELLS.iter().filter_map(miss).chain(dates::print(&series, &rules)).collect())
}
