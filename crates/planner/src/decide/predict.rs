//! What a given system does under the traffic.

use std::borrow::Cow;

use queuesim::inner::{self, Design};
use queuesim::{Demand, Outcome};
use serde::Serialize;
use traffic_core::{Process, Trace, message};

use crate::ahead::horizon::date_of;
use crate::decide::distributions::{self, LengthShare, WaitShare};
use crate::decide::leaving;
use crate::decide::performance::{Performance, Quantile, wait_quantiles};
use crate::decide::sizer::SIDE_BUDGET;
use crate::decide::ways::{duration_doubt, paced_by_durations};
use crate::error::{Error, Result};
use crate::planner::{Planner, Progress};
use crate::warning::{Doubt, Warning, Warnings};
use crate::workload::{BytesCounted, Workload};

/// The distribution of the queue's length is listed up to 10,000.
const LISTED_LENGTHS: usize = 10_001;
/// Where a model's queue has no exact lengths, they are counted on a sample of so many arrivals.
const SAMPLED_ARRIVALS: usize = 4_000_000;
/// Unless it is asked for, a mix of models is solved exactly only up to so many states, which takes a second or two.
const MOST_MIXED_STATES: usize = 100;

/// How a model's queue is evaluated. Measured traffic is always replayed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Solver {
    /// Exactly where that is possible and quick, and else by simulation.
    #[default]
    Best,
    /// By solving a continuous model's equations.
    Exact,
    /// By sampling the model, with 95% intervals.
    Simulate,
}

/// Loss and delay in one system.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Prediction {
    /// The loss and the wait.
    #[serde(flatten)]
    pub performance: Performance,
    /// The number of servers; of each replica, if there are those.
    pub servers: u64,
    /// For replicas: the same servers and places behind one line.
    pub shared_line: Option<Performance>,
    /// With priority: the same system without it.
    pub one_fifo: Option<Performance>,
    /// The distribution of the number in the system, if the system asks for it.
    pub length_distribution: Option<Vec<LengthShare>>,
    /// Likewise, that of the wait.
    pub wait_distribution: Option<Vec<WaitShare>>,
    /// Those that were served, at the times at which they left, if the system asks for them.
    #[serde(skip)]
    pub departures: Option<Trace>,
    wait_quantiles: Vec<Quantile>,
    #[serde(flatten)]
    lengths: Option<Lengths>,
    pub(crate) bytes_counted: Option<BytesCounted>,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

/// Loss and delay in several systems.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// One per system, in their order.
    pub rows: Vec<Performance>,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Serialize)]
struct Lengths {
    queue_tail: Vec<Tail>,
    queue_lengths: Vec<f64>,
}

#[derive(Debug, Clone, Serialize)]
struct Tail {
    length: u64,
    above: f64,
}

/// What a prediction has only on request.
#[derive(Clone, Copy, PartialEq, Default)]
pub(crate) struct Extras {
    pub distributions: bool,
    pub departures: bool,
}

/// A design to try, the percentile to give, and how.
pub(crate) struct Trial {
    pub design: Design,
    pub percentile: Option<f64>,
    /// The wait for the service level.
    pub within: Option<f64>,
    pub solver: Solver,
    pub extras: Extras,
    /// What is known beforehand to cast doubt on it.
    pub doubts: Vec<Doubt>,
}

impl Planner {
    pub(crate) fn predict(&self, workload: Workload, trial: Trial) -> Result<Prediction> {
        let (mut warnings, servers) = (workload.queueing_warnings(), trial.design.servers() as u64);
        self.progress(Progress::Queueing(1, 1));
        let beside = |design: Design| Trial { design, solver: Solver::Best, doubts: Vec::new(), ..trial };
        let shared = (trial.design.replicas.live() > 1 && trial.design.scaling.is_none())
            .then(|| beside(trial.design.in_one_line().with_budget_up_to(SIDE_BUDGET)));
        let fifo = trial.design.port.priority.then(|| beside(trial.design.without_priority()));
        let (extras, design) = (trial.extras, paced_by_durations(trial.design.clone(), workload));
        if extras.departures && matches!(workload, Workload::Source(_)) {
            let problem =
                message!("model_has_no_departure_times", "a trace of departures needs a trace, and this is a model");
            return Err(Error::usage(problem.with_remedy("generate a trace first, or export the model's departures")));
        }
        let performance = trial.run(workload, &mut warnings)?;
        let [shared_line, one_fifo] = [shared, fifo].map(|own| own?.run(workload, &mut Warnings::default()).ok());
        let outcome = &performance.outcome;
        let length_distribution = match extras.distributions.then(|| distributions::solved_lengths(outcome)) {
            Some(None) => {
                Some(distributions::replayed_lengths(&design, &*arrivals_of(workload, &design, &mut warnings)?)?)
            }
            solved => solved.flatten(),
        };
        let departures =
            extras.departures.then(|| leaving::departures(&design, &*arrivals_of(workload, &design, &mut warnings)?));
        Ok(Prediction {
            length_distribution,
            wait_distribution: extras.distributions.then(|| distributions::waits(outcome)),
            departures: departures.transpose()?,
            servers,
            shared_line,
            one_fifo,
            wait_quantiles: wait_quantiles(outcome),
            lengths: Lengths::of(outcome),
            bytes_counted: workload.bytes_counted(),
            performance,
            warnings: warnings.into_vec(),
        })
    }

