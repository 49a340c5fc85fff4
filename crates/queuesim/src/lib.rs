//! Loss and delay in FIFO queues, alone or behind a balancer: replay of a trace, simulation, exact solvers, sizing, and the errors of a fit.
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

// Each layer uses only those above it in this list.
mod error;

mod describe;

mod measure;

mod methods;

mod choose;

mod search;

mod released;

// The scoring of fits has queues of its own, made for many cells at once.
mod score;

pub use describe::demand::Demand;
pub use describe::design::{Buffer, Service};
pub use describe::pool::Balancer;
pub use error::{Error, Result};
pub use measure::outcome::{Method, Outcome};
pub use released::queue::{Mbps, Queue, Sizing};
pub use released::target::{Target, WaitLimit};
#[doc(hidden)]
pub use score::Surface;
pub use score::{CapacityCell, CapacityError, Cell, Errors, Grid, Needs, QueueError, Yardstick};

/// What the planner works with. It is no part of the released interface.
#[doc(hidden)]
pub mod inner {
    pub use crate::choose::Solver;
    pub use crate::describe::design::{Design, MOST_SERVERS, Pace, Sampling};
    pub use crate::describe::objective::{Delay, Limit, Objective, Requirement};
    pub use crate::describe::pool::{Clients, Replicas};
    pub use crate::describe::port::Port;
    pub use crate::describe::scaling::{Autoscaler, Member, Policy, Scaling, Timetable};
    pub use crate::error::Fault;
    pub use crate::measure::course::{Course, Spell};
    pub use crate::measure::windows::Window;
    pub use crate::methods::autoscaler::TOLERANCE;
    pub use crate::methods::busy::{BusyPeriod, BusyPeriods};
    pub use crate::methods::events::Fate;
    pub use crate::methods::exact::departures::Departing;
    pub use crate::search::dimension::Dimension;
    pub use crate::search::parts::Resource;
    pub use crate::search::sizing::Solved;
}
