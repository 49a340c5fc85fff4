//! The paper's three traces are not at hand. Bellcore's August trace stands in for its October one.

use hurst::{Estimate, Wavelet};
use mmpp_fit::Multiscale;
use queuesim::{Outcome, Queue};
use traffic_core::stats::kolmogorov_distance;
use traffic_core::{Continuous, CountSeries, Discrete, Model, Procedure, Process, Seed, Trace};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, Cause, Check, Misses, PROCEDURES, beyond_poisson, factor, largest};
use super::figures::{path, queue_charts};
use crate::Result;
use crate::data::{BELLCORE, example};

const SLOT: f64 = 0.1;
/// The paper's diagram reaches octave 14 on 1,759 s. Counted from 0.1 s that would be one coefficient, and from this ten.
const HURST_SLOT: f64 = 0.01;
const LOADS: [f64; 4] = [0.6, 0.7, 1.0, 1.2];
const SAMPLE: usize = 8_000_000;
const BUFFERS: [u64; 5] = [10, 30, 100, 300, 1000];
/// The paper's claim is a likeness of curves on a logarithmic axis. This factor stands for that.
const ALIKE: f64 = 2.0;
/// Losses are raised to this many packets of the trace, as in the queue error.
const FEWEST_LOST: f64 = 100.0;
/// The paper's own fits are within this of their traces' H.
const HURST_AGREEMENT: f64 = 0.04;

/// The paper's three scales of 0.1 to 0.4 s, and then as many as the trace is long enough for: up to 205 s.
const FITS: [(Procedure, usize); 4] =
    [(Procedure::Printed, 3), (Procedure::Improved, 3), (Procedure::Printed, 12), (Procedure::Improved, 12)];

const HURST_MISSES: Misses = &[
    ("printed: Bellcore, 3 scales", 0.85..=0.93),
    ("improved: Bellcore, 3 scales", 0.86..=0.95),
    ("printed: Bellcore, 12 scales", 0.76..=0.85),
    ("improved: Bellcore, 12 scales", 0.73..=0.82),
];
const QUEUE_MISSES: Misses = &[
    ("printed: Bellcore, 3 scales, load 0.6: largest factor in loss", 4.0..=6.0),
    ("printed: Bellcore, 3 scales, load 0.6: largest factor in wait", 2.0..=2.7),
    ("printed: Bellcore, 3 scales, load 0.7: largest factor in loss", 22.0..=33.0),
    ("printed: Bellcore, 3 scales, load 0.7: largest factor in wait", 2.0..=3.0),
    ("printed: Bellcore, 3 scales, load 1: largest factor in loss", 2.2..=3.3),
    ("printed: Bellcore, 3 scales, load 1.2: largest factor in wait", 1.2..=1.3),
    ("improved: Bellcore, 3 scales, load 0.6: largest factor in loss", 2.2..=3.4),
    ("improved: Bellcore, 3 scales, load 0.7: largest factor in loss", 7.0..=11.0),
    ("improved: Bellcore, 3 scales, load 1: largest factor in loss", 2.1..=3.1),
    ("printed: Bellcore, 12 scales, load 0.6: largest factor in loss", 2.0..=2.8),
    ("printed: Bellcore, 12 scales, load 0.7: largest factor in loss", 2.0..=3.1),
    ("printed: Bellcore, 12 scales, load 1: largest factor in wait", 1.2..=1.45),
    ("printed: Bellcore, 12 scales, load 1.2: largest factor in wait", 1.2..=1.35),
    ("improved: Bellcore, 12 scales, load 0.6: largest factor in loss", 2.0..=2.8),
    ("improved: Bellcore, 12 scales, load 0.6: largest factor in wait", 2.0..=2.5),
    ("improved: Bellcore, 12 scales, load 0.7: largest factor in loss", 2.0..=2.9),
];
const OTHER_SLOPE: Cause = Cause::Data(
    "over octaves 6 to 12 the August trace has an H of 0.67, and the paper's October \
    trace 0.94. Three scales give about 0.9 there, as in the paper, since those octaves begin where their chains still \
    remember; so they match the one trace and not the other",
);
const SHORT_MEMORY: Cause = Cause::Unknown(
    "(20) draws each block's state by itself, so a chain forgets within a few of its \
    blocks, and with 12 scales no loss is off by more than 2.6. But the paper's traces are not at hand, and their buffers may \
    have been filled by shorter bursts than this one's",
);

