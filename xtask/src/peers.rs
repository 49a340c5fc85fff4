//! This project beside other tools: the same input, one run, and answers that must agree.

use std::hint::black_box;
use std::path::PathBuf;
use std::process::Command;

use bmap_em::{Em, ErlangEm, Erlangs, Stepper};
use clap::Args;
use mmpp_fit::BaumWelch;
use queuesim::{Queue, Service};
use rand::RngExt;
use serde_json::{Value, json};
use traffic_core::{Continuous, CountLaw, Mark, Matrix, Model, Process, Seed, SlotState, Slotted, Trace};
use traffic_planner::format::time;

use crate::data::{BELLCORE, Data, example};
use crate::python::{LINE_SOLVER, Python};
use crate::timing::{Timing, row, timed};
use crate::{Result, markdown_header, output_of, target, traffic_binary};

const HEADER: [&str; 5] = ["Work", "Beside", "Ours", "Theirs", "Ratio"];
/// Where mapfit's Erlang HMM with 8 states ends on the Bellcore gaps, after 40 s.
pub const MAPFIT_LOG_LIKELIHOOD: f64 = 4_964_293.0;

#[derive(Args)]
pub struct Options {
    /// The folder with the Bellcore trace; without it, synthetic gaps on a clock of 4 µs stand in
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Leave out the other tools, and compare only this project's own paths
    #[arg(long)]
    own: bool,
    /// Time only `traffic report` and `traffic size`, beside an earlier release
    #[arg(long)]
    reports: bool,
    /// Time only the exact queues
    #[arg(long, conflicts_with_all = ["own", "reports"])]
    queues: bool,
}

fn peers() -> Result<Python> {
    // whittlehurst needs that version of stochastic, whose own pin on NumPy would conflict.
    Python::with(&[&[LINE_SOLVER], &["hmmlearn==0.3.3", "whittlehurst==1.4"], &["--no-deps", "stochastic==0.6.0"]])
}

impl Python {
    fn time(&self, work: &str, input: &Value) -> Result<Timing> {
        let result = self.run("peers.py", work, input)?;
        Ok(result["seconds"].as_f64().zip(result["answer"].as_f64()).ok_or("the peer gave no answer")?)
    }
}

pub fn run(options: &Options) -> Result<()> {
    if options.reports {
        markdown_header(&HEADER);
        return crate::reports::run(Data(options.data.as_deref()));
    }
    if options.queues {
        let python = Python::with(&[&[LINE_SOLVER]])?;
        markdown_header(&HEADER);
        return exact_queue(&python);
    }
    let bellcore = Data(options.data.as_deref()).trace(BELLCORE)?;
    let trace = match &bellcore {
        Some(trace) => trace.clone(),
        None => {
            let sample = example("superposition")?.scaled(0.1)?.sample(1_000_000, Seed::new(1))?;
            Trace::new(sample.times_nanos().iter().map(|time| time / 4000 * 4000).collect(), None)?
        }
    };
    let python = (!options.own).then(peers).transpose()?;
    markdown_header(&HEADER);
    if let Some(python) = &python {
        erlang_hmm(&trace, python, &[1, 1, 1])?;
        erlang_hmm(&trace, python, &[3, 2, 1, 1, 1])?;
    }
    em(&trace)?;
    sampling_and_replay(&trace)?;
    if let Some(python) = &python {
        baum_welch(&trace, python)?;
        let series = traces::sources::fractional_gaussian_noise(0.8, 1 << 20, Seed::new(1))?;
        let ours = timed(3, || Ok(hurst::estimate(&series, hurst::Method::Whittle)?.h))?;
        row("Whittle, 2²⁰ points", "whittlehurst", ours, python.time("whittle", &json!({"series": series}))?, 1e-3)?;
        exact_queue(python)?;
        capture()?;
        crate::reports::run(Data(options.data.as_deref()))?;
    }
    let large = Model::from(slow_mmpp(64)?);
    println!(
        "\nMAP/D/1/K with 64 states and K = 10,000 takes {}.",
        time(timed(1, || Ok(Queue::utilization(0.9).buffer(10_000).solve(&large)?.loss))?.0)
    );
    if bellcore.is_some() {
        let (seconds, reached) =
            timed(1, || Ok(Em::new(8).iterations(60).fit(&trace)?.log_likelihood().unwrap_or(0.0)))?;
        println!(
            "An 8-state MAP reaches log-likelihood {reached:.0} in {} with 60 iterations; mapfit's ends at {MAPFIT_LOG_LIKELIHOOD}.",
            time(seconds)
        );
    }
    Ok(())
}

