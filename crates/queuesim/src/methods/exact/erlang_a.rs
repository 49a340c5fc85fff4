//! Erlang A: Poisson arrivals, exponential service, and callers who leave after an exponential time.
//!
//! By Baccelli and Hébuterne, the wait x of a caller who would never leave has the density
//! λ π exp(λ (1 − e^(−θx)) / θ − c μ x), where π is the chance of c − 1 in the system. A real caller stays with the chance e^(−θx).

use traffic_core::numerics::optimise::bisect;

use crate::describe::demand::Demand;
use crate::describe::objective::Delay;
use crate::describe::station::Station;
use crate::measure::outcome::{Lateness, Method, Outcome};
use crate::measure::responses::{Responses, ServiceTimes};
use crate::measure::waits::{Piece, Waits};

/// The density is taken where it is within e to this power of its highest,
const DEPTH: f64 = 40.0;
/// in so many steps of Simpson's rule.
const STEPS: u32 = 2048;

/// `patience` is the mean, in seconds.
pub(super) fn solve(station: Station, demand: Demand, patience: f64) -> Outcome {
    let capacity = station.servers as f64 / station.service_time;
    let rate = station.load * capacity;
    let log_shape = |wait: f64| -rate * patience * (-wait / patience).exp_m1() - capacity * wait;
    let likeliest = patience * station.load.ln().max(0.0);
    let highest = log_shape(likeliest);
    let is_notable = |wait: f64| log_shape(wait) > highest - DEPTH;
    let first = if is_notable(0.0) { 0.0 } else { bisect(0.0, likeliest, |wait| !is_notable(wait)) };
    let last = bisect(likeliest, likeliest + (rate * patience + DEPTH) / capacity, is_notable);

    // All masses are over π e^highest, so that none overflows.
    let deadline = station.deadlines[Delay::Wait as usize];
    let mut edges: Vec<f64> =
        (0..=STEPS).map(|step| first + (last - first) * f64::from(step) / f64::from(STEPS)).collect();
    edges.extend(deadline.filter(|&deadline| first < deadline && deadline < last));
    edges.sort_by(f64::total_cmp);
    let (mut pieces, mut gone, mut waited) = (Vec::new(), 0.0, 0.0);
    for pair in edges.windows(2).filter(|pair| pair[1] > pair[0]) {
        let mass = |weight: &dyn Fn(f64) -> f64| {
            let at = |wait: f64| rate * (log_shape(wait) - highest).exp() * weight(wait);
            (pair[1] - pair[0]) / 6.0 * (at(pair[0]) + 4.0 * at(f64::midpoint(pair[0], pair[1])) + at(pair[1]))
        };
        pieces.push((mass(&|wait| (-wait / patience).exp()), Piece::Uniform(pair[0], pair[1])));
        gone += mass(&|wait| -(-wait / patience).exp_m1());
        waited += mass(&|wait| wait * (-wait / patience).exp());
    }
    // Those who find a free server, by Erlang's B for one server fewer.
    let offered = rate * station.service_time;
    let blocking = (1..station.servers).fold(1.0, |loss, k| offered * loss / (k as f64 + offered * loss));
    let at_once = (-highest).exp() / blocking.max(1e-300);
    let served = at_once + pieces.iter().map(|piece| piece.0).sum::<f64>();

    let waits = Waits(pieces.into_iter().map(|(mass, piece)| (mass / served, piece)).collect());
    let (loss, mean_wait) = (gone / (served + gone), waited / served);
    let service = ServiceTimes::of(station, demand).filter(|_| station.wants_responses);
    let responses = service.map(|service| Responses::sum(mean_wait, &waits, service));
    let lateness = |delay: Delay| {
        let deadline = station.deadlines[delay as usize]?;
        let late = if delay == Delay::Wait { waits.tail(deadline) } else { responses.as_ref()?.tail(deadline) };
        let share = loss + (1.0 - loss) * late;
        Some(Lateness { delay, deadline, share, interval: [share; 2] })
    };
    let lateness = Delay::ALL.into_iter().filter_map(lateness).collect();
    Outcome {
        gone: loss,
        abandoned: Some(loss),
        lateness,
        responses,
        ..Outcome::new(Method::Exact, station, loss, mean_wait, waits)
    }
}
