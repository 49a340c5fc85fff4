//! Independent replications, lengthened until their intervals are tight.

use rayon::prelude::*;
use traffic_core::numerics::student_95;
use traffic_core::{Process, Sampler};

use crate::engine::{Engine, Tally};
use crate::queue::Station;
use crate::{Buffer, Method, Outcome, Queue, Result};

const REPLICATIONS: u64 = 32;
const CHUNK: usize = 2048;
/// Each round is this many times as long as the one before, which serves as its warm-up.
const GROWTH: u64 = 4;

struct Replication {
    sampler: Box<dyn Sampler>,
    engine: Engine,
}

impl Replication {
    fn round(&mut self, arrivals: u64, station: Station) {
        self.engine.tally = Tally::new(station.service_time);
        let (mut gaps, mut sizes) = ([0.0; CHUNK], [0; CHUNK]);
        for first in (0..arrivals).step_by(CHUNK) {
            let length = CHUNK.min((arrivals - first) as usize);
            let sizes = &mut sizes[..if station.mean_size.is_some() { length } else { 0 }];
            self.sampler.fill(&mut gaps[..length], sizes);
            self.engine.run(gaps[..length].iter().copied(), sizes);
        }
    }
}

pub(crate) fn run(queue: &Queue, station: Station, process: &dyn Process) -> Result<Outcome> {
    let start = |index: u64| {
        let seed = queue.seed.derive(index);
        Replication {
            sampler: process.sampler(seed.derive(1)),
            engine: Engine::new(station, station.service_time, seed.derive(2)),
        }
    };
    let mut replications: Vec<Replication> = (0..REPLICATIONS).into_par_iter().map(start).collect();
    let mut lengths = vec![queue.budget / REPLICATIONS / GROWTH * (GROWTH - 1)];
    while lengths.len() < 2 || lengths[0] >= GROWTH * 4096 {
        lengths.insert(0, lengths[0] / GROWTH);
    }
    let mut round = 0;
    loop {
        replications.par_iter_mut().for_each(|replication| replication.round(lengths[round], station));
        round += 1;
        if round == 1 {
            continue;
        }
        let tallies: Vec<&Tally> = replications.iter().map(|replication| &replication.engine.tally).collect();
        let outcome = summarise(&tallies, station);
        let tight = |interval: Option<[f64; 2]>, value: f64| {
            interval.is_some_and(|[_, high]| high - value <= queue.precision * value)
        };
        let loss_known =
            station.buffer == Buffer::Unbounded || !outcome.loss_is_bound && tight(outcome.loss_ci, outcome.loss);
        let done = loss_known
            && tight(outcome.mean_wait_ci, outcome.mean_wait)
            && settled(&outcome, station, lengths[round - 2]);
        if done || round == lengths.len() {
            return Ok(Outcome { budget_spent: !done, ..outcome });
        }
    }
}

/// Whether the warm-up was long beside the queue that built up. If not, replications agree but are all too low.
fn settled(outcome: &Outcome, station: Station, warm_up: u64) -> bool {
    20.0 * outcome.mean_wait * station.servers as f64 / station.service_time < warm_up as f64
}

fn summarise(tallies: &[&Tally], station: Station) -> Outcome {
    let mut total = Tally::new(station.service_time);
    tallies.iter().for_each(|tally| total.merge(tally));
    let mut outcome = total.outcome(Method::Simulate, station, 1.0);
    outcome.mean_wait_ci = Some(ratio_interval(tallies, |tally| (tally.wait, (tally.arrivals - tally.lost) as f64)));
    outcome.loss_ci =
        Some(ratio_interval(tallies, |tally| (tally.lost as f64, tally.arrivals as f64)).map(|end| end.min(1.0)));
    let places = match station.buffer {
        Buffer::Unbounded => return outcome,
        Buffer::Places(places) => places as f64,
        Buffer::Bytes(bytes) => (bytes as f64 / station.mean_size.unwrap_or(1.0)).max(1.0),
    };
    if total.lost == 0 {
        // The rule of three bounds the overflows. Losses come in clumps, so each may take a buffer's worth.
        outcome.loss = (3.0 * places / total.arrivals as f64).min(1.0);
        (outcome.loss_is_bound, outcome.loss_ci) = (true, Some([0.0, outcome.loss]));
        outcome.byte_loss = outcome.byte_loss.map(|_| outcome.loss);
    }
    outcome
}

/// The 95% interval of Σ numerators / Σ denominators, by the delta method.
fn ratio_interval(tallies: &[&Tally], parts: impl Fn(&Tally) -> (f64, f64)) -> [f64; 2] {
    let parts: Vec<(f64, f64)> = tallies.iter().map(|tally| parts(tally)).collect();
    let (count, denominator) = (parts.len() as f64, parts.iter().map(|part| part.1).sum::<f64>().max(1.0));
    let ratio = parts.iter().map(|part| part.0).sum::<f64>() / denominator;
    let squares: f64 = parts.iter().map(|part| (part.0 - ratio * part.1).powi(2)).sum();
    let half_width = student_95(parts.len() - 1) * (squares * count / (count - 1.0)).sqrt() / denominator;
    [(ratio - half_width).max(0.0), ratio + half_width]
}
