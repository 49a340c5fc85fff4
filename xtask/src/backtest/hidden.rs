//! Counts each trace of arrivals, sizes from the counts alone and with a sample, and holds that against the arrivals.

use std::collections::{BTreeMap, BTreeSet};

use queuesim::Buffer;
use rayon::prelude::*;
use traces::Traffic;
use traffic_core::{CountSeries, SizeUnit, Trace};
use traffic_planner::{BurstRule, Exposure, Measured, Planner};

use super::cases::{Asked, Kind, amount, questions};
use super::{gaussian, name_of, quantile};
use crate::{Result, markdown_header, markdown_row};

/// Seconds. A trace is counted at those that give it so many intervals, with so many arrivals in each.
const INTERVALS: [f64; 6] = [0.1, 1.0, 10.0, 60.0, 300.0, 3600.0];
const FEWEST_INTERVALS: f64 = 16.0;
const FEWEST_PER_INTERVAL: f64 = 3.0;
/// A sample is one of so many parts of the trace's time. The cases take the parts in turn.
const SAMPLE_PARTS: usize = 10;
/// The targets: the share that gets a recommendation, the share of those that is enough, and its median cost;
const LEAST_ADVISED: f64 = 0.4;
const LEAST_ENOUGH: f64 = 0.9;
const MOST_COST: f64 = 1.6;
/// and the median error of the least with a sample.
const MOST_ERROR: f64 = 1.3;
/// The rule's constants are chosen among these, to answer most cases while so many are enough.
const DEVIATIONS: [f64; 5] = [0.0, 0.5, 1.0, 1.5, 2.0];
const SAFE_CLUMPS: [f64; 5] = [0.03, 0.06, 0.12, 0.25, 0.5];
const TUNED_SHARE: f64 = 0.97;

/// All amounts are over what the arrivals themselves need.
struct Case {
    source: String,
    kind: Kind,
    is_bytes: bool,
    exposure: Option<Exposure>,
    /// With Poisson arrivals in each interval: the least, and that with the margin.
    poisson: f64,
    with_margin: Option<f64>,
    recommended: Option<f64>,
    gaussian: Option<f64>,
    /// With a sample: the least, and the recommendation. There is none where the part has too few arrivals.
    sampled: Option<(f64, Option<f64>)>,
}

impl Case {
    fn by(&self, rule: BurstRule) -> Option<f64> {
        Some(self.with_margin? * self.exposure?.allowance(rule)?)
    }

    /// Whether a burst shorter than an interval can fill the system.
    fn matters(&self) -> bool {
        self.exposure.is_some_and(|exposure| exposure.fillings() > 1.0)
    }
}

/// With sizes in bytes, also those alone.
fn counted(trace: &Trace) -> Result<Vec<CountSeries>> {
    let mut all = Vec::new();
    for interval in INTERVALS {
        if trace.duration() < FEWEST_INTERVALS * interval || trace.rate() * interval < FEWEST_PER_INTERVAL {
            continue;
        }
        let series = trace.counts(interval)?;
        if let Some(bytes) = series.sizes().filter(|_| series.size_unit() == SizeUnit::Bytes) {
            all.push(CountSeries::of_bytes(interval, bytes.to_vec())?);
        }
        all.push(match trace.usual_duration() {
            Some(mean) => series.with_mean_duration(mean)?,
            None => series,
        });
    }
    Ok(all)
}

