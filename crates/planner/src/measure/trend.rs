//! Whether the rate rises or falls throughout the traffic.

use statrs::distribution::{ContinuousCDF, StudentsT};
use traces::Traffic;
use traffic_core::numerics::mean;

pub(crate) const DAY: f64 = 86_400.0;
pub(crate) const WEEK: f64 = 7.0 * DAY;
/// With this many whole weeks or days, those are compared, so that their cycle is not taken for a trend.
const FEWEST_CYCLES: f64 = 4.0;
/// Shorter traffic is cut into this many blocks.
const BLOCKS: usize = 8;
/// A trend is clear if independent blocks would show as steep a one this rarely,
const SIGNIFICANCE: f64 = 0.01;
/// and it comes to this share of the mean.
const NOTABLE: f64 = 0.1;

/// If there is a clear trend: the change of the rate over the whole traffic, as a share of the mean. A fall is negative.
pub(crate) fn rise(traffic: &Traffic) -> Option<f64> {
    let duration = traffic.duration();
    let cycle = [WEEK, DAY].into_iter().find(|cycle| duration >= FEWEST_CYCLES * cycle);
    let (span, blocks) = cycle.map_or((duration / BLOCKS as f64, BLOCKS), |cycle| (cycle, (duration / cycle) as usize));
    let rates = rates(traffic, span, blocks)?;

    // Least squares, and the t test of its slope.
    let (level, middle) = (mean(&rates), (blocks - 1) as f64 / 2.0);
    let points = || rates.iter().enumerate().map(|(block, rate)| (block as f64 - middle, rate - level));
    let spread: f64 = points().map(|(x, _)| x * x).sum();
    let slope = points().map(|(x, y)| x * y).sum::<f64>() / spread;
    let freedom = (blocks - 2) as f64;
    let error = (points().map(|(x, y)| (y - slope * x).powi(2)).sum::<f64>() / freedom / spread).sqrt();
    let limit = StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(1.0 - SIGNIFICANCE / 2.0);
    let rise = slope * duration / span / level;
    (slope.abs() > limit * error && rise.abs() >= NOTABLE).then_some(rise)
}

/// The rate in each block of `span` seconds, in any unit; `None` if a block has no whole interval.
fn rates(traffic: &Traffic, span: f64, blocks: usize) -> Option<Vec<f64>> {
    let rate = |block: usize| match traffic {
        Traffic::Arrivals(trace) => {
            let before =
                |block: usize| trace.times_nanos().partition_point(|&time| (time as f64) < block as f64 * span * 1e9);
            Some((before(block + 1) - before(block)) as f64)
        }
        Traffic::Counts(series) => {
            let first = |block: usize| (block as f64 * span / series.slot()).round() as usize;
            let counts = series.counts().get(first(block)..first(block + 1)).filter(|counts| !counts.is_empty())?;
            Some(counts.iter().sum::<u64>() as f64 / counts.len() as f64)
        }
    };
    (0..blocks).map(rate).collect()
}
