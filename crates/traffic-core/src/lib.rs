//! Traffic traces and Markov arrival models, with exact statistics and fast sampling.
//!
//! Measured traffic is a [`Trace`] or a [`CountSeries`]. A [`Model`] is [`Continuous`], [`Slotted`] or
//! [`PerArrival`], or a product of those. Anything that can be sampled is a [`Process`]. Times are seconds and rates
//! are per second, unless a name says otherwise. This crate opens no file and prints nothing.
//!
//! ```
//! use traffic_core::{Continuous, Matrix, Process, Seed};
//!
//! let switching = Matrix::from_rows(&[[-0.7, 0.7], [0.3, -0.3]])?;
//! let model = Continuous::mmpp(&switching, &[50.0, 5.0])?;
//! let trace = model.sample(200_000, Seed::new(1))?;
//! assert!((model.rate() - 18.5).abs() < 1e-9);
//! assert!((trace.rate() / model.rate() - 1.0).abs() < 0.1);
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod counts;
mod discrete;
mod durations;
mod error;
mod fit;
#[doc(hidden)]
pub mod interrupt;
mod limits;
mod matrix;
#[doc(hidden)]
pub mod message;
mod model;
#[doc(hidden)]
pub mod numerics;
mod output_lengths;
mod sample;
mod seed;
mod setters;
pub mod stats;
mod stop;
mod trace;
mod unit;

pub use counts::{CountSeries, MAX_SLOTS};
pub use discrete::Discrete;
pub use durations::Durations;
#[doc(hidden)]
pub use durations::GapRates;
pub use error::{Error, Result};
pub use fit::{Fitted, Procedure};
#[doc(hidden)]
pub use limits::EARLIEST_DATE;
pub use limits::{MAX_ARRIVALS, NANOS_PER_SECOND};
pub use matrix::Matrix;
pub use message::{Fact, Message};
#[doc(hidden)]
pub use model::StateSizes;
pub use model::process::{Arrivals, Process, Sampler};
pub use model::{
    ArrivalState, Continuous, CountLaw, FORMAT_VERSION, Form, Gaps, Layer, Layered, MAX_STATES, Mark, Model,
    PerArrival, SlotState, Slotted, Superposition,
};
pub use output_lengths::OutputLengths;
pub use sample::merge;
#[doc(hidden)]
pub use sample::{check_units, merged_durations};
pub use seed::Seed;
pub use stop::StopReason;
pub use trace::{MOST_CLASSES, Trace};
pub use unit::SizeUnit;
