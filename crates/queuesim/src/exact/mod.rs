//! Exact solvers. Finite queues are solved without subtraction, so a tiny loss keeps its relative accuracy.

mod deterministic_pool;
mod exponential;
mod first_passage;
mod general;
mod levels;
mod series;
mod workload;

use traffic_core::numerics::dot;
use traffic_core::{Continuous, Mark, Matrix, Model};

use crate::queue::Station;
use crate::{Buffer, Error, Outcome, Result, Service};

/// The most multiplications spent on a solution that was asked for: about a minute.
pub(crate) const MOST_WORK: f64 = 1.5e12;
/// The most spent where a simulation would also do.
pub(crate) const QUICK_WORK: f64 = 2e11;

fn not_solvable(reason: impl Into<String>) -> Error {
    Error::NotSolvable(reason.into())
}

fn afford(work: f64, allowed: f64) -> Result<()> {
    if work <= allowed {
        Ok(())
    } else {
        Err(not_solvable(format!("it would take {work:.1e} operations, above the limit of {allowed:.1e}")))
    }
}

pub(crate) fn solve(station: Station, model: &Model, work: f64) -> Result<Outcome> {
    // Erlang's loss formula holds for any service times.
    let loses_at_once = station.buffer == Buffer::Places(station.servers as u64);
    let is_poisson =
        model.is_continuous() && model.states() == 1 && model.to_continuous().is_ok_and(|own| own.is_mmpp());
    let station =
        if loses_at_once && is_poisson { Station { service: Service::Exponential, ..station } } else { station };
    if !model.is_continuous() {
        return Err(not_solvable("the model is not continuous, and only MAPs and BMAPs have exact solvers"));
    }
    let places = match station.buffer {
        Buffer::Unbounded => None,
        Buffer::Places(places) => Some(places as usize),
        _ => return Err(not_solvable("the buffer is in bytes")),
    };
    if matches!(station.service, Service::Recorded | Service::Lognormal) {
        return Err(not_solvable("service times are recorded or lognormal"));
    }
    if station.servers > 1 && station.service != Service::Exponential {
        if is_poisson && station.service == Service::Deterministic && places.is_none() {
            return deterministic_pool::solve(station);
        }
        return Err(not_solvable("several servers need exponential service, or Poisson arrivals and no buffer"));
    }
    afford(100.0 * (model.states() as f64).powi(3), work)?;
    let arrivals = model.to_continuous().map_err(|error| not_solvable(error.to_string()))?;
    let outcome = match (station.service, arrivals.size_distribution()) {
        (Service::Exponential, _) => exponential::solve(station, &arrivals, places, work),
        (Service::Size, Some(sizes)) if sizes_are_independent(&arrivals) => {
            let times: Vec<_> =
                sizes.iter().map(|(size, share)| (station.service_time * size as f64 / sizes.mean(), share)).collect();
            general::solve(station, &arrivals, &times, places, work)
        }
        (Service::Size, _) if places.is_none() => workload::solve(station, &arrivals, work),
        (Service::Size, _) => Err(not_solvable(
            "sizes depend on the state, so a finite queue would have to remember the size of every packet in it",
        )),
        _ => general::solve(station, &arrivals, &[(station.service_time, 1.0)], places, work),
    }?;
    if outcome.loss.is_finite() && outcome.mean_wait.is_finite() {
        Ok(outcome)
    } else {
        Err(not_solvable("its rates are beyond double precision"))
    }
}

/// Whether every length class takes the same share of every transition.
fn sizes_are_independent(model: &Continuous) -> bool {
    let all = model.d1();
    let total = dot(model.stationary(), &all.row_sums());
    let proportional = |(_, rates): &(Mark, Matrix)| {
        let share = dot(model.stationary(), &rates.row_sums()) / total;
        rates.entries().iter().zip(all.entries()).all(|(own, all)| (own - share * all).abs() <= 1e-12 * all)
    };
    !model.has_size_classes() || model.marks().iter().all(proportional)
}

/// The rates of batches of 0, 1, 2, ... arrivals; the first is D0. Larger batches than `cap` are counted with it.
fn batch_rates(model: &Continuous, cap: usize) -> Result<Vec<Matrix>> {
    let largest = (model.largest_batch() as usize).min(cap);
    afford(((largest * model.states()) as f64).powi(2), 1e10)?;
    let mut rates = vec![Matrix::zeros(model.states()); largest + 1];
    rates[0] = model.d0().clone();
    model.marks().iter().for_each(|(mark, own)| rates[(mark.arrivals() as usize).min(cap)].add_scaled(1.0, own));
    Ok(rates)
}

/// Entry p, per state: the rate of arrivals with p of their own batch ahead of them, or at least p at the cap.
fn places_in_batch(model: &Continuous, cap: usize) -> Vec<Vec<f64>> {
    let with_ahead = |ahead: usize| {
        let behind = |mark: Mark| (mark.arrivals() as usize).saturating_sub(ahead) as f64;
        model.weighted(|mark| if ahead == cap { behind(mark) } else { behind(mark).min(1.0) }).row_sums()
    };
    (0..=(model.largest_batch() as usize - 1).min(cap)).map(with_ahead).collect()
}
