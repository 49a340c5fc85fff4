//! Statistics of measured traffic, and the same ones exactly for models.
//!
//! A model's statistic is `None` where no formula is implemented for its form; measure a long sample instead.

mod counts;
mod gaps;
mod measured;

pub use measured::{gap_tail, kolmogorov_distance, peakedness};

/// What is summed per interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The number of arrivals.
    Arrivals,
    /// Their total size.
    Size,
}

/// The first four moments of a distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The variance.
    pub variance: f64,
    /// The third central moment over the cubed deviation; `None` if there is no variance.
    pub skewness: Option<f64>,
    /// The fourth central moment over the squared variance, 3 for a normal law; `None` if there is no variance.
    pub kurtosis: Option<f64>,
}

impl Moments {
    /// The moments of a sample, each divided by its length; `None` if it is empty.
    pub fn of(sample: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let (count, sum) = sample.clone().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
        let mean = sum / count;
        let [second, third, fourth] = sample.fold([0.0; 3], |sums, value| {
            let (deviation, square) = (value - mean, (value - mean).powi(2));
            [sums[0] + square, sums[1] + square * deviation, sums[2] + square * square]
        });
        (count > 0.0).then(|| {
            Self::from_cumulants([mean, second / count, third / count, fourth / count - 3.0 * (second / count).powi(2)])
        })
    }

    /// The standard deviation.
    pub fn deviation(&self) -> f64 {
        self.variance.sqrt()
    }

    /// The variance over the mean: for counts, the index of dispersion, which is 1 for Poisson traffic.
    pub fn dispersion(&self) -> f64 {
        if self.mean > 0.0 { self.variance / self.mean } else { 0.0 }
    }

    fn from_cumulants([mean, variance, third, fourth]: [f64; 4]) -> Self {
        let shaped = |value: f64| (variance > 0.0).then_some(value);
        let (skewness, kurtosis) = (shaped(third / variance.powf(1.5)), shaped(3.0 + fourth / (variance * variance)));
        Self { mean, variance: variance.max(0.0), skewness, kurtosis }
    }
}

/// Moments and correlations of the gaps between arrivals. The arrivals of a batch have gaps of 0.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GapStatistics {
    /// The raw moments of order 1 to 3, in s, s² and s³.
    pub moments: [f64; 3],
    /// The squared coefficient of variation; 1 for Poisson traffic.
    pub scv: f64,
    /// The autocorrelation from lag 1 on; 0 if all gaps are equal.
    pub correlations: Vec<f64>,
}

impl GapStatistics {
    /// The index of dispersion for intervals: the variance of the sum of k gaps over k × (mean gap)².
    ///
    /// It is `None` unless correlations are known up to lag k − 1.
    pub fn dispersion(&self, gaps: usize) -> Option<f64> {
        let terms = self.correlations.get(..gaps.checked_sub(1)?)?.iter().zip(1..);
        Some(
            self.scv
                * (1.0
                    + 2.0
                        * terms
                            .map(|(correlation, lag)| (1.0 - f64::from(lag) / gaps as f64) * correlation)
                            .sum::<f64>()),
        )
    }
}
