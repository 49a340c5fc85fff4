//! The capacity error against its definition, and calibration against a known truth.

use queuesim::{Needs, Queue, Service, Surface};
use traffic_core::{
    ArrivalState, Continuous, CountLaw, CountSeries, Discrete, Gaps, Matrix, Model, PerArrival, Process, Seed,
    SlotState, Slotted, Trace,
};

/// Bursts of large packets at the line rate, of this mean length, between small ones far apart.
fn bursts(length: f64) -> Model {
    let sizes = |small: f64| Some(Discrete::new(vec![64, 1500], vec![small, 1.0 - small]).unwrap());
    let states = vec![
        ArrivalState::new(Gaps::Weights(vec![9.0, 1.0, 0.0]), sizes(0.2)),
        ArrivalState::new(Gaps::Weights(vec![0.0, 2.0, 1.0]), sizes(0.9)),
    ];
    let transitions = Matrix::from_rows(&[[1.0 - 1.0 / length, 1.0 / length], [1.0 / length, 1.0 - 1.0 / length]]);
    PerArrival::new(vec![[1e-5, 2e-5], [1e-4, 1e-3], [1e-3, 1e-2]], transitions.unwrap(), states).unwrap().into()
}

/// The least speed, as a multiple of `rate`, by bisection on the queue itself.
fn least_speed(rate: f64, loss: f64, loss_at: impl Fn(f64) -> f64) -> f64 {
    let is_too_slow = |log: f64| loss_at((rate * log.exp()).recip()) > loss;
    traffic_core::numerics::optimise::bisect(-1.0, 12.0, is_too_slow).exp()
}

#[test]
fn the_capacity_error_follows_its_definition() {
    let sized = bursts(60.0).sample(20_000, Seed::new(1)).unwrap();
    let plain = Trace::new(sized.times_nanos().to_vec(), None).unwrap();
    for (trace, service) in [(&sized, Service::Size), (&plain, Service::Deterministic)] {
        let faster = trace.clone().scaled(1.5).unwrap();
        let error = Needs::of_trace(trace).unwrap().score_trace(&faster);
        let cells: Vec<(u64, f64)> = error.cells.iter().map(|cell| (cell.buffer, cell.loss)).collect();
        assert_eq!(cells, [(20, 1e-2), (20, 1e-3), (100, 1e-2), (100, 1e-3)]);
        for cell in &error.cells {
            let queue = |time: f64| Queue::service_time(time).service(service).buffer(cell.buffer);
            let expected = least_speed(trace.rate(), cell.loss, |time| queue(time).replay(trace).unwrap().loss);
            assert!((cell.trace_speed / expected - 1.0).abs() < 0.01, "{cell:?} against {expected}");
        }
        assert!((error.typical / 1.5 - 1.0).abs() < 0.01 && (error.worst / 1.5 - 1.0).abs() < 0.02, "{error:?}");
    }
}

#[test]
fn a_model_needs_what_its_exact_queue_does() {
    let trace = bursts(60.0).sample(200_000, Seed::new(2)).unwrap();
    let plain = Trace::new(trace.times_nanos().to_vec(), None).unwrap();
    let poisson = Model::from(Continuous::poisson(trace.rate()).unwrap());
    let error = Needs::of_trace(&plain).unwrap().score(&poisson, 8_000_000, Seed::new(3));
    assert_eq!(error.cells.len(), 9);
    for cell in error.cells {
        let loss_at = |time: f64| Queue::service_time(time).buffer(cell.buffer).solve(&poisson).unwrap().loss;
        let expected = least_speed(trace.rate(), cell.loss, loss_at);
        assert!((cell.model_speed.unwrap() / expected - 1.0).abs() < 0.02, "{cell:?} against {expected}");
    }
}

#[test]
fn cells_that_no_speed_meets_are_skipped_for_the_trace_and_capped_for_the_model() {
    let batches = |size: i64| Trace::new((0..6000).map(|index| index / size * size * 1000).collect(), None).unwrap();
    let error = Needs::of_trace(&batches(50)).unwrap().score_trace(&batches(200));
    assert!(error.cells.iter().map(|cell| cell.buffer).eq([100]) && error.cells[0].model_speed.is_none());
    assert_eq!(error.worst, 100.0);
    assert!(Needs::of_trace(&batches(200)).is_err());
}

#[test]
fn counts_need_the_speed_at_which_their_peaks_spill_the_target() {
    // Every tenth interval has 19 of 28 million. A drain of d million loses (19 − d) / 28.
    let counts = (0..100).map(|index| if index % 10 == 0 { 19_000_000 } else { 1_000_000 }).collect();
    let needs = Needs::of_counts_in(&CountSeries::new(1.0, counts, None).unwrap(), &[(20, 0.1)]).unwrap();
    assert!((needs.speeds()[0] / ((19.0 - 2.8) / 2.8) - 1.0).abs() < 2e-3, "{:?}", needs.speeds());
}

/// Two states that last this many slots.
fn slotted(length: f64) -> Model {
    let transitions = Matrix::from_rows(&[[1.0 - 1.0 / length, 1.0 / length], [1.0 / length, 1.0 - 1.0 / length]]);
    let states = [1.0, 9.0].map(|mean| SlotState::new(CountLaw::Poisson(mean))).to_vec();
    Slotted::new(0.01, transitions.unwrap(), states).unwrap().into()
}

#[test]
#[ignore = "long"]
fn calibration_restores_bursts_that_are_half_as_long_as_they_should_be() {
    let mmpp = |length: f64| Model::from(slotted(length).to_continuous().unwrap());
    for family in [&bursts as &dyn Fn(f64) -> Model, &slotted, &mmpp] {
        let trace = family(60.0).sample(300_000, Seed::new(4)).unwrap();
        let (start, needs) = (family(30.0), Needs::of_trace(&trace).unwrap());
        let tuned = Surface::of_trace(&trace).unwrap().calibrate(&start, 20_000_000, false, Seed::new(5)).unwrap();
        let [before, after] = [&start, &tuned].map(|model| needs.score(model, 4_000_000, Seed::new(6)).typical.ln());
        assert!(after < 0.35 * before, "from {before} to {after}");
        assert!((tuned.rate() / trace.rate() - 1.0).abs() < 2e-3);
        assert!(trace.mean_size().is_none_or(|size| (tuned.mean_size().unwrap() / size - 1.0).abs() < 2e-3));
    }
}

#[test]
fn calibration_says_why_it_cannot_move_a_model() {
    let surface = Surface::of_trace(&bursts(60.0).sample(2000, Seed::new(7)).unwrap()).unwrap();
    let error = surface.calibrate(&Continuous::poisson(1.0).unwrap().into(), 100_000, false, Seed::new(8)).unwrap_err();
    assert!(error.to_string().contains("one state"), "{error}");
}
