//! Examples 3.1 and 3.2, and Tables 1 to 5. The paper's figures are each from one sample of 10,000 slots.

use psst::{Extended, ExtendedFit, epsilon_from_runs};
use rayon::prelude::*;
use traffic_core::numerics::{Line, log_spaced, mean, student_95, variance};
use traffic_core::stats::Quantity;
use traffic_core::{CountSeries, Model, Procedure, Process, Seed};
use traffic_planner::format::{Table, digits};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, Cause, Misses, PROCEDURES, largest};
use super::figures::path;
use crate::Result;

const SLOTS: usize = 10_000;
const REPLICAS: u64 = 40;

const MISSES: Misses = &[("printed: Table 4, m = 3: epsilon", 0.45..=0.55), ("printed: Table 5: share", 0.25..=0.7)];
const ONE_OF_MANY: Cause = Cause::Method(
    "(28) fixes only p / (p + q), and (31) takes epsilon from p, so p, q and epsilon depend on \
    where the search for (28) starts; the hidden Markov likelihood (32) separates them",
);
const NO_DYNAMICS: Cause = Cause::Method(
    "(34) takes the slots as independent, and their distribution alone hardly tells 3 chains from \
    4 or 5; the hidden Markov likelihood (32) does",
);

const EARLY_STOP: Cause = Cause::Unknown(
    "from the printed start, lambda first falls and then creeps up by less than 0.003 a \
    step, so the printed rule stops it early. Run to its end, the same EM gives the printed estimates",
);

const NAMES: [&str; 4] = ["p", "q", "lambda", "epsilon"];

fn values(model: Extended) -> [f64; 4] {
    [model.p, model.q, model.lambda, model.epsilon]
}

fn parameters(m: usize, lambda: f64, epsilon: f64) -> Result<Extended> {
    Ok(Extended::new(m, 0.5, 0.8, lambda, epsilon)?)
}

fn model(m: usize, lambda: f64, epsilon: f64) -> Result<Model> {
    Ok(parameters(m, lambda, epsilon)?.slotted(1.0)?.into())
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
    example_3_2(bench)?;
    section_4_2(bench)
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
    for (title, block) in [("Figure 1: traffic per slot", 1), ("Figure 2: traffic per 100 slots", 100)] {
        let (values, along) = (sample(0)?.aggregated(block)?.values(), Axis::linear("slot", Unit::Number));
        bench.charts.push(path(title, Pen::Model(0), along, block as f64, ("packets", &values)));
    }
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
    let steps = |values: &[f64], sign: f64| -largest(values.windows(2).map(|pair| sign * (pair[0] - pair[1])));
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
    // Half of the least step in each printed table. The control is λ, on which H hardly depends.
    let by_chance = steps(&by_lambda, 1.0).max(steps(&by_lambda, -1.0));
    bench.at_least("Table 1: H rises with m, least step", 0.0079 / 2.0, steps(&by_m, 1.0)).control(by_chance);
    bench
        .at_least("Table 2: H falls with epsilon, least step", 0.0063 / 2.0, steps(&by_epsilon, -1.0))
        .control(by_chance);
    let range = |values: &[f64]| largest(values.iter().copied()) + largest(values.iter().map(|h| -h));
    bench
        .at_most("Table 3: range of H over lambda", 0.01, range(&by_lambda))
        .control(range(&by_epsilon))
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
        (candidates(ExtendedFit::new().procedure(Procedure::Printed))?, candidates(ExtendedFit::new())?);
    bench.procedure = Some(Procedure::Printed);
    let with_three = || printed.iter().flatten().filter(|fit| fit.parameters.m == 3);
    let over = |value: fn(&psst::Candidate) -> f64| with_three().map(value).collect::<Vec<_>>();
    // Each with the number of states that have so many chains on.
    let estimate = [(0.1529, 1.0), (0.0881706, 4.0), (0.0523626, 6.0), (0.0400955, 4.0), (0.0198597, 1.0)];
    for (on, (printed, states)) in estimate.into_iter().enumerate() {
        let found: Vec<f64> = with_three().map(|fit| fit.class_shares[on] / states).collect();
        like_replicas(bench, &format!("Example 3.2, EM run to its end: π with {on} chains on"), printed, &found);
    }
    like_replicas(bench, "Table 4, m = 3: lambda", 0.978504, &over(|fit| fit.parameters.lambda));
    let stopped = candidates(ExtendedFit::new().procedure(Procedure::Printed).levels(3, 3).as_in_example())?;
    let lambdas: Vec<f64> = stopped.iter().flatten().map(|fit| fit.parameters.lambda).collect();
    bench
        .within(
            "Example 3.2, from its start to its stop: lambda",
            0.978504,
            mean(&lambdas),
            3.0 * variance(&lambdas).sqrt(),
        )
        .not_reproduced(0.8..=0.87, EARLY_STOP);
    like_replicas(
        bench,
        "Table 4, m = 3: p / (p + q)",
        0.484 / 1.274,
        &over(|fit| fit.parameters.p / (fit.parameters.p + fit.parameters.q)),
    );
    bench
        .within("Table 4, m = 3: epsilon", 0.28, mean(&over(|fit| fit.parameters.epsilon)), 0.05)
        .unless_among(MISSES, ONE_OF_MANY);
    let likelihoods = over(|fit| fit.log_likelihood);
    bench.within("Table 5, m = 3: log-likelihood (34)", -entropy_of_example() * SLOTS as f64, mean(&likelihoods), 3.0 * variance(&likelihoods).sqrt())
        .differs("(34) must come out near minus the slots times the entropy of a count; the printed -22,692 is six deviations below that");
    for (procedure, fits) in PROCEDURES.into_iter().zip([&printed, &improved]) {
        bench.procedure = Some(procedure);
        // On one sample m = 4 can mimic m = 3, with a last chain that never comes on, so the trend is of the means.
        let mean_lambda = |m: usize| {
            let own = fits.iter().flatten().filter(|fit| fit.parameters.m == m);
            mean(&own.map(|fit| fit.parameters.lambda).collect::<Vec<_>>())
        };
        bench.holds(
            "Table 4: the mean lambda falls as m rises from 2 to 4",
            (2..=4).map(mean_lambda).is_sorted_by(|a, b| a > b),
        );
        let likeliest = |fits: &Vec<psst::Candidate>| {
            Some(fits.iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood))?.parameters.m)
        };
        let share = fits.iter().filter(|fits| likeliest(fits) == Some(3)).count() as f64 / REPLICAS as f64;
        bench
            .at_least("Table 5: share of samples on which m = 3 is likeliest", 0.9, share)
            .unless_among(MISSES, NO_DYNAMICS);
    }

    let fit = ExtendedFit::new().fit(&truth.sample_counts(1.0, 200_000, Seed::new(1))?)?;
    let found = Extended::of(fit.model()).ok_or("the fit has no parameters")?;
    bench.within("Example 3.2, 200,000 slots: m", 3.0, found.m as f64, 0.0);
    for ((what, truth), found) in NAMES.into_iter().zip(values(parameters(3, 1.0, 0.25)?)).zip(values(found)) {
        bench.relative(&format!("Example 3.2, 200,000 slots: {what}"), truth, found, 0.15);
    }
    Ok(())
}

