//! Examples 3.1 and 3.2, and Tables 1 to 5. The paper's figures are each from one sample of 10,000 slots.

use psst::{Extended, ExtendedFit, epsilon_from_runs};
use rayon::prelude::*;
use traffic_core::numerics::{Line, log_spaced, mean, variance};
use traffic_core::stats::Quantity;
use traffic_core::{CountSeries, Model, Procedure, Process, Seed};
use traffic_planner::format::{Table, digits};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series, Style};

use super::check::{Bench, largest};
use crate::Result;

const SLOTS: usize = 10_000;
const REPLICAS: u64 = 40;

fn model(m: usize, lambda: f64, epsilon: f64) -> Result<Model> {
    Ok(Extended::new(m, 0.5, 0.8, lambda, epsilon)?.slotted(1.0)?.into())
}

/// The variance of block means, from 2 to 5,000 slots.
fn exact_variances(model: &Model) -> Vec<(f64, f64)> {
    let point = |block: usize| {
        Some((block as f64, model.count_moments(block as f64, Quantity::Arrivals)?.variance / (block * block) as f64))
    };
    log_spaced(2, SLOTS / 2, 24).into_iter().filter_map(point).collect()
}

fn exact_hurst(model: &Model) -> f64 {
    1.0 + Line::through(exact_variances(model).into_iter().map(|(block, variance)| (block.ln(), variance.ln()))).slope
        / 2.0
}

/// One sample's figure lies within three deviations of the mean over many.
fn like_replicas(bench: &mut Bench, name: &str, printed: f64, values: &[f64]) {
    bench.within(name, printed, mean(values), 3.0 * variance(values).sqrt());
}

pub fn run(bench: &mut Bench) -> Result<()> {
    example_3_1(bench)?;
    tables_1_to_3(bench)?;
    example_3_2(bench)
}

fn example_3_1(bench: &mut Bench) -> Result<()> {
    let model = model(3, 1.0, 0.1)?;
    let sample = |seed: u64| model.sample_counts(1.0, SLOTS, Seed::new(seed));
    let hursts: Vec<f64> = (0..REPLICAS)
        .map(|seed| Ok(hurst::variance_time(&sample(seed)?.values(), 2..=SLOTS / 2)?.h))
        .collect::<Result<_>>()?;
    like_replicas(bench, "Example 3.1: H of 10,000 slots", 0.9098, &hursts);
    // Four chains, each on 5/13 of the time, each sending 1 + λ.
    bench.relative("Example 3.1: mean count, from (9) and (13)", 4.0 * 5.0 / 13.0 * 2.0, model.rate(), 1e-12);
    let memory: f64 = (0..4).map(|level| 1.0 - 1.3 * 0.1f64.powi(level)).sum();
    bench.relative(
        "Example 3.1: covariance at lag 1, from (7)",
        4.0 * 40.0 / 169.0 * memory,
        model.count_autocovariance(1.0, 1).ok_or("no covariance")?[1],
        1e-9,
    );
    let totals = sample(0)?
        .aggregated(100)?
        .values()
        .into_iter()
        .zip(0..)
        .map(|(count, block)| (f64::from(block), count))
        .collect::<Vec<_>>();
    let traffic = vec![Series::line("simulated", Pen::Model(0), totals).styled(Style::Area)];
    bench.charts.push(Chart::new(
        "Figure 2: traffic per 100 slots",
        "",
        Axis::linear("block", Unit::Number),
        Axis::linear("packets", Unit::Number).reaching(0.0),
        traffic,
    ));
    let exact = exact_variances(&model);
    let curves = vec![
        Series::line("1 / l", Pen::Poisson, exact.iter().map(|point| (point.0, 1.0 / point.0))),
        Series::line("the model, exact", Pen::Model(0), exact),
    ];
    bench.charts.push(Chart::new(
        "Figure 3: variance against block length",
        "",
        Axis::log("l", Unit::Number),
        Axis::log("variance", Unit::Number),
        curves,
    ));
    Ok(())
}

fn tables_1_to_3(bench: &mut Bench) -> Result<()> {
    let mut table = Table::with_header(&["", "printed H", "exact H"]);
    let mut column = |label: &str, rows: &[(f64, f64)], model: &dyn Fn(f64) -> Result<Model>| {
        let exact: Vec<f64> = rows.iter().map(|row| Ok(exact_hurst(&model(row.0)?))).collect::<Result<_>>()?;
        rows.iter().zip(&exact).for_each(|(row, exact)| {
            table.push([format!("{label} = {}", row.0), row.1.to_string(), digits(*exact, 4)])
        });
        Result::Ok(exact)
    };
    let steps = |values: Vec<f64>, sign: f64| -largest(values.windows(2).map(|pair| sign * (pair[0] - pair[1])));
    let by_m = column("Table 1, m", &[(1.0, 0.7956), (2.0, 0.8035), (3.0, 0.8239), (4.0, 0.8385)], &|m| {
        model(m as usize, 1.0, 0.1)
    })?;
    let by_epsilon = column("Table 2, ε", &[(0.1, 0.8035), (0.3, 0.5968), (0.5, 0.5152), (0.7, 0.5089)], &|epsilon| {
        model(2, 1.0, epsilon)
    })?;
    let by_lambda =
        column("Table 3, λ", &[(0.5, 0.4735), (0.7, 0.5524), (0.8, 0.5762), (0.9, 0.457), (1.2, 0.4309)], &|lambda| {
            model(2, lambda, 0.5)
        })?;
    bench.at_least("Table 1: H rises with m, least step", 0.0, steps(by_m, 1.0));
    bench.at_least("Table 2: H falls with epsilon, least step", 0.0, steps(by_epsilon, -1.0));
    bench
        .at_most(
            "Table 3: range of H over lambda",
            0.01,
            largest(by_lambda.clone()) + largest(by_lambda.iter().map(|h| -h)),
        )
        .differs("the printed rise and fall of 0.15 is sampling noise; the exact H hardly moves with λ");
    bench.tables.push((
        "Tables 1 to 3. Each printed value is from one short sample, so only the trends can be repeated.".to_owned(),
        table,
    ));
    Ok(())
}

