//! The paper's two web traces are not at hand. Its parameters are, and Bellcore stands in for the traces.

use std::collections::VecDeque;

use psst::Psst;
use queuesim::{Queue, Service};
use traffic_core::numerics::optimise::bisect;
use traffic_core::numerics::{block_means, log_spaced, mean, variance};
use traffic_core::stats::Quantity;
use traffic_core::{Continuous, Model, Process, Seed, Trace};
use traffic_planner::render::axis::{Axis, Unit};
use traffic_planner::render::chart::{Chart, Pen, Series};

use super::check::{Bench, largest};
use crate::Result;
use crate::data::{BELLCORE, example};

const RWTH: f64 = 0.68546;
const DEC: f64 = 0.013138;
/// The trace, its mean count per slot, n, q and a.
const TABLE_1: [(&str, f64, usize, f64, f64); 8] = [
    ("RWTH", RWTH, 4, 3.10658, 6304.83),
    ("RWTH", RWTH, 6, 3.17248, 6173.44),
    ("RWTH", RWTH, 8, 3.17859, 6173.44),
    ("RWTH", RWTH, 10, 3.17921, 6173.44),
    ("DEC", DEC, 4, 0.260535, 4.53e6),
    ("DEC", DEC, 6, 0.477608, 4.35e6),
    ("DEC", DEC, 8, 0.615499, 4.25e6),
    ("DEC", DEC, 10, 0.705391, 4.15e6),
];
/// The paper finds the model's queue shorter by orders of magnitude. This is the least that those words can mean.
const TOO_HOPEFUL: f64 = 10.0;

pub fn run(bench: &mut Bench) -> Result<()> {
    for (trace, mean, states, q, a) in TABLE_1 {
        // The means are known to five digits.
        bench.relative(&format!("Table 1: q for {trace}, n = {states}"), q, Psst::q_for_mean(states, mean)?, 5e-5);
        let solved =
            Queue::utilization(0.6).service(Service::Exponential).solve(&Psst::new(states, q, a)?.pssp(1.0)?.into())?;
        bench.relative(
            &format!("PSSP/M/1 at load 0.6: wait for {trace}, n = {states}"),
            renewal_wait(states, q, a, solved.service_time),
            solved.mean_wait,
            1e-6,
        );
    }
    bench.within("Table 1: H of the RWTH row with n = 4, over m <= 1e5", 0.937, Psst::new(4, 3.10658, 6304.83)?.hurst(100_000), 0.005)
        .differs("a depends on a range of regression that the paper does not state; the printed a gives 0.937 here, where the paper has 0.927");
    matched_sample(bench)?;
    theorems(bench)?;
    against_replay(bench, "Pareto on/off", &example("pareto-on-off")?.sample(500_000, Seed::new(1))?)?;
    if let Some(trace) = bench.trace("Figures 2 and 4, on Bellcore", BELLCORE)? {
        against_replay(bench, "Bellcore", &trace)?;
    }
    Ok(())
}

/// Section 4.1. The fit goes by a formula, so a sample judges it. The slowest state lasts some thousands of slots.
fn matched_sample(bench: &mut Bench) -> Result<()> {
    const HURST: f64 = 0.8;
    const LONGEST: usize = 1000;
    let model = Model::from(Psst::matching(4, RWTH, HURST, LONGEST as u64)?.slotted(1.0)?);
    let (mut means, mut hursts) = (Vec::new(), Vec::new());
    for seed in 0..20 {
        let values = model.sample_counts(1.0, 2_000_000, Seed::new(seed))?.values();
        means.push(mean(&values));
        hursts.push(hurst::variance_time(&values, 1..=LONGEST)?.h);
    }
    for (what, wanted, found) in [("mean", RWTH, means), ("H", HURST, hursts)] {
        // Four standard errors, and the paper's own 0.1%.
        let leeway = 4.0 * (variance(&found) / found.len() as f64).sqrt() + 1e-3 * wanted;
        bench.within(&format!("section 4.1: {what} of samples of a fit"), wanted, mean(&found), leeway);
    }
    Ok(())
}

/// The GI/M/1 wait from the gap's transform in closed form, which the solver does not use.
fn renewal_wait(states: usize, q: f64, a: f64, service_time: f64) -> f64 {
    let tail_transform =
        |s: f64| (1.0 + (1..states as i32).map(|i| a.powi(-i) / ((q / a).powi(i) + s)).sum::<f64>()) / (1.0 + s);
    let idle_on_arrival = bisect(-400.0, 0.0, |log| tail_transform(log.exp() / service_time) > service_time).exp();
    (1.0 - idle_on_arrival) * service_time / idle_on_arrival
}

