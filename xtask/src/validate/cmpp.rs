//! Tables 1 and 2 in kind: the paper omits its sources' parameters, so these have its mean rates and its queues.

use cmpp_fit::Cmpp;
use hurst::Method;
use queuesim::Queue;
use rayon::prelude::*;
use traces::sources::Source;
use traffic_core::numerics::{mean, student_95, variance};
use traffic_core::{Continuous, CountSeries, Matrix, Model, Procedure, Process, Seed, Trace, stats};
use traffic_planner::format::{Table, digits};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, Cause, Misses, PROCEDURES, beyond_poisson, factor};
use crate::Result;

/// The paper's rates are multiples of 10/s, so it counted per 0.1 s. The fit sees finer counts.
const BIN: f64 = 0.1;
const FIT_BIN: f64 = 0.02;
const REPLICAS: usize = 10;
const REPLICA_CELLS: usize = 200_000;

const MISSES: Misses = &[("improved: S-S H=0.6: deviation", 0.86..=0.9), ("improved: S-S H=0.6: factor", 1.012..=1.05)];
const STEPPED_RATE: Cause = Cause::Method(
    "this source holds its rate for 0.1 s and then jumps, so its autocovariance falls \
    in a straight line, which no sum of two exponentials does",
);

struct Case {
    name: &'static str,
    source: Source,
    buffer: u64,
    /// Bits per second, for cells of 53 bytes.
    link: f64,
}

fn mmpp(rates: &[f64], switching: impl Fn(usize, usize) -> f64) -> Result<Source> {
    Ok(Model::from(Continuous::mmpp(&Matrix::from_fn(rates.len(), switching), rates)?).into())
}

fn cases() -> Result<Vec<Case>> {
    let wave: Vec<f64> =
        (0..100).map(|state| 2100.0 + 850.0 * (std::f64::consts::TAU * f64::from(state) / 100.0).cos()).collect();
    let case = |name, source, buffer, link| Case { name, source, buffer, link };
    Ok(vec![
        case("MMPP(2)", mmpp(&[3600.0, 800.0], |from, _| [4.0, 1.0][from])?, 500, 1e6),
        case("Pareto", Source::pareto_renewal(4000.0, 2.2)?, 100, 1.7e6),
        case("CMPP", mmpp(&wave, |_, _| 0.02)?, 500, 1e6),
        case("MMPP(3)", mmpp(&[4500.0, 1200.0, 200.0], |_, to| [0.6, 2.0, 2.4][to])?, 500, 1e6),
        case(
            "MMPP(5)",
            mmpp(&[3300.0, 2800.0, 2300.0, 1600.0, 700.0], |from, to| {
                [1.2, 0.4][usize::from(from.abs_diff(to) > 1)] * [1.0, 1.0, 1.0, 0.6, 0.4][to]
            })?,
            1000,
            1e6,
        ),
        case("IPP", Source::interrupted_poisson(4000.0, 0.3, 1.1)?, 1000, 1e6),
        case("IDP", Source::interrupted_deterministic(4000.0, 0.2, 1.0)?, 500, 1e6),
        case("S-S H=0.6", Source::fgn(2065.0, 0.6, BIN, 0.1)?, 100, 8e5),
        case("S-S H=0.8", Source::fgn(1841.0, 0.8, BIN, 0.1)?, 100, 7.8e5),
    ])
}

/// Mean, maximum, minimum and deviation of the rate; H; peakedness; loss.
fn measure(trace: &Trace, case: &Case) -> Result<[f64; 7]> {
    let rates: Vec<f64> = trace.counts(BIN)?.values().iter().map(|count| count / BIN).collect();
    let [most, least] = [f64::max, f64::min].map(|pick| rates.iter().copied().reduce(pick).unwrap_or(0.0));
    let loss = Queue::service_time(53.0 * 8.0 / case.link).buffer(case.buffer).replay(trace)?.loss;
    Ok([
        mean(&rates),
        most,
        least,
        variance(&rates).sqrt(),
        hurst::estimate(&rates, Method::VarianceTime)?.h,
        stats::peakedness(trace, BIN).unwrap_or(0.0),
        loss,
    ])
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let mut table = Table::with_header(&["source", "mean", "max", "min", "deviation", "H", "peakedness", "loss"]);
    for case in cases()?.into_iter().take(if bench.quick { 2 } else { usize::MAX }) {
        let trace = case.source.sample(500_000, Seed::new(1))?;
        let (series, original) = (trace.counts(FIT_BIN)?, measure(&trace, &case)?);
        table.push(std::iter::once(format!("{}, original", case.name)).chain(original.map(|value| digits(value, 4))));
        let poisson = replicas(&Continuous::poisson(trace.rate())?.into(), &case)?;
        for procedure in PROCEDURES {
            bench.procedure = Some(procedure);
            let model = Cmpp::new().procedure(procedure).fit(&series)?.into_model();
            let modelled = replicas(&model, &case)?;
            let cells = modelled.map(|(value, half)| format!("{} ± {}", digits(value, 4), digits(half, 2)));
            table.push(std::iter::once(format!("{procedure:?}").to_lowercase()).chain(cells));
            judge(bench, &case, &model, original, [modelled, poisson])?;
            if procedure == Procedure::Printed && ["CMPP", "MMPP(3)", "IDP", "Pareto", "S-S H=0.8"].contains(&case.name)
            {
                bench.charts.extend(charts(case.name, &series, &model.sample_counts(FIT_BIN, 200_000, Seed::new(3))?)?);
            }
        }
    }
    bench.tables.push((
        "Tables 1 and 2: the rate per 0.1 s, and the loss; ten replicas with their 95% intervals.".to_owned(),
        table,
    ));
    Ok(())
}

