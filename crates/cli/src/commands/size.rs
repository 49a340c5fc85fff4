use clap::Args;
use queuesim::{Buffer, Demand, Outcome, Queue, Service, Sizing, Target};
use serde_json::{Value, json};
use traces::sources::Source;
use traffic_core::{Discrete, Model, Process};

use super::queue::{loss, outcome_json, warn_about};
use crate::Context;
use crate::args::{QueueOptions, ReadOptions, Subjects, TargetOptions, Unknown, WhatIf};
use crate::context::Stream;
use crate::failure::{Failure, Result};
use crate::format::{self, Table};
use crate::load::Subject;
use crate::measured::{as_demand, imitate, poisson};

/// Below this loss a simulation takes too long to size by.
const FINEST_SIMULATED_LOSS: f64 = 1e-6;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    target: TargetOptions,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

/// What to size, in which queue, for which target.
#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub unknown: Unknown,
    pub queue: Queue,
    pub target: Target,
}

pub struct Answer {
    pub sizing: Sizing,
    pub sources: Option<usize>,
}

/// What a Poisson assumption would choose, and how that fares under the real traffic; `None` if it is unstable.
pub struct PoissonChoice {
    pub answer: Answer,
    pub really: Option<Outcome>,
}

impl Question {
    pub fn new(target: Target, find: Option<Unknown>, options: &QueueOptions, context: &Context) -> Result<Self> {
        let [(queue, buffer)] = options.queues(context)[..] else {
            return Err(
                Failure::usage("sizing takes one value per option, not a list").with_help("traffic queue makes tables")
            );
        };
        let unknown = find.unwrap_or(match (options.has_pace(), buffer, options.servers) {
            (false, ..) => Unknown::Rate,
            (true, Buffer::Unbounded, _) if target.loss.is_some() => Unknown::Buffer,
            (true, _, None) => Unknown::Servers,
            (true, _, Some(_)) => Unknown::Sources,
        });
        if unknown != Unknown::Rate && !options.has_pace() {
            return Err(Failure::usage("the queue needs a speed").with_help("give --service-time or --link-rate"));
        }
        Ok(Self { unknown, queue, target })
    }

    pub fn answer(&self, demand: Demand) -> Result<Answer> {
        let sizing = match self.unknown {
            Unknown::Rate => self.queue.least_capacity(demand, self.target)?,
            Unknown::Buffer => self.queue.least_buffer(demand, self.target)?,
            Unknown::Servers => self.queue.fewest_servers(demand, self.target)?,
            Unknown::Sources => {
                return Err(Failure::new(
                    "the rate, the buffer and the servers are all given, and counting sources needs a model",
                )
                .with_help("leave out the one to be sized, or fit a model with: traffic fit TRACE -o model.json"));
            }
        };
        Ok(Answer { sizing, sources: None })
    }

    pub fn answer_for(&self, source: &Source) -> Result<Answer> {
        if self.unknown != Unknown::Sources {
            return self.answer(Demand::Process(source));
        }
        let (sources, sizing) = self.queue.most_sources(|copies| copies_of(source, copies), self.target)?;
        Ok(Answer { sizing, sources: Some(sources) })
    }

    /// `source` is the model behind the demand, if there is one.
    pub fn poisson_choice(
        &self,
        demand: Demand,
        sizes: Option<Discrete>,
        source: Option<&Source>,
        context: &Context,
    ) -> Option<PoissonChoice> {
        let model = poisson(demand.rate(), sizes).ok()?;
        let answer = match demand {
            Demand::Counts(series) => self.answer(as_demand(
                &imitate(&model, demand, series.counts().len().max(100_000), context.seed(Stream::Sampling)).ok()?,
            )),
            _ => self.answer_for(&model.into()),
        }
        .ok()?;
        let really = match source.zip(answer.sources) {
            Some((source, copies)) => {
                answer.sizing.queue.budget(20_000_000).evaluate(Demand::Process(&copies_of(source, copies).ok()?))
            }
            None => answer.sizing.queue.budget(20_000_000).evaluate(demand),
        };
        Some(PoissonChoice { answer, really: really.ok() })
    }
}

fn copies_of(source: &Source, copies: usize) -> traffic_core::Result<Source> {
    Source::superposition(vec![(source.clone(), copies)])
}

/// A slotted model can only be simulated, so for a very small loss its nearest MMPP stands in.
pub fn solvable(source: Source, target: Target, context: &Context) -> Source {
    let too_fine = target.loss.is_some_and(|loss| loss < FINEST_SIMULATED_LOSS);
    let Some(mmpp) = source
        .as_model()
        .filter(|model| too_fine && !model.is_continuous())
        .and_then(|model| model.to_continuous().ok())
    else {
        return source;
    };
    context.warn("the target loss is finer than a simulation can show, so the slotted model's nearest MMPP is solved instead; a model fitted with --continuous is more faithful");
    Model::from(mmpp).into()
}