fn theorems(bench: &mut Bench) -> Result<()> {
    let (rwth, dec) = (Psst::new(4, 3.10658, 6304.83)?, Psst::new(10, 0.705391, 4.15e6)?);
    let by_doubling =
        Model::from(rwth.slotted(1.0)?).count_moments(50_000.0, Quantity::Arrivals).ok_or("no moments")?.variance
            / 50_000f64.powi(2);
    bench.relative("(6): the closed form against matrix powers, m = 50,000", by_doubling, rwth.variance(50_000), 1e-9);
    let blocks = || (0..=15).map(|power| 10u64.pow(power));
    bench.at_most(
        "Theorem 1: variance over its bound, largest",
        1.0 + 1e-12,
        largest(
            [&rwth, &dec].into_iter().flat_map(|model| blocks().map(|m| model.variance(m) / model.variance_bound())),
        ),
    );
    bench
        .within(
            "Theorem 1: the bound is reached as a grows",
            1.0,
            Psst::new(4, 3.10658, 1e11)?.variance(1000) / rwth.variance_bound(),
            1e-6,
        )
        .differs("the theorem says as m grows, but then the variance goes to 0; the limit is in a");
    bench
        .within(
            "Theorem 2: the largest variance, at E[N] = 1/2",
            0.25,
            Psst::new(6, Psst::q_for_mean(6, 0.5)?, 1e6)?.variance(1),
            1e-9,
        )
        .differs("the theorem says below 1/4, and 1/4 is attained");
    bench.within("section 5: the bound for RWTH", 0.216, rwth.variance_bound(), 5e-4);
    bench
        .within("section 5: the bound for DEC", 0.0129, dec.variance_bound(), 1e-4)
        .differs("it is printed once as 0.13");
    for (trace, q) in [("RWTH", 3.10658), ("DEC", 0.260535)] {
        let curve = |(index, block): (usize, u64)| {
            let point = |a: f64| Some((a, Psst::new(4, q, a).ok()?.variance(block)));
            let points = (3..=28).map(|step| 10f64.powf(f64::from(step) / 4.0)).filter_map(point);
            Series::line(&format!("m = {block}"), Pen::Model(index), points)
        };
        let (a, variance) = (Axis::log("a", Unit::Number), Axis::linear("variance", Unit::Number));
        let curves = [10, 1000, 100_000].into_iter().enumerate().map(curve).collect();
        bench.charts.push(Chart::new(&format!("Figure 7: {trace}, n = 4"), "", a, variance, curves));
    }
    let curve = |(index, states): (usize, usize)| {
        let point = |q: f64| Some((q, Psst::new(states, q, 1e6).ok()?.mean()));
        let points = (1..=100).map(|step| f64::from(step) / 20.0).filter_map(point);
        Series::line(&format!("n = {states}"), Pen::Model(index), points)
    };
    let (q, mean) = (Axis::linear("q", Unit::Number), Axis::linear("E[N]", Unit::Number));
    bench.charts.push(Chart::new("Figure 8: the mean count", "", q, mean, (6..=8).enumerate().map(curve).collect()));
    Ok(())
}

