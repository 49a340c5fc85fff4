//! Maximum-likelihood fitting of a BMAP, MAP or MMPP to a trace, by EM.
//!
//! The method is that of Klemm, Lindemann and Lohmann, "Traffic Modeling of IP Networks Using the Batch Markovian
//! Arrival Process", section 3, with the E-step by uniformisation and scaling.
//!
//! Four simpler fits stand beside it: [`PhaseType`] and [`Map2`] match moments, and [`ErlangEm`] fits a hyper-Erlang
//! law or an Erlang hidden Markov model.
//!
//! ```
//! use traffic_core::{Continuous, Matrix, Process, Seed};
//!
//! let switching = Matrix::from_rows(&[[-0.7, 0.7], [0.3, -0.3]])?;
//! let trace = Continuous::mmpp(&switching, &[50.0, 5.0])?.sample(20_000, Seed::new(1))?;
//! let fit = bmap_em::Em::new(2).mmpp().fit(&trace)?;
//! assert!((fit.model().rate() / trace.rate() - 1.0).abs() < 0.01);
//! println!("{} iterations ({})", fit.iterations(), fit.stop_reason());
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod em;
mod erlang;
mod moments;
mod observations;
mod parameters;
mod program;
mod starts;
mod step;

pub use em::{Em, MAX_STATES};
pub use erlang::{ErlangEm, Erlangs};
pub use moments::{Map2, PhaseType};
pub use observations::Marks;
#[doc(hidden)]
pub use step::Stepper;
