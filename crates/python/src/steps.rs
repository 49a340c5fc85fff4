//! The planner's steps, each with the options of its command.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde::Serialize;
use traffic_planner::front::{
    BinOption, FitOptions, HurstOptions, Keywords, LevelOption, Loaded, Predicted, QueueOptions, ScalingOptions,
    ScoreOption, SolverOption, StatsOptions, TargetOptions, WhatIf,
};
use traffic_planner::render::Text;
use traffic_planner::traces::sources::Source;
use traffic_planner::{Error, FitSettings, HurstSettings, Measured, Message, Plan, Planner, Question, Result, Warning};

use crate::error::{as_keyword, raise};
use crate::inputs;
use crate::keywords::{Given, options};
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
    pub fn of(result: &(impl Serialize + Text), warnings: &[Warning]) -> Result<Self> {
        Self::with_doubts(result, warnings.iter().map(Warning::message))
    }

    pub fn with_doubts(result: &(impl Serialize + Text), doubts: impl IntoIterator<Item = Message>) -> Result<Self> {
        Ok(Self {
            json: serde_json::to_string(result)
                .map_err(|error| Error::Front(Box::new(Message::new("cannot_write", error.to_string()))))?,
            text: result.text(as_keyword),
            warnings: doubts.into_iter().map(|doubt| doubt.spelled(as_keyword)).collect(),
            html: None,
            model: None,
        })
    }
}

