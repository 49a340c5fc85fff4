//! From a Laplace transform back to its function.

use statrs::function::factorial::binomial;
use traffic_core::numerics::dense::Complex;

/// Abate and Whitt's Euler inversion of so many Laplace transforms, to about 1e-8 where the functions are smooth.
pub(super) fn invert(transforms: impl Fn(Complex) -> Vec<Complex>, count: usize, time: f64) -> Vec<f64> {
    const DAMPING: f64 = 18.4;
    const TERMS: u64 = 24;
    const AVERAGED: u64 = 11;
    let (mut sums, mut averages) = (vec![0.0; count], vec![0.0; count]);
    for k in 0..=TERMS + AVERAGED {
        let values = transforms(Complex::new(DAMPING, std::f64::consts::TAU * k as f64) / (2.0 * time));
        let sign = match k {
            0 => 0.5,
            _ if k % 2 == 1 => -1.0,
            _ => 1.0,
        };
        for (row, value) in values.iter().enumerate() {
            sums[row] += sign * value.re;
            averages[row] += k.checked_sub(TERMS).map_or(0.0, |index| binomial(AVERAGED, index) * sums[row]);
        }
    }
    averages.iter().map(|average| (DAMPING / 2.0).exp() / time * average / 2f64.powi(AVERAGED as i32)).collect()
}