/// Section 4: the mean and H match, and still the variance and the queue are far off.
fn against_replay(bench: &mut Bench, name: &str, trace: &Trace) -> Result<()> {
    const LONGEST: usize = 10_000;
    let series = trace.counts(RWTH / trace.rate())?;
    let values = series.values();
    let model = Psst::matching(
        4,
        series.rate() * series.slot(),
        hurst::variance_time(&values, 1..=LONGEST)?.h,
        LONGEST as u64,
    )?;
    // Even Poisson counts pass the bound. Evenly spaced arrivals only reach it, so the check asks for a tenth more.
    let even: Vec<f64> = (0..values.len()).map(|slot| (slot as f64 * model.mean()).floor()).collect();
    let even: Vec<f64> = even.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let over_bound = |counts: &[f64]| variance(counts) / model.variance_bound();
    let label = format!("{name}, Figure 2: the trace's variance over the model's bound");
    bench.at_least(&label, 1.1, over_bound(&values)).control(over_bound(&even));
    // The figure shows more, but of measured traffic: the model stays below the trace at every block length.
    if name == "Bellcore" {
        let least_ratio = |variance: &dyn Fn(usize) -> f64| {
            let ratios = log_spaced(1, LONGEST, 20).into_iter().map(|m| variance(m) / model.variance(m as u64));
            ratios.fold(f64::MAX, f64::min)
        };
        let label = format!("{name}, Figure 2: the trace's variance over the model's, least");
        let (own, poisson) =
            (least_ratio(&|m| variance(&block_means(&values, m))), least_ratio(&|m| model.mean() / m as f64));
        bench.at_least(&label, 1.0, own).control(poisson);
    }
    let curve = |label: &str, pen: Pen, variance: &dyn Fn(usize) -> f64| {
        Series::line(label, pen, log_spaced(1, LONGEST, 20).into_iter().map(|m| (m as f64, variance(m))))
    };
    let curves = vec![
        curve("trace", Pen::Trace, &|m| variance(&block_means(&values, m))),
        curve("PSST", Pen::Model(0), &|m| model.variance(m as u64)),
    ];
    bench.charts.push(Chart::new(
        &format!("Figure 2: {name}"),
        "",
        Axis::log("m", Unit::Number),
        Axis::log("variance", Unit::Number),
        curves,
    ));

    let pssp = Model::from(model.pssp(series.slot())?);
    let waits = |step: u32| {
        let queue = Queue::utilization(f64::from(step) / 10.0).service(Service::Exponential);
        Ok((f64::from(step) / 10.0, queue.replay(trace)?.mean_wait, queue.solve(&pssp)?.mean_wait))
    };
    let waits: Vec<(f64, f64, f64)> = (2..10).map(waits).collect::<Result<_>>()?;
    let too_hopeful = largest(waits.iter().map(|wait| wait.1 / wait.2));
    // The control is M/M/1 in place of the trace.
    let of_poisson = |wait: &(f64, f64, f64)| wait.0 * wait.0 / (1.0 - wait.0) / trace.rate() / wait.2;
    bench
        .at_least(&format!("{name}, Figure 4: replay's wait over PSSP/M/1's, largest"), TOO_HOPEFUL, too_hopeful)
        .control(largest(waits.iter().map(of_poisson)));
    let curves = vec![
        Series::line("replay", Pen::Trace, waits.iter().map(|wait| (wait.0, wait.1))),
        Series::line("PSSP/M/1", Pen::Model(0), waits.iter().map(|wait| (wait.0, wait.2))),
    ];
    bench.charts.push(Chart::new(
        &format!("Figure 4: {name}"),
        "",
        Axis::linear("load", Unit::Share),
        Axis::log("mean wait", Unit::Seconds),
        curves,
    ));
    queue_lengths(bench, name, trace, &pssp)
}

/// The number that each arrival finds in the system, with exponential service at this load.
fn lengths_found(trace: &Trace, load: f64) -> Result<Vec<f64>> {
    let services = Continuous::poisson(trace.rate() / load)?.sample(trace.arrivals() + 1, Seed::new(7))?;
    let mut departures = VecDeque::new();
    let found = |(&time, service): (&i64, f64)| {
        let now = time as f64 * 1e-9;
        while departures.pop_front_if(|departure| *departure <= now).is_some() {}
        departures.push_back(departures.back().unwrap_or(&now) + service);
        departures.len() as f64 - 1.0
    };
    Ok(trace.times_nanos().iter().zip(services.gaps()).map(found).collect())
}

/// Figures 5 and 6.
fn queue_lengths(bench: &mut Bench, name: &str, trace: &Trace, pssp: &Model) -> Result<()> {
    let sample = pssp.sample(trace.arrivals(), Seed::new(6))?;
    let (mut tails, mut peaks) = (Vec::new(), Vec::new());
    for (label, pen, traffic) in [("replay", Pen::Trace, trace), ("PSSP/M/1", Pen::Model(0), &sample)] {
        let mut found = lengths_found(traffic, 0.6)?;
        found.sort_by(|a, b| b.total_cmp(a));
        let ranks = log_spaced(10, found.len() - 1, 80).into_iter();
        tails.push(Series::line(label, pen, ranks.map(|rank| (found[rank] + 1.0, rank as f64 / found.len() as f64))));
        let found = lengths_found(traffic, 0.75)?;
        let highest = found.chunks(found.len() / 300).map(|block| largest(block.iter().copied()));
        peaks.push(Series::line(label, pen, highest.zip(0..).map(|(peak, block)| (f64::from(block) / 300.0, peak))));
    }
    let (length, share) = (Axis::log("queue length", Unit::Number), Axis::log("share of arrivals above", Unit::Share));
    bench.charts.push(Chart::new(&format!("Figure 5: {name}, load 0.6"), "", length, share, tails));
    let (along, length) =
        (Axis::linear("share of the arrivals", Unit::Share), Axis::linear("peak length", Unit::Number));
    bench.charts.push(Chart::new(&format!("Figure 6: {name}, load 0.75"), "", along, length, peaks));
    Ok(())
}
