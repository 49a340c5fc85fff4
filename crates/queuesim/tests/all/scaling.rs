//! Pools whose size changes, against a clock that steps tick by tick and against every arrival.

use std::collections::VecDeque;

use queuesim::inner::{Autoscaler, Design, Fate, Member, Policy, Scaling, Timetable};
use queuesim::{Balancer, Demand, Method, Outcome, Queue, Service};
use rand::RngExt;
use rand_distr::Poisson;
use traffic_core::{CountSeries, Seed, Trace};

const TICK_NANOS: i64 = 1_000_000_000;

fn by_timetable(queue: Queue, member: Member, orders: &[(f64, usize)], start_delay: f64) -> Design {
    let policy = Policy::Timetable(member, Timetable { origin: 0, orders: orders.into() });
    queue.design().scaled(Scaling { policy, start_delay }).unwrap()
}

fn autoscaled(queue: Queue, target: f64, start_delay: f64, first: Option<usize>) -> Design {
    let policy = Policy::Autoscaler(Autoscaler { target, fewest: 1, most: None, first });
    queue.design().scaled(Scaling { policy, start_delay }).unwrap()
}

fn outcome(design: &Design, demand: Demand) -> Outcome {
    design.evaluate(demand).unwrap()
}

/// Poisson counts at these rates.
fn counts(slot: f64, rates: impl IntoIterator<Item = f64>) -> CountSeries {
    let mut generator = Seed::new(3).generator();
    let count = |rate: f64| generator.sample(Poisson::new(rate * slot).unwrap()) as u64;
    CountSeries::new(slot, rates.into_iter().map(count).collect(), None).unwrap()
}

