//! The variance of sums over 1, 2, 4, ... steps.

use traffic_core::Matrix;
use traffic_core::numerics::{add_scaled, block_means, dot, variance};

/// Variances are measured at scales of which the series has at least this many.
const FEWEST_BLOCKS: usize = 24;

pub(super) fn variance_of_series(series: Vec<f64>) -> Vec<f64> {
    let means = std::iter::successors(Some(series), |finer| Some(block_means(finer, 2)));
    let scales = means.take_while(|means| means.len() >= FEWEST_BLOCKS).zip(0..);
    scales.map(|(means, octave)| variance(&means) * 4f64.powi(octave)).collect()
}

/// For a chain whose states have these means, and a variance of `within` about them. It has no end.
///
/// Two adjacent blocks of m steps have covariance (π∘c) S P S c, where S = Σ Pᵏ over k < m and c is the centred mean.
pub(super) fn variance_of_model<'a>(
    transitions: &'a Matrix,
    stationary: &[f64],
    means: &[f64],
    within: f64,
) -> impl Iterator<Item = f64> + use<'a> {
    let mean = dot(stationary, means);
    let mut column: Vec<f64> = means.iter().map(|own| own - mean).collect();
    let mut row: Vec<f64> = column.iter().zip(stationary).map(|(centred, share)| centred * share).collect();
    let (mut variance, mut power) = (dot(&row, &column) + within, transitions.clone());
    std::iter::repeat_with(move || {
        let own = variance;
        variance = 2.0 * (variance + dot(&transitions.after_row(&row), &column));
        let (later_row, later_column) = (power.after_row(&row), power.times_column(&column));
        add_scaled(&mut row, 1.0, &later_row);
        add_scaled(&mut column, 1.0, &later_column);
        power = power.times(&power);
        own
    })
}
