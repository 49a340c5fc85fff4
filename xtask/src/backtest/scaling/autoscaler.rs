//! How often an autoscaler's recommended target holds in the next week.

use rayon::prelude::*;
use traffic_planner::{AUTOSCALER_MARGIN, Measured, Planner, ScalingSettings};

use super::{Case, Pool, Trial, cases, cell, counts_of, sources_of, summary, tuned_without};
use crate::{Result, markdown_header, markdown_row};

const POOLS: [Pool; 2] = [
    Pool { busy: 40.0, each: Some(4), percentile: 95.0, wait: 0.5 },
    Pool { busy: 200.0, each: Some(8), percentile: 99.0, wait: 1.0 },
];
/// One week is seen, of at most so many windows of a series.
const WINDOWS: usize = 4;
/// Counts of more seconds cannot show how a load rises.
const COARSEST: f64 = 600.0;
const START_DELAY: f64 = 60.0;
/// The logarithms that are tried for the margin.
const MARGINS: [f64; 8] = [0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6];
/// What teams tend to guess.
const GUESSES: [f64; 2] = [0.7, 0.5];
const LEAST_HELD: f64 = 0.85;

/// For each margin, then for the recommendation, then for each guess; `None` if there is no recommendation.
fn tried(case: &Case) -> Result<Option<Vec<Trial>>> {
    let settings = ScalingSettings::new().start_delay(START_DELAY);
    let found = Planner::new().schedule(&case.seen, &case.question(), &settings.clone().with_autoscaler())?;
    let Some((target, recommended)) = found.autoscaler.and_then(|own| Some((own, own.recommended?))) else {
        return Ok(None);
    };
    let trial = |share: f64| {
        let settings = settings.clone().autoscale(share);
        let replay = Planner::new().seed(2).queue_scaled(&case.next[0], &case.system(), None, &settings)?.performance;
        let mean = replay.scaled.and_then(|scaled| scaled.mean_replicas).ok_or("the replicas did not change")?;
        Ok(Trial { held: case.target()?.is_met_by(&replay.outcome), cost: mean / found.strategies[0].mean_size })
    };
    let with_margin =
        |margin: f64| (100.0 * target.highest / target.hidden_bursts / margin.exp() + 1e-9).floor().max(1.0) / 100.0;
    let shares = MARGINS.into_iter().map(with_margin).chain([recommended]).chain(GUESSES);
    shares.map(trial).collect::<Result<_>>().map(Some)
}

/// Prints the table, and returns the target if it was missed.
pub fn print(traces: &[Measured]) -> Result<Option<String>> {
    let mut cases = cases(traces, [1, 1], WINDOWS, &POOLS)?;
    cases.retain(|case| counts_of(&case.seen).is_some_and(|series| series.slot() <= COARSEST));
    let results = cases.par_iter().map(tried).collect::<Result<Vec<_>>>()?;
    let answered: Vec<(&Case, &[Trial])> =
        cases.iter().zip(&results).filter_map(|(case, own)| Some((case, own.as_deref()?))).collect();
    let by_margin: Vec<(&Case, &[Trial])> = answered.iter().map(|own| (own.0, &own.1[..MARGINS.len()])).collect();
    println!("\nEach cell: the share that held, and the median replicas over the fixed pool's.\n");
    markdown_header(&[
        "autoscaler",
        "each source left out",
        "released",
        "no margin",
        "70%",
        "50%",
        "cases",
        "answered",
    ]);
    let row = |label: &str, test: &dyn Fn(&Case) -> bool| {
        let own = || answered.iter().filter(|own| test(own.0));
        let left_out = summary(own().map(|own| (own.0, own.1[tuned_without(&own.0.source, &by_margin)])));
        let others = [MARGINS.len(), 0, MARGINS.len() + 1, MARGINS.len() + 2];
        let others = others.map(|place| cell(summary(own().map(|own| (own.0, own.1[place])))));
        let counts = [cases.iter().filter(|case| test(case)).count(), own().count()].map(|count| count.to_string());
        markdown_row([label.to_owned(), cell(left_out)].into_iter().chain(others).chain(counts));
        left_out
    };
    let (all, mut tunings) = (row("all", &|_| true), Vec::new());
    for source in sources_of(&cases) {
        row(source, &|case| case.source == source);
        tunings.push(format!("{source} {}", MARGINS[tuned_without(source, &by_margin)]));
    }
    println!("\nThe margin's logarithm is {AUTOSCALER_MARGIN}. Tuned without each source: {}.", tunings.join(", "));
    Ok(all.is_none_or(|(held, _)| held < LEAST_HELD).then(|| format!("autoscalers' targets gave {}", cell(all))))
}
