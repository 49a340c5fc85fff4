//! Every method, on every kind of design and of traffic, agrees with the event engine or is refused by name.

use std::time::Duration;

use queuesim::inner::{Design, Pace, Sampling, Solver};
use queuesim::{Buffer, Demand, Method, Outcome, Service};
use rayon::prelude::*;
use traffic_core::{
    Continuous, CountLaw, CountSeries, Discrete, Durations, Mark, Matrix, Model, Process, Sampler, Seed, SlotState,
    Slotted, Trace,
};

const SERVICES: [Service; 5] =
    [Service::Deterministic, Service::Exponential, Service::Lognormal, Service::Size, Service::Recorded];
const BUFFERS: [Buffer; 5] = [
    Buffer::Unbounded,
    Buffer::Places(6),
    Buffer::Bytes(4000),
    Buffer::Time(Duration::from_millis(40)),
    Buffer::ServersOnly,
];
/// The events run on a sample of this many arrivals. Its figures then have a standard error of about 1%,
const SAMPLE: usize = 400_000;
/// so two of some 3,000 differ by this share by chance in well under one run of a thousand.
const BY_CHANCE: f64 = 0.07;
/// The fluid is an approximation, which takes the worse of two estimates.
const OF_THE_FLUID: f64 = 0.1;

fn matrix(rows: [[f64; 2]; 2]) -> Matrix {
    Matrix::from_fn(2, |from, to| rows[from][to])
}

fn complete(model: Model) -> Model {
    let sizes = Discrete::new(vec![100, 1000], vec![0.6, 0.4]).unwrap();
    let durations = Durations::new(&[0.002, 0.02], vec![0.8, 0.2]).unwrap();
    model.or_sizes(Some(sizes)).unwrap().with_durations(Some(durations))
}

fn mmpp() -> Model {
    complete(Continuous::mmpp(&matrix([[-20.0, 20.0], [20.0, -20.0]]), &[40.0, 160.0]).unwrap().into())
}

/// A source that does not show its model.
struct Opaque(Model);

impl Process for Opaque {
    fn rate(&self) -> f64 {
        self.0.rate()
    }

    fn mean_size(&self) -> Option<f64> {
        self.0.mean_size()
    }

    fn durations(&self) -> Option<Durations> {
        self.0.durations()
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        self.0.sampler(seed)
    }
}

/// So many counts per interval, by turns, with 460 bytes for each arrival.
fn counts(per_interval: u64, intervals: u64) -> CountSeries {
    let counts: Vec<u64> = (0..intervals).map(|index| per_interval * (8 + index % 5) / 10).collect();
    let sizes = counts.iter().map(|count| 460 * count).collect();
    CountSeries::new(per_interval as f64 / 100.0, counts, Some(sizes)).unwrap()
}

fn designs() -> Vec<Design> {
    let mut designs = Vec::new();
    for service in SERVICES {
        for buffer in BUFFERS {
            designs.extend([1, 3].map(|servers| Design {
                pace: Some(Pace::ServiceTime(0.006 * servers as f64)),
                service: Some(service),
                service_cv: Some(0.7),
                buffer: Some(buffer),
                servers: Some(servers),
                keeps_responses: true,
                sampling: Sampling { budget: 1_000_000, ..Sampling::default() },
                ..Design::default()
            }));
        }
    }
    designs
}

/// Each with the amount below which a difference is not told from chance.
fn figures(outcome: &Outcome) -> [(f64, f64); 5] {
    let service = outcome.service_time;
    [
        (if outcome.loss_is_bound { 0.0 } else { outcome.loss }, 0.02),
        (outcome.mean_wait, 0.1 * service),
        (outcome.wait_tail(0.77 * service), 0.05),
        (outcome.mean_response().unwrap(), 0.0),
        (outcome.response_quantile(0.95).unwrap(), 0.0),
    ]
}

/// Checks every method and design, and returns how many designs each method answered.
fn answered(demand: Demand, sample: &Trace) -> [usize; 5] {
    let of_design = |design: &Design| {
        let by_events = design.evaluate_by(Solver::Events, Demand::Trace(sample));
        let answers = Solver::ALL.map(|solver| match design.evaluate_by(solver, demand) {
            Ok(outcome) => {
                let tolerance = if outcome.method == Method::Fluid { OF_THE_FLUID } else { BY_CHANCE };
                let (own, expected) = (figures(&outcome), figures(by_events.as_ref().unwrap()));
                let agree = own
                    .iter()
                    .zip(expected)
                    .all(|(own, (other, floor))| (own.0 - other).abs() <= tolerance * other.max(floor));
                assert!(agree, "{solver:?} in {design:?}: {own:?}, and by events {expected:?}");
                true
            }
            Err(error) => {
                let code = error.message().code().to_owned();
                assert!(["unsupported_method", "not_solvable", "needs_durations"].contains(&code.as_str()), "{error}");
                false
            }
        });
        assert_eq!(design.evaluate(demand).is_ok(), answers.contains(&true), "{design:?}");
        answers.map(usize::from)
    };
    designs().par_iter().map(of_design).reduce(|| [0; 5], |a, b| std::array::from_fn(|index| a[index] + b[index]))
}

fn answered_for(process: &dyn Process) -> [usize; 5] {
    answered(Demand::Process(process), &process.sample(SAMPLE, Seed::new(7)).unwrap())
}

#[test]
fn a_trace_is_replayed_alike_by_the_recursion_and_by_events() {
    let trace = mmpp().sample(SAMPLE, Seed::new(7)).unwrap();
    assert_eq!(answered(Demand::Trace(&trace), &trace), [0, 50, 0, 50, 0]);
}

#[test]
#[ignore = "long"]
fn sparse_and_dense_counts_give_what_their_placed_arrivals_give() {
    for series in [counts(10, 40_000), counts(5000, 450)] {
        assert_eq!(answered(Demand::Counts(&series), &series.to_trace(Seed::new(7)).unwrap()), [0, 0, 40, 40, 0]);
    }
}

#[test]
#[ignore = "long"]
fn continuous_models_are_solved_and_simulated_to_what_their_samples_give() {
    let marks = |second: Mark, first: Mark| {
        vec![(first, matrix([[90.0, 0.0], [0.0, 10.0]])), (second, matrix([[5.0, 0.0], [0.0, 50.0]]))]
    };
    let marked = |marks| complete(Continuous::balanced(matrix([[0.0, 20.0], [20.0, 0.0]]), marks).unwrap().into());
    for (model, solved) in [
        (complete(Continuous::poisson(100.0).unwrap().into()), 22),
        (mmpp(), 15),
        (marked(marks(Mark::Batch(2), Mark::Batch(1))), 15),
        (marked(marks(Mark::Size(1000), Mark::Size(100))), 13),
    ] {
        assert_eq!(answered_for(&model), [solved, 0, 0, 0, 50]);
    }
}

#[test]
#[ignore = "long"]
fn other_models_and_sources_are_simulated_to_what_their_samples_give() {
    let states = [2.0, 8.0].map(|mean| SlotState::new(CountLaw::Poisson(mean))).to_vec();
    let slotted = complete(Slotted::new(0.05, matrix([[0.6, 0.4], [0.4, 0.6]]), states).unwrap().into());
    assert_eq!(answered_for(&slotted), [0, 0, 0, 0, 50]);
    assert_eq!(answered_for(&Opaque(mmpp())), [0, 0, 0, 0, 50]);
}
