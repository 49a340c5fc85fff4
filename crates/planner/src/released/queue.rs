//! What a given system does.

use crate::decide::predict::{Extras, Prediction, Solver, Sweep, Trial};
use crate::error::{Error, Result};
use crate::planner::{Planner, Stream};
use crate::released::subject::Subject;
use crate::released::system::System;
use crate::workload::Workload;

impl Planner {
    /// Loss and delay of measured traffic or of a model in a system, which needs a speed unless there are durations.
    pub fn queue<'a>(&self, subject: impl Into<Subject<'a>>, system: &System, solver: Solver) -> Result<Prediction> {
        let workload = subject.into().workload();
        self.predict(workload, self.trial(workload, system, solver)?).map_err(Error::released)
    }

    /// Like [`Self::queue`], for each of several systems.
    pub fn sweep<'a>(&self, subject: impl Into<Subject<'a>>, systems: &[System], solver: Solver) -> Result<Sweep> {
        let workload = subject.into().workload();
        let trials = systems.iter().map(|system| self.trial(workload, system, solver)).collect::<Result<_>>()?;
        self.predict_each(workload, trials).map_err(Error::released)
    }

    pub(crate) fn trial(&self, workload: Workload, system: &System, solver: Solver) -> Result<Trial> {
        if system.lacks_replicas() {
            return Err(Error::NoReplicas);
        }
        self.open_trial(workload, system, solver)
    }

    /// The number of its replicas may be left open.
    pub(crate) fn open_trial(&self, workload: Workload, system: &System, solver: Solver) -> Result<Trial> {
        let design = system.design(workload.size_unit(), self.seed_of(Stream::Sampling))?;
        let extras =
            Extras { distributions: system.distributions == Some(true), departures: system.departures == Some(true) };
        Ok(Trial { design, percentile: system.percentile, within: system.within, solver, extras, doubts: Vec::new() })
    }
}
