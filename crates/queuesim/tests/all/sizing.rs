//! Over random traces, counts and models: a stricter target never gives a smaller system, the answer meets its target
//! under an independent evaluation, and one step less does not.

use crate::oracle;

use oracle::{erlang_b, erlang_late, plain_replay};
use queuesim::{Buffer, Demand, Error, Method, Queue, Service, Sizing, Target};
use rand::RngExt;
use rand_distr::{Exp1, Poisson};
use traffic_core::numerics::Generator;
use traffic_core::{Continuous, CountLaw, CountSeries, Matrix, Model, Process, Seed, SlotState, Slotted, Trace};

/// From loose to strict. No share of a test's arrivals is a whole number of them.
const SHARES: [f64; 4] = [0.10007, 0.05003, 0.02001, 0.010003];

#[derive(Debug, Clone, Copy)]
enum Ask {
    Rate { places: usize },
    Buffer { service_time: f64 },
    Pool { service_time: f64, wait: f64 },
    LossPool { service_time: f64 },
}

#[derive(Debug, Clone, Copy)]
struct System {
    service_time: f64,
    servers: usize,
    places: usize,
}

impl Ask {
    fn each(rate: f64, generator: &mut Generator) -> [Self; 4] {
        let service_time = generator.random_range(1.0..12.0) / rate;
        [
            Self::Rate { places: generator.random_range(4..30) },
            Self::Buffer { service_time: generator.random_range(0.3..0.7) / rate },
            Self::Pool { service_time, wait: generator.random_range(0.0..0.5) * service_time },
            Self::LossPool { service_time },
        ]
    }

    fn size(self, demand: Demand, service: Service, share: f64) -> Sizing {
        let queue = |service_time: f64| Queue::service_time(service_time).service(service).budget(1_000_000);
        let loss = Target::loss(share).unwrap();
        let sizing = match self {
            Self::Rate { places } => queue(1.0).buffer(places as u64).least_capacity(demand, loss),
            Self::Buffer { service_time } => queue(service_time).least_buffer(demand, loss),
            Self::Pool { service_time, wait } => {
                let target = Target::at_percentile(None, Some(wait), 100.0 * (1.0 - share)).unwrap();
                queue(service_time).fewest_servers(demand, target)
            }
            Self::LossPool { service_time } => {
                queue(service_time).room(Buffer::ServersOnly).fewest_servers(demand, loss)
            }
        };
        sizing.unwrap_or_else(|error| panic!("{self:?} at {share}: {error}"))
    }

    /// A rate's step is 0.1%, or its fourth digit in a replay of unequal services.
    fn one_step_less(self, system: System, by_digit: bool) -> System {
        let rate = system.service_time.recip();
        let slower = if by_digit { rate - 10f64.powf((rate * 0.99999).log10().floor() - 3.0) } else { rate / 1.001 };
        match self {
            Self::Rate { .. } => System { service_time: slower.recip(), ..system },
            Self::Buffer { .. } => System { places: system.places - 1, ..system },
            Self::Pool { .. } => System { servers: system.servers - 1, ..system },
            Self::LossPool { .. } => System { servers: system.servers - 1, places: system.places - 1, ..system },
        }
    }

    /// The share that the target limits. `work` has each arrival's time, and its service over the mean.
    fn replay(self, system: System, work: &[(f64, f64)]) -> f64 {
        if system.servers == 0 || system.places == 0 {
            return 1.0;
        }
        let arrivals: Vec<_> = work.iter().map(|&(time, share)| (time, share * system.service_time)).collect();
        let rate = (work.len() - 1) as f64 / (work[work.len() - 1].0 - work[0].0);
        // In the long run an overload loses its excess, and makes every wait long.
        let load = rate * system.service_time / system.servers as f64;
        match self {
            Self::Pool { .. } if load >= 1.0 => 1.0,
            Self::Pool { wait, .. } => plain_replay(&arrivals, system.servers, system.places, wait).1,
            _ => plain_replay(&arrivals, system.servers, system.places, 0.0).0.max(1.0 - 1.0 / load),
        }
    }
}

