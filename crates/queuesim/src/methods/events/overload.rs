//! What overload alone does to a pool: all intervals of a series as a fluid, with its clients' retries.
//!
//! No balancer does better, so this is a floor under what a sample of the time shows.

use traffic_core::CountSeries;

use crate::describe::station::Station;
use crate::measure::tally::Tally;

/// An interval with a backlog is taken in this many steps.
const STEPS: u32 = 64;

/// The load of one interval.
pub(super) fn load_at(station: &Station, series: &CountSeries, index: usize) -> f64 {
    let services = match (series.sizes(), station.mean_size) {
        (Some(sizes), Some(mean)) if station.serves_by_size() => sizes[index] as f64 / mean,
        _ => series.counts()[index] as f64,
    };
    services * station.service_time / (series.slot() * station.workers() as f64)
}

/// Its times are in so many seconds.
pub(super) fn tally(station: Station, series: &CountSeries, unit: f64) -> Tally {
    let mut tally = Tally::new(station, unit);
    // Callers who leave keep any backlog short, so a sample shows all of it.
    if station.clients.patience.is_some() {
        return tally;
    }
    let (timeout, longest) = (station.clients.timeout.unwrap_or(f64::INFINITY), station.longest_wait());
    let (step, mut wait) = (series.slot() / f64::from(STEPS), 0.0);
    for (index, &count) in series.counts().iter().enumerate() {
        let load = load_at(&station, series, index);
        tally.offer(count, 0.0, 1.0);
        if wait == 0.0 && load <= 1.0 {
            tally.accept(0.0, 0.0, count as f64);
            continue;
        }
        let arrivals = count as f64 / f64::from(STEPS);
        for _ in 0..STEPS {
            let tries = if wait > timeout { station.clients.most_tries() } else { 1.0 };
            let later = (wait + step * (load * tries - 1.0)).clamp(0.0, longest);
            let middle = f64::midpoint(wait, later);
            let lost = match middle {
                _ if middle > timeout => arrivals,
                _ if wait == longest && load > 1.0 => arrivals * (1.0 - load.recip()),
                _ => 0.0,
            };
            if timeout.is_finite() {
                tally.retries += lost * f64::from(station.clients.retries);
                tally.give_up(0.0, lost);
            } else {
                tally.lose(0.0, lost);
            }
            tally.accept(middle / unit, 0.0, arrivals - lost);
            wait = later;
        }
    }
    tally.is_stuck = station.can_get_stuck() && wait > timeout;
    tally
}
