//! A model as calibration sees it: a list of parameters that can be moved.

use traffic_core::numerics::add_scaled;
use traffic_core::{Discrete, Matrix, Model};

/// Reweighted tables are kept in whole numbers of about this total, which keeps the model file small.
pub(super) const TABLE_TOTAL: f64 = 1e7;

pub(super) trait Tunable: Sync {
    /// The prior variance of each parameter.
    fn freedoms(&self) -> Vec<f64>;

    /// In one queue. `speed` is the inverse of the measured traffic's load.
    fn slopes(&self, speed: f64, places: u64, by_size: bool) -> Option<Slopes>;

    /// What is known without sampling, and must stay.
    fn held(&self) -> Vec<Aim>;

    fn moved(&self, step: &[f64]) -> traffic_core::Result<Model>;
}

/// The derivatives of the logarithms of a queue's loss and wait.
pub(super) struct Slopes {
    pub loss: Vec<f64>,
    pub wait: Vec<f64>,
    /// The power of the speed as which the loss falls.
    pub steepness: f64,
}

/// One thing to match.
pub(super) struct Aim {
    pub error: f64,
    pub gradient: Vec<f64>,
    /// `None` if it must be met.
    pub tolerance: Option<f64>,
}

/// The squared coefficient of variation.
pub(super) fn spread(law: &Discrete) -> f64 {
    (law.moment(2) / law.mean().powi(2) - 1.0).max(0.0)
}

/// A row of chances must sum to 1, so raising one lowers the others.
pub(super) fn keep_rows_whole(derivatives: &mut Matrix, chances: &Matrix) {
    for (state, chances) in chances.rows().enumerate() {
        let total: f64 = derivatives.row(state).iter().sum();
        add_scaled(derivatives.row_mut(state), -total, chances);
    }
}

/// The law reweighted exponentially, so that the logarithm of its mean moves by about `step`.
pub(super) fn tilted(law: &Discrete, step: f64) -> Discrete {
    let (mean, slope) = (law.mean(), step / spread(law).max(f64::EPSILON));
    let weight = |(value, share): (u64, f64)| {
        (TABLE_TOTAL * share * (slope * (value as f64 / mean - 1.0)).clamp(-1.0, 1.0).exp()).ceil()
    };
    Discrete::new(law.values().to_vec(), law.iter().map(weight).collect()).unwrap_or_else(|_| law.clone())
}
