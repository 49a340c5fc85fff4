//! The one place that picks a method: the best of those that support the design and the traffic.

use traffic_core::{Model, NANOS_PER_SECOND, Process, Trace, message};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, Sampling};
use crate::describe::objective::{Delay, Objective};
use crate::describe::scaling::Scaling;
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::outcome::Outcome;
use crate::methods::events::Fate;
use crate::methods::feature::{Feature, Support};
use crate::methods::{by_window, counts, events, exact, recursion, scaled, simulate};

/// No trace is cut into more windows than this.
const MOST_WINDOWS: f64 = 1e6;

/// A way to find what a queue does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Solver {
    Exact,
    Recursion,
    Counts,
    Events,
    Simulation,
}

impl Solver {
    /// The best comes first.
    pub const ALL: [Self; 5] = [Self::Exact, Self::Recursion, Self::Counts, Self::Events, Self::Simulation];

    fn supports(self, station: Station, demand: Demand) -> Support {
        Feature::all_of(station, demand).into_iter().try_for_each(|feature| match self {
            Self::Exact => exact::supports(feature, station, demand),
            Self::Recursion => recursion::supports(feature),
            Self::Counts => counts::supports(feature),
            Self::Events => events::supports(feature),
            Self::Simulation => simulate::supports(feature),
        })
    }

    fn refusal(self, reason: &'static str) -> Error {
        if self == Self::Exact {
            return Error::NotSolvable(reason.to_owned());
        }
        let method = format!("{self:?}").to_lowercase();
        Error::invalid(message!("unsupported_method", "the method {method} does not apply: {reason}", method, reason))
    }
}

/// One design under one traffic.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub station: Station,
    pub demand: Demand<'a>,
    pub sampling: Sampling,
    pub scaling: Option<&'a Scaling>,
    /// Those of single classes, whose deadlines are counted exactly.
    objectives: &'a [(usize, Objective)],
}

/// What the best method gave, or that it is a simulation, which the caller runs for as long as it needs.
pub(crate) enum Chosen<'a> {
    Done(Box<Outcome>),
    Simulation { process: &'a dyn Process, why_not_exact: String },
}

impl<'a> Case<'a> {
    /// See [`Station::watching`].
    pub fn watching(self, objective: &'a Objective) -> Self {
        Self { station: self.station.watching(objective), objectives: &objective.classes, ..self }
    }

    pub fn watching_only(self, objective: &'a Objective) -> Self {
        Self { station: self.station.watching_only(objective), objectives: &objective.classes, ..self }
    }

    pub fn choose(self) -> Result<Chosen<'a>> {
        self.require_windows()?;
        self.require_stable()?;
        let (mut why_not_exact, mut last_refusal) = (String::new(), Solver::Exact.refusal("there is no method"));
        for solver in Solver::ALL {
            let tried = match (solver.supports(self.station, self.demand), self.demand) {
                (Err(reason), _) => Err(solver.refusal(reason)),
                (Ok(()), Demand::Process(process)) if solver == Solver::Simulation => {
                    return Ok(Chosen::Simulation { process, why_not_exact });
                }
                (Ok(()), _) => self.run(solver, exact::QUICK_WORK),
            };
            match tried {
                Err(Error::NotSolvable(reason)) => why_not_exact = reason,
                Err(refusal @ Error::Refused(..)) => last_refusal = refusal,
                done => return done.map(|outcome| Chosen::Done(Box::new(outcome))),
            }
        }
        Err(last_refusal)
    }

    pub fn evaluate(self) -> Result<Outcome> {
        match self.choose()? {
            Chosen::Done(outcome) => Ok(*outcome),
            Chosen::Simulation { process, why_not_exact } => Ok(Outcome {
                why_simulated: Some(why_not_exact),
                ..simulate::run(self.sampling, self.station, process)?
            }),
        }
    }

    fn evaluate_by(self, solver: Solver) -> Result<Outcome> {
        self.require_stable()?;
        solver.supports(self.station, self.demand).map_err(|reason| solver.refusal(reason))?;
        let model = if let Demand::Process(process) = self.demand { process.as_model() } else { None };
        match (self.run(solver, exact::MOST_WORK), model.and_then(Model::with_pooled_sizes)) {
            (Err(Error::NotSolvable(_)), Some(pooled)) => {
                let outcome = Case { demand: Demand::Process(&pooled), ..self }.run(solver, exact::MOST_WORK)?;
                Ok(Outcome { pools_sizes: true, ..outcome })
            }
            (solved, _) => solved,
        }
    }

    /// `work` is the most multiplications for an exact solution.
    fn run(self, solver: Solver, work: f64) -> Result<Outcome> {
        let whole = self.run_whole(solver, work)?;
        let late = Delay::ALL.map(|delay| whole.late_share(delay));
        let (series, length) = match (self.demand, self.station.window) {
            _ if self.station.allowed.is_some_and(|allowed| allowed.is_passed_by(whole.loss, late, 1.0)) => {
                return Ok(whole);
            }
            (Demand::Counts(series), Some(length)) => ((series, None), length),
            (Demand::Filled(series, excerpt), Some(length)) => ((series, Some(excerpt)), length),
            _ => return Ok(whole),
        };
        let of_window = |station, demand: Demand| {
            Case { station, demand, sampling: self.sampling, scaling: self.scaling, objectives: &[] }
                .run_whole(solver, work)
        };
        Ok(Outcome { windows: by_window::of_series(self.station, series, length, of_window)?, ..whole })
    }

    fn run_whole(self, solver: Solver, work: f64) -> Result<Outcome> {
        let Self { station, sampling, .. } = self;
        match (solver, self.demand) {
            (Solver::Events, demand) if let Some(scaling) = self.scaling => {
                scaled::evaluate(station, scaling, demand, sampling.seed)
            }
            (Solver::Exact, Demand::Process(process)) if let Some(model) = process.as_model() => {
                exact::solve(station, model, work)
            }
            (Solver::Recursion, Demand::Trace(trace)) => Ok(recursion::replay(station, trace, sampling.seed)),
            (Solver::Counts, Demand::Counts(series)) => Ok(counts::evaluate(station, series, sampling.seed)),
            (Solver::Counts, Demand::Filled(series, excerpt)) => {
                Ok(counts::evaluate_filled(station, series, excerpt, sampling.seed))
            }
            (Solver::Events, Demand::Trace(trace)) if station.needs_port(self.demand) => {
                Ok(events::port::replay(station, self.objectives, trace, sampling.seed))
            }
            (Solver::Events, Demand::Trace(trace)) => Ok(events::replay(station, trace, None, sampling.seed)),
            (Solver::Events, Demand::Counts(series)) => Ok(events::series::evaluate(station, series, sampling.seed)),
            (Solver::Events, Demand::Filled(series, excerpt)) => {
                Ok(events::replay_filled(station, series, excerpt, sampling.seed))
            }
            (Solver::Simulation, Demand::Process(process)) => simulate::run(sampling, station, process),
            _ => Err(solver.refusal("it takes another form of traffic")),
        }
    }

    fn require_windows(self) -> Result<()> {
        let Some(length) = self.station.window else { return Ok(()) };
        let problem = match self.demand {
            Demand::Process(_) => {
                message!("model_has_no_windows", "a model has no days, so `in-each` needs measured traffic")
                    .with_remedy("generate a trace from it, and size that")
            }
            Demand::Counts(series) | Demand::Filled(series, _) if length < series.slot() * (1.0 - 1e-9) => {
                let slot = series.slot();
                message!("window_below_interval", "counts per {slot} s cannot show windows of {length} s", slot, length)
                    .with_remedy("give `in-each` at least one interval")
            }
            Demand::Trace(trace) if trace.duration() / length > MOST_WINDOWS => {
                message!("too_many_windows", "windows of {length} s cut this traffic into over a million", length)
                    .with_remedy("give `in-each` a longer time")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(problem))
    }

    /// Measured traffic ends, so only a model's queue can grow without end.
    fn require_stable(self) -> Result<()> {
        let Station { buffer, load, clients, .. } = self.station;
        let is_endless =
            matches!(self.demand, Demand::Process(_)) && buffer == Buffer::Unbounded && clients.patience.is_none();
        if is_endless && load >= 1.0 - 1e-12 {
            return Err(Error::Unstable(load));
        }
        Ok(())
    }
}

