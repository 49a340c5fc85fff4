//! Replay, the queue error and sizing, against cases worked on paper and a naive event list.

use queuesim::{Buffer, Demand, Error, Grid, Mbps, Queue, Service, Target, Yardstick};
use traffic_core::{Continuous, Discrete, Matrix, Model, Process, Seed, Superposition, Trace};

fn bursty() -> Model {
    let model = Continuous::mmpp(&Matrix::from_rows(&[[0.0, 7.0], [3.0, 0.0]]).unwrap(), &[500.0, 50.0]).unwrap();
    model.with_sizes(Discrete::new(vec![64, 1500], vec![2.0, 1.0]).unwrap()).unwrap().into()
}

/// Losses and mean wait, keeping every departure in a list.
fn naive(
    trace: &Trace,
    service: impl Fn(u32) -> f64,
    servers: usize,
    fits: impl Fn(&[(f64, u32)], u32) -> bool,
) -> (u64, f64) {
    let (mut inside, mut free, mut lost, mut wait) = (Vec::new(), vec![0.0f64; servers], 0, 0.0);
    for (&time, &size) in trace.times_nanos().iter().zip(trace.sizes().unwrap()) {
        let now = time as f64 / 1e9;
        inside.retain(|&(leaves, _)| leaves > now);
        if !fits(&inside, size) {
            lost += 1;
            continue;
        }
        free.sort_by(f64::total_cmp);
        wait += (free[0] - now).max(0.0);
        free[0] = free[0].max(now) + service(size);
        inside.push((free[0], size));
    }
    (lost, wait / (trace.arrivals() as u64 - lost) as f64)
}

#[test]
fn replay_matches_a_naive_event_list() {
    let trace = bursty().sample(30_000, Seed::new(1)).unwrap();
    let (places, bytes) = (
        |inside: &[(f64, u32)], _| inside.len() < 12,
        |inside: &[(f64, u32)], size| inside.iter().map(|entry| entry.1).sum::<u32>() + size <= 9000,
    );
    for servers in [1, 3] {
        let (time, rate) = (0.004 * servers as f64, 1.1e6 / servers as f64);
        let (even, link) = (Queue::service_time(time).servers(servers), Queue::link(Mbps(rate / 1e6)).servers(servers));
        let on_link = |size: u32| 8.0 * f64::from(size) / rate;
        let cases = [
            (even.buffer(12), naive(&trace, |_| time, servers, places)),
            (even, naive(&trace, |_| time, servers, |_, _| true)),
            (link.buffer(12), naive(&trace, on_link, servers, places)),
            (link.room(Buffer::Bytes(9000)), naive(&trace, on_link, servers, bytes)),
        ];
        for (queue, (lost, wait)) in cases {
            let outcome = queue.replay(&trace).unwrap();
            assert_eq!(outcome.lost, Some(lost), "{queue:?}");
            assert!((outcome.mean_wait / wait - 1.0).abs() < 1e-8);
        }
    }
}

#[test]
fn a_departure_at_the_instant_of_an_arrival_goes_first() {
    let trace = Trace::new((0..1000).map(|index| index * 100_000_000).collect(), Some(vec![125; 1000])).unwrap();
    for queue in [Queue::service_time(0.1), Queue::link(Mbps(0.01))] {
        assert_eq!(queue.buffer(1).replay(&trace).unwrap().lost, Some(0));
    }
    assert_eq!(Queue::service_time(0.100_000_001).buffer(1).replay(&trace).unwrap().lost, Some(500));
}

#[test]
fn a_batch_fills_the_buffer_exactly_and_percentiles_count_it() {
    let outcome = Queue::service_time(1.0 / 3.0)
        .buffer(200)
        .replay(&Trace::new(vec![0; 250], Some(vec![10; 250])).unwrap())
        .unwrap();
    assert_eq!((outcome.lost, outcome.byte_loss), (Some(50), Some(0.2)));
    assert!((outcome.mean_wait - 99.5 / 3.0).abs() < 1e-9 && (outcome.wait_p99() / (197.0 / 3.0) - 1.0).abs() < 1e-3);
}

