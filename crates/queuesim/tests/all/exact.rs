//! The exact solvers against closed forms, Little's law and the simulator.

use queuesim::{Error, Method, Outcome, Queue, Service};
use rand::RngExt;
use traffic_core::{Continuous, Discrete, Mark, Matrix, Model, Process, Seed};

#[track_caller]
fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured / expected - 1.0).abs() <= tolerance, "{measured:e} is not within {tolerance:e} of {expected:e}");
}

fn poisson(rate: f64) -> Model {
    Continuous::poisson(rate).unwrap().into()
}

/// Poisson in disguise: two states with the same rate, so that no shortcut for renewal input applies.
fn hidden_poisson(rate: f64, switching: f64) -> Model {
    Continuous::mmpp(&Matrix::from_rows(&[[0.0, switching], [2.0 * switching, 0.0]]).unwrap(), &[rate; 2])
        .unwrap()
        .into()
}

fn random_bmap(seed: u64, marks: [Mark; 2]) -> Continuous {
    let mut generator = Seed::new(seed).generator();
    let states = generator.random_range(2..5);
    let mut rates = |size: f64| {
        Matrix::from_fn(states, |from, to| {
            size * generator.random::<f64>() * if from == to { 1.0 + 3.0 * from as f64 } else { 0.1 }
        })
    };
    Continuous::balanced(rates(1.0), vec![(marks[0], rates(2.0)), (marks[1], rates(0.5))]).unwrap()
}

#[test]
fn loss_of_poisson_input_matches_mm1k_down_to_1e_300() {
    for (load, places) in [(0.5f64, 99), (0.5, 990), (0.9, 5), (1.5, 3000), (0.01, 1)] {
        let expected = (1.0 - 1.0 / load) / (1.0 - load.powi(-places - 1));
        for model in [poisson(load), hidden_poisson(load, 1e-9), hidden_poisson(load, 1e9)] {
            assert_near(
                Queue::service_time(1.0)
                    .service(Service::Exponential)
                    .buffer(places as u64)
                    .solve(&model)
                    .unwrap()
                    .loss,
                expected,
                1e-9,
            );
        }
    }
}

#[test]
fn a_deterministic_pool_matches_its_servers_taking_turns() {
    // Each of c servers takes every c-th arrival, so it is a single server with Erlang gaps.
    for (servers, load) in [(2, 0.3), (5, 0.95), (20, 0.8)] {
        let rate = load * servers as f64;
        let stage = |from: usize, to: usize| if to == from + 1 { rate } else { 0.0 };
        let restart = |from: usize, to: usize| if from + 1 == servers && to == 0 { rate } else { 0.0 };
        let marks = vec![(Mark::Batch(1), Matrix::from_fn(servers, restart))];
        let erlang = Model::from(Continuous::balanced(Matrix::from_fn(servers, stage), marks).unwrap());
        let single = Queue::service_time(1.0).solve(&erlang).unwrap();
        let pool = Queue::service_time(1.0).servers(servers).solve(&poisson(rate)).unwrap();
        assert_near(pool.mean_wait, single.mean_wait, 1e-6);
        assert_near(pool.wait_quantile(0.999), single.wait_quantile(0.999), 3e-3);
        let in_system: f64 = pool.queue_lengths().unwrap().iter().zip(0..).map(|(share, n)| share * f64::from(n)).sum();
        assert_near(in_system, rate * (pool.mean_wait + 1.0), 1e-9);
    }
    for (servers, load) in [(1_000_000, 0.999), (1_000_000, 1e-9), (2, 0.9999), (2, 1e-9)] {
        let queue = Queue::utilization(load).servers(servers);
        let (even, random) = (queue.solve(&poisson(1.0)), queue.service(Service::Exponential).solve(&poisson(1.0)));
        let (even, random) = (even.unwrap().mean_wait, random.unwrap().mean_wait);
        assert!((0.499 * random..=random).contains(&even), "{even} against {random} for {servers} at {load}");
    }
}

