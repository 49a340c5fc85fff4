//! What arrives: measured traffic, or a model.

use queuesim::Demand;
use traces::Traffic;
use traces::sources::Source;
use traffic_core::message::Words;
use traffic_core::{Model, Process, Seed, SizeUnit};

use crate::error::Result;
use crate::measure::measured::Measured;
use crate::measure::offered::poisson;
use crate::warning::{Doubt, Warnings};

/// A source without a table of sizes shows them in a sample of this many arrivals.
const SIZE_SAMPLE: usize = 100_000;

/// Which bytes a link's rate counts, in the reader's words; empty where the sizes were handed over as they are.
#[derive(Debug, Clone)]
pub(crate) struct BytesCounted(pub Words);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Workload<'a> {
    Measured(&'a Measured),
    Source(&'a Source),
}

pub(crate) fn demand_of(traffic: &Traffic) -> Demand<'_> {
    match traffic {
        Traffic::Arrivals(trace) => Demand::Trace(trace),
        Traffic::Counts(series) => Demand::Counts(series),
    }
}

pub(crate) fn copies_of(source: &Source, copies: usize) -> traffic_core::Result<Source> {
    Source::superposition(vec![(source.clone(), copies)])
}

impl<'a> Workload<'a> {
    pub fn demand(self) -> Demand<'a> {
        match self {
            Self::Measured(measured) => measured.demand(),
            Self::Source(source) => Demand::Process(source),
        }
    }

    /// The Poisson process of the same rate, sizes and durations.
    pub fn poisson_like(self, seed: Seed) -> Result<Model> {
        let (rate, sizes, durations) = match self {
            Self::Measured(measured) => (measured.demand().rate(), measured.sizes(), measured.durations()),
            Self::Source(source) => {
                let sampled = || source.mean_size().and_then(|_| source.sample(SIZE_SAMPLE, seed).ok()?.size_summary());
                (
                    source.rate(),
                    source.as_model().and_then(Model::size_distribution).or_else(sampled),
                    source.durations(),
                )
            }
        };
        Ok(poisson(rate, sizes)?.with_durations(durations))
    }

    /// `None` without sizes.
    pub fn unit_of_sizes(self) -> Option<SizeUnit> {
        self.demand().mean_size().map(|_| self.size_unit())
    }

    pub fn size_unit(self) -> SizeUnit {
        match self {
            Self::Measured(Measured { filling: Some(filling), .. }) => filling.series.size_unit(),
            Self::Measured(measured) => measured.traffic.size_unit(),
            Self::Source(source) => source.size_unit(),
        }
    }

    /// Seconds, as a load counts them.
    pub fn mean_duration(self) -> Option<f64> {
        match self {
            Self::Measured(measured) => match &measured.traffic {
                Traffic::Arrivals(trace) => trace.usual_duration(),
                Traffic::Counts(series) => measured.demand().mean_duration().or(series.mean_duration()),
            },
            Self::Source(source) => Some(source.durations()?.mean()),
        }
    }

    /// Which bytes a link's rate counts; `None` without sizes in bytes.
    pub fn bytes_counted(self) -> Option<BytesCounted> {
        let (is_sized, counted) = match self {
            Self::Measured(measured) => (measured.demand().mean_size().is_some(), measured.bytes_counted.clone()),
            Self::Source(source) => (source.mean_size().is_some(), Words::default()),
        };
        (is_sized && self.size_unit() == SizeUnit::Bytes).then_some(BytesCounted(counted))
    }

    /// Whether each arrival has its own duration, and not only all of them a mean.
    pub fn has_own_durations(self) -> bool {
        self.demand().mean_duration().is_some()
    }

    /// The warnings with which a result about its queue starts.
    pub fn queueing_warnings(self) -> Warnings {
        let mut warnings = self.warnings();
        if let Self::Measured(measured) = self {
            warnings.add_all(measured.queueing_doubt());
            warnings.add_all((measured.growth > 1.0).then_some(Doubt::GrowthOfLikeUsers));
        }
        if self.size_unit() == SizeUnit::Tokens {
            warnings.add(Doubt::InferenceBatching);
        }
        warnings
    }

    /// The warnings with which a result about it starts.
    pub fn warnings(self) -> Warnings {
        match self {
            Self::Measured(measured) => measured.warnings.clone(),
            Self::Source(_) => Warnings::default(),
        }
    }
}
