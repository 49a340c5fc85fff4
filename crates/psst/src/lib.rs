//! The pseudo-self-similar traffic model ([`Psst`]) and its extension with many time scales ([`Extended`]).
//!
//! ```
//! use psst::Psst;
//!
//! let model = Psst::matching(4, 0.68546, 0.927, 100_000)?;
//! assert!((model.q() - 3.10658).abs() < 1e-4);
//! assert!(model.variance(1000) < model.variance_bound());
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod algorithm;
mod extended;
mod likelihood;
mod original;
mod sojourns;

pub use algorithm::{Candidate, ExtendedFit, epsilon_from_runs};
pub use extended::Extended;
pub use original::Psst;
pub use sojourns::Sojourn;
