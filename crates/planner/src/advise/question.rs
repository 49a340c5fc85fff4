//! What is to be sized, and for which target.

use queuesim::{Buffer, Service, Target};
use traffic_core::{Seed, optional_setters};

use crate::advise::margin::Confidence;
use crate::advise::system::System;
use crate::error::{Error, Result};
use crate::measure::subject::Subject;

/// The part of a system that is sized.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// The least link rate, or the longest service time.
    Rate,
    /// The fewest places.
    Buffer,
    /// The fewest servers.
    Servers,
    /// The most copies of a model that can be admitted.
    Sources,
    /// The most growth: the factor on the number of users that the system can take.
    Growth,
}

/// A system with one part left open, and the target that it must meet.
///
/// A report needs neither: it then sizes the link for a usual buffer and loss, and the pool for a short wait.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Question {
    pub(crate) system: System,
    loss: Option<f64>,
    /// Seconds, and the percentile.
    wait: Option<(f64, f64)>,
    find: Option<Unknown>,
    pub(crate) sources: Option<u64>,
    confidence: Option<f64>,
    pub(crate) is_least_only: bool,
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
    }

    /// Leaves out the recommendation and the usual rule, so that their cost can be measured.
    #[doc(hidden)]
    #[must_use]
    pub fn least_only(self) -> Self {
        Self { is_least_only: true, ..self }
    }

    /// Asks that this percentage of the waits be within so many seconds.
    #[must_use]
    pub fn wait(self, seconds: f64, percentile: f64) -> Self {
        Self { wait: Some((seconds, percentile)), ..self }
    }

    /// Finds the faults in asking this of the traffic, so that they can be reported before a long fit.
    pub fn check<'a>(&self, subject: impl Into<Subject<'a>>) -> Result<()> {
        let subject = subject.into();
        self.target()?;
        self.wanted_confidence()?;
        self.system_for(subject)?.queue(subject.size_unit(), Seed::default())?;
        Ok(())
    }

    pub(crate) fn target(&self) -> Result<Option<Target>> {
        Ok(match self.wait {
            Some((seconds, percentile)) => Some(Target::at_percentile(self.loss, Some(seconds), percentile)?),
            None => self.loss.map(Target::loss).transpose()?,
        })
    }

    pub(crate) fn wanted_confidence(&self) -> Result<Confidence> {
        self.confidence.map_or(Ok(Confidence::USUAL), Confidence::new)
    }

    /// The system, with the speed of the traffic's durations unless its speed is what is sized.
    pub(crate) fn system_for(&self, subject: Subject) -> Result<System> {
        let is_loss_pool = self.system.room() == Buffer::ServersOnly && self.system.servers.is_none();
        let system = match self.find {
            Some(Unknown::Rate) => return Ok(self.system),
            None if !is_loss_pool => return Ok(self.system),
            _ => self.system.or_durations(subject),
        };
        if self.find.is_some() && !system.has_speed() { Err(Error::NoSpeed) } else { Ok(system) }
    }

    pub(crate) fn unknown(&self, system: &System, has_loss_target: bool) -> Unknown {
        match self.find {
            Some(unknown) => unknown,
            None if !system.has_speed() => Unknown::Rate,
            None if system.room() == Buffer::Unbounded && has_loss_target => Unknown::Buffer,
            None if system.servers.is_none() => Unknown::Servers,
            None => Unknown::Sources,
        }
    }

    /// Traffic with durations goes to a pool. If this question would size a link only because it names nothing else,
    /// this is the pool to size beside it.
    pub(crate) fn implied_pool(&self, subject: Subject) -> Option<System> {
        let system = self.system_for(subject).ok()?;
        let is_open = self.find.is_none() && !system.has_speed() && system.servers.is_none();
        subject.mean_duration().filter(|&mean| mean > 0.0)?;
        (is_open && system.service != Some(Service::Size)).then(|| system.buffer(None).or_durations(subject))
    }

    /// The number of copies, if it is more than one.
    pub(crate) fn copies(&self) -> Option<usize> {
        self.sources.filter(|&sources| sources > 1).map(|sources| sources as usize)
    }
}
