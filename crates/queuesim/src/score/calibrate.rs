//! Moves a model until its queues match the measured traffic's.
//!
//! Transitions that were counted only a few times are uncertain, and they are the ones that decide loss in large
//! buffers. Each round simulates the errors, and takes the Gauss-Newton step that is smallest beside that
//! uncertainty. So what the traffic showed thousands of times moves least, and the rate and mean size are held.

use std::collections::BTreeMap;

use rayon::prelude::*;
use traffic_core::numerics::{dense, product};
use traffic_core::{Form, Matrix, Model, Process, Seed};

use super::feed::Outline;
use super::modulation::Modulation;
use super::stepping::Stepping;
use super::surface::{FLATTEST, Measure, Miss, Surface};
use super::tunable::{Aim, Slopes, Tunable};
use super::{Cell, Yardstick};
use crate::error::{Error, Result};

/// Per round: the length of its sample in units of the first, and the share of the step that is taken. Early rounds
/// move fast, and later ones average the noise out.
const ROUNDS: [(f64, f64); 8] =
    [(1.0, 0.8), (1.0, 0.7), (1.0, 0.7), (1.0, 0.6), (1.5, 0.6), (2.0, 0.5), (2.5, 0.45), (3.0, 0.35)];
/// Slopes cost as much as a sample, so they serve for this many rounds.
const ROUNDS_PER_SLOPES: usize = 2;
/// Neighbouring queues say nearly the same, so a set of slopes takes only some, and the next takes others: one for
/// this many steps of the whole sample, which cost as much, and at least this many.
const STEPS_PER_QUEUE: u64 = 600_000;
const FEWEST_QUEUES: usize = 56;
/// The errors in the logarithms of a speed, a loss and a wait that are not worth removing.
const TOLERATED: [f64; 3] = [0.012, 0.035, 0.05];
/// The errors are judged by their absolute logarithms, so beyond this many tolerances one counts for less than its square.
const OUTLYING: f64 = 8.0;
/// No parameter moves further in one round, and no error pulls harder.
const LONGEST_STEP: f64 = 1.0;
/// J F Jᵀ is also about how much each aim varies between samples as long as the traffic. This share of it, over the
/// lengths sampled, stands for the noise of a simulated error; and at first this share for what the slopes get wrong.
const SAMPLING_NOISE: f64 = 0.2;
const SLOPE_NOISE: f64 = 0.015;
/// Chance moves a distance by about this much over the root of the lengths sampled. A model that is further than that
/// behind the best so far is dropped for it. This share of the noise is then put down to the best one's luck, and the
/// slopes are trusted this many times less.
const DISTANCE_NOISE: f64 = 0.13;
const LUCK: f64 = 0.3;
const DISTRUST: f64 = 5.0;
/// The variance left to an aim that must be met, which keeps the equations regular.
const EXACTLY: f64 = 1e-9;
/// Newton's steps at the end, on what is held alone.
const CLOSING_STEPS: usize = 2;
/// A rate within this share of the traffic's is left, so that a model keeps its slot or its ranges of gaps.
const RATE_TOLERANCE: f64 = 1e-3;

impl Surface {
    /// Regimes of either kind, or an MMPP, tuned to this surface from about `steps` in all.
    ///
    /// A `cautious` calibration trusts its slopes little from the start, as suits very bursty traffic.
    pub fn calibrate(&self, model: &Model, steps: u64, cautious: bool, seed: Seed) -> Result<Model> {
        let measure = |model: &Model, steps, seed| {
            let misses = self.misses(model, steps, seed);
            (self.distance_of(&misses), misses)
        };
        Calibration { start: model, outline: self.outline, cautious }.run(measure, steps, seed)
    }
}

impl Yardstick {
    /// Regimes of either kind, or an MMPP, tuned to this yardstick; `None` for any other model.
    ///
    /// It samples about `steps` in all. Use the search grid, and judge the result on another.
    pub fn calibrate(&self, model: &Model, steps: u64, seed: Seed) -> Option<Model> {
        let measure = |model: &Model, steps, seed| self.misses(model, steps, seed);
        Calibration { start: model, outline: self.outline, cautious: false }.run(measure, steps, seed).ok()
    }

