//! Measured traffic.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use traffic_planner::front::units::positive_duration;
use traffic_planner::front::{DscpOption, Keywords, ReadOptions};
use traffic_planner::traces::{self, Reader};
use traffic_planner::traffic_core::{CountSeries, Message, Trace, message};
use traffic_planner::{Measured, Planner};

use crate::arrays::Numbers;
use crate::error::{as_keyword, raise, refuse};
use crate::inputs::{self, Source};
use crate::keywords::{Given, options};
use crate::work::General;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// As on the command line, `stats` and `hurst` see ties as they were stamped, and queues and fits see them settled.
#[pyclass(frozen)]
#[derive(Clone)]
pub struct Traffic {
    pub stamped: Arc<Measured>,
    pub settled: Arc<Measured>,
    /// That with which it was read.
    pub seed: u64,
}

impl Traffic {
    pub fn new(measured: Measured, seed: u64) -> Self {
        let measured = Arc::new(measured);
        Self { stamped: measured.clone(), settled: measured, seed }
    }

    fn trace(&self) -> Option<&Trace> {
        if let traces::Traffic::Arrivals(trace) = self.stamped.traffic() { Some(trace) } else { None }
    }

    fn series(&self) -> Option<&CountSeries> {
        if let traces::Traffic::Counts(series) = self.stamped.traffic() { Some(series) } else { None }
    }

    /// Only a coarse clock or a stray stamp makes the two differ, so only then is it read twice.
    fn both_ways(seed: u64, given: &ReadOptions, mut read: impl FnMut(Reader) -> PyResult<Measured>) -> PyResult<Self> {
        let traffic = Self::new(read(given.sizing_reader().map_err(raise)?)?, seed);
        if !traffic.settled.has_coarse_clock() && !traffic.settled.has_stragglers() {
            return Ok(traffic);
        }
        Ok(Self { stamped: Arc::new(read(given.reader().map_err(raise)?)?), ..traffic })
    }
}

#[pymethods]
impl Traffic {
    #[staticmethod]
    fn read(python: Python, sources: Vec<Source>, keywords: Given, general: General) -> PyResult<Self> {
        let inputs = Arc::new(general.run(python, move |_| inputs::open(sources))?);
        let (read, DscpOption { dscp }) = options(keywords, |keywords| Ok((keywords.take()?, keywords.take()?)))?;
        Self::both_ways(general.seed(), &read, |reader| {
            let (inputs, reader) = (inputs.clone(), reader.dscp(dscp.clone()));
            general.run(python, move |planner| planner.read_with(&inputs.list, &reader))
        })
    }

    /// Times and durations each come with the nanoseconds in their unit.
    #[staticmethod]
    fn from_times(
        name: &str,
        times: (Numbers, i64),
        sizes: Option<Numbers>,
        durations: Option<(Numbers, i64)>,
        keywords: Given,
        general: General,
    ) -> PyResult<Self> {
        // The GIL is kept, so that nothing changes the arrays meanwhile.
        let (pool, planner) = (general.pool(Arc::default())?, general.planner());
        Self::both_ways(general.seed(), &options(keywords, Keywords::take)?, |reader| {
            let stamps = times.0.nanos(times.1, &pool, "times")?;
            let sizes = sizes.as_ref().map(|sizes| sizes.whole(&pool, "sizes")).transpose()?;
            let durations = durations.as_ref().map(|(each, unit)| each.nanos(*unit, &pool, "durations")).transpose()?;
            pool.install(|| planner.take(name, &reader, stamps, sizes, durations)).map_err(raise)
        })
    }

    #[staticmethod]
    fn from_counts(
        name: &str,
        counts: Option<Numbers>,
        sizes: Option<Numbers>,
        slot: &str,
        start_nanos: i64,
    ) -> PyResult<Self> {
        let general = General::UNSEEDED;
        let slot = positive_duration(slot)
            .map_err(|reason| refuse(message!("bad_setting", "the slot is {slot}: {reason}", slot, reason)))?;
        let pool = general.pool(Arc::default())?;
        let sizes = sizes.map(|sizes| sizes.whole(&pool, "sizes")).transpose()?;
        let series = match counts {
            Some(counts) => CountSeries::new(slot, counts.whole(&pool, "values")?, sizes),
            None => CountSeries::of_bytes(slot, sizes.unwrap_or_default()),
        };
        let traffic = traces::Traffic::Counts(series.map_err(raise)?.starting_at(start_nanos));
        Ok(Self::new(Planner::new().measured(name, traffic), general.seed()))
    }

    /// For pickling: the settled traffic, the stamped one if it differs, and the seed.
    fn snapshot(&self) -> PyResult<(Vec<u8>, Option<Vec<u8>>, u64)> {
        let bytes = |measured: &Measured| {
            Planner::snapshot(measured)
                .ok_or_else(|| refuse(message!("cannot_pickle", "this traffic cannot be pickled")))
        };
        let stamped = (!Arc::ptr_eq(&self.stamped, &self.settled)).then(|| bytes(&self.stamped)).transpose()?;
        Ok((bytes(&self.settled)?, stamped, self.seed))
    }

    #[staticmethod]
    fn restore(settled: &[u8], stamped: Option<&[u8]>, seed: u64) -> PyResult<Self> {
        let measured = |bytes: &[u8]| {
            let why = "this pickle is damaged, or from another version; to keep traffic, convert it to a cache";
            Planner::new().seed(seed).restore(bytes).ok_or_else(|| refuse(Message::new("bad_pickle", why)))
        };
        let traffic = Self::new(measured(settled)?, seed);
        match stamped {
            Some(stamped) => Ok(Self { stamped: Arc::new(measured(stamped)?), ..traffic }),
            None => Ok(traffic),
        }
    }

    fn name(&self) -> &str {
        self.stamped.name()
    }

    fn read_as(&self) -> &str {
        self.stamped.description()
    }

    fn warnings(&self) -> Vec<String> {
        self.settled.warnings().iter().map(|warning| warning.message().spelled(as_keyword)).collect()
    }

    fn arrivals(&self) -> Option<u64> {
        self.stamped.counted_arrivals()
    }

    fn duration(&self) -> f64 {
        self.stamped.traffic().duration()
    }

    fn start_nanos(&self) -> i64 {
        self.stamped.traffic().start_nanos()
    }

    fn slot(&self) -> Option<f64> {
        self.series().map(CountSeries::slot)
    }

    fn times_nanos<'py>(&self, python: Python<'py>) -> Option<Array<'py, i64>> {
        Some(PyArray1::from_slice(python, self.trace()?.times_nanos()))
    }

    fn sizes<'py>(&self, python: Python<'py>) -> Option<Array<'py, u32>> {
        Some(PyArray1::from_slice(python, self.trace()?.sizes()?))
    }

    fn durations_nanos<'py>(&self, python: Python<'py>) -> Option<Array<'py, u64>> {
        Some(PyArray1::from_slice(python, self.trace()?.durations_nanos()?))
    }

    fn counts<'py>(&self, python: Python<'py>) -> Option<Array<'py, u64>> {
        Some(PyArray1::from_slice(python, self.series().filter(|series| series.is_counted())?.counts()))
    }

    fn totals<'py>(&self, python: Python<'py>) -> Option<Array<'py, u64>> {
        Some(PyArray1::from_slice(python, self.series()?.sizes()?))
    }
}
