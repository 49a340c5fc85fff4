//! Measured traffic or a model: what can be described, queued and sized.

use traces::sources::Source;

use crate::measure::measured::Measured;
use crate::warning::Warnings;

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