fn case(whole: &Measured, series: &CountSeries, (asked, need): &(Asked, f64), turn: usize) -> Result<Case> {
    let (planner, Asked { kind, question, target }) = (Planner::new(), *asked);
    let counts = planner.measured("counts", Traffic::Counts(series.clone()));
    let sized = |measured: &Measured, question| -> Result<_> {
        let advice = planner.size(measured, &question)?;
        let recommended = advice.recommended.map(|recommended| amount(kind, &recommended.answer) / need);
        Ok((amount(kind, &advice.answer) / need, recommended, advice.answer))
    };
    let (poisson, with_margin, least) = sized(&counts, question.trusting_counts())?;
    let gaussian = match (kind, least.performance.outcome.buffer, target.loss) {
        (Kind::Link, Buffer::Places(places), Some(loss)) => {
            Some(gaussian::with_buffer(counts.traffic(), loss, places)? * poisson * least.performance.utilization)
        }
        _ => None,
    };
    let sample = whole.part(turn % SAMPLE_PARTS, SAMPLE_PARTS);
    let filled = sample.and_then(|sample| planner.with_bursts(planner.copy_of(&counts), &sample).ok());
    Ok(Case {
        source: name_of(whole).split('-').next().unwrap_or_default().to_owned(),
        kind,
        is_bytes: !series.is_counted(),
        exposure: least.exposure(&counts, &target.objective()),
        poisson,
        with_margin,
        recommended: sized(&counts, question)?.1,
        gaussian,
        sampled: filled.and_then(|filled| sized(&filled, question).ok()).map(|sized| (sized.0, sized.1)),
    })
}

fn cases_of(whole: &Measured) -> Result<Vec<Case>> {
    let Traffic::Arrivals(trace) = whole.traffic() else { return Ok(Vec::new()) };
    eprintln!("{}", name_of(whole));
    let need = |asked: Asked| {
        Ok((asked, amount(asked.kind, &Planner::new().size(whole, &asked.question.least_only())?.answer)))
    };
    let (needs, all) = (questions(whole)?.into_iter().map(need).collect::<Result<Vec<_>>>()?, counted(trace)?);
    let pairs = all.iter().flat_map(|series| needs.iter().map(move |need| (series, need)));
    let pairs: Vec<_> = pairs.filter(|(series, need)| series.is_counted() || need.0.kind != Kind::Pool).collect();
    pairs.par_iter().enumerate().map(|(turn, (series, need))| case(whole, series, need, turn)).collect()
}

/// The share of the cases that has an amount, the share of those that is enough, and their median.
fn summary(amounts: &[Option<f64>]) -> Option<[f64; 3]> {
    let given: Vec<f64> = amounts.iter().flatten().copied().collect();
    let enough = given.iter().filter(|&&amount| amount >= 1.0 - 1e-9).count() as f64 / given.len() as f64;
    (!given.is_empty()).then(|| [given.len() as f64 / amounts.len() as f64, enough, quantile(given, 0.5)])
}

/// The one that answers most with enough, and of those the cheapest; or else the safest.
fn tuned(cases: &[&Case]) -> BurstRule {
    let rules =
        SAFE_CLUMPS.iter().flat_map(|&safe_clump| DEVIATIONS.map(|deviations| BurstRule { deviations, safe_clump }));
    let merit = |rule: BurstRule| {
        let [advised, enough, cost] = summary(&cases.iter().map(|case| case.by(rule)).collect::<Vec<_>>())?;
        (cost <= MOST_COST).then_some((enough.min(TUNED_SHARE), advised, -cost))
    };
    rules
        .max_by(|&a, &b| merit(a).partial_cmp(&merit(b)).unwrap_or(std::cmp::Ordering::Equal))
        .unwrap_or(BurstRule::RELEASED)
}

