//! Joins a long series of counts with a short sample of arrivals.

use std::sync::Arc;

use traces::{BurstSample, Traffic};
use traffic_core::{Process, Seed, Trace};

use crate::error::{Error, Result};
use crate::measure::filling::{self, Filling};
use crate::measure::measured::Measured;
use crate::planner::Planner;
use crate::released::subject::Subject;
use crate::warning::{Doubt, Warning};

/// A model lends the bursts of a run of this many arrivals.
const MODEL_ARRIVALS: usize = 500_000;

impl Planner {
    /// A series of counts or bytes per interval, filled with the bursts, the sizes and the durations of a sample:
    /// a capture, a request log or a model.
    ///
    /// Every interval keeps its own amount. A busier one has more of the sample's users at once.
    pub fn with_bursts<'a>(&self, mut series: Measured, sample: impl Into<Subject<'a>>) -> Result<Measured> {
        let (name, lender, warnings) = self.burst_sample(&series, sample.into())?;
        let Traffic::Counts(counts) = &series.traffic else { return Err(Error::BurstsNeedSeries) };
        let filling = Filling::new(&name, Arc::new(lender), counts, series.filling_seed())?;
        series.warnings.add_all(warnings.into_iter().map(|warning| warning.0));
        Ok(series.filled(filling))
    }

    /// Its name, the sample, and the reasons to doubt it for this series.
    #[doc(hidden)]
    pub fn burst_sample(&self, series: &Measured, sample: Subject) -> Result<(String, BurstSample, Vec<Warning>)> {
        let Traffic::Counts(counts) = &series.traffic else {
            return Err(Error::BurstsNeedSeries.in_file(&series.name));
        };
        let (seed, mut doubts) = (series.filling_seed(), Vec::new());
        let (name, trace) = match sample {
            Subject::Measured(measured) => {
                let trace = measured.trace().ok_or_else(|| Error::SampleIsSeries.in_file(&measured.name))?;
                let of_sample = |warning: &Warning| Doubt::About(measured.name.clone(), Box::new(warning.0.clone()));
                doubts.extend(measured.warnings().iter().map(of_sample));
                (measured.name.clone(), trace.clone())
            }
            Subject::Source(source) => ("a model".to_owned(), run_of(source, MODEL_ARRIVALS, seed)?),
        };
        let sample = BurstSample::new(trace, seed).map_err(|error| Error::from(error).in_file(&name))?;
        doubts.extend(filling::doubts(sample.trace(), counts));
        Ok((name, sample, doubts.into_iter().map(Warning).collect()))
    }
}

/// With any durations.
pub(crate) fn run_of(source: &dyn Process, arrivals: usize, seed: Seed) -> Result<Trace> {
    let trace = source.sample(arrivals, seed)?;
    match source.durations() {
        Some(durations) if trace.durations_nanos().is_none() => {
            Ok(trace.with_durations(durations.draws(seed).take(arrivals).collect())?)
        }
        _ => Ok(trace),
    }
}
