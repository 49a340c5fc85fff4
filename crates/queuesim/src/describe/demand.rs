//! What arrives.

use traffic_core::{CountSeries, Process, Trace};

/// The traffic offered to a queue.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Demand<'a> {
    /// Measured arrivals, which are replayed.
    Trace(&'a Trace),
    /// Measured counts, whose arrivals fall at random within each interval. Dense ones are never expanded.
    Counts(&'a CountSeries),
    /// A model, which is solved exactly where that is possible and quick, and simulated otherwise.
    Process(&'a dyn Process),
    /// Counts, and arrivals with real bursts that stand for a share of their time.
    #[doc(hidden)]
    Filled(&'a CountSeries, &'a Trace),
}

impl Demand<'_> {
    /// Arrivals per second.
    pub fn rate(&self) -> f64 {
        match self {
            Self::Trace(trace) => trace.rate(),
            Self::Counts(series) | Self::Filled(series, _) => series.rate(),
            Self::Process(process) => process.rate(),
        }
    }

    /// Empty if it is of one class.
    #[doc(hidden)]
    pub fn class_names(&self) -> &[String] {
        if let Self::Trace(trace) = self { trace.class_names() } else { &[] }
    }

    /// The mean size of an arrival, if there are sizes.
    pub fn mean_size(&self) -> Option<f64> {
        match self {
            Self::Trace(trace) => trace.mean_size(),
            Self::Counts(series) | Self::Filled(series, _) => series.mean_size(),
            Self::Process(process) => process.mean_size(),
        }
    }

    /// The mean duration of an arrival in seconds, if there are durations. A few lone requests that outlast a whole
    /// trace count as long as it is, since each holds only one server.
    pub fn mean_duration(&self) -> Option<f64> {
        match self {
            Self::Trace(trace) | Self::Filled(_, trace) => trace.usual_duration(),
            Self::Counts(_) => None,
            Self::Process(process) => process.durations().map(|durations| durations.mean()),
        }
    }

    /// Whether it is a model whose durations are the gaps of such a MAP.
    pub(crate) fn has_service_process(&self, is_such: impl Fn(&traffic_core::GapRates) -> bool) -> bool {
        matches!(self, Self::Process(own) if own.durations().is_some_and(|own| own.process().is_some_and(is_such)))
    }
}
