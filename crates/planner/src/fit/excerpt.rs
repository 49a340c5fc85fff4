//! A bounded part of a very long trace, on which shapes can be compared.

use traffic_core::{NANOS_PER_SECOND, Trace};

use crate::fit::tuning::{BURST_LOAD, EXCERPT_PIECES, LONGEST_SEARCHED, PIECE_ARRIVALS, WORST_PIECES};

/// The pieces with the worst bursts and others that are evenly spread, joined in their order. `None` if the trace is
/// short enough as it is.
pub(super) fn excerpt(trace: &Trace) -> Option<Trace> {
    if trace.arrivals() <= LONGEST_SEARCHED {
        return None;
    }
    let (times, count) = (trace.times_nanos(), (trace.arrivals() - 1) / PIECE_ARRIVALS);
    let arrivals = |piece: usize| piece * PIECE_ARRIVALS + 1..=(piece + 1) * PIECE_ARRIVALS;
    let gap = |index: usize| times[index] - times[index - 1];
    let work = |index: usize| trace.sizes().map_or(1.0, |sizes| sizes[index].into());
    let per_nano = trace.mean_size().unwrap_or(1.0) * trace.rate() / BURST_LOAD / NANOS_PER_SECOND;
    let peak = |piece: usize| {
        let (mut backlog, mut peak) = (0.0f64, 0.0f64);
        for index in arrivals(piece) {
            backlog = (backlog - gap(index) as f64 * per_nano).max(0.0) + work(index);
            peak = peak.max(backlog);
        }
        (peak, piece)
    };
    let mut ranked: Vec<(f64, usize)> = (0..count).map(peak).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let spread = EXCERPT_PIECES - WORST_PIECES;
    let mut pieces: Vec<usize> = (0..spread).map(|piece| (2 * piece + 1) * count / (2 * spread)).collect();
    pieces.extend(ranked.iter().take(WORST_PIECES).map(|entry| entry.1));
    pieces.sort_unstable();
    pieces.dedup();

    let kept = || pieces.iter().flat_map(|&piece| arrivals(piece));
    let stamp = |now: &mut i64, index: usize| {
        *now += gap(index);
        Some(*now)
    };
    Trace::new(kept().scan(0, stamp).collect(), trace.sizes().map(|sizes| kept().map(|index| sizes[index]).collect()))
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_is_bounded_and_keeps_the_worst_burst() {
        let burst = 1_234_567..1_235_567;
        let gaps = (0..5_000_000).map(|index| if burst.contains(&index) { 1e-6 } else { 1e-3 });
        let part = excerpt(&Trace::from_gaps(&gaps.collect::<Vec<_>>()).unwrap()).unwrap();
        assert!(part.arrivals() <= EXCERPT_PIECES * PIECE_ARRIVALS);
        assert_eq!(part.gaps().filter(|&gap| gap < 1e-4).count(), burst.len());
    }
}
