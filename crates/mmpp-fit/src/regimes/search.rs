//! A random search, then evolution from its best, then a final on long samples.
//!
//! A short sample's score is noisy, and the winner of many is mostly lucky. So those that stay ahead are scored
//! again on new seeds, and judged by all their scores together.

use rand::RngExt;
use rayon::prelude::*;
use traffic_core::{Error, Model, Result};

use super::build::{Built, build};
use super::shape::Shape;
use super::slots::Material;
use super::{Effort, Regimes};

/// How much a mismatch of variance over time scales counts, beside the caller's score.
const VARIANCE_WEIGHT: f64 = 0.1;
/// The steps that the whole search samples, at a thoroughness of 1.
const BUDGET: f64 = 2e8;
const GENERATIONS: usize = 10;
const PARENTS: usize = 4;

struct Candidate {
    shape: Shape,
    built: Built,
    /// The steps sampled so far, and the scores weighted by them.
    steps: f64,
    total: f64,
}

impl Candidate {
    fn score(&self) -> f64 {
        self.total / self.steps + VARIANCE_WEIGHT * self.built.log_variance_error
    }
}

struct Search<'a> {
    settings: &'a Regimes,
    material: &'a Material,
    score: &'a (dyn Fn(&Model, Effort) -> f64 + Sync),
    /// Best first.
    field: Vec<Candidate>,
    round: u64,
}

pub(super) fn run(
    settings: &Regimes,
    material: &Material,
    score: &(dyn Fn(&Model, Effort) -> f64 + Sync),
) -> Result<Vec<Model>> {
    // Short traffic is scored well by short samples, so it gets more candidates in less time.
    let dearness = if material.is_sized() || material.gridded { 2.5 } else { 1.0 };
    let budget =
        settings.thoroughness * (BUDGET / dearness).min(20_000.0 * material.length).max(20.0 * material.length);
    let unit = (1.5 * material.length).min(budget / 250.0).max((12.0 * material.length).min(budget / 1000.0));
    let units = budget / unit;
    let mut generator = settings.seed.generator();
    let mut search = Search { settings, material, score, field: Vec::new(), round: 0 };

    let openers = (0.16 * units).clamp(16.0, 400.0) as usize;
    search.enter((0..openers).map(|_| Shape::random(material, settings.states, &mut generator)).collect(), unit);
    search.score_again(openers / 8, 4.0 * unit);
    let brood = ((0.026 * units / 2.0) as usize).clamp(2, 32) & !1;
    for generation in 0..GENERATIONS {
        let parents = search.field.len().min(if generation < GENERATIONS / 2 { PARENTS } else { PARENTS / 2 });
        let mut child = || {
            search.field[generator.random_range(0..parents)].shape.mutated(material, settings.states, &mut generator)
        };
        search.enter((0..if parents > 0 { brood } else { 0 }).map(|_| child()).collect(), 2.0 * unit);
        search.score_again(4, 0.006 * units * unit);
    }
    search.score_again(4, 0.03 * units * unit);

    let mut finalists: Vec<Model> = Vec::new();
    for (rank, candidate) in search.field.into_iter().enumerate() {
        let states = candidate.built.model.states();
        if rank < 2 || finalists.last().is_some_and(|last| 2 * states <= last.states()) {
            finalists.push(candidate.built.model);
        }
    }
    if finalists.is_empty() {
        Err(Error::Unsuitable("no regimes could be built from this traffic; use poisson".to_owned()))
    } else {
        Ok(finalists)
    }
}

impl Search<'_> {
    fn effort(&mut self, steps: f64) -> Effort {
        self.round += 1;
        Effort {
            steps: steps.max(1000.0) as u64,
            seed: self.settings.seed.derive(self.round),
            progress: self.round as f64 / (2 * GENERATIONS + 4) as f64,
        }
    }

    fn enter(&mut self, shapes: Vec<Shape>, steps: f64) {
        let effort = self.effort(steps);
        let candidate = |shape: Shape| {
            let built = build(self.material, &shape, self.settings.continuous).ok()?;
            let total = steps * (self.score)(&built.model, effort);
            total.is_finite().then_some(Candidate { shape, built, steps, total })
        };
        let entrants: Vec<Candidate> = shapes.into_par_iter().filter_map(candidate).collect();
        self.field.extend(entrants);
        self.rank();
    }

    fn score_again(&mut self, leaders: usize, steps: f64) {
        let effort = self.effort(steps);
        let leaders = leaders.min(self.field.len());
        self.field[..leaders].par_iter_mut().for_each(|candidate| {
            candidate.total += steps * (self.score)(&candidate.built.model, effort);
            candidate.steps += steps;
        });
        self.rank();
    }

    fn rank(&mut self) {
        self.field.sort_by(|a, b| a.score().total_cmp(&b.score()));
    }
}
