//! Stationary vectors of chains on (level, state) that fall by at most one level per step.
//!
//! The blocks may hold rates or probabilities alike: no diagonal is ever read.

use traffic_core::Matrix;
use traffic_core::numerics::{add_scaled, dense, markov, product};

use super::{afford, first_passage, not_solvable};
use crate::error::Result;
use crate::measure::outcome::Lengths;

/// The most values kept for the way back down: 1 GB.
const MOST_STORED: f64 = 1.25e8;
/// An unbounded queue's levels are listed until less than this is left.
const NEGLIGIBLE_TAIL: f64 = 1e-16;

pub(super) struct Chain {
    /// From level 0 to levels 0, 1, 2, ...
    pub first: Vec<Matrix>,
    /// From any other level to itself and those above.
    pub up: Vec<Matrix>,
    /// From level l to l − 1 it is this times min(l, `ramp`).
    pub down: Matrix,
    pub ramp: usize,
}

/// One vector per level; with what lies beyond them they sum to 1.
pub(super) struct Levels {
    pub listed: Vec<Vec<f64>>,
    /// The sum of the vectors of all higher levels.
    pub beyond: Vec<f64>,
    /// The same, each times its distance from the first unlisted level.
    pub excess: Vec<f64>,
}

impl Levels {
    /// The mean distance of the remainder from the first unlisted level.
    pub fn mean_excess(&self) -> f64 {
        self.excess.iter().sum::<f64>() / self.beyond.iter().sum::<f64>().max(1e-300)
    }
}

impl Lengths {
    /// Where the level is the number in the system, in continuous time.
    pub(super) fn of(levels: &Levels) -> Self {
        Self {
            masses: levels.listed.iter().map(|vector| vector.iter().sum()).collect(),
            beyond: levels.beyond.iter().sum(),
            excess: levels.mean_excess(),
        }
    }
}

/// The lowest levels censored out: the row of the next one, and each one's vector per unit of the one above.
struct Censored {
    row: Vec<Matrix>,
    ratios: Vec<Matrix>,
}

impl Chain {
    /// With every step above `top` ending there.
    pub fn finite(&self, top: usize, work: f64) -> Result<Levels> {
        let Censored { row, ratios } = self.censor(top, work)?;
        let n = self.down.order();
        let lumped = row.iter().fold(Matrix::zeros(n), |sum, block| sum.plus(1.0, block));
        let (listed, _) = descend(stationary(&lumped)?, &ratios, top, 0.0);
        Ok(Levels { listed, beyond: vec![0.0; n], excess: vec![0.0; n] })
    }

    /// Without a top, by Ramaswami's recursion.
    pub fn unbounded(&self, work: f64) -> Result<Levels> {
        let (n, base) = (self.down.order(), self.ramp - 1);
        let Censored { row, ratios } = self.censor(base, work)?;
        let down = self.down.scaled(self.ramp as f64);
        let passage = first_passage::matrix(&down, &self.up, work)?;
        // Entry j: from a level to j above it, counting the returns from higher up.
        let fold = |blocks: &[Matrix]| {
            let mut folded = blocks.to_vec();
            (1..folded.len()).rev().for_each(|j| folded[j - 1] = folded[j - 1].plus(1.0, &folded[j].times(&passage)));
            folded
        };
        let (from_base, from_level) = (fold(&row), fold(&self.up));
        let visits = markov::fundamental(&from_level[0], &down.row_sums());
        let ratio = |folded: &[Matrix]| folded[1..].iter().map(|block| block.times(&visits)).collect::<Vec<_>>();
        let (base_ratios, level_ratios) = (ratio(&from_base), ratio(&from_level));

        let base_vector = stationary(&from_base[0])?;
        let mut pending: std::collections::VecDeque<Vec<f64>> =
            base_ratios.iter().map(|ratio| ratio.after_row(&base_vector)).collect();
        let weighted = |weight: fn(f64) -> f64| {
            level_ratios.iter().zip(1..).fold(Matrix::zeros(n), |sum, (ratio, j)| sum.plus(weight(f64::from(j)), ratio))
        };
        let (complement, spread) = (Matrix::identity(n).plus(-1.0, &weighted(|_| 1.0)).transposed(), weighted(|j| j));
        // Sums over all the levels that the pending inflows will feed.
        let remainder = |pending: &std::collections::VecDeque<Vec<f64>>| {
            let (mut inflow, mut distance) = (vec![0.0; n], vec![0.0; n]);
            for (vector, j) in pending.iter().zip(0..) {
                add_scaled(&mut inflow, 1.0, vector);
                add_scaled(&mut distance, f64::from(j), vector);
            }
            let beyond = dense::solve(&complement, &inflow);
            spread.add_after_row(&beyond, &mut distance);
            (beyond, dense::solve(&complement, &distance))
        };
        let above: f64 = remainder(&pending).0.iter().sum();
        if !(0.0..f64::INFINITY).contains(&above) {
            return Err(not_solvable("its tail decays too slowly for double precision"));
        }
        let (mut listed, scale) = descend(base_vector, &ratios, base, above);
        pending.iter_mut().flatten().for_each(|value| *value *= scale);

        let most = (5e8 / (level_ratios.len() * (n + 4) * (n + 4)) as f64).clamp(2000.0, 200_000.0) as usize;
        for level in 1..=most {
            let vector = pending.pop_front().unwrap_or_else(|| vec![0.0; n]);
            pending.resize(pending.len().max(level_ratios.len()), vec![0.0; n]);
            level_ratios.iter().zip(&mut pending).for_each(|(ratio, sum)| ratio.add_after_row(&vector, sum));
            listed.push(vector);
            if level % 256 == 0 && remainder(&pending).0.iter().sum::<f64>() < NEGLIGIBLE_TAIL {
                break;
            }
        }
        let (beyond, excess) = remainder(&pending);
        Ok(Levels { listed, beyond, excess })
    }