#[test]
fn the_queue_error_follows_its_definition() {
    let (trace, other) = (
        bursty().sample(60_000, Seed::new(2)).unwrap(),
        bursty().scaled(1.1).unwrap().sample(50_000, Seed::new(3)).unwrap(),
    );
    let error = Yardstick::of_trace(&trace, &Grid::standard()).unwrap().score_trace(&other);
    for (errors, by_size) in [(&error.by_count, false), (error.by_size.as_ref().unwrap(), true)] {
        let (mut losses, mut waits) = (Vec::new(), Vec::new());
        for (load, buffer) in
            [0.3, 0.5, 0.7, 0.9].into_iter().flat_map(|load| [10, 100, 1000].map(|buffer| (load, buffer)))
        {
            let link = Queue::link(Mbps(8e-6 * trace.mean_size().unwrap() * trace.rate() / load));
            let queue = if by_size { link } else { Queue::service_time(load / trace.rate()) }.buffer(buffer);
            let (own, theirs, floor) = (queue.replay(&trace).unwrap(), queue.replay(&other).unwrap(), 100.0 / 60_000.0);
            losses.extend(
                (own.loss.max(theirs.loss) > floor).then(|| (own.loss.max(floor) / theirs.loss.max(floor)).ln().abs()),
            );
            waits.push((own.mean_wait / theirs.mean_wait).ln().abs());
        }
        assert_eq!(errors.cells.len(), 12);
        assert!((errors.loss_typical.ln() - traffic_core::numerics::mean(&losses)).abs() < 1e-4);
        assert!((errors.wait_worst.ln() - waits.into_iter().fold(0.0, f64::max)).abs() < 1e-4);
    }
}

#[test]
fn the_search_grid_shares_no_load_with_the_reported_ones() {
    let trace = bursty().sample(20_000, Seed::new(4)).unwrap();
    let loads = |grid: Grid| {
        Yardstick::of_trace(&trace, &grid)
            .unwrap()
            .score_trace(&trace)
            .by_count
            .cells
            .iter()
            .map(|cell| cell.utilization)
            .collect::<Vec<_>>()
    };
    let reported = [loads(Grid::standard()), loads(Grid::held_out())].concat();
    assert!(loads(Grid::search()).iter().all(|load| reported.iter().all(|other| (load - other).abs() > 0.009)));
}

#[test]
fn each_sizing_meets_its_target_and_one_step_less_does_not() {
    let (model, target) = (bursty(), Target::loss(1e-3).unwrap());
    let trace = model.sample(200_000, Seed::new(5)).unwrap();
    for demand in [Demand::Trace(&trace), Demand::Process(&model)] {
        let meets =
            |queue: Queue, target: Target| queue.evaluate(demand).is_ok_and(|outcome| target.is_met_by(&outcome));
        let time = Queue::utilization(0.5).buffer(50).least_capacity(demand, target).unwrap().outcome.service_time;
        assert!(
            meets(Queue::service_time(time).buffer(50), target)
                && !meets(Queue::service_time(1.02 * time).buffer(50), target)
        );

        let queue = Queue::service_time(0.003);
        let Buffer::Places(places) = queue.least_buffer(demand, target).unwrap().buffer else { panic!() };
        assert!(meets(queue.buffer(places), target) && !meets(queue.buffer(places - 1), target));

        let (pool, prompt) =
            (Queue::service_time(0.05).service(Service::Exponential), Target::new(None, Some(0.02)).unwrap());
        let servers = pool.fewest_servers(demand, prompt).unwrap().servers;
        assert!(meets(pool.servers(servers), prompt) && !meets(pool.servers(servers - 1), prompt));
    }
}

#[test]
fn admission_control_of_poisson_sources_matches_mm1k() {
    let sources =
        |copies: usize| Ok(Model::from(Superposition::new(vec![(Continuous::poisson(1.0)?.into(), copies)])?));
    let queue = Queue::service_time(0.01).service(Service::Exponential).buffer(20);
    let loss = |load: f64| (1.0 - load) * load.powi(20) / (1.0 - load.powi(21));
    let expected = (1..100).take_while(|&copies| loss(0.01 * f64::from(copies)) <= 1e-9).count();
    assert_eq!(queue.most_sources(sources, Target::loss(1e-9).unwrap()).unwrap().0, expected);
}

#[test]
fn impossible_and_unconfirmable_targets_are_said_to_be_so() {
    let batches = Trace::new((0..1000).map(|index| index / 20 * 1_000_000).collect(), None).unwrap();
    let size = |places: u64, loss: f64| {
        Queue::utilization(0.5).buffer(places).least_capacity(Demand::Trace(&batches), Target::loss(loss).unwrap())
    };
    assert!(matches!(size(10, 0.01), Err(Error::Unreachable(_))));
    assert!(size(30, 1e-6).unwrap().finer_than_measured && !size(30, 0.1).unwrap().finer_than_measured);
    assert!(matches!(
        Queue::utilization(1.2).least_buffer(Demand::Trace(&batches), Target::loss(0.01).unwrap()),
        Err(Error::Unreachable(_))
    ));
}