/// The mean of each measure, and half the width of its interval.
fn replicas(model: &Model, case: &Case) -> Result<[(f64, f64); 7]> {
    let replica = |index: usize| measure(&model.sample(REPLICA_CELLS, Seed::new(2).derive(index as u64))?, case);
    let replicas: Vec<[f64; 7]> = (0..REPLICAS).into_par_iter().map(replica).collect::<Result<_>>()?;
    Ok(std::array::from_fn(|column| {
        let values: Vec<f64> = replicas.iter().map(|replica| replica[column]).collect();
        (mean(&values), student_95(REPLICAS - 1) * (variance(&values) / (REPLICAS - 1) as f64).sqrt())
    }))
}

/// The control is a Poisson process.
fn judge(
    bench: &mut Bench,
    case: &Case,
    model: &Model,
    original: [f64; 7],
    [modelled, poisson]: [[(f64, f64); 7]; 2],
) -> Result<()> {
    let name = |what: &str| format!("{}: {what}", case.name);
    // A replica is short beside the sources' memory, so its mean scatters.
    bench.within(&name("mean rate, Table 1"), original[0], modelled[0].0, 0.02 * original[0] + modelled[0].1);
    if case.name == "Pareto" {
        let covariances = model.count_autocovariance(BIN, 1).ok_or("no covariance")?;
        let (label, correlation) = (name("correlation of successive counts"), covariances[1] / covariances[0]);
        // The paper finds that its fit gives Pareto traffic a correlation that it does not have.
        match bench.procedure {
            Some(Procedure::Printed) => bench.at_least(&label, 0.02, correlation).control(0.0),
            _ => bench.within(&label, 0.0, correlation, 0.02),
        };
        return Ok(());
    }
    // The paper's own worst cases.
    let share = if bench.procedure == Some(Procedure::Printed) { 1.0 - 524.77 / 615.61 } else { 0.1 };
    bench
        .within(&name("deviation of the rate over the original's, Table 1"), 1.0, modelled[3].0 / original[3], share)
        .control(poisson[3].0 / original[3])
        .unless_among(MISSES, STEPPED_RATE);
    // No loss at all counts as one cell of the replicas.
    let off = |loss: f64| factor(original[6], loss.max(1.0 / (REPLICAS * REPLICA_CELLS) as f64));
    // The paper's worst case, unless a Poisson process comes nearly as close.
    let bound = beyond_poisson(2.63e-2 / 5.2e-3, off(poisson[6].0));
    bench
        .at_most(&name("factor in loss, Table 2"), bound, off(modelled[6].0))
        .control(off(poisson[6].0))
        .unless_among(MISSES, STEPPED_RATE);
    Ok(())
}

fn charts(name: &str, original: &CountSeries, modelled: &CountSeries) -> Result<[Chart; 2]> {
    let both = |curve: &dyn Fn(&CountSeries) -> Vec<(f64, f64)>| {
        vec![
            Series::line("original", Pen::Trace, curve(original)),
            Series::line("modelled", Pen::Model(0), curve(modelled)),
        ]
    };
    let distribution = |series: &CountSeries| {
        let mut rates: Vec<f64> = series.values().iter().map(|count| count / FIT_BIN).collect();
        rates.sort_by(f64::total_cmp);
        (1..200).map(|step| (rates[step * rates.len() / 200], step as f64 / 200.0)).collect()
    };
    let correlation = |series: &CountSeries| {
        let covariances = series.autocovariance(100);
        covariances
            .iter()
            .zip(0..)
            .map(|(covariance, lag)| (f64::from(lag) * FIT_BIN, covariance / covariances[0]))
            .collect()
    };
    Ok([
        Chart::new(
            &format!("Figures 4 to 11: {name}, rate"),
            "",
            Axis::linear("cells per second", Unit::Number),
            Axis::linear("share up to this", Unit::Share),
            both(&distribution),
        ),
        Chart::new(
            &format!("Figures 4 to 11: {name}, autocorrelation"),
            "",
            Axis::linear("lag", Unit::Seconds),
            Axis::linear("correlation", Unit::Number),
            both(&correlation),
        ),
    ])
}
