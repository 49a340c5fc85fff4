//! Peaks that stand out by themselves: a cache that expires at a steady beat, or an event such as a market's opening.

use std::ops::Range;

use traffic_core::Trace;

use super::median;

/// Peaks are sought in bins of so many seconds,
const BINS: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 256.0];
/// if that gives so many.
const BIN_COUNTS: Range<f64> = 64.0..1e6;
/// The usual count is the median of a block of this many bins.
const BLOCK: usize = 64;
/// A peak exceeds it by this share of it, and by this many standard deviations of a Poisson count.
const LEAST_RISE: f64 = 0.5;
const LEAST_DEVIATIONS: f64 = 5.0;
/// Peaks are alike if they have this share of the largest one's excess.
const ALIKE: f64 = 1.0 / 3.0;
/// No more like peaks than this are events. More are what users do.
const MOST_EVENTS: usize = 3;
/// An event lasts this many seconds and adds this many arrivals, which is more than a visit or a crawl does.
const SHORTEST_EVENT: f64 = 30.0;
const SMALLEST_EVENT: f64 = 1000.0;
/// Or it begins at a multiple of this many seconds by the clock, in bins that are too short for that to be chance.
const ROUND_TIME: f64 = 900.0;
const LONGEST_TIMED_BIN: f64 = 4.0;
/// A beat is slower than this many seconds. Quicker ones are each user's own, as a video's chunks are.
const QUICKEST_BEAT: f64 = 30.0;
/// This share of the gaps between its peaks is within so much of their median.
const ON_BEAT: f64 = 0.75;
const BEAT_TOLERANCE: f64 = 0.1;

struct Episode {
    bins: Range<usize>,
    /// Its arrivals beyond the usual ones.
    excess: f64,
}

/// In nanoseconds.
pub(super) fn windows(trace: &Trace) -> Vec<Range<i64>> {
    let mut windows = Vec::new();
    for bin in BINS.into_iter().filter(|bin| BIN_COUNTS.contains(&(trace.duration() / bin))) {
        let Ok(series) = trace.counts(bin) else { continue };
        let mut episodes = episodes(&series.values());
        let largest = episodes.iter().map(|episode| episode.excess).fold(0.0, f64::max);
        episodes.retain(|episode| episode.excess >= ALIKE * largest);
        if episodes.len() <= MOST_EVENTS {
            episodes.retain(|episode| is_event(episode, bin, trace.start_nanos() as f64 / 1e9));
        } else if !keep_a_beat(&episodes, bin) {
            continue;
        }
        let nanos = |index: usize| (index as f64 * bin * 1e9) as i64;
        windows.extend(episodes.iter().map(|Episode { bins, .. }| nanos(bins.start) - nanos(1)..nanos(bins.end + 1)));
    }
    windows
}

fn episodes(counts: &[f64]) -> Vec<Episode> {
    let mut episodes: Vec<Episode> = Vec::new();
    for first in (0..counts.len()).step_by(BLOCK) {
        // The last block reaches back, so that it is whole.
        let end = counts.len().min(first + BLOCK);
        let usual = median(&counts[end.saturating_sub(BLOCK)..end]);
        let least = usual + (LEAST_RISE * usual).max(LEAST_DEVIATIONS * (usual + 1.0).sqrt());
        for index in (first..end).filter(|&index| counts[index] > least) {
            match episodes.last_mut() {
                Some(last) if last.bins.end == index => {
                    (last.bins.end, last.excess) = (index + 1, last.excess + counts[index] - usual);
                }
                _ => episodes.push(Episode { bins: index..index + 1, excess: counts[index] - usual }),
            }
        }
    }
    episodes
}

/// `origin` is the first arrival's stamp, in seconds.
fn is_event(episode: &Episode, bin: f64, origin: f64) -> bool {
    // The first and the last bin may be only touched.
    let is_long = episode.bins.len().saturating_sub(2) as f64 * bin >= SHORTEST_EVENT;
    let first_bin_ends = origin + (episode.bins.start + 1) as f64 * bin;
    is_long && episode.excess >= SMALLEST_EVENT
        || bin <= LONGEST_TIMED_BIN && first_bin_ends.rem_euclid(ROUND_TIME) <= 2.0 * bin
}

fn keep_a_beat(episodes: &[Episode], bin: f64) -> bool {
    let gaps: Vec<f64> = episodes.windows(2).map(|pair| (pair[1].bins.start - pair[0].bins.start) as f64).collect();
    let beat = median(&gaps);
    let on_beat = gaps.iter().filter(|&&gap| (gap - beat).abs() <= BEAT_TOLERANCE * beat).count();
    beat * bin >= QUICKEST_BEAT && BEAT_TOLERANCE * beat >= 1.0 && on_beat as f64 >= ON_BEAT * gaps.len() as f64
}
