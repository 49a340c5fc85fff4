//! Finds a beat in a trace: video frames, a coarse clock, a polling loop. Slots that follow it model it best.

use traffic_core::Trace;
use traffic_core::numerics::spectrum::autocovariance;

/// The beat is judged from this many arrivals.
const EXAMINED: usize = 200_000;

/// Arrivals per beat, if they come in bursts that start a steady interval apart.
///
/// Each burst opens its own slot, so jitter and drift cannot split one.
pub(super) fn bursts(trace: &Trace, most_slots: usize) -> Option<Vec<u64>> {
    let (times, mean_gap) = (trace.times_nanos(), 1e9 / trace.rate());
    let split = |times: &'_ [i64], pause: f64| -> Vec<(i64, u64)> {
        times.chunk_by(|a, b| ((b - a) as f64) <= pause).map(|burst| (burst[0], burst.len() as u64)).collect()
    };
    let steadiness = |pause: f64| {
        let bursts = split(&times[..times.len().min(EXAMINED)], pause);
        let mut intervals: Vec<f64> = bursts.windows(2).map(|pair| (pair[1].0 - pair[0].0) as f64).collect();
        intervals.sort_by(f64::total_cmp);
        let period = *intervals.get(intervals.len() / 3).filter(|_| intervals.len() >= 50)?;
        let on_beat = intervals
            .iter()
            .map(|interval| interval / period)
            .filter(|beats| *beats > 0.5 && (beats - beats.round()).abs() < 0.15)
            .count();
        let single = intervals.iter().filter(|&interval| (interval / period - 1.0).abs() < 0.15).count();
        (on_beat * 10 >= intervals.len() * 8 && single * 10 >= intervals.len() * 4).then_some((
            on_beat as f64 / intervals.len() as f64,
            pause,
            period,
        ))
    };
    let (_, pause, period) = [0.02, 0.1, 0.3, 0.7, 1.5, 3.0, 8.0]
        .into_iter()
        .filter_map(|gaps| steadiness(gaps * mean_gap))
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    (trace.duration() * 1e9 / period < most_slots as f64).then_some(())?;
    let (mut counts, mut opened) = (vec![0], 0);
    for burst in times.chunk_by(|a, b| ((b - a) as f64) <= pause) {
        for (index, &time) in burst.iter().enumerate() {
            // A burst that outlasts its beat runs on into the next.
            let beats = (time - opened) as f64 / period;
            if let beats @ 1.. = if index == 0 { beats.round() } else { beats.floor() } as usize {
                counts.resize(counts.len() + beats, 0);
                opened = if index == 0 { time } else { opened + (beats as f64 * period) as i64 };
            }
            *counts.last_mut()? += 1;
        }
    }
    Some(counts)
}

/// The period in seconds of a clear peak in the autocorrelation of the counts, as with several streams of frames.
pub(super) fn period(trace: &Trace) -> Option<f64> {
    let excerpt = trace.slice(0..trace.arrivals().min(EXAMINED)).ok()?;
    let slot = 2.0 / excerpt.rate();
    let values = excerpt.counts(slot).ok()?.values();
    let covariances = autocovariance(&values, (values.len() / 50).min(2000));
    let mut trough = f64::INFINITY;
    let rises: Vec<f64> = covariances
        .iter()
        .map(|&covariance| {
            trough = trough.min(covariance);
            (covariance - trough) / covariances[0]
        })
        .collect();
    let highest = rises.iter().fold(0.0, |a: f64, &b| a.max(b));
    let lag = (2..rises.len().saturating_sub(1))
        .find(|&lag| highest > 0.25 && rises[lag] > 0.6 * highest && rises[lag] >= rises[lag + 1])?;
    // The vertex of the parabola through the peak and its neighbours.
    let (before, peak, after) = (covariances[lag - 1], covariances[lag], covariances[lag + 1]);
    Some(slot * (lag as f64 + (0.5 * (before - after) / (before - 2.0 * peak + after)).clamp(-0.5, 0.5)))
        .filter(|period| period.is_finite())
}