fn example_3_2(bench: &mut Bench) -> Result<()> {
    bench.within(
        "Example 3.2: epsilon from (31)",
        0.2795,
        epsilon_from_runs(3, 0.484, 0.4248).unwrap_or(f64::NAN),
        5e-5,
    );
    bench.holds("Table 4: (31) has no root for m = 1", epsilon_from_runs(1, 0.592, 0.4248).is_none());
    let truth = model(3, 1.0, 0.25)?;
    let samples: Vec<CountSeries> = (0..REPLICAS)
        .map(|seed| truth.sample_counts(1.0, SLOTS, Seed::new(seed)))
        .collect::<traffic_core::Result<_>>()?;
    let runs =
        |series: &CountSeries| series.counts().split(|&count| count > 0).filter(|run| !run.is_empty()).count() as f64;
    like_replicas(bench, "Example 3.2: runs of empty slots", 880.0, &samples.iter().map(runs).collect::<Vec<_>>());

    let candidates = |settings: ExtendedFit| {
        samples.par_iter().map(|series| settings.candidates(series)).collect::<traffic_core::Result<Vec<_>>>()
    };
    let (printed, improved) =
        (candidates(ExtendedFit::new().levels(3, 3).procedure(Procedure::Printed))?, candidates(ExtendedFit::new())?);
    let over = |value: fn(&psst::Candidate) -> f64| printed.iter().flatten().map(value).collect::<Vec<_>>();
    like_replicas(bench, "Table 4, m = 3: lambda", 0.978504, &over(|fit| fit.parameters.lambda));
    like_replicas(
        bench,
        "Table 4, m = 3: p / (p + q)",
        0.484 / 1.274,
        &over(|fit| fit.parameters.p / (fit.parameters.p + fit.parameters.q)),
    );
    // On one sample m = 4 can mimic m = 3, with a last chain that never comes on, so the trend is of the means.
    let mean_lambda = |m: usize| {
        let fits = improved.iter().flatten().filter(|fit| fit.parameters.m == m);
        mean(&fits.map(|fit| fit.parameters.lambda).collect::<Vec<_>>())
    };
    bench.holds(
        "Table 4: the mean lambda falls as m rises from 1 to 4",
        (1..=4).map(mean_lambda).is_sorted_by(|a, b| a > b),
    );
    let entropy: f64 = truth
        .count_distribution(1.0)
        .ok_or("no distribution")?
        .iter()
        .filter(|count| count.1 > 0.0)
        .map(|(_, share)| -share * share.ln())
        .sum();
    let likelihoods = over(|fit| fit.log_likelihood);
    bench.within("Table 5, m = 3: log-likelihood (34)", -entropy * SLOTS as f64, mean(&likelihoods), 3.0 * variance(&likelihoods).sqrt())
        .differs("(34) must come out near minus the slots times the entropy of a count; the printed -22,692 is six deviations below that");
    let chooses_three = |fits: &&Vec<psst::Candidate>| {
        fits.iter()
            .max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood))
            .is_some_and(|best| best.parameters.m == 3)
    };
    bench.at_least(
        "Table 5: share of samples on which m = 3 is likeliest, by (32)",
        0.9,
        improved.iter().filter(chooses_three).count() as f64 / REPLICAS as f64,
    );

    let fit = ExtendedFit::new().fit(&truth.sample_counts(1.0, 200_000, Seed::new(1))?)?;
    let found = |name: &str| fit.model().parameters()[name].as_f64().unwrap_or(f64::NAN);
    bench.within("Example 3.2, 200,000 slots: m", 3.0, found("m"), 0.0);
    for (name, value) in [("p", 0.5), ("q", 0.8), ("lambda", 1.0), ("epsilon", 0.25)] {
        let check = bench.relative(&format!("Example 3.2, 200,000 slots: {name}"), value, found(name), 0.15);
        if name == "p" {
            check.differs("(28) fixes only p / (p + q), so Table 4's p, q and ε cannot be repeated by it; the hidden Markov likelihood (32) separates them");
        }
    }
    Ok(())
}
