//! The planner's steps, each with the options of its command.

use std::fmt::Display;
use std::sync::Arc;

use clap::Args;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde::Serialize;
use traffic_cli::embed::{
    Failure, FitOptions, HurstOptions, QueueOptions, Result, SolverOption, StatsOptions, TargetOptions, WhatIf,
    positive_duration,
};
use traffic_planner::traces::sources::Source;
use traffic_planner::{FitSettings, Measured, Planner, Subject, Warning};

use crate::error::{options, with_keywords};
use crate::model::Model;
use crate::traffic::Traffic;
use crate::work::General;

/// A result, as the command line would give it.
#[pyclass(frozen, get_all)]
pub struct Answer {
    json: String,
    text: String,
    warnings: Vec<String>,
    html: Option<String>,
    model: Option<Model>,
}

impl Answer {
    fn of(result: &(impl Serialize + Display), warnings: &[Warning]) -> Result<Self> {
        Ok(Self {
            json: serde_json::to_string(result).map_err(|error| Failure::new(error.to_string()))?,
            text: with_keywords(&result.to_string()),
            warnings: warnings.iter().map(|warning| with_keywords(&warning.to_string())).collect(),
            html: None,
            model: None,
        })
    }
}

/// Two groups of options together.
#[derive(Args)]
#[group(skip)]
struct Both<First: Args, Second: Args> {
    #[command(flatten)]
    first: First,
    #[command(flatten)]
    second: Second,
}

/// On the command line, this is among the options for reading.
#[derive(Args)]
struct Bin {
    #[arg(long, value_parser = positive_duration)]
    bin: Option<f64>,
}

#[derive(Args)]
struct NoScore {
    #[arg(long)]
    no_score: bool,
}

#[derive(Args)]
struct Nothing {}

/// What a step is about.
pub enum Given {
    Measured(Arc<Measured>),
    Source(Arc<Source>),
}

#[derive(FromPyObject)]
pub enum Either<'py> {
    Traffic(PyRef<'py, Traffic>),
    Model(PyRef<'py, Model>),
}

impl Either<'_> {
    fn given(&self, is_settled: bool, general: General) -> Given {
        match self {
            Self::Traffic(traffic) => Given::Measured(measured(traffic, is_settled, general)),
            Self::Model(model) => Given::Source(model.source.clone()),
        }
    }
}

/// Counts are placed by the seed of the step, as on the command line.
fn measured(traffic: &Traffic, is_settled: bool, general: General) -> Arc<Measured> {
    let measured = if is_settled { &traffic.settled } else { &traffic.stamped };
    let has_counts = matches!(measured.traffic(), traffic_planner::traces::Traffic::Counts(_));
    if has_counts && traffic.seed != general.seed() {
        Arc::new(general.planner().copy_of(measured))
    } else {
        measured.clone()
    }
}

impl Given {
    fn changed(self, what_if: &WhatIf, planner: &Planner) -> Result<Self> {
        Ok(match self {
            unchanged if !what_if.is_given() => unchanged,
            Self::Measured(measured) => Self::Measured(what_if.apply_to_measured(planner.copy_of(&measured))?.into()),
            Self::Source(source) => Self::Source(what_if.apply(Source::clone(&source))?.into()),
        })
    }

    fn subject(&self) -> Subject<'_> {
        match self {
            Self::Measured(measured) => Subject::Measured(measured),
            Self::Source(source) => Subject::Source(source),
        }
    }
}

#[pyfunction]
pub fn stats(python: Python, subject: Either, words: Vec<String>, general: General) -> PyResult<Answer> {
    let Both::<Both<StatsOptions, Bin>, WhatIf> { first: own, second: what_if } = options(&words)?;
    let (given, settings) = (subject.given(false, general), own.first.settings(own.second.bin));
    general.run(python, move |planner| {
        let statistics = planner.statistics(given.changed(&what_if, &planner)?.subject(), &settings)?;
        Answer::of(&statistics, &statistics.warnings)
    })
}

fn hurst_settings(words: &[String]) -> PyResult<traffic_planner::HurstSettings> {
    let Both::<HurstOptions, Bin> { first, second } = options(words)?;
    Ok(first.settings(second.bin))
}

#[pyfunction]
pub fn hurst(python: Python, traffic: &Traffic, words: Vec<String>, general: General) -> PyResult<Answer> {
    let (measured, settings) = (measured(traffic, false, general), hurst_settings(&words)?);
    general.run(python, move |planner| {
        let estimates = planner.hurst(&measured, &settings)?;
        Answer::of(&estimates, &estimates.warnings)
    })
}

