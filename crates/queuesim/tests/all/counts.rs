//! Counts through a queue, against the same arrivals placed one by one.

use queuesim::{Buffer, Demand, Method, Queue, Service, Target};
use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};
use traffic_core::{CountSeries, Seed, Trace};

/// Counts per second, whose rate wanders by about 40%.
fn wandering(mean: f64, intervals: usize) -> CountSeries {
    let (mut generator, mut level) = (Seed::new(1).generator(), 0.0f64);
    let count = |_| {
        level = 0.8 * level + 0.25 * generator.sample::<f64, _>(StandardNormal);
        generator.sample(Poisson::new(mean * level.exp()).unwrap()) as u64
    };
    CountSeries::new(1.0, (0..intervals).map(count).collect(), None).unwrap()
}

fn placed(series: &CountSeries) -> Trace {
    let (mut generator, mut times) = (Seed::new(2).generator(), Vec::new());
    for (second, &count) in (0i64..).zip(series.counts()) {
        times.extend((0..count).map(|_| second * 1_000_000_000 + generator.random_range(0..1_000_000_000)));
    }
    times.sort_unstable();
    Trace::new(times, None).unwrap()
}

#[test]
fn an_overload_spills_as_a_fluid_would() {
    // 30 million in a second against 10 million served: the waiting places fill in a quarter of it, and half spill.
    let series = CountSeries::new(1.0, vec![30_000_000, 0, 5_000_000], None).unwrap();
    let outcome = Queue::service_time(1e-7).buffer(5_000_001).evaluate(Demand::Counts(&series)).unwrap();
    assert_eq!(outcome.method, Method::Fluid);
    assert!((outcome.lost.unwrap() as f64 / 15e6 - 1.0).abs() < 1e-3, "{:?}", outcome.lost);
    let mean_wait = (7.5 * 0.25 + 7.5 * 0.5) / 20.0;
    assert!((outcome.mean_wait / mean_wait - 1.0).abs() < 0.01, "{}", outcome.mean_wait);
}

#[test]
#[ignore = "long"]
fn dense_counts_need_what_their_arrivals_need() {
    let series = wandering(1000.0, 4500);
    let (trace, loss) = (placed(&series), Target::loss(2e-3).unwrap());
    let (counts, arrivals) = (Demand::Counts(&series), Demand::Trace(&trace));
    for service in [Service::Deterministic, Service::Lognormal] {
        for places in [10, 3000] {
            let link = Queue::utilization(0.5).service(service).service_cv(2.0).buffer(places);
            let sized = link.least_capacity(counts, loss).unwrap();
            let meets = |factor: f64| {
                let queue = Queue::service_time(sized.outcome.service_time / factor).service(service).service_cv(2.0);
                loss.is_met_by(&queue.buffer(places).evaluate(arrivals).unwrap())
            };
            assert!(sized.outcome.method == Method::Fluid && meets(1.04) && !meets(0.94), "{service:?}, {places}");
        }
        for service_time in [0.02, 10.0] {
            let pool = Queue::service_time(service_time).service(service).service_cv(2.0).room(Buffer::ServersOnly);
            let servers = pool.fewest_servers(counts, loss).unwrap().servers as f64;
            let meets =
                |factor: f64| loss.is_met_by(&pool.servers((factor * servers) as usize).evaluate(arrivals).unwrap());
            assert!(meets(1.02) && !meets(0.94), "{service:?}, {service_time} s");
        }
    }
}

#[test]
fn the_wait_does_not_jump_with_the_length_of_the_series() {
    // Erlang C for 15 servers and 10 offered gives a mean wait of 0.020408 services.
    let queue = Queue::service_time(0.2).service(Service::Exponential).servers(15);
    for minutes in [100, 300, 400, 660, 670, 1000, 100_000] {
        let series = CountSeries::new(60.0, vec![3000; minutes], None).unwrap();
        let wait = queue.evaluate(Demand::Counts(&series)).unwrap().mean_wait;
        assert!((wait / (0.2 * 0.020408) - 1.0).abs() < 0.08, "{wait} over {minutes} minutes");
    }
}

/// Counts per second under a cycle of 288 intervals, each with noise of 10%. Sizes vary from one to the next.
fn cycling(mean: f64, intervals: u32) -> CountSeries {
    let mut generator = Seed::new(3).generator();
    let (mut counts, mut sizes) = (Vec::new(), Vec::new());
    for index in 0..intervals {
        let cycle = 1.0 - 0.6 * (std::f64::consts::TAU * f64::from(index) / 288.0).cos();
        let level = mean * cycle * (0.1 * generator.sample::<f64, _>(StandardNormal)).exp();
        counts.push(generator.sample(Poisson::new(level).unwrap()) as u64);
        sizes.push(counts[counts.len() - 1] * generator.random_range(400..1200));
    }
    CountSeries::new(1.0, counts, Some(sizes)).unwrap()
}

