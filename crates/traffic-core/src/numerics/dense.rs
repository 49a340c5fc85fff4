//! General dense linear algebra, on faer. Everything runs on the calling thread.

use faer::linalg::solvers::{Solve, SolveLstsq};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::Matrix;

pub type Complex = faer::c64;

/// The product of two complex square matrices, all by rows.
pub fn complex_product(left: &[Complex], right: &[Complex], order: usize) -> Vec<Complex> {
    let mut product = vec![Complex::default(); order * order];
    faer::linalg::matmul::matmul(
        MatMut::from_row_major_slice_mut(&mut product, order, order),
        Accum::Replace,
        MatRef::from_row_major_slice(left, order, order),
        MatRef::from_row_major_slice(right, order, order),
        Complex::from(1.0),
        Par::Seq,
    );
    product
}

/// Solves `matrix · x = column`; the matrix is by rows. A singular one gives entries that are not finite.
pub fn solve_complex(matrix: &[Complex], column: &[Complex]) -> Vec<Complex> {
    let n = column.len();
    let right = MatRef::from_column_major_slice(column, n, 1);
    MatRef::from_row_major_slice(matrix, n, n).partial_piv_lu().solve(right).col(0).iter().copied().collect()
}

/// Solves `matrix · x = column`.
pub fn solve(matrix: &Matrix, column: &[f64]) -> Vec<f64> {
    let lift = |values: &[f64]| values.iter().map(|&value| Complex::from(value)).collect::<Vec<_>>();
    solve_complex(&lift(matrix.entries()), &lift(column)).iter().map(|value| value.re).collect()
}

/// The coefficients of `columns` that come closest to `target`, by QR. There must be no more columns than rows.
pub fn least_squares(columns: &[&[f64]], target: &[f64]) -> Vec<f64> {
    let matrix = Mat::from_fn(target.len(), columns.len(), |row, column| columns[column][row]);
    let right = MatRef::from_column_major_slice(target, target.len(), 1);
    matrix.qr().solve_lstsq(right).col(0).iter().copied().collect()
}

/// Least squares with coefficients at or above 0: Lawson and Hanson's active-set method.
pub fn non_negative_least_squares(columns: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    use super::{add_scaled, dot};
    let mut solution = vec![0.0; columns.len()];
    let mut active: Vec<usize> = Vec::new();
    let norms: Vec<f64> = columns.iter().map(|column| dot(column, column).sqrt().max(1e-300)).collect();
    let negligible = 1e-10 * dot(target, target).sqrt();
    for _ in 0..3 * columns.len() {
        let mut residual = target.to_vec();
        active.iter().for_each(|&index| add_scaled(&mut residual, -solution[index], &columns[index]));
        let pull = (0..columns.len())
            .filter(|index| !active.contains(index))
            .map(|i| (i, dot(&columns[i], &residual) / norms[i]));
        let entering = match pull.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, pull)) if pull > negligible && active.len() < target.len() => index,
            _ => break,
        };
        active.push(entering);
        while !active.is_empty() {
            let trial = least_squares(&active.iter().map(|&index| &columns[index][..]).collect::<Vec<_>>(), target);
            if trial.iter().any(|value| !value.is_finite()) {
                return solution;
            }
            // Move towards the trial until the first coefficient reaches 0.
            let reach =
                |(&index, &value): (&usize, &f64)| (index, solution[index] / (solution[index] - value).max(1e-300));
            let blocking =
                active.iter().zip(&trial).filter(|pair| *pair.1 <= 0.0).map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
            let step = blocking.map_or(1.0, |blocking| blocking.1);
            active.iter().zip(&trial).for_each(|(&index, value)| solution[index] += step * (value - solution[index]));
            let Some((leaving, _)) = blocking else { break };
            solution[leaving] = 0.0;
            active.retain(|&index| index != leaving);
        }
        if !active.contains(&entering) {
            break;
        }
    }
    solution.iter().map(|value| value.max(0.0)).collect()
}

/// A complex Schur form `matrix = unitary · triangle · unitary*`, both by rows.
pub struct Schur {
    pub unitary: Vec<Complex>,
    pub triangle: Vec<Complex>,
    order: usize,
}

impl Schur {
    /// Givens reduction to Hessenberg form, then QR steps with Wilkinson's shift. faer does not expose its own.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let n = matrix.order();
        let lift = |matrix: &Matrix| matrix.entries().iter().map(|&value| Complex::from(value)).collect();
        let mut schur = Self { unitary: lift(&Matrix::identity(n)), triangle: lift(matrix), order: n };
        for column in 0..n.saturating_sub(2) {
            for row in (column + 1..n - 1).rev() {
                schur.rotate(row, schur.at(row, column), schur.at(row + 1, column));
            }
        }
        let negligible = f64::EPSILON * matrix.largest();
        for last in (1..n).rev() {
            for step in 0.. {
                let first = (1..=last).rev().find(|&row| schur.at(row, row - 1).norm() <= negligible).unwrap_or(0);
                if first == last {
                    break;
                } else if step == 300 {
                    return None;
                }
                // An occasional arbitrary shift breaks the cycles that permutation-like matrices fall into.
                let nudge =
                    if step % 10 == 9 { Complex::new(0.7, 0.4) * schur.at(last, last - 1).norm() } else { 0.0.into() };
                schur.rotate(first, schur.at(first, first) - schur.shift(last) - nudge, schur.at(first + 1, first));
                for row in first + 1..last {
                    schur.rotate(row, schur.at(row, row - 1), schur.at(row + 1, row - 1));
                }
            }
        }
        (0..n).for_each(|row| schur.triangle[row * n..row * n + row].fill(0.0.into()));
        Some(schur)
    }

    pub fn eigenvalues(&self) -> Vec<Complex> {
        (0..self.order).map(|index| self.at(index, index)).collect()
    }

    fn at(&self, row: usize, column: usize) -> Complex {
        self.triangle[row * self.order + column]
    }

    /// The eigenvalue of the trailing 2 × 2 block that is nearer to its last entry.
    fn shift(&self, last: usize) -> Complex {
        let half = (self.at(last - 1, last - 1) - self.at(last, last)) / 2.0;
        let root = (half * half + self.at(last - 1, last) * self.at(last, last - 1)).sqrt();
        self.at(last, last) + if (half + root).norm() < (half - root).norm() { half + root } else { half - root }
    }

    /// The similarity on rows and columns `row`, `row + 1` whose row operation turns `(keep, clear)` into `(·, 0)`.
    fn rotate(&mut self, row: usize, keep: Complex, clear: Complex) {
        let (n, length) = (self.order, keep.norm().hypot(clear.norm()));
        if length < 1e-290 {
            return;
        }
        let (c, s) = (keep / length, clear / length);
        for index in row * n..(row + 1) * n {
            let (upper, lower) = (self.triangle[index], self.triangle[index + n]);
            (self.triangle[index], self.triangle[index + n]) =
                (c.conj() * upper + s.conj() * lower, c * lower - s * upper);
        }
        for entries in [&mut self.triangle, &mut self.unitary] {
            for index in (row..n * n).step_by(n) {
                let (left, right) = (entries[index], entries[index + 1]);
                (entries[index], entries[index + 1]) = (left * c + right * s, right * c.conj() - left * s.conj());
            }
        }
    }
}
