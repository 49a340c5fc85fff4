//! Bias, error and coverage of every estimator on exact fGn.

use hurst::Method;
use rayon::prelude::*;
use traces::sources::fractional_gaussian_noise;
use traffic_core::Seed;
use traffic_core::numerics::mean;

use crate::{Result, markdown_header, markdown_row};

pub const HURSTS: [f64; 5] = [0.5, 0.6, 0.7, 0.8, 0.9];

pub struct Performance {
    pub bias: f64,
    pub root_mean_square: f64,
    /// The share of intervals that hold the truth, for methods that give one.
    pub coverage: Option<f64>,
}

/// Over 200 series of 2¹⁶ points.
pub fn measure(method: Method, truth: f64) -> Result<Performance> {
    let run = |seed: u64| {
        Ok(hurst::estimate(
            &fractional_gaussian_noise(truth, 1 << 16, Seed::new(seed).derive(truth.to_bits()))?,
            method,
        )?)
    };
    let estimates: Vec<hurst::Estimate> = (0..200).into_par_iter().map(run).collect::<Result<_>>()?;
    let average = |value: &dyn Fn(f64) -> f64| {
        mean(&estimates.iter().map(|estimate| value(estimate.h - truth)).collect::<Vec<_>>())
    };
    let covers: Option<Vec<f64>> = estimates
        .iter()
        .map(|estimate| estimate.interval().map(|[low, high]| f64::from(low <= truth && truth <= high)))
        .collect();
    Ok(Performance {
        bias: average(&|error| error),
        root_mean_square: average(&|error| error * error).sqrt(),
        coverage: covers.as_deref().map(mean),
    })
}

pub fn run() -> Result<()> {
    markdown_header(&["Method", "H = 0.5", "0.6", "0.7", "0.8", "0.9"]);
    for method in Method::ALL {
        let cell = |truth: &f64| {
            let Performance { bias, root_mean_square, coverage } = measure(method, *truth)?;
            Ok(format!(
                "{bias:+.3} / {root_mean_square:.3}{}",
                coverage.map_or_else(String::new, |share| format!(" / {:.1}%", 100.0 * share))
            ))
        };
        markdown_row([vec![format!("`{method}`")], HURSTS.iter().map(cell).collect::<Result<_>>()?].concat());
    }
    Ok(())
}
