//! Exact solvers. Finite queues are solved without subtraction, so a tiny loss keeps its relative accuracy.

pub(crate) mod departures;
mod deterministic_pool;
mod erlang_a;
mod exponential;
mod first_passage;
mod general;
mod inversion;
mod levels;
mod phased;
mod series;
mod workload;

use traffic_core::numerics::dot;
use traffic_core::{Continuous, Mark, Matrix, Model, Process};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::outcome::Outcome;
use crate::measure::responses::{Responses, ServiceTimes};
use crate::methods::feature::{Feature, Support};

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

pub(crate) fn supports(feature: Feature, station: Station, demand: Demand) -> Support {
    let is_poisson = matches!(demand, Demand::Process(process) if process.as_model().is_some_and(is_poisson));
    let is_erlang_loss = is_poisson && loses_at_once(station);
    match feature {
        Feature::Trace | Feature::Counts => Err("measured traffic is not a model"),
        Feature::OtherSource => Err("the source is not a Markov model"),
        Feature::SteppedModel => Err("the model is not continuous, and only MAPs and BMAPs have exact solvers"),
        Feature::Port => Err("it is for one class in one FIFO line"),
        Feature::Windows | Feature::Scaling => Err("a model has no days"),
        Feature::Replicas => Err("there are several replicas"),
        Feature::Timeouts => Err("clients time out"),
        Feature::Patience
            if is_poisson && (station.service, station.buffer) == (Service::Exponential, Buffer::Unbounded) =>
        {
            Ok(())
        }
        Feature::Patience => Err("callers who leave need Poisson arrivals, exponential service and no buffer"),
        Feature::Bytes => Err("the buffer is in bytes"),
        Feature::Service(Service::Recorded | Service::Lognormal) if is_erlang_loss => Ok(()),
        Feature::Service(Service::Recorded) if demand.has_service_process(|_| true) => Ok(()),
        Feature::CorrelatedService if station.servers == 1 => Ok(()),
        Feature::CorrelatedService => Err("correlated service needs one server"),
        Feature::Service(Service::Recorded | Service::Lognormal) => Err("service times are recorded or lognormal"),
        Feature::SeveralServers => match (station.service, station.buffer) {
            _ if is_erlang_loss => Ok(()),
            (Service::Exponential, _) => Ok(()),
            (Service::Deterministic, Buffer::Unbounded) if is_poisson => Ok(()),
            _ => Err("several servers need exponential service, or Poisson arrivals and no buffer"),
        },
        Feature::ContinuousModel | Feature::Places | Feature::Responses => Ok(()),
        Feature::Service(Service::Deterministic | Service::Exponential | Service::Size) => Ok(()),
    }
}

fn is_poisson(model: &Model) -> bool {
    model.is_continuous() && model.states() == 1 && model.to_continuous().is_ok_and(|own| own.is_mmpp())
}

fn loses_at_once(station: Station) -> bool {
    station.buffer == Buffer::Places(station.servers as u64)
}

/// It may still fail on the numbers: for more `work` than this, or for rates too far apart.
pub(crate) fn solve(station: Station, model: &Model, work: f64) -> Result<Outcome> {
    if let Some(patience) = station.clients.patience {
        return Ok(erlang_a::solve(station, Demand::Process(model), patience));
    }
    // Erlang's loss formula holds for any service times.
    let is_phased = station.service == Service::Recorded
        && station.servers == 1
        && Demand::Process(model).has_service_process(|_| true);
    let is_erlang_loss = loses_at_once(station) && is_poisson(model) && !is_phased;
    let solved = if is_erlang_loss { Station { service: Service::Exponential, ..station } } else { station };
    let mut outcome = loss_and_waits(solved, model, work)?;
    if station.wants_responses && outcome.responses.is_none() {
        let service = ServiceTimes::of(station, Demand::Process(model));
        outcome.responses = service.map(|service| Responses::sum(outcome.mean_wait, &outcome.waits, service));
    }
    Ok(outcome)
}

fn loss_and_waits(station: Station, model: &Model, work: f64) -> Result<Outcome> {
    let places = if let Buffer::Places(places) = station.buffer { Some(places as usize) } else { None };
    if station.servers > 1 && station.service == Service::Deterministic {
        return deterministic_pool::solve(station);
    }
    afford(100.0 * (model.states() as f64).powi(3), work)?;
    let arrivals = model.to_continuous().map_err(|error| not_solvable(error.to_string()))?;
    let durations = model.durations();
    let outcome = match (station.service, arrivals.size_distribution()) {
        (Service::Recorded, _) if let Some(service) = durations.as_ref().and_then(|own| own.process()) => {
            phased::solve(station, &arrivals, service, places, work)
        }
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
