//! A search replays only the busy periods that can still miss. Its answer must be that of replaying everything.

use std::time::Duration;

use queuesim::inner::{Delay, Design, Dimension, Limit, Objective, Pace};
use queuesim::{Buffer, Demand, Queue, Service};
use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::{Seed, Trace};

/// Bursts of heavy-tailed length, with ties, a few huge sizes, and long silences.
fn bursty(seed: u64) -> Trace {
    let mut generator = Seed::new(seed).generator();
    let (mut times, mut sizes, mut now) = (Vec::new(), Vec::new(), 0.0);
    while times.len() < 20_000 {
        now += 4e6 * generator.random::<f64>().powf(-0.8);
        let gap = generator.random_range(2e4..4e5);
        for _ in 0..(2.0 * generator.random::<f64>().powf(-0.7)).min(2000.0) as usize {
            now += gap * generator.sample::<f64, _>(Exp1);
            times.push(now as i64 / 10_000 * 10_000);
            sizes.push(if generator.random_bool(0.002) { 9000 } else { generator.random_range(40..1500) });
        }
    }
    let durations = sizes.iter().map(|_| (1e5 * generator.sample::<f64, _>(Exp1)) as u64).collect();
    Trace::new(times, Some(sizes)).unwrap().with_durations(durations).unwrap()
}

fn meets(design: &Design, trace: &Trace, objective: &Objective) -> bool {
    design.tried(Demand::Trace(trace), objective).unwrap().outcome.meets(objective)
}

#[test]
fn the_least_speed_meets_its_target_in_a_whole_replay_and_the_step_below_does_not() {
    let limit = |delay| Limit { delay, seconds: 0.004, percentile: 99.0 };
    let (waits, responses) = (vec![limit(Delay::Wait)], vec![limit(Delay::Response)]);
    let questions = [
        (Buffer::Places(12), Some(3e-3), Vec::new()),
        (Buffer::Places(200), Some(1e-3), Vec::new()),
        (Buffer::Places(40), Some(0.0), Vec::new()),
        (Buffer::Bytes(30_000), Some(1e-2), Vec::new()),
        (Buffer::Time(Duration::from_millis(10)), Some(1e-2), Vec::new()),
        (Buffer::Places(60), Some(2e-2), waits.clone()),
        (Buffer::Unbounded, None, waits),
        (Buffer::Unbounded, None, responses),
    ];
    for trace in (1..=4).map(bursty) {
        for service in [Service::Deterministic, Service::Size, Service::Recorded] {
            for (buffer, loss, limits) in questions.clone() {
                let objective = Objective::new(loss, limits).unwrap();
                let design = Queue::utilization(0.5).service(service).room(buffer).design();
                let least = design.least(Dimension::Speed, Demand::Trace(&trace), &objective).unwrap();
                assert!(meets(&least.design, &trace, &objective), "{service:?}, {buffer:?}, {objective:?}");

                // Unequal services are sized to four digits of the rate, in bits or in arrivals.
                let amount = if service == Service::Size { 8.0 * trace.mean_size().unwrap() } else { 1.0 };
                let rate = amount / least.outcome.service_time;
                let digit = 10f64.powf((rate * 0.99999).log10().floor() - 3.0);
                let slower = if service == Service::Deterministic { rate / 1.001 } else { rate - digit };
                let slower = design.with_pace(Pace::ServiceTime(amount / slower));
                assert!(!meets(&slower, &trace, &objective), "{service:?}, {buffer:?}, {objective:?}");
            }
        }
    }
}

#[test]
fn the_least_buffer_meets_its_target_in_a_whole_replay_and_one_less_does_not() {
    let objective = Objective::of_loss(2e-3).unwrap();
    for trace in (5..=8).map(bursty) {
        for service in [Service::Deterministic, Service::Size, Service::Recorded] {
            for dimension in [Dimension::Places, Dimension::Bytes] {
                let design = Queue::utilization(0.2).service(service).design();
                let least = design.least(dimension, Demand::Trace(&trace), &objective).unwrap();
                let smaller = match least.outcome.buffer {
                    Buffer::Places(places) => Buffer::Places(places - 1),
                    Buffer::Bytes(bytes) => Buffer::Bytes(bytes - 1),
                    other => panic!("{other:?}"),
                };
                assert!(meets(&least.design, &trace, &objective), "{service:?}, {dimension:?}");
                assert!(!meets(&design.with_room(smaller), &trace, &objective), "{service:?}, {dimension:?}");
            }
        }
    }
}
