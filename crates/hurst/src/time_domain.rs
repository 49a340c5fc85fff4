//! Estimators that regress a statistic of blocks on the block length, in logarithms.

use std::ops::RangeInclusive;

use statrs::function::gamma::ln_gamma;
use traffic_core::numerics::{block_means, log_spaced, mean, variance};

use crate::estimate::check;
use crate::{Error, Estimate, Method, Result};

const POINTS: usize = 24;

/// The variance-time estimate over these block lengths: the variance of block means falls as m^(2H − 2).
pub fn variance_time(series: &[f64], blocks: RangeInclusive<usize>) -> Result<Estimate> {
    check(series)?;
    let (first, last) = blocks.into_inner();
    if first == 0 || last < first.saturating_add(2) || last > series.len() / 2 {
        return Err(Error::Setting(format!("the block lengths must be three or more from 1 to {}", series.len() / 2)));
    }
    let floor = 1e-24 * variance(series);
    let point = |block: usize| {
        let means = block_means(series, block);
        let variance = variance(&means) * means.len() as f64 / (means.len() - 1) as f64;
        (block as f64, if variance > floor { variance } else { 0.0 })
    };
    Estimate::from_line(Method::VarianceTime, log_spaced(first, last, POINTS).into_iter().map(point), |slope| {
        1.0 + slope / 2.0
    })
}

/// The range of partial sums over the deviation grows as mᴴ.
pub(crate) fn rescaled_range(series: &[f64], method: Method) -> Result<Estimate> {
    let ratio = |block: &[f64]| {
        let (centre, deviation) = (mean(block), variance(block).sqrt());
        let (_, least, most) = block.iter().fold((0.0, 0.0f64, 0.0f64), |(sum, least, most), value| {
            let sum = sum + value - centre;
            (sum, least.min(sum), most.max(sum))
        });
        (deviation > 1e-12 * centre.abs()).then(|| (most - least) / deviation)
    };
    let point = |block: usize| {
        let measured = mean(&series.chunks_exact(block).filter_map(ratio).collect::<Vec<_>>());
        let correction =
            if method == Method::RescaledRange { (block as f64).sqrt() / expected_range(block) } else { 1.0 };
        (block as f64, measured * correction)
    };
    Estimate::from_line(method, log_spaced(10, series.len() / 4, POINTS).into_iter().map(point), |slope| slope)
}

/// Anis and Lloyd's expected rescaled range of white noise.
fn expected_range(block: usize) -> f64 {
    let n = block as f64;
    let sum: f64 = (1..block).map(|i| ((n - i as f64) / i as f64).sqrt()).sum();
    (ln_gamma((n - 1.0) / 2.0) - ln_gamma(n / 2.0)).exp() / std::f64::consts::PI.sqrt() * sum
}

fn profile(series: &[f64]) -> Vec<f64> {
    let centre = mean(series);
    series.iter().scan(0.0, |sum, value| Some(*sum + value - centre).inspect(|next| *sum = *next)).collect()
}

/// The partial sums scatter about a line in each block by mᴴ (Peng and others).
pub(crate) fn detrended_fluctuation(series: &[f64]) -> Result<Estimate> {
    let profile = profile(series);
    let residual = |block: &[f64]| {
        let (n, centre) = (block.len() as f64, mean(block));
        let covariance = block
            .iter()
            .zip(0..)
            .map(|(value, index)| (value - centre) * (f64::from(index) - (n - 1.0) / 2.0))
            .sum::<f64>()
            / n;
        variance(block) - covariance * covariance * 12.0 / (n * n - 1.0)
    };
    let point =
        |block: usize| (block as f64, mean(&profile.chunks_exact(block).map(residual).collect::<Vec<_>>()).sqrt());
    Estimate::from_line(
        Method::Dfa,
        log_spaced(10, (series.len() / 10).max(32), POINTS).into_iter().map(point),
        |slope| slope,
    )
}

/// The length of the partial sums' curve, measured in steps of k, falls as k^(H − 2).
pub(crate) fn higuchi(series: &[f64]) -> Result<Estimate> {
    let profile = profile(series);
    let point = |step: usize| {
        let mean_rise = profile.iter().zip(&profile[step..]).map(|(a, b)| (b - a).abs()).sum::<f64>()
            / (profile.len() - step) as f64;
        (step as f64, mean_rise * (profile.len() - 1) as f64 / (step * step) as f64)
    };
    Estimate::from_line(
        Method::Higuchi,
        log_spaced(1, (series.len() / 100).max(8), POINTS).into_iter().map(point),
        |slope| 2.0 + slope,
    )
}
