//! One iteration for Erlang branches.
//!
//! It is that of Thümmler, Buchholz and Telek, "A Novel Approach for Phase-Type Fitting with the EM Algorithm", and for
//! a chain that of Okamura and Dohi, "Faster Maximum Likelihood Estimation Algorithms for Markovian Arrival Processes".
//! A branch's new mean is that of the gaps, each weighted by its chance of being the branch's.

use rayon::prelude::*;
use traffic_core::Matrix;
use traffic_core::numerics::kernel::width;
use traffic_core::numerics::smoother::Smoother;
use traffic_core::numerics::{add_scaled, normalise};

use super::Erlangs;
use super::gaps::{Gaps, Length};
use crate::step::{RATE_FLOOR, SHORTEST_STAY};

/// A density that is this many e-folds below the best is held there, away from the slow, denormal range.
const LOWEST_LOG: f64 = -200.0;
/// Threads take so many symbols at a time.
const PIECE: usize = 1024;

pub(super) struct Stepper<'a> {
    lengths: &'a [Length],
    /// For a chain.
    smoother: Option<Smoother>,
    /// The least mean of a branch, in seconds. See [`SHORTEST_STAY`].
    pub shortest_mean: f64,
}

/// For each branch, the expected number of gaps and their sum.
struct Shares {
    counts: Vec<f64>,
    seconds: Vec<f64>,
}

impl Shares {
    fn add(&mut self, branch: usize, count: f64, length: &Length) {
        self.counts[branch] += count;
        self.seconds[branch] += count * length.mean;
    }
}

impl<'a> Stepper<'a> {
    pub fn new(gaps: &'a Gaps, model: &Erlangs) -> Self {
        let smoother = |_| Smoother::new(gaps.symbols.clone(), gaps.lengths.len(), model.orders.len(), true);
        Self {
            lengths: &gaps.lengths,
            smoother: model.transitions().map(smoother),
            shortest_mean: gaps.tie_resolution().map_or(0.0, |resolution| SHORTEST_STAY * resolution),
        }
    }

    /// The log-likelihood of the model, and the next one.
    pub fn step(&mut self, model: &Erlangs) -> Option<(f64, Erlangs)> {
        let (mut next, branches) = (self.limited(model.clone()), model.orders.len());
        let (densities, log_scale) = self.densities(&next);
        let mut shares = Shares { counts: vec![0.0; branches], seconds: vec![0.0; branches] };
        let log_likelihood = log_scale
            + match &mut self.smoother {
                Some(smoother) => expect_chain(smoother, self.lengths, &densities, &mut next, &mut shares)?,
                None => expect_mixture(self.lengths, &densities, &mut next, &mut shares),
            };
        for branch in 0..branches {
            let mean = (shares.seconds[branch] / shares.counts[branch]).max(self.shortest_mean);
            // A branch that has fallen out of use keeps its rate.
            if shares.counts[branch] > 1e-100 && mean.is_normal() {
                next.rates[branch] = next.orders[branch] as f64 / mean;
            }
        }
        log_likelihood.is_finite().then_some((log_likelihood, next))
    }

    pub fn limited(&self, mut model: Erlangs) -> Erlangs {
        for (rate, &order) in model.rates.iter_mut().zip(&model.orders) {
            *rate = rate.min(order as f64 / self.shortest_mean);
        }
        model
    }

    /// Each length's density in each branch, over its highest; and the logarithm of all that was taken out.
    fn densities(&self, model: &Erlangs) -> (Vec<f64>, f64) {
        let branches = model.orders.len();
        let constant = |(&order, rate): (&usize, &f64)| {
            order as f64 * rate.ln() - (1..order).map(|factor| (factor as f64).ln()).sum::<f64>()
        };
        let constants: Vec<f64> = model.orders.iter().zip(&model.rates).map(constant).collect();
        let fill = |(row, length): (&mut [f64], &Length)| {
            for (branch, log) in row.iter_mut().enumerate() {
                let power = model.orders[branch] - 1;
                let rise = if power == 0 { 0.0 } else { power as f64 * length.mean_log };
                *log = constants[branch] + rise - model.rates[branch] * length.mean;
            }
            let best = row.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
            row.iter_mut().for_each(|log| *log = (*log - best).max(LOWEST_LOG).exp());
            length.count * best
        };
        let mut densities = vec![0.0; self.lengths.len() * branches];
        let pieces = densities.par_chunks_mut(PIECE * branches).zip(self.lengths.par_chunks(PIECE));
        let scales: Vec<f64> =
            pieces.map(|(rows, lengths)| rows.chunks_mut(branches).zip(lengths).map(fill).sum()).collect();
        (densities, scales.iter().sum())
    }
}

fn floored(mut shares: Vec<f64>) -> Vec<f64> {
    normalise(&mut shares);
    shares.iter().map(|share| share.max(RATE_FLOOR)).collect()
}

/// Sets the weights, and returns the log-likelihood of the scaled densities.
fn expect_mixture(lengths: &[Length], densities: &[f64], model: &mut Erlangs, shares: &mut Shares) -> f64 {
    let mut log_likelihood = 0.0;
    for (length, row) in lengths.iter().zip(densities.chunks(model.orders.len())) {
        let total: f64 = row.iter().zip(&model.weights).map(|(density, weight)| density * weight).sum();
        log_likelihood += length.count * total.ln();
        for (branch, (density, weight)) in row.iter().zip(&model.weights).enumerate() {
            shares.add(branch, length.count * density * weight / total, length);
        }
    }
    model.weights = floored(shares.counts.clone());
    log_likelihood
}

/// Likewise, with the transitions. A symbol's matrix is its densities times the transitions, row by row.
fn expect_chain(
    smoother: &mut Smoother,
    lengths: &[Length],
    densities: &[f64],
    model: &mut Erlangs,
    shares: &mut Shares,
) -> Option<f64> {
    let (transitions, branches) = (model.transitions.as_mut()?, model.orders.len());
    let rows = smoother.table_mut().values_mut().chunks_exact_mut(width(branches));
    for ((row, density), branch) in rows.zip(densities).zip((0..branches).cycle()) {
        row.iter_mut().zip(transitions.row(branch)).for_each(|(entry, chance)| *entry = density * chance);
    }
    let pass = smoother.pass(&model.weights)?;

    let (table, _, gradient) = smoother.results();
    let mut rows = table.values().chunks_exact(width(branches)).zip(gradient.values().chunks_exact(width(branches)));
    let (mut moves, mut expected) = (Matrix::zeros(branches), vec![0.0; branches]);
    for length in lengths {
        for (branch, (entries, slopes)) in rows.by_ref().take(branches).enumerate() {
            expected
                .iter_mut()
                .zip(entries.iter().zip(slopes))
                .for_each(|(count, (entry, slope))| *count = entry * slope);
            add_scaled(moves.row_mut(branch), 1.0, &expected);
            shares.add(branch, expected.iter().sum(), length);
        }
    }
    for branch in (0..branches).filter(|&branch| shares.counts[branch] > 1e-100) {
        transitions.row_mut(branch).copy_from_slice(&floored(moves.row(branch).to_vec()));
    }
    model.weights = floored(pass.first_state);
    Some(pass.log_likelihood)
}
