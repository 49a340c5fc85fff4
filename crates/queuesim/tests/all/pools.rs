//! Replicas, timeouts and patience, against closed forms and against every arrival.

use queuesim::{Balancer, Demand, Method, Outcome, Queue, Service, Target};
use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};
use traffic_core::{Continuous, CountSeries, Model, Process, Seed, Trace};

fn poisson(rate: f64) -> Model {
    Continuous::poisson(rate).unwrap().into()
}

fn exponential(seconds: f64) -> Queue {
    Queue::service_time(seconds).service(Service::Exponential).with_responses()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value / expected - 1.0).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

/// By a long trace, by counts and by the model. The trace's figures have a standard error of about 0.7%.
fn in_every_form(queue: Queue, rate: f64) -> [Outcome; 3] {
    let (model, seed) = (poisson(rate), Seed::new(5));
    let (trace, counts) =
        (model.sample(2_000_000, seed).unwrap(), model.sample_counts(2e4 / rate, 5000, seed).unwrap());
    [queue.replay(&trace), queue.evaluate(Demand::Counts(&counts)), queue.precision(0.01).simulate(&model)]
        .map(Result::unwrap)
}

#[test]
fn a_random_split_of_poisson_arrivals_gives_each_replica_an_mm1_queue() {
    for outcome in in_every_form(exponential(1.0).replicas(10, Balancer::Random), 6.0) {
        assert_near(outcome.mean_wait, 0.6 / 0.4, 0.04);
        assert_near(outcome.response_quantile(0.9).unwrap(), 10f64.ln() / 0.4, 0.04);
    }
}

#[test]
fn round_robin_gives_each_replica_erlang_arrivals() {
    // In E_k/M/1 an arrival waits with the chance σ = (λ / (λ + 1 − σ))^k, for a mean of σ / (1 − σ) services.
    let (replicas, rate) = (8, 6.0f64);
    let waiting = (0..500).fold(0.0, |waiting: f64, _| (rate / (rate + 1.0 - waiting)).powi(replicas));
    for outcome in in_every_form(exponential(1.0).replicas(replicas as usize, Balancer::RoundRobin), rate) {
        assert_near(outcome.wait_tail(0.0), waiting, 0.02);
        assert_near(outcome.mean_wait, waiting / (1.0 - waiting), 0.04);
    }
}

/// By the chain of the number in the system: the share that leaves, and the share that is served at once.
fn erlang_a(offered: f64, servers: usize, patience_in_services: f64) -> [f64; 2] {
    let (mut mass, mut total, mut free, mut leaving) = (1.0, 0.0, 0.0, 0.0);
    for present in 0..5000usize {
        total += mass;
        free += if present < servers { mass } else { 0.0 };
        leaving += mass * present.saturating_sub(servers) as f64 / patience_in_services;
        mass *= offered
            / ((present + 1).min(servers) as f64 + (present + 1).saturating_sub(servers) as f64 / patience_in_services);
    }
    [leaving / total / offered, free / total]
}

#[test]
fn patience_is_solved_as_erlang_a_at_any_load() {
    for (offered, servers, patience) in
        [(0.5, 1, 1.0), (48.0, 50, 2.0), (30.0, 50, 0.1), (100.0, 60, 5.0), (400.0, 410, 100.0)]
    {
        let outcome =
            exponential(1.0).servers(servers).patience(patience).evaluate(Demand::Process(&poisson(offered))).unwrap();
        let [leaving, at_once] = erlang_a(offered, servers, patience);
        assert_eq!((outcome.method, outcome.abandoned), (Method::Exact, Some(outcome.loss)));
        assert_near(outcome.loss, leaving, 1e-6);
        assert!((outcome.share_within(0.0) - at_once).abs() < 1e-7);
    }
}

#[test]
fn the_engine_gives_what_erlang_a_gives() {
    let (centre, rate) = (exponential(180.0).servers(20).patience(120.0), 20.0 / 180.0);
    let exact = centre.solve(&poisson(rate)).unwrap();
    for outcome in in_every_form(centre, rate) {
        assert_near(outcome.abandoned.unwrap(), exact.loss, 0.03);
        assert_near(outcome.share_within(20.0), exact.share_within(20.0), 0.01);
        assert_near(outcome.mean_wait, exact.mean_wait, 0.03);
        assert_near(outcome.response_quantile(0.9).unwrap(), exact.response_quantile(0.9).unwrap(), 0.02);
    }
}

#[test]
fn a_timeout_without_retries_loses_the_tail_of_the_response() {
    // The server does all the work, so this is still M/M/1, whose responses are exponential with the rate 1 − 0.5.
    for outcome in in_every_form(exponential(1.0).timeout(6.0, 0), 0.5) {
        assert_near(outcome.loss, (-3.0f64).exp(), 0.05);
        assert_eq!((outcome.attempts, outcome.recovers), (Some(1.0), None));
    }
}

/// 100 requests a second for 100 s, but 300 a second from the 20th to the 25th.
fn with_a_peak() -> Trace {
    let steady = (0..10_000).map(|index| index * 10_000_000);
    let mut times: Vec<i64> = steady.chain((0..1000).map(|index| 20_000_000_001 + index * 5_000_000)).collect();
    times.sort_unstable();
    Trace::new(times, None).unwrap()
}