#[derive(FromPyObject)]
pub enum Either<'py> {
    Traffic(PyRef<'py, Traffic>),
    Model(PyRef<'py, Model>),
}

impl Either<'_> {
    pub fn loaded(&self, is_settled: bool, general: General) -> Loaded {
        match self {
            Self::Traffic(traffic) => Loaded::Measured(measured(traffic, is_settled, general)),
            Self::Model(model) => Loaded::Source(model.source.clone()),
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

pub fn changed(loaded: Loaded, what_if: &WhatIf, planner: &Planner) -> Result<Loaded> {
    Ok(match loaded {
        unchanged if !what_if.is_given() => unchanged,
        Loaded::Measured(measured) => Loaded::Measured(what_if.apply_to_measured(planner.copy_of(&measured))?.into()),
        Loaded::Source(source) => Loaded::Source(what_if.apply(Source::clone(&source))?.into()),
    })
}

/// A series, filled with the bursts of a trace or of a model.
#[pyfunction]
pub fn with_bursts(python: Python, series: &Traffic, sample: Either, general: General) -> PyResult<Traffic> {
    let (series, sample) = (series.settled.clone(), sample.loaded(true, general));
    let filled = general.run(python, move |planner| planner.with_bursts(planner.copy_of(&series), sample.subject()))?;
    Ok(Traffic::new(filled, general.seed()))
}

#[pyfunction]
pub fn stats(python: Python, subject: Either, keywords: Given, general: General) -> PyResult<Answer> {
    let (stats, BinOption { bin }, what_if): (StatsOptions, _, WhatIf) =
        options(keywords, |keywords| Ok((keywords.take()?, keywords.take()?, keywords.take()?)))?;
    let (loaded, settings) = (subject.loaded(false, general), stats.settings(bin));
    general.run(python, move |planner| {
        let statistics = planner.statistics(changed(loaded, &what_if, &planner)?.subject(), &settings)?;
        Answer::of(&statistics, &statistics.warnings)
    })
}

fn hurst_settings(keywords: &mut Keywords) -> Result<HurstSettings> {
    Ok(keywords.take::<HurstOptions>()?.settings(keywords.take::<BinOption>()?.bin))
}

#[pyfunction]
pub fn hurst(python: Python, traffic: &Traffic, keywords: Given, general: General) -> PyResult<Answer> {
    let (measured, settings) = (measured(traffic, false, general), options(keywords, hurst_settings)?);
    general.run(python, move |planner| {
        let estimates = planner.hurst(&measured, &settings)?;
        Answer::of(&estimates, &estimates.warnings)
    })
}

#[pyfunction]
pub fn hurst_of_series(
    python: Python,
    series: PyReadonlyArray1<f64>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (series, settings) = (series.as_slice()?.to_vec(), options(keywords, hurst_settings)?);
    general.run(python, move |planner| {
        let estimates = planner.hurst_of_series(&series, &settings)?;
        Answer::of(&estimates, &estimates.warnings)
    })
}

/// Without the model to go on from.
fn fit_settings(keywords: &mut Keywords) -> Result<FitSettings> {
    Ok(keywords.take::<FitOptions>()?.without_start(keywords.take::<BinOption>()?.bin))
}

#[pyfunction]
pub fn fit(
    python: Python,
    traffic: &Traffic,
    init: Option<&Model>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (settings, ScoreOption { no_score }) =
        options(keywords, |keywords| Ok((fit_settings(keywords)?, keywords.take()?)))?;
    let settings = settings.init(init.map(Model::markov).transpose()?.cloned()).no_score(no_score);
    let measured = measured(traffic, true, general);
    general.run(python, move |planner| {
        let fit = planner.fit(&measured, &settings)?;
        Ok(Answer { model: Some(Model::of(&fit.model)), ..Answer::of(&fit, &fit.warnings)? })
    })
}

#[pyfunction]
pub fn queue(
    python: Python,
    subject: Either,
    schedule: Option<inputs::Source>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (solver, queue, level, what_if, scaling): (SolverOption, QueueOptions, LevelOption, WhatIf, ScalingOptions) =
        options(keywords, |keywords| {
            Ok((keywords.take()?, keywords.take()?, keywords.take()?, keywords.take()?, keywords.take()?))
        })?;
    let (loaded, settings) = (subject.loaded(true, general), scaling.if_scaled(schedule.is_some()).map_err(raise)?);
    general.run(python, move |planner| {
        let plan = schedule.map(|source| Plan::read(&inputs::open(vec![source])?.list[0])).transpose()?;
        let scaling = settings.as_ref().map(|settings| (plan.as_ref(), settings));
        match changed(loaded, &what_if, &planner)?.queue(&planner, &level.systems(&queue), solver.solver(), scaling)? {
            Predicted::One(prediction) => Answer::of(&*prediction, &prediction.warnings),
            Predicted::Several(sweep) => Answer::of(&sweep, &sweep.warnings),
        }
    })
}

pub fn question(keywords: &mut Keywords) -> Result<(Question, WhatIf)> {
    let (target, queue, what_if): (TargetOptions, QueueOptions, WhatIf) =
        (keywords.take()?, keywords.take()?, keywords.take()?);
    Ok((target.question(&queue, &what_if)?, what_if))
}

#[pyfunction]
pub fn size(python: Python, subject: Either, keywords: Given, general: General) -> PyResult<Answer> {
    let ((question, what_if), scaling) =
        options(keywords, |keywords| Ok((question(keywords)?, keywords.take::<ScalingOptions>()?.if_scaled(false)?)))?;
    let loaded = subject.loaded(true, general);
    general.run(python, move |planner| {
        let advice = changed(loaded, &what_if, &planner)?.size(&planner, &question, scaling.as_ref())?;
        Answer::of(&advice, &advice.warnings)
    })
}

#[pyfunction]
pub fn compare(
    python: Python,
    traffic: &Traffic,
    models: Vec<(String, PyRef<Model>)>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    options(keywords, |_| Ok(()))?;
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
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let ((question, what_if), settings) =
        options(keywords, |keywords| Ok((question(keywords)?, fit_settings(keywords)?)))?;
    let settings = settings.init(init.map(Model::markov).transpose()?.cloned());
    let mut measured = measured(traffic, true, general);
    general.run(python, move |planner| {
        if what_if.is_given() {
            measured = what_if.grown_and_scaled(planner.copy_of(&measured))?.into();
        }
        let question = question.sources(what_if.sources);
        question.check(&*measured)?;
        let fit = planner.fit(&measured, &settings)?;
        let report = planner.report(&measured, &fit, &question)?;
        let answer = Answer::of(&report, &report.warnings)?;
        Ok(Answer { html: Some(report.html()), model: Some(Model::of(&fit.model)), ..answer })
    })
}