    pub(crate) fn predict_each(&self, workload: Workload, trials: Vec<Trial>) -> Result<Sweep> {
        let (mut rows, mut warnings, count) = (Vec::new(), workload.queueing_warnings(), trials.len());
        if trials.iter().any(|trial| trial.extras != Extras::default()) {
            let problem = message!("extras_need_one_system", "distributions and departures are given for one queue");
            return Err(Error::usage(problem.with_remedy("give one speed and one buffer")));
        }
        for trial in trials {
            self.progress(Progress::Queueing(rows.len() + 1, count));
            rows.push(trial.run(workload, &mut warnings)?);
        }
        Ok(Sweep { rows, warnings: warnings.into_vec() })
    }
}

/// Single arrivals: those that were measured, those of a series placed at random, or a model's sample.
fn arrivals_of<'a>(workload: Workload<'a>, design: &Design, warnings: &mut Warnings) -> Result<Cow<'a, Trace>> {
    let source = match workload {
        Workload::Measured(measured) => return Ok(Cow::Borrowed(measured.arrivals()?)),
        Workload::Source(source) => source,
    };
    let arrivals = SAMPLED_ARRIVALS.min(design.sampling.budget as usize);
    warnings.add(Doubt::Other(message!(
        "lengths_are_sampled",
        "the queue's lengths are counted on a sample of {arrivals} arrivals, so rare ones are missing",
        arrivals
    )));
    Ok(Cow::Owned(source.sample(arrivals, design.sampling.seed)?))
}

impl Trial {
    /// For a mix of Markov models: the outcome of all classes together, if it can be solved.
    fn solve_mix(&self, workload: Workload, design: &Design) -> Result<Option<Outcome>> {
        let model = if let Workload::Measured(measured) = workload { measured.superposed() } else { None };
        let solve =
            |model| design.evaluate_with_deadline(Some(inner::Solver::Exact), Demand::Process(model), self.within);
        Ok(match (model, self.solver) {
            (Some(model), Solver::Exact) => Some(solve(model)?),
            (Some(model), Solver::Best) if model.states() <= MOST_MIXED_STATES => {
                solve(model).ok().filter(|own| !own.pools_sizes)
            }
            _ => None,
        })
    }

    fn run(self, workload: Workload, warnings: &mut Warnings) -> Result<Performance> {
        let design = Design { keeps_responses: true, ..paced_by_durations(self.design.clone(), workload) };
        if !design.has_pace() {
            return Err(Error::NoSpeed);
        }
        let solved = self.solve_mix(workload, &design)?;
        warnings.add_all(self.doubts);
        warnings.add_all(duration_doubt(workload, &design, design.workers() > 1));
        let solver = match (workload, self.solver) {
            _ if solved.is_some() => None,
            (Workload::Measured(measured), Solver::Exact) if measured.is_drawn() => {
                let problem =
                    message!("port_is_not_solvable", "only a mix of whole numbers of Markov models can be solved");
                return Err(Error::Front(Box::new(problem.with_remedy("leave out `method exact`"))));
            }
            (Workload::Measured(_), Solver::Exact) => return Err(Error::TraceIsNotSolvable),
            (Workload::Source(source), Solver::Exact) if source.as_model().is_none() => {
                return Err(Error::SourceIsNotSolvable);
            }
            (Workload::Source(_), Solver::Exact) => Some(inner::Solver::Exact),
            (Workload::Source(_), Solver::Simulate) => Some(inner::Solver::Simulation),
            _ => None,
        };
        let mut outcome = design.evaluate_with_deadline(solver, workload.demand(), self.within)?;
        if let Some(solved) = solved {
            outcome = solved.with_classes_of(outcome);
            let doubt = message!(
                "classes_are_sampled",
                "the figures for all are exact; those of each class come from a sample"
            );
            warnings.add(Doubt::Other(doubt));
        }
        warnings.add_all(outcome.pools_sizes.then(|| {
            Doubt::Other(message!(
                "sizes_are_pooled",
                "to solve it exactly, all states were given the same sizes; a simulation keeps each state's own"
            ))
        }));
        let mut performance =
            Performance::new(outcome, &design, [self.percentile, self.within], workload.unit_of_sizes());
        if let Workload::Measured(measured) = workload {
            performance.date_from(date_of(measured).unwrap_or(0));
        }
        warnings.add_all(performance.doubts());
        Ok(performance)
    }
}

impl Lengths {
    /// Only an exact solution has them. The tail is given at 0, 1, 2, 5, 10 and so on, while a float can hold it.
    fn of(outcome: &Outcome) -> Option<Self> {
        let lengths = outcome.queue_lengths()?;
        let steps = (0..12).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let tail = std::iter::once(0)
            .chain(steps)
            .filter_map(|length| Some(Tail { length, above: outcome.queue_tail(length)? }));
        Some(Self {
            queue_tail: tail.take_while(|tail| tail.above > 1e-300).collect(),
            queue_lengths: lengths[..lengths.len().min(LISTED_LENGTHS)].to_vec(),
        })
    }
}
