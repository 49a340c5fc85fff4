//! Measured traffic, with how it was read.

mod changes;
mod derived;

use std::sync::Arc;

use queuesim::Demand;
use traces::{Evidence, Input, Moment, Reader, Reading, Traffic, Zoning};
use traffic_core::message::Words;
use traffic_core::{Model, Seed, Trace};

use crate::error::{Error, Result};
use crate::measure::filling::Filling;
use crate::measure::offered::Offered;
use crate::warning::{Doubt, Warning, Warnings};
use derived::Derived;
pub(crate) use derived::{ARRIVALS_PER_BIN, FEWEST_BINS};

/// Traffic that was read or handed over, with how it was read.
#[derive(Debug)]
pub struct Measured {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) evidence: Vec<Evidence>,
    pub(crate) traffic: Traffic,
    pub(crate) warnings: Warnings,
    /// The tick of the clock, if it is so coarse that many arrivals share one.
    pub(crate) coarse_tick: Option<f64>,
    /// The start of the window that it was read with.
    pub(crate) from: Option<Moment>,
    /// For placing counted arrivals within their intervals.
    seed: Seed,
    /// The factors by which its users and its speed differ from those measured.
    pub(crate) growth: f64,
    pub(crate) scale: f64,
    /// Which bytes the sizes cover; empty if it is not from a file.
    pub(crate) bytes_counted: Words,
    /// Each direction by itself, if it is a capture of two.
    pub(crate) directions: Vec<OneWay>,
    /// The traffic before any growth, which alone shows how one period differs from the next.
    ungrown: Option<Arc<Traffic>>,
    /// The seed that it was grown with, if that was the only change.
    growing_seed: Option<Seed>,
    pub(crate) has_stragglers: bool,
    pub(crate) zoning: Zoning,
    /// If it is a series that a sample lends its bursts to.
    pub(crate) filling: Option<Arc<Filling>>,
    /// If it was made of several inputs.
    pub(crate) mixture: Option<Arc<Mixture>>,
    /// If those were Markov models: their superposition.
    pub(crate) superposed: Option<Arc<Model>>,
    /// The only class that growth applies to.
    pub(crate) growing: Option<usize>,
    /// Where its packets can be read again, with their talkers.
    pub(crate) files: Option<Arc<(Vec<Input>, Reader)>>,
    derived: Derived,
}

/// What a mix keeps of its inputs.
#[derive(Debug)]
pub(crate) struct Mixture {
    /// The factor on each one's users.
    pub users: Vec<f64>,
    /// Those that are counts, and so may hide bursts, each with its share of the load.
    pub series: Vec<(f64, Measured)>,
    /// Whether all are models, so that it shows nothing of how periods differ.
    pub is_drawn: bool,
}

/// See [`traces::OneWay`].
#[derive(Debug)]
pub(crate) struct OneWay {
    /// The setting that keeps it.
    pub option: Words,
    /// Its name is the direction's.
    pub measured: Measured,
}

impl Measured {
    pub(crate) fn new(name: &str, traffic: Traffic, seed: Seed) -> Self {
        Self {
            name: name.to_owned(),
            description: String::new(),
            evidence: Vec::new(),
            traffic,
            warnings: Warnings::default(),
            coarse_tick: None,
            from: None,
            seed,
            growth: 1.0,
            scale: 1.0,
            bytes_counted: Words::default(),
            directions: Vec::new(),
            ungrown: None,
            growing_seed: None,
            has_stragglers: false,
            zoning: Zoning::default(),
            filling: None,
            mixture: None,
            superposed: None,
            growing: None,
            files: None,
            derived: Derived::default(),
        }
    }

    pub(crate) fn from_reading(name: String, reading: Reading, seed: Seed) -> Self {
        let mut measured = Self::new(&name, reading.traffic, seed);
        measured.description = reading.description;
        measured.evidence = reading.evidence;
        measured.coarse_tick = reading.resolution.filter(|_| reading.coarse_clock);
        measured.from = reading.from;
        measured.has_stragglers = reading.has_stragglers;
        measured.zoning = reading.zoning;
        measured.warnings.relay(&reading.doubts);
        measured.bytes_counted = reading.bytes_counted_words;
        for way in reading.directions {
            measured
                .directions
                .push(OneWay { option: way.setting, measured: Self::from_reading(way.name, way.reading, seed) });
        }
        measured
    }

