//! The traffic between two times.

use traces::Traffic;
use traffic_core::NANOS_PER_SECOND;

/// Seconds from its start; `None` if nothing arrives then.
pub(crate) fn between(traffic: &Traffic, from: f64, until: f64) -> Option<Traffic> {
    let part = match traffic {
        Traffic::Arrivals(trace) => {
            let before = |time: f64| trace.times_nanos().partition_point(|&own| (own as f64) < time * NANOS_PER_SECOND);
            Traffic::Arrivals(trace.slice(before(from)..before(until)).ok()?)
        }
        Traffic::Counts(series) => {
            let before = |time: f64| series.counts().len().min((time / series.slot()).round() as usize);
            Traffic::Counts(series.slice(before(from)..before(until)).ok()?)
        }
    };
    (part.arrivals() > 0).then_some(part)
}
