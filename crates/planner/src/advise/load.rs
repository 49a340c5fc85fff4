//! The traffic that a system is tried or sized for.

use queuesim::{Demand, Service};
use traces::sources::Source;
use traffic_core::{Model, Process, Seed, SizeUnit};

use crate::advise::system::System;
use crate::error::Result;
use crate::measure::demand::{Offered, poisson};
use crate::measure::subject::Subject;
use crate::warning::Doubt;

/// A source without a table of sizes shows them in a sample of this many arrivals.
const SIZE_SAMPLE: usize = 100_000;

#[derive(Clone, Copy)]
pub(crate) enum Load<'a> {
    Subject(Subject<'a>),
    /// Counts or arrivals that stand for a model.
    Sample(Offered<'a>),
}

impl<'a> Load<'a> {
    pub fn of(subject: impl Into<Subject<'a>>) -> Self {
        Self::Subject(subject.into())
    }

    pub fn demand(self) -> Demand<'a> {
        match self {
            Self::Subject(Subject::Measured(measured)) => Offered::of(&measured.traffic).demand(),
            Self::Subject(Subject::Source(source)) => Demand::Process(source),
            Self::Sample(offered) => offered.demand(),
        }
    }

    pub fn source(self) -> Option<&'a Source> {
        if let Self::Subject(Subject::Source(source)) = self { Some(source) } else { None }
    }
}

/// The Poisson process of the same rate, sizes and durations.
pub(crate) fn poisson_like(subject: Subject, seed: Seed) -> Result<Model> {
    let (rate, sizes, durations) = match subject {
        Subject::Measured(measured) => (measured.traffic.rate(), measured.sizes(), measured.durations()),
        Subject::Source(source) => {
            let sampled = || source.mean_size().and_then(|_| source.sample(SIZE_SAMPLE, seed).ok()?.size_summary());
            (source.rate(), source.as_model().and_then(Model::size_distribution).or_else(sampled), source.durations())
        }
    };
    Ok(poisson(rate, sizes)?.with_durations(durations))
}

/// `None` without sizes.
pub(crate) fn unit_of_sizes(subject: Subject) -> Option<SizeUnit> {
    Load::of(subject).demand().mean_size().map(|_| subject.size_unit())
}

/// What a pool's result leaves out of the traffic's durations.
pub(crate) fn duration_doubt(subject: Subject, system: &System, is_pool: bool) -> Option<Doubt> {
    subject.mean_duration()?;
    match (system.assumed_service(), subject) {
        (Service::Recorded, Subject::Source(_)) => Some(Doubt::IndependentDurations),
        (Service::Recorded, _) => None,
        _ => (is_pool && system.service.is_none()).then_some(Doubt::DurationsUnused),
    }
}

pub(crate) fn copies_of(source: &Source, copies: usize) -> traffic_core::Result<Source> {
    Source::superposition(vec![(source.clone(), copies)])
}