#[test]
fn several_servers_match_mmck_and_erlang_c() {
    let (offered, servers, places) = (6.5f64, 8, 20);
    let weights: Vec<f64> =
        (0..=places).map(|n| (1..=n).map(|k| offered / f64::from(k.min(servers))).product()).collect();
    let total: f64 = weights.iter().sum();
    let queue = Queue::service_time(2.0).service(Service::Exponential).servers(servers as usize);
    let outcome = queue.buffer(places as u64).solve(&hidden_poisson(offered / 2.0, 1.0)).unwrap();
    let waiting: f64 = weights.iter().skip(8).zip(0..).map(|(weight, n)| weight / total * f64::from(n)).sum();
    assert_near(outcome.loss, weights[20] / total, 1e-12);
    assert_near(outcome.mean_wait, waiting / (offered / 2.0 * (1.0 - outcome.loss)), 1e-12);

    let delayed = weights[8] / (1.0 - offered / 8.0);
    let erlang_c = delayed / (delayed + weights[..8].iter().sum::<f64>());
    let outcome = queue.solve(&poisson(offered / 2.0)).unwrap();
    assert_near(outcome.mean_wait, erlang_c * 2.0 / 1.5, 1e-10);
    assert_near(outcome.wait_p99(), (100.0 * erlang_c).ln() * 2.0 / 1.5, 1e-8);
}

#[test]
fn unbounded_queues_match_pollaczek_khinchine() {
    let sizes = Discrete::new(vec![40, 576, 1500], vec![5.0, 3.0, 2.0]).unwrap();
    for load in [0.05, 0.7, 0.999] {
        for model in [poisson(load), hidden_poisson(load, 1e-4), hidden_poisson(load, 1e6)] {
            let model = model.or_sizes(Some(sizes.clone())).unwrap();
            for (service, second_moment) in [
                (Service::Deterministic, 1.0),
                (Service::Exponential, 2.0),
                (Service::Size, sizes.moment(2) / sizes.mean().powi(2)),
            ] {
                let outcome = Queue::service_time(1.0).service(service).solve(&model).unwrap();
                assert_near(outcome.mean_wait, load * second_moment / (2.0 * (1.0 - load)), 1e-6);
                assert_near(outcome.queue_tail(0).unwrap(), load, 1e-7);
            }
        }
    }
}

#[test]
fn the_wait_in_md1_matches_erlangs_formula() {
    let (load, outcome) = (0.8f64, Queue::service_time(1.0).solve(&poisson(0.8)).unwrap());
    for wait in [0.5f64, 2.3, 7.9] {
        let term = |k: i32| {
            (load * (f64::from(k) - wait)).powi(k) / (1..=k).map(f64::from).product::<f64>()
                * (load * (wait - f64::from(k))).exp()
        };
        assert_near(outcome.wait_tail(wait), 1.0 - (1.0 - load) * (0..=wait as i32).map(term).sum::<f64>(), 1e-4);
    }
}

/// In M/D/1/K the loss falls by the root z of z = exp(ρ(z − 1)) with each added place.
#[test]
fn a_tiny_loss_with_deterministic_service_keeps_its_relative_accuracy() {
    for (load, places) in [(0.5, 400), (0.02, 40)] {
        let root = traffic_core::numerics::optimise::bisect(1.0 / load, 1e4, |z| (load * (z - 1.0)).exp() < z);
        let loss =
            |places: u64| Queue::service_time(load).buffer(places).solve(&hidden_poisson(1.0, 3.0)).unwrap().loss;
        assert!(loss(places) < 1e-90);
        assert_near(loss(places) / loss(places + 1), root, 1e-6);
    }
    // With one place it is Erlang's loss formula, whatever the service.
    assert_near(Queue::service_time(3.0).buffer(1).solve(&poisson(1.0)).unwrap().loss, 0.75, 1e-12);
}

#[test]
fn an_unbounded_queue_is_the_limit_of_bounded_ones_even_with_long_overloads() {
    let model =
        Model::from(Continuous::mmpp(&Matrix::from_rows(&[[0.0, 2e-3], [4e-4, 0.0]]).unwrap(), &[1.8, 0.3]).unwrap());
    for service in [Service::Deterministic, Service::Exponential] {
        let queue = Queue::service_time(1.0).service(service);
        let (unbounded, bounded) = (queue.solve(&model).unwrap(), queue.buffer(40_000).solve(&model).unwrap());
        assert_near(unbounded.mean_wait, bounded.mean_wait, 1e-8);
        assert_near(unbounded.wait_p99(), bounded.wait_p99(), 1e-6);
        assert_near(unbounded.queue_tail(5000).unwrap(), bounded.queue_tail(5000).unwrap(), 1e-7);
    }
}

/// With overloads of 10⁸ services the queue is a fluid, whose mean is known in closed form.
#[test]
fn a_stiff_unbounded_queue_matches_its_fluid_limit() {
    let (leave, enter, peak) = (1e-8, 1e-9, 2.0);
    let model = Model::from(
        Continuous::mmpp(&Matrix::from_rows(&[[0.0, leave], [enter, 0.0]]).unwrap(), &[peak, 0.0]).unwrap(),
    );
    for service in [Service::Deterministic, Service::Exponential] {
        assert_near(
            Queue::service_time(1.0).service(service).solve(&model).unwrap().mean_wait,
            1.0 / (leave / (peak - 1.0) - enter),
            1e-4,
        );
    }
}

