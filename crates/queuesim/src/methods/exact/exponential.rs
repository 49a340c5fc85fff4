//! BMAP/M/c, bounded or not, as a chain in continuous time; and GI/M/1 for renewal arrivals.

use traffic_core::numerics::optimise::bisect;
use traffic_core::numerics::{dot, markov};
use traffic_core::{Continuous, Process};

use super::phased::Server;
use super::places_in_batch;
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::{Lengths, Method, Outcome};
use crate::measure::waits::{Piece, Waits};

pub(super) fn solve(station: Station, model: &Continuous, places: Option<usize>, work: f64) -> Result<Outcome> {
    let servers = station.servers;
    if places.is_none() && servers == 1 && model.is_renewal() {
        return Ok(renewal(station, model));
    }
    let cap = places.unwrap_or(usize::MAX);
    let chain = Server::new(None, station.service_time).chain(model, servers, places)?;
    let levels = places.map_or_else(|| chain.unbounded(work), |places| chain.finite(places, work))?;

    let in_batch = places_in_batch(model, cap);
    let (mut finding, mut lost) = (vec![0.0; (levels.listed.len() + in_batch.len()).min(cap)], 0.0);
    for (level, vector) in levels.listed.iter().enumerate() {
        for (ahead, rates) in in_batch.iter().enumerate() {
            *finding.get_mut(level + ahead).unwrap_or(&mut lost) += dot(vector, rates);
        }
    }
    let unlisted: f64 = in_batch.iter().map(|rates| dot(&levels.beyond, rates)).sum();
    let accepted = finding.iter().sum::<f64>() + unlisted;
    let lengths = Lengths::of(&levels);
    let (first_unlisted, waiting) =
        (lengths.masses.len().saturating_sub(servers) as f64, lengths.mean_waiting(servers));

    // Whoever finds j in the system waits for j − c + 1 departures.
    let step = station.service_time / servers as f64;
    let erlangs = finding
        .iter()
        .skip(servers)
        .zip(1..)
        .map(|(rate, stages)| (rate / accepted, Piece::Gamma(f64::from(stages), step)));
    let remainder = (unlisted / accepted, Piece::Exponential(first_unlisted * step, (1.0 + lengths.excess) * step));
    let waits = Waits(erlangs.chain([remainder]).filter(|piece| piece.0 > 1e-300).collect());
    Ok(Outcome {
        lengths: Some(lengths),
        ..Outcome::new(Method::Exact, station, lost / (lost + accepted), waiting / accepted, waits)
    })
}

/// GI/M/1. With x = 1 − σ, the root of σ = A*(μx) solves μ φ (μx − D0)⁻¹ 1 = 1, in which nothing cancels.
fn renewal(station: Station, model: &Continuous) -> Outcome {
    let (restart, exits) = (model.stationary_at_arrivals(), model.d1().row_sums());
    let discounted = |x: f64| {
        let exits: Vec<f64> = exits.iter().map(|exit| exit + x / station.service_time).collect();
        markov::fundamental(model.d0(), &exits).after_row(&restart)
    };
    let x = bisect(-690.0, 0.0, |log| discounted(log.exp()).iter().sum::<f64>() > station.service_time).exp();
    let busy_on_arrival = dot(&discounted(x), &exits);
    let load = model.rate() * station.service_time;
    let waits = Waits(vec![(busy_on_arrival, Piece::Exponential(0.0, station.service_time / x))]);
    let lengths = Lengths { masses: vec![1.0 - load], beyond: load, excess: busy_on_arrival / x };
    Outcome {
        lengths: Some(lengths),
        ..Outcome::new(Method::Exact, station, 0.0, busy_on_arrival * station.service_time / x, waits)
    }
}
