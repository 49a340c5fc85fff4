//! `cargo bench [FILTER]`. The trace is the one that `TRAFFIC_TRACE` names, or else a million synthetic packets.

use std::sync::LazyLock;

use bmap_em::{Em, Stepper};
use criterion::{Criterion, criterion_group, criterion_main};
use mmpp_fit::{BaumWelch, Regimes};
use queuesim::{Grid, Queue, Service, Yardstick};
use traces::sources::{Source, fractional_gaussian_noise};
use traces::{Format, Input, Reader, Writer};
use traffic_core::{Discrete, Model, Process, Seed, Trace};

static TRACE: LazyLock<Trace> = LazyLock::new(|| {
    std::env::var_os("TRAFFIC_TRACE").map(|path| traces::read(path).unwrap()).unwrap_or_else(|| {
        let sources = Source::superposition(vec![(Source::pareto_on_off(150.0, 0.2, 1.0, 1.4).unwrap(), 12)]).unwrap();
        let times = sources
            .sample(1_000_000, Seed::new(1))
            .unwrap()
            .times_nanos()
            .iter()
            .map(|time| time / 4000 * 4000)
            .collect();
        Trace::new(times, None).unwrap()
    })
});

static SIZED: LazyLock<Trace> = LazyLock::new(|| {
    Trace::new(
        TRACE.times_nanos().to_vec(),
        Some([64, 64, 576, 64, 200].into_iter().cycle().take(TRACE.arrivals()).collect()),
    )
    .unwrap()
});

static REGIMES: LazyLock<Model> =
    LazyLock::new(|| Regimes::new().thoroughness(0.05).search(&TRACE, |_, _| 0.0).unwrap().remove(0));

fn map(states: usize) -> Model {
    Em::new(states).tolerance(0.0).iterations(10).fit(&TRACE).unwrap().into_model()
}

fn fitting(criterion: &mut Criterion) {
    for states in [3, 8, 16] {
        for (path, threads) in [("tuned", 0), ("scalar, one thread", 1)] {
            criterion.bench_function(&format!("EM iteration/{states} states/{path}"), |bencher| {
                let (model, mut stepper) =
                    (map(states).to_continuous().unwrap(), Stepper::for_map(&TRACE, states, threads == 0).unwrap());
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                bencher.iter(|| pool.install(|| stepper.iterate(&model)));
            });
        }
    }
    criterion.bench_function("Baum-Welch/16 states, 5 iterations", |bencher| {
        let series = TRACE.counts(TRACE.duration() / 300_000.0).unwrap();
        bencher.iter(|| BaumWelch::new(16).tolerance(0.0).iterations(5).fit(&series));
    });
    criterion.bench_function("regimes/building the candidates", |bencher| {
        bencher.iter(|| Regimes::new().thoroughness(0.05).search(&TRACE, |_, _| 0.0))
    });
}

fn sampling(criterion: &mut Criterion) {
    for name in ["MAP", "regimes"] {
        let model = || if name == "MAP" { map(3) } else { REGIMES.clone() };
        criterion.bench_function(&format!("sampling 4,096 arrivals/{name}"), |bencher| {
            let (mut sampler, mut gaps) = (model().sampler(Seed::new(1)), [0.0; 4096]);
            bencher.iter(|| sampler.fill(&mut gaps, &mut []));
        });
    }
}

fn queues(criterion: &mut Criterion) {
    let queue = Queue::utilization(0.7).buffer(1000);
    criterion.bench_function("replay/deterministic", |bencher| bencher.iter(|| queue.replay(&TRACE)));
    criterion.bench_function("replay/by size", |bencher| bencher.iter(|| queue.service(Service::Size).replay(&SIZED)));
    criterion.bench_function("replay/8 servers", |bencher| bencher.iter(|| queue.servers(8).replay(&TRACE)));
    for (name, queue) in
        [("MAP/D/1/K", queue), ("MAP/M/1/K", queue.service(Service::Exponential)), ("MAP/D/1", Queue::utilization(0.7))]
    {
        criterion.bench_function(&format!("exact, 8 states/{name}"), |bencher| {
            let model = map(8);
            bencher.iter(|| queue.solve(&model));
        });
    }
    for (name, trace) in [("equal sizes", &TRACE), ("by size too", &SIZED)] {
        criterion.bench_function(&format!("queue error of a million arrivals/{name}"), |bencher| {
            let (yardstick, model) = (
                Yardstick::of_trace(trace, &Grid::search()).unwrap(),
                REGIMES.clone().or_sizes(Some(Discrete::constant(194))).unwrap(),
            );
            bencher.iter(|| yardstick.score_briefly(&model, 1_000_000, Seed::new(1)));
        });
    }
}

fn files(criterion: &mut Criterion) {
    let write = |format: Format| {
        let mut bytes = Vec::new();
        let mut writer = Writer::new(&mut bytes, format, true).unwrap();
        SIZED
            .times_nanos()
            .iter()
            .zip(SIZED.sizes().unwrap())
            .for_each(|(&time, &size)| writer.push(time, Some(size)).unwrap());
        writer.finish().unwrap();
        bytes
    };
    for (name, format) in
        [("csv", Format::Csv), ("pcap", Format::Pcap), ("cache", Format::Cache), ("jsonl", Format::Mooncake(1))]
    {
        criterion.bench_function(&format!("writing/{name}"), |bencher| bencher.iter(|| write(format)));
        criterion.bench_function(&format!("reading/{name}"), |bencher| {
            let input = [Input::bytes(name, write(format))];
            bencher.iter(|| Reader::new().read(&input).unwrap());
        });
    }
}

fn estimators(criterion: &mut Criterion) {
    for method in hurst::Method::ALL {
        criterion.bench_function(&format!("H of 2^20 points/{method}"), |bencher| {
            let series = fractional_gaussian_noise(0.8, 1 << 20, Seed::new(1)).unwrap();
            bencher.iter(|| hurst::estimate(&series, method));
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).measurement_time(std::time::Duration::from_secs(2)).warm_up_time(std::time::Duration::from_millis(500));
    targets = fitting, sampling, queues, files, estimators
}
criterion_main!(benches);
