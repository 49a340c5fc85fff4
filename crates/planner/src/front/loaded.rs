//! The steps as the front ends take them. Unlike the released ones, their errors keep every code and fact.

use std::sync::Arc;

use traces::sources::Source;
use traffic_core::{Model, message};

use crate::decide::predict::{Prediction, Solver, Sweep, Trial};
use crate::error::{Error, Result};
use crate::front::options::what_if::WhatIf;
use crate::measure::measured::Measured;
use crate::network::departures::Departures;
use crate::planner::Planner;
use crate::released::question::Question;
use crate::released::size::Advice;
use crate::released::subject::Subject;
use crate::released::system::System;
use crate::scaling::plan::Plan;
use crate::scaling::schedule::Schedule;
use crate::scaling::settings::ScalingSettings;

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

    pub fn class_names(&self) -> &[String] {
        if let Self::Measured(measured) = self { measured.class_names() } else { &[] }
    }

    pub fn changed(self, planner: &Planner, what_if: &WhatIf) -> Result<Self> {
        Ok(match self {
            unchanged if !what_if.is_given() => unchanged,
            Self::Measured(shared) => Self::Measured(what_if.apply_to_measured(owned(shared, planner))?.into()),
            Self::Source(source) => Self::Source(what_if.apply(Arc::unwrap_or_clone(source))?.into()),
        })
    }

    /// With service times that are the gaps of that model, if there is one.
    pub fn served_by(self, planner: &Planner, service: Option<&Model>) -> Result<Self> {
        let Some(service) = service else { return Ok(self) };
        Ok(match self {
            Self::Measured(own) => Self::Measured(planner.with_service_model(owned(own, planner), service)?.into()),
            Self::Source(own) => {
                Self::Source(planner.source_with_service_model(Arc::unwrap_or_clone(own), service)?.into())
            }
        })
    }

    /// What leaves the one system, as a model.
    pub fn departures(&self, planner: &Planner, systems: &[System], states: Option<usize>) -> Result<Departures> {
        match (self, systems) {
            (Self::Source(source), [system]) => planner.departing(source, system, states),
            _ => Err(Error::usage(message!(
                "departures_need_one_system",
                "departures are for one model, one speed and one buffer"
            ))),
        }
    }

    /// `scaling` is `None` for a pool of one size.
    pub fn queue(
        &self,
        planner: &Planner,
        systems: &[System],
        solver: Solver,
        scaling: Option<(Option<&Plan>, &ScalingSettings)>,
    ) -> Result<Predicted> {
        let workload = self.subject().workload();
        let trial = |system: &System| match scaling {
            Some((plan, settings)) => {
                Ok(Trial { solver, ..planner.scaled_trial(self.measured()?, system, plan, settings)? })
            }
            None => planner.trial(workload, system, solver),
        };
        Ok(match systems {
            [system] => Predicted::One(Box::new(planner.predict(workload, trial(system)?)?)),
            _ => Predicted::Several(planner.predict_each(workload, systems.iter().map(trial).collect::<Result<_>>()?)?),
        })
    }

    pub fn size(&self, planner: &Planner, question: &Question, scaling: Option<&ScalingSettings>) -> Result<Advice> {
        match scaling {
            Some(settings) => planner.advise_scaled(self.measured()?, question, settings),
            None => planner.advise(self.subject().workload(), question),
        }
    }

    pub fn schedule(&self, planner: &Planner, question: &Question, settings: &ScalingSettings) -> Result<Schedule> {
        planner.scheduled(self.measured()?, question, settings)
    }

    fn measured(&self) -> Result<&Measured> {
        let Self::Measured(measured) = self else {
            let problem = message!(
                "model_has_no_clock",
                "a schedule or an autoscaler needs measured traffic, and this is a model"
            );
            return Err(Error::Front(Box::new(problem.with_remedy("generate a trace from it, and replay that"))));
        };
        Ok(measured)
    }
}

/// It is copied only if something else holds it too.
pub(crate) fn owned(measured: Arc<Measured>, planner: &Planner) -> Measured {
    Arc::try_unwrap(measured).unwrap_or_else(|shared| planner.copy_of(&shared))
}
