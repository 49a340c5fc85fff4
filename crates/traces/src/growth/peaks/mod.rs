//! The peaks that all users share, which more users make higher and not more frequent.
//!
//! One user's bursts are many, and come at any time. A shared peak comes at the same time by the clock (`folding`), or
//! at a steady beat, or it is an event that has no like in the trace (`episodes`).

mod episodes;
mod folding;

use std::ops::Range;

use traffic_core::Trace;

/// Within a peak, copies are shifted by up to this share of its width, which parts their arrivals and keeps its height.
const SHIFT_PER_WIDTH: f64 = 1.0 / 8.0;
/// The width is sought among runs of at least this many arrivals.
const SHORTEST_RUN: usize = 4;

/// Times are nanoseconds from the first arrival.
#[derive(Debug, Clone)]
pub(super) struct Peak {
    pub time: Range<i64>,
    pub arrivals: Range<usize>,
    /// The longest shift of a copy within it.
    pub spread: f64,
}

/// In order, and apart from each other.
pub(super) fn shared(trace: &Trace) -> Vec<Peak> {
    let (times, end) = (trace.times_nanos(), trace.times_nanos()[trace.arrivals() - 1] + 1);
    let mut found = folding::windows(times);
    found.extend(episodes::windows(trace));
    found.sort_by_key(|window| window.start);
    found.dedup_by(|later, kept| {
        let touches = later.start <= kept.end;
        kept.end = if touches { kept.end.max(later.end) } else { kept.end };
        touches
    });
    let peak = |window: Range<i64>| {
        let (time, rate) = (window.start.max(0)..window.end.min(end), trace.rate() / 1e9);
        let arrivals = index_at(times, time.start)..index_at(times, time.end);
        Peak { spread: SHIFT_PER_WIDTH * width(&times[arrivals.clone()], rate), time, arrivals }
    };
    found.into_iter().map(peak).filter(|peak| !peak.arrivals.is_empty()).collect()
}

fn index_at(times: &[i64], time: i64) -> usize {
    times.partition_point(|&own| own < time)
}

fn arrivals_in(times: &[i64], window: Range<i64>) -> f64 {
    (index_at(times, window.end) - index_at(times, window.start)) as f64
}

/// There must be at least one.
fn median(values: &[f64]) -> f64 {
    *values.to_vec().select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The length of the run of arrivals that is least likely for Poisson traffic of this rate per nanosecond.
fn width(times: &[i64], rate: f64) -> f64 {
    let lengths = std::iter::successors(Some(times.len()), |length| Some(length * 2 / 3));
    let run = |length: usize| {
        let span = times.windows(length).map(|run| run[length - 1] - run[0]).min().unwrap_or(0) as f64;
        let (seen, expected) = (length as f64, rate * span.max(1.0));
        (if seen > expected { seen * (seen / expected).ln() - (seen - expected) } else { 0.0 }, span)
    };
    let runs = lengths.take_while(|&length| length >= SHORTEST_RUN).map(run);
    runs.reduce(|best, other| if other.0 > best.0 { other } else { best }).map_or(0.0, |best| best.1)
}
