//! What is to be sized, and for which target.

use queuesim::inner::{Delay, Design, Limit, Objective};
use queuesim::{Service, Target};
use traffic_core::{MOST_CLASSES, Seed, SizeUnit, message, optional_setters, require};

use crate::ahead::horizon::end_of;
use crate::ahead::margin::Confidence;
use crate::decide::ways::{Aim, settled};
use crate::error::{Error, Result};
use crate::link::speeds::Speeds;
use crate::released::subject::Subject;
use crate::released::system::System;
use crate::unknown::Unknown;
use crate::workload::Workload;

/// A system with one part left open, and the target that it must meet.
///
/// A report needs neither: it then sizes the link for a usual buffer and loss, and the pool for a short wait.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Question {
    pub(crate) system: System,
    loss: Option<f64>,
    limits: [Option<Limit>; Delay::ALL.len()],
    pub(crate) find: Option<Unknown>,
    sources: Option<u64>,
    confidence: Option<f64>,
    horizon: Option<f64>,
    in_each: Option<f64>,
    /// By the place of their class. The last is for any place beyond those that there can be.
    class_targets: [Option<Target>; MOST_CLASSES + 1],
    speeds: Speeds,
    is_least_only: bool,
    trusts_counts: bool,
    is_for_text: bool,
}

impl Question {
    /// A question about this system, as yet without a target.
    pub fn about(system: System) -> Self {
        Self { system, ..Self::default() }
    }

    optional_setters! {
        /// The highest share of arrivals lost.
        loss: f64,
        /// What to size; by default the first of rate, buffer, servers and sources that is not given.
        find: Unknown,
        /// Sizes for this many independent copies of the model. A report takes copies of its fitted one.
        sources: u64,
        /// The chance that the recommendation holds, from 0.5 to below 1; 0.9 by default.
        confidence: f64,
        /// The recommendation holds in every week until so many seconds after the traffic's end. Without it, it
        /// holds over the next period of the same length.
        horizon: f64,
        /// The target must hold in each window of so many seconds, and not only over the whole. Dated traffic is cut by
        /// the calendar, in UTC.
        in_each: f64,
    }

    /// Leaves out the recommendation and the usual rule, so that their cost can be measured.
    #[doc(hidden)]
    #[must_use]
    pub fn least_only(self) -> Self {
        Self { is_least_only: true, ..self }
    }

    /// Takes counts as Poisson within each interval, so that the allowance for hidden bursts can be measured.
    #[doc(hidden)]
    #[must_use]
    pub fn trusting_counts(self) -> Self {
        Self { trusts_counts: true, ..self }
    }

    /// Leaves out the ways of serving that are only listed in `solutions`, and so are in no text.
    #[doc(hidden)]
    #[must_use]
    pub fn for_text(self) -> Self {
        Self { is_for_text: true, ..self }
    }

    /// Asks that this percentage of the waits be within so many seconds.
    #[must_use]
    pub fn wait(self, seconds: f64, percentile: f64) -> Self {
        self.limit(Limit { delay: Delay::Wait, seconds, percentile })
    }

    /// Asks that this percentage of the response times be within so many seconds. A response is a wait and its service.
    #[must_use]
    pub fn response(self, seconds: f64, percentile: f64) -> Self {
        self.limit(Limit { delay: Delay::Response, seconds, percentile })
    }

    /// Asks this of the class at that place among [`Measured::class_names`](crate::Measured::class_names).
    #[must_use]
    pub fn for_class(mut self, class: usize, target: Target) -> Self {
        self.class_targets[class.min(MOST_CLASSES)] = Some(target);
        self
    }

    /// Recommends the slowest of these rates that will do, in bits per second.
    #[must_use]
    pub fn speeds(self, speeds: &[f64]) -> Self {
        Self { speeds: Speeds::new(speeds), ..self }
    }

    pub(crate) fn limit(mut self, limit: Limit) -> Self {
        self.limits[limit.delay as usize] = Some(limit);
        self
    }

