//! The work that traffic brings over its own time, for charts.

use queuesim::Service;
use traces::Traffic;
use traffic_core::{NANOS_PER_SECOND, Trace};

use crate::measure::measured::Measured;

/// Peaks are those of a series' intervals, or else over this many seconds, as a monitoring system shows them.
pub(crate) const PEAK_SECONDS: f64 = 300.0;

/// The seconds per bin, and the work in each over the mean.
pub(crate) fn demand_over_time(measured: &Measured, service: Service, bin: f64) -> Option<(f64, Vec<f64>)> {
    let completed = measured.filling.as_ref().map(|filling| Traffic::Counts(filling.series.clone()));
    let traffic = completed.as_ref().unwrap_or(&measured.traffic);
    let series = traffic.counts(bin).ok()?;
    let (bin, bins) = (series.slot(), series.counts().len());
    let floats = |values: &[u64]| values.iter().map(|&value| value as f64).collect();
    let (work, total): (Vec<f64>, f64) = match (service, measured.trace()) {
        (Service::Size, _) => (floats(series.sizes()?), traffic.total_size()? as f64),
        (Service::Recorded, Some(trace)) => {
            (busy_seconds(trace, bin, bins)?, trace.usual_duration()? * trace.arrivals() as f64)
        }
        _ => (floats(series.counts()), traffic.arrivals() as f64),
    };
    let mean = total * bin / traffic.duration();
    Some((bin, work.iter().map(|work| work / mean).collect()))
}

/// The seconds of a shorter stretch, and the work of the busiest one in each bin over the mean.
pub(crate) fn peaks(measured: &Measured, service: Service, bin: f64) -> Option<(f64, Vec<f64>)> {
    let fine = Some(measured.interval().unwrap_or(PEAK_SECONDS)).filter(|&fine| bin > 1.5 * fine)?;
    let (fine, shape) = demand_over_time(measured, service, fine)?;
    let mut peaks = Vec::new();
    for (index, &share) in shape.iter().enumerate() {
        let own = ((index as f64 + 0.5) * fine / bin) as usize;
        peaks.resize(own + 1, 0.0);
        peaks[own] = share.max(peaks[own]);
    }
    Some((fine, peaks))
}

/// The seconds of service in each bin, if nobody waits.
fn busy_seconds(trace: &Trace, bin: f64, bins: usize) -> Option<Vec<f64>> {
    // A start adds a busy server to the rest of its bin and to all later ones; an end takes one away.
    let (mut within, mut later) = (vec![0.0; bins], vec![0.0; bins]);
    for (&start, &duration) in trace.times_nanos().iter().zip(trace.durations_nanos()?) {
        for (nanos, change) in [(start as f64, 1.0), (start as f64 + duration as f64, -1.0)] {
            let position = nanos / NANOS_PER_SECOND / bin;
            if position < bins as f64 {
                within[position as usize] += change * (1.0 - position.fract());
                later[position as usize] += change;
            }
        }
    }
    let mut busy = 0.0;
    for (share, change) in within.iter_mut().zip(later) {
        *share = (*share + busy).max(0.0) * bin;
        busy += change;
    }
    Some(within)
}
