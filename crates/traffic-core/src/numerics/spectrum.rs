//! Fourier transforms of real series.

use rustfft::FftPlanner;

use super::dense::Complex;

/// The unnormalised forward transform, in place.
pub fn transform(values: &mut [Complex]) {
    FftPlanner::new().plan_fft_forward(values.len()).process(values);
}

/// The periodogram |Σ (x − mean) e^(−iωt)|² / (2πn) at ω = 2πj/n, for j = 1 to ⌊(n − 1)/2⌋.
pub fn periodogram(series: &[f64]) -> Vec<f64> {
    let (n, mean) = (series.len(), super::mean(series));
    let mut values: Vec<Complex> = series.iter().map(|value| Complex::from(value - mean)).collect();
    transform(&mut values);
    values[1..=(n - 1) / 2].iter().map(|value| value.norm_sqr() / (std::f64::consts::TAU * n as f64)).collect()
}

/// The sample autocovariance (divided by n) at lags 0 to `lags`.
pub fn autocovariance(series: &[f64], lags: usize) -> Vec<f64> {
    const BLOCK: usize = 1 << 15;
    let (n, mean) = (series.len(), super::mean(series));
    let lags = lags.min(n.saturating_sub(1));
    // Block by block, so that memory does not grow with the series.
    let size = (n.min(BLOCK).max(lags) + lags).next_power_of_two();
    let plan = FftPlanner::new().plan_fft_forward(size);
    let spectrum = |from: usize, length: usize| {
        let mut values: Vec<Complex> = series[from..].iter().take(length).map(|value| (value - mean).into()).collect();
        values.resize(size, Complex::default());
        plan.process(&mut values);
        values
    };
    let mut cross = vec![Complex::default(); size];
    for from in (0..n).step_by(size - lags) {
        let products = spectrum(from, size - lags).into_iter().zip(spectrum(from, size));
        cross.iter_mut().zip(products).for_each(|(sum, (block, ahead))| *sum += block * ahead.conj());
    }
    plan.process(&mut cross);
    cross[..=lags].iter().map(|value| value.re / (size as f64 * n as f64)).collect()
}
