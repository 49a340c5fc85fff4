//! Many small matrices in one aligned block, laid out for the kernels.

use super::kernel::width;
use crate::Matrix;

const CACHE_LINE: usize = 64;

/// Matrices of one order. Each row is padded with zeros to [`width`].
#[derive(Debug)]
pub struct Stack {
    states: usize,
    len: usize,
    offset: usize,
    storage: Vec<f64>,
}

impl Stack {
    pub fn zeros(states: usize, len: usize) -> Self {
        let spare = CACHE_LINE / size_of::<f64>();
        let storage = vec![0.0; len * states * width(states) + spare];
        Self { states, len, offset: storage.as_ptr().align_offset(CACHE_LINE).min(spare), storage }
    }

    pub fn states(&self) -> usize {
        self.states
    }

    pub fn matrices(&self) -> usize {
        self.len
    }

    /// The number of values that one matrix takes.
    pub fn stride(&self) -> usize {
        self.states * width(self.states)
    }

    pub fn values(&self) -> &[f64] {
        &self.storage[self.offset..][..self.len * self.stride()]
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        let length = self.len * self.stride();
        &mut self.storage[self.offset..][..length]
    }

    pub fn get(&self, index: usize) -> Matrix {
        let (values, width) = (&self.values()[index * self.stride()..], width(self.states));
        Matrix::from_fn(self.states, |row, column| values[row * width + column])
    }

    pub fn set(&mut self, index: usize, matrix: &Matrix) {
        let (start, width) = (index * self.stride(), width(self.states));
        for (padded, row) in self.values_mut()[start..].chunks_exact_mut(width).zip(matrix.rows()) {
            padded[..row.len()].copy_from_slice(row);
        }
    }
}
