//! Arrivals, or counts per interval.

use traffic_core::{CountSeries, SizeUnit, Trace};

/// Measured traffic, in the form that the file had.
#[derive(Debug, Clone, PartialEq)]
pub enum Traffic {
    /// Single arrivals.
    Arrivals(Trace),
    /// Arrivals per interval.
    Counts(CountSeries),
}

impl Traffic {
    /// The number of arrivals.
    pub fn arrivals(&self) -> u64 {
        match self {
            Self::Arrivals(trace) => trace.arrivals() as u64,
            Self::Counts(series) => series.arrivals(),
        }
    }

    /// The seconds covered.
    pub fn duration(&self) -> f64 {
        match self {
            Self::Arrivals(trace) => trace.duration(),
            Self::Counts(series) => series.duration(),
        }
    }

    /// Arrivals per second.
    pub fn rate(&self) -> f64 {
        match self {
            Self::Arrivals(trace) => trace.rate(),
            Self::Counts(series) => series.rate(),
        }
    }

    /// The sum of the sizes, if measured.
    pub fn total_size(&self) -> Option<u64> {
        match self {
            Self::Arrivals(trace) => trace.total_size(),
            Self::Counts(series) => series.total_size(),
        }
    }

    /// What the sizes are counted in.
    pub fn size_unit(&self) -> SizeUnit {
        match self {
            Self::Arrivals(trace) => trace.size_unit(),
            Self::Counts(series) => series.size_unit(),
        }
    }

    /// The first stamp, in nanoseconds.
    pub fn start_nanos(&self) -> i64 {
        match self {
            Self::Arrivals(trace) => trace.start_nanos(),
            Self::Counts(series) => series.start_nanos(),
        }
    }

    /// Counts per bin of `bin` seconds. For counts, that must be a whole multiple of their interval.
    pub fn counts(&self, bin: f64) -> traffic_core::Result<CountSeries> {
        match self {
            Self::Arrivals(trace) => trace.counts(bin),
            Self::Counts(series) => series.rebinned(bin),
        }
    }
}
