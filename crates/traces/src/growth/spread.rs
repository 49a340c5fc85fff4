//! How much later the copies come.
//!
//! The Allan variance of the rate, which compares neighbouring stretches, falls with their length while bursts average
//! out, and rises once a cycle or a drift takes over. The copies are spread over the length at which it is least: what
//! is quicker is taken as each user's own, and what is slower as common to all.

use rand::RngExt;
use traffic_core::numerics::GOLDEN_SECTION;
use traffic_core::{CountSeries, Seed, Trace};

/// A longer shift would change the time of day. Seconds.
const LONGEST: f64 = 3600.0;
/// The traffic must hold this many stretches for their variance to mean anything.
const FEWEST_STRETCHES: f64 = 8.0;
/// Arrivals are counted in bins this many times shorter than the longest spread,
const BINS_PER_LONGEST: f64 = 1024.0;
/// but in no more bins than this.
const MOST_BINS: f64 = 1e6;
/// Each shift is moved at random by up to this share of the spread. Evenly spaced copies would turn every arrival into
/// a regular train, which is smoother than any users are.
const JITTER: f64 = 0.1;

fn longest(duration: f64) -> f64 {
    LONGEST.min(duration / FEWEST_STRETCHES)
}

/// In seconds.
pub(crate) fn of_trace(trace: &Trace) -> f64 {
    let bin = (longest(trace.duration()) / BINS_PER_LONGEST).max(trace.duration() / MOST_BINS);
    trace.counts(bin).map_or(0.0, |series| of_counts(&series) as f64 * bin)
}

/// In intervals; at least 1.
fn of_counts(series: &CountSeries) -> usize {
    let mut before = vec![0];
    for &count in series.counts() {
        before.push(before[before.len() - 1] + count);
    }
    let most = ((longest(series.duration()) / series.slot()).round() as usize).max(1);
    let lengths = std::iter::successors(Some(most), |&length| (length > 1).then_some(length / 2));
    let variances = lengths.map(|length| (length, allan_variance(&before, length)));
    variances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |least| least.0)
}

/// The mean squared difference in rate between neighbouring stretches. `before` has the arrivals before each interval.
fn allan_variance(before: &[u64], length: usize) -> f64 {
    let pairs = before.len().saturating_sub(2 * length);
    let rate = |start: usize| (before[start + length] - before[start]) as f64 / length as f64;
    (0..pairs).map(|start| (rate(start + length) - rate(start)).powi(2)).sum::<f64>() / pairs.max(1) as f64
}

/// Each copy's shift, as a share of the spread. The first has none, and the next few keep well apart.
pub(crate) fn shifts(seed: Seed) -> impl Iterator<Item = f64> {
    let mut generator = seed.derive(0).generator();
    let later =
        (1u32..).map(move |copy| (f64::from(copy) * GOLDEN_SECTION + JITTER * generator.random::<f64>()).fract());
    std::iter::once(0.0).chain(later)
}
