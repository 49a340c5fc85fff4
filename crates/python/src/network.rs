//! Models made of other models.

use pyo3::prelude::*;
use traffic_planner::front::{Loaded, QueueOptions};

use crate::error::raise;
use crate::keywords::{Given, options};
use crate::model::Model;
use crate::steps::Answer;
use crate::work::General;

#[pyfunction]
pub fn departures(
    python: Python,
    model: &Model,
    service: Option<&Model>,
    states: Option<usize>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let queue: QueueOptions = options(keywords, |own| own.take())?;
    let queue = queue.with_service_model(service.is_some()).map_err(raise)?;
    let (arrivals, service) = (Loaded::Source(model.source.clone()), service.map(Model::markov).transpose()?.cloned());
    general.run(python, move |planner| {
        let found = arrivals.served_by(&planner, service.as_ref())?.departures(&planner, &queue.systems(), states)?;
        Ok(Answer::of(&found, &found.warnings)?.with_model(&found.model))
    })
}

#[pyfunction]
pub fn superposition(python: Python, parts: Vec<(PyRef<Model>, f64)>, general: General) -> PyResult<Model> {
    let parts: Vec<_> = parts.into_iter().map(|(model, users)| (model.source.clone(), users)).collect();
    general.run(python, move |planner| {
        let parts: Vec<_> = parts.iter().map(|(source, users)| (&**source, *users)).collect();
        Ok(Model::of(&planner.superposition(&parts)?))
    })
}
