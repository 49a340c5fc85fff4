//! From files to measured traffic and to models.

use std::path::Path;

use traces::sources::{EXAMPLES, Source};
use traces::{Input, Reader, Reading, Ties, Traffic};
use traffic_core::{Process, Seed};

use crate::error::{Error, Result};
use crate::measure::measured::Measured;
use crate::measure::snapshot;
use crate::planner::{Planner, Stream};
use crate::warning::Doubt;

const DEMO_SOURCE: &str = "sessions";
const DEMO_ARRIVALS: usize = 200_000;

impl Planner {
    /// The traffic as bytes for another process; `None` if it has been grown or scaled.
    #[doc(hidden)]
    pub fn snapshot(measured: &Measured) -> Option<Vec<u8>> {
        snapshot::to_bytes(measured)
    }

    /// The traffic of a [`Self::snapshot`], with this planner's seed; `None` if it is from another version.
    #[doc(hidden)]
    pub fn restore(&self, bytes: &[u8]) -> Option<Measured> {
        snapshot::from_bytes(bytes, self.seed_of(Stream::Reading))
    }

    /// Reads a capture, a log or a table. Its format and columns are found from its content.
    ///
    /// Ties that a coarse clock explains are spread, as queues and fits need; see [`Ties::Auto`]. A few stamps far
    /// from the rest are left out. The two directions of a capture are also read apart, so that each can be sized.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Measured> {
        self.read_with(
            &[Input::path(path)],
            &Reader::new().ties(Ties::Auto).without_stragglers(true).by_direction(true),
        )
    }

    /// Reads several inputs as one trace, with a reader's options. The planner's seed replaces the reader's.
    pub fn read_with(&self, inputs: &[Input], reader: &Reader) -> Result<Measured> {
        refuse_models(inputs)?;
        let seed = self.seed_of(Stream::Reading);
        let mut measured = measured(name_of(inputs), reader.clone().seed(seed).read(inputs)?, seed)?;
        // A pipe's copy is gone by the time that anything would read it again.
        if inputs.iter().all(|input| Path::new(input.name()).is_file()) {
            measured.files = Some((inputs.to_vec(), reader.clone()).into());
        }
        Ok(measured)
    }

    /// Reads a model file of any kind; `None` if the input is something else.
    pub fn read_model(&self, input: &Input) -> Result<Option<Source>> {
        let Some(text) = input.model_text()? else { return Ok(None) };
        let source = Source::from_json(&text).map_err(|error| Error::from(error).in_file(input.name()))?;
        Ok(Some(source))
    }

    /// Takes traffic that is already in memory. The name stands in messages and reports.
    pub fn measured(&self, name: &str, traffic: Traffic) -> Measured {
        Measured::new(name, traffic, self.seed_of(Stream::Reading))
    }

    /// Has the reader take arrivals from memory; see [`Reader::take`]. The planner's seed replaces the reader's.
    pub fn take(
        &self,
        name: &str,
        reader: &Reader,
        stamps: Vec<i64>,
        sizes: Option<Vec<u32>>,
        durations: Option<Vec<u64>>,
    ) -> Result<Measured> {
        let seed = self.seed_of(Stream::Reading);
        Ok(Measured::from_reading(name.to_owned(), reader.clone().seed(seed).take(stamps, sizes, durations)?, seed))
    }

    /// A copy of the traffic, whose growth and whose placing of counted arrivals go by this planner's seed.
    pub fn copy_of(&self, measured: &Measured) -> Measured {
        measured.copied(self.seed_of(Stream::Reading))
    }

    /// Synthetic traffic of sessions, connections and packets, to try things on.
    pub fn demo(&self) -> Result<Measured> {
        let text = EXAMPLES.iter().find(|example| example.0 == DEMO_SOURCE).map_or("", |example| example.1);
        let trace = Source::from_json(text)?.sample(DEMO_ARRIVALS, self.seed_of(Stream::Reading))?;
        let mut measured = self.measured("synthetic demo traffic", Traffic::Arrivals(trace));
        measured.description = "synthetic: drawn from the example source of sessions, connections and packets".into();
        measured.warnings.add(Doubt::Demo);
        Ok(measured)
    }
}

pub(crate) fn refuse_models(inputs: &[Input]) -> Result<()> {
    for input in inputs {
        if input.model_text()?.is_some() {
            return Err(Error::IsModel.in_file(input.name()));
        }
    }
    Ok(())
}

pub(crate) fn measured(name: String, reading: Reading, seed: Seed) -> Result<Measured> {
    // A single row is more likely a misread than a trace. A single packet is what the capture holds.
    if reading.traffic.arrivals() < 2 && !reading.is_capture {
        return Err(Error::TooFewArrivals(reading.traffic.arrivals()).in_file(&name));
    }
    Ok(Measured::from_reading(name, reading, seed))
}

/// One name for inputs that form a trace.
pub(crate) fn name_of(inputs: &[Input]) -> String {
    match inputs {
        [first, _, _, _, ..] => format!("{} and {} more", first.name(), inputs.len() - 1),
        _ => inputs.iter().map(Input::name).collect::<Vec<_>>().join(", "),
    }
}
