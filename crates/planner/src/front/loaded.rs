//! The steps as the front ends take them. Unlike the released ones, their errors keep every code and fact.

use std::sync::Arc;

use traces::sources::Source;

use crate::decide::predict::{Prediction, Solver, Sweep};
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::released::question::Question;
use crate::released::size::Advice;
use crate::released::subject::Subject;
use crate::released::system::System;

/// A trace or a model, whichever was given.
#[derive(Clone)]
pub enum Loaded {
    Measured(Arc<Measured>),
    Source(Arc<Source>),
}

/// For one system, or for several.
pub enum Predicted {
    One(Box<Prediction>),
    Several(Sweep),
}

impl Loaded {
    pub fn subject(&self) -> Subject<'_> {
        match self {
            Self::Measured(measured) => Subject::Measured(measured),
            Self::Source(source) => Subject::Source(source),
        }
    }

    pub fn queue(&self, planner: &Planner, systems: &[System], solver: Solver) -> Result<Predicted> {
        let workload = self.subject().workload();
        let trial = |system: &System| planner.trial(workload, system, solver);
        Ok(match systems {
            [system] => Predicted::One(Box::new(planner.predict(workload, trial(system)?)?)),
            _ => Predicted::Several(planner.predict_each(workload, systems.iter().map(trial).collect::<Result<_>>()?)?),
        })
    }

    pub fn size(&self, planner: &Planner, question: &Question) -> Result<Advice> {
        planner.advise(self.subject().workload(), question)
    }
}
