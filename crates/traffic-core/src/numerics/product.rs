//! The product of large matrices.

use faer::{Accum, MatMut, MatRef, Par};

/// `sum += factor · left · right`, all by rows; `left` has `inner` columns.
pub fn add_product(sum: &mut [f64], factor: f64, left: &[f64], right: &[f64], inner: usize) {
    let (rows, columns) = (left.len() / inner, right.len() / inner);
    faer::linalg::matmul::matmul(
        MatMut::from_row_major_slice_mut(sum, rows, columns),
        Accum::Add,
        MatRef::from_row_major_slice(left, rows, inner),
        MatRef::from_row_major_slice(right, inner, columns),
        factor,
        Par::Seq,
    );
}
