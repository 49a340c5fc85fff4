//! A random search, then evolution from its best, then a final on long samples.
//!
//! A short sample's score is noisy, and the winner of many is mostly lucky. So each shape gets one short look, and
//! only those that stay ahead are scored again, on new seeds. They are judged by all their scores together.

use rand::RngExt;
use rayon::prelude::*;
use traffic_core::numerics::Generator;
use traffic_core::{Error, Model, Result};

use super::{Effort, Regimes};

/// This share of the looks goes to random shapes, and this share of those is looked at again.
const OPENING: f64 = 0.2;
const PROMISING: f64 = 0.125;
/// Evolution takes this share. Many small generations climb further than a few large ones.
const EVOLUTION: f64 = 0.6;
/// Each has this many new shapes, from so many leaders, or from half as many in the later generations.
const BROOD: usize = 6;
const PARENTS: usize = 4;
/// After each, the two leaders that have been seen least get this many more looks.
const REVIEW: f64 = 2.0;
/// In the final, the leaders share this part of the looks.
const FINAL: f64 = 0.12;
/// A promising opener's second sample is this many looks long.
const SECOND_LOOK: f64 = 3.0;
/// This share of the random shapes has all the states allowed. The rest show whether fewer would do.
const FULL_SIZE: f64 = 0.8;

/// How much a mismatch of variance over time scales counts, beside the caller's score. It needs no sample, so it
/// steers towards slow states that a short look would miss.
const VARIANCE_WEIGHT: f64 = 0.12;
/// That is for looks this many times as long as the traffic. Shorter ones are noisier, so it then counts for more.
const CLEAR_LOOK: f64 = 5.0;
/// A model may pair sizes and gaps wrongly for this share of the arrivals, as one of a few dozen states must. The excess
/// counts this much, so that it decides between shapes whose queues are about as good.
const TIE_TOLERANCE: f64 = 0.02;
const TIE_WEIGHT: f64 = 1.0;

/// The shapes of one kind of regimes.
pub(super) trait Space: Sync {
    type Shape: Send + Sync + PartialEq;

    /// That of the traffic, in the steps of a sample.
    fn length(&self) -> f64;
    fn random(&self, most_states: usize, generator: &mut Generator) -> Self::Shape;
    fn mutated(&self, parent: &Self::Shape, most_states: usize, generator: &mut Generator) -> Self::Shape;
    fn build(&self, shape: &Self::Shape) -> Result<Built>;
}

pub(super) struct Built {
    pub model: Model,
    /// The logarithm of the typical factor between its variances over time scales and the traffic's.
    pub variance_mismatch: f64,
    /// The share of arrivals whose size and neighbouring gaps go together otherwise than in the traffic.
    pub tie_mismatch: f64,
}

/// How much a search may sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Budget {
    /// The steps in one short look, and the number of such looks.
    pub look: f64,
    pub looks: f64,
}

pub(super) type Score<'a> = &'a (dyn Fn(&Model, Effort) -> f64 + Sync);

struct Candidate<Shape> {
    shape: Shape,
    model: Model,
    penalty: f64,
    /// The looks so far, and the scores weighted by them.
    looks: f64,
    total: f64,
}

impl<Shape> Candidate<Shape> {
    fn score(&self) -> f64 {
        self.total / self.looks + self.penalty
    }
}

struct Search<'a, S: Space> {
    settings: &'a Regimes,
    space: &'a S,
    score: Score<'a>,
    look: f64,
    /// Best first.
    field: Vec<Candidate<S::Shape>>,
    round: u64,
    rounds: f64,
}