    fn misses(&self, model: &Model, steps: u64, seed: Seed) -> (f64, Vec<Miss>) {
        let error = self.score_briefly(model, steps, seed);
        let sized = error.by_size.iter().flat_map(|errors| &errors.cells).map(|cell| (cell, true));
        let of_cell = |(lane, (cell, by_size)): (usize, (&Cell, bool))| {
            let miss = |measure: Measure, factor: f64, direction: f64| {
                let (places, speed) = (cell.buffer, cell.utilization.recip());
                Miss { lane, places, by_size, speed, measure, error: factor.ln().copysign(direction) }
            };
            let loss = cell.loss_error.map(|factor| miss(Measure::Loss, factor, cell.trace_loss - cell.model_loss));
            loss.into_iter().chain([miss(Measure::Wait, cell.wait_error, cell.trace_wait - cell.model_wait)])
        };
        let cells = error.by_count.cells.iter().map(|cell| (cell, false)).chain(sized);
        (error.distance(), cells.enumerate().flat_map(of_cell).collect())
    }
}

struct Calibration<'a> {
    start: &'a Model,
    outline: Outline,
    cautious: bool,
}

/// A model, with what a sample showed of it.
#[derive(Clone)]
struct Measured {
    model: Model,
    distance: f64,
    misses: Vec<Miss>,
}

impl Calibration<'_> {
    fn run(&self, measure: impl Fn(&Model, u64, Seed) -> (f64, Vec<Miss>), steps: u64, seed: Seed) -> Result<Model> {
        let unit = steps as f64 / ROUNDS.iter().map(|round| round.0).sum::<f64>();
        let (mut model, mut slopes) = (self.start.clone(), BTreeMap::new());
        let mut slope_noise = if self.cautious { SLOPE_NOISE * DISTRUST * DISTRUST } else { SLOPE_NOISE };
        let queues = FEWEST_QUEUES.max((steps / STEPS_PER_QUEUE) as usize);
        let mut best: Option<Measured> = None;
        for (round, (length, share)) in ROUNDS.into_iter().enumerate() {
            let (distance, misses) = measure(&model, (unit * length) as u64, seed.derive(round as u64));
            let noise = DISTANCE_NOISE * (self.outline.length() / (unit * length)).sqrt();
            let own = Measured { model, distance, misses };
            let best = match &mut best {
                Some(best) if best.distance <= distance => best,
                other => other.insert(own.clone()),
            };
            let from = if distance > best.distance + noise {
                slope_noise *= DISTRUST;
                // Its distance may have been lucky, and must not hold every later step back.
                best.distance += LUCK * noise;
                &*best
            } else {
                &own
            };
            model = {
                let chain = self.tunable(&from.model)?;
                if round.is_multiple_of(ROUNDS_PER_SLOPES) {
                    slopes = some_slopes(chain.as_ref(), &from.misses, queues, round / ROUNDS_PER_SLOPES);
                }
                let aims = from.misses.iter().filter_map(|miss| Some(aim(miss, slopes.get(&miss.lane)?, share)));
                let noise = slope_noise + SAMPLING_NOISE * self.outline.length() / (unit * length);
                // A step is linear, and so leaves the rate a little off, to which a queue near full load is sensitive.
                self.restored(&step(chain.as_ref(), aims.collect(), noise)?)?
            };
        }
        for _ in 0..CLOSING_STEPS {
            model = self.restored(&model)?;
        }
        let speed = self.outline.rate / model.rate();
        model = if (speed - 1.0).abs() > RATE_TOLERANCE { model.scaled(speed)? } else { model }.named_like(self.start);
        if let Some(slot) = model.slot().filter(|_| self.start.parameters().contains_key("slot")) {
            model = model.with_parameter("slot", slot);
        }
        Ok(model.with_parameter("calibrated", true))
    }

    fn tunable<'a>(&'a self, model: &'a Model) -> Result<Box<dyn Tunable + 'a>> {
        if model.states() < 2 {
            return Err(failure("it has one state"));
        }
        if let (Form::PerArrival(own), Form::PerArrival(start)) = (model.form(), self.start.form()) {
            return Ok(Box::new(Stepping::new(own, start, self.outline)));
        }
        Ok(Box::new(Modulation::of(model, self.outline).ok_or_else(|| failure("it is neither regimes nor an MMPP"))?))
    }

    /// After one step back to what is held.
    fn restored(&self, model: &Model) -> Result<Model> {
        step(self.tunable(model)?.as_ref(), Vec::new(), 0.0)
    }
}