/// The entropy of one slot's count, from (9) and (13): a binomial number of chains, each sending 1 + Poisson(1).
fn entropy_of_example() -> f64 {
    let on: f64 = 0.5 / 1.3;
    let chance = |count: i32| {
        let given = |(chains, ways): (i32, f64)| {
            let poisson = (1..=count - chains)
                .fold((-f64::from(chains)).exp(), |term, k| term * f64::from(chains) / f64::from(k));
            if count < chains { 0.0 } else { ways * on.powi(chains) * (1.0 - on).powi(4 - chains) * poisson }
        };
        (0..).zip([1.0, 4.0, 6.0, 4.0, 1.0]).map(given).sum::<f64>()
    };
    (0..40).map(chance).map(|chance| -chance * chance.ln()).sum()
}

/// The paper gives no experiment, so the fits to samples must centre on the model that made them.
fn section_4_2(bench: &mut Bench) -> Result<()> {
    bench.procedure = Some(Procedure::Printed);
    let truth = parameters(2, 3.0, 0.25)?;
    let replica = |seed: u64| {
        let sojourns = truth.sample_sojourns(20_000, Seed::new(seed))?;
        let fit = ExtendedFit::new().levels(2, 2).fit_sojourns(&sojourns)?;
        let gain = fit.log_likelihood().unwrap_or(f64::NAN) - truth.sojourn_log_likelihood(&sojourns)?;
        Ok((Extended::of(fit.model()).ok_or("the fit has no parameters")?, gain))
    };
    let fits: Vec<(Extended, f64)> =
        (0..if bench.quick { 4 } else { 12 }).into_par_iter().map(replica).collect::<Result<_>>()?;
    bench
        .at_least(
            "section 4.2: least gain in log-likelihood over the truth",
            0.0,
            -largest(fits.iter().map(|fit| -fit.1)),
        )
        .differs(
            "(39) drops the factors C λ(i)² of the line before it, without which the likeliest chains never switch",
        );
    // Nearly all switches are the fastest chain's, so the others' speed, and with it ε, is known only roughly.
    let settled = |Extended { m, p, q, lambda, epsilon, .. }: Extended| {
        let speeds: f64 = (0..=m as i32).map(|level| epsilon.powi(-level)).sum();
        [lambda, p / (p + q), 2.0 * p * q / (p + q) * speeds]
    };
    for (index, what) in ["lambda", "p / (p + q)", "switches per second"].into_iter().enumerate() {
        let found: Vec<f64> = fits.iter().map(|fit| settled(fit.0)[index]).collect();
        let leeway = 2.0 * student_95(found.len() - 1) * (variance(&found) / (found.len() - 1) as f64).sqrt();
        bench.within(&format!("section 4.2: mean {what}"), settled(truth)[index], mean(&found), leeway);
    }
    let chosen = ExtendedFit::new().levels(1, 3).fit_sojourns(&truth.sample_sojourns(20_000, Seed::new(0))?)?;
    bench.within("section 4.2: m", 2.0, chosen.model().parameter("m").unwrap_or(f64::NAN), 0.0);
    Ok(())
}