/// Each arrival has its interval's mean size.
fn placed_with_sizes(series: &CountSeries) -> Trace {
    let of_interval = |(&count, &size): (&u64, &u64)| std::iter::repeat_n((size / count.max(1)) as u32, count as usize);
    let sizes = series.counts().iter().zip(series.sizes().unwrap()).flat_map(of_interval).collect();
    Trace::new(placed(series).times_nanos().to_vec(), Some(sizes)).unwrap()
}

#[test]
#[ignore = "long"]
fn a_long_series_needs_the_link_that_its_arrivals_need() {
    for (mean, intervals) in [(30.0, 20_000), (600.0, 2016)] {
        let series = cycling(mean, intervals);
        let trace = placed_with_sizes(&series);
        let loss = |places: u64, loss: f64| (Buffer::Places(places), Target::loss(loss).unwrap());
        let wait = |gaps: f64| (Buffer::Unbounded, Target::at_percentile(None, Some(gaps / mean), 99.0).unwrap());
        let in_bytes = (Buffer::Bytes(16_000), Target::loss(1e-3).unwrap());
        for (room, target) in
            [loss(2, 1e-2), loss(20, 1e-3), loss(300, 1e-3), in_bytes, wait(0.05), wait(2.0), wait(60.0)]
        {
            for service in [Service::Deterministic, Service::Exponential, Service::Size] {
                let link = Queue::utilization(0.5).service(service).room(room);
                let sized = link.least_capacity(Demand::Counts(&series), target).unwrap().outcome;
                let again = Queue::service_time(sized.service_time).service(service).room(room);
                assert!(target.is_met_by(&sized));
                assert!((again.evaluate(Demand::Counts(&series)).unwrap().loss - sized.loss).abs() < 1e-12);
                let truth = link.least_capacity(Demand::Trace(&trace), target).unwrap().outcome;
                let ratio = truth.service_time / sized.service_time;
                assert!((ratio - 1.0).abs() < 0.03, "{ratio} for {mean}, {room:?}, {service:?}, {target:?}");
            }
        }
    }
}

#[test]
#[ignore = "long"]
fn a_long_series_needs_the_pool_that_its_arrivals_need() {
    for (mean, intervals, service_time) in
        [(4.0, 50_000, 0.03), (40.0, 20_000, 0.03), (800.0, 2016, 0.005), (1500.0, 2016, 0.03)]
    {
        let series = cycling(mean, intervals);
        let trace = placed(&series);
        let wait = |services: f64| Target::at_percentile(None, Some(services * service_time), 99.0).unwrap();
        let response = Target::of_response(5.0 * service_time, 99.0).unwrap();
        let loss = Target::loss(2e-3).unwrap();
        let waits = [wait(0.0), wait(0.1), wait(0.5), wait(3.0), response].map(|target| (Buffer::Unbounded, target));
        for (room, target) in waits.into_iter().chain([(Buffer::ServersOnly, loss)]) {
            for service in [Service::Deterministic, Service::Exponential] {
                let pool = Queue::service_time(service_time).service(service).room(room).with_responses();
                let found = pool.fewest_servers(Demand::Counts(&series), target).unwrap();
                let truth = pool.fewest_servers(Demand::Trace(&trace), target).unwrap().servers;
                let case = format!("{} for {truth}: {mean}, {service:?}, {target:?}", found.servers);
                assert!(
                    found.outcome.method == Method::Fluid && (truth..=truth + 1).contains(&found.servers),
                    "{case}"
                );
                let replayed = pool.servers(found.servers).evaluate(Demand::Trace(&trace)).unwrap();
                let [own, real] = [found.outcome, replayed].map(|outcome| outcome.response_quantile(0.99).unwrap());
                assert!((own / real - 1.0).abs() < 0.1, "{own} s for {real} s, {case}");
            }
        }
    }
}

#[test]
fn a_long_overload_makes_the_waits_of_a_fluid() {
    // Twice the capacity for 100 s leaves 100 s of work, and nothing follows. The waits are uniform up to that.
    let mut counts = vec![0; 2400];
    counts[1000..1100].fill(2_000_000);
    let series = CountSeries::new(1.0, counts, None).unwrap();
    let outcome = Queue::service_time(1e-6).evaluate(Demand::Counts(&series)).unwrap();
    assert!((outcome.mean_wait / 50.0 - 1.0).abs() < 2e-3 && (outcome.wait_quantile(0.9) / 90.0 - 1.0).abs() < 2e-3);
}