/// The best two, then ever smaller ones.
pub(super) fn run<S: Space>(
    settings: &Regimes,
    space: &S,
    budget: Budget,
    score: Score,
) -> Result<Vec<(S::Shape, Model)>> {
    let mut generator = settings.seed.generator();
    let generations = (EVOLUTION * budget.looks / (BROOD as f64 + 2.0 * REVIEW)).ceil() as usize;
    let rounds = (2 * generations + 3) as f64;
    let mut search = Search { settings, space, score, look: budget.look, field: Vec::new(), round: 0, rounds };
    // Even numbers share two cores well.
    let count = |share: f64| ((share * budget.looks) as usize).max(1).next_multiple_of(2);

    search.enter((0..count(OPENING)).map(|_| space.random(settings.states, &mut generator)).collect());
    search.score_again(count(OPENING * PROMISING), SECOND_LOOK);
    for generation in 0..generations {
        if search.field.first().is_none_or(|leader| leader.score() <= settings.good_enough) {
            break;
        }
        let parents = search.field.len().min(if generation < generations / 2 { PARENTS } else { PARENTS / 2 });
        let child =
            |_| space.mutated(&search.field[generator.random_range(0..parents)].shape, settings.states, &mut generator);
        search.enter((0..BROOD).map(child).collect());
        let leaders = search.field.len().min(PARENTS);
        search.field[..leaders].sort_by(|a, b| a.looks.total_cmp(&b.looks));
        search.score_again(2, REVIEW);
    }
    search.score_again(PARENTS, FINAL * budget.looks / PARENTS as f64);

    let mut finalists: Vec<(S::Shape, Model)> = Vec::new();
    for (rank, Candidate { shape, model, .. }) in search.field.into_iter().enumerate() {
        if rank < 2 || finalists.last().is_some_and(|last| 2 * model.states() <= last.1.states()) {
            finalists.push((shape, model));
        }
    }
    if finalists.is_empty() {
        return Err(Error::Unsuitable("no regimes could be built from this traffic; use poisson".to_owned()));
    }
    Ok(finalists)
}

impl<S: Space> Search<'_, S> {
    fn effort(&mut self, looks: f64) -> Effort {
        self.round += 1;
        Effort {
            steps: (looks * self.look).ceil() as u64,
            seed: self.settings.seed.derive(self.round),
            progress: self.round as f64 / self.rounds,
        }
    }

    fn enter(&mut self, mut shapes: Vec<S::Shape>) {
        shapes.retain(|shape| self.field.iter().all(|known| known.shape != *shape));
        let effort = self.effort(1.0);
        let weight = VARIANCE_WEIGHT * (CLEAR_LOOK * self.space.length() / self.look).sqrt().max(1.0);
        let candidate = |shape: S::Shape| {
            let Built { model, variance_mismatch, tie_mismatch } = self.space.build(&shape).ok()?;
            let penalty = weight * variance_mismatch + TIE_WEIGHT * (tie_mismatch - TIE_TOLERANCE).max(0.0);
            let total = (self.score)(&model, effort);
            total.is_finite().then_some(Candidate { shape, model, penalty, looks: 1.0, total })
        };
        let entrants: Vec<_> = shapes.into_par_iter().filter_map(candidate).collect();
        self.field.extend(entrants);
        self.rank();
    }

    fn score_again(&mut self, leaders: usize, looks: f64) {
        let (looks, leaders) = (looks.max(1.0), leaders.min(self.field.len()));
        let effort = self.effort(looks);
        self.field[..leaders].par_iter_mut().for_each(|candidate| {
            candidate.total += looks * (self.score)(&candidate.model, effort);
            candidate.looks += looks;
        });
        self.rank();
    }

    fn rank(&mut self) {
        self.field.sort_by(|a, b| a.score().total_cmp(&b.score()));
    }
}

pub(super) fn log_uniform(generator: &mut Generator, [low, high]: [f64; 2]) -> f64 {
    low * (high / low).powf(generator.random())
}

/// The states of a random shape: mostly all that are allowed, and else a half to a sixteenth.
pub(super) fn random_states(most: usize, generator: &mut Generator) -> usize {
    if generator.random_bool(FULL_SIZE) { most } else { (most >> generator.random_range(1..5)).max(1) }
}

/// Gives each level one more class, and then adds classes at random, while their product is within `states`.
pub(super) fn fill_classes(levels: &mut [&mut usize], states: usize, generator: &mut Generator) {
    /// Enough draws to find the last level that has room.
    const DRAWS_PER_DOUBLING: usize = 24;
    for turn in 0..DRAWS_PER_DOUBLING * states.ilog2() as usize + levels.len() {
        let index = if turn < levels.len() { turn } else { generator.random_range(0..levels.len()) };
        let (product, classes) = (levels.iter().map(|classes| **classes).product::<usize>(), *levels[index]);
        *levels[index] += usize::from(product / classes * (classes + 1) <= states);
    }
}