/// Prints the tables, and returns the targets that were missed.
pub fn print(traces: &[Measured]) -> Result<Vec<String>> {
    let all: Vec<Case> = traces.iter().map(cases_of).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    let (buffers, cases): (Vec<&Case>, Vec<&Case>) = all.iter().partition(|case| case.kind == Kind::Buffer);
    let sources: BTreeSet<&str> = cases.iter().map(|case| case.source.as_str()).collect();
    let without = |source: &str| tuned(&cases.iter().copied().filter(|case| case.source != source).collect::<Vec<_>>());
    let rules: BTreeMap<&str, BurstRule> = sources.iter().map(|&source| (source, without(source))).collect();
    let left_out = |case: &Case| case.by(rules[case.source.as_str()]);

    println!("\nEach cell: the share answered, the share of those that is enough, and their median over the need.\n");
    type Group = fn(&Case) -> bool;
    let groups: [(&str, Group); 5] = [
        ("links", |case| case.kind == Kind::Link && !case.is_bytes),
        ("links, from bytes", |case| case.is_bytes),
        ("pools", |case| case.kind == Kind::Pool),
        ("that fill within an interval", Case::matters),
        ("in all", |_| true),
    ];
    let headers = groups.map(|(name, has)| format!("{} {name}", cases.iter().filter(|case| has(case)).count()));
    markdown_header(&std::iter::once("rule").chain(headers.iter().map(String::as_str)).collect::<Vec<_>>());
    let of = |cases: &[&Case], has: Group, rule: &dyn Fn(&Case) -> Option<f64>| {
        summary(&cases.iter().filter(|case| has(case)).map(|case| rule(case)).collect::<Vec<_>>())
    };
    let cell = |summary: Option<[f64; 3]>| {
        summary.map_or_else(String::new, |[advised, enough, cost]| {
            format!("{:.0}%, {:.0}%, {cost:.2}", 100.0 * advised, 100.0 * enough)
        })
    };
    let row = |label: &str, rule: &dyn Fn(&Case) -> Option<f64>| {
        markdown_row(std::iter::once(label.to_owned()).chain(groups.map(|(_, has)| cell(of(&cases, has, rule)))));
    };
    row("counts alone", &|case| case.recommended);
    row("the same, tuned without each source in turn", &left_out);
    row("with a sample", &|case| case.sampled?.1);
    row("Poisson, with the margin", &|case| case.with_margin);
    row("Poisson, the least", &|case| Some(case.poisson));
    row("Gaussian formula, with the buffer", &|case| case.gaussian);
    println!("\nTuned on all: {:?}", tuned(&cases));
    println!(
        "{} buffers: {} from counts alone, and {} with a sample",
        buffers.len(),
        cell(of(&buffers, |_| true, &|case| case.recommended)),
        cell(of(&buffers, |_| true, &|case| case.sampled?.1))
    );

    let error = print_leasts(&cases, &sources);
    let [advised, enough, cost] = of(&cases, |_| true, &left_out).ok_or("no counts get a recommendation")?;
    let checks = [
        (advised >= LEAST_ADVISED, "too few counts get a recommendation"),
        (enough >= LEAST_ENOUGH, "too few recommendations from counts are enough"),
        (cost <= MOST_COST, "recommendations from counts cost too much"),
        (error <= MOST_ERROR, "the least with a sample is too far off"),
    ];
    Ok(checks.iter().filter(|check| !check.0).map(|check| check.1.to_owned()).collect())
}

/// Returns the median error with a sample.
fn print_leasts(cases: &[&Case], sources: &BTreeSet<&str>) -> f64 {
    println!("\nThe least over the need: the typical factor either way, and the range.\n");
    markdown_header(&["source", "cases", "Poisson", "with a sample"]);
    let typical = |ratios: &[f64]| quantile(ratios.iter().map(|ratio| ratio.max(ratio.recip())), 0.5);
    let cell = |ratios: &[f64]| {
        let [least, most] = [0.0, 1.0].map(|share| quantile(ratios.iter().copied(), share));
        format!("{:.2} ({least:.2} to {most:.2})", typical(ratios))
    };
    let mut overall = f64::INFINITY;
    for source in sources.iter().map(Some).chain([None]) {
        let own = cases.iter().filter(|case| source.is_none_or(|source| case.source == *source));
        let (poisson, sampled): (Vec<f64>, Vec<f64>) =
            own.filter_map(|case| Some((case.poisson, case.sampled?.0))).unzip();
        if !sampled.is_empty() {
            markdown_row([
                source.map_or("all", |source| source).to_owned(),
                sampled.len().to_string(),
                cell(&poisson),
                cell(&sampled),
            ]);
            overall = typical(&sampled);
        }
    }
    overall
}
