//! Step (iii), improved: the phases for which the states' rates have the measured distribution, (18) and (19).

use rand::RngExt;
use traffic_core::numerics::dense::Complex;
use traffic_core::numerics::optimise::bisect;
use traffic_core::numerics::{block_means, mean, spectrum, variance};
use traffic_core::{CountSeries, Seed};

use crate::prony::Mode;

const RESTARTS: usize = 8;
const ROUNDS: usize = 60;

/// The empirical rates γₑ of equally likely states, in rising order.
///
/// Counts have Poisson noise and are smoothed by their slot, so a power law brings them to the rate's own variance.
pub(crate) fn target(series: &CountSeries, states: usize, rate_variance: f64) -> Vec<f64> {
    let mut values = series.values();
    values.sort_by(f64::total_cmp);
    let repeats = (states * 64).div_ceil(values.len());
    let stretched: Vec<f64> =
        (0..states * (values.len() * repeats / states)).map(|index| values[index / repeats]).collect();
    let quantiles = block_means(&stretched, stretched.len() / states);
    let top = quantiles[states - 1].max(f64::MIN_POSITIVE);
    let bent = |power: f64| {
        let values: Vec<f64> = quantiles.iter().map(|value| (value / top + 1e-9).powf(power)).collect();
        values.iter().map(|value| value * series.rate() / mean(&values)).collect::<Vec<_>>()
    };
    bent(bisect(0.0, 8.0, |power| variance(&bent(power)) < rate_variance))
}

/// Rates at or above 0 with the target's mean, and how far they are from its distribution and the modes' powers.
///
/// It alternates between the two demands: rank the target as the rates are ranked, then restore each mode's power
/// while keeping the phases.
pub(crate) fn fit(target: &[f64], modes: &[Mode], indices: &[Vec<usize>], seed: Seed) -> (Vec<f64>, f64) {
    let mut generator = seed.generator();
    let attempt = |_| {
        let mut rates: Vec<f64> = target.iter().map(|_| generator.random()).collect();
        for _ in 0..ROUNDS {
            rates = with_powers(&ranked_like(&rates, target), mean(target), modes, indices);
        }
        for _ in 0..ROUNDS {
            rates =
                with_powers(&rates.iter().map(|rate| rate.max(0.0)).collect::<Vec<_>>(), mean(target), modes, indices);
        }
        let clipped: Vec<f64> = rates.iter().map(|rate| rate.max(0.0)).collect();
        let scaled: Vec<f64> = clipped.iter().map(|rate| rate * mean(target) / mean(&clipped)).collect();
        let distance = |other: &[f64]| scaled.iter().zip(other).map(|(a, b)| (a - b).abs()).sum::<f64>();
        let misfit = distance(&ranked_like(&scaled, target)) + 3.0 * distance(&rates);
        (scaled, misfit)
    };
    (0..RESTARTS).map(attempt).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_else(|| (target.to_vec(), 0.0))
}

fn ranked_like(rates: &[f64], sorted: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..rates.len()).collect();
    order.sort_by(|&a, &b| rates[a].total_cmp(&rates[b]));
    let mut ranked = vec![0.0; rates.len()];
    order.into_iter().zip(sorted).for_each(|(state, &value)| ranked[state] = value);
    ranked
}

/// With β = DFT(γ)/N, the powers |β|² sum to the variance of the rate.
fn with_powers(rates: &[f64], mean: f64, modes: &[Mode], indices: &[Vec<usize>]) -> Vec<f64> {
    let n = rates.len();
    let mut spectrum: Vec<Complex> = rates.iter().map(|rate| Complex::from(rate / n as f64)).collect();
    spectrum::transform(&mut spectrum);
    let mut kept = vec![Complex::default(); n];
    kept[0] = mean.into();
    for (mode, indices) in modes.iter().zip(indices) {
        // A nudge gives a direction to a mode that has no power at all.
        let own = |index: usize| spectrum[index] + 1e-12 * mean;
        let power: f64 =
            indices.iter().map(|&index| own(index).norm_sqr() * if 2 * index == n { 1.0 } else { 2.0 }).sum();
        for &index in indices {
            kept[index] = own(index).conj() * (mode.power / power).sqrt();
            kept[n - index] = kept[index].conj();
        }
    }
    spectrum::transform(&mut kept);
    kept.iter().map(|value| value.re).collect()
}