/// `slack` allows for the noise of the evaluation, as a share of the target: for the answer, and for one step less.
fn check(ask: Ask, demand: Demand, service: Service, slack: [f64; 2], evaluate: impl Fn(System) -> f64) {
    let mut looser = System { service_time: f64::INFINITY, servers: 0, places: 0 };
    for share in SHARES {
        let Sizing { outcome, servers, buffer, .. } = ask.size(demand, service, share);
        let places = if let Buffer::Places(places) = buffer { places as usize } else { usize::MAX };
        let system = System { service_time: outcome.service_time, servers, places };
        let case = format!("{ask:?} with {service:?} at {share} gives {system:?}");
        assert!(
            system.service_time <= looser.service_time && servers >= looser.servers && places >= looser.places,
            "{case}, after {looser:?}"
        );
        let (own, less) = (evaluate(system), evaluate(ask.one_step_less(system, service == Service::Recorded)));
        assert!(own <= share * (1.0 + slack[0]), "{case}, which has {own}");
        assert!(less > share * (1.0 - slack[1]), "{case}, but one step less has {less}");
        looser = system;
    }
}

/// Rates over six orders of magnitude, with bursts of up to six times the quiet rate.
fn random_mmpp(generator: &mut Generator) -> Model {
    let (states, unit) = (generator.random_range(2..4), 10f64.powf(generator.random_range(-2.0..4.0)));
    let switching = Matrix::from_fn(states, |_, _| unit * generator.random_range(0.02..0.2));
    let rates: Vec<f64> = (0..states).map(|_| unit * generator.random_range(1.0..6.0)).collect();
    Continuous::mmpp(&switching, &rates).unwrap().into()
}

fn random_slotted(generator: &mut Generator) -> Model {
    let (stay, slot) = (generator.random_range(0.3..0.9), 10f64.powf(generator.random_range(-3.0..2.0)));
    let mut state = || {
        let counts = CountLaw::Poisson(generator.random_range(0.5..8.0));
        SlotState::new(counts).with_span(generator.random_range(0.2..1.0))
    };
    let transitions = Matrix::from_rows(&[[stay, 1.0 - stay], [1.0 - stay, stay]]).unwrap();
    Slotted::new(slot, transitions, vec![state(), state()]).unwrap().into()
}

fn with_service(times: impl Iterator<Item = f64>, service: Service, generator: &mut Generator) -> Vec<(f64, f64)> {
    times.map(|time| (time, if service == Service::Exponential { generator.sample(Exp1) } else { 1.0 })).collect()
}

fn seconds(trace: &Trace) -> impl Iterator<Item = f64> + '_ {
    trace.times_nanos().iter().map(|&nanos| nanos as f64 / 1e9)
}

#[test]
fn traces_are_sized_exactly() {
    for seed in 0..24 {
        let mut generator = Seed::new(seed).generator();
        let model = if seed % 2 == 0 { random_mmpp(&mut generator) } else { random_slotted(&mut generator) };
        let arrivals = generator.random_range(500..8000);
        let durations: Vec<u64> =
            (0..arrivals).map(|_| (1e6 * generator.sample::<f64, _>(Exp1).powi(2)) as u64).collect();
        let trace = model.sample(arrivals, Seed::new(seed)).unwrap().with_durations(durations.clone()).unwrap();
        let mean = durations.iter().sum::<u64>() as f64 / arrivals as f64;
        let recorded: Vec<_> = seconds(&trace).zip(durations.iter().map(|&nanos| nanos as f64 / mean)).collect();
        let even = with_service(seconds(&trace), Service::Deterministic, &mut generator);
        for ask in Ask::each(trace.rate(), &mut generator) {
            for (service, work) in [(Service::Deterministic, &even), (Service::Recorded, &recorded)] {
                check(ask, Demand::Trace(&trace), service, [0.0; 2], |system| ask.replay(system, work));
            }
        }
    }
}

/// A replay of 400,000 arrivals has about 400 clumps of loss at the strictest target: a deviation of 5%, taken
/// three times. A simulated answer also keeps a margin of its own interval, which is as wide.
#[test]
#[ignore = "long"]
fn models_are_sized_as_a_long_replay_confirms() {
    for seed in 0..8 {
        let mut generator = Seed::new(100 + seed).generator();
        let model = if seed % 2 == 0 { random_mmpp(&mut generator) } else { random_slotted(&mut generator) };
        let service = if seed % 4 < 2 { Service::Deterministic } else { Service::Exponential };
        let work = with_service(seconds(&model.sample(400_000, Seed::new(seed)).unwrap()), service, &mut generator);
        for ask in Ask::each(model.rate(), &mut generator) {
            check(ask, Demand::Process(&model), service, [0.15, 0.25], |system| ask.replay(system, &work));
        }
    }
}

fn random_counts(mean: f64, intervals: usize, generator: &mut Generator) -> CountSeries {
    let (depth, period) = (generator.random_range(0.0..0.6), generator.random_range(2.0..50.0));
    let slot = 10f64.powf(generator.random_range(-1.0..3.0));
    let count = |index: usize| {
        generator.sample(Poisson::new(mean * (1.0 + depth * (index as f64 / period).sin())).unwrap()) as u64
    };
    CountSeries::new(slot, (0..intervals).map(count).collect(), None).unwrap()
}