impl Design {
    pub(crate) fn case<'a>(&'a self, demand: Demand<'a>) -> Result<Case<'a>> {
        let (station, scaling) = (self.station(demand)?, self.scaling.as_ref());
        let station = scaling.map_or(Ok(station), |scaling| scaled::at_mean_size(station, scaling, demand))?;
        Ok(Case { station, demand, sampling: self.sampling, scaling, objectives: &[] })
    }

    /// By the best method; the outcome says which.
    pub fn evaluate(&self, demand: Demand) -> Result<Outcome> {
        self.case(demand)?.evaluate()
    }

    /// By this method, or else an error that names what it does not support.
    pub fn evaluate_by(&self, solver: Solver, demand: Demand) -> Result<Outcome> {
        self.case(demand)?.evaluate_by(solver)
    }

    /// By that method or else the best, and with an exact count of the waits beyond so many seconds.
    pub fn evaluate_with_deadline(&self, solver: Option<Solver>, demand: Demand, wait: Option<f64>) -> Result<Outcome> {
        let mut case = self.case(demand)?;
        case.station.deadlines[Delay::Wait as usize] = wait;
        solver.map_or_else(|| case.evaluate(), |solver| case.evaluate_by(solver))
    }

    /// What becomes of each arrival in one run of the event engine, and its tries.
    pub fn fates(&self, trace: &Trace) -> Result<Vec<(Fate, u32)>> {
        let Case { station, demand, sampling, scaling, .. } = self.case(Demand::Trace(trace))?;
        if station.needs_port(demand) {
            return Ok(events::port::fates(station, trace, sampling.seed));
        }
        let control = scaling.map(|scaling| scaled::control_of(station, scaling, demand)).transpose()?;
        Ok(events::fates(station, trace, control, sampling.seed))
    }

    /// In the same run: when each arrival that is served leaves, in nanoseconds from the first arrival.
    pub fn leaving_times(&self, trace: &Trace) -> Result<Vec<Option<i64>>> {
        let services = events::services(self.station(Demand::Trace(trace))?, trace, self.sampling.seed);
        let leaving = |((&arrival, (fate, _)), service): ((&i64, (Fate, u32)), f64)| {
            let Fate::Served(wait) = fate else { return None };
            // A token bucket lets a packet go as soon as it has the tokens.
            let stay = wait * NANOS_PER_SECOND + if self.port.burst.is_some() { 0.0 } else { service };
            Some(arrival.saturating_add(stay.round() as i64))
        };
        Ok(trace.times_nanos().iter().zip(self.fates(trace)?).zip(services).map(leaving).collect())
    }

    /// What leaves it, as a MAP of at most so many states.
    pub fn departure_model(&self, arrivals: &Model, most_states: usize) -> Result<exact::departures::Departing> {
        let case = self.case(Demand::Process(arrivals))?;
        case.require_stable()?;
        exact::departures::solve(case.station, arrivals, most_states)
    }
}
