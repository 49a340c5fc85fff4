//! How often each rule held, and at what cost.

use rayon::prelude::*;
use traffic_core::numerics::optimise::simplex;

use super::cases::{CONFIDENCES, Case, FIXED_MARGIN, Kind, Rule, Trial};
use super::quantile;
use crate::{Result, markdown_header, markdown_row};

/// At the default confidence, this share of all cases must hold, and this share of the bursty ones,
const LEAST_HELD: f64 = 0.9;
const LEAST_BURSTY_HELD: f64 = 0.88;
/// at no more than this median cost.
const MOST_COST: f64 = 1.45;
/// The margin's constants are set so that this share of the tuning cases holds. It is above the confidence, because
/// public traces are steadier than most traffic.
const TUNED_SHARE: f64 = 0.92;
/// The search for them takes this many steps, from each of these starts.
const TUNING_STEPS: usize = 600;
const TUNING_STARTS: [[f64; 3]; 3] = [[0.4, 0.1, 0.1], [0.1, 1.0, 0.1], [0.1, 0.3, 0.4]];

/// Whether a case is in it.
type Group = fn(&Case) -> bool;

/// Prints the tables, and returns the targets that were missed.
pub fn print(all: &[Case]) -> Result<Vec<String>> {
    let advised = |kinds: &[Kind]| -> Vec<&Case> {
        all.iter().filter(|case| kinds.contains(&case.kind) && case.signs.is_some()).collect()
    };
    let (capacities, buffers) = (advised(&[Kind::Link, Kind::Pool]), advised(&[Kind::Buffer]));
    if capacities.is_empty() {
        return Err("no period gets a recommendation".into());
    }
    let left_out: Option<Vec<(&Case, Trial)>> =
        with_each_left_out(&capacities)?.map(|trials| capacities.iter().copied().zip(trials).collect());

    println!(
        "Each cell: the share that held, and the median and the 90th percentile of the capacity over hindsight.\n"
    );
    let groups: [(&str, Group); 5] = [
        ("links", |case| case.kind == Kind::Link),
        ("pools", |case| case.kind == Kind::Pool),
        ("steady", |case| !case.is_bursty),
        ("bursty", |case| case.is_bursty),
        ("in all", |_| true),
    ];
    let headers = groups.map(|(name, has)| format!("{} {name}", capacities.iter().filter(|case| has(case)).count()));
    markdown_header(&std::iter::once("rule").chain(headers.iter().map(String::as_str)).collect::<Vec<_>>());
    let row = |label: &str, trials: Vec<(&Case, Trial)>| {
        let cells = groups.map(|(_, has)| cell(&among(&trials, has)));
        markdown_row(std::iter::once(label.to_owned()).chain(cells));
    };
    let by = |rule: Rule, kinds: &[Kind]| -> Vec<(&Case, Trial)> {
        let cases = capacities.iter().filter(|case| kinds.contains(&case.kind));
        cases.filter_map(|&case| Some((case, case.trial(rule)?))).collect()
    };
    let both = [Kind::Link, Kind::Pool];
    for confidence in CONFIDENCES {
        row(&format!("recommended, at {confidence}"), by(Rule::Ours(confidence), &both));
    }
    if let Some(trials) = &left_out {
        row("at 0.9, tuned without each source", trials.clone());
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
            all.iter().filter(|case| kinds.contains(&case.kind) && case.signs.is_none()).collect();
        println!(
            "Refused, and in no row: {} {name}; the least there {}.",
            refused.len(),
            cell(&trials(&refused, Rule::Least))
        );
    }
    let [base, episode, burstiness] = tuned(&capacities);
    println!("Tuned on all, the margin would be exp({base:.3}) × episode^{episode:.3} × burstiness^{burstiness:.3}.\n");
    print_traces(&capacities);

    let mut misses = Vec::new();
    for (label, trials) in [("as released", Some(by(Rule::Ours(0.9), &both))), ("left out", left_out)] {
        let Some(trials) = trials else { continue };
        let (all, bursty) = (among(&trials, |_| true), among(&trials, |case| case.is_bursty));
        if held(&all) < LEAST_HELD || held(&bursty) < LEAST_BURSTY_HELD || cost(&all, 0.5) > MOST_COST {
            misses.push(format!(
                "the recommendation, {label}, misses its target: {} (bursty: {})",
                cell(&all),
                cell(&bursty)
            ));
        }
    }
    Ok(misses)
}

fn among(trials: &[(&Case, Trial)], has: Group) -> Vec<Trial> {
    trials.iter().filter(|(case, _)| has(case)).map(|(_, trial)| *trial).collect()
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
        let constants = tuned(&others);
        let trial = |case: &&Case| (case.with_margin)(log_margin(case, constants).exp());
        trials.extend(own.par_iter().map(trial).collect::<Result<Vec<_>>>()?);
    }
    Ok(Some(trials))
}

fn log_margin(case: &Case, [base, per_episode, per_burstiness]: [f64; 3]) -> f64 {
    let [episode, burstiness] = case.signs.unwrap_or_default();
    case.for_trend.ln() + base + per_episode * episode + per_burstiness * burstiness
}

/// The quantile regression of the logarithm of the change on the signs. No constant is below 0.
fn tuned(cases: &[&Case]) -> [f64; 3] {
    let constants = |point: &[f64]| [0, 1, 2].map(|index| point[index].abs());
    let loss = |point: &[f64]| -> f64 {
        let shortfalls = cases.iter().map(|case| case.change.ln() - log_margin(case, constants(point)));
        let pinball = |shortfall: f64| (TUNED_SHARE * shortfall).max((TUNED_SHARE - 1.0) * shortfall);
        shortfalls.filter(|shortfall| shortfall.is_finite()).map(pinball).sum()
    };
    let fits = TUNING_STARTS.iter().map(|start| simplex(start, 0.1, TUNING_STEPS, loss));
    fits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or([0.0; 3], |best| constants(&best.0))
}
