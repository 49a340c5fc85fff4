//! The ways to divide phases among branches, and where EM starts for each.

use rand::RngExt;
use traffic_core::numerics::log_spaced;
use traffic_core::{Matrix, Seed};

use super::Erlangs;

/// Up to so many phases, every division is tried: 42 of them.
const MOST_DIVIDED_FULLY: usize = 10;
/// Beyond that, so many orders, each on so many numbers of branches.
const ORDERS_TRIED: usize = 7;
const NUMBERS_TRIED: usize = 3;
/// The chance with which a chain starts to stay in its branch, beyond that of any other.
const PERSISTENCE: f64 = 0.5;
const MOST_NEIGHBOURS: usize = 72;
/// A neighbour gets this much of every chance, since EM is slow to revive one near 0.
const STIRRING: f64 = 0.01;

/// Each with the highest orders first. The first has one phase in every branch.
pub(super) fn divisions(phases: usize) -> Vec<Vec<usize>> {
    if phases <= MOST_DIVIDED_FULLY {
        return all_divisions(phases, phases);
    }
    let mut divisions = vec![vec![1; phases]];
    for order in log_spaced(2, phases, ORDERS_TRIED) {
        for number in log_spaced(1, phases / order, NUMBERS_TRIED) {
            divisions.push([vec![order; number], vec![1; phases - order * number]].concat());
        }
    }
    divisions
}

fn all_divisions(phases: usize, highest: usize) -> Vec<Vec<usize>> {
    if phases == 0 {
        return vec![Vec::new()];
    }
    let with_first =
        |first: usize| all_divisions(phases - first, first).into_iter().map(move |rest| [vec![first], rest].concat());
    (1..=highest.min(phases)).flat_map(with_first).collect()
}

/// The branches take successive stretches of the sorted gaps, which are positive and in seconds.
pub(super) fn start(orders: Vec<usize>, sorted_gaps: &[f64], is_chain: bool, seed: Seed) -> Erlangs {
    let (mut generator, branches) = (seed.generator(), orders.len());
    let rate = |(branch, &order): (usize, &usize)| {
        let share = (branch as f64 + generator.random_range(0.25..1.0)) / branches as f64;
        order as f64 / sorted_gaps[((share * sorted_gaps.len() as f64) as usize).min(sorted_gaps.len() - 1)]
    };
    let rates = orders.iter().enumerate().map(rate).collect();
    let chance =
        |from: usize, to: usize| (1.0 - PERSISTENCE) / branches as f64 + if from == to { PERSISTENCE } else { 0.0 };
    let transitions = is_chain.then(|| Matrix::from_fn(branches, chance));
    Erlangs { orders, rates, weights: vec![1.0 / branches as f64; branches], transitions }
}

/// The model with one phase moved to another branch, or to a new one. Each branch keeps its mean.
pub(super) fn neighbours(model: &Erlangs) -> Vec<Erlangs> {
    let branches = model.orders.len();
    let moves = (0..branches).flat_map(|from| (0..=branches).map(move |to| (from, to)));
    let moves: Vec<_> = moves.filter(|&(from, to)| from != to && (to < branches || model.orders[from] > 1)).collect();
    let stride = moves.len().div_ceil(MOST_NEIGHBOURS).max(1);
    moves.into_iter().step_by(stride).map(|(from, to)| moved(model, from, to)).collect()
}

fn moved(model: &Erlangs, from: usize, to: usize) -> Erlangs {
    // Each branch's origin, order and mean. A new one starts as a slower copy of the one that gives the phase.
    let of = |branch: usize| (branch, model.orders[branch], model.orders[branch] as f64 / model.rates[branch]);
    let mut branches: Vec<(usize, usize, f64)> = (0..model.orders.len()).map(of).collect();
    branches.push((from, 0, 2.0 * branches[from].2));
    branches[from].1 -= 1;
    branches[to].1 += 1;
    branches.retain(|branch| branch.1 > 0);
    let even = 1.0 / branches.len() as f64;
    let transitions = model.transitions().map(|old| {
        let mut new =
            Matrix::from_fn(branches.len(), |from, to| old[(branches[from].0, branches[to].0)] + STIRRING * even);
        new.normalise_rows();
        new
    });
    Erlangs {
        orders: branches.iter().map(|branch| branch.1).collect(),
        rates: branches.iter().map(|branch| branch.1 as f64 / branch.2).collect(),
        weights: branches.iter().map(|branch| model.weights[branch.0] + STIRRING * even).collect(),
        transitions,
    }
}
