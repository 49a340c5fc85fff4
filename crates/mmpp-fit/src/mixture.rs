//! Distributions on 0, 1, 2, ...: deconvolution, and their approximation by Poisson mixtures.

use traffic_core::Matrix;
use traffic_core::numerics::{dense, normalise, poisson};

/// Components `(mean, weight)`.
pub(crate) type Mixture = Vec<(f64, f64)>;

fn probability(count: usize, mean: f64) -> f64 {
    poisson::ln_probability(count as u64, mean).exp()
}

/// The distribution f with `finer` ≈ f ∗ `coarser`, and the value at which it starts, at most 0: (14) to (16).
///
/// Dividing transforms would amplify the sampling noise without bound. Richardson and Lucy's iteration keeps every
/// mass at or above 0, and stopping it early keeps the result smooth.
pub(crate) fn deconvolve(finer: &[f64], coarser: &[f64], start: &[f64], lowest: i64) -> (Vec<f64>, i64) {
    /// Many more sharpen the sampling noise into peaks, which peak picking then takes for states.
    const ITERATIONS: usize = 20;
    let mut masses = start.to_vec();
    // Mass at index j moves `coarser[k]` to the count k + j + lowest.
    let overlap = |j: usize| {
        let shift = j as i64 + lowest;
        (coarser.get((-shift).max(0) as usize..).unwrap_or(&[]), (shift.max(0) as usize).min(finer.len()))
    };
    for _ in 0..ITERATIONS {
        let mut blurred = vec![0.0; finer.len()];
        for (j, &mass) in masses.iter().enumerate() {
            let (kernel, first) = overlap(j);
            traffic_core::numerics::add_scaled(&mut blurred[first..], mass, kernel);
        }
        let ratios: Vec<f64> = finer.iter().zip(&blurred).map(|(seen, expected)| seen / expected.max(1e-300)).collect();
        for (j, mass) in masses.iter_mut().enumerate() {
            let (kernel, first) = overlap(j);
            *mass *= traffic_core::numerics::dot(&ratios[first..], kernel);
        }
        normalise(&mut masses);
    }
    let peak = masses.iter().fold(0.0, |a: f64, &b| a.max(b));
    let first = masses.iter().position(|&mass| mass > 1e-3 * peak).unwrap_or(0).min((-lowest) as usize);
    masses.drain(..first);
    normalise(&mut masses);
    (masses, lowest + first as i64)
}

/// Section 4.3: puts a Poisson law at the highest peak of what is left, and makes the fit exact at all peaks (17).
///
/// It stops when the residue is below `accuracy` times the highest mass, or when a weight would turn negative.
pub(crate) fn pick_peaks(masses: &[f64], accuracy: f64, most: usize) -> Mixture {
    let highest = masses.iter().fold(0.0, |a: f64, &b| a.max(b));
    let (mut peaks, mut mixture, mut rejected) = (Vec::new(), Mixture::new(), Vec::new());
    while mixture.len() < most && rejected.len() < 20 {
        let residue = |count: usize| {
            masses[count] - mixture.iter().map(|&(mean, weight)| weight * probability(count, mean)).sum::<f64>()
        };
        let open = (0..masses.len()).filter(|count| !peaks.contains(count) && !rejected.contains(count));
        let Some((peak, _)) = open
            .map(|count| (count, residue(count)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|peak| peak.1 > accuracy * highest)
        else {
            break;
        };
        peaks.push(peak);
        let system = Matrix::from_fn(peaks.len(), |row, column| probability(peaks[row], peaks[column] as f64));
        let weights = dense::solve(&system, &peaks.iter().map(|&peak| masses[peak]).collect::<Vec<_>>());
        if weights.iter().all(|&weight| weight > 0.0) {
            mixture = peaks.iter().map(|&peak| peak as f64).zip(weights).collect();
        } else {
            rejected.extend(peaks.pop());
        }
    }
    let total: f64 = mixture.iter().map(|component| component.1).sum();
    mixture.iter().map(|&(mean, weight)| (mean, weight / total)).collect()
}

/// EM from the peaks. It restores the mean, which peak picking loses in the tail.
pub(crate) fn refine(masses: &[f64], mut mixture: Mixture) -> Mixture {
    for _ in 0..300 {
        let mut sums = vec![(0.0, 0.0); mixture.len()];
        for (count, mass) in masses.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
            for (sum, share) in sums.iter_mut().zip(posterior(&mixture, count as u64)) {
                *sum = (sum.0 + mass * share * count as f64, sum.1 + mass * share);
            }
        }
        mixture = sums.iter().filter(|sum| sum.1 > 1e-12).map(|(total, weight)| (total / weight, *weight)).collect();
    }
    mixture
}

/// (20), with the weights: the chance that each component gave this count.
pub(crate) fn posterior(mixture: &Mixture, count: u64) -> Vec<f64> {
    let logs: Vec<f64> =
        mixture.iter().map(|&(mean, weight)| weight.ln() + poisson::ln_probability(count, mean.max(1e-12))).collect();
    let best = logs.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
    let mut shares: Vec<f64> = logs.iter().map(|log| (log - best).exp()).collect();
    normalise(&mut shares);
    shares
}