    /// Block GTH elimination from the bottom. Removing a level changes only the row of the one above it.
    fn censor(&self, levels: usize, work: f64) -> Result<Censored> {
        let n = self.down.order();
        let (size, band) = (n * n, self.first.len().max(self.up.len()).max(2));
        afford(levels as f64 * band as f64 * (n as f64 + 8.0).powi(3), work)?;
        if levels as f64 * (size + 2 * n + 16) as f64 > MOST_STORED {
            return Err(not_solvable(format!("{levels} levels of {n} states are above the limit of 1 GB")));
        }
        // The blocks are transposed and stacked, so that a step is one tall matrix product.
        let stacked = |blocks: &[Matrix]| {
            let mut values: Vec<f64> = blocks.iter().flat_map(|block| block.transposed().entries().to_vec()).collect();
            values.resize(band * size, 0.0);
            values
        };
        let block = |values: &[f64]| Matrix::from_fn(n, |row, column| values[column * n + row]);
        let (mut row, up) = (stacked(&self.first), stacked(&self.up));
        let (mut next, mut ratios) = (up.clone(), Vec::<Matrix>::new());
        for level in 0..levels {
            let mut exits = vec![0.0; n];
            row[size..].chunks_exact(n).for_each(|column| add_scaled(&mut exits, 1.0, column));
            let ratio =
                self.down.times(&markov::fundamental(&block(&row), &exits)).scaled((level + 1).min(self.ramp) as f64);
            next.copy_from_slice(&up);
            product::add_product(&mut next[..(band - 1) * size], 1.0, &row[size..], ratio.transposed().entries(), n);
            std::mem::swap(&mut row, &mut next);
            ratios.push(ratio);
            // Far from the bottom every level looks alike, and the last ratio serves for all that follow.
            if level >= self.ramp
                && level % 16 == 0
                && row.iter().zip(&next).all(|(new, old)| (new - old).abs() <= 4e-15 * new.abs() + 1e-300)
            {
                break;
            }
        }
        Ok(Censored { row: row.chunks_exact(size).map(block).collect(), ratios })
    }
}

fn stationary(chain: &Matrix) -> Result<Vec<f64>> {
    markov::stationary(chain).map_err(|_| not_solvable("its rates are beyond double precision"))
}

/// The vectors of levels 0 to `top` from the top one, scaled to sum to 1 with the mass `above`; and the top's scale.
fn descend(top_vector: Vec<f64>, ratios: &[Matrix], top: usize, above: f64) -> (Vec<Vec<f64>>, f64) {
    // Masses may span more than a float's range, so each vector is normalised and its logarithm kept apart.
    let mut levels = vec![(top_vector, 0.0)];
    for level in (0..top).rev() {
        let (upper, log) = &levels[levels.len() - 1];
        let mut vector = ratios[level.min(ratios.len() - 1)].after_row(upper);
        let log = log + traffic_core::numerics::normalise(&mut vector).ln();
        levels.push((vector, log));
    }
    let peak = levels.iter().map(|level| level.1).fold(0.0, f64::max);
    let total = levels.iter().map(|level| (level.1 - peak).exp()).sum::<f64>() + above * (-peak).exp();
    let scaled =
        |(vector, log): (Vec<f64>, f64)| vector.into_iter().map(|value| value * (log - peak).exp() / total).collect();
    (levels.into_iter().rev().map(scaled).collect(), (-peak).exp() / total)
}