/// One iteration from a model that has had a few, with its log-likelihood.
fn iteration(trace: &Trace, states: usize, tuned: bool) -> Result<Timing> {
    let model = Em::new(states).tolerance(0.0).iterations(10).fit(trace)?.model().to_continuous()?;
    let mut stepper = Stepper::for_map(trace, states, tuned)?;
    let threads = rayon::ThreadPoolBuilder::new().num_threads(usize::from(!tuned)).build()?;
    threads.install(|| timed(12, || Ok(stepper.iterate(&model).ok_or("the step failed")?.0)))
}

/// The same model from the same start, which is line-solver's own. Both times are of the whole call, per pass over the gaps.
fn erlang_hmm(trace: &Trace, python: &Python, orders: &[usize]) -> Result<()> {
    const PASSES: usize = 4;
    let (branches, weight) = (orders.len(), 1.0 / orders.len() as f64);
    let mean_gap: f64 = (1..=branches).map(|branch| weight / branch as f64).sum();
    let rates =
        orders.iter().zip(1..).map(|(order, branch)| (order * branch) as f64 * mean_gap * trace.rate()).collect();
    let start = Erlangs::new(orders.to_vec(), rates, vec![weight; branches])?
        .with_transitions(Matrix::from_fn(branches, |_, _| weight))?;
    let (seconds, log_likelihood) = timed(5, || {
        let fit = ErlangEm::from_start(start.clone()).tolerance(0.0).iterations(PASSES - 1).fit(trace)?;
        Ok(fit.log_likelihood().unwrap_or(0.0))
    })?;
    let input = json!({"gaps": trace.gaps().collect::<Vec<_>>(), "orders": orders, "passes": PASSES});
    let work = format!("Erlang HMM iteration, orders {orders:?}");
    // They differ only in the weights of the first gap.
    row(
        &work,
        "line-solver's `erchmm_emfit`",
        (seconds / PASSES as f64, log_likelihood),
        python.time("em", &input)?,
        1e-6,
    )
}

fn em(trace: &Trace) -> Result<()> {
    let three = iteration(trace, 3, true)?;
    row("EM iteration, 3 states", "our scalar path, one thread", three, iteration(trace, 3, false)?, 1e-10)?;
    let mut generator = Seed::new(1).generator();
    let distinct =
        Trace::from_gaps(&trace.gaps().map(|gap| gap + 4e-6 * generator.random::<f64>()).collect::<Vec<_>>())?;
    for states in [8, 16] {
        row(
            &format!("EM iteration, {states} states"),
            "our scalar path, one thread",
            iteration(trace, states, true)?,
            iteration(trace, states, false)?,
            1e-10,
        )?;
    }
    for states in [3, 8] {
        row(
            &format!("EM iteration, {states} states, gaps to the nanosecond"),
            "the same gaps on their clock",
            iteration(&distinct, states, true)?,
            iteration(trace, states, true)?,
            0.01,
        )?;
    }
    Ok(())
}

