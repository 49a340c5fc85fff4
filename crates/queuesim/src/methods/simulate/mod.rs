//! Independent replications, lengthened until they answer the question.
//!
//! How long that takes comes from the model's own rare states (`rarities`) and from the queue's memory (`estimate`).
//! States that last very long are passed over once the queue has settled in them (`phases`).

mod estimate;
mod phases;
mod rare_loss;
mod rarities;
mod replication;

use estimate::Round;
use rarities::Rarities;
use rayon::prelude::*;
use replication::Course;
use traffic_core::{Process, require};

use crate::describe::design::{Sampling, Service};
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::Outcome;
use crate::measure::tally::Tally;
use crate::methods::feature::{Feature, Support};
use crate::methods::law::scv_of_process;

const REPLICATIONS: u64 = 32;
/// Each round is this many times as long as the one before, which serves as its warm-up.
const GROWTH: u64 = 4;
/// The first round has at least this many arrivals per replication, if the budget allows.
const SHORTEST_ROUND: u64 = 4096;

pub(crate) fn supports(feature: Feature) -> Support {
    match feature {
        Feature::Trace | Feature::Counts => Err("measured traffic is not a model"),
        Feature::ContinuousModel | Feature::SteppedModel | Feature::OtherSource => Ok(()),
        Feature::CorrelatedService => {
            Err("correlated service is solved only for a small MAP and one server; generate a trace, and replay that")
        }
        Feature::Port => Err("it is for one class in one FIFO line"),
        Feature::Windows | Feature::Scaling => Err("a model has no days"),
        Feature::Replicas | Feature::Timeouts | Feature::Patience => Ok(()),
        Feature::Places | Feature::Bytes | Feature::SeveralServers | Feature::Responses => Ok(()),
        Feature::Service(
            Service::Deterministic | Service::Exponential | Service::Lognormal | Service::Size | Service::Recorded,
        ) => Ok(()),
    }
}

/// Runs until the intervals of the loss and of the mean wait are within the precision.
pub(crate) fn run(sampling: Sampling, station: Station, process: &dyn Process) -> Result<Outcome> {
    let is_tight = |outcome: &Outcome| {
        let loss_known = !station.can_lose() || outcome.loss_is_within(sampling.precision);
        let wait_known =
            outcome.mean_wait_ci.is_some_and(|[_, high]| high <= (1.0 + sampling.precision) * outcome.mean_wait);
        loss_known && wait_known && !outcome.too_short || outcome.recovers == Some(false)
    };
    Ok(run_until(sampling, station, process, is_tight)?.0)
}

/// Runs until an outcome is enough, or the budget ends. Then it also gives the loss that the run points to, where
/// that is below what it can show.
pub(crate) fn run_until(
    sampling: Sampling,
    station: Station,
    process: &dyn Process,
    is_enough: impl Fn(&Outcome) -> bool,
) -> Result<(Outcome, Option<f64>)> {
    require!(sampling.budget >= 10_000, "a simulation needs a budget of at least 10000 arrivals");
    require!(sampling.precision >= 0.0, "the precision must be at or above 0, not {}", sampling.precision);
    let station = Station { service_scv: scv_of_process(station, process), ..station };
    let rarities = Rarities::of(process);
    let course = Course::choose(station, process, &rarities, sampling.budget as f64, REPLICATIONS as f64)?;
    let start = |index: u64| course.start(station, process, sampling.seed.derive(index));
    let mut replications: Vec<_> = (0..REPLICATIONS).into_par_iter().map(start).collect();
    let lengths = lengths(sampling.budget, course.shortest_round());
    let mut round = 0;
    loop {
        let tallies: Vec<Tally> = replications
            .par_iter_mut()
            .map(|replication| replication.run(lengths[round] as f64))
            .collect::<Result<_>>()?;
        round += 1;
        if round == 1 {
            continue;
        }
        let warm_up = course.warm_up(lengths[..round - 1].iter().sum::<u64>() as f64);
        let measured = Round::new(&tallies, station, process, &rarities);
        let outcome = measured.outcome(warm_up, course.method());
        if is_enough(&outcome) {
            return Ok((outcome, None));
        } else if round == lengths.len() {
            return Ok((Outcome { budget_spent: true, ..outcome }, measured.extrapolated_loss()));
        }
    }
}

/// The arrivals per replication in each round. There are at least two, and together they spend the budget.
fn lengths(budget: u64, shortest: f64) -> Vec<u64> {
    let mut lengths = vec![budget / REPLICATIONS / GROWTH * (GROWTH - 1)];
    while lengths.len() < 2 || lengths[0] >= GROWTH * SHORTEST_ROUND.max(shortest as u64) {
        lengths.insert(0, lengths[0] / GROWTH);
    }
    lengths
}
