//! Step (iii) as printed: one cosine for each mode, (19), with the phases that minimise (18).

use std::f64::consts::TAU;

use rand::RngExt;
use traffic_core::numerics::optimise::simplex;
use traffic_core::numerics::{mean, variance};
use traffic_core::{CountSeries, Seed};

use crate::prony::Mode;

/// (18) has many valleys.
const RESTARTS: usize = 8;
const STEPS: usize = 200;

/// γₑ: the measured rate at the shares 0, 1/N, 2/N and so on.
pub(crate) fn quantiles(series: &CountSeries, states: usize) -> Vec<f64> {
    let mut counts = series.values();
    counts.sort_by(f64::total_cmp);
    (0..states).map(|state| counts[state * counts.len() / states] / series.slot()).collect()
}

/// The rates, and (18) for them. Each mode has one index.
///
/// γₑ rises, so the cosines' sums are sorted for (18). They can be below 0, and cannot have the rare peaks of the paper's
/// Table 1. So they only put the states in order, and each state takes the measured rate of its rank.
pub(crate) fn fit(target: &[f64], mean_rate: f64, modes: &[Mode], indices: &[usize], seed: Seed) -> (Vec<f64>, f64) {
    let states = target.len();
    let rates = |phases: &[f64]| {
        let mut rates = vec![mean_rate; states];
        for ((mode, &index), &phase) in modes.iter().zip(indices).zip(phases) {
            // A mode's power is shared with its conjugate index, but for the one that is its own conjugate.
            let (height, phase) = if 2 * index == states { (mode.power, 0.0) } else { (2.0 * mode.power, phase) };
            for (state, rate) in rates.iter_mut().enumerate() {
                *rate += height.sqrt() * (TAU * (state * index) as f64 / states as f64 - phase).cos();
            }
        }
        rates
    };
    let distance = |phases: &[f64]| {
        let mut sorted = rates(phases);
        sorted.sort_by(f64::total_cmp);
        sorted.iter().zip(target).map(|(rate, measured)| (rate - measured).abs()).sum()
    };
    let mut generator = seed.generator();
    let mut best = (vec![0.0; modes.len()], f64::INFINITY);
    for _ in 0..RESTARTS {
        let start: Vec<f64> = modes.iter().map(|_| generator.random_range(0.0..TAU)).collect();
        let found = simplex(&start, 0.5, STEPS, distance);
        if found.1 < best.1 {
            best = found;
        }
    }
    let (sums, mut order) = (rates(&best.0), Vec::from_iter(0..states));
    order.sort_by(|&a, &b| sums[a].total_cmp(&sums[b]));
    let mut ranked = vec![0.0; states];
    for (state, rate) in order.into_iter().zip(without_noise(target, mean_rate, modes)) {
        ranked[state] = rate;
    }
    (ranked, best.1)
}

/// The measured rates with the mean rate, and drawn towards it until their variance is the modes' power. The rest of it
/// is Poisson noise, which the model adds again.
fn without_noise(target: &[f64], mean_rate: f64, modes: &[Mode]) -> Vec<f64> {
    let (own_mean, deviation) = (mean(target), variance(target).sqrt());
    if deviation == 0.0 {
        return vec![mean_rate; target.len()];
    }
    let power: f64 = modes.iter().map(|mode| mode.power).sum();
    // With any more, a measured rate of 0 would fall below it.
    let stretch = (power.sqrt() / deviation).min(mean_rate / own_mean);
    target.iter().map(|rate| (mean_rate + stretch * (rate - own_mean)).max(0.0)).collect()
}
