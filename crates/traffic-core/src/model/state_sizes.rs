//! Sizes that depend on the state, for a model whose timing was fitted without them.

use crate::numerics::add_scaled;
use crate::{Discrete, Result, require};

/// The sizes that there are, and for each state their weights.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct StateSizes {
    values: Vec<u64>,
    rows: Vec<Vec<f64>>,
    laws: Vec<Discrete>,
}

impl StateSizes {
    pub fn new(values: Vec<u64>, rows: Vec<Vec<f64>>) -> Result<Self> {
        let laws = rows.iter().map(|row| Discrete::new(values.clone(), row.clone())).collect::<Result<Vec<_>>>()?;
        laws.iter().try_for_each(Discrete::check_sizes)?;
        Ok(Self { values, rows, laws })
    }

    pub(super) fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    pub(crate) fn laws(&self) -> &[Discrete] {
        &self.laws
    }

    /// The sizes of all arrivals, if each state brings so many.
    pub(super) fn pooled(&self, arrivals: &[f64]) -> Result<Discrete> {
        let (rows, states) = (self.rows.len(), arrivals.len());
        require!(rows == states, "state_sizes has {rows} rows, but there are {states} states");
        let mut weights = vec![0.0; self.values.len()];
        for (row, share) in self.rows.iter().zip(arrivals) {
            add_scaled(&mut weights, share / row.iter().sum::<f64>(), row);
        }
        Discrete::new(self.values.clone(), weights)
    }
}