#[pyfunction]
pub fn hurst_of_series(
    python: Python,
    series: PyReadonlyArray1<f64>,
    words: Vec<String>,
    general: General,
) -> PyResult<Answer> {
    let (series, settings) = (series.as_slice()?.to_vec(), hurst_settings(&words)?);
    general.run(python, move |planner| {
        let estimates = planner.hurst_of_series(&series, &settings)?;
        Answer::of(&estimates, &estimates.warnings)
    })
}

fn fit_settings(given: Both<FitOptions, Bin>, init: Option<&Model>) -> PyResult<FitSettings> {
    let init = init.map(Model::markov).transpose()?.cloned();
    Ok(given.first.without_start(given.second.bin).init(init))
}

#[pyfunction]
pub fn fit(
    python: Python,
    traffic: &Traffic,
    init: Option<&Model>,
    words: Vec<String>,
    general: General,
) -> PyResult<Answer> {
    let Both::<_, NoScore> { first, second } = options(&words)?;
    let (measured, settings) = (measured(traffic, true, general), fit_settings(first, init)?.no_score(second.no_score));
    general.run(python, move |planner| {
        let fit = planner.fit(&measured, &settings)?;
        Ok(Answer { model: Some(Model::of(&fit.model)), ..Answer::of(&fit, &fit.warnings)? })
    })
}

#[pyfunction]
pub fn queue(python: Python, subject: Either, words: Vec<String>, general: General) -> PyResult<Answer> {
    let Both::<Both<SolverOption, QueueOptions>, WhatIf> { first: own, second: what_if } = options(&words)?;
    let (given, solver, systems) = (subject.given(true, general), own.first.solver(), own.second.systems());
    general.run(python, move |planner| {
        let given = given.changed(&what_if, &planner)?;
        if let [system] = &systems[..] {
            let prediction = planner.queue(given.subject(), system, solver)?;
            return Answer::of(&prediction, &prediction.warnings);
        }
        let sweep = planner.sweep(given.subject(), &systems, solver)?;
        Answer::of(&sweep, &sweep.warnings)
    })
}

type SizeOptions = Both<Both<TargetOptions, QueueOptions>, WhatIf>;

#[pyfunction]
pub fn size(python: Python, subject: Either, words: Vec<String>, general: General) -> PyResult<Answer> {
    let (SizeOptions { first: own, second: what_if }, given) = (options(&words)?, subject.given(true, general));
    general.run(python, move |planner| {
        let question = own.first.question(&own.second, &what_if)?;
        let advice = planner.size(given.changed(&what_if, &planner)?.subject(), &question)?;
        Answer::of(&advice, &advice.warnings)
    })
}

#[pyfunction]
pub fn compare(
    python: Python,
    traffic: &Traffic,
    models: Vec<(String, PyRef<Model>)>,
    words: Vec<String>,
    general: General,
) -> PyResult<Answer> {
    let Nothing {} = options(&words)?;
    let measured = measured(traffic, true, general);
    let models: Vec<_> = models.into_iter().map(|(name, model)| (name, model.source.clone())).collect();
    general.run(python, move |planner| {
        let models: Vec<(&str, &Source)> = models.iter().map(|(name, source)| (&name[..], &**source)).collect();
        let comparison = planner.compare(&measured, &models)?;
        Answer::of(&comparison, &comparison.warnings)
    })
}

#[pyfunction]
pub fn report(
    python: Python,
    traffic: &Traffic,
    init: Option<&Model>,
    words: Vec<String>,
    general: General,
) -> PyResult<Answer> {
    let Both { first: SizeOptions { first: own, second: what_if }, second: fitting } = options(&words)?;
    let (mut measured, settings) = (measured(traffic, true, general), fit_settings(fitting, init)?);
    general.run(python, move |planner| {
        if what_if.is_given() {
            measured = what_if.grown_and_scaled(planner.copy_of(&measured))?.into();
        }
        let question = own.first.question(&own.second, &what_if)?.sources(what_if.sources);
        question.check(&*measured)?;
        let fit = planner.fit(&measured, &settings)?;
        let report = planner.report(&measured, &fit, &question)?;
        let answer = Answer::of(&report, &report.warnings)?;
        Ok(Answer { html: Some(report.html()), model: Some(Model::of(&fit.model)), ..answer })
    })
}