impl Answer {
    /// The sized quantity, in words. `unit` is what sizes are counted in, if service goes by size.
    pub fn describe(&self, unknown: Unknown, unit: Option<&str>) -> String {
        let Sizing { outcome, link_rate, .. } = &self.sizing;
        let plural = |count: usize, noun: &str| {
            format!("{} {noun}{}", format::whole(count as u64), if count == 1 { "" } else { "s" })
        };
        match (unknown, link_rate.zip(unit)) {
            (Unknown::Rate, Some((bits, "bytes"))) => format::bit_rate(bits),
            (Unknown::Rate, Some((bits, unit))) => format!("{} {unit}/s", format::digits(bits / 8.0, 4)),
            (Unknown::Rate, None) => format!("{} arrivals/s", format::digits(outcome.service_time.recip(), 4)),
            (Unknown::Buffer, _) => format::buffer(self.sizing.buffer),
            (Unknown::Servers, _) => plural(self.sizing.servers, "server"),
            (Unknown::Sources, _) => plural(self.sources.unwrap_or(0), "source"),
        }
    }

    pub fn json(&self) -> Value {
        let mut object = outcome_json(&self.sizing.outcome, self.sizing.buffer);
        (object["link_rate"], object["servers"], object["sources"]) =
            (self.sizing.link_rate.into(), self.sizing.servers.into(), self.sources.into());
        object
    }

    pub fn warn(&self, context: &Context) {
        warn_about(&self.sizing.outcome, self.sizing.buffer, context);
        if self.sizing.finer_than_measured {
            let arrivals = self.sizing.outcome.arrivals.unwrap_or(0);
            context.warn(format!(
                "the target loss is finer than this trace can show: its {} arrivals resolve about {:.0e}, so the answer only means that it loses next to nothing; size from a model fitted with --continuous",
                format::whole(arrivals),
                10.0 / arrivals as f64
            ));
        }
    }
}

impl PoissonChoice {
    pub fn json(&self) -> Value {
        let mut object = self.answer.json();
        (object["real_loss"], object["real_wait_p99"]) =
            (json!(self.really.as_ref().map(|really| really.loss)), json!(self.really.as_ref().map(Outcome::wait_p99)));
        object
    }
}

pub fn describe_target(target: Target) -> String {
    let loss = target.loss.map(|loss| format!("lose at most {}", format::share(loss)));
    let wait = target.wait_p99.map(|wait| format!("keep 99% of waits within {}", format::time(wait)));
    [loss, wait].into_iter().flatten().collect::<Vec<_>>().join(" and ")
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        let target = self
            .target
            .target()?
            .ok_or_else(|| Failure::usage("sizing needs a target").with_help("give --loss, --wait-p99 or both"))?;
        let question = Question::new(target, self.target.find, &self.queue, context)?;
        let subject = match Subject::load(&self.subjects.paths, &self.read, &self.what_if, context)? {
            Subject::Source(source) => Subject::Source(solvable(source, target, context)),
            measured => measured,
        };
        context.progress("sizing");
        let demand = subject.demand(context)?;
        let (source, sizes, unit) = match &subject {
            Subject::Source(source) => (
                Some(source),
                source.sample(100_000, context.seed(Stream::Sampling)).ok().and_then(|sample| sample.size_summary()),
                "bytes",
            ),
            Subject::Measured(measured) => (None, measured.sizes(), measured.size_unit()),
        };
        let sizes = source.and_then(|source| source.as_model()?.size_distribution()).or(sizes);
        let solve =
            |question: Question| source.map_or_else(|| question.answer(demand), |source| question.answer_for(source));
        let answer = solve(question)?;
        answer.warn(context);
        let poisson = question.poisson_choice(demand, sizes, source, context);
        // Service is deterministic by default, but a link serves by size, so its rate is sized separately.
        let on_a_link = question.unknown == Unknown::Rate
            && self.queue.service.is_none()
            && answer.sizing.link_rate.is_some_and(|rate| rate > 0.0);
        let link = on_a_link
            .then(|| solve(Question { queue: question.queue.service(Service::Size), ..question }))
            .transpose()?;

        let mut object = answer.json();
        link.iter().for_each(|link| object["link_rate"] = link.sizing.link_rate.into());
        object["poisson"] = json!(poisson.as_ref().map(PoissonChoice::json));
        let by_size = self.queue.service.map(Service::from) == Some(Service::Size);
        let shown = |answer: &Answer| answer.describe(question.unknown, by_size.then_some(unit));
        let achieved = |outcome: &Outcome| {
            format!("loss {}, 99% of waits within {}", loss(outcome), format::time(outcome.wait_p99()))
        };
        let (mut facts, Sizing { outcome, buffer, servers, .. }) = (Table::default(), &answer.sizing);
        facts.fact("target", describe_target(target));
        facts.fact(if answer.sources.is_some() { "admits" } else { "needs" }, shown(&answer));
        facts.fact(
            "queue",
            format!(
                "service time {}, load {}, {}, servers: {servers}",
                format::time_to(outcome.service_time, 5),
                format::number(outcome.utilization),
                format::buffer(*buffer)
            ),
        );
        facts.fact("gives", format!("{} ({})", achieved(outcome), outcome.method));
        link.iter().for_each(|link| {
            facts.fact(
                "serving by size",
                format!(
                    "needs {}, at a load of {}",
                    link.describe(Unknown::Rate, Some(unit)),
                    format::number(link.sizing.outcome.utilization)
                ),
            )
        });
        if let Some(PoissonChoice { answer, really }) = &poisson {
            facts.fact(
                "assuming Poisson",
                format!(
                    "{}, which really gives {}",
                    shown(answer),
                    really.as_ref().map_or_else(|| "an unstable queue".to_owned(), achieved)
                ),
            );
        }
        context.answer(object, &facts.to_string())
    }
}
