use std::collections::BTreeMap;

use crate::numerics::cluster::split;
use crate::{Result, require};

/// Clustering more values than this is slow. They are first merged into 2⁷ cells per octave above the least.
const MOST_CLUSTERED: usize = 4096;
const BITS_PER_OCTAVE: u32 = 7;
/// A summary by octaves keeps 2³ values in each. That holds the mean, and the second moment to about 0.1%.
const SUMMARY_BITS: u32 = 3;

/// A distribution on finitely many whole numbers: counts per slot, or sizes.
#[derive(Debug, Clone, PartialEq)]
pub struct Discrete {
    values: Vec<u64>,
    weights: Vec<f64>,
    total: f64,
}

impl Discrete {
    /// The distribution that gives each value a probability in proportion to its weight.
    pub fn new(values: Vec<u64>, weights: Vec<f64>) -> Result<Self> {
        require!(values.len() == weights.len(), "there are {} values but {} weights", values.len(), weights.len());
        for (index, weight) in weights.iter().enumerate() {
            require!(*weight >= 0.0 && weight.is_finite(), "weights[{index}] is {weight}; it must be at or above 0");
        }
        let total: f64 = weights.iter().sum();
        require!(total > 0.0 && total.is_finite(), "a distribution needs a weight above 0");
        Ok(Self { values, weights, total })
    }

    /// The distribution of one value.
    pub fn constant(value: u64) -> Self {
        Self { values: vec![value], weights: vec![1.0], total: 1.0 }
    }

    /// The empirical distribution of a sample.
    pub fn of_sample(sample: impl IntoIterator<Item = u64>) -> Result<Self> {
        const DIRECT: usize = 4096;
        let mut small = vec![0u64; DIRECT];
        let mut large = BTreeMap::new();
        for value in sample {
            *small.get_mut(value as usize).unwrap_or_else(|| large.entry(value).or_default()) += 1;
        }
        let seen = (0..).zip(small).filter(|&(_, count)| count > 0).chain(large);
        let (values, weights) = seen.map(|(value, count)| (value, count as f64)).unzip();
        Self::new(values, weights)
    }

    /// A summary of a sample: values within an eighth of an octave are merged into their mean.
    pub(crate) fn by_octaves(sample: impl IntoIterator<Item = u64>) -> Result<Self> {
        let mut groups = BTreeMap::<u64, (f64, f64)>::new();
        for value in sample {
            let group = groups.entry((value as f64).to_bits() >> (52 - SUMMARY_BITS)).or_default();
            *group = (group.0 + value as f64, group.1 + 1.0);
        }
        let (means, counts) = groups.into_values().map(|(sum, count)| ((sum / count).round() as u64, count)).unzip();
        Self::new(means, counts)
    }

    /// A summary on at most `points` values: neighbours are merged, by least squares, into their rounded mean.
    #[must_use]
    pub fn summarised(&self, points: usize) -> Self {
        if self.values.len() <= points {
            return self.clone();
        }
        let mut pairs: Vec<(f64, f64)> =
            self.values.iter().zip(&self.weights).filter(|pair| *pair.1 > 0.0).map(|(&v, &w)| (v as f64, w)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merge = |group: &[(f64, f64)]| {
            let weight: f64 = group.iter().map(|pair| pair.1).sum();
            (group.iter().map(|pair| pair.0 * pair.1).sum::<f64>() / weight, weight)
        };
        if pairs.len() > MOST_CLUSTERED.max(2 * points) {
            let cell = |pair: &(f64, f64)| (pair.0 - pairs[0].0).to_bits() >> (52 - BITS_PER_OCTAVE);
            pairs = pairs.chunk_by(|a, b| cell(a) == cell(b)).map(merge).collect();
        }
        let groups = split(&pairs, points).into_iter().map(|range| merge(&pairs[range]));
        let (values, weights) = groups.map(|(value, weight)| (value.round() as u64, weight)).unzip();
        Self { values, weights, total: self.total }
    }

    /// The mixture of distributions with these weights.
    pub fn mixture<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Result<Self> {
        let mut merged = BTreeMap::<u64, f64>::new();
        for (weight, part) in parts {
            part.iter().for_each(|(value, probability)| *merged.entry(value).or_default() += weight * probability);
        }
        let (values, weights) = merged.into_iter().unzip();
        Self::new(values, weights)
    }

    /// The values, in the order given.
    pub fn values(&self) -> &[u64] {
        &self.values
    }

    /// The weights, as given.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each value with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (u64, f64)> + '_ {
        self.values.iter().zip(&self.weights).map(|(&value, weight)| (value, weight / self.total))
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.moment(1)
    }

    /// The raw moment of this order.
    pub fn moment(&self, order: i32) -> f64 {
        self.iter().map(|(value, probability)| (value as f64).powi(order) * probability).sum()
    }

    /// The probability of a value at or below `value`.
    pub fn cdf(&self, value: u64) -> f64 {
        self.iter().filter(|pair| pair.0 <= value).map(|pair| pair.1).sum()
    }

    pub(crate) fn check_sizes(&self) -> Result<()> {
        require!(self.values.iter().all(|&size| u32::try_from(size).is_ok()), "a size can be at most {}", u32::MAX);
        Ok(())
    }
}
