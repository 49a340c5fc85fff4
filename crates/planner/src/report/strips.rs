//! Stretches of the traffic and of its models, at several time scales.

use traffic_core::{Process, Seed};

use crate::error::Result;
use crate::measure::measured::Measured;

/// The bins in one strip. The strip of the whole trace may have twice as many.
const STRIP_BINS: usize = 240;
const SCALES: u32 = 4;
/// The finest bin holds about this many arrivals,
const FINEST_ARRIVALS: f64 = 2.0;
/// and is finer than the coarsest by a factor within these.
const ZOOM: [f64; 2] = [8.0, 2000.0];

/// Counts at one time scale: the trace's, then each model's.
#[derive(Debug, Clone)]
pub(crate) struct Strip {
    /// Seconds.
    pub bin: f64,
    /// The seconds into the trace at which its row begins.
    pub start: f64,
    pub rows: Vec<Vec<u64>>,
}

/// From the whole trace down to a few arrivals per bin.
pub(crate) fn gather(measured: &Measured, models: &[&dyn Process], seed: Seed) -> Result<Vec<Strip>> {
    let coarsest = measured.bin_near(measured.traffic.duration() / STRIP_BINS as f64 * 2.0);
    let finest = (FINEST_ARRIVALS / measured.traffic.rate()).max(coarsest / ZOOM[1]).min(coarsest / ZOOM[0]);
    let bin =
        |step: u32| measured.bin_near(coarsest * (finest / coarsest).powf(f64::from(step) / f64::from(SCALES - 1)));
    let mut bins: Vec<f64> = (0..SCALES).map(bin).collect();
    bins.dedup();
    let mut strips = Vec::new();
    for bin in bins {
        let series = measured.counts(Some(bin))?;
        let length = series.counts().len();
        let shown = length.min(if bin == coarsest { 2 * STRIP_BINS } else { STRIP_BINS });
        let (first, own) = median_stretch(series.counts(), shown);
        let mut rows = vec![own];
        for model in models {
            rows.push(median_stretch(model.sample_counts(bin, length, seed)?.counts(), shown).1);
        }
        strips.push(Strip { bin, start: first as f64 * bin, rows });
    }
    Ok(strips)
}

/// The stretch with the median traffic, so that neither the trace nor a model shows a rare lull, and its first bin.
fn median_stretch(counts: &[u64], length: usize) -> (usize, Vec<u64>) {
    let mut stretches: Vec<(usize, &[u64])> = counts.chunks_exact(length).enumerate().collect();
    stretches.sort_by_key(|(_, stretch)| stretch.iter().sum::<u64>());
    let (number, stretch) = stretches[stretches.len() / 2];
    (number * length, stretch.to_vec())
}
