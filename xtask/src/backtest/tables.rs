//! How often each rule held, and at what cost.

use rayon::prelude::*;

use super::cases::{CONFIDENCES, Case, FIXED_MARGIN, Kind, Rule, Trial};
use super::quantile;
use crate::{Result, markdown_header, markdown_row};

/// At the default confidence, this share must hold,
const LEAST_HELD: f64 = 0.9;
/// at no more than this median cost.
const MOST_COST: f64 = 1.4;
/// The margin's constants are set so that this share of the tuning cases holds. It is above the confidence, because
/// public traces are steadier than most traffic.
const TUNED_SHARE: f64 = 0.93;
/// They are sought in steps of a hundredth, up to these many.
const GRID: [u32; 2] = [50, 300];

/// Prints the tables, and returns the targets that were missed.
pub fn print(all: &[Case]) -> Result<Vec<String>> {
    let advised = |kinds: &[Kind]| -> Vec<&Case> {
        all.iter().filter(|case| kinds.contains(&case.kind) && case.variation.is_some()).collect()
    };
    let (capacities, buffers) = (advised(&[Kind::Link, Kind::Pool]), advised(&[Kind::Buffer]));
    if capacities.is_empty() {
        return Err("no period gets a recommendation".into());
    }
    let left_out = with_each_left_out(&capacities)?;

    println!(
        "Each cell: the share that held, and the median and the 90th percentile of the capacity over hindsight.\n"
    );
    let of_kind = |kind: Kind| capacities.iter().filter(move |case| case.kind == kind);
    let [links, pools] = [Kind::Link, Kind::Pool].map(|kind| of_kind(kind).count());
    markdown_header(&["rule", &format!("{links} links"), &format!("{pools} pools"), "all"]);
    let row = |label: &str, trials: Vec<(Kind, Trial)>| {
        let only = |kind: Kind| trials.iter().filter(|trial| trial.0 == kind).map(|trial| trial.1).collect::<Vec<_>>();
        let (of_links, of_pools) = (only(Kind::Link), only(Kind::Pool));
        let both =
            if of_links.is_empty() || of_pools.is_empty() { Vec::new() } else { [&of_links[..], &of_pools].concat() };
        markdown_row([label.to_owned(), cell(&of_links), cell(&of_pools), cell(&both)]);
    };
    let by = |rule: Rule, kinds: &[Kind]| -> Vec<(Kind, Trial)> {
        let cases = capacities.iter().filter(|case| kinds.contains(&case.kind));
        cases.filter_map(|case| Some((case.kind, case.trial(rule)?))).collect()
    };
    let both = [Kind::Link, Kind::Pool];
    for confidence in CONFIDENCES {
        row(&format!("recommended, at {confidence}"), by(Rule::Ours(confidence), &both));
    }
    if let Some(trials) = &left_out {
        row(
            "at 0.9, tuned without each source",
            capacities.iter().map(|case| case.kind).zip(trials.iter().copied()).collect(),
        );
    }
    row("the least for the past", by(Rule::Least, &both));
    row(&format!("the least × {FIXED_MARGIN}"), by(Rule::Fixed(FIXED_MARGIN), &both));
    row("95th percentile of 5-minute means + 50%", by(Rule::Usual, &[Kind::Link]));
    row("Gaussian formula, at 1 s", by(Rule::Gaussian, &both));
    row("Gaussian formula, with the buffer", by(Rule::GaussianWithBuffer, &both));
    row("Erlang C, for the busiest hour", by(Rule::Usual, &[Kind::Pool]));
    row("Erlang C, for the mean rate", by(Rule::ErlangAtMean, &both));

    let trials = |cases: &[&Case], rule: Rule| cases.iter().filter_map(|case| case.trial(rule)).collect::<Vec<_>>();
    let [ours, least] = [Rule::Ours(0.9), Rule::Least].map(|rule| cell(&trials(&buffers, rule)));
    println!("\n{} buffers: recommended {ours}; the least {least}.", buffers.len());
    for (name, kinds) in [("links and pools", &both[..]), ("buffers", &[Kind::Buffer])] {
        let refused: Vec<&Case> =
            all.iter().filter(|case| kinds.contains(&case.kind) && case.variation.is_none()).collect();
        println!(
            "Refused, and in no row: {} {name}; the least there {}.",
            refused.len(),
            cell(&trials(&refused, Rule::Least))
        );
    }
    let [base, per_deviation] = tuned(&capacities);
    println!("Tuned on all, the margin would be exp({base} + {per_deviation} s).\n");
    print_traces(&capacities);

    let mut misses = Vec::new();
    for (label, trials) in [("as released", Some(trials(&capacities, Rule::Ours(0.9)))), ("left out", left_out)] {
        if let Some(trials) = trials.filter(|trials| held(trials) < LEAST_HELD || cost(trials, 0.5) > MOST_COST) {
            misses.push(format!("the recommendation, {label}, misses its target: {}", cell(&trials)));
        }
    }
    Ok(misses)
}

