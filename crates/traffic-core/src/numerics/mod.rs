//! Numerics that several of the workspace's crates need. Not stable: other programs must not call them.

pub mod alias;
pub mod ascent;
pub mod cluster;
pub mod dense;
pub mod exponential;
pub mod kernel;
pub mod markov;
pub mod optimise;
pub mod poisson;
pub mod product;
pub mod smoother;
pub mod spectrum;
pub mod stack;

/// The random number generator behind every [`crate::Seed`].
pub type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// The golden ratio less 1. Its multiples spread evenly over the unit interval, and follow no beat.
pub const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Independent sums let the compiler use vector instructions.
    let length = left.len().min(right.len());
    let ((left, left_rest), (right, right_rest)) = (left[..length].as_chunks::<8>(), right[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in left.iter().zip(right) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `sum += factor · values`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}

/// Divides by the sum, if that is above 0, and returns the sum.
pub fn normalise(values: &mut [f64]) -> f64 {
    let total: f64 = values.iter().sum();
    if total > 0.0 {
        values.iter_mut().for_each(|value| *value /= total);
    }
    total
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The middle value, or the mean of the two in the middle; `None` without any.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    Some(f64::midpoint(*values.get(values.len() / 2)?, values[(values.len() - 1) / 2]))
}

/// The variance about the sample mean, divided by the number of values.
pub fn variance(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64
}

/// The means of successive blocks, leaving out an incomplete last one.
pub fn block_means(values: &[f64], block: usize) -> Vec<f64> {
    values.chunks_exact(block).map(mean).collect()
}

/// Evenly paced traffic has an index of dispersion near 0, which no Markov model need match to the digit.
pub const LEAST_DISPERSION: f64 = 0.05;

/// The logarithm of the variance error: the typical factor between a model's variance of counts and the traffic's.
///
/// Each pair holds the two indices of dispersion at one time scale. Both are raised to `floor` first.
pub fn log_variance_error(dispersions: &[(f64, f64)], floor: f64) -> f64 {
    let log_ratio = |&(model, measured): &(f64, f64)| (model.max(floor) / measured.max(floor)).ln().abs();
    dispersions.iter().map(log_ratio).sum::<f64>() / dispersions.len().max(1) as f64
}

/// Seconds as nanoseconds, made whole if only rounding kept them from being so.
pub fn snap_to_nanos(seconds: f64) -> f64 {
    let nanos = seconds * crate::NANOS_PER_SECOND;
    if (nanos - nanos.round()).abs() <= 1e-15 * nanos { nanos.round() } else { nanos }
}

/// Distinct whole numbers from `first` to `last`, evenly spaced in the logarithm.
pub fn log_spaced(first: usize, last: usize, points: usize) -> Vec<usize> {
    let ratio = last as f64 / first as f64;
    let at = |point: usize| (first as f64 * ratio.powf(point as f64 / (points - 1).max(1) as f64)).round() as usize;
    let mut values: Vec<usize> = (0..points).map(at).collect();
    values.dedup();
    values
}

/// The 97.5% quantile of Student's t, for a two-sided 95% interval.
pub fn student_95(degrees_of_freedom: usize) -> f64 {
    use statrs::distribution::{ContinuousCDF, StudentsT};
    StudentsT::new(0.0, 1.0, degrees_of_freedom as f64).map_or(f64::INFINITY, |law| law.inverse_cdf(0.975))
}

/// A least-squares line.
#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
    /// The slope's variance, if each weight is the reciprocal of its point's variance.
    pub slope_variance: f64,
}

impl Line {
    pub fn through(points: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        Self::weighted(points.map(|(x, y)| (x, y, 1.0)))
    }

    /// Fits points `(x, y, weight)`.
    pub fn weighted(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> Self {
        let sum =
            |term: &dyn Fn(f64, f64) -> f64| points.clone().map(|(x, y, weight)| weight * term(x, y)).sum::<f64>();
        let total = sum(&|_, _| 1.0);
        let (centre_x, centre_y) = (sum(&|x, _| x) / total, sum(&|_, y| y) / total);
        let spread = sum(&|x, _| (x - centre_x).powi(2));
        let slope = sum(&|x, y| (x - centre_x) * (y - centre_y)) / spread;
        Self { slope, intercept: centre_y - slope * centre_x, slope_variance: 1.0 / spread }
    }

    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}