pub fn run(bench: &mut Bench) -> Result<()> {
    let synthetic = example("fgn")?.scaled(0.3)?.sample(1_000_000, Seed::new(1))?.counts(SLOT)?;
    for procedure in PROCEDURES {
        bench.procedure = Some(procedure);
        distributions(
            bench,
            "fGn-driven",
            &synthetic,
            Multiscale::new().procedure(procedure).fit(&synthetic)?.model(),
        )?;
    }
    bench.procedure = None;
    let Some(trace) = bench.trace("Table 2 and Figures 6 to 16, on Bellcore", BELLCORE)? else { return Ok(()) };
    let series = trace.counts(SLOT)?;
    let over = |trace: &Trace, first, last| {
        Result::Ok(Wavelet::new().octaves(first, last).estimate(&trace.counts(HURST_SLOT)?.values())?)
    };
    let hurst = |trace: &Trace| over(trace, 6, 12);
    let poisson = Continuous::poisson(trace.rate())?.sample(SAMPLE, Seed::new(5))?;
    let (diagram, poisson_hurst) = (over(&trace, 7, 14)?, hurst(&poisson)?.h);
    let (own_hurst, own_queues, poisson_queues) = (hurst(&trace)?.h, sweep(&trace, &trace)?, sweep(&poisson, &trace)?);
    bench
        .within("Figure 5: the trace is self-similar, H over octaves 7 to 14", 0.85, diagram.h, 0.15)
        .control(poisson_hurst);
    bench.charts.extend(figures_of_trace(&series, &diagram)?);

    let mut curves = vec![("trace".to_owned(), Pen::Trace, own_queues.clone())];
    for (index, (procedure, scales)) in FITS.into_iter().enumerate() {
        bench.procedure = Some(procedure);
        let (first_check, is_the_papers) = (bench.checks.len(), scales == FITS[0].1);
        let name = format!("Bellcore, {scales} scales");
        let model = Multiscale::new().scales(scales).procedure(procedure).fit(&series)?.into_model();
        if is_the_papers {
            distributions(bench, &name, &series, &model)?;
        }
        let sample = model.sample(SAMPLE, Seed::new(4))?;
        bench
            .within(&format!("{name}, Table 2: H"), own_hurst, hurst(&sample)?.h, HURST_AGREEMENT)
            .control(poisson_hurst)
            .unless_among(HURST_MISSES, OTHER_SLOPE);
        let queues = sweep(&sample, &trace)?;
        judge_queues(bench, &name, [&own_queues, &queues, &poisson_queues], FEWEST_LOST / trace.arrivals() as f64);
        // The paper claims nothing for more scales than its three.
        if !is_the_papers && procedure == Procedure::Printed {
            bench.checks[first_check..].iter_mut().for_each(Check::as_evidence);
        }
        curves.push((format!("{scales} scales, {procedure:?}").to_lowercase(), Pen::Model(index), queues));
    }
    for (index, load) in LOADS.into_iter().enumerate() {
        let curves: Vec<_> = curves.iter().map(|(name, pen, queues)| (&name[..], *pen, &queues[index][..])).collect();
        bench.charts.extend(queue_charts(&format!("Figures 15 and 16: load {load}"), &BUFFERS, &curves));
    }
    Ok(())
}

fn distributions(bench: &mut Bench, name: &str, series: &CountSeries, model: &Model) -> Result<()> {
    let sample = model.sample_counts(SLOT, 1_000_000, Seed::new(2))?;
    let poisson = Continuous::poisson(series.rate())?.sample_counts(SLOT, 100_000, Seed::new(2))?;
    let ratio = sample.rate() / series.rate();
    bench.within(&format!("{name}: a sample's rate over the trace's"), 1.0, ratio, 0.01);
    for block in [1, 2, 4] {
        let law = |series: &CountSeries| Discrete::of_sample(series.aggregated(block)?.counts().iter().copied());
        let (own, fitted, scale) = (law(series)?, law(&sample)?, SLOT * block as f64);
        bench
            .at_most(
                &format!("{name}: Kolmogorov distance of the counts per {scale} s"),
                0.06,
                kolmogorov_distance(&own, &fitted),
            )
            .control(kolmogorov_distance(&own, &law(&poisson)?));
        if name.starts_with("Bellcore") && bench.procedure == Some(Procedure::Printed) {
            bench.charts.extend(figures_of_counts(scale, &own, &fitted));
        }
    }
    Ok(())
}

