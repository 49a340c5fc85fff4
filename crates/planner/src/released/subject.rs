//! Measured traffic or a model: what can be described, queued and sized.

use traces::sources::Source;

use crate::measure::measured::Measured;
use crate::workload::Workload;

/// What a step works on. References to either kind convert into it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// Measured traffic.
    Measured(&'a Measured),
    /// A model. A fitted one becomes a source with `Source::from`.
    Source(&'a Source),
}

impl<'a> Subject<'a> {
    pub(crate) fn workload(self) -> Workload<'a> {
        match self {
            Self::Measured(measured) => Workload::Measured(measured),
            Self::Source(source) => Workload::Source(source),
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
