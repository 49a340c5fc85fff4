//! The Hurst parameter of measured traffic, or of any series.

use hurst::{Analysis, Estimate, Method, Wavelet};
use serde::Serialize;
use traffic_core::optional_setters;

use crate::error::Result;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress};
use crate::warning::{Warning, Warnings};

/// How to estimate H.
#[derive(Debug, Clone, Default)]
pub struct HurstSettings {
    methods: Vec<Method>,
    bin: Option<f64>,
    wavelet: Option<Wavelet>,
}

impl HurstSettings {
    /// All eight estimators, on counts in a bin that suits the traffic.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the estimators to run; an empty list means all.
    #[must_use]
    pub fn methods(self, methods: &[Method]) -> Self {
        Self { methods: methods.to_vec(), ..self }
    }

    optional_setters! {
        /// The seconds per point. A bare series has 1 by default.
        bin: f64,
        /// The wavelet estimator's own settings.
        wavelet: Wavelet,
    }
}

/// Estimates of the Hurst parameter.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct HurstEstimates {
    /// The seconds per point.
    pub bin: f64,
    /// The length of the series.
    pub points: usize,
    /// One per method that could give one.
    #[serde(serialize_with = "json::value")]
    pub estimates: Vec<Estimate>,
    /// Reasons to doubt them.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

impl Planner {
    /// Estimates H from the traffic's counts per bin.
    pub fn hurst(&self, measured: &Measured, settings: &HurstSettings) -> Result<HurstEstimates> {
        let counts = measured.counts(settings.bin.or(measured.interval()))?;
        self.estimate_hurst(&counts.values(), counts.slot(), settings, measured.warnings.clone())
    }

    /// Estimates H from any real numbers.
    pub fn hurst_of_series(&self, series: &[f64], settings: &HurstSettings) -> Result<HurstEstimates> {
        self.estimate_hurst(series, settings.bin.unwrap_or(1.0), settings, Warnings::default())
    }

    fn estimate_hurst(
        &self,
        series: &[f64],
        bin: f64,
        settings: &HurstSettings,
        mut warnings: Warnings,
    ) -> Result<HurstEstimates> {
        self.progress(Progress::EstimatingHurst);
        let methods = if settings.methods.is_empty() { &Method::ALL[..] } else { &settings.methods };
        let analysis = match &settings.wavelet {
            None => hurst::analyse(series, methods, Some(bin))?,
            Some(wavelet) => {
                let estimate = |&method: &Method| match method {
                    Method::Wavelet => wavelet.estimate(series),
                    _ => hurst::estimate(series, method),
                };
                Analysis::of(series, methods.iter().map(estimate).collect::<hurst::Result<_>>()?, Some(bin))
            }
        };
        warnings.relay(&analysis.doubts);
        Ok(HurstEstimates { bin, points: series.len(), estimates: analysis.estimates, warnings: warnings.into_vec() })
    }
}
