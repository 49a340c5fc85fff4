//! The target that a system must meet, and what to size.

use queuesim::inner::{Delay, Limit};
use traffic_core::message;

use crate::decide::performance::USUAL_PERCENTILE;
use crate::error::{Error, Result};
use crate::front::options::queue::QueueOptions;
use crate::front::options::what_if::WhatIf;
use crate::front::table::{Choice, Options, Row, chosen, set};
use crate::front::units;
use crate::released::question::Question;
use crate::released::system::System;
use crate::unknown::Unknown;

const FINDS: &[Choice<Unknown>] = &[
    ("rate", Unknown::Rate, "The least link rate, or the longest service time"),
    ("buffer", Unknown::Buffer, "The fewest places"),
    ("servers", Unknown::Servers, "The fewest servers"),
    ("replicas", Unknown::Replicas, "The fewest replicas, spares included"),
    ("sources", Unknown::Sources, "The most copies of a model that can be admitted"),
    ("growth", Unknown::Growth, "How many times the users the system can take"),
    ("date", Unknown::Date, "When the system stops meeting the target"),
];

fn find(text: &str) -> units::Parsed<Unknown> {
    if matches!(text, "link-rate" | "service-time") { Ok(Unknown::Rate) } else { chosen(FINDS, text) }
}

/// What a sized system must meet, and what to size.
#[derive(Debug, Default, Clone)]
pub struct TargetOptions {
    loss: Option<f64>,
    wait: Option<f64>,
    wait_p99: Option<f64>,
    response: Option<f64>,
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
                "The highest share of arrivals lost, timed out or abandoned, such as 1e-3",
                |own: &mut Self, text| set(&mut own.loss, units::share(text)),
            ),
            Row::new("wait", "DURATION", "The highest wait at `percentile`, such as 20s", |own: &mut Self, text| {
                set(&mut own.wait, units::duration(text))
            }),
            Row::new(
                "wait-p99",
                "DURATION",
                "The highest 99th percentile of the wait, such as 20ms",
                |own: &mut Self, text| set(&mut own.wait_p99, units::duration(text)),
            )
            .not_with(&["wait", "percentile"]),
            Row::new(
                "response",
                "DURATION",
                "The highest response time, which is the wait plus the service, at `percentile`, such as 300ms",
                |own: &mut Self, text| set(&mut own.response, units::duration(text)),
            ),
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
        [self.loss, self.wait, self.wait_p99, self.response].iter().any(Option::is_some)
    }

    /// What to size, if the options go together.
    pub fn question(&self, queue: &QueueOptions, what_if: &WhatIf) -> Result<Question> {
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
        let mut question = Question::about(system)
            .loss(self.loss)
            .find(self.find)
            .confidence(self.confidence)
            .horizon(self.horizon)
            .in_each(self.in_each);
        let percentile = queue.percentile.unwrap_or(USUAL_PERCENTILE);
        for (delay, seconds) in [(Delay::Wait, self.wait.or(self.wait_p99)), (Delay::Response, self.response)] {
            if let Some(seconds) = seconds {
                question = question.limit(Limit { delay, seconds, percentile });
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
