//! One search for the least system, and the same search under the usual assumptions.

use queuesim::{Demand, Outcome, Queue, Service, Sizing, Target};
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Seed, SizeUnit};

use crate::advise::load::{Load, copies_of, poisson_like, unit_of_sizes};
use crate::advise::performance::Performance;
use crate::advise::question::Unknown;
use crate::advise::system::{Speed, System};
use crate::error::{Error, Result};
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::measure::subject::Subject;
use crate::round::round_down;
use crate::warning::Doubt;

/// The most arrivals that are simulated for a figure that only stands beside the answer.
const SIDE_BUDGET: u64 = 20_000_000;
/// Poisson counts are sized on a sample of this many intervals.
const POISSON_INTERVALS: usize = 20_000;
/// A search for growth makes each trace that it tries, so it stops at this many arrivals, or at twice the trace's own.
const MOST_GROWN_ARRIVALS: f64 = 2e7;
/// Counts and models cost less as they grow. It stops at these factors for them.
const MOST_COUNTS_GROWTH: f64 = 1e6;
const MOST_MODEL_GROWTH: f64 = 1e4;

/// The least system that meets a target.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// Its service time and buffer, and what it achieves.
    #[serde(flatten)]
    pub performance: Performance,
    /// The rate of each server, if arrivals have sizes: bits per second for bytes, and otherwise their own unit.
    pub link_rate: Option<f64>,
    /// Its number of servers.
    pub servers: usize,
    /// The sources that it admits, if those were counted.
    pub sources: Option<usize>,
    /// The factor on the number of users, if the growth was sought.
    pub growth: Option<f64>,
    /// The queue itself, to try on other traffic.
    #[serde(skip)]
    pub queue: Queue,
    #[serde(skip)]
    pub(crate) unknown: Unknown,
    #[serde(skip)]
    pub(crate) finer_than_measured: bool,
    #[serde(skip)]
    smaller_may_do: bool,
    /// Whether the search for growth ended at its own limit.
    #[serde(skip)]
    pub(crate) may_grow_more: bool,
}

/// What an assumption of Poisson arrivals would choose, and how that fares under the real traffic.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct PoissonChoice {
    /// The system, and what the assumption expects of it.
    #[serde(flatten)]
    pub answer: Answer,
    /// The real traffic's loss in it; `None` if the queue is unstable.
    pub real_loss: Option<f64>,
    /// The real traffic's 99th percentile of the wait, in seconds; `None` if the queue is unstable.
    pub real_wait_p99: Option<f64>,
    /// Likewise, at the target's percentile.
    pub real_wait_at_percentile: Option<f64>,
    #[serde(skip)]
    pub(crate) really: Option<Outcome>,
}

impl Answer {
    /// How much it has of what was sized. A larger system has more.
    pub(crate) fn amount(&self) -> f64 {
        let performance = &self.performance;
        match self.unknown {
            Unknown::Rate => match self.link_rate {
                Some(rate) if performance.service == Service::Size => rate,
                _ => performance.service_time.recip(),
            },
            Unknown::Buffer => performance.buffer.unwrap_or(0) as f64,
            Unknown::Servers => self.servers as f64,
            Unknown::Sources => -(self.sources.unwrap_or(0) as f64),
            Unknown::Growth => -self.growth.unwrap_or(0.0),
        }
    }

    pub(crate) fn doubts(&self) -> Vec<Doubt> {
        let mut doubts = self.performance.doubts();
        if self.finer_than_measured {
            doubts.push(Doubt::FinerThanMeasured { arrivals: self.performance.outcome.arrivals.unwrap_or(0) });
        }
        if self.smaller_may_do {
            doubts.push(Doubt::SmallerMayDo);
        }
        if self.may_grow_more {
            doubts.push(Doubt::MayGrowMore);
        }
        if self.growth > Some(1.0) {
            doubts.push(Doubt::GrowthOfLikeUsers);
        }
        doubts
    }
}