fn print_traces(cases: &[&Case]) {
    let rules = [Rule::Ours(0.9), Rule::Usual, Rule::GaussianWithBuffer];
    markdown_header(&["links of", "recommended", "95th percentile + 50%", "Gaussian, with the buffer"]);
    for own in cases.chunk_by(|a, b| a.trace == b.trace) {
        let links = || own.iter().filter(|case| case.kind == Kind::Link);
        let cells = rules.map(|rule| cell(&links().filter_map(|case| case.trial(rule)).collect::<Vec<_>>()));
        markdown_row([format!("{} ({})", own[0].trace, links().count())].into_iter().chain(cells));
    }
    println!();
}

fn held(trials: &[Trial]) -> f64 {
    trials.iter().filter(|trial| trial.held).count() as f64 / trials.len() as f64
}

fn cost(trials: &[Trial], share: f64) -> f64 {
    quantile(trials.iter().map(|trial| trial.cost), share)
}

fn cell(trials: &[Trial]) -> String {
    if trials.is_empty() {
        return "-".to_owned();
    }
    format!("{:.0}%, {:.2}, {:.2}", 100.0 * held(trials), cost(trials, 0.5), cost(trials, 0.9))
}

/// Traces whose names begin with the same word come from one source, and may overlap.
fn source(case: &Case) -> &str {
    case.trace.split('-').next().unwrap_or_default()
}

/// Each case with a margin whose constants were set without its source; `None` if there is only one source.
fn with_each_left_out(cases: &[&Case]) -> Result<Option<Vec<Trial>>> {
    let mut trials = Vec::new();
    for own in cases.chunk_by(|a, b| source(a) == source(b)) {
        let others: Vec<&Case> = cases.iter().copied().filter(|case| source(case) != source(own[0])).collect();
        if others.is_empty() {
            return Ok(None);
        }
        let [base, per_deviation] = tuned(&others);
        let trial = |case: &&Case| (case.with_margin)((base + per_deviation * case.variation.unwrap_or(0.0)).exp());
        trials.extend(own.par_iter().map(trial).collect::<Result<Vec<_>>>()?);
    }
    Ok(Some(trials))
}

/// The quantile regression of the logarithm of the change on the variation.
fn tuned(cases: &[&Case]) -> [f64; 2] {
    let point = |case: &&Case| Some((case.variation?, case.change.ln())).filter(|point| point.1.is_finite());
    let points: Vec<(f64, f64)> = cases.iter().filter_map(point).collect();
    let loss = |[base, per_deviation]: [f64; 2]| -> f64 {
        let shortfalls = points.iter().map(|(variation, change)| change - base - per_deviation * variation);
        shortfalls.map(|shortfall| (TUNED_SHARE * shortfall).max((TUNED_SHARE - 1.0) * shortfall)).sum()
    };
    let grid = (0..=GRID[0]).flat_map(|a| (0..=GRID[1]).map(move |b| [a, b].map(|step| f64::from(step) / 100.0)));
    grid.map(|constants| (loss(constants), constants)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1
}
