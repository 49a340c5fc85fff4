use std::ops::{Index, IndexMut};

use crate::numerics::{dot, product};
use crate::{Result, require};

/// A square matrix of `f64`, stored by rows. Index it with `(row, column)`.
///
/// Like indexing a slice, the hidden arithmetic methods panic if the orders differ.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    order: usize,
    entries: Vec<f64>,
}

impl Matrix {
    /// A matrix from its rows, each as long as there are rows.
    pub fn from_rows<Row: AsRef<[f64]>>(rows: &[Row]) -> Result<Self> {
        let order = rows.len();
        require!(order > 0, "a matrix needs at least one row");
        for (index, row) in rows.iter().enumerate() {
            let length = row.as_ref().len();
            require!(
                length == order,
                "row {index} has {length} entries, but the matrix has {order} rows; it must be square"
            );
        }
        Ok(Self { order, entries: rows.iter().flat_map(|row| row.as_ref()).copied().collect() })
    }

    /// The matrix with `entry(row, column)` in each place.
    pub fn from_fn(order: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        Self { order, entries: (0..order * order).map(|index| entry(index / order, index % order)).collect() }
    }

    /// The matrix of zeros.
    pub fn zeros(order: usize) -> Self {
        Self { order, entries: vec![0.0; order * order] }
    }

    /// The matrix with this diagonal and zeros elsewhere.
    pub fn diagonal(values: &[f64]) -> Self {
        Self::from_fn(values.len(), |row, column| if row == column { values[row] } else { 0.0 })
    }

    /// The identity matrix.
    pub fn identity(order: usize) -> Self {
        Self::diagonal(&vec![1.0; order])
    }

    /// The number of rows, which is also that of columns.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.entries.chunks_exact(self.order.max(1))
    }

    /// A copy as nested vectors.
    pub fn to_rows(&self) -> Vec<Vec<f64>> {
        self.rows().map(<[f64]>::to_vec).collect()
    }
}

/// Arithmetic for the workspace's own crates; not stable.
#[doc(hidden)]
impl Matrix {
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.order..][..self.order]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.order..][..self.order]
    }

    pub fn row_sums(&self) -> Vec<f64> {
        self.rows().map(|row| row.iter().sum()).collect()
    }

    pub fn largest(&self) -> f64 {
        self.entries.iter().fold(0.0, |largest, entry| entry.abs().max(largest))
    }

    /// The largest total rate out of a state, for a matrix with a negative diagonal.
    pub fn fastest_rate(&self) -> f64 {
        (0..self.order).map(|state| -self[(state, state)]).fold(0.0, f64::max)
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.order, |row, column| self[(column, row)])
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { order: self.order, entries: self.entries.iter().map(|entry| entry * factor).collect() }
    }

    /// `self += factor · other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        assert_eq!(self.order, other.order);
        crate::numerics::add_scaled(&mut self.entries, factor, &other.entries);
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.add_scaled(factor, other);
        sum
    }

    /// `self += factor · left · right`.
    pub fn add_product(&mut self, factor: f64, left: &Self, right: &Self) {
        crate::interrupt::checkpoint();
        product::add_product(&mut self.entries, factor, &left.entries, &right.entries, self.order);
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::zeros(self.order);
        product.add_product(1.0, self, other);
        product
    }

    /// `self · column`.
    pub fn times_column(&self, column: &[f64]) -> Vec<f64> {
        self.rows().map(|row| dot(row, column)).collect()
    }

    /// `row · self`.
    pub fn after_row(&self, row: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.order];
        self.add_after_row(row, &mut product);
        product
    }

    /// `sum += row · self`.
    pub fn add_after_row(&self, row: &[f64], sum: &mut [f64]) {
        for (&weight, own) in row.iter().zip(self.rows()) {
            crate::numerics::add_scaled(sum, weight, own);
        }
    }

    pub fn kronecker_product(&self, other: &Self) -> Self {
        let n = other.order;
        Self::from_fn(self.order * n, |row, column| self[(row / n, column / n)] * other[(row % n, column % n)])
    }

    pub fn kronecker_sum(&self, other: &Self) -> Self {
        self.kronecker_product(&Self::identity(other.order))
            .plus(1.0, &Self::identity(self.order).kronecker_product(other))
    }

    /// Divides each row by its sum.
    pub fn normalise_rows(&mut self) {
        for row in self.entries.chunks_exact_mut(self.order) {
            crate::numerics::normalise(row);
        }
    }

    /// Sets the diagonal so that row i sums to `-exits[i]`.
    pub fn balance(&mut self, exits: &[f64]) {
        for (state, exit) in exits.iter().enumerate() {
            self[(state, state)] = 0.0;
            self[(state, state)] = -(self.row(state).iter().sum::<f64>() + exit);
        }
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.row(row)[column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.row_mut(row)[column]
    }
}
