//! What a given system does under the traffic.

use queuesim::Outcome;
use serde::Serialize;
use traffic_core::Process;

use crate::advise::load::{Load, duration_doubt, unit_of_sizes};
use crate::advise::performance::Performance;
use crate::advise::system::System;
use crate::error::{Error, Result};
use crate::measure::subject::{BytesCounted, Subject};
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Warning, Warnings};

/// The shares at which the wait's distribution is listed.
const QUANTILES: [f64; 5] = [0.5, 0.9, 0.99, 0.999, 0.9999];
/// The distribution of the queue's length is listed up to 10,000.
const LISTED_LENGTHS: usize = 10_001;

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
    /// The number of servers.
    pub servers: u64,
    wait_quantiles: Vec<Quantile>,
    #[serde(flatten)]
    lengths: Option<Lengths>,
    pub(crate) bytes_counted: Option<BytesCounted>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
}

/// Loss and delay in several systems.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// One per system, in their order.
    pub rows: Vec<Performance>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Serialize)]
struct Quantile {
    share: f64,
    wait: f64,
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

impl Planner {
    /// Loss and delay of measured traffic or of a model in a system, which needs a speed unless there are durations.
    pub fn queue<'a>(&self, subject: impl Into<Subject<'a>>, system: &System, solver: Solver) -> Result<Prediction> {
        let subject = subject.into();
        let mut warnings = subject.queueing_warnings();
        self.progress(Progress::Queueing(1, 1));
        let performance = self.evaluate(subject, system, solver, &mut warnings)?;
        let outcome = &performance.outcome;
        Ok(Prediction {
            servers: system.server_count(),
            wait_quantiles: QUANTILES.map(|share| Quantile { share, wait: outcome.wait_quantile(share) }).to_vec(),
            lengths: Lengths::of(outcome),
            bytes_counted: subject.bytes_counted(),
            performance,
            warnings: warnings.into_vec(),
        })
    }

    /// Like [`Self::queue`], for each of several systems.
    pub fn sweep<'a>(&self, subject: impl Into<Subject<'a>>, systems: &[System], solver: Solver) -> Result<Sweep> {
        let subject = subject.into();
        let (mut rows, mut warnings) = (Vec::new(), subject.queueing_warnings());
        for system in systems {
            self.progress(Progress::Queueing(rows.len() + 1, systems.len()));
            rows.push(self.evaluate(subject, system, solver, &mut warnings)?);
        }
        Ok(Sweep { rows, warnings: warnings.into_vec() })
    }

    fn evaluate(
        &self,
        subject: Subject,
        system: &System,
        solver: Solver,
        warnings: &mut Warnings,
    ) -> Result<Performance> {
        let system = system.or_durations(subject);
        if !system.has_speed() {
            return Err(Error::NoSpeed);
        }
        warnings.add_all(duration_doubt(subject, &system, system.server_count() > 1));
        let queue = system.queue(subject.size_unit(), self.seed_of(Stream::Sampling))?;
        let outcome = match (subject, solver) {
            (Subject::Source(source), Solver::Exact) => {
                queue.solve(source.as_model().ok_or(Error::SourceIsNotSolvable)?)?
            }
            (Subject::Source(source), Solver::Simulate) => queue.simulate(source)?,
            (Subject::Measured(_), Solver::Exact) => return Err(Error::TraceIsNotSolvable),
            _ => queue.evaluate(Load::of(subject).demand())?,
        };
        let performance = Performance::new(outcome, &system, unit_of_sizes(subject));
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
