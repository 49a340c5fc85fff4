//! The matrix G: from each state of a level, the state in which the level below is first reached.

use traffic_core::Matrix;
use traffic_core::numerics::dense::{Complex, Schur, complex_product, solve_complex};
use traffic_core::numerics::{add_scaled, markov};

use super::{afford, not_solvable};
use crate::error::Result;

/// `up[j]` leads j levels up. The chain must drift down.
pub(super) fn matrix(down: &Matrix, up: &[Matrix], work: f64) -> Result<Matrix> {
    let n = down.order() as f64;
    let mut passage = if let [same, higher] = up {
        afford(500.0 * n.powi(3), work)?;
        logarithmic_reduction(down, same, higher)
    } else {
        afford(1000.0 * n.powi(3) * (n / 3.0 + 2.0 * up.len() as f64), work)?;
        // Schur's method can fail where G has nearly equal eigenvalues, as under a model of departures.
        newton(down, up).or_else(|| plain_steps(down, up, Matrix::identity(down.order())).ok())
    }
    .filter(|passage| passage.row_sums().iter().all(|sum| (sum - 1.0).abs() < 1e-7))
    .ok_or_else(|| not_solvable("it is too stiff, or too near full load, for the first-passage matrix to converge"))?;
    passage.normalise_rows();
    Ok(passage)
}

/// Latouche and Ramaswami's algorithm, with inverses that never subtract. Each step doubles the levels spanned.
fn logarithmic_reduction(down: &Matrix, same: &Matrix, up: &Matrix) -> Option<Matrix> {
    let leave = |stay: &Matrix, down: &Matrix, up: &Matrix| {
        let visits = markov::fundamental(stay, &down.plus(1.0, up).row_sums());
        (visits.times(down), visits.times(up))
    };
    let (mut down, mut up) = leave(same, down, up);
    let (mut passage, mut still_above) = (down.clone(), up.clone());
    for _ in 0..300 {
        if still_above.largest() < 1e-20 {
            return Some(passage);
        }
        (down, up) = leave(&down.times(&up).plus(1.0, &up.times(&down)), &down.times(&down), &up.times(&up));
        passage.add_product(1.0, &still_above, &down);
        still_above = still_above.times(&up);
    }
    None
}

/// Newton's method on Σ Aₖ Gᵏ = 0, from G = 0. Plain iteration would need as many steps as an overload has services.
fn newton(down: &Matrix, up: &[Matrix]) -> Option<Matrix> {
    let n = down.order();
    let mut blocks = up.to_vec();
    let mut exits = down.row_sums();
    up[1..].iter().for_each(|block| add_scaled(&mut exits, 1.0, &block.row_sums()));
    blocks[0].balance(&exits);
    let (mut passage, mut last_change) = (Matrix::zeros(n), f64::INFINITY);
    for _ in 0..100 {
        // Horner's partial sums are also the coefficients of the derivative X ↦ Σ Bₖ X Gᵏ.
        let mut partial = blocks.clone();
        (1..partial.len()).rev().for_each(|k| partial[k - 1] = partial[k - 1].plus(1.0, &partial[k].times(&passage)));
        let residual = down.plus(1.0, &partial[0].times(&passage));
        let step = solve_sylvester(&partial, &passage, &residual.scaled(-1.0))?;
        let change = step.largest();
        if change >= last_change && change < 1e-7 {
            break;
        }
        passage.add_scaled(1.0, &step);
        last_change = change;
        if change < 1e-15 {
            break;
        }
    }
    // Its subtractions leave tiny entries without relative accuracy, which plain steps restore.
    let is_near = passage.row_sums().iter().all(|sum| (sum - 1.0).abs() < 1e-4);
    is_near.then(|| plain_steps(down, up, passage).unwrap_or_else(|last| last))
}

/// G ← (I − U)⁻¹ A₀. If that does not settle, the error is its last value.
fn plain_steps(down: &Matrix, up: &[Matrix], mut passage: Matrix) -> std::result::Result<Matrix, Matrix> {
    passage.entries_mut().iter_mut().for_each(|entry| *entry = entry.max(0.0));
    passage.normalise_rows();
    for _ in 0..300 {
        let returns =
            up.iter().rev().fold(Matrix::zeros(down.order()), |higher, block| block.plus(1.0, &higher.times(&passage)));
        let before = std::mem::replace(&mut passage, markov::fundamental(&returns, &down.row_sums()).times(down));
        if before.entries().iter().zip(passage.entries()).all(|(old, new)| (old - new).abs() <= 1e-14 * new) {
            return Ok(passage);
        }
    }
    Err(passage)
}

/// Solves Σ Bₖ X Gᵏ = C. In G's Schur basis the columns of X follow one from another.
fn solve_sylvester(coefficients: &[Matrix], passage: &Matrix, right: &Matrix) -> Option<Matrix> {
    let n = passage.order();
    let Schur { unitary, triangle, .. } = Schur::of(passage)?;
    let lift = |matrix: &Matrix| matrix.entries().iter().map(|&value| Complex::from(value)).collect::<Vec<_>>();
    let mut powers = vec![lift(&Matrix::identity(n))];
    (1..coefficients.len()).for_each(|k| powers.push(complex_product(&powers[k - 1], &triangle, n)));
    let (right, mut solution) = (complex_product(&lift(right), &unitary, n), vec![Complex::default(); n * n]);
    for column in 0..n {
        let mut target: Vec<Complex> = (0..n).map(|row| right[row * n + column]).collect();
        let mut system = vec![Complex::default(); n * n];
        for (coefficient, power) in coefficients.iter().zip(&powers) {
            let above: Vec<Complex> = (0..column).map(|row| power[row * n + column]).collect();
            let known: Vec<Complex> =
                solution.chunks_exact(n).map(|row| row.iter().zip(&above).map(|(x, t)| x * t).sum()).collect();
            for (target, row) in target.iter_mut().zip(coefficient.rows()) {
                *target -= known.iter().zip(row).map(|(known, entry)| known * entry).sum::<Complex>();
            }
            system
                .iter_mut()
                .zip(coefficient.entries())
                .for_each(|(sum, entry)| *sum += power[column * n + column] * entry);
        }
        solve_complex(&system, &target)
            .into_iter()
            .enumerate()
            .for_each(|(row, value)| solution[row * n + column] = value);
    }
    let adjoint: Vec<Complex> = (0..n * n).map(|index| unitary[index % n * n + index / n].conj()).collect();
    let solution = complex_product(&solution, &adjoint, n);
    solution
        .iter()
        .all(|value| value.re.is_finite())
        .then(|| Matrix::from_fn(n, |row, column| solution[row * n + column].re))
}
