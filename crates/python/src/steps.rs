//! The planner's steps, each with the options of its command.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde::Serialize;
use traffic_planner::front::{
    BinOption, FitOptions, HurstOptions, Keywords, LevelOption, Loaded, MicroburstOptions, MixOptions, Predicted,
    QueueOptions, ReadOptions, ScalingOptions, ScoreOption, SolverOption, StatsOptions, TargetOptions, WhatIf,
};
use traffic_planner::render::Text;
use traffic_planner::traces::{self, sources::Source};
use traffic_planner::{
    Error, FitSettings, HurstSettings, Measured, Message, Plan, Planner, Question, Result, System, Warning,
};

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
    traffic: Option<Traffic>,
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
            traffic: None,
        })
    }

    pub fn with_model(self, model: &traffic_planner::traffic_core::Model) -> Self {
        Self { model: Some(Model::of(model)), ..self }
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
    let has_counts = matches!(measured.traffic(), traces::Traffic::Counts(_));
    if has_counts && traffic.seed != general.seed() {
        Arc::new(general.planner().copy_of(measured))
    } else {
        measured.clone()
    }
}

/// Traffic or models, each with its name. Several are the classes of a mix.
pub type Named<'py> = Vec<(String, Either<'py>)>;

fn all_loaded(named: Named, general: General) -> Vec<(String, Loaded)> {
    named.into_iter().map(|(name, own)| (name, own.loaded(true, general))).collect()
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
        let statistics = planner.statistics(loaded.changed(&planner, &what_if)?.subject(), &settings)?;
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
    let (settings, ScoreOption { no_score, durations }) =
        options(keywords, |keywords| Ok((fit_settings(keywords)?, keywords.take()?)))?;
    let settings = settings.init(init.map(Model::markov).transpose()?.cloned()).no_score(no_score);
    let measured = measured(traffic, true, general);
    general.run(python, move |planner| {
        let fit =
            if durations { planner.fit_durations(&measured, &settings) } else { planner.fit(&measured, &settings) }?;
        Ok(Answer::of(&fit, &fit.warnings)?.with_model(&fit.model))
    })
}

/// `extras` asks for the distributions, and for the departures.
#[pyfunction]
pub fn queue(
    python: Python,
    inputs: Named,
    schedule: Option<inputs::Source>,
    service: Option<&Model>,
    extras: (bool, bool),
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (solver, level, mix, scaling, (queue, what_if)): (
        SolverOption,
        LevelOption,
        MixOptions,
        ScalingOptions,
        (QueueOptions, _),
    ) = options(keywords, |own| Ok((own.take()?, own.take()?, own.take()?, own.take()?, (own.take()?, own.take()?))))?;
    let (inputs, settings) = (all_loaded(inputs, general), scaling.if_scaled(schedule.is_some()).map_err(raise)?);
    let service = service.map(Model::markov).transpose()?.cloned();
    general.run(python, move |planner| {
        let queue = queue.with_service_model(service.is_some())?;
        let asked = |system: System| system.distributions(extras.0).departures(extras.1);
        let systems: Vec<System> = level.systems(&queue).into_iter().map(asked).collect();
        let plan = schedule.map(|source| Plan::read(&inputs::open(vec![source])?.list[0])).transpose()?;
        let (loaded, scaling) = (
            mix.offered(&planner, inputs, (&queue, None), &what_if)?.served_by(&planner, service.as_ref())?,
            settings.as_ref().map(|own| (plan.as_ref(), own)),
        );
        match loaded.queue(&planner, &systems, solver.solver(), scaling)? {
            Predicted::One(mut prediction) => {
                let left = prediction
                    .departures
                    .take()
                    .map(|trace| planner.measured("the departures", traces::Traffic::Arrivals(trace)));
                let traffic = left.map(|measured| Traffic::new(measured, general.seed()));
                Ok(Answer { traffic, ..Answer::of(&*prediction, &prediction.warnings)? })
            }
            Predicted::Several(sweep) => Answer::of(&sweep, &sweep.warnings),
        }
    })
}

/// The options of a question.
pub struct Asked {
    target: TargetOptions,
    queue: QueueOptions,
    what_if: WhatIf,
}

impl Asked {
    pub fn take(keywords: &mut Keywords) -> Result<Self> {
        let own = Self { target: keywords.take()?, queue: keywords.take()?, what_if: keywords.take()? };
        own.target.check(&own.queue, &own.what_if)?;
        Ok(own)
    }

    pub fn about(
        &self,
        planner: &Planner,
        mix: &MixOptions,
        inputs: Vec<(String, Loaded)>,
    ) -> Result<(Loaded, Question)> {
        let loaded = mix.offered(planner, inputs, (&self.queue, Some(&self.target)), &self.what_if)?;
        let question = self.target.question_for(loaded.class_names(), &self.queue, &self.what_if)?;
        Ok((loaded, question))
    }
}

#[pyfunction]
pub fn size(
    python: Python,
    inputs: Named,
    service: Option<&Model>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (mut asked, mix, scaling) =
        options(keywords, |own| Ok((Asked::take(own)?, own.take()?, own.take::<ScalingOptions>()?.if_scaled(false)?)))?;
    let inputs = all_loaded(inputs, general);
    let service = service.map(Model::markov).transpose()?.cloned();
    general.run(python, move |planner| {
        asked.queue = asked.queue.with_service_model(service.is_some())?;
        let (loaded, question) = asked.about(&planner, &mix, inputs)?;
        let advice = loaded.served_by(&planner, service.as_ref())?.size(&planner, &question, scaling.as_ref())?;
        Answer::of(&advice, &advice.warnings)
    })
}

/// Of files, or else of traffic in memory.
#[pyfunction]
pub fn bursts(
    python: Python,
    sources: Vec<inputs::Source>,
    traffic: Option<&Traffic>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (settings, read) = options(keywords, |own| {
        let settings = own.take::<MicroburstOptions>()?.settings()?;
        Ok((settings, if traffic.is_none() { own.take()? } else { ReadOptions::default() }))
    })?;
    let measured = traffic.map(|traffic| traffic.settled.clone());
    general.run(python, move |planner| {
        let found = match measured {
            Some(measured) => planner.bursts_in(&measured, settings)?,
            None => planner.bursts(&inputs::open(sources)?.list, &read.reader()?, settings)?,
        };
        Answer::of(&found, &found.warnings)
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
    inputs: Named,
    init: Option<&Model>,
    keywords: Given,
    general: General,
) -> PyResult<Answer> {
    let (mut asked, mix, settings) = options(keywords, |own| Ok((Asked::take(own)?, own.take()?, fit_settings(own)?)))?;
    let (settings, inputs) =
        (settings.init(init.map(Model::markov).transpose()?.cloned()), all_loaded(inputs, general));
    // Copies are left to the model.
    let sources = asked.what_if.sources.take();
    general.run(python, move |planner| {
        let (Loaded::Measured(measured), question) = asked.about(&planner, &mix, inputs)? else {
            return Err(Error::IsModel);
        };
        let question = question.sources(sources);
        question.check(&*measured)?;
        let fit = planner.fit(&measured, &settings)?;
        let report = planner.report(&measured, &fit, &question)?;
        let answer = Answer::of(&report, &report.warnings)?;
        Ok(Answer { html: Some(report.html()), model: Some(Model::of(&fit.model)), ..answer })
    })
}
