//! Runs the estimator of a method.

use crate::estimate::{Estimate, Method, Result, check};
use crate::{Wavelet, spectral, time_domain};

/// Estimates H by one method, with its default settings.
pub fn estimate(series: &[f64], method: Method) -> Result<Estimate> {
    let deviation = check(series)?;
    if !(1e-100..1e100).contains(&deviation) {
        // Squares would leave the range of a float. H does not depend on the unit.
        return estimate(&series.iter().map(|value| value / deviation).collect::<Vec<_>>(), method);
    }
    match method {
        Method::Wavelet => Wavelet::new().estimate(series),
        Method::Whittle => spectral::whittle(series),
        Method::LocalWhittle => spectral::local_whittle(series),
        Method::Periodogram => spectral::regression(series),
        Method::VarianceTime => time_domain::variance_time(series, 2..=(series.len() / 100).max(8)),
        Method::RescaledRange | Method::PlainRescaledRange => time_domain::rescaled_range(series, method),
        Method::Dfa => time_domain::detrended_fluctuation(series),
        Method::Higuchi => time_domain::higuchi(series),
    }
}