/// What to size, in which system, for which target.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sizer {
    pub unknown: Unknown,
    pub system: System,
    pub target: Target,
    size_unit: Option<SizeUnit>,
    pub seed: Seed,
}

impl Sizer {
    pub fn new(subject: Subject, unknown: Unknown, system: System, target: Target, seed: Seed) -> Self {
        let system = system.percentile(target.wait().map(|limit| limit.percentile).or(system.percentile));
        Self { unknown, system, target, size_unit: unit_of_sizes(subject), seed }
    }

    pub fn with(self, system: System) -> Self {
        Self { system, ..self }
    }

    pub fn queue(&self) -> Result<Queue> {
        self.system.queue(self.size_unit.unwrap_or_default(), self.seed)
    }

    pub fn answer(&self, load: Load) -> Result<Answer> {
        self.answer_in(self.queue()?, load)
    }

    /// With this queue in the system's place.
    pub fn answer_in(&self, queue: Queue, load: Load) -> Result<Answer> {
        let sizing = match self.unknown {
            Unknown::Rate => queue.least_capacity(load.demand(), self.target)?,
            Unknown::Buffer => queue.least_buffer(load.demand(), self.target)?,
            Unknown::Servers => queue.fewest_servers(load.demand(), self.target)?,
            Unknown::Sources => {
                let source = load.source().ok_or(Error::CountingNeedsModel)?;
                let (sources, sizing) = queue.most_sources(|copies| copies_of(source, copies), self.target)?;
                return Ok(Answer { sources: Some(sources), ..self.describe(sizing) });
            }
            Unknown::Growth => return self.most_growth(queue, load),
        };
        Ok(self.describe(sizing))
    }

    fn most_growth(&self, queue: Queue, load: Load) -> Result<Answer> {
        let (today, target) = (load.demand(), self.target);
        let (most, (growth, sizing)) = match load {
            Load::Subject(Subject::Measured(measured)) => {
                let (most, grown) = (most_tried_growth(measured), |factor| measured.grown_traffic(factor));
                (most, queue.most_growth(today, target, most, grown, |traffic| Offered::of(traffic).demand())?)
            }
            _ => {
                let source = load.source().ok_or(Error::CountingNeedsModel)?;
                let (most, grown) = (MOST_MODEL_GROWTH, |factor| source.clone().grown(factor, Seed::default()));
                (most, queue.most_growth(today, target, most, grown, |source| Demand::Process(source))?)
            }
        };
        Ok(Answer { growth: Some(growth), may_grow_more: growth >= most, ..self.describe(sizing) })
    }

    /// What a queue achieves under measured traffic, or under that growth of it.
    pub fn tried(&self, queue: Queue, measured: &Measured, growth: Option<f64>) -> Result<Answer> {
        let grown = growth.map(|factor| measured.grown_traffic(factor)).transpose()?;
        let demand = Offered::of(grown.as_ref().unwrap_or(&measured.traffic)).demand();
        let may_grow_more = growth >= Some(most_tried_growth(measured));
        Ok(Answer { growth, may_grow_more, ..self.describe(queue.tried(demand, self.target)?) })
    }

    fn describe(&self, sizing: Sizing) -> Answer {
        let link_units = self.size_unit.unwrap_or_default().link_units();
        Answer {
            performance: Performance::new(sizing.outcome, &self.system, self.size_unit),
            link_rate: sizing.link_rate.map(|rate| rate * (link_units / 8.0)),
            servers: sizing.servers,
            sources: None,
            growth: None,
            may_grow_more: false,
            queue: sizing.queue,
            unknown: self.unknown,
            finer_than_measured: sizing.finer_than_measured,
            smaller_may_do: sizing.smaller_may_do,
        }
    }

