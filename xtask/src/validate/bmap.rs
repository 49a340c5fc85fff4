//! The paper's trace is not public. The head of the Bellcore trace stands in, and so does its own source model.

use bmap_em::Em;
use hurst::Method;
use queuesim::{Outcome, Queue, Service};
use traces::sources::{Law, Shape};
use traffic_core::numerics::mean;
use traffic_core::stats::{Moments, Quantity};
use traffic_core::{Continuous, Discrete, Model, Procedure, Process, Seed, Trace};
use traffic_planner::format::{Table, digits};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, PROCEDURES, factor};
use super::figures::path;
use crate::Result;
use crate::data::{BELLCORE_HEAD, example};

const SCALES: [f64; 4] = [0.001, 0.01, 0.1, 1.0];
const NAMES: [&str; 3] = ["BMAP", "MMPP", "Poisson"];
const PENS: [Pen; 3] = [Pen::Model(0), Pen::Model(1), Pen::Poisson];

pub fn run(bench: &mut Bench) -> Result<()> {
    poisson_rows(bench)?;
    choice_of_law(bench)?;
    let sessions = example("sessions")?.sample(100_000, Seed::new(1))?;
    let bellcore = bench.trace("Table 2 and Figures 8 and 9, on the Bellcore head", BELLCORE_HEAD)?;
    for procedure in PROCEDURES {
        bench.procedure = Some(procedure);
        let figures = (bench.charts.len(), bench.tables.len());
        study(bench, "sessions", &sessions, procedure)?;
        if let Some(trace) = &bellcore {
            study(bench, "Bellcore head", trace, procedure)?;
        }
        // The figures are the paper's.
        if procedure != Procedure::Printed {
            bench.charts.truncate(figures.0);
            bench.tables.truncate(figures.1);
        }
    }
    Ok(())
}

/// Section 2.2 gives no figures, so each law must be found in samples of itself.
fn choice_of_law(bench: &mut Bench) -> Result<()> {
    const SAMPLES: u64 = 20;
    for shape in [Shape::Exponential, Shape::Lognormal(1.2), Shape::Pareto(1.6), Shape::Weibull(0.6), Shape::Gamma(2.5)]
    {
        let mut found = 0;
        for seed in 0..SAMPLES {
            let best = Law::choose(&Law::new(shape, 40.0)?.sample(20_000, Seed::new(seed)))?[0].law.shape();
            found += u32::from(std::mem::discriminant(&best) == std::mem::discriminant(&shape));
        }
        let name = format!("section 2.2: share of samples of {shape:?} for which least squares choose it");
        bench.at_least(&name, 0.9, f64::from(found) / SAMPLES as f64);
    }
    Ok(())
}

/// The printed rows are from a sample of 1.5 million packets, so each tolerance is four of its standard errors,
/// plus the rounding of the packet size and of the print.
fn poisson_rows(bench: &mut Bench) -> Result<()> {
    const PRINTED: [[f64; 3]; 4] =
        [[93.37, 3.38, 14.46], [295.82, 1.07, 4.14], [933.0, 0.33, 3.11], [2972.29, 0.03, 2.94]];
    let rate = 27_650.0 / 315.0;
    let model = Model::from(Continuous::poisson(rate)?.with_sizes(Discrete::constant(315))?);
    for (scale, [deviation, skewness, kurtosis]) in SCALES.into_iter().zip(PRINTED) {
        let exact = model.count_moments(scale, Quantity::Size).ok_or("no moments")?;
        let (packets, bins) = (rate * scale, 1.5e6 / (rate * scale));
        let error = |normal: f64, sparse: f64| 4.0 * ((normal + sparse) / bins).sqrt();
        let rounding = 0.5 / 315.0;
        bench.relative(
            &format!("Table 2, Poisson at {scale} s: deviation"),
            deviation,
            exact.deviation(),
            error(0.5, 0.25 / packets) + rounding,
        );
        bench.within(
            &format!("Table 2, Poisson at {scale} s: skewness"),
            skewness,
            exact.skewness.unwrap_or(0.0),
            error(6.0, 6.0 / packets + packets.powi(-2)) + 0.005 + rounding * skewness,
        );
        bench.within(
            &format!("Table 2, Poisson at {scale} s: kurtosis"),
            kurtosis,
            exact.kurtosis.unwrap_or(0.0),
            error(24.0, 100.0 / packets + 100.0 / packets.powi(2)) + 0.005 + rounding * kurtosis,
        );
    }
    Ok(())
}

