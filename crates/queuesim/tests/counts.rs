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