/// The answer and the replay each place the arrivals once, so each has the noise of the test above.
#[test]
#[ignore = "long"]
fn sparse_counts_are_sized_as_another_placing_confirms() {
    for seed in 0..4 {
        let mut generator = Seed::new(200 + seed).generator();
        let mean = [0.5, 3.0, 20.0, 40.0][seed as usize];
        let series = random_counts(mean, (400_000.0 / mean) as usize, &mut generator);
        let mut times = Vec::new();
        for (index, &count) in series.counts().iter().enumerate() {
            times.extend((0..count).map(|_| series.slot() * (index as f64 + generator.random::<f64>())));
        }
        times.sort_by(f64::total_cmp);
        let work = with_service(times.into_iter(), Service::Deterministic, &mut generator);
        for ask in Ask::each(series.rate(), &mut generator) {
            check(ask, Demand::Counts(&series), Service::Deterministic, [0.2; 2], |system| ask.replay(system, &work));
        }
    }
}

/// With thousands of services in an interval, each interval is a stationary M/M/c queue.
#[test]
#[ignore = "long"]
fn dense_counts_are_sized_as_erlang_sizes_each_interval() {
    for seed in 0..2 {
        let mut generator = Seed::new(300 + seed).generator();
        let series = random_counts([5e4, 5e8][seed as usize], 300, &mut generator);
        let [_, _, pool, loss_pool] = Ask::each(series.rate(), &mut generator);
        for ask in [pool, loss_pool] {
            let share = |system: System| {
                let of_interval = |&count: &u64| {
                    let offered = count as f64 / series.slot() * system.service_time;
                    let share = match ask {
                        Ask::Pool { wait, .. } => erlang_late(offered, system.servers, wait / system.service_time),
                        _ => erlang_b(offered, system.servers),
                    };
                    count as f64 * share
                };
                series.counts().iter().map(of_interval).sum::<f64>() / series.arrivals() as f64
            };
            check(ask, Demand::Counts(&series), Service::Exponential, [0.05, 0.1], share);
        }
    }
}

#[test]
#[ignore = "long"]
fn a_loss_too_rare_to_simulate_is_extrapolated_and_says_so() {
    // Poisson counts placed at random are a Poisson process, whose queue is solved exactly.
    let state = SlotState::new(CountLaw::Poisson(5.0));
    let slotted = Model::from(Slotted::new(1.0, Matrix::identity(1), vec![state]).unwrap());
    let (poisson, queue) = (Model::from(Continuous::poisson(5.0).unwrap()), Queue::utilization(0.8).budget(4_000_000));
    let places = |sizing: &Sizing| if let Buffer::Places(places) = sizing.buffer { places } else { panic!() };
    let mut looser = 0;
    for exponent in 3..=12 {
        let target = Target::loss(0.1f64.powi(exponent)).unwrap();
        let [sized, exact] =
            [&slotted, &poisson].map(|model| queue.least_buffer(Demand::Process(model), target).unwrap());
        assert!(sized.outcome.method == Method::Simulate && (exponent < 7 || sized.outcome.extrapolated));
        let (own, needed) = (places(&sized), places(&exact));
        assert!(own > looser && own >= needed && own <= needed * 3 / 2, "{own} for {needed} at 1e-{exponent}");
        looser = own;
    }
}

#[test]
fn no_buffer_hides_an_overload() {
    let mut generator = Seed::new(400).generator();
    let model = random_slotted(&mut generator);
    let (trace, target) = (model.sample(2000, Seed::new(1)).unwrap(), Target::loss(0.01).unwrap());
    for demand in [Demand::Trace(&trace), Demand::Process(&model)] {
        let sizing = Queue::utilization(0.5).buffer(100_000).budget(2_000_000).least_capacity(demand, target).unwrap();
        assert!((0.9..=1.0 / 0.99).contains(&sizing.outcome.utilization), "{}", sizing.outcome.utilization);
    }
}

#[test]
fn a_budget_that_cannot_settle_the_question_says_so() {
    let model = random_slotted(&mut Seed::new(500).generator());
    let pool = Queue::service_time(1e5 / model.rate()).budget(100_000);
    let answer = pool.fewest_servers(Demand::Process(&model), Target::new(None, Some(0.0)).unwrap());
    assert!(matches!(answer, Err(Error::Unsettled(_))), "{answer:?}");
}
