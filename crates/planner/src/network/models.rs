//! A model as the service of some traffic, and several models as one.

use traces::sources::Source;
use traffic_core::{Continuous, Model, Process, Seed, message};

use crate::error::{Error, Result};
use crate::measure::measured::Measured;
use crate::planner::{Planner, Stream};

/// The stream of the sampling seed from which service times are drawn.
const SERVICE_STREAM: u64 = 31;

impl Planner {
    /// The same arrivals, whose durations are successive gaps of `service`, which must be a MAP.
    ///
    /// A system with [`Service::Recorded`](queuesim::Service::Recorded) serves them so.
    pub fn with_service_model(&self, measured: Measured, service: &Model) -> Result<Measured> {
        measured.served_by(&as_map(service)?, self.seed_of(Stream::Sampling).derive(SERVICE_STREAM))
    }

    /// Likewise for a model. With one server and continuous arrivals, its queue is solved exactly.
    pub fn source_with_service_model(&self, source: Source, service: &Model) -> Result<Source> {
        Ok(source.with_durations(as_map(service)?.gaps_as_durations()?))
    }

    /// One model for several that are independent, each with so many times its users.
    pub fn superposition(&self, parts: &[(&Source, f64)]) -> Result<Model> {
        let grown = |&(source, users): &(&Source, f64)| Ok((source.clone().grown(users, Seed::default())?, 1));
        let whole = Source::superposition(parts.iter().map(grown).collect::<Result<_>>()?)?;
        whole.as_model().cloned().ok_or_else(|| {
            let problem = message!("mix_is_no_model", "only whole numbers of Markov models make one Markov model");
            Error::Front(Box::new(problem.with_remedy("round the factors, and fit a model to any other source")))
        })
    }
}

fn as_map(service: &Model) -> Result<Continuous> {
    let process = service.is_continuous().then(|| service.to_continuous()).transpose()?;
    let Some(process) = process.filter(|own| own.largest_batch() == 1) else {
        let problem = message!("service_model_is_no_map", "a service model must be a MAP, without slots or batches");
        return Err(Error::Front(Box::new(problem.with_remedy("fit one to a log with `durations`"))));
    };
    Ok(process)
}
