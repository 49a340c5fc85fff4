//! A response takes at least its service, so some limits cannot be met at a given speed, however little waits.

use traffic_core::{NANOS_PER_SECOND, message, words};

use crate::describe::demand::Demand;
use crate::describe::design::{Design, Service};
use crate::describe::objective::{Delay, Limit, Objective};
use crate::describe::station::{SIMULTANEOUS, Station};
use crate::error::{Error, Result};
use crate::measure::responses::{Responses, ServiceTimes};
use crate::measure::waits::Waits;

pub(crate) fn require_quick_service(design: &Design, demand: Demand, objective: &Objective) -> Result<()> {
    require_answers_in_time(design, demand, objective)?;
    let Some(Limit { seconds, percentile, .. }) = objective.limit(Delay::Response) else { return Ok(()) };
    let station = design.station(demand)?;
    match service_quantile(station, demand, percentile / 100.0) {
        Some(best) if best > seconds + SIMULTANEOUS * station.service_time => {
            let reason = message!(
                "service_too_slow",
                "even if nobody waits, {percentile}% of the responses are only within {best:.4} s, by their service alone",
                percentile,
                best
            );
            Err(Error::unreachable(reason.with_remedy("serve faster, or loosen the target")))
        }
        _ => Ok(()),
    }
}

/// A further try takes as long, so a request whose service outlasts the timeout is never answered.
fn require_answers_in_time(design: &Design, demand: Demand, objective: &Objective) -> Result<()> {
    let Some(timeout) = design.clients.timeout else { return Ok(()) };
    let (station, share) = (design.station(demand)?, 1.0 - objective.most_unanswered());
    match service_quantile(station, demand, share) {
        Some(shortest) if shortest > timeout + SIMULTANEOUS * station.service_time => {
            let reason = message!(
                "timeout_too_short",
                "even if nobody waits, too many requests outlast the timeout of {timeout} s by their service alone",
                timeout
            );
            let remedy =
                words!("serve faster, loosen the target, or give `timeout` more than {shortest:.4} s", shortest);
            Err(Error::unreachable(reason.with_remedy(remedy)))
        }
        _ => Ok(()),
    }
}

/// In seconds; `None` if the traffic does not tell.
fn service_quantile(station: Station, demand: Demand, share: f64) -> Option<f64> {
    if let Some(service) = ServiceTimes::of(station, demand) {
        return Some(Responses::sum(0.0, &Waits::default(), service).quantile(share));
    }
    let (Demand::Trace(trace) | Demand::Filled(_, trace)) = demand else { return None };
    let over_mean = match station.service {
        Service::Recorded => {
            quantile(trace.durations_nanos()?, share) as f64 / NANOS_PER_SECOND / trace.usual_duration()?
        }
        _ => f64::from(quantile(trace.sizes()?, share)) / station.mean_size?,
    };
    Some(over_mean * station.service_time)
}

fn quantile<T: Ord + Copy>(values: &[T], share: f64) -> T {
    let rank = (share * values.len() as f64 * (1.0 - 1e-12)).ceil() as usize;
    *values.to_vec().select_nth_unstable(rank.clamp(1, values.len()) - 1).1
}
