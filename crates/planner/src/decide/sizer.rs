//! One search for the least system, and the same search under the usual assumptions.

use queuesim::inner::{Delay, Design, Dimension, Objective, Pace, Requirement, Resource, Solved};
use queuesim::{Demand, Outcome, Queue, Service};
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Seed, SizeUnit};

use crate::ahead::hidden::Exposure;
use crate::decide::performance::{Performance, USUAL_PERCENTILE};
use crate::decide::ways::Way;
use crate::error::{Error, Result};
use crate::json;
use crate::link::mix::share_of;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::round::round_down;
use crate::unknown::Unknown;
use crate::warning::Doubt;
use crate::workload::{Workload, copies_of, demand_of};

/// The most arrivals that are simulated for a figure that only stands beside the answer.
pub(super) const SIDE_BUDGET: u64 = 20_000_000;
/// Poisson counts are sized on a sample of this many arrivals, within so many intervals.
const POISSON_ARRIVALS: f64 = 1e6;
const POISSON_INTERVALS: [usize; 2] = [2000, 20_000];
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
    /// Its number of servers; of each replica, if it has those.
    pub servers: usize,
    /// The sources that it admits, if those were counted.
    pub sources: Option<usize>,
    /// The factor on the number of users, if the growth was sought.
    pub growth: Option<f64>,
    /// If that growth is of one class alone.
    #[serde(flatten)]
    pub(crate) grown_class: Option<GrownClass>,
    /// Whether the traffic is counts that may hide bursts for which it would be too small.
    pub is_lower_bound: bool,
    /// If it was sized for several things: the one that a smaller system is farthest from.
    #[serde(serialize_with = "json::value")]
    pub(crate) binds: Option<Requirement>,
    /// The queue itself, to try on other traffic.
    #[serde(skip)]
    pub queue: Queue,
    #[serde(skip)]
    pub(crate) design: Design,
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

#[derive(Debug, Clone, Serialize)]
pub(crate) struct GrownClass {
    #[serde(rename = "grown_class")]
    pub name: String,
    /// So many times the users of its input, with its factor in the mix.
    #[serde(rename = "grown_users")]
    pub users: f64,
    /// Its share of the load before.
    #[serde(skip)]
    share: f64,
}

impl GrownClass {
    fn of(measured: &Measured, growth: f64) -> Option<Self> {
        let (class, trace) = measured.growing.zip(measured.trace())?;
        let users = growth * measured.mixture.as_ref().map_or(1.0, |mixture| mixture.users[class]);
        Some(Self { name: trace.class_names()[class].clone(), users, share: share_of(trace, class) })
    }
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
    /// Likewise for the response time, if the target is on that.
    pub real_response_at_percentile: Option<f64>,
    #[serde(skip)]
    pub(crate) really: Option<Outcome>,
}

impl Answer {
    /// How far it is open to bursts that the counts hide; `None` unless the traffic is counts alone.
    #[doc(hidden)]
    pub fn exposure(&self, measured: &Measured, objective: &Objective) -> Option<Exposure> {
        Exposure::of(measured, &self.performance.outcome, &self.design, objective, self.unknown)
    }

    /// Whether its servers are counted, and not their speed: they were sized, or given for a date.
    pub(crate) fn is_pool(&self) -> bool {
        let is_one_link = self.design.workers() == 1 && self.performance.service == Service::Size;
        self.unknown.is_pool()
            || self.unknown == Unknown::Date
                && self.design.servers.or(self.design.replicas.count).is_some()
                && !is_one_link
    }

    /// The number of replicas if those were sized, and else of servers.
    pub(crate) fn pool(&self) -> usize {
        self.design.replicas.count.filter(|_| self.unknown == Unknown::Replicas).unwrap_or(self.servers)
    }

    /// The factor on the load, if the growth was sought; else 1.
    pub(crate) fn growth_of_load(&self) -> f64 {
        1.0 + self.grown_class.as_ref().map_or(1.0, |class| class.share) * (self.growth.unwrap_or(1.0) - 1.0)
    }

