//! What leaves a queue, as a model.

use queuesim::inner::Departing;
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Model, Process, message};

use crate::decide::predict::Solver;
use crate::error::{Error, Result};
use crate::planner::Planner;
use crate::released::system::System;
use crate::warning::{Doubt, Warning, Warnings};
use crate::workload::Workload;

/// The next queue is then solved in seconds.
const USUAL_STATES: usize = 256;
/// The next queue's wait is off by several times the share that is lumped, so from here on that can reach 1%.
const NOTABLY_LUMPED: f64 = 1e-3;

/// The departures of a queue, as a model.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Departures {
    /// A MAP, whose state is the queue's length with the states of its arrivals and its service.
    #[serde(skip)]
    pub model: Model,
    /// Their number.
    pub states: usize,
    /// Departures per second. It is exact.
    pub rate: f64,
    /// Queues of this length and more share their states.
    pub truncated_at: usize,
    /// The share of the time for which the queue is longer than that. At 0 the model is exact.
    pub truncation_error: f64,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

impl Planner {
    /// What leaves one FIFO line under a MAP or BMAP, with exponential service or with a
    /// [service model](Self::source_with_service_model). It has at most `states`, by default 256.
    pub fn departures(&self, source: &Source, system: &System, states: Option<usize>) -> Result<Departures> {
        self.departing(source, system, states).map_err(Error::released)
    }

    pub(crate) fn departing(&self, source: &Source, system: &System, states: Option<usize>) -> Result<Departures> {
        let arrivals = source.as_model().ok_or(Error::SourceIsNotSolvable)?;
        let design = self.trial(Workload::Source(source), system, Solver::Exact)?.design;
        if !design.has_pace() {
            return Err(Error::NoSpeed);
        }
        let Departing { process, top, lumped } = design.departure_model(arrivals, states.unwrap_or(USUAL_STATES))?;
        let model = Model::from(process)
            .in_family("departures")
            .with_parameter("truncated_at", top)
            .with_parameter("truncation_error", lumped)
            .or_sizes(arrivals.size_distribution())?;
        let model = if arrivals.mean_size().is_some() { model.with_size_unit(arrivals.size_unit()) } else { model };
        let mut warnings = Warnings::default();
        warnings.add_all((lumped > NOTABLY_LUMPED).then(|| {
            Doubt::Other(message!(
                "departures_are_truncated",
                "the queue is longer than {top} for {percent:.1}% of the time, and the model does not know by how much, \
                 so its long bursts are off; raise `states`, or take the departures of a trace",
                top,
                percent = 100.0 * lumped
            ))
        }));
        Ok(Departures {
            states: model.states(),
            rate: model.rate(),
            model,
            truncated_at: top,
            truncation_error: lumped,
            warnings: warnings.into_vec(),
        })
    }
}