/// Section 4: three states and three length classes, against an MMPP and a Poisson process with the mean length.
fn study(bench: &mut Bench, name: &str, trace: &Trace, procedure: Procedure) -> Result<()> {
    let (bare, size) = (
        Trace::new(trace.times_nanos().to_vec(), None)?,
        Some(Discrete::constant(trace.mean_size().unwrap_or(1.0).round() as u64)),
    );
    let fit = Em::new(3).size_classes(3).procedure(procedure).fit(trace)?;
    bench.holds(
        &format!("{name}: the likelihood never falls"),
        fit.history().windows(2).all(|pair| pair[1] >= pair[0] - 1e-6),
    );
    let models = [
        fit.into_model(),
        Em::new(3).mmpp().procedure(procedure).fit(&bare)?.into_model().or_sizes(size.clone())?,
        Model::from(Continuous::poisson(trace.rate())?).or_sizes(size)?,
    ];
    let volume = trace.rate() * trace.mean_size().unwrap_or(0.0);
    bench.relative(
        &format!("{name}, Table 2: the BMAP's bytes per second"),
        volume,
        models[0].rate() * models[0].mean_size().unwrap_or(0.0),
        0.01,
    );

    let mut table = Table::with_header(&["bytes per", "mean", "deviation", "skewness", "kurtosis"]);
    let mut errors = [const { Vec::new() }; 3];
    for scale in SCALES {
        let values = |m: Moments| [m.mean, m.deviation(), m.skewness.unwrap_or(0.0), m.kurtosis.unwrap_or(0.0)];
        let own = values(Moments::of(bytes(trace, scale)?.into_iter()).ok_or("no bins")?);
        table.push(std::iter::once(format!("{scale} s, trace")).chain(own.map(|value| digits(value, 4))));
        for ((model, label), errors) in models.iter().zip(NAMES).zip(&mut errors) {
            let fitted = values(model.count_moments(scale, Quantity::Size).ok_or("no moments")?);
            table.push(std::iter::once(format!("{scale} s, {label}")).chain(fitted.map(|value| digits(value, 4))));
            errors.extend((1..4).map(|moment| factor(own[moment].abs(), fitted[moment].abs()).ln()));
        }
    }
    bench.tables.push((format!("Table 2 on {name}."), table));
    ranked(bench, &format!("{name}, Table 2: typical factor in the moments"), errors.map(|errors| mean(&errors).exp()));

    let rescaled_range = |trace: &Trace| Result::Ok(hurst::estimate(&bytes(trace, 0.01)?, Method::PlainRescaledRange)?);
    let mut plots = vec![("trace", Pen::Trace, rescaled_range(trace)?)];
    for ((model, label), pen) in models.iter().zip(NAMES).zip(PENS) {
        plots.push((label, pen, rescaled_range(&model.sample(trace.arrivals(), Seed::new(2))?)?));
    }
    bench.within(&format!("{name}, Figure 8: R/S of Poisson traffic"), 0.5558, plots[3].2.h, 0.05);
    bench.at_least(&format!("{name}, Figure 8: R/S of the BMAP, above Poisson's"), plots[3].2.h, plots[1].2.h);
    bench.at_most(&format!("{name}, Figure 8: R/S of the BMAP, below the trace's"), plots[0].2.h, plots[1].2.h);
    let series = plots.iter().map(|(label, pen, plot)| {
        Series::line(
            &format!("{label}, H = {:.2}", plot.h),
            *pen,
            plot.diagram.iter().map(|point| (point.x.exp2(), point.y.exp2())),
        )
    });
    bench.charts.push(Chart::new(
        &format!("Figure 8: {name}"),
        "",
        Axis::log("block (bins of 10 ms)", Unit::Number),
        Axis::log("R/S", Unit::Number),
        series.collect(),
    ));
    paths(bench, name, trace, &models)?;
    tails(bench, name, trace, &models)
}

/// Figures 6 and 7.
fn paths(bench: &mut Bench, name: &str, trace: &Trace, models: &[Model; 3]) -> Result<()> {
    let mut traces = vec![("trace", Pen::Trace, trace.clone())];
    for ((model, label), pen) in models.iter().zip(NAMES).zip(PENS) {
        traces.push((label, pen, model.sample(trace.arrivals(), Seed::new(3))?));
    }
    for scale in [0.01, 1.0] {
        for (label, pen, own) in &traces {
            let (title, time) =
                (format!("Figures 6 and 7: {name}, {label}, per {scale} s"), Axis::linear("time", Unit::Seconds));
            bench.charts.push(path(&title, *pen, time, scale, ("bytes", &bytes(own, scale)?)));
        }
    }
    Ok(())
}

fn bytes(trace: &Trace, scale: f64) -> Result<Vec<f64>> {
    Ok(trace.counts(scale)?.sizes().ok_or("no sizes")?.iter().map(|&size| size as f64).collect())
}

/// The paper's order of merit: the BMAP is nearest to the trace, and Poisson furthest.
fn ranked(bench: &mut Bench, name: &str, [bmap, mmpp, poisson]: [f64; 3]) {
    bench.at_most(&format!("{name}, BMAP below MMPP"), mmpp, bmap);
    bench.at_most(&format!("{name}, MMPP below Poisson"), poisson, mmpp);
}

/// Figure 9. Q is the work that an arrival finds, in mean packets; the BMAP's comes from the exact workload solver.
fn tails(bench: &mut Bench, name: &str, trace: &Trace, models: &[Model; 3]) -> Result<()> {
    for load in [0.3, 0.4, 0.5, 0.6] {
        let queue = Queue::utilization(load).service(Service::Size);
        let own = queue.replay(trace)?;
        let fitted: Vec<Outcome> = models.iter().map(|model| queue.solve(model)).collect::<queuesim::Result<_>>()?;
        let error = |model: usize| {
            mean(&[0.9, 0.99].map(|share| factor(own.wait_quantile(share), fitted[model].wait_quantile(share)).ln()))
                .exp()
        };
        ranked(bench, &format!("{name}, Figure 9, load {load}: factor in the tail"), [0, 1, 2].map(error));
        let curve = |label: &str, pen: Pen, outcome: &Outcome| {
            Series::line(
                label,
                pen,
                (0..=60)
                    .map(f64::from)
                    .map(|work| (work, outcome.wait_tail(work * own.service_time)))
                    .filter(|point| point.1 > 1e-5),
            )
        };
        let series = std::iter::once(curve("trace", Pen::Trace, &own))
            .chain((0..3).map(|model| curve(NAMES[model], PENS[model], &fitted[model])));
        bench.charts.push(Chart::new(
            &format!("Figure 9: {name}, load {load}"),
            "",
            Axis::linear("x (mean packets)", Unit::Number),
            Axis::log("P(Q > x)", Unit::Share),
            series.collect(),
        ));
    }
    Ok(())
}