/// For each load, the outcome with each buffer. The speeds are set by the trace.
fn sweep(input: &Trace, trace: &Trace) -> Result<Vec<Vec<Outcome>>> {
    let at = |load: f64| {
        BUFFERS
            .iter()
            .map(|&buffer| Ok(Queue::service_time(load / trace.rate()).buffer(buffer).replay(input)?))
            .collect()
    };
    LOADS.into_iter().map(at).collect()
}

/// Of the trace, of a fit, and of a Poisson process as the control.
fn judge_queues(bench: &mut Bench, name: &str, [own, fitted, poisson]: [&[Vec<Outcome>]; 3], least_loss: f64) {
    for (index, load) in LOADS.iter().enumerate() {
        let loss = |outcome: &Outcome| outcome.loss.max(least_loss);
        for (what, value) in [("loss", &loss as &dyn Fn(&Outcome) -> f64), ("wait", &|outcome| outcome.mean_wait)] {
            let [worst, control] = [fitted, poisson].map(|other| {
                largest(own[index].iter().zip(&other[index]).map(|(own, other)| factor(value(own), value(other))))
            });
            let label = format!("{name}, load {load}: largest factor in {what}, 10 to 1,000 places");
            bench
                .at_most(&label, beyond_poisson(ALIKE, control), worst)
                .control(control)
                .unless_among(QUEUE_MISSES, SHORT_MEMORY);
        }
    }
}

fn figures_of_trace(series: &CountSeries, diagram: &Estimate) -> Result<Vec<Chart>> {
    let mut charts = Vec::new();
    for block in [1, 10, 100] {
        let (step, values) = (SLOT * block as f64, series.aggregated(block)?.values());
        let time = Axis::linear("time", Unit::Seconds);
        charts.push(path(&format!("Figure 1: counts per {step} s"), Pen::Trace, time, step, ("packets", &values)));
    }
    let covariances =
        series.autocovariance(500).into_iter().zip(0..).map(|(value, lag)| (f64::from(lag) * SLOT, value));
    let (lag, covariance) = (Axis::linear("lag", Unit::Seconds), Axis::linear("covariance", Unit::Number));
    charts.push(Chart::new(
        "Figure 4: autocovariance",
        "",
        lag,
        covariance,
        vec![Series::line("trace", Pen::Trace, covariances)],
    ));
    let points = || diagram.diagram.iter();
    let lines = vec![
        Series::line("trace", Pen::Trace, points().map(|point| (point.x, point.y))),
        Series::line("octaves 7 to 14", Pen::Model(0), points().filter_map(|point| Some((point.x, point.fitted?)))),
    ];
    let (octave, energy) =
        (Axis::linear("octave, from 10 ms", Unit::Number), Axis::linear("log₂ variance", Unit::Number));
    charts.push(Chart::new("Figure 5: logscale diagram", "", octave, energy, lines));
    Ok(charts)
}

fn figures_of_counts(scale: f64, own: &Discrete, fitted: &Discrete) -> [Chart; 3] {
    let counts = || Axis::linear("arrivals", Unit::Number);
    let both = |curve: &dyn Fn(&Discrete) -> Vec<(f64, f64)>| {
        vec![
            Series::line("trace", Pen::Trace, curve(own)),
            Series::line("model, as printed", Pen::Model(0), curve(fitted)),
        ]
    };
    let quantile = |law: &Discrete, share: f64| {
        law.values().iter().find(|&&value| law.cdf(value) >= share).map_or(0.0, |&value| value as f64)
    };
    let shares = || (1..200).map(|step| f64::from(step) / 200.0);
    let against_trace = both(&|law| shares().map(|share| (quantile(own, share), quantile(law, share))).collect());
    let masses = both(&|law| law.iter().map(|(count, share)| (count as f64, share)).collect());
    let sums = both(&|law| shares().map(|share| (quantile(law, share), share)).collect());
    let chart = |title: &str, y: Axis, lines| Chart::new(&format!("{title} per {scale} s"), "", counts(), y, lines);
    [
        chart("Figures 6 to 8: quantiles of the counts", counts(), against_trace),
        chart("Figures 9 to 11: counts", Axis::linear("probability", Unit::Share), masses),
        chart("Figure 12: counts", Axis::linear("share up to this", Unit::Share), sums),
    ]
}
