//! Measured traffic or a model: what can be described, queued and sized.

use traces::Traffic;
use traces::sources::Source;
use traffic_core::{Process, SizeUnit};

use crate::measure::measured::Measured;
use crate::warning::{Doubt, Warnings};

/// Which bytes a link's rate counts, in the reader's words; empty where the sizes were handed over as they are.
#[derive(Debug, Clone)]
pub(crate) struct BytesCounted(pub String);

/// What a step works on. References to either kind convert into it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// Measured traffic.
    Measured(&'a Measured),
    /// A model. A fitted one becomes a source with `Source::from`.
    Source(&'a Source),
}

impl Subject<'_> {
    pub(crate) fn size_unit(self) -> SizeUnit {
        match self {
            Self::Measured(measured) => measured.traffic.size_unit(),
            Self::Source(source) => source.size_unit(),
        }
    }

    /// Seconds, as a load counts them.
    pub(crate) fn mean_duration(self) -> Option<f64> {
        match self {
            Self::Measured(measured) => match &measured.traffic {
                Traffic::Arrivals(trace) => trace.usual_duration(),
                Traffic::Counts(series) => series.mean_duration(),
            },
            Self::Source(source) => Some(source.durations()?.mean()),
        }
    }

    /// Which bytes a link's rate counts; `None` without sizes in bytes.
    pub(crate) fn bytes_counted(self) -> Option<BytesCounted> {
        let (is_sized, counted) = match self {
            Self::Measured(measured) => (measured.traffic.total_size().is_some(), measured.bytes_counted.clone()),
            Self::Source(source) => (source.mean_size().is_some(), String::new()),
        };
        (is_sized && self.size_unit() == SizeUnit::Bytes).then_some(BytesCounted(counted))
    }

    pub(crate) fn is_counts(self) -> bool {
        matches!(self, Self::Measured(measured) if measured.trace().is_none())
    }

    /// The warnings with which a result about its queue starts.
    pub(crate) fn queueing_warnings(self) -> Warnings {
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
    pub(crate) fn warnings(self) -> Warnings {
        match self {
            Self::Measured(measured) => measured.warnings.clone(),
            Self::Source(_) => Warnings::default(),
        }
    }
}

impl<'a> From<&'a Measured> for Subject<'a> {
    fn from(measured: &'a Measured) -> Self {
        Self::Measured(measured)
    }
}

impl<'a> From<&'a Source> for Subject<'a> {
    fn from(source: &'a Source) -> Self {
        Self::Source(source)
    }
}
