//! Traffic on its way into many queues at once, a chunk at a time.

use rayon::prelude::*;
use traffic_core::{CountSeries, MAX_SLOTS, NANOS_PER_SECOND, Process, Seed, Trace};

pub(super) const CHUNK: usize = 1024;
/// A sample is cut into at most this many streams, which run side by side.
const MOST_STREAMS: u64 = 8;
/// In so many steps, the time that even the largest buffer takes to fill from empty hardly counts.
const LONG_STREAM: f64 = 5e5;

#[derive(Clone, Copy)]
pub(super) enum Chunk<'a> {
    /// At most [`CHUNK`] gaps in seconds, and as many sizes or none.
    Arrivals(&'a [f64], &'a [u32]),
    /// A whole stream of counts.
    Counts(&'a CountSeries),
}

#[derive(Clone, Copy)]
pub(super) enum Feed<'a> {
    Trace(&'a Trace),
    Counts(&'a CountSeries),
    Sample { process: &'a dyn Process, like: Outline, steps: u64, seed: Seed },
}

/// What a sample must have in common with measured traffic, to be compared with it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outline {
    pub arrivals: f64,
    pub rate: f64,
    /// If arrivals have sizes of their own.
    pub mean_size: Option<f64>,
    /// For counts, the interval in seconds.
    pub slot: Option<f64>,
}

impl Outline {
    pub fn of_trace(trace: &Trace) -> Self {
        let mean_size = trace.mean_size().filter(|&size| size > 0.0);
        Self { arrivals: trace.arrivals() as f64, rate: trace.rate(), mean_size, slot: None }
    }

    pub fn of_counts(series: &CountSeries) -> Self {
        Self { arrivals: series.arrivals() as f64, rate: series.rate(), mean_size: None, slot: Some(series.slot()) }
    }

    /// In arrivals, or in intervals of counts.
    pub fn length(self) -> f64 {
        self.slot.map_or(self.arrivals, |slot| self.arrivals / self.rate / slot)
    }

    /// Each stream starts empty, as the measured traffic did, and is no shorter than that, or than
    /// [`LONG_STREAM`], unless the whole sample is.
    fn streams(self, steps: u64) -> u64 {
        // A power of two shares any usual number of cores evenly.
        1 << ((steps as f64 / self.length().min(LONG_STREAM)) as u64).clamp(1, MOST_STREAMS).ilog2()
    }

    pub fn sample(self, process: &dyn Process, steps: u64, seed: Seed) -> Feed<'_> {
        Feed::Sample { process, like: self, steps, seed }
    }
}

/// Queues that take one stream.
pub(super) trait Sink: Send {
    fn take(&mut self, chunk: Chunk);
}

impl<S: Sink> Sink for Vec<S> {
    fn take(&mut self, chunk: Chunk) {
        self.iter_mut().for_each(|sink| sink.take(chunk));
    }
}

impl Feed<'_> {
    /// Runs each stream into a new sink.
    pub fn run<S: Sink>(self, new: impl Fn() -> S + Sync) -> Vec<S> {
        let streams = match self {
            Self::Sample { like, steps, .. } => like.streams(steps),
            _ => 1,
        };
        let stream = |index: u64| {
            let mut sink = new();
            match self {
                Self::Trace(trace) => replay(trace, &mut sink),
                Self::Counts(series) => sink.take(Chunk::Counts(series)),
                Self::Sample { process, like, steps, seed } => {
                    sample(process, like, (steps / streams).max(1), seed.derive(index), &mut sink);
                }
            }
            sink
        };
        (0..streams).into_par_iter().map(stream).collect()
    }
}

fn replay(trace: &Trace, sink: &mut impl Sink) {
    let (mut gaps, mut previous) = ([0.0; CHUNK], 0);
    for (index, times) in trace.times_nanos().chunks(CHUNK).enumerate() {
        traffic_core::interrupt::checkpoint();
        for (gap, &time) in gaps.iter_mut().zip(times) {
            *gap = (time - std::mem::replace(&mut previous, time)) as f64 / NANOS_PER_SECOND;
        }
        let sizes = trace.sizes().map_or(&[][..], |sizes| &sizes[index * CHUNK..][..times.len()]);
        sink.take(Chunk::Arrivals(&gaps[..times.len()], sizes));
    }
}

fn sample(process: &dyn Process, like: Outline, steps: u64, seed: Seed, sink: &mut impl Sink) {
    if let Some(slot) = like.slot
        && let Ok(series) = process.sample_counts(slot, steps.min(MAX_SLOTS as u64) as usize, seed)
    {
        return sink.take(Chunk::Counts(&series));
    }
    let (mut sampler, mut gaps) = (process.sampler(seed), [0.0; CHUNK]);
    let mut sizes = vec![0; if like.mean_size.and(process.mean_size()).is_some() { CHUNK } else { 0 }];
    for _ in 0..steps.div_ceil(CHUNK as u64) {
        traffic_core::interrupt::checkpoint();
        sampler.fill(&mut gaps, &mut sizes);
        sink.take(Chunk::Arrivals(&gaps, &sizes));
    }
}