#[test]
fn retries_keep_up_a_backlog_for_ever_unless_the_pool_outruns_them() {
    let (trace, pool) = (with_a_peak(), Queue::service_time(0.1).timeout(1.0, 2));
    let [without, stuck, bounded] = [Queue::service_time(0.1).timeout(1.0, 0), pool, pool.buffer(100)]
        .map(|queue| queue.servers(18).replay(&trace).unwrap());
    assert!(without.loss < 0.2 && stuck.loss > 0.75 && stuck.recovers == Some(false) && stuck.attempts > Some(2.5));
    assert!(bounded.recovers == Some(true) && !bounded.can_get_stuck && bounded.loss < 0.05);

    // Even a target that allows such a loss is not met by a pool that is stuck. At 26 servers the peak leaves 0.77 s of work.
    let sized = pool.fewest_servers(Demand::Trace(&trace), Target::loss(0.9).unwrap()).unwrap();
    assert!(sized.servers <= 26 && sized.outcome.recovers == Some(true));
    let smaller = pool.servers(sized.servers - 1).replay(&trace).unwrap();
    assert!(smaller.loss < 0.9 && smaller.recovers == Some(false));
}

#[test]
fn a_number_of_replicas_that_passes_by_luck_is_no_answer() {
    // Every twelfth request is long. Among 5 replicas they go round, and among 6 they all come to one.
    let durations = (0..6000).map(|index| if index % 12 == 0 { 2_500_000_000 } else { 10_000_000 }).collect();
    let trace = Trace::new((0..6000).map(|index| index * 100_000_000).collect(), None)
        .unwrap()
        .with_durations(durations)
        .unwrap();
    let target = Target::at_percentile(None, Some(2.2), 99.0).unwrap();
    let meets = |replicas: usize| {
        target.is_met_by(&Queue::recorded().replicas(replicas, Balancer::RoundRobin).replay(&trace).unwrap())
    };
    assert!(meets(5) && !meets(6));
    let found = Queue::recorded().fewest_replicas(Demand::Trace(&trace), target).unwrap().replicas.unwrap();
    assert!((found..=found + 2).all(meets) && !meets(found - 1), "{found}");
}

/// Two days of counts per minute, with a daily cycle, noise of 5% and one spike.
fn two_days(rate: f64) -> CountSeries {
    let mut generator = Seed::new(1).generator();
    let count = |minute: u32| {
        let cycle = 1.0 - 0.6 * (std::f64::consts::TAU * f64::from(minute) / 1440.0).cos();
        let level =
            if minute == 2000 { 1.9 } else { cycle * (0.05 * generator.sample::<f64, _>(StandardNormal)).exp() };
        generator.sample(Poisson::new(60.0 * rate * level).unwrap()) as u64
    };
    CountSeries::new(60.0, (0..2880).map(count).collect(), None).unwrap()
}

#[test]
#[ignore = "long"]
fn stretches_of_a_dense_series_need_the_pool_that_all_its_arrivals_need() {
    let series = two_days(40.0);
    let trace = series.to_trace(Seed::new(2)).unwrap();
    let (pool, response) = (exponential(0.5).servers(2), Target::of_response(2.6, 99.0).unwrap());
    for (balancer, clients, target) in [
        (Balancer::RoundRobin, pool, response),
        (Balancer::LeastConnections, pool, response),
        (Balancer::Random, pool.buffer(6), Target::loss(2e-3).unwrap()),
        (Balancer::RoundRobin, pool.timeout(4.0, 2), Target::loss(2e-3).unwrap()),
    ] {
        let found = clients.replicas(1, balancer).fewest_replicas(Demand::Counts(&series), target).unwrap();
        let replicas = found.replicas.unwrap();
        let meets = |replicas: usize| target.is_met_by(&clients.replicas(replicas, balancer).replay(&trace).unwrap());
        assert!(
            found.outcome.method == Method::Fluid && meets(replicas + 1) && !meets(replicas - 2),
            "{balancer}: {replicas}"
        );
    }
}

#[test]
#[ignore = "long"]
fn a_target_in_each_window_is_set_by_the_busiest() {
    // Nine quiet days and a busy one, which has a seventh of the arrivals.
    let counts = (0..2880).map(|index| if index / 288 == 6 { 4500 } else { 3000 }).collect();
    let series = CountSeries::new(300.0, counts, None).unwrap();
    let (pool, target) = (exponential(2.0), Target::at_percentile(None, Some(0.5), 95.0).unwrap());
    let busy_day = pool.fewest_servers(Demand::Process(&poisson(15.0)), target).unwrap().servers;
    let servers = |demand: Demand| {
        [target, target.in_each(86_400.0).unwrap()].map(|target| pool.fewest_servers(demand, target).unwrap().servers)
    };
    for [whole, daily] in
        [servers(Demand::Counts(&series)), servers(Demand::Trace(&series.to_trace(Seed::new(1)).unwrap()))]
    {
        assert!(daily == busy_day && whole < daily, "{whole} and {daily} for {busy_day}");
    }
    assert!(pool.fewest_servers(Demand::Process(&poisson(15.0)), target.in_each(86_400.0).unwrap()).is_err());
}

#[test]
#[ignore = "long"]
fn each_of_many_parts_needs_replicas_for_its_own_peak() {
    // In each of 300 days, one hour keeps 160 servers busy, and the others 40.
    let counts = (0..300 * 24).map(|hour| if hour % 24 == 12 { 288_000 } else { 72_000 }).collect();
    let series = CountSeries::new(3600.0, counts, None).unwrap();
    let design = exponential(2.0).servers(4).replicas(80, Balancer::RoundRobin).design();
    let (objective, resource) =
        (Target::new(None, Some(1.0)).unwrap().objective(), queuesim::inner::Resource::Replicas);
    let needs = design.needs_of_parts(Demand::Counts(&series), &objective, resource, 300, [0.1, 2.0]).unwrap();
    assert!(needs.iter().all(|need| (160.0..320.0).contains(&(320.0 * need))), "{needs:?}");
}
