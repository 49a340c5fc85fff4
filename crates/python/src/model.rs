//! A model, and its samples.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyArray1;
use pyo3::prelude::*;
use traffic_planner::traces::{self, sources::Source};
use traffic_planner::traffic_core::{self, Process, Sampler, Seed, message};

use crate::error::{raise, refuse};
use crate::traffic::Traffic;
use crate::work::General;

/// Gaps are drawn so many at a time, as for a sample.
const CHUNK: usize = 1024;

type Rows = Vec<Vec<f64>>;

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Model {
    pub source: Arc<Source>,
    /// Its file.
    text: Arc<str>,
}

impl Model {
    pub fn of(model: &traffic_core::Model) -> Self {
        Self { text: model.to_json().into(), source: Arc::new(model.clone().into()) }
    }

    pub fn markov(&self) -> PyResult<&traffic_core::Model> {
        self.source.as_model().ok_or_else(|| {
            let problem = message!(
                "not_a_markov_model",
                "a source of kind {kind} is not a Markov model",
                kind = self.source.family()
            );
            refuse(problem.with_remedy("sample a trace from it, and fit that"))
        })
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        Ok(Self { source: Arc::new(Source::from_json(text).map_err(raise)?), text: text.into() })
    }

    fn text(&self) -> &str {
        &self.text
    }

    fn family(&self) -> &str {
        self.source.family()
    }

    fn states(&self) -> Option<usize> {
        self.source.as_model().map(traffic_core::Model::states)
    }

    fn rate(&self) -> f64 {
        self.source.rate()
    }

    /// D0 and D1; whether they are the model itself, not its nearest MAP; and whether it has batches.
    fn matrices(&self) -> PyResult<(Rows, Rows, bool, bool)> {
        let model = self.markov()?;
        let map = model.to_continuous().map_err(raise)?;
        Ok((map.d0().to_rows(), map.d1().to_rows(), model.is_continuous(), map.largest_batch() > 1))
    }

    fn sample(&self, python: Python, arrivals: usize, seed: u64) -> PyResult<Traffic> {
        let source = self.source.clone();
        General::on_one_thread(seed).run(python, move |planner| {
            let trace = traces::Traffic::Arrivals(source.sample(arrivals, Seed::new(seed))?);
            Ok(Traffic::new(planner.measured("a sample", trace), seed))
        })
    }

    fn gaps(&self, seed: u64) -> PyResult<Gaps> {
        if let Some(model) = self.source.as_model() {
            model.check_sampling(CHUNK as f64).map_err(raise)?;
        }
        Ok(Gaps(Mutex::new(self.source.opening_sampler(Seed::new(seed)))))
    }
}

#[pyclass(frozen)]
pub struct Gaps(Mutex<Box<dyn Sampler>>);

#[pymethods]
impl Gaps {
    /// The next gaps, in seconds.
    fn draw<'py>(&self, python: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        let mut gaps = vec![0.0; CHUNK];
        python.detach(|| self.0.lock().unwrap_or_else(PoisonError::into_inner).fill(&mut gaps, &mut []));
        PyArray1::from_vec(python, gaps)
    }
}
