//! The departures of a queue as a MAP, whose state is the queue's length with its phase.
//!
//! Long queues are lumped into one top level, after Sadre and Haverkort, "Characterising traffic streams in networks
//! of MAP/MAP/1 queues". A departure leaves that level with the chance that keeps every stationary share. So the rate
//! is exact, and the error lies only in how long the busy periods last that reach the top.

use traffic_core::numerics::add_scaled;
use traffic_core::{Continuous, MAX_STATES, Mark, Matrix, Model, Process, message, require};

use super::MOST_WORK;
use super::levels::Chain;
use super::phased::Server;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::measure::outcome::Lengths;

/// No more lengths are kept apart than it takes to leave this share of the time to longer queues.
const NEGLIGIBLE: f64 = 1e-9;

/// What leaves a queue.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Departing {
    pub process: Continuous,
    /// The longest queue that has states of its own.
    pub top: usize,
    /// The share of the time for which the queue is longer.
    pub lumped: f64,
}

pub(crate) fn solve(station: Station, model: &Model, most_states: usize) -> Result<Departing> {
    require!(most_states <= MAX_STATES, "a model has at most {MAX_STATES} states, not {most_states}");
    let (durations, places) = (model.durations(), places_of(station, model)?);
    let server = match (station.service, durations.as_ref().and_then(|own| own.process())) {
        (Service::Exponential, _) => Server::new(None, station.service_time),
        (Service::Recorded, Some(process)) if station.servers == 1 => Server::new(Some(process), station.service_time),
        _ => return Err(no_model("its service must be exponential, or a service model with one server")),
    };
    let (phases, least_top) = (model.states().saturating_mul(server.states()), station.servers + 1);
    let least = phases.saturating_mul(places.map_or(least_top, |places| places.min(least_top)) + 1);
    if least > most_states {
        let problem = message!(
            "too_few_states",
            "its departures need at least {least} states, not {most_states}",
            least,
            most_states
        );
        return Err(Error::invalid(problem.with_remedy("raise `states`, or fit smaller models")));
    }
    let chain = server.chain(&model.to_continuous()?, station.servers, places)?;
    let levels = places.map_or_else(|| chain.unbounded(MOST_WORK), |places| chain.finite(places, MOST_WORK))?;
    let (lengths, highest) = (Lengths::of(&levels), (most_states / phases).min(levels.listed.len()) - 1);
    let top = (least_top..highest).find(|&top| lengths.tail(top as u64) < NEGLIGIBLE).unwrap_or(highest);

    let mut longer = levels.beyond.clone();
    levels.listed[top + 1..].iter().for_each(|vector| add_scaled(&mut longer, 1.0, vector));
    let share = |(longer, own): (&f64, &f64)| if *longer > 0.0 { longer / (longer + own) } else { 0.0 };
    let staying: Vec<f64> = longer.iter().zip(&levels.listed[top]).map(share).collect();
    Ok(Departing { process: lumped(&chain, top, &staying)?, top, lumped: lengths.tail(top as u64) })
}

fn no_model(reason: &str) -> Error {
    let problem = message!("departures_have_no_model", "this queue's departures are no small MAP: {reason}", reason);
    Error::invalid(problem.with_remedy("generate a trace, and take its departures with queue"))
}

fn places_of(station: Station, model: &Model) -> Result<Option<usize>> {
    if !model.is_continuous() {
        return Err(no_model("the model is not continuous"));
    } else if !station.is_plain() || station.port != Default::default() {
        return Err(no_model("it must be one FIFO line, whose clients never give up"));
    }
    match station.buffer {
        Buffer::Unbounded => Ok(None),
        Buffer::Places(places) => Ok(Some(places as usize)),
        _ => Err(no_model("the buffer is in bytes")),
    }
}

/// `staying` is, by phase, the chance that the queue is longer than `top` while the chain is there.
fn lumped(chain: &Chain, top: usize, staying: &[f64]) -> Result<Continuous> {
    let phases = chain.down.order();
    let (mut quiet, mut departing) = (Matrix::zeros((top + 1) * phases), Matrix::zeros((top + 1) * phases));
    let add = |sum: &mut Matrix, [from, to]: [usize; 2], block: &Matrix, weight: &dyn Fn(usize) -> f64| {
        for (phase, rates) in block.rows().enumerate() {
            add_scaled(&mut sum.row_mut(from * phases + phase)[to * phases..][..phases], weight(phase), rates);
        }
    };
    for level in 0..=top {
        for (rise, block) in (if level == 0 { &chain.first } else { &chain.up }).iter().enumerate() {
            add(&mut quiet, [level, top.min(level + rise)], block, &|_| 1.0);
        }
        let busy = level.min(chain.ramp) as f64;
        if level == top {
            add(&mut departing, [top, top - 1], &chain.down, &|phase| busy * (1.0 - staying[phase]));
            add(&mut departing, [top, top], &chain.down, &|phase| busy * staying[phase]);
        } else if level > 0 {
            add(&mut departing, [level, level - 1], &chain.down, &|_| busy);
        }
    }
    // An idle server is never in the middle of a service, so some states are never reached.
    let kept = reachable(&quiet.plus(1.0, &departing), top * phases..(top + 1) * phases, &chain.down);
    let part = |whole: &Matrix| Matrix::from_fn(kept.len(), |from, to| whole[(kept[from], kept[to])]);
    Ok(Continuous::balanced(part(&quiet), vec![(Mark::Batch(1), part(&departing))])?)
}

/// The states that can follow those of the top level in which a service begins.
fn reachable(rates: &Matrix, top: std::ops::Range<usize>, down: &Matrix) -> Vec<usize> {
    let begins = down.transposed().row_sums();
    let mut found: Vec<usize> = top.zip(begins).filter(|own| own.1 > 0.0).map(|own| own.0).collect();
    let mut next = 0;
    while let Some(&from) = found.get(next) {
        let new: Vec<usize> = (0..rates.order()).filter(|to| rates[(from, *to)] > 0.0 && !found.contains(to)).collect();
        found.extend(new);
        next += 1;
    }
    found.sort_unstable();
    found
}