fn random_cases() -> impl Iterator<Item = (Model, Queue)> {
    (0..60).map(|seed| {
        let sizes = Discrete::new(vec![0, 100, 700], vec![1.0, 3.0, 2.0]).unwrap();
        let queue = Queue::utilization(0.75).seed(Seed::new(seed)).budget(1_500_000).precision(0.0);
        let bounded = if seed % 2 == 0 { queue.buffer(4 + seed / 4) } else { queue };
        let batches = Model::from(
            random_bmap(seed, [Mark::Batch(1), Mark::Batch(2 + seed as u32 % 7)]).with_sizes(sizes).unwrap(),
        );
        match seed / 2 % 5 {
            0 => (batches, bounded),
            1 => (batches, bounded.service(Service::Exponential)),
            2 => (batches, bounded.service(Service::Size)),
            3 => (batches, bounded.service(Service::Exponential).servers(3)),
            _ => (random_bmap(seed, [Mark::Size(64), Mark::Size(1500)]).into(), queue.service(Service::Size)),
        }
    })
}

#[test]
#[ignore = "long"]
fn random_bmaps_satisfy_littles_law() {
    for (model, queue) in random_cases() {
        let outcome = queue.solve(&model).unwrap();
        let Some(lengths) = outcome.queue_lengths() else { continue };
        let in_system: f64 = lengths.iter().zip(0..).map(|(share, n)| share * f64::from(n)).sum();
        assert_near(in_system, model.rate() * (1.0 - outcome.loss) * (outcome.mean_wait + outcome.service_time), 1e-8);
        // The wait's distribution is built apart from its mean.
        let step = outcome.wait_quantile(1.0 - 1e-7) / 4000.0;
        assert_near(
            (0..4000).map(|index| step * outcome.wait_tail(step * (f64::from(index) + 0.5))).sum(),
            outcome.mean_wait,
            3e-3,
        );
    }
}

#[test]
#[ignore = "long"]
fn simulated_intervals_cover_the_exact_values() {
    let (mut checked, mut covered) = (0, 0);
    for (model, queue) in random_cases() {
        let (exact, simulated) = (queue.solve(&model).unwrap(), queue.simulate(&model).unwrap());
        for (value, [low, high]) in
            [(exact.mean_wait, simulated.mean_wait_ci.unwrap()), (exact.loss, simulated.loss_ci.unwrap())]
        {
            checked += u32::from(value > 0.0);
            covered += u32::from(value > 0.0 && (low..=high).contains(&value));
        }
        // An unbounded queue passes its 99th percentile in too few excursions for a sample this short.
        let above = if exact.loss > 0.0 { 0.01 } else { 0.2 };
        // Batches put atoms in the wait, at which a percentile jumps, so the tail is compared on both sides of it.
        let [before, after] = [0.995, 1.005].map(|nudge| simulated.wait_tail(nudge * exact.wait_quantile(1.0 - above)));
        assert!(before > 0.8 * above && after < 1.2 * above, "{before} and {after} for {queue:?}");
    }
    assert!(checked >= 80 && covered * 10 >= checked * 9, "{covered} of {checked}");
}

#[test]
fn what_cannot_be_solved_says_why_and_is_simulated() {
    assert_eq!(Queue::service_time(0.25).solve(&poisson(5.0)).unwrap_err(), Error::Unstable(1.25));
    let classes = Model::from(random_bmap(1, [Mark::Size(64), Mark::Size(1500)]));
    let queue = Queue::utilization(0.8).service(Service::Size).buffer(10).budget(100_000);
    assert!(matches!(queue.solve(&classes), Err(Error::NotSolvable(_))));
    let Outcome { method, why_simulated, .. } = queue.evaluate(queuesim::Demand::Process(&classes)).unwrap();
    assert!(method == Method::Simulate && why_simulated.unwrap().contains("sizes depend on the state"));
    assert!(matches!(Queue::utilization(0.5).buffer(1_000_000_000).solve(&classes), Err(Error::NotSolvable(_))));
}

#[test]
fn a_simulation_without_loss_gives_a_bound_above_the_truth() {
    let queue = Queue::utilization(0.5).buffer(30).budget(200_000);
    let outcome = queue.simulate(&poisson(1.0)).unwrap();
    assert!(
        outcome.loss_is_bound && outcome.lost == Some(0) && outcome.loss > queue.solve(&poisson(1.0)).unwrap().loss
    );
}
