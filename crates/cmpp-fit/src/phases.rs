//! Step (iii) as printed: one cosine for each mode, (19), with the phases that minimise (18).

use std::f64::consts::TAU;

use rand::RngExt;
use traffic_core::numerics::mean;
use traffic_core::numerics::optimise::simplex;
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
/// γₑ rises, so the rates are sorted for the sum. The paper is silent on rates below 0: they are cut off, and the rest
/// scaled to keep the mean.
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
    let clipped: Vec<f64> = rates(&best.0).iter().map(|rate| rate.max(0.0)).collect();
    let scale = mean_rate / mean(&clipped);
    (clipped.iter().map(|rate| rate * scale).collect(), best.1)
}
