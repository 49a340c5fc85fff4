//! Veitch and Abry, "A wavelet based joint estimator of the parameters of long-range dependence".

use std::f64::consts::LN_2;

use statrs::function::factorial::binomial;
use statrs::function::gamma::{checked_gamma_ur, digamma};
use traffic_core::Matrix;
use traffic_core::numerics::dense::{Complex, Schur};
use traffic_core::numerics::{Line, dot, mean, variance};

use crate::estimate::{Z_95, check};
use crate::{Error, Estimate, Method, Point, Result};

/// An octave needs this many coefficients.
const FEWEST_COEFFICIENTS: usize = 4;
/// A range is accepted if its goodness of fit is at least this.
const ACCEPTABLE_FIT: f64 = 0.01;

/// The wavelet estimator's settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wavelet {
    moments: usize,
    octaves: Option<(usize, usize)>,
}

impl Default for Wavelet {
    fn default() -> Self {
        Self::new()
    }
}

struct Octave {
    number: f64,
    log_variance: f64,
    /// Of `log_variance`.
    variance: f64,
}

impl Wavelet {
    /// Three vanishing moments, and octaves chosen from the data.
    pub fn new() -> Self {
        Self { moments: 3, octaves: None }
    }

    /// Uses the Daubechies wavelet with this many vanishing moments, 1 to 10. It ignores polynomials of lower degree.
    #[must_use]
    pub fn moments(self, moments: usize) -> Self {
        Self { moments, ..self }
    }

    /// Fits these octaves, counted from 1, or up to the last that there is. Octave j is the scale of 2ʲ points.
    #[must_use]
    pub fn octaves(self, first: usize, last: usize) -> Self {
        Self { octaves: Some((first, last)), ..self }
    }

    /// The logscale diagram and its weighted regression, whose slope is 2H − 1.
    pub fn estimate(&self, series: &[f64]) -> Result<Estimate> {
        check(series)?;
        let filter = daubechies(self.moments)
            .ok_or_else(|| Error::Setting(format!("there must be 1 to 10 vanishing moments, not {}", self.moments)))?;
        let octaves = logscale_diagram(series, &filter);
        let fitted = match self.octaves {
            _ if octaves.len() < 2 => return Err(Error::Degenerate(Method::Wavelet)),
            None => choose_range(&octaves),
            Some((first, last)) => {
                let inside = |limit: usize| octaves.partition_point(|octave| octave.number <= limit as f64);
                octaves.get(inside(first.saturating_sub(1))..inside(last)).filter(|range| range.len() >= 2).ok_or_else(
                    || {
                        Error::Setting(format!(
                            "the range must hold at least two of the octaves 1 to {}",
                            octaves[octaves.len() - 1].number
                        ))
                    },
                )?
            }
        };
        let (line, misfit, goodness) = regress(fitted);
        // Where the line fits poorly, its own scatter is the better measure of doubt.
        let widening = if goodness < ACCEPTABLE_FIT { misfit.sqrt() } else { 1.0 };
        let range = [fitted[0].number, fitted[fitted.len() - 1].number];
        let point = |octave: &Octave| Point {
            x: octave.number,
            y: octave.log_variance,
            half_width: Some(Z_95 * octave.variance.sqrt()),
            fitted: (range[0]..=range[1]).contains(&octave.number).then(|| line.at(octave.number)),
        };
        Ok(Estimate {
            method: Method::Wavelet,
            h: (line.slope + 1.0) / 2.0,
            standard_error: Some(widening * line.slope_variance.sqrt() / 2.0),
            range,
            goodness_of_fit: (fitted.len() > 2).then_some(goodness),
            diagram: octaves.iter().map(point).collect(),
        })
    }
}

/// The scaling filter, by spectral factorisation of Daubechies' polynomial Σ C(N − 1 + k, k) yᵏ.
fn daubechies(moments: usize) -> Option<Vec<f64>> {
    (1..=10).contains(&moments).then_some(())?;
    let degree = moments - 1;
    // In 4y the coefficients are of like size, which keeps the roots accurate.
    let coefficient = |k: usize| binomial((degree + k) as u64, k as u64) / 4f64.powi(k as i32);
    let companion = Matrix::from_fn(degree, |row, column| {
        if row == 0 { -coefficient(degree - 1 - column) / coefficient(degree) } else { f64::from(row == column + 1) }
    });
    let inside_circle = |root: Complex| {
        let centre = 1.0 - root / 2.0;
        let zero = centre + (centre * centre - 1.0).sqrt();
        if zero.norm() < 1.0 { zero } else { zero.inv() }
    };
    let mut filter = vec![Complex::from(1.0)];
    for zero in
        Schur::of(&companion)?.eigenvalues().into_iter().map(inside_circle).chain(vec![Complex::from(-1.0); moments])
    {
        filter.push(0.0.into());
        (1..filter.len()).rev().for_each(|k| filter[k] = filter[k] - zero * filter[k - 1]);
    }
    let sum: f64 = filter.iter().map(|tap| tap.re).sum();
    Some(filter.iter().map(|tap| tap.re * std::f64::consts::SQRT_2 / sum).collect())
}

