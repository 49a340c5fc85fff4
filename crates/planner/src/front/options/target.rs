//! The target that a system must meet, and what to size.

use queuesim::Target;
use queuesim::inner::{Delay, Limit, Objective};
use traffic_core::message;

use crate::decide::performance::USUAL_PERCENTILE;
use crate::error::{Error, Result};
use crate::front::options::queue::QueueOptions;
use crate::front::options::what_if::WhatIf;
use crate::front::table::{Choice, Options, Row, chosen, push, set};
use crate::front::units;
use crate::released::question::Question;
use crate::released::system::System;
use crate::unknown::Unknown;

const FINDS: &[Choice<Unknown>] = &[
    ("rate", Unknown::Rate, "The least link rate, or the longest service time"),
    ("buffer", Unknown::Buffer, "The smallest buffer, in packets or requests"),
    ("buffer-bytes", Unknown::BufferBytes, "The least buffer in bytes"),
    ("burst", Unknown::Burst, "The least burst of a token bucket"),
    ("servers", Unknown::Servers, "The fewest servers"),
    ("replicas", Unknown::Replicas, "The fewest replicas, spares included"),
    ("sources", Unknown::Sources, "The most copies of a model that can be admitted"),
    ("growth", Unknown::Growth, "By what factor the users can grow before the target is missed"),
    ("date", Unknown::Date, "When the system stops meeting the target"),
];

fn find(text: &str) -> units::Parsed<Unknown> {
    if matches!(text, "link-rate" | "service-time") { Ok(Unknown::Rate) } else { chosen(FINDS, text) }
}

/// One kind of bound, each with the name of its class; or with none, for all the traffic.
#[derive(Debug, Default, Clone)]
struct Bounds(Vec<(Option<String>, f64)>);

impl Bounds {
    fn add(&mut self, text: &str, parse: fn(&str) -> units::Parsed<f64>) -> units::Parsed<()> {
        let (class, value) =
            text.rsplit_once('=').map_or((None, text), |(class, value)| (Some(class.to_owned()), value));
        if self.0.iter().any(|own| own.0 == class) {
            return Err("it takes one value for all, and one for each class as in call=20ms".to_owned());
        }
        self.0.push((class, parse(value)?));
        Ok(())
    }

    fn of(&self, class: Option<usize>, names: &[String]) -> Result<Option<f64>> {
        let mut found: Option<f64> = None;
        for (name, value) in &self.0 {
            if name.as_ref().map(|name| class_named(names, name)).transpose()? == class {
                found = Some(found.map_or(*value, |other| other.min(*value)));
            }
        }
        Ok(found)
    }
}

/// Its place, by its name, its file's name with or without the extension, or its number from 1.
pub(super) fn class_named(names: &[String], wanted: &str) -> Result<usize> {
    let is_meant = |name: &String| {
        let file = name.rsplit(['/', '\\']).next().unwrap_or_default();
        [file, file.split('.').next().unwrap_or_default()].iter().any(|own| own.eq_ignore_ascii_case(wanted))
    };
    let exact: Vec<usize> = (0..names.len()).filter(|&place| names[place] == wanted).collect();
    let alike: Vec<usize> = (0..names.len()).filter(|&place| is_meant(&names[place])).collect();
    let problem = match (&exact[..], &alike[..], wanted.parse::<usize>()) {
        (&[place], ..) | ([], &[place], _) => return Ok(place),
        ([], [], Ok(number)) if (1..=names.len()).contains(&number) => return Ok(number - 1),
        _ if names.is_empty() => message!("no_such_class", "{wanted} names a class, and this traffic has none", wanted)
            .with_remedy("give several inputs with `mix` or `priority`, or split a capture with `dscp`"),
        _ => message!(
            "no_such_class",
            "{wanted} is not just one of the classes {names}",
            wanted,
            names = names.join(", ")
        )
        .with_remedy("give its name, or its number from 1"),
    };
    Err(Error::Front(Box::new(problem)))
}

/// What a sized system must meet, and what to size.
#[derive(Debug, Default, Clone)]
pub struct TargetOptions {
    loss: Bounds,
    wait: Bounds,
    wait_p99: Bounds,
    response: Bounds,
    speeds: Vec<f64>,
    pub(crate) find: Option<Unknown>,
    confidence: Option<f64>,
    horizon: Option<f64>,
    in_each: Option<f64>,
}