fn failure(reason: &str) -> Error {
    Error::Core(traffic_core::Error::Unsuitable(format!("the model cannot be calibrated: {reason}")))
}

/// By lane. Each `turn` takes other queues.
fn some_slopes(chain: &dyn Tunable, misses: &[Miss], most: usize, turn: usize) -> BTreeMap<usize, Slopes> {
    let queues: BTreeMap<usize, &Miss> = misses.iter().map(|miss| (miss.lane, miss)).collect();
    let stride = queues.len().div_ceil(most).max(1);
    let chosen: Vec<&Miss> = queues.into_values().skip(turn % stride).step_by(stride).collect();
    let slopes = |miss: &Miss| Some((miss.lane, chain.slopes(miss.speed, miss.places, miss.by_size)?));
    chosen.into_par_iter().filter_map(slopes).collect()
}

/// `share` of the miss is to be removed.
fn aim(miss: &Miss, slopes: &Slopes, share: f64) -> Aim {
    let gradient = match miss.measure {
        Measure::Speed => slopes.loss.iter().map(|slope| slope / slopes.steepness.max(FLATTEST)).collect(),
        Measure::Loss => slopes.loss.clone(),
        Measure::Wait => slopes.wait.clone(),
    };
    let (tolerated, error) = (TOLERATED[miss.measure as usize], miss.error.clamp(-LONGEST_STEP, LONGEST_STEP));
    let tolerance = tolerated * (error.abs() / (OUTLYING * tolerated)).max(1.0).sqrt();
    Aim { error: share * error, gradient, tolerance: Some(tolerance) }
}

/// The model after the step F Jᵀ (J F Jᵀ + noise)⁻¹ e, where F holds the freedoms.
fn step(chain: &dyn Tunable, mut aims: Vec<Aim>, noise: f64) -> Result<Model> {
    aims.extend(chain.held());
    let freedoms = chain.freedoms();
    let free: Vec<usize> = (0..freedoms.len()).filter(|&index| freedoms[index] > 0.0).collect();
    let freed: Vec<f64> =
        aims.iter().flat_map(|aim| free.iter().map(|&index| aim.gradient[index] * freedoms[index])).collect();
    let transposed: Vec<f64> = free.iter().flat_map(|&index| aims.iter().map(move |aim| aim.gradient[index])).collect();
    let mut system = Matrix::zeros(aims.len());
    product::add_product(system.entries_mut(), 1.0, &freed, &transposed, free.len());
    for (index, aim) in aims.iter().enumerate() {
        let own = system[(index, index)];
        system[(index, index)] += aim.tolerance.map_or(EXACTLY, |tolerance| tolerance * tolerance + noise * own);
    }
    let pulls = dense::solve(&system, &aims.iter().map(|aim| aim.error).collect::<Vec<_>>());
    let mut step = vec![0.0; freedoms.len()];
    for (direction, pull) in freed.chunks(free.len().max(1)).zip(pulls) {
        free.iter().zip(direction).for_each(|(&index, slope)| step[index] += pull * slope);
    }
    if !step.iter().all(|step| step.is_finite()) {
        return Err(failure("its equations have no solution"));
    }
    step.iter_mut().for_each(|step| *step = step.clamp(-LONGEST_STEP, LONGEST_STEP));
    Ok(chain.moved(&step)?)
}
