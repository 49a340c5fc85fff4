//! Classes on one link, and the link on which bursts are sought.

use queuesim::Buffer;
use traces::Dscp;
use traffic_core::message;

use crate::error::{Error, Result};
use crate::front::loaded::{Loaded, owned};
use crate::front::options::queue::QueueOptions;
use crate::front::options::target::{TargetOptions, class_named};
use crate::front::options::what_if::WhatIf;
use crate::front::table::{Options, Row, push, set};
use crate::front::units;
use crate::link::bursts::BurstSettings;
use crate::link::mix::Class;
use crate::planner::Planner;
use crate::unknown::Unknown;

const HEADING: Option<&'static str> = Some("Classes");

/// Several inputs as the classes of one link.
#[derive(Debug, Default, Clone)]
pub struct MixOptions {
    mix: Vec<f64>,
    grow: Option<String>,
}

impl Options for MixOptions {
    const HEADING: Option<&'static str> = HEADING;

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new(
                "mix",
                "FACTORS",
                "Put the inputs on one link as classes, each with so many times its users, such as 30,10",
                |own: &mut Self, text| push(&mut own.mix, units::positive(text)),
            )
            .listed(),
            Row::new("grow", "CLASS", "`growth` and `find growth` are for this class alone", |own: &mut Self, text| {
                set(&mut own.grow, Ok(text.to_owned()))
            }),
        ]
    }
}

impl MixOptions {
    pub fn is_given(&self) -> bool {
        !self.mix.is_empty() || self.grow.is_some()
    }

    /// Whether so many inputs are each a class, and not parts of one trace.
    pub fn takes_apart(&self, inputs: usize, queue: &QueueOptions) -> bool {
        !self.mix.is_empty() || queue.priority && inputs > 1
    }

    /// What a queue is offered, after any what-if. Each input has its name. `target` is `None` if nothing is sized.
    pub fn offered(
        &self,
        planner: &Planner,
        mut inputs: Vec<(String, Loaded)>,
        (queue, target): (&QueueOptions, Option<&TargetOptions>),
        what_if: &WhatIf,
    ) -> Result<Loaded> {
        let find = target.and_then(|target| target.find);
        if self.grow.is_some() && what_if.growth.is_none() && find != Some(Unknown::Growth) {
            let problem = message!("grow_needs_growth", "`grow` names the class for `growth` or `find growth`");
            return Err(Error::usage(problem.with_remedy("add one of them")));
        } else if !self.mix.is_empty() && self.mix.len() != inputs.len() {
            let (factors, inputs) = (self.mix.len(), inputs.len());
            let problem =
                message!("mix_does_not_fit", "`mix` has {factors} factors for {inputs} inputs", factors, inputs);
            return Err(Error::usage(problem.with_remedy("give one for each, in their order")));
        }
        let mixed = |inputs: &[(String, Loaded)]| -> Result<Loaded> {
            let users = self.mix.iter().copied().chain(std::iter::repeat(1.0));
            let classes: Vec<Class> = inputs
                .iter()
                .zip(users)
                .map(|((name, own), users)| Class::new(name, own.subject()).times(users))
                .collect();
            Ok(Loaded::Measured(planner.mixed(&classes, queue.budget)?.into()))
        };
        if !self.mix.is_empty() || inputs.len() != 1 {
            return self.changed(planner, mixed(&inputs)?, what_if);
        }
        let (name, only) = inputs.remove(0);
        let only = self.changed(planner, only, what_if)?;
        let has_packets = matches!(&only, Loaded::Measured(own) if own.trace().is_some() || own.filling.is_some());
        let needs_packets = queue.burst.is_some() || find == Some(Unknown::Burst);
        if needs_packets && !has_packets { mixed(&[(name, only)]) } else { Ok(only) }
    }

    fn changed(&self, planner: &Planner, loaded: Loaded, what_if: &WhatIf) -> Result<Loaded> {
        let Some(name) = &self.grow else { return loaded.changed(planner, what_if) };
        let class = class_named(loaded.class_names(), name)?;
        match loaded {
            Loaded::Measured(own) => {
                Loaded::Measured(owned(own, planner).growing(class)?.into()).changed(planner, what_if)
            }
            model => Ok(model),
        }
    }
}

/// A capture's classes.
#[derive(Debug, Default, Clone)]
pub struct DscpOption {
    pub dscp: Option<Dscp>,
}

impl Options for DscpOption {
    const HEADING: Option<&'static str> = HEADING;

    fn rows() -> Vec<Row<Self>> {
        let help = "Split a capture into classes by DSCP, such as EF,AF41+AF42, and the rest. Without a list, each value \
                    that occurs is a class, the most urgent first";
        let parse = |own: &mut Self, text: &str| set(&mut own.dscp, units::plain(text));
        vec![Row::new("dscp", "LIST", help, parse).or_bare()]
    }
}

/// The link on which bursts are sought.
#[derive(Debug, Default, Clone)]
pub struct MicroburstOptions {
    link_rate: Option<f64>,
    buffer: Option<Buffer>,
    top: Option<usize>,
}

impl Options for MicroburstOptions {
    const HEADING: Option<&'static str> = Some("Link");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new("link-rate", "RATE", "The rate of the port, such as 1Gbps", |own: &mut Self, text| {
                set(&mut own.link_rate, units::bit_rate(text))
            }),
            Row::new(
                "buffer",
                "BUFFER",
                "Its buffer, as bytes such as 64kB, packets, or a time such as 20ms [default: unbounded]",
                |own: &mut Self, text| set(&mut own.buffer, units::buffer(text)),
            ),
            Row::new("top", "N", "The bursts to list [default: 10]", |own: &mut Self, text| {
                set(&mut own.top, units::within(text, 1..=10_000))
            }),
        ]
    }
}

impl MicroburstOptions {
    pub fn settings(&self) -> Result<BurstSettings> {
        let problem = message!("bursts_need_rate", "finding bursts takes the rate of the port");
        let link_rate =
            self.link_rate.ok_or_else(|| Error::usage(problem.with_remedy("give `link-rate`, such as 1Gbps")))?;
        let settings = BurstSettings::at(link_rate).buffer(self.buffer.unwrap_or(Buffer::Unbounded));
        Ok(self.top.map_or(settings, |top| settings.top(top)))
    }
}