fn sampling_and_replay(trace: &Trace) -> Result<()> {
    const CHUNKS: usize = 10_000;
    let map = Continuous::map(
        Matrix::from_rows(&[[-47.5, 2.0, 0.5], [1.0, -12.75, 0.25], [0.1, 0.4, -2.5]])?,
        Matrix::from_rows(&[[40.0, 4.0, 1.0], [0.5, 9.0, 2.0], [0.2, 0.3, 1.5]])?,
    )?;
    let mean_gap = |fill: &mut dyn FnMut(&mut [f64])| {
        let mut gaps = [0.0; 1024];
        let (seconds, _) = timed(3, || {
            (0..CHUNKS).for_each(|_| fill(black_box(&mut gaps)));
            Ok(0.0)
        })?;
        let mut many = vec![0.0; 1 << 20];
        fill(&mut many);
        Result::Ok((seconds / (gaps.len() * CHUNKS) as f64, traffic_core::numerics::mean(&many)))
    };
    let (mut sampler, mut generator, mean) = (map.sampler(Seed::new(1)), Seed::new(1).generator(), 1.0 / map.rate());
    let bare = mean_gap(&mut |gaps| gaps.fill_with(|| mean * generator.sample::<f64, _>(rand_distr::Exp1)))?;
    row(
        "Sampling a MAP, per arrival",
        "a bare loop of exponentials",
        mean_gap(&mut |gaps| sampler.fill(gaps, &mut []))?,
        bare,
        0.02,
    )?;

    let (gaps, service_time): (Vec<f64>, _) = (trace.gaps().collect(), 0.7 / trace.rate());
    let lindley = || {
        let (mut backlog, mut total, mut accepted) = (service_time, 0.0, 1.0);
        for gap in black_box(&gaps) {
            backlog = f64::max(backlog - gap, 0.0);
            if backlog <= 99.0 * service_time {
                (total, accepted, backlog) = (total + backlog, accepted + 1.0, backlog + service_time);
            }
        }
        Ok(total / accepted)
    };
    let per_packet = |(seconds, wait): Timing| (seconds / gaps.len() as f64, wait);
    let replay = timed(20, || Ok(Queue::service_time(service_time).buffer(100).replay(trace)?.mean_wait))?;
    row("Replay, per packet", "a bare Lindley loop", per_packet(replay), per_packet(timed(20, lindley)?), 1e-5)
}

fn baum_welch(trace: &Trace, python: &Python) -> Result<()> {
    const ITERATIONS: usize = 10;
    let series = trace.counts(trace.duration() / 300_000.0)?;
    let means: Vec<f64> = (0..16).map(|state| 0.2 + 0.8 * f64::from(state)).collect();
    let transitions = Matrix::from_fn(16, |from, to| if from == to { 0.85 } else { 0.01 });
    let start = Slotted::new(
        series.slot(),
        transitions.clone(),
        means.iter().map(|&mean| SlotState::new(CountLaw::Poisson(mean))).collect(),
    )?;
    let (seconds, log_likelihood) = timed(3, || {
        Ok(BaumWelch::from_start(start.clone())
            .tolerance(0.0)
            .iterations(ITERATIONS)
            .fit(&series)?
            .log_likelihood()
            .unwrap_or(0.0))
    })?;
    let input = json!({"counts": series.counts(), "means": means, "transitions": transitions.to_rows(), "initial": start.stationary(), "iterations": ITERATIONS});
    row(
        "Baum-Welch iteration, 16 states, 300,000 slots",
        "hmmlearn's PoissonHMM",
        (seconds / ITERATIONS as f64, log_likelihood),
        python.time("baum_welch", &input)?,
        1e-6,
    )
}

/// Rates from 0.2 to 1.8, with neighbours switching slowly enough to fill a large buffer.
fn slow_mmpp(states: usize) -> Result<Continuous> {
    let generator = Matrix::from_fn(states, |from, to| 0.004 / states as f64 / (1.0 + from.abs_diff(to) as f64));
    Ok(Continuous::mmpp(
        &generator,
        &(0..states).map(|state| 0.2 + 1.6 * state as f64 / (states - 1) as f64).collect::<Vec<_>>(),
    )?)
}

