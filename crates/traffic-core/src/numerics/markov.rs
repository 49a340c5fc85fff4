//! Markov chain algebra that never subtracts, so that tiny entries keep their relative accuracy.

use super::{add_scaled, normalise};
use crate::{Matrix, Result, require};

/// Stationary vector of a generator or a transition matrix, by Grassmann-Taksar-Heyman elimination.
///
/// The diagonal is never read. Transient states get 0; more than one closed class is an error.
pub fn stationary(chain: &Matrix) -> Result<Vec<f64>> {
    let class = closed_class(chain)?;
    let n = class.len();
    let mut rates = Matrix::from_fn(n, |row, column| chain[(class[row], class[column])]);
    for state in (1..n).rev() {
        let mut exits = rates.row(state)[..state].to_vec();
        rates[(state, state)] = normalise(&mut exits);
        for row in 0..state {
            let inflow = rates[(row, state)];
            add_scaled(&mut rates.row_mut(row)[..state], inflow, &exits);
        }
    }
    let mut weights = vec![1.0];
    for state in 1..n {
        let inflow: f64 = weights.iter().enumerate().map(|(row, weight)| weight * rates[(row, state)]).sum();
        weights.push(inflow / rates[(state, state)]);
        normalise(&mut weights);
    }
    require!(
        weights.iter().all(|weight| weight.is_finite()),
        "the rates differ too widely to find the stationary state"
    );
    let mut vector = vec![0.0; chain.order()];
    class.iter().zip(weights).for_each(|(&state, weight)| vector[state] = weight);
    Ok(vector)
}

/// The states of the only closed communicating class.
fn closed_class(chain: &Matrix) -> Result<Vec<usize>> {
    let n = chain.order();
    let flood = |start: usize, seen: &mut [bool], linked: &dyn Fn(usize, usize) -> bool| {
        let mut pending = vec![start];
        seen[start] = true;
        while let Some(state) = pending.pop() {
            pending.extend((0..n).filter(|&other| linked(state, other) && !std::mem::replace(&mut seen[other], true)));
        }
    };
    let backward = |state: usize, other: usize| chain[(other, state)] > 0.0;
    // If any state can be reached from all, then the root of the last backward flood is one.
    let mut seen = vec![false; n];
    let mut root = 0;
    while let Some(state) = seen.iter().position(|seen| !seen) {
        root = state;
        flood(root, &mut seen, &backward);
    }
    seen.fill(false);
    flood(root, &mut seen, &backward);
    let stranded = seen.iter().position(|seen| !seen);
    require!(
        stranded.is_none(),
        "state {root} cannot be reached from state {}, so there is no single stationary state; add a transition",
        stranded.unwrap_or(0)
    );
    seen.fill(false);
    flood(root, &mut seen, &|state, other| chain[(state, other)] > 0.0);
    Ok((0..n).filter(|&state| seen[state]).collect())
}

/// Expected time in each state (column), from each state (row), before leaving by an exit.
///
/// This is the inverse of the matrix with off-diagonal `-rates` and row sums `exits`. The diagonal of `rates` is
/// never read. With probabilities for rates, it counts visits.
pub fn fundamental(rates: &Matrix, exits: &[f64]) -> Matrix {
    struct Job<'a>(&'a Matrix, &'a [f64]);
    impl pulp::WithSimd for Job<'_> {
        type Output = Matrix;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> Matrix {
            eliminate(self.0, self.1)
        }
    }
    pulp::Arch::new().dispatch(Job(rates, exits))
}

#[inline(always)]
fn eliminate(rates: &Matrix, exits: &[f64]) -> Matrix {
    let n = rates.order();
    // Gauss-Jordan in place: columns up to the pivot hold the inverse, the rest the remaining rates.
    let mut work = rates.clone();
    let mut exits = exits.to_vec();
    let mut pivot_row = vec![0.0; n];
    for pivot in 0..n {
        let leaving = exits[pivot] + work.row(pivot)[pivot + 1..].iter().sum::<f64>();
        work[(pivot, pivot)] = 1.0;
        work.row_mut(pivot).iter_mut().for_each(|entry| *entry /= leaving);
        exits[pivot] /= leaving;
        pivot_row.copy_from_slice(work.row(pivot));
        for row in (0..n).filter(|&row| row != pivot) {
            let inflow = std::mem::take(&mut work[(row, pivot)]);
            add_scaled(work.row_mut(row), inflow, &pivot_row);
            exits[row] += inflow * exits[pivot];
        }
    }
    work
}

/// How often to halve `time` so that `rate · time` is at most 1.
pub fn halvings(rate: f64, time: f64) -> i32 {
    (rate * time).log2().ceil().clamp(0.0, 1000.0) as i32
}

/// `exp(rates · time)` for rates with a non-negative off-diagonal, by uniformisation and squaring.
pub fn exponential(rates: &Matrix, time: f64) -> Matrix {
    let n = rates.order();
    let fastest = rates.fastest_rate().max(f64::MIN_POSITIVE);
    let squarings = halvings(fastest, time);
    let jumps = Matrix::identity(n).plus(1.0 / fastest, rates);
    let mut power = Matrix::identity(n);
    let mut result = Matrix::zeros(n);
    for weight in super::poisson::weights(fastest * time / 2f64.powi(squarings), 1e-20) {
        result.add_scaled(weight, &power);
        power = power.times(&jumps);
    }
    (0..squarings).fold(result, |half, _| half.times(&half))
}
