//! Loss and delay in a FIFO queue: replay of a trace, simulation, exact solvers, sizing, and the errors of a fit.
//!
//! A buffer counts every place, those in service included. A wait ends when service starts, and is averaged over
//! accepted arrivals. A departure at the instant of an arrival goes first. Times are seconds.
//!
//! ```
//! use queuesim::{Queue, Service};
//! use traffic_core::{Continuous, Model};
//!
//! let poisson = Model::from(Continuous::poisson(50.0)?);
//! let outcome = Queue::service_time(0.01).service(Service::Exponential).buffer(100).solve(&poisson)?;
//! assert!((outcome.loss / 0.5f64.powi(101) - 1.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod counts;
mod engine;
mod error;
mod exact;
mod growth;
mod outcome;
mod parts;
mod queue;
mod score;
mod search;
mod service;
mod simulate;
mod sizing;
mod speeds;
mod tally;
mod target;
mod trial;
mod waits;

pub use error::{Error, Result};
pub use outcome::{Method, Outcome};
#[doc(hidden)]
pub use parts::Resource;
pub use queue::{Buffer, Demand, Mbps, Queue, Service};
#[doc(hidden)]
pub use score::Surface;
pub use score::{CapacityCell, CapacityError, Cell, Errors, Grid, Needs, QueueError, Yardstick};
pub use sizing::Sizing;
pub use target::{Target, WaitLimit};