/// Mallat's pyramid, keeping only coefficients that no edge touches.
fn logscale_diagram(series: &[f64], low: &[f64]) -> Vec<Octave> {
    let high: Vec<f64> = low.iter().rev().zip([1.0, -1.0].into_iter().cycle()).map(|(tap, sign)| tap * sign).collect();
    let (centre, deviation) = (mean(series), variance(series).sqrt());
    let mut smooth: Vec<f64> = series.iter().map(|value| (value - centre) / deviation).collect();
    let mut octaves = Vec::new();
    for number in 1..u8::MAX {
        let windows = || smooth.windows(low.len()).step_by(2);
        let count = windows().len() as f64;
        if count < FEWEST_COEFFICIENTS as f64 {
            break;
        }
        let (second, fourth) = windows()
            .map(|window| dot(window, &high).powi(2))
            .fold((0.0, 0.0), |sums, square| (sums.0 + square / count, sums.1 + square * square / count));
        if second > 1e-22 * 2f64.powi(number.into()) {
            // The logarithm of a χ² mean is biased, and its variance is the trigamma function's.
            let half = count / 2.0;
            let bias = (digamma(half) - half.ln()) / LN_2;
            let trigamma = 1.0 / half + 0.5 / half.powi(2) + 1.0 / (6.0 * half.powi(3));
            // Traffic is heavier-tailed than the Gaussian series that the formula assumes.
            let heaviness = ((fourth / (second * second) - 1.0) / 2.0).max(1.0);
            let log_variance = second.log2() + 2.0 * deviation.log2() - bias;
            octaves.push(Octave {
                number: number.into(),
                log_variance,
                variance: heaviness * trigamma / (LN_2 * LN_2),
            });
        }
        smooth = windows().map(|window| dot(window, low)).collect();
    }
    octaves
}

/// The line, χ² per degree of freedom, and the goodness of fit.
fn regress(octaves: &[Octave]) -> (Line, f64, f64) {
    let line = Line::weighted(octaves.iter().map(|octave| (octave.number, octave.log_variance, 1.0 / octave.variance)));
    let squares: f64 =
        octaves.iter().map(|octave| (octave.log_variance - line.at(octave.number)).powi(2) / octave.variance).sum();
    let freedom = octaves.len() as f64 - 2.0;
    (line, squares / freedom.max(1.0), checked_gamma_ur(freedom / 2.0, squares / 2.0).unwrap_or(1.0))
}

/// The longest acceptable range that ends at the coarsest octave, or else the one that fits best.
///
/// The first octaves are left out where the series is long enough: the pyramid starts from samples, not from a
/// continuous signal, and that bends them.
fn choose_range(octaves: &[Octave]) -> &[Octave] {
    let latest = octaves.len().saturating_sub(4);
    let ranges = || (latest.min(if octaves.len() > 12 { 3 } else { 2 })..=latest).map(|first| &octaves[first..]);
    let acceptable = ranges().find(|range| regress(range).2 >= ACCEPTABLE_FIT);
    acceptable.or_else(|| ranges().min_by(|a, b| regress(a).1.total_cmp(&regress(b).1))).unwrap_or(octaves)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_are_orthonormal_and_have_their_vanishing_moments() {
        for moments in 1..=10 {
            let filter = daubechies(moments).unwrap();
            for shift in 0..moments {
                assert!(
                    (dot(&filter, &filter[2 * shift..]) - f64::from(shift == 0)).abs() < 1e-11,
                    "{moments}, {shift}"
                );
                let moment: f64 = filter
                    .iter()
                    .zip(0..)
                    .map(|(tap, k)| tap * (-1f64).powi(k) * (f64::from(k) / 20.0).powi(shift as i32))
                    .sum();
                assert!(moment.abs() < 1e-11);
            }
        }
        assert!((daubechies(2).unwrap()[0] - (1.0 + 3f64.sqrt()) / 32f64.sqrt()).abs() < 1e-14);
    }
}