    /// How much it has of what was sized. A larger system has more.
    pub(crate) fn amount(&self) -> f64 {
        let performance = &self.performance;
        match self.unknown {
            Unknown::Rate => match self.link_rate {
                Some(rate) if performance.service == Service::Size => rate,
                _ => performance.service_time.recip(),
            },
            Unknown::Buffer => performance.buffer.unwrap_or(0) as f64,
            Unknown::BufferBytes => performance.buffer_bytes.unwrap_or(0) as f64,
            Unknown::Burst => performance.burst.unwrap_or(0) as f64,
            Unknown::Servers => self.servers as f64,
            Unknown::Replicas => self.design.replicas.live() as f64,
            Unknown::Sources => -(self.sources.unwrap_or(0) as f64),
            Unknown::Date => 1.0,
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

/// What to size, in which design, for which objective.
#[derive(Debug, Clone)]
pub(crate) struct Sizer {
    pub unknown: Unknown,
    pub design: Design,
    pub objective: Objective,
    percentile: Option<f64>,
    size_unit: Option<SizeUnit>,
}

impl Sizer {
    /// Delays are given at the objective's percentile, or else at this one.
    pub fn new(workload: Workload, way: &Way, percentile: Option<f64>) -> Self {
        let strictest = way.objective.strictest();
        let keeps_responses = strictest.limit(Delay::Response).is_some();
        Self {
            unknown: way.unknown,
            design: Design { keeps_responses, ..way.design.clone() },
            objective: way.objective.clone(),
            percentile: strictest.limits.first().map(|limit| limit.percentile).or(percentile),
            size_unit: workload.unit_of_sizes(),
        }
    }

    pub fn with(&self, design: Design) -> Self {
        Self { design, ..self.clone() }
    }

    /// For a model, which has no windows.
    pub fn over_the_whole(&self) -> Self {
        Self { objective: Objective { window: None, ..self.objective.clone() }, ..self.clone() }
    }

    pub fn finding(&self, unknown: Unknown) -> Self {
        Self { unknown, ..self.clone() }
    }

    /// With servers that are `factor` times slower than the design's, to stand for so much more traffic.
    pub fn slowed(&self, design: &Design, factor: f64, demand: Demand) -> Result<Self> {
        let objective = self.objective.for_slower_servers(factor);
        Ok(Self { objective, ..self.with(design.faster(factor.recip(), demand)?.with_clients_stretched(factor)) })
    }

    /// With the response time and the timeout `factor` times as short, to stand for so much longer services.
    pub fn hurried(&self, factor: f64) -> Self {
        let mut design = self.design.clone();
        design.clients.timeout = design.clients.timeout.map(|seconds| seconds / factor);
        Self { objective: self.objective.for_slower_servers(factor.recip()), ..self.with(design) }
    }

    /// The percentile of the services that must end in time, if any must.
    pub fn pressed_percentile(&self) -> Option<f64> {
        let by_timeout = self.design.clients.timeout.map(|_| 100.0 * (1.0 - self.objective.most_unanswered()));
        self.objective.limit(Delay::Response).map(|limit| limit.percentile).or(by_timeout)
    }

    pub fn seed(&self) -> Seed {
        self.design.sampling.seed
    }

    /// What its margin is a margin of.
    pub fn resource(&self) -> Resource {
        match self.unknown {
            Unknown::Servers => Resource::Servers,
            Unknown::Replicas => Resource::Replicas,
            _ => Resource::Speed,
        }
    }

    pub fn answer(&self, workload: Workload) -> Result<Answer> {
        match (self.unknown, workload) {
            (Unknown::Sources, Workload::Source(source)) => {
                let (sources, solved) =
                    self.design.most_sources(|copies| copies_of(source, copies), &self.objective)?;
                Ok(Answer { sources: Some(sources), ..self.describe(solved) })
            }
            (Unknown::Date, _) => {
                let design = self.design.faster(1.0, workload.demand())?;
                Ok(self.describe(design.checked(workload.demand(), &self.objective)?))
            }
            (Unknown::Growth, _) => self.most_growth(workload, MOST_GROWN_ARRIVALS),
            _ => self.least(workload.demand()),
        }
    }

    /// If a part of the design is sized, and not the traffic.
    pub fn least(&self, demand: Demand) -> Result<Answer> {
        let dimension = match self.unknown {
            Unknown::Rate => Dimension::Speed,
            Unknown::Buffer => Dimension::Places,
            Unknown::BufferBytes => Dimension::Bytes,
            Unknown::Burst => Dimension::Burst,
            Unknown::Servers => Dimension::Servers,
            Unknown::Replicas => Dimension::Replicas,
            Unknown::Sources | Unknown::Growth | Unknown::Date => return Err(Error::CountingNeedsModel),
        };
        Ok(self.describe(self.design.least(dimension, demand, &self.objective)?))
    }

    /// A trace is grown to at most so many arrivals, or to twice its own.
    pub fn most_growth(&self, workload: Workload, arrivals: f64) -> Result<Answer> {
        let (design, today, objective) = (&self.design, workload.demand(), &self.objective);
        let (most, grown_class, (growth, solved)) = match workload {
            Workload::Measured(measured) => {
                let (most, grown) =
                    (growth_to(measured, arrivals), |factor| measured.grown_copy(factor).map_err(into_core));
                let share = GrownClass::of(measured, 1.0).map_or(1.0, |class| class.share);
                let found = design.most_growth(today, objective, [most, share], grown, Measured::demand)?;
                (most, GrownClass::of(measured, found.0), found)
            }
            Workload::Source(source) => {
                let (most, grown) = (MOST_MODEL_GROWTH, |factor| source.clone().grown(factor, Seed::default()));
                (
                    most,
                    None,
                    design.most_growth(today, objective, [most, 1.0], grown, |source| Demand::Process(source))?,
                )
            }
        };
        Ok(Answer { growth: Some(growth), grown_class, may_grow_more: growth >= most, ..self.describe(solved) })
    }

    /// What a design achieves under measured traffic, or under that growth of it.
    pub fn tried(&self, design: &Design, measured: &Measured, growth: Option<f64>) -> Result<Answer> {
        let grown = growth.map(|factor| measured.grown_copy(factor)).transpose()?;
        let demand = grown.as_ref().unwrap_or(measured).demand();
        let may_grow_more = growth.is_some_and(|growth| growth >= most_tried_growth(measured));
        let grown_class = growth.and_then(|growth| GrownClass::of(measured, growth));
        Ok(Answer { growth, grown_class, may_grow_more, ..self.describe(design.tried(demand, &self.objective)?) })
    }

    pub fn is_met_by(&self, answer: &Answer) -> bool {
        answer.performance.outcome.meets(&self.objective)
    }

    pub fn describe(&self, solved: Solved) -> Answer {
        let link_units = self.size_unit.unwrap_or_default().link_units();
        let asked = [self.percentile, self.objective.limit(Delay::Wait).map(|limit| limit.seconds)];
        Answer {
            performance: Performance::new(solved.outcome, &solved.design, asked, self.size_unit),
            binds: solved.binds,
            link_rate: solved.link_rate.map(|rate| rate * (link_units / 8.0)),
            servers: solved.design.servers(),
            sources: None,
            growth: None,
            grown_class: None,
            is_lower_bound: false,
            may_grow_more: false,
            queue: Queue::of(&solved.design),
            design: solved.design,
            unknown: self.unknown,
            finer_than_measured: solved.finer_than_measured,
            smaller_may_do: solved.smaller_may_do,
        }
    }

    /// Whether it takes single packets, which no model's solver gives it.
    pub fn has_port(&self, workload: Workload) -> bool {
        self.design.port.burst.is_some()
            || self.unknown == Unknown::Burst
            || !workload.demand().class_names().is_empty()
    }

    /// The answer for Poisson arrivals with the same service; `None` if they have none. `own` is the real traffic's.
    pub fn poisson_choice(&self, real: Workload, own: Option<&Answer>) -> Option<PoissonChoice> {
        // Where that takes a simulation, the comparison with one shared line says more.
        let is_simulated = self.unknown == Unknown::Replicas
            || self.design.replicas.count.is_some()
            || self.design.clients.timeout.is_some();
        if is_simulated || self.has_port(real) || matches!(self.unknown, Unknown::Growth | Unknown::Date) {
            return None;
        }
        let poisson = Source::from(real.poisson_like(self.seed()).ok()?);
        let steady = self.over_the_whole();
        let answer = match real {
            // Their buffers can be too large for the exact solvers.
            Workload::Measured(measured) if let Some(series) = measured.dense_counts() => {
                let intervals = (POISSON_ARRIVALS / (series.rate() * series.slot())) as usize;
                let intervals = intervals.clamp(POISSON_INTERVALS[0], POISSON_INTERVALS[1]);
                let sample = Offered::Counts(series).imitate(&poisson, intervals, self.seed()).ok()?;
                steady.least(demand_of(&sample))
            }
            _ => steady.with(self.design.with_budget(SIDE_BUDGET)).answer(Workload::Source(&poisson)),
        };
        let answer = answer.ok()?;
        self.in_reality(&answer.design.clone(), answer, real, own)
    }

    /// If a pool is sized: what Erlang's formulas say, which take exponential service too. That is Erlang C, or
    /// Erlang B without a waiting room.
    pub fn erlang_choice(&self, real: Workload, own: &Answer) -> Option<PoissonChoice> {
        if self.unknown != Unknown::Servers || self.design.replicas.count.is_some() || self.has_port(real) {
            return None;
        }
        let answer = self.by_erlang(real, own, 1.0)?;
        self.in_reality(&self.design.with_servers(answer.servers), answer, real, Some(own))
    }

    /// If a pool is sized from a bare service time: that constant service was assumed, and what that hides.
    pub fn constant_service_doubt(&self, workload: Workload, own: &Answer) -> Option<Doubt> {
        let is_bare = self.design.service.is_none() && matches!(self.design.pace, Some(Pace::ServiceTime(_)));
        (is_bare && self.unknown.is_pool()).then(|| {
            let exponential = self.with(self.design.with_service(Service::Exponential).with_budget(SIDE_BUDGET));
            let if_exponential = exponential.answer(workload).ok().map(|answer| answer.pool());
            Doubt::ConstantService { servers: own.pool(), if_exponential }
        })
    }

    /// The servers of one line by Erlang's formulas, at `peak` times the mean rate. They know of no client that gives up.
    pub fn by_erlang(&self, real: Workload, own: &Answer, peak: f64) -> Option<Answer> {
        let design = own.design.plain().with_pace(Pace::ServiceTime(own.performance.service_time));
        let design = Design { service_cv: None, ..design.with_service(Service::Exponential) };
        let poisson = real.poisson_like(self.seed()).ok()?.scaled(peak).ok()?;
        let sizer = Self { objective: self.objective.strictest(), ..self.with(design) }
            .over_the_whole()
            .finding(Unknown::Servers);
        sizer.answer(Workload::Source(&Source::from(poisson))).ok()
    }

    /// Runs the real traffic through the design of an answer, unless `own` has done that.
    fn in_reality(
        &self,
        design: &Design,
        answer: Answer,
        real: Workload,
        own: Option<&Answer>,
    ) -> Option<PoissonChoice> {
        let same = own.filter(|own| own.queue == Queue::of(design) && own.sources == answer.sources);
        let design = design.with_budget(SIDE_BUDGET);
        let really = match (real, answer.sources) {
            _ if let Some(own) = same => Ok(own.performance.outcome.clone()),
            (Workload::Source(source), Some(copies)) => {
                design.evaluate(Demand::Process(&copies_of(source, copies).ok()?))
            }
            _ => design.evaluate(real.demand()),
        };
        let really = match really {
            Ok(outcome) => Some(outcome),
            Err(queuesim::Error::Unstable(_)) => None,
            Err(_) => return None,
        };
        let real_delay = |delay: Delay, percentile: Option<f64>| really.as_ref()?.delay_at(delay, percentile?);
        Some(PoissonChoice {
            answer,
            real_loss: really.as_ref().map(|really| really.loss),
            real_wait_p99: real_delay(Delay::Wait, Some(USUAL_PERCENTILE)),
            real_wait_at_percentile: real_delay(Delay::Wait, self.percentile),
            real_response_at_percentile: real_delay(Delay::Response, self.percentile),
            really,
        })
    }
}

/// A search for growth takes the errors of the core.
fn into_core(error: Error) -> traffic_core::Error {
    match error {
        Error::Core(error) => error,
        other => traffic_core::Error::Invalid(other.to_string()),
    }
}

pub(crate) fn most_tried_growth(measured: &Measured) -> f64 {
    growth_to(measured, MOST_GROWN_ARRIVALS)
}

/// The growth with which what grows of a trace has about so many arrivals.
fn growth_to(measured: &Measured, arrivals: f64) -> f64 {
    let Some(trace) = measured.trace() else { return MOST_COUNTS_GROWTH };
    let growing = match measured.growing.zip(trace.classes()) {
        Some((class, classes)) => classes.iter().filter(|&&own| usize::from(own) == class).count().max(1),
        None => trace.arrivals(),
    };
    round_down(arrivals / growing as f64).clamp(2.0, MOST_COUNTS_GROWTH)
}