fn exact_queue(python: &Python) -> Result<()> {
    let map = slow_mmpp(8)?;
    let input = json!({"d0": map.d0().to_rows(), "d1": map.d1().to_rows(), "service_time": 0.9, "buffer": 1000});
    let model = Model::from(map);
    let ours = timed(5, || Ok(Queue::service_time(0.9).buffer(1000).solve(&model)?.loss))?;
    row("MAP/D/1/K, 8 states, K = 1,000", "line-solver's `qsys_mapg1k`", ours, python.time("queue", &input)?, 1e-6)?;
    modelled_service(python)
}

/// The mean wait without a bound, at a load of 0.7.
fn modelled_service(python: &Python) -> Result<()> {
    let arrivals = Continuous::mmpp(&slow_mmpp(16)?.generator().scaled(200.0), &slow_mmpp(16)?.d1().row_sums())?;
    let stages = Matrix::from_fn(4, |from, to| f64::from(u8::from(to == from + 1)) * (1 + from) as f64);
    let restart = Matrix::from_fn(4, |from, to| f64::from(u8::from(to == 0)) * [1.0, 0.5, 0.2, 3.0][from]);
    let phase_type = Continuous::balanced(stages, vec![(Mark::Batch(1), restart)])?;
    let correlated = Continuous::mmpp(&Matrix::from_fn(4, |_, _| 0.05), &[0.5, 1.0, 2.0, 4.0])?;
    for (work, script, beside, service) in [
        ("MAP/PH/1, 16 × 4 states", "ph", "line-solver's `qsys_mapph1`", phase_type),
        ("MAP/MAP/1, 16 × 4 states", "map", "line-solver's `qbd_mapmap1`", correlated),
    ] {
        let speed = arrivals.rate() / 0.7 / service.rate();
        let service = Model::from(service).scaled(speed)?.to_continuous()?;
        let [d0, d1, s0, s1] = [arrivals.d0(), &arrivals.d1(), service.d0(), &service.d1()].map(Matrix::to_rows);
        let model = Model::from(arrivals.clone()).with_durations(Some(service.gaps_as_durations()?));
        let ours = timed(5, || Ok(Queue::utilization(0.7).service(Service::Recorded).solve(&model)?.mean_wait))?;
        row(work, beside, ours, python.time(script, &json!({"d0": d0, "d1": d1, "s0": s0, "s1": s1}))?, 1e-6)?;
    }
    Ok(())
}

fn capture() -> Result<()> {
    let (binary, model, pcap) =
        (traffic_binary()?, target().join("peers/small-packets.json"), target().join("peers/five-million.pcap"));
    std::fs::write(
        &model,
        r#"{"version": 1, "kind": "poisson", "rate": 20000, "sizes": {"values": [60, 96, 128], "weights": [2, 1, 1]}}"#,
    )?;
    output_of(Command::new(&binary).arg("generate").arg(&model).args(["--arrivals", "5M", "-o"]).arg(&pcap))?;
    let ours = timed(7, || {
        Ok(serde_json::from_str::<Value>(&output_of(Command::new(&binary).args(["stats", "--json"]).arg(&pcap))?)?["bytes"].as_f64().unwrap_or(0.0))
    })?;
    let theirs = timed(7, || {
        let report = output_of(Command::new("capinfos").args(["-M", "-c", "-d", "-u"]).arg(&pcap))
            .map_err(|error| format!("{error}; it comes with Wireshark or tshark"))?;
        Ok(report
            .lines()
            .find_map(|line| line.strip_prefix("Data size:")?.trim_end_matches("bytes").trim().parse().ok())
            .unwrap_or(0.0))
    })?;
    std::fs::remove_file(pcap)?;
    row("`traffic stats`, a pcap of 5 million packets", "`capinfos -c -d -u`", ours, theirs, 0.0)
}