    /// The answer for Poisson arrivals with the same service; `None` if they have none. `own` is the real traffic's.
    pub fn poisson_choice(&self, real: Subject, own: Option<&Answer>) -> Option<PoissonChoice> {
        if self.unknown == Unknown::Growth {
            return None;
        }
        let poisson = Source::from(poisson_like(real, self.seed).ok()?);
        let answer = match real {
            // Their buffers can be too large for the exact solvers.
            Subject::Measured(measured) if let Some(series) = measured.dense_counts() => {
                let counts = Offered::Counts(series);
                let sample = counts.imitate(&poisson, POISSON_INTERVALS, self.seed).ok()?;
                self.answer(Load::Sample(Offered::of(&sample)))
            }
            _ => self.with(self.system.budget(SIDE_BUDGET)).answer(Load::of(&poisson)),
        };
        let answer = answer.ok()?;
        self.in_reality(answer.queue, answer, real, own)
    }

    /// If a pool is sized: what Erlang's formulas say, which take exponential service too. That is Erlang C, or
    /// Erlang B without a waiting room.
    pub fn erlang_choice(&self, real: Subject, own: &Answer) -> Option<PoissonChoice> {
        if self.unknown != Unknown::Servers {
            return None;
        }
        let answer = self.by_erlang(real, own, 1.0)?;
        self.in_reality(self.queue().ok()?.servers(answer.servers), answer, real, Some(own))
    }

    /// If a pool is sized from a bare service time: that constant service was assumed, and what that hides.
    pub fn constant_service_doubt(&self, load: Load, own: &Answer) -> Option<Doubt> {
        let is_bare = self.system.service.is_none() && matches!(self.system.speed, Some(Speed::ServiceTime(_)));
        (is_bare && self.unknown == Unknown::Servers).then(|| {
            let exponential = self.with(self.system.service(Service::Exponential).budget(SIDE_BUDGET));
            let if_exponential = exponential.answer(load).ok().map(|answer| answer.servers);
            Doubt::ConstantService { servers: own.servers, if_exponential }
        })
    }

    /// The pool by Erlang's formulas, at `peak` times the mean rate.
    pub fn by_erlang(&self, real: Subject, own: &Answer, peak: f64) -> Option<Answer> {
        let speed = Speed::ServiceTime(own.performance.service_time);
        let system = self.system.speed(speed).service(Service::Exponential).service_cv(None);
        let poisson = poisson_like(real, self.seed).ok()?.scaled(peak).ok()?;
        self.with(system).answer(Load::of(&Source::from(poisson))).ok()
    }

    /// Runs the real traffic through the queue of an answer, unless `own` has done that.
    fn in_reality(&self, queue: Queue, answer: Answer, real: Subject, own: Option<&Answer>) -> Option<PoissonChoice> {
        let same = own.filter(|own| own.queue == queue && own.sources == answer.sources);
        let queue = queue.budget(SIDE_BUDGET);
        let really = match (real, answer.sources) {
            _ if let Some(own) = same => Ok(own.performance.outcome.clone()),
            (Subject::Source(source), Some(copies)) => {
                queue.evaluate(Demand::Process(&copies_of(source, copies).ok()?))
            }
            _ => queue.evaluate(Load::of(real).demand()),
        };
        let really = match really {
            Ok(outcome) => Some(outcome),
            Err(queuesim::Error::Unstable(_)) => None,
            Err(_) => return None,
        };
        Some(PoissonChoice {
            answer,
            real_loss: really.as_ref().map(|really| really.loss),
            real_wait_p99: really.as_ref().map(Outcome::wait_p99),
            real_wait_at_percentile: really.as_ref().and_then(|really| self.system.wait_at_percentile(really)),
            really,
        })
    }
}

pub(crate) fn most_tried_growth(measured: &Measured) -> f64 {
    match measured.trace() {
        Some(trace) => round_down(MOST_GROWN_ARRIVALS / trace.arrivals() as f64).max(2.0),
        None => MOST_COUNTS_GROWTH,
    }
}