fn arrivals(series: &CountSeries) -> Trace {
    let (mut generator, mut times) = (Seed::new(4).generator(), Vec::new());
    for (&count, index) in series.counts().iter().zip(0u32..) {
        times.extend((0..count).map(|_| ((f64::from(index) + generator.random::<f64>()) * series.slot() * 1e9) as i64));
    }
    times.sort_unstable();
    Trace::new(times, None).unwrap()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

/// The ticks that each server still works, and the requests that wait.
#[derive(Clone, Default)]
struct PlainLine {
    servers: Vec<u32>,
    waiting: VecDeque<usize>,
}

/// Each request's wait. A request has its tick and its duration, and `ordered` has the size for each tick.
fn tick_by_tick(requests: &[(u32, u32)], ordered: &[usize], delay: usize, each: Option<usize>) -> Vec<u32> {
    let mut lines = if each.is_some() { Vec::new() } else { vec![PlainLine::default()] };
    let (mut draining, mut waits, mut turn) = (Vec::new(), vec![u32::MAX; requests.len()], 0);
    for now in 0..ordered.len() {
        let size = *ordered[now.saturating_sub(delay)..=now].iter().min().unwrap();
        if let Some(servers) = each {
            draining.extend(lines.drain(size.min(lines.len())..));
            lines.resize(size, PlainLine { servers: vec![0; servers], ..PlainLine::default() });
            turn = if turn < size { turn } else { 0 };
        } else {
            lines[0].servers.sort_unstable_by_key(|&left| std::cmp::Reverse(left));
            lines[0].servers.resize(size, 0);
        }
        for index in (0..requests.len()).filter(|&index| requests[index].0 as usize == now) {
            lines[turn].waiting.push_back(index);
            turn = (turn + 1) % lines.len();
        }
        for line in lines.iter_mut().chain(&mut draining) {
            for left in &mut line.servers {
                if *left == 0
                    && let Some(index) = line.waiting.pop_front()
                {
                    (waits[index], *left) = (now as u32 - requests[index].0, requests[index].1);
                }
                *left = left.saturating_sub(1);
            }
        }
    }
    waits
}

#[test]
fn every_wait_under_a_timetable_is_that_of_a_clock_that_steps() {
    for seed in 0..60 {
        let mut generator = Seed::new(seed).generator();
        let (each, delay) = ([None, Some(1), Some(3)][seed as usize % 3], [0, 7, 45, 0][seed as usize % 4]);
        let fewest = usize::from(each.is_some());
        let mut orders: Vec<(f64, usize)> =
            (0..12).map(|step| (f64::from(step) * 30.0, generator.random_range(fewest..7))).collect();
        orders.push((360.0, 4));
        let mut requests: Vec<(u32, u32)> =
            (0..150).map(|_| (generator.random_range(0..400), generator.random_range(1..20))).collect();
        requests.push((0, 1));
        requests.sort_by_key(|request| request.0);
        let ordered: Vec<usize> = (0..4000).map(|now| orders[(now / 30).min(12)].1).collect();

        let times = requests.iter().map(|own| i64::from(own.0) * TICK_NANOS).collect();
        let durations = requests.iter().map(|own| u64::from(own.1) * TICK_NANOS as u64).collect();
        let trace = Trace::new(times, None).unwrap().with_durations(durations).unwrap();
        let design = match each {
            Some(servers) => by_timetable(Queue::recorded().servers(servers), Member::Replica, &orders, delay as f64),
            None => by_timetable(Queue::recorded(), Member::Server, &orders, delay as f64),
        };
        let wait = |(fate, _): (Fate, u32)| if let Fate::Served(wait) = fate { wait.round() as u32 } else { u32::MAX };
        let ours: Vec<u32> = design.fates(&trace).unwrap().into_iter().map(wait).collect();
        assert_eq!(ours, tick_by_tick(&requests, &ordered, delay, each), "seed {seed}");
    }
}

#[test]
fn dense_counts_under_a_timetable_give_what_their_arrivals_give() {
    // Six hours of a load that doubles and halves. The second rise is met ten minutes late.
    let series = counts(60.0, (0..360).map(|minute| if minute / 60 % 2 == 0 { 100.0 } else { 130.0 }));
    let sizes = [(0.0, 12), (3600.0, 16), (7200.0, 12), (11_400.0, 16), (14_400.0, 12), (18_000.0, 16)];
    let (trace, queue) = (arrivals(&series), Queue::service_time(0.1).service(Service::Exponential));
    let halved = sizes.map(|(time, size)| (time, size / 2));
    for design in [
        by_timetable(queue, Member::Server, &sizes, 0.0),
        by_timetable(queue.servers(2).replicas(1, Balancer::LeastConnections), Member::Replica, &halved, 0.0),
    ] {
        let (dense, whole) = (outcome(&design, Demand::Counts(&series)), outcome(&design, Demand::Trace(&trace)));
        assert_eq!((dense.method, whole.method), (Method::Fluid, Method::Replay));
        assert_near(dense.mean_wait, whole.mean_wait, 0.15);
        assert_near(dense.wait_tail(5.0), whole.wait_tail(5.0), 0.15);
        assert_near(dense.wait_tail(0.02), whole.wait_tail(0.02), 0.15);
    }
}

#[test]
fn an_autoscaler_settles_at_the_load_over_its_target_from_either_side() {
    let queue = Queue::service_time(0.5).servers(4);
    // The first is replayed one by one, and the second as a fluid.
    for rate in [240.0, 24_000.0] {
        let (series, settled) = (counts(60.0, [rate; 60]), rate * 0.5 / 4.0 / 0.6);
        for first in [None, Some(settled as usize / 2), Some(settled as usize * 3)] {
            let own = outcome(&autoscaled(queue, 0.6, 30.0, first), Demand::Counts(&series));
            let course = own.course().unwrap();
            assert_near(course.sizes.last().unwrap().1 as f64, settled, 0.11);
            assert!(course.sizes.last().unwrap().0 < 1800.0, "{rate}, from {first:?}: {course:?}");
            if first.is_none() {
                assert_near(course.mean(), settled, 0.03);
                assert!(course.behind.is_empty());
            }
        }
    }
}

#[test]
fn a_fourfold_step_overruns_replicas_that_take_five_minutes_to_start() {
    let queue = Queue::service_time(0.5).servers(4);
    for rate in [80.0, 8000.0] {
        let series = counts(60.0, (0..90).map(|minute| if minute < 30 { rate } else { 4.0 * rate }));
        let [slow, quick] =
            [300.0, 0.0].map(|delay| outcome(&autoscaled(queue, 0.5, delay, None), Demand::Counts(&series)));
        // Twice what it can serve comes for 300 s, and then as much as it can. So the line grows to 300 s of the old
        // pool's work, and those who stay with an old replica wait for at least that long.
        assert!(slow.wait_quantile(0.99) > 280.0, "{}", slow.wait_quantile(0.99));
        assert!(quick.wait_quantile(0.99) < 30.0, "{}", quick.wait_quantile(0.99));
        let behind = slow.course().unwrap().behind[0];
        assert!((1800.0..=1815.0).contains(&behind.from) && behind.until >= 2100.0, "{behind:?}");
    }
}

#[test]
fn dense_counts_under_an_autoscaler_give_what_their_arrivals_give() {
    let rate = |minute: u32| 150.0 * (1.0 - 0.6 * (f64::from(minute) / 20.0).cos()) + f64::from(minute / 200 * 250);
    let (series, queue) = (counts(60.0, (0..240).map(rate)), Queue::service_time(1.0).service(Service::Exponential));
    let design = autoscaled(queue.servers(8), 0.7, 120.0, None);
    let (dense, whole) =
        (outcome(&design, Demand::Counts(&series)), outcome(&design, Demand::Trace(&arrivals(&series))));
    assert_eq!(dense.method, Method::Fluid);
    assert_near(dense.course().unwrap().mean(), whole.course().unwrap().mean(), 0.03);
    assert_near(dense.wait_tail(10.0), whole.wait_tail(10.0), 0.25);
    assert_near(dense.mean_wait, whole.mean_wait, 0.25);
}