    pub(crate) fn copied(&self, seed: Seed) -> Self {
        let copied = |way: &OneWay| OneWay { option: way.option.clone(), measured: way.measured.copied(seed) };
        Self {
            name: self.name.clone(),
            description: self.description.clone(),
            evidence: self.evidence.clone(),
            traffic: self.traffic.clone(),
            warnings: self.warnings.clone(),
            bytes_counted: self.bytes_counted.clone(),
            directions: self.directions.iter().map(copied).collect(),
            ungrown: self.ungrown.clone(),
            filling: self.filling.clone(),
            zoning: self.zoning.clone(),
            mixture: self.mixture.clone(),
            superposed: self.superposed.clone(),
            files: self.files.clone(),
            seed,
            derived: Derived::default(),
            ..*self
        }
    }

    /// Whether its clock is so coarse that many arrivals shared a tick.
    pub fn has_coarse_clock(&self) -> bool {
        self.coarse_tick.is_some()
    }

    /// Whether a few stamps lay far from the rest; see [`traces::Reader::without_stragglers`].
    #[doc(hidden)]
    pub fn has_stragglers(&self) -> bool {
        self.has_stragglers
    }

    /// The name of its file or files.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// One line on the format and the columns that were used.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The arrivals or the counts.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// What was odd in the file. The result of every later step repeats these.
    pub fn warnings(&self) -> &[Warning] {
        self.warnings.as_slice()
    }

    /// Those of a mix, or of a capture that was split by DSCP; else none.
    pub fn class_names(&self) -> &[String] {
        self.trace().map_or(&[], Trace::class_names)
    }

    pub(crate) fn mixed(self, mixture: Arc<Mixture>, ungrown: Option<Traffic>) -> Self {
        Self { mixture: Some(mixture), ungrown: ungrown.map(Arc::new), ..self }
    }

    pub(crate) fn is_drawn(&self) -> bool {
        self.mixture.as_ref().is_some_and(|mixture| mixture.is_drawn)
    }

    /// If it still describes this very traffic.
    pub(crate) fn superposed(&self) -> Option<&Model> {
        self.superposed.as_deref().filter(|_| self.growth == 1.0 && self.scale == 1.0)
    }

    /// If they still hold this very traffic.
    pub(crate) fn files(&self) -> Option<&(Vec<Input>, Reader)> {
        self.files.as_deref().filter(|_| self.growth == 1.0 && self.scale == 1.0 && self.coarse_tick.is_none())
    }

    /// As it is offered to a queue.
    pub(crate) fn demand(&self) -> Demand<'_> {
        self.filling.as_ref().map_or_else(|| Offered::of(&self.traffic).demand(), |filling| filling.demand())
    }

    /// Its arrivals; `None` if only bytes were measured.
    #[doc(hidden)]
    pub fn counted_arrivals(&self) -> Option<u64> {
        match &self.traffic {
            Traffic::Counts(series) if !series.is_counted() => None,
            traffic => Some(traffic.arrivals()),
        }
    }

    /// The arrivals, if the file had them.
    pub(crate) fn trace(&self) -> Option<&Trace> {
        Offered::of(&self.traffic).trace()
    }

    /// The seconds per interval, if the file had counts.
    pub(crate) fn interval(&self) -> Option<f64> {
        match &self.traffic {
            Traffic::Arrivals(_) => None,
            Traffic::Counts(series) => Some(series.slot()),
        }
    }

    /// What a queue of this traffic cannot show.
    pub(crate) fn queueing_doubt(&self) -> Option<Doubt> {
        let interval = self.interval().filter(|_| self.filling.is_none())?;
        Some(Doubt::CountsHideBursts { interval, is_bytes: self.counted_arrivals().is_none() })
    }

    pub(crate) fn require_span(&self) -> Result<()> {
        if self.traffic.rate() > 0.0 { Ok(()) } else { Err(Error::NoRate.in_file(&self.name)) }
    }
}