impl Options for TargetOptions {
    const HEADING: Option<&'static str> = Some("Target");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "loss",
                "SHARE",
                "The highest share of arrivals lost, timed out or abandoned, such as 1e-3. Any target may name a \
                 class, as in video=1e-3, and be repeated for other classes",
                |own: &mut Self, text| own.loss.add(text, units::share),
            )
            .repeated(),
            Row::new("wait", "DURATION", "The highest wait at `percentile`, such as 20s", |own: &mut Self, text| {
                own.wait.add(text, units::duration)
            })
            .repeated(),
            Row::new(
                "wait-p99",
                "DURATION",
                "The highest 99th percentile of the wait, such as 20ms",
                |own: &mut Self, text| own.wait_p99.add(text, units::duration),
            )
            .repeated()
            .not_with(&["wait", "percentile"]),
            Row::new(
                "response",
                "DURATION",
                "The highest response time, which is the wait plus the service, at `percentile`, such as 300ms",
                |own: &mut Self, text| own.response.add(text, units::duration),
            )
            .repeated(),
            Row::new(
                "in-each",
                "DURATION",
                "The target must hold in each window of this length, such as 1day, and not only over the whole",
                |own: &mut Self, text| set(&mut own.in_each, units::positive_duration(text)),
            ),
            Row::new(
                "find",
                "WHAT",
                "What to size [default: the first of rate, buffer, servers and sources that is not given]",
                |own: &mut Self, text| set(&mut own.find, find(text)),
            )
            .among(FINDS)
            .also_taking(&["link-rate", "service-time"]),
            Row::new(
                "speeds",
                "RATES",
                "Recommend a port among these, such as 1Gbps,10Gbps, with the growth and the time that it has left",
                |own: &mut Self, text| push(&mut own.speeds, units::bit_rate(text)),
            )
            .listed(),
            Row::new(
                "horizon",
                "DURATION",
                "Recommend for every week until this long after the traffic's end, such as 13weeks or 6months \
                 [default: the next period of the same length, as a whole]",
                |own: &mut Self, text| set(&mut own.horizon, units::positive_duration(text)),
            ),
            Row::new(
                "confidence",
                "P",
                "The chance that the recommendation holds [default: 0.9]",
                |own: &mut Self, text| set(&mut own.confidence, units::confidence(text)),
            ),
        ]
    }
}

impl TargetOptions {
    pub fn is_given(&self) -> bool {
        [&self.loss, &self.wait, &self.wait_p99, &self.response].iter().any(|bounds| !bounds.0.is_empty())
    }

    /// What to size in traffic without classes, if the options go together.
    pub fn question(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<Question> {
        self.question_for(&[], queue, what_if)
    }

    /// Finds what does not go together, before the traffic is read.
    pub fn check(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<()> {
        self.system(queue, what_if).map(drop)
    }

    fn system(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<System> {
        if self.find == Some(Unknown::Burst) && queue.burst.is_some() {
            let problem = message!("settings_conflict", "`find burst` seeks the burst, and `burst` gives it");
            return Err(Error::usage(problem.with_remedy("leave out one")));
        }
        if self.find == Some(Unknown::Growth) && what_if.growth.is_some() {
            let problem = message!("settings_conflict", "`find growth` seeks the growth, and `growth` gives it");
            return Err(Error::usage(problem.with_remedy("leave out one")));
        }
        if self.find == Some(Unknown::Replicas) && queue.replicas.is_some() {
            let problem = message!("settings_conflict", "`find replicas` seeks their number, and `replicas` gives it");
            return Err(Error::usage(problem.with_remedy("leave out one")));
        }
        let [system] = queue.systems()[..] else {
            let problem = message!("list_in_sizing", "sizing takes one value per option, not a list");
            return Err(Error::usage(problem.with_remedy("queue makes tables")));
        };
        Ok(system)
    }

    /// For traffic with these classes.
    pub fn question_for(&self, classes: &[String], queue: &QueueOptions, what_if: &WhatIf) -> Result<Question> {
        let percentile = queue.percentile.unwrap_or(USUAL_PERCENTILE);
        let bounds_of = |class: Option<usize>| -> Result<(Option<f64>, Vec<Limit>)> {
            let wait = self.wait.of(class, classes)?.or(self.wait_p99.of(class, classes)?);
            let delays = [(Delay::Wait, wait), (Delay::Response, self.response.of(class, classes)?)];
            let limits = delays.into_iter().filter_map(|(delay, own)| Some(Limit { delay, seconds: own?, percentile }));
            Ok((self.loss.of(class, classes)?, limits.collect()))
        };
        let (system, (loss, limits)) = (self.system(queue, what_if)?, bounds_of(None)?);
        let question = Question::about(system)
            .loss(loss)
            .find(self.find)
            .confidence(self.confidence)
            .horizon(self.horizon)
            .in_each(self.in_each)
            .speeds(&self.speeds);
        let mut question = limits.into_iter().fold(question, Question::limit);
        for class in 0..classes.len() {
            let (loss, limits) = bounds_of(Some(class))?;
            if loss.is_some() || !limits.is_empty() {
                question = question.for_class(class, Target::of(&Objective::new(loss, limits)?));
            }
        }
        Ok(question)
    }
}

/// The wait for a service level, where nothing is sized.
#[derive(Debug, Default, Clone)]
pub struct LevelOption {
    wait: Option<f64>,
}

impl Options for LevelOption {
    const HEADING: Option<&'static str> = QueueOptions::HEADING;

    fn rows() -> Vec<Row<Self>> {
        vec![Row::new(
            "wait",
            "DURATION",
            "Give the share that is served within this wait, such as 20s",
            |own: &mut Self, text| set(&mut own.wait, units::duration(text)),
        )]
    }
}

impl LevelOption {
    pub fn systems(&self, queue: &QueueOptions) -> Vec<System> {
        queue.systems().into_iter().map(|system| system.within(self.wait)).collect()
    }
}
