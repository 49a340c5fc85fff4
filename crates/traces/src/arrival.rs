//! One arrival on its way between files, and what a stream of them carries.

use traffic_core::{Process, SizeUnit, Trace};

/// One arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Arrival {
    /// Its time stamp, in nanoseconds.
    pub stamp: i64,
    /// Its size, if known.
    pub size: Option<u32>,
    /// The nanoseconds for which it holds a server, if known.
    pub duration: Option<u64>,
    /// For a request to a language model: the tokens of its answer, if known.
    pub output_length: Option<u32>,
}

impl Arrival {
    /// An arrival with a stamp and a duration in nanoseconds.
    pub fn new(stamp: i64, size: Option<u32>, duration: Option<u64>) -> Self {
        Self { stamp, size, duration, output_length: None }
    }

    /// Sets the tokens of its answer.
    #[must_use]
    pub fn with_output_length(self, output_length: Option<u32>) -> Self {
        Self { output_length, ..self }
    }

    /// Each arrival of a trace, with its own stamp.
    pub fn each_of(trace: &Trace) -> impl Iterator<Item = Self> + '_ {
        trace.times_nanos().iter().enumerate().map(|(index, time)| Self {
            stamp: trace.start_nanos() + time,
            size: trace.sizes().map(|sizes| sizes[index]),
            duration: trace.durations_nanos().map(|durations| durations[index]),
            output_length: trace.output_lengths().map(|lengths| lengths[index]),
        })
    }
}

/// What arrivals have beside their times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Columns {
    pub(crate) sized: bool,
    pub(crate) size_unit: SizeUnit,
    pub(crate) durations: bool,
    pub(crate) outputs: bool,
    pub(crate) prefixes: bool,
    pub(crate) dscp: bool,
}

impl Columns {
    /// Those of a trace.
    pub fn of_trace(trace: &Trace) -> Self {
        Self {
            sized: trace.sizes().is_some(),
            size_unit: trace.size_unit(),
            durations: trace.durations_nanos().is_some(),
            outputs: trace.output_lengths().is_some(),
            prefixes: trace.prefixes().is_some(),
            dscp: false,
        }
    }

    /// Those of a sample of a process.
    pub fn of_process(process: &dyn Process) -> Self {
        let sized = process.mean_size().is_some();
        let (durations, outputs) = (process.durations().is_some(), sized && process.output_lengths().is_some());
        Self { sized, size_unit: process.size_unit(), durations, outputs, ..Self::default() }
    }

    /// Whether arrivals have the lengths of their answers.
    pub fn has_output_lengths(self) -> bool {
        self.outputs
    }

    /// Whether arrivals have the hashes of their prefixes, which only [`crate::Writer::write_trace`] writes.
    pub fn has_prefixes(self) -> bool {
        self.prefixes
    }

    /// The same without the lengths of answers, so that a format's own stands in.
    #[must_use]
    pub fn without_output_lengths(self) -> Self {
        Self { outputs: false, ..self }
    }

    pub(crate) fn bytes(sized: bool) -> Self {
        Self { sized, ..Self::default() }
    }
}
