//! What a BMAP brings during one service time, as power series in the number of arrivals.
//!
//! Coefficient k is about exactly k arrivals, but for the one at the cap, which is about that many or more.

use traffic_core::numerics::{add_scaled, markov, poisson};
use traffic_core::{Continuous, Matrix};

use super::{afford, batch_rates, places_in_batch};
use crate::error::Result;

/// A service time is cut into 2⁶ slices, to resolve the wait within it.
const SLICE_DOUBLINGS: i32 = 6;
pub(super) const SLICES: usize = 1 << SLICE_DOUBLINGS;

/// Per coefficient, one value per starting state.
pub(super) type Columns = Vec<Vec<f64>>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Truncation {
    pub cap: usize,
    /// Trailing coefficients below this are dropped.
    pub negligible: f64,
    pub work: f64,
}

pub(super) struct During {
    /// The probability of k arrivals, from each state to each state.
    pub arrivals: Vec<Matrix>,
    /// The expected time spent with k arrivals so far.
    pub time: Columns,
    /// Per slice, the expected arrivals that have k new ones ahead of them.
    pub joining: Vec<Columns>,
}

impl Truncation {
    pub fn multiply(self, left: &[Matrix], right: &[Matrix]) -> Result<Vec<Matrix>> {
        let n = left[0].order();
        afford((left.len() * right.len()) as f64 * (n as f64 + 4.0).powi(3), self.work / 20.0)?;
        let mut product = vec![Matrix::zeros(n); (left.len() + right.len() - 1).min(self.cap.saturating_add(1))];
        let right_sizes: Vec<f64> = right.iter().map(Matrix::largest).collect();
        for (i, first) in left.iter().enumerate() {
            let size = first.largest();
            for (j, second) in right.iter().enumerate().filter(|&(j, _)| size * right_sizes[j] > 1e-6 * self.negligible)
            {
                product[(i + j).min(self.cap)].add_product(1.0, first, second);
            }
        }
        product.truncate(product.iter().rposition(|term| term.largest() > self.negligible).unwrap_or(0).max(1) + 1);
        Ok(product)
    }

    fn apply(self, left: &[Matrix], right: &Columns) -> Columns {
        let (n, sizes): (_, Vec<f64>) = (right[0].len(), right.iter().map(|column| column.iter().sum()).collect());
        let negligible = self.negligible * sizes.iter().sum::<f64>();
        let mut product = vec![vec![0.0; n]; (left.len() + right.len() - 1).min(self.cap.saturating_add(1))];
        for (i, matrix) in left.iter().enumerate() {
            let size = matrix.largest();
            for (j, column) in right.iter().enumerate().filter(|&(j, _)| size * sizes[j] > 1e-6 * negligible) {
                let sum = &mut product[(i + j).min(self.cap)];
                sum.iter_mut()
                    .zip(matrix.rows())
                    .for_each(|(sum, row)| *sum += traffic_core::numerics::dot(row, column));
            }
        }
        product.truncate(product.iter().rposition(|column| column.iter().sum::<f64>() > negligible).unwrap_or(0) + 1);
        product
    }
}

pub(super) fn add_columns(sum: &mut Columns, factor: f64, added: &Columns) {
    sum.resize(sum.len().max(added.len()), vec![0.0; added[0].len()]);
    sum.iter_mut().zip(added).for_each(|(sum, column)| add_scaled(sum, factor, column));
}

pub(super) fn add_matrices(sum: &mut Vec<Matrix>, factor: f64, added: &[Matrix]) {
    sum.resize(sum.len().max(added.len()), Matrix::zeros(added[0].order()));
    sum.iter_mut().zip(added).for_each(|(sum, term)| sum.add_scaled(factor, term));
}

impl During {
    /// Uniformises over a step with at most one jump on average, then doubles it up to `duration`.
    pub fn service(model: &Continuous, duration: f64, mut truncation: Truncation) -> Result<Self> {
        let (n, fastest) = (model.states(), model.d0().fastest_rate());
        let doublings = markov::halvings(fastest, duration).max(SLICE_DOUBLINGS);
        truncation.negligible = (truncation.negligible / 2f64.powi(doublings)).max(1e-305);
        let mut jump: Vec<Matrix> =
            batch_rates(model, truncation.cap)?.iter().map(|rates| rates.scaled(1.0 / fastest)).collect();
        (0..n).for_each(|state| jump[0][(state, state)] = (jump[0][(state, state)] + 1.0).max(0.0));

        let weights = poisson::weights(fastest * duration / 2f64.powi(doublings), truncation.negligible);
        let (mut arrivals, mut stays, mut power) = (Vec::new(), Vec::new(), vec![Matrix::identity(n)]);
        for jumps in 0..weights.len() {
            add_matrices(&mut arrivals, weights[jumps], &power);
            // The expected time with this many jumps so far.
            add_matrices(&mut stays, weights[jumps + 1..].iter().sum::<f64>() / fastest, &power);
            power = truncation.multiply(&jump, &power)?;
        }
        let mut time = truncation.apply(&stays, &vec![vec![1.0; n]]);
        let mut joining = vec![truncation.apply(&stays, &places_in_batch(model, truncation.cap))];
        for doubling in 0..doublings {
            let later = truncation.apply(&arrivals, &time);
            add_columns(&mut time, 1.0, &later);
            let later: Vec<Columns> = joining.iter().map(|slice| truncation.apply(&arrivals, slice)).collect();
            if doubling < doublings - SLICE_DOUBLINGS {
                add_columns(&mut joining[0], 1.0, &later[0])
            } else {
                joining.extend(later)
            }
            arrivals = truncation.multiply(&arrivals, &arrivals)?;
            // Rows sum to 1 but for rounding, which each doubling would double.
            let mut sums = vec![0.0; n];
            arrivals.iter().for_each(|term| add_scaled(&mut sums, 1.0, &term.row_sums()));
            for (state, sum) in sums.iter().enumerate() {
                arrivals.iter_mut().for_each(|term| term.row_mut(state).iter_mut().for_each(|entry| *entry /= sum));
            }
        }
        Ok(Self { arrivals, time, joining })
    }
}
