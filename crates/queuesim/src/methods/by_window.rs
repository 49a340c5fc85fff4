//! Each window of a series, as a series of its own. It starts from an empty queue; the whole shows what is carried over.

use traffic_core::{CountSeries, NANOS_PER_SECOND, Trace};

use crate::describe::demand::Demand;
use crate::describe::objective::Delay;
use crate::describe::station::{Allowed, Station};
use crate::error::Result;
use crate::measure::outcome::Outcome;
use crate::measure::windows::{Window, edges};

/// `excerpt` stands for a share of each time of the series. The windows divide the random draws of the whole.
pub(crate) fn of_series(
    station: Station,
    (series, excerpt): (&CountSeries, Option<&Trace>),
    length: f64,
    evaluate: impl Fn(Station, Demand) -> Result<Outcome>,
) -> Result<Vec<Window>> {
    let (slot, duration) = (series.slot(), series.duration());
    let window = |edges: &[f64]| {
        let [first, end] = [edges[0], edges[1]].map(|seconds| (seconds / slot).round() as usize);
        let quiet = Window { from: first as f64 * slot, until: end as f64 * slot, loss: 0.0, late: Default::default() };
        let Some(part) = series.slice(first..end).ok().filter(|part| part.arrivals() > 0) else { return Ok(quiet) };
        let bursts = excerpt.and_then(|excerpt| {
            let place = |seconds: f64| {
                let nanos = seconds / duration * excerpt.duration() * NANOS_PER_SECOND;
                excerpt.times_nanos().partition_point(|&time| time as f64 <= nanos)
            };
            excerpt.slice(place(quiet.from)..place(quiet.until)).ok()
        });
        let demand = match (&bursts, excerpt) {
            (Some(bursts), _) => Demand::Filled(&part, bursts),
            (None, Some(_)) => return Ok(quiet),
            (None, None) => Demand::Counts(&part),
        };
        let outcome = evaluate(for_a_share(&station, part.duration() / duration), demand)?;
        Ok(Window { loss: outcome.loss, late: Delay::ALL.map(|delay| outcome.late_share(delay)), ..quiet })
    };
    edges(series.start_nanos(), duration, length).windows(2).map(window).collect()
}

/// Only the shares of a window are wanted, and they must be counted to the end.
fn for_a_share(station: &Station, share: f64) -> Station {
    Station { window: None, effort: station.effort * share, allowed: Some(Allowed::ALL), ..*station }
}
