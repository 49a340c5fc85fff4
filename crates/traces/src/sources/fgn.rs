//! Exact fractional Gaussian noise by circulant embedding (Davies and Harte), and arrivals driven by it.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::{Exp1, StandardNormal};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use traffic_core::numerics::dense::Complex;
use traffic_core::numerics::{Generator, spectrum};
use traffic_core::{Result, Sampler, Seed, require};

use super::Gaps;

const LONGEST: usize = 1 << 25;
const RUN: usize = 1 << 18;

/// `length` points of fGn with mean 0 and variance 1. H must be above 0 and at most 0.99.
pub fn fractional_gaussian_noise(hurst: f64, length: usize, seed: Seed) -> Result<Vec<f64>> {
    require!((1..=LONGEST).contains(&length), "the length of fGn must be from 1 to {LONGEST}, not {length}");
    let mut noise = Embedding::new(hurst, length.next_power_of_two())?.draw(&mut seed.generator());
    noise.truncate(length);
    Ok(noise)
}

/// ½(|k + 1|^2H − 2|k|^2H + |k − 1|^2H). At long lags its binomial series is used, because the three terms cancel.
fn autocovariance(hurst: f64, lag: f64) -> f64 {
    let power = 2.0 * hurst;
    if lag < 16.0 {
        return 0.5 * ((lag + 1.0).powf(power) - 2.0 * lag.powf(power) + (lag - 1.0).abs().powf(power));
    }
    let (mut term, mut sum) = (lag.powf(power), 0.0);
    for order in (0..14).step_by(2).map(f64::from) {
        term *= (power - order) * (power - order - 1.0) / ((order + 1.0) * (order + 2.0) * lag * lag);
        sum += term;
    }
    sum
}

/// The square roots of the circulant's eigenvalues, scaled for the transform.
#[derive(Debug)]
struct Embedding(Vec<f64>);

impl Embedding {
    fn new(hurst: f64, length: usize) -> Result<Self> {
        require!(hurst > 0.0 && hurst <= 0.99, "hurst is {hurst}; it must be above 0 and at most 0.99");
        let size = 2 * length;
        let mut row: Vec<Complex> =
            (0..size).map(|index| autocovariance(hurst, index.min(size - index) as f64).into()).collect();
        spectrum::transform(&mut row);
        // The eigenvalues of fGn's embedding are never negative, but for rounding.
        Ok(Self(row.iter().map(|value| (value.re.max(0.0) / size as f64).sqrt()).collect()))
    }

    fn draw(&self, generator: &mut Generator) -> Vec<f64> {
        let mut normal = || generator.sample::<f64, _>(StandardNormal);
        let mut values: Vec<Complex> =
            self.0.iter().map(|root| Complex::new(root * normal(), root * normal())).collect();
        spectrum::transform(&mut values);
        values[..self.0.len() / 2].iter().map(|value| value.re).collect()
    }
}

#[derive(Debug)]
pub(super) struct Driven {
    pub rate: f64,
    slot: f64,
    variation: f64,
    embedding: Embedding,
}

impl Driven {
    pub fn new(rate: f64, hurst: f64, slot: f64, variation: f64) -> Result<Self> {
        require!(rate * slot >= 0.01, "a slot must hold at least 0.01 arrivals on average; choose a longer one");
        Ok(Self { rate, slot, variation, embedding: Embedding::new(hurst, RUN)? })
    }
}

pub(super) fn sampler(source: Arc<Driven>, seed: Seed) -> Box<dyn Sampler> {
    let (normal, edge) = (Normal::standard(), 1.0 / source.variation);
    // E max(0, 1 + vX), by which the clipping raises the mean.
    let base_rate = source.rate / (normal.cdf(edge) + source.variation * normal.pdf(edge));
    let mut generator = seed.generator();
    let (mut noise, mut rate, mut slot_left) = (Vec::new(), 0.0, 0.0);
    Box::new(Gaps(move || {
        let (mut due, mut gap) = (generator.sample::<f64, _>(Exp1), 0.0);
        while due >= rate * slot_left {
            (due, gap) = (due - rate * slot_left, gap + slot_left);
            if noise.is_empty() {
                noise = source.embedding.draw(&mut generator);
            }
            (rate, slot_left) =
                (base_rate * (1.0 + source.variation * noise.pop().unwrap_or(0.0)).max(0.0), source.slot);
        }
        slot_left -= due / rate;
        gap + due / rate
    }))
}
