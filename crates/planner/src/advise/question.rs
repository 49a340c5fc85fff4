//! What is to be sized, and for which target.

use queuesim::{Buffer, Target};
use traffic_core::optional_setters;

use crate::advise::system::System;
use crate::error::{Error, Result};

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
}

/// A system with one part left open, and the target that it must meet.
///
/// A report needs neither: it then sizes the link for a usual buffer and loss.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Question {
    pub(crate) system: System,
    loss: Option<f64>,
    wait_p99: Option<f64>,
    find: Option<Unknown>,
    pub(crate) sources: Option<u64>,
}

impl Question {
    /// A question about this system, as yet without a target.
    pub fn about(system: System) -> Self {
        Self { system, ..Self::default() }
    }

    optional_setters! {
        /// The highest share of arrivals lost.
        loss: f64,
        /// The highest 99th percentile of the wait, in seconds.
        wait_p99: f64,
        /// What to size; by default the first of rate, buffer, servers and sources that is not given.
        find: Unknown,
        /// Sizes for this many independent copies of the model. A report takes copies of its fitted one.
        sources: u64,
    }

    /// Finds the faults that need no traffic to see, so that they can be reported before any long work.
    pub fn check(&self) -> Result<()> {
        self.target()?;
        if self.find.is_some_and(|unknown| unknown != Unknown::Rate) && self.system.speed.is_none() {
            return Err(Error::NoSpeed);
        }
        Ok(())
    }

    pub(crate) fn target(&self) -> Result<Option<Target>> {
        if self.loss.is_none() && self.wait_p99.is_none() {
            return Ok(None);
        }
        Ok(Some(Target::new(self.loss, self.wait_p99)?))
    }

    pub(crate) fn unknown(&self, target: Target) -> Unknown {
        match self.find {
            Some(unknown) => unknown,
            None if self.system.speed.is_none() => Unknown::Rate,
            None if self.system.room() == Buffer::Unbounded && target.loss.is_some() => Unknown::Buffer,
            None if self.system.servers.is_none() => Unknown::Servers,
            None => Unknown::Sources,
        }
    }

    /// The number of copies, if it is more than one.
    pub(crate) fn copies(&self) -> Option<usize> {
        self.sources.filter(|&sources| sources > 1).map(|sources| sources as usize)
    }
}
