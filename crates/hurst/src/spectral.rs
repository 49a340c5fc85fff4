//! Estimators that work on the periodogram.

use std::f64::consts::{PI, TAU};

use traffic_core::numerics::optimise::minimise;
use traffic_core::numerics::{Line, spectrum, variance};

use crate::{Error, Estimate, Method, Point, Result};

/// A spectrum hardly changes across a band this narrow, relative to its frequency. Summing the periodogram over
/// such bands makes a likelihood cost a few thousand terms, however long the series, and moves H by under 1e-6.
const LIKELIHOOD_BAND: f64 = 0.002;
const DIAGRAM_BAND: f64 = 0.15;

struct Band {
    /// Radians per point.
    frequency: f64,
    count: f64,
    power: f64,
}

fn bands(periodogram: &[f64], length: usize, relative_width: f64) -> Vec<Band> {
    let (mut bands, mut first) = (Vec::new(), 0);
    while first < periodogram.len() {
        let end = (first + 1 + (first as f64 * relative_width) as usize).min(periodogram.len());
        let frequency = TAU * (first + 1 + end) as f64 / 2.0 / length as f64;
        bands.push(Band { frequency, count: (end - first) as f64, power: periodogram[first..end].iter().sum() });
        first = end;
    }
    bands
}

/// The spectral density of fGn, up to a constant: (1 − cos ω) Σ |ω + 2πk|^(−2H − 1).
///
/// Terms past the fourth on each side are summed by Euler and Maclaurin's formula.
fn fgn_spectrum(h: f64, frequency: f64) -> f64 {
    const SUMMED: u32 = 4;
    let power = 2.0 * h + 1.0;
    let side = |offset: f64| {
        let edge = TAU * (f64::from(SUMMED) + 0.5) + offset;
        let rest = edge.powf(-power) * (edge / (TAU * (power - 1.0)) - power * TAU / (24.0 * edge));
        (1..=SUMMED).map(|k| (TAU * f64::from(k) + offset).powf(-power)).sum::<f64>() + rest
    };
    2.0 * (frequency / 2.0).sin().powi(2) * (frequency.powf(-power) + side(frequency) + side(-frequency))
}

fn usable_periodogram(series: &[f64], frequencies: usize, method: Method) -> Result<Vec<f64>> {
    let periodogram = spectrum::periodogram(series);
    let (low, floor) = (&periodogram[..frequencies.min(periodogram.len())], 1e-24 * variance(series));
    if 2 * low.iter().filter(|&&power| power > floor).count() > low.len() {
        Ok(periodogram)
    } else {
        Err(Error::Degenerate(method))
    }
}

/// Minimises Whittle's contrast, with the scale profiled out, over the lowest `frequencies`.
fn maximise_likelihood(
    series: &[f64],
    method: Method,
    frequencies: usize,
    limits: [f64; 2],
    shape: fn(f64, f64) -> f64,
) -> Result<Estimate> {
    let periodogram = usable_periodogram(series, frequencies, method)?;
    let frequencies = frequencies.min(periodogram.len());
    let (fitted, count) = (bands(&periodogram[..frequencies], series.len(), LIKELIHOOD_BAND), frequencies as f64);
    let profile = |h: f64| {
        fitted.iter().fold((0.0, 0.0), |(scale, log), band| {
            let density = shape(h, band.frequency);
            (scale + band.power / density / count, log + band.count * density.ln() / count)
        })
    };
    let h = minimise(limits[0], limits[1], 1e-6, |h| {
        let (scale, log) = profile(h);
        scale.ln() + log
    });
    // Fisher's information is the scatter of ∂ log f / ∂H over the frequencies.
    let slopes: Vec<f64> = fitted
        .iter()
        .map(|band| (shape(h + 1e-5, band.frequency) / shape(h - 1e-5, band.frequency)).ln() / 2e-5)
        .collect();
    let centre = fitted.iter().zip(&slopes).map(|(band, slope)| band.count * slope).sum::<f64>() / count;
    let information: f64 = fitted.iter().zip(&slopes).map(|(band, slope)| band.count * (slope - centre).powi(2)).sum();
    let scale = profile(h).0;
    Ok(with_diagram(method, h, information.sqrt().recip(), &periodogram, series.len(), frequencies, |frequency| {
        scale * shape(h, frequency)
    }))
}

fn with_diagram(
    method: Method,
    h: f64,
    error: f64,
    periodogram: &[f64],
    length: usize,
    frequencies: usize,
    curve: impl Fn(f64) -> f64,
) -> Estimate {
    let range = [1, frequencies].map(|index| (index as f64 / length as f64).log2());
    let point = |band: &Band| {
        let x = (band.frequency / TAU).log2();
        Point {
            x,
            y: (band.power / band.count).log2(),
            half_width: None,
            fitted: (x <= range[1]).then(|| curve(band.frequency).log2()),
        }
    };
    let diagram =
        bands(periodogram, length, DIAGRAM_BAND).iter().map(point).filter(|point| point.y.is_finite()).collect();
    Estimate { method, h, standard_error: Some(error), range, goodness_of_fit: None, diagram }
}

/// The least H that Whittle's search reaches: fGn's spectrum has no continuation below 0, though it has above 1.
pub(crate) const LEAST_WHITTLE: f64 = 1e-4;

pub(crate) fn whittle(series: &[f64]) -> Result<Estimate> {
    maximise_likelihood(series, Method::Whittle, usize::MAX, [LEAST_WHITTLE, 4.0], fgn_spectrum)
}

pub(crate) fn local_whittle(series: &[f64]) -> Result<Estimate> {
    let frequencies = (series.len() as f64).powf(0.65) as usize;
    maximise_likelihood(series, Method::LocalWhittle, frequencies, [-4.0, 5.0], |h, frequency| {
        frequency.powf(1.0 - 2.0 * h)
    })
}

/// Geweke and Porter-Hudak's regression. The logarithm of a periodogram has variance π²/6, and mean −γ.
pub(crate) fn regression(series: &[f64]) -> Result<Estimate> {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let frequencies = (series.len() / 20).max(12);
    let periodogram = usable_periodogram(series, frequencies, Method::Periodogram)?;
    let point = |(power, index): (&f64, u32)| ((TAU * f64::from(index) / series.len() as f64).ln(), power.ln());
    let line = Line::through(periodogram[..frequencies].iter().zip(1..).map(point).filter(|point| point.1.is_finite()));
    let error = (line.slope_variance * PI * PI / 6.0).sqrt() / 2.0;
    let curve = |frequency: f64| (line.at(frequency.ln()) + EULER).exp();
    Ok(with_diagram(
        Method::Periodogram,
        (1.0 - line.slope) / 2.0,
        error,
        &periodogram,
        series.len(),
        frequencies,
        curve,
    ))
}
