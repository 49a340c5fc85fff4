//! The EM step as the paper gives it, gap by gap, with nothing shared.

use traffic_core::numerics::{dot, normalise, poisson};
use traffic_core::{Continuous, Mark, Matrix, Trace};

/// The log-likelihood of a model with length classes, and its next D(0), D(1), ...
pub fn step(model: &Continuous, trace: &Trace) -> (f64, Vec<Matrix>) {
    let (n, rate) = (model.states(), model.d0().fastest_rate());
    let jumps = Matrix::identity(n).plus(1.0 / rate, model.d0());
    let class = |size: &u32| model.marks().iter().position(|mark| mark.0 == Mark::Size(*size)).unwrap();
    let observed: Vec<(f64, usize)> = trace.gaps().zip(trace.sizes().unwrap()[1..].iter().map(class)).collect();
    // `start` after 0, 1, 2, ... uniformised jumps, and its Poisson mixture, which is `start` after the gap.
    let spread = |start: &[f64], matrix: &Matrix, weights: &[f64]| {
        let powers: Vec<Vec<f64>> = std::iter::successors(Some(start.to_vec()), |row| Some(matrix.after_row(row)))
            .take(weights.len())
            .collect();
        let mixed: Vec<f64> =
            (0..n).map(|state| powers.iter().zip(weights).map(|(row, weight)| row[state] * weight).sum()).collect();
        (powers, mixed)
    };

    let (mut forward, mut scales) = (vec![model.stationary_at_arrivals()], Vec::new());
    for (k, &(gap, mark)) in observed.iter().enumerate() {
        let mut next =
            model.marks()[mark].1.after_row(&spread(&forward[k], &jumps, &poisson::weights(rate * gap, 1e-20)).1);
        scales.push(normalise(&mut next));
        forward.push(next);
    }

    // Entry (i, j) of `integral` sums ∫ forward(s)ᵢ backward(s)ⱼ ds over all gaps: (10) and (11).
    let (mut integral, mut arrivals) = (Matrix::zeros(n), vec![Matrix::zeros(n); model.marks().len()]);
    let mut backward = vec![1.0; n];
    for (k, &(gap, mark)) in observed.iter().enumerate().rev() {
        let (rates, weights) = (&model.marks()[mark].1, poisson::weights(rate * gap, 1e-20));
        backward.iter_mut().for_each(|value| *value /= scales[k]);
        let (from_left, before_arrival) = spread(&forward[k], &jumps, &weights);
        let (from_right, before_gap) = spread(&rates.times_column(&backward), &jumps.transposed(), &weights);
        arrivals[mark].add_scaled(1.0, &Matrix::from_fn(n, |i, j| before_arrival[i] * rates[(i, j)] * backward[j]));
        for (early, left) in from_left.iter().enumerate() {
            let right: Vec<f64> = (0..n)
                .map(|j| dot(&weights[early + 1..], &from_right.iter().map(|row| row[j]).collect::<Vec<_>>()))
                .collect();
            integral.add_scaled(1.0 / rate, &Matrix::from_fn(n, |i, j| left[i] * right[j]));
        }
        backward = before_gap;
    }

    // (13).
    let per_time = |counts: &Matrix| Matrix::from_fn(n, |i, j| counts[(i, j)] / integral[(i, i)]);
    let marked: Vec<Matrix> = arrivals.iter().map(per_time).collect();
    let mut hidden = per_time(&Matrix::from_fn(n, |i, j| model.d0()[(i, j)] * integral[(i, j)]));
    hidden.balance(&marked.iter().fold(Matrix::zeros(n), |sum, rates| sum.plus(1.0, rates)).row_sums());
    (scales.iter().map(|scale| scale.ln()).sum(), [vec![hidden], marked].concat())
}
