//! How much longer the long services of the next period may be.
//!
//! More servers shorten no service. So a target on the response time, or a timeout, needs room for that, beside the
//! margin for the load.

use queuesim::Service;
use traffic_core::Trace;
use traffic_core::numerics::variance;

use crate::ahead::history::PARTS;
use crate::ahead::margin::Confidence;

/// The factor on this percentile of the services; `None` unless they are the trace's own durations or sizes.
pub(crate) fn drift_of(trace: &Trace, service: Service, percentile: f64, confidence: Confidence) -> Option<f64> {
    let mut services: Vec<f64> = match service {
        Service::Recorded => trace.durations_nanos()?.iter().map(|&nanos| nanos as f64).collect(),
        Service::Size => trace.sizes()?.iter().map(|&size| f64::from(size)).collect(),
        _ => return None,
    };
    let each = Some(services.len() / PARTS).filter(|&each| each > 0)?;
    let rank = ((percentile / 100.0 * each as f64).ceil() as usize).clamp(1, each) - 1;
    let log_of = |part: &mut [f64]| part.select_nth_unstable_by(rank, f64::total_cmp).1.ln();
    let logs: Vec<f64> = services.chunks_exact_mut(each).map(log_of).filter(|log| log.is_finite()).collect();
    if logs.len() < 2 {
        return None;
    }
    // A period's logarithm is about the mean of its parts', and two periods differ with twice its variance.
    let deviation = (2.0 * variance(&logs) / (logs.len() - 1) as f64).sqrt();
    Some((confidence.quantile() * deviation).exp())
}
