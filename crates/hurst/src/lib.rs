//! Estimators of the Hurst parameter H of a stationary series, such as counts per interval.
//!
//! Each gives its diagram, the range that it fitted and, where one is sound, a 95% interval. No estimate is ever
//! clamped; [`analyse`] warns when one is out of range, or when something else explains the series better.
//!
//! ```
//! use hurst::Method;
//! use traffic_core::{Continuous, Process, Seed};
//!
//! let counts = Continuous::poisson(100.0)?.sample_counts(1.0, 8192, Seed::new(1))?.values();
//! let estimate = hurst::estimate(&counts, Method::Whittle)?;
//! assert!((estimate.h - 0.5).abs() < 0.03);
//! assert!(hurst::analyse(&counts, &Method::ALL, Some(1.0))?.warnings.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod diagnose;
mod estimate;
mod method;
mod spectral;
mod time_domain;
mod wavelet;

pub use diagnose::{Analysis, analyse};
pub use estimate::{Error, Estimate, Method, Point, Result, SHORTEST};
pub use method::estimate;
pub use time_domain::variance_time;
pub use wavelet::Wavelet;