    /// Finds the faults in asking this of the traffic, so that they can be reported before a long fit.
    pub fn check<'a>(&self, subject: impl Into<Subject<'a>>) -> Result<()> {
        self.lowered(subject.into().workload(), Seed::default()).map(drop)
    }

    /// The objective is `None` without a target.
    pub(crate) fn lowered(&self, workload: Workload, seed: Seed) -> Result<(Design, Option<Objective>, Aim)> {
        let objective = self.objective(workload)?;
        let has_target = objective.is_some();
        let confidence = self.confidence.map_or(Ok(Confidence::USUAL), Confidence::new)?;
        require!(
            self.horizon.is_none_or(|seconds| seconds > 0.0 && seconds.is_finite()),
            "the horizon must be above 0 s"
        );
        match workload {
            Workload::Source(_) if self.horizon.is_some() || self.find == Some(Unknown::Date) => {
                return Err(Error::ModelHasNoHistory);
            }
            Workload::Measured(_) if self.horizon.is_some() && self.copies().is_some() => {
                return Err(Error::ModelHasNoHistory);
            }
            Workload::Measured(measured) if self.find == Some(Unknown::Date) && end_of(measured).is_none() => {
                return Err(Error::NoDates);
            }
            _ => {}
        }
        let find = match self.find {
            None if self.system.lacks_replicas() => Some(Unknown::Replicas),
            Some(find) if self.system.lacks_replicas() && find != Unknown::Replicas => return Err(Error::NoReplicas),
            find => find,
        };
        if self.in_each.is_some() && !has_target {
            return Err(Error::NoTarget);
        }
        let aim = Aim {
            find,
            percentile: self.system.percentile,
            confidence,
            horizon: self.horizon,
            speeds: self.speeds,
            is_least_only: self.is_least_only,
            is_alone: false,
            trusts_counts: self.trusts_counts,
            is_for_text: self.is_for_text,
        };
        let design = settled(self.system.design(workload.size_unit(), seed)?, workload, find)?;
        Ok((self.as_a_link(design, workload, aim)?, objective, aim))
    }

    fn objective(&self, workload: Workload) -> Result<Option<Objective>> {
        let (limits, mut classes): (Vec<Limit>, _) = (self.limits.into_iter().flatten().collect(), Vec::new());
        for (class, target) in self.class_targets.iter().enumerate().filter_map(|own| Some((own.0, (*own.1)?))) {
            require!(class < workload.demand().class_names().len(), "a target is for a class that the traffic lacks");
            require!(target.window().is_none_or(|own| Some(own) == self.in_each), "all targets must have one window");
            classes.push((class, target.objective()));
        }
        let whole = match self.loss.is_some() || !limits.is_empty() {
            true => Objective::new(self.loss, limits)?,
            false if classes.is_empty() => return Ok(None),
            false => Objective::default(),
        };
        Ok(Some(Objective { classes, ..whole }.in_each(self.in_each)?))
    }

    /// What only a link has settles an open service as by size.
    fn as_a_link(&self, design: Design, workload: Workload, aim: Aim) -> Result<Design> {
        self.speeds.check()?;
        let (has_bytes, has_speeds) =
            (workload.unit_of_sizes() == Some(SizeUnit::Bytes), !self.speeds.all().is_empty());
        let is_open = !design.has_pace() && workload.mean_duration().is_none();
        let has_classes = !workload.demand().class_names().is_empty();
        let is_link = has_speeds || aim.find == Some(Unknown::Burst) || has_classes && has_bytes && is_open;
        let design = if is_link && design.service.is_none() { design.with_service(Service::Size) } else { design };
        if has_speeds
            && (!has_bytes
                || design.service() != Service::Size
                || design.has_pace()
                || aim.unknown(&design, true) != Unknown::Rate)
        {
            let problem = message!("speeds_need_a_link", "`speeds` chooses the rate of a link, for traffic with bytes");
            return Err(Error::usage(problem.with_remedy("leave out any rate, `service` and `find`")));
        }
        Ok(design)
    }

    /// The number of copies, if it is more than one.
    pub(crate) fn copies(&self) -> Option<usize> {
        self.sources.filter(|&sources| sources > 1).map(|sources| sources as usize)
    }
}
