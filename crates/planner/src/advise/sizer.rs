//! One search for the least system, and the same search under a Poisson assumption.

use queuesim::{Demand, Outcome, Queue, Sizing, Target};
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Discrete, Model, Process, Seed};

use crate::advise::performance::Performance;
use crate::advise::question::Unknown;
use crate::error::{Error, Result};
use crate::measure::demand::{Offered, poisson};
use crate::warning::{Doubt, Warnings};

/// Below this loss a simulation takes too long to size by.
pub(crate) const FINEST_SIMULATED_LOSS: f64 = 1e-6;
/// The arrivals simulated for a figure that only stands beside the answer.
pub(crate) const SIDE_BUDGET: u64 = 20_000_000;
/// Poisson counts are sized on a sample of at least this many intervals.
const POISSON_INTERVALS: usize = 100_000;

/// The least system that meets a target.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// Its service time and buffer, and what it achieves.
    #[serde(flatten)]
    pub performance: Performance,
    /// The rate of each server in bits per second, if arrivals have sizes.
    pub link_rate: Option<f64>,
    /// Its number of servers.
    pub servers: usize,
    /// The sources that it admits, if those were counted.
    pub sources: Option<usize>,
    /// The queue itself, to try on other traffic.
    #[serde(skip)]
    pub queue: Queue,
    #[serde(skip)]
    pub(crate) finer_than_measured: bool,
}

/// What a Poisson assumption would choose, and how that fares under the real traffic.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PoissonChoice {
    /// The system, and what Poisson traffic would get from it.
    #[serde(flatten)]
    pub answer: Answer,
    /// The real traffic's loss in it; `None` if the queue is unstable.
    pub real_loss: Option<f64>,
    /// The real traffic's 99th percentile of the wait, in seconds; `None` if the queue is unstable.
    pub real_wait_p99: Option<f64>,
    #[serde(skip)]
    pub(crate) really: Option<Outcome>,
}

impl Answer {
    fn new(sizing: Sizing, sources: Option<usize>) -> Self {
        Self {
            performance: Performance::new(sizing.outcome, sizing.buffer),
            link_rate: sizing.link_rate,
            servers: sizing.servers,
            sources,
            queue: sizing.queue,
            finer_than_measured: sizing.finer_than_measured,
        }
    }

    pub(crate) fn doubts(&self) -> Vec<Doubt> {
        let mut doubts = self.performance.doubts();
        if self.finer_than_measured {
            doubts.push(Doubt::FinerThanMeasured { arrivals: self.performance.outcome.arrivals.unwrap_or(0) });
        }
        doubts
    }
}

/// The traffic that a system is sized for.
#[derive(Clone, Copy)]
pub(crate) enum Load<'a> {
    Measured(Offered<'a>),
    Source(&'a Source),
}

impl<'a> Load<'a> {
    fn demand(self) -> Demand<'a> {
        match self {
            Self::Measured(offered) => offered.demand(),
            Self::Source(source) => Demand::Process(source),
        }
    }
}

/// What to size, in which queue, for which target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sizer {
    pub unknown: Unknown,
    pub queue: Queue,
    pub target: Target,
}

impl Sizer {
    pub fn answer(&self, load: Load) -> Result<Answer> {
        let sizing = match (self.unknown, load) {
            (Unknown::Rate, _) => self.queue.least_capacity(load.demand(), self.target)?,
            (Unknown::Buffer, _) => self.queue.least_buffer(load.demand(), self.target)?,
            (Unknown::Servers, _) => self.queue.fewest_servers(load.demand(), self.target)?,
            (Unknown::Sources, Load::Measured(_)) => return Err(Error::CountingNeedsModel),
            (Unknown::Sources, Load::Source(source)) => {
                let (sources, sizing) = self.queue.most_sources(|copies| copies_of(source, copies), self.target)?;
                return Ok(Answer::new(sizing, Some(sources)));
            }
        };
        Ok(Answer::new(sizing, None))
    }

    /// `None` if Poisson traffic of the same rate and sizes has no answer.
    pub fn poisson_choice(&self, real: Load, sizes: Option<Discrete>, seed: Seed) -> Option<PoissonChoice> {
        let model = poisson(real.demand().rate(), sizes).ok()?;
        let answer = match real {
            Load::Measured(counts @ Offered::Counts(_)) => {
                let sample = counts.imitate(&model, counts.steps().max(POISSON_INTERVALS), seed).ok()?;
                self.answer(Load::Measured(Offered::of(&sample))).ok()?
            }
            _ => self.answer(Load::Source(&model.into())).ok()?,
        };
        let queue = answer.queue.budget(SIDE_BUDGET);
        let really = match (real, answer.sources) {
            (Load::Source(source), Some(copies)) => queue.evaluate(Demand::Process(&copies_of(source, copies).ok()?)),
            _ => queue.evaluate(real.demand()),
        };
        let really = really.ok();
        Some(PoissonChoice {
            answer,
            real_loss: really.as_ref().map(|really| really.loss),
            real_wait_p99: really.as_ref().map(Outcome::wait_p99),
            really,
        })
    }

    /// The source to size for: so many copies of it, in a form that can show the target.
    ///
    /// A slotted model can only be simulated, so for a very small loss its nearest MMPP stands in.
    pub fn prepared(&self, source: &Source, copies: Option<usize>, warnings: &mut Warnings) -> Result<Source> {
        let source = match copies {
            Some(copies) => copies_of(source, copies)?,
            None => source.clone(),
        };
        if self.target.loss.is_some_and(|loss| loss < FINEST_SIMULATED_LOSS)
            && let Some(model) = source.as_model()
            && !model.is_continuous()
            && let Ok(mmpp) = model.to_continuous()
        {
            warnings.add(Doubt::SolvedNearestMmpp);
            return Ok(Model::from(mmpp).into());
        }
        Ok(source)
    }
}

fn copies_of(source: &Source, copies: usize) -> traffic_core::Result<Source> {
    Source::superposition(vec![(source.clone(), copies)])
}
