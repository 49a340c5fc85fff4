//! How often a schedule holds, and what it costs beside the fixed pool.

use rayon::prelude::*;
use traffic_planner::{Measured, Plan, Planner, SCHEDULE_MARGIN, ScalingSettings, Unknown};

use super::{Case, Pool, Trial, WEEK, cases, cell, others, sources_of, summary, tuned_without};
use crate::{Result, markdown_header, markdown_row};

/// A web service, a large one with a strict target, a call centre, and replicas.
const POOLS: [Pool; 4] = [
    Pool { busy: 20.0, each: None, percentile: 95.0, wait: 0.1 },
    Pool { busy: 100.0, each: None, percentile: 99.0, wait: 0.1 },
    Pool { busy: 10.0, each: None, percentile: 80.0, wait: 0.07 },
    Pool { busy: 40.0, each: Some(4), percentile: 95.0, wait: 0.5 },
];
/// The weeks seen and ahead, and the most windows of a series. The margin is tuned on the first.
const CELLS: [([usize; 2], usize); 5] = [([3, 1], 10), ([1, 1], 6), ([2, 1], 6), ([8, 4], 6), ([13, 13], 4)];
/// The logarithms that are tried for the margin.
const MARGINS: [f64; 8] = [0.0, 0.03, 0.06, 0.09, 0.12, 0.15, 0.2, 0.25];
/// The targets for the first cell.
const LEAST_HELD: f64 = 0.85;
const MOST_COST: f64 = 0.75;

struct Tried {
    is_fixed: bool,
    by_margin: Vec<Trial>,
    released: Trial,
    fixed: Trial,
    /// Last week's, and Erlang's; `None` for replicas.
    others: Option<[Trial; 2]>,
}

/// `None` if there is no recommendation.
fn tried(case: &Case) -> Result<Option<Tried>> {
    let (settings, weeks) = (ScalingSettings::new(), case.next.len());
    let question = case.question().horizon((weeks > 1).then_some(weeks as f64 * WEEK));
    let question = question.find(if case.pool.each.is_some() { Unknown::Replicas } else { Unknown::Servers });
    let schedule = Planner::new().schedule(&case.seen, &question, &settings)?;
    let Some(plan) = &schedule.plan else { return Ok(None) };
    let fixed = schedule.strategies[0].peak_size;
    let cost = |plan: &Plan| plan.server_hours() * 3600.0 / plan.period() / fixed as f64;
    let trial =
        |plan: &Plan| -> Result<Trial> { Ok(Trial { held: case.holds(Some(plan), &settings)?, cost: cost(plan) }) };
    let mut by_margin: Vec<Trial> = Vec::new();
    for plan in MARGINS.iter().filter_map(|&margin| schedule.with_margin(margin)) {
        // What has held with a smaller margin is not replayed again.
        let has_held = by_margin.last().is_some_and(|last| last.held);
        by_margin.push(if has_held { Trial { held: true, cost: cost(&plan) } } else { trial(&plan)? });
    }
    let others = match case.pool.each {
        None => Some([trial(&others::by_last_week(case)?)?, trial(&others::by_erlang(case)?)?]),
        Some(_) => None,
    };
    let (released, fixed) = (trial(plan)?, trial(&Plan::daily(&[(0.0, fixed)])?)?);
    Ok(Some(Tried { is_fixed: schedule.is_fixed, by_margin, released, fixed, others }))
}

/// Prints the tables, and returns the target if it was missed.
pub fn print(traces: &[Measured]) -> Result<Option<String>> {
    others::check_erlang(&POOLS)?;
    let (mut tunings, mut miss) = (Vec::<(String, usize)>::new(), None);
    println!("\nEach cell: the share that held in every week, and the median hours over the fixed pool's.\n");
    markdown_header(&[
        "weeks seen, ahead",
        "each source left out",
        "released",
        "fixed pool",
        "last week + 25%",
        "Erlang C",
        "cases",
        "answered",
        "with a fixed pool",
    ]);
    for (place, (weeks, most)) in CELLS.into_iter().enumerate() {
        let cases = cases(traces, weeks, most, if place == 0 { &POOLS } else { &POOLS[..1] })?;
        let results = cases.par_iter().map(tried).collect::<Result<Vec<_>>>()?;
        let answered: Vec<(&Case, &Tried)> =
            cases.iter().zip(&results).filter_map(|(case, own)| Some((case, own.as_ref()?))).collect();
        if place == 0 {
            let by_margin: Vec<(&Case, &[Trial])> = answered.iter().map(|own| (own.0, &own.1.by_margin[..])).collect();
            tunings = sources_of(&cases)
                .iter()
                .map(|&source| (source.to_owned(), tuned_without(source, &by_margin)))
                .collect();
        }
        // A source that is too short for the tuning had no part in it.
        let margin_for = |case: &Case| tunings.iter().find(|own| own.0 == case.source).map(|own| own.1);
        let left_out =
            |case: &Case, own: &Tried| Some(margin_for(case).map_or(own.released, |margin| own.by_margin[margin]));
        let row = |label: String, test: &dyn Fn(&Case) -> bool| {
            let own = || answered.iter().filter(|own| test(own.0));
            let of = |rule: &dyn Fn(&Case, &Tried) -> Option<Trial>| {
                summary(own().filter_map(|&(case, tried)| Some((case, rule(case, tried)?))))
            };
            let rules = [
                of(&left_out),
                of(&|_, own| Some(own.released)),
                of(&|_, own| Some(own.fixed)),
                of(&|_, own| Some(own.others?[0])),
                of(&|_, own| Some(own.others?[1])),
            ];
            let counts = [
                cases.iter().filter(|case| test(case)).count(),
                own().count(),
                own().filter(|own| own.1.is_fixed).count(),
            ];
            markdown_row(std::iter::once(label).chain(rules.map(cell)).chain(counts.map(|count| count.to_string())));
            rules[0]
        };
        let all = row(format!("{}, {}", weeks[0], weeks[1]), &|_| true);
        if place == 0 {
            for source in sources_of(&cases) {
                row(format!("- {source}"), &|case| case.source == source);
            }
            for Pool { busy, percentile, each, .. } in POOLS {
                let replicas = if each.is_some() { ", replicas" } else { "" };
                row(format!("- {busy} busy, {percentile}%{replicas}"), &|case| case.pool.busy == busy);
            }
            let is_met = all.is_some_and(|(held, cost)| held >= LEAST_HELD && cost <= MOST_COST);
            miss = (!is_met).then(|| format!("schedules from three weeks gave {}", cell(all)));
        }
    }
    let tunings: Vec<String> =
        tunings.iter().map(|(source, margin)| format!("{source} {}", MARGINS[*margin])).collect();
    println!("\nThe margin's logarithm is {SCHEDULE_MARGIN}. Tuned without each source: {}.", tunings.join(", "));
    Ok(miss)
}
