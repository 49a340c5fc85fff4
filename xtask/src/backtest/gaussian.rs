//! The Gaussian link formula of van de Meent, Pras and Mandjes, as a multiple of the mean rate.
//!
//! C = ρ + √(−2 ln ε · V(T)) / T, where V(T) is the variance of the work in T seconds, and ε is the target.

use traces::Traffic;
use traffic_core::numerics::{mean, variance};

use crate::Result;

/// A variance takes this many intervals,
const FEWEST_INTERVALS: f64 = 16.0;
/// and no more than this many are made.
const MOST_INTERVALS: f64 = 2e6;

/// The shortest interval that the traffic has.
fn shortest(traffic: &Traffic) -> f64 {
    match traffic {
        Traffic::Arrivals(trace) => trace.duration() / MOST_INTERVALS,
        Traffic::Counts(series) => series.slot(),
    }
}

/// The formula's second term over the mean rate.
fn excess(traffic: &Traffic, seconds: f64, loss: f64) -> Result<f64> {
    let series = traffic.counts(seconds)?;
    let sizes = series.sizes().filter(|_| series.total_size() > Some(0));
    let work: Vec<f64> = sizes.unwrap_or(series.counts()).iter().map(|&work| work as f64).collect();
    Ok((-2.0 * loss.ln() * variance(&work)).sqrt() / mean(&work))
}

/// As it is used: with the time scale that users notice, or the nearest that the traffic has.
pub fn at_one_second(traffic: &Traffic, loss: f64) -> Result<f64> {
    let seconds = match traffic {
        Traffic::Arrivals(trace) => (trace.duration() / FEWEST_INTERVALS).min(1.0).max(shortest(traffic)),
        Traffic::Counts(series) => series.slot() * series.slot().recip().round().max(1.0),
    };
    Ok(1.0 + excess(traffic, seconds, loss)?)
}

/// For a buffer B: B / T is taken off, at the worst T. This is the form that aims at the same target as the others.
pub fn with_buffer(traffic: &Traffic, loss: f64, places: u64) -> Result<f64> {
    let (mut seconds, mut worst) = (shortest(traffic), 0.0f64);
    loop {
        worst = worst.max(excess(traffic, seconds, loss)? - places as f64 / (traffic.rate() * seconds));
        seconds *= 2.0;
        if seconds * FEWEST_INTERVALS > traffic.duration() {
            return Ok(1.0 + worst);
        }
    }
}
