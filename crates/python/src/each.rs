//! `size` for each of many series.

use pyo3::prelude::*;
use traffic_planner::front::{Capacities, EachOptions, EachQuestion, ReadOptions};
use traffic_planner::traffic_core::message;

use crate::error::{as_keyword, refuse};
use crate::inputs::{self, Source};
use crate::keywords::{Given, options};
use crate::steps::{Answer, Either};
use crate::traffic::Traffic;
use crate::work::General;

#[pyclass(frozen, get_all)]
pub struct Fleet {
    answer: Py<Answer>,
    html: String,
    csv: String,
    /// The rows of the CSV, as JSON.
    summaries: String,
}

/// The series are in `sources`, or else they are `named`.
#[pyfunction]
pub fn size_each(
    python: Python,
    sources: Vec<Source>,
    named: Vec<(String, PyRef<Traffic>)>,
    capacities: Option<Source>,
    sample: Option<Either>,
    keywords: Given,
    general: General,
) -> PyResult<Fleet> {
    let (target, queue, what_if, each, read): (_, _, _, EachOptions, ReadOptions) = options(keywords, |keywords| {
        Ok((keywords.take()?, keywords.take()?, keywords.take()?, keywords.take()?, keywords.take()?))
    })?;
    if sources.is_empty() && (each.column().is_some() || read != ReadOptions::default()) {
        let problem =
            message!("setting_does_not_apply", "these series have been read, so they have no columns or rows");
        return Err(refuse(problem.with_remedy("pass each=True, and give the options of reading to read")));
    }
    let sample = sample.map(|sample| sample.loaded(true, general));
    let named: Vec<_> = named.into_iter().map(|(name, traffic)| (name, traffic.settled.clone())).collect();
    let (answer, [html, csv, summaries]) = general.run(python, move |planner| {
        let capacities = capacities.map(|table| Capacities::read(&inputs::open(vec![table])?.list[0])).transpose()?;
        let question = EachQuestion { target, queue, what_if, capacities, sample, keeps_keys: true };
        let fleet = if sources.is_empty() {
            question.of_measured(&planner, named)?
        } else {
            question.of_inputs(&planner, &inputs::open(sources)?.list, &read.sizing_reader()?, each.column())?
        };
        Ok((Answer::with_doubts(&fleet, fleet.warnings())?, [fleet.html(), fleet.csv(), fleet.summaries(as_keyword)]))
    })?;
    Ok(Fleet { answer: Py::new(python, answer)?, html, csv, summaries })
}
