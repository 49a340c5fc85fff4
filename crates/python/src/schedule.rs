//! `schedule`, and the files that are made from its answer.

use pyo3::prelude::*;
use traffic_planner::Message;
use traffic_planner::front::{EveryOption, MixOptions, ScalingOptions};

use crate::error::{as_keyword, raise};
use crate::keywords::{Given, options};
use crate::steps::{Answer, Asked, Either};
use crate::work::General;

#[pyclass(frozen)]
pub struct Schedule {
    #[pyo3(get)]
    answer: Py<Answer>,
    inner: traffic_planner::Schedule,
}

#[pymethods]
impl Schedule {
    fn html(&self) -> String {
        self.inner.html()
    }

    fn csv(&self) -> String {
        self.inner.csv()
    }

    fn keda(&self, name: Option<&str>) -> PyResult<(String, Vec<String>)> {
        self.inner.keda(name).map(spelled).map_err(raise)
    }

    fn aws(&self, name: Option<&str>) -> PyResult<(String, Vec<String>)> {
        self.inner.aws(name).map(spelled).map_err(raise)
    }
}

fn spelled((text, doubts): (String, Vec<Message>)) -> (String, Vec<String>) {
    (text, doubts.iter().map(|doubt| doubt.spelled(as_keyword)).collect())
}

#[pyfunction]
pub fn schedule(
    python: Python,
    subject: Either,
    time_zone: Option<String>,
    keywords: Given,
    general: General,
) -> PyResult<Schedule> {
    let (asked, scaling, EveryOption { every }): (_, ScalingOptions, _) =
        options(keywords, |keywords| Ok((Asked::take(keywords)?, keywords.take()?, keywords.take()?)))?;
    let (loaded, settings) = (subject.loaded(true, general), scaling.settings().every(every).time_zone(time_zone));
    let (answer, inner) = general.run(python, move |planner| {
        let (loaded, question) = asked.about(&planner, &MixOptions::default(), vec![(String::new(), loaded)])?;
        let schedule = loaded.schedule(&planner, &question, &settings)?;
        Ok((Answer::of(&schedule, &schedule.warnings)?, schedule))
    })?;
    Ok(Schedule { answer: Py::new(python, answer)?, inner })
}
