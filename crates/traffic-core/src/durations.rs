use std::sync::Arc;

use rand::Rng;

use crate::numerics::alias::AliasTable;
use crate::{Discrete, Matrix, NANOS_PER_SECOND, Result, Seed, require};

/// No sampler derives this stream, so one seed gives arrivals and durations that are independent.
const STREAM: u64 = u64::MAX - 1;

/// The distribution of the time for which an arrival holds a server.
#[derive(Debug, Clone, PartialEq)]
pub struct Durations {
    nanos: Discrete,
    /// If they are the gaps of a MAP. `nanos` is then a summary of those.
    process: Option<Arc<GapRates>>,
}

/// A MAP without batches.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct GapRates {
    pub d0: Matrix,
    pub d1: Matrix,
    /// The mean gap, in seconds.
    pub mean: f64,
    pub is_renewal: bool,
}

impl Durations {
    /// The longest duration, in seconds: about 30 years.
    pub const LONGEST: f64 = 1e9;

    /// The distribution that gives each duration, in seconds, a probability in proportion to its weight.
    pub fn new(seconds: &[f64], weights: Vec<f64>) -> Result<Self> {
        for (index, value) in seconds.iter().enumerate() {
            require!(
                (0.0..=Self::LONGEST).contains(value),
                "values[{index}] is {value}; it must be 0 to {:e} seconds",
                Self::LONGEST
            );
        }
        let nanos = seconds.iter().map(|value| (value * NANOS_PER_SECOND).round() as u64).collect();
        Ok(Self { nanos: Discrete::new(nanos, weights)?, process: None })
    }

    /// A summary of measured durations: those within an eighth of an octave are merged into their mean.
    pub(crate) fn summarise(nanos: &[u64]) -> Result<Self> {
        Ok(Self { nanos: Discrete::by_octaves(nanos.iter().copied())?, process: None })
    }

    pub(crate) fn with_process(self, process: GapRates) -> Self {
        Self { process: Some(Arc::new(process)), ..self }
    }

    #[doc(hidden)]
    pub fn process(&self) -> Option<&GapRates> {
        self.process.as_deref()
    }

    /// The mixture of distributions with these weights.
    pub fn mixture<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Result<Self> {
        let parts: Vec<_> = parts.into_iter().collect();
        let shared = |first: &&(f64, &Self)| parts.iter().all(|part| part.1.process == first.1.process);
        let process = parts.first().filter(shared).and_then(|first| first.1.process.clone());
        Ok(Self { nanos: Discrete::mixture(parts.into_iter().map(|(weight, part)| (weight, &part.nanos)))?, process })
    }

    /// Each duration in seconds, with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.nanos.iter().map(|(nanos, probability)| (nanos as f64 / NANOS_PER_SECOND, probability))
    }

    pub(crate) fn weights(&self) -> &[f64] {
        self.nanos.weights()
    }

    /// The mean, in seconds.
    pub fn mean(&self) -> f64 {
        self.process().map_or_else(|| self.nanos.mean() / NANOS_PER_SECOND, |process| process.mean)
    }

    /// Independent durations without end, in nanoseconds.
    pub fn draws(&self, seed: Seed) -> impl Iterator<Item = u64> + Send + use<> {
        let (table, mut generator) = (AliasTable::new([self.nanos.iter().collect()]), seed.derive(STREAM).generator());
        std::iter::repeat_with(move || table.draw(0, generator.next_u64()))
    }
}
