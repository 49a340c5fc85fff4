//! The paper's three traces are not at hand. Bellcore's August trace stands in for its October one.

use hurst::Wavelet;
use mmpp_fit::Multiscale;
use queuesim::Queue;
use traffic_core::stats::kolmogorov_distance;
use traffic_core::{CountSeries, Discrete, Model, Procedure, Process, Seed, Trace};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, factor};
use crate::Result;
use crate::data::{BELLCORE, example};

const SLOT: f64 = 0.1;

pub fn run(bench: &mut Bench) -> Result<()> {
    distributions(bench, "fGn-driven", &example("fgn")?.scaled(0.3)?.sample(1_000_000, Seed::new(1))?)?;
    let Some(trace) = bench.trace("Table 2 and Figures 6 to 16, on Bellcore", BELLCORE)? else { return Ok(()) };
    let model = distributions(bench, "Bellcore", &trace)?;
    let printed = Multiscale::new().procedure(Procedure::Printed).fit(&trace.counts(SLOT)?)?;
    bench
        .at_least(
            "Bellcore: share of the mean that peak picking alone misses",
            0.01,
            (printed.model().rate() / trace.rate() - 1.0).abs(),
        )
        .differs("peak picking leaves out the tail, so the default refines its mixture by EM and keeps the mean");
    hurst(bench, &trace, &model)?;
    queues(bench, &trace, &model)
}

fn distributions(bench: &mut Bench, name: &str, trace: &Trace) -> Result<Model> {
    let series = trace.counts(SLOT)?;
    let model = Multiscale::new().fit(&series)?.into_model();
    let sample = model.sample_counts(SLOT, 1_000_000, Seed::new(2))?;
    bench.relative(&format!("{name}: mean rate of a sample"), trace.rate(), sample.rate(), 0.01);
    for block in [1, 2, 4] {
        let law = |series: &CountSeries| Discrete::of_sample(series.aggregated(block)?.counts().iter().copied());
        let (own, fitted, scale) = (law(&series)?, law(&sample)?, SLOT * block as f64);
        bench.at_most(
            &format!("{name}: Kolmogorov distance of the counts per {scale} s"),
            0.06,
            kolmogorov_distance(&own, &fitted),
        );
        let curve = |label: &str, pen: Pen, law: &Discrete| {
            Series::line(label, pen, law.iter().map(|(count, share)| (count as f64, share)))
        };
        let series = vec![curve("trace", Pen::Trace, &own), curve("model", Pen::Model(0), &fitted)];
        let title = format!("Figures 9 to 11: {name}, counts per {scale} s");
        bench.charts.extend((name == "Bellcore").then(|| {
            Chart::new(
                &title,
                "",
                Axis::linear("arrivals", Unit::Number),
                Axis::linear("probability", Unit::Share),
                series,
            )
        }));
    }
    Ok(model)
}

fn hurst(bench: &mut Bench, trace: &Trace, model: &Model) -> Result<()> {
    let estimate = |series: CountSeries| Wavelet::new().octaves(6, 12).estimate(&series.values());
    let own = estimate(trace.counts(SLOT)?)?;
    bench.within("Table 2: the trace is self-similar, H over octaves 6 to 12", 0.85, own.h, 0.15);
    let fitted = estimate(model.sample_counts(SLOT, 1 << 20, Seed::new(3))?)?;
    bench.within("Table 2: the model's H over the same octaves", 0.5, fitted.h, 0.1).differs(
        "the paper reports the trace's H for the model too, but chains counted at 0.1 to 0.4 s forget within seconds, so from 6.4 s up the model is near white noise",
    );
    Ok(())
}

fn queues(bench: &mut Bench, trace: &Trace, model: &Model) -> Result<()> {
    const BUFFERS: [u64; 5] = [10, 30, 100, 300, 1000];
    let sample = model.sample(4_000_000, Seed::new(4))?;
    for load in [0.6, 0.7, 1.0, 1.2] {
        let sweep = |input: &Trace| {
            BUFFERS
                .iter()
                .map(|&buffer| Queue::service_time(load / trace.rate()).buffer(buffer).replay(input))
                .collect::<queuesim::Result<Vec<_>>>()
        };
        let (own, fitted) = (sweep(trace)?, sweep(&sample)?);
        // The paper's claim is a likeness of curves on a logarithmic axis; a factor of 2 stands for that.
        bench.at_most(&format!("load {load}, 30 places: factor in loss"), 2.0, factor(own[1].loss, fitted[1].loss));
        bench.at_most(
            &format!("load {load}, 30 places: factor in wait"),
            2.0,
            factor(own[1].mean_wait, fitted[1].mean_wait),
        );
        let name = format!("load {load}, 1,000 places: factor in wait");
        if load < 1.0 {
            bench.at_least(&name, 2.0, own[4].mean_wait / fitted[4].mean_wait).differs("a large buffer is filled by bursts of many seconds, which three scales up to 0.4 s do not hold, so the model is too hopeful there");
        } else {
            bench.at_most(&name, 2.0, factor(own[4].mean_wait, fitted[4].mean_wait));
        }
        let curves = [("trace", Pen::Trace, &own[..]), ("model", Pen::Model(0), &fitted[..])];
        bench.charts.extend(super::mmpp2::queue_charts(&format!("Figures 15 and 16: load {load}"), &BUFFERS, &curves));
    }
    Ok(())
}
