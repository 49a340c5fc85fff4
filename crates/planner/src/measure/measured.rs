//! Measured traffic, and what is derived from it once for every later step.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use queuesim::{Demand, Grid, Needs, Yardstick};
use traces::{Evidence, Input, Moment, Reader, Reading, Traffic, Zoning};
use traffic_core::message::Words;
use traffic_core::{
    Continuous, CountSeries, Discrete, Durations, Model, NANOS_PER_SECOND, Seed, Trace, message, require,
};

use crate::error::{Error, Result};
use crate::measure::filling::Filling;
use crate::measure::offered::{Offered, poisson};
use crate::measure::steadiness::Steadiness;
use crate::round::round_bin;
use crate::warning::{Doubt, Warning, Warnings};

/// For fitting and scoring, counts of up to this many arrivals are placed one by one, which takes well under a second.
const MOST_PLACED: u64 = 2_000_000;
/// So are counts with no more than this many per interval, which a fluid would describe badly.
const SPARSE: u64 = 10;
/// The default bin aims at this many arrivals; rounding it down leaves about ten.
pub(crate) const ARRIVALS_PER_BIN: f64 = 16.0;
/// Statistics of counts need at least this many bins.
pub(crate) const FEWEST_BINS: f64 = 200.0;
/// More bins than this add time and no insight.
const MOST_BINS: f64 = 400_000.0;
/// Steadiness is judged from about this many bins at most.
const STEADINESS_BINS: f64 = 4096.0;
/// The streams of its seed.
const GROWING_SEED: u64 = 1;
const GROWN_SEED: u64 = 2;
const FILLING_SEED: u64 = 3;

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

/// A direction that is too thin for the change leaves one queue.
fn changed(directions: Vec<OneWay>, change: impl Fn(Measured) -> Result<Measured>) -> Vec<OneWay> {
    let changed = |OneWay { option, measured }| Ok(OneWay { option, measured: change(measured)? });
    directions.into_iter().map(changed).collect::<Result<_>>().unwrap_or_default()
}

/// Each is worked out when it is first needed.
#[derive(Debug, Default)]
struct Derived {
    placed: OnceLock<traffic_core::Result<Trace>>,
    sizes: OnceLock<Option<Discrete>>,
    durations: OnceLock<Option<Durations>>,
    counts: OnceLock<traffic_core::Result<CountSeries>>,
    needs: OnceLock<queuesim::Result<Needs>>,
    standard: OnceLock<queuesim::Result<Yardstick>>,
    held_out: OnceLock<queuesim::Result<Yardstick>>,
    steadiness: OnceLock<Option<Steadiness>>,
}

/// The value in a cell, or a copy of its error.
///
/// It is derived outside the cell's lock. A thread that waits for its own parallel work takes on other work, which
/// may ask for the same cell.
fn once<T, E: Clone + Into<Error>>(
    cell: &OnceLock<std::result::Result<T, E>>,
    derive: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<&T> {
    let value = match cell.get() {
        Some(value) => value,
        None => {
            let derived = derive();
            cell.get_or_init(|| derived)
        }
    };
    value.as_ref().map_err(|error| error.clone().into())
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

    /// Growth then applies only to the class at this place, also where it is sought.
    pub fn growing(self, class: usize) -> Result<Self> {
        require!(class < self.class_names().len(), "there is no class {class}, counted from 0");
        Ok(Self { directions: changed(self.directions, |way| way.growing(class)), growing: Some(class), ..self })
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

    /// With the gaps of that MAP in place of its own durations.
    pub(crate) fn served_by(self, service: &Continuous, seed: Seed) -> Result<Self> {
        let served = |traffic: Traffic| -> Result<Traffic> {
            let Traffic::Arrivals(trace) = traffic else {
                let problem = message!(
                    "service_model_needs_arrivals",
                    "a service model needs single arrivals, and these are counts"
                );
                return Err(Error::Front(Box::new(problem.with_remedy("fit a model to them, or give `service-cv`"))));
            };
            let nanos =
                service.gaps(seed).take(trace.arrivals()).map(|gap| (gap * NANOS_PER_SECOND).round() as u64).collect();
            Ok(Traffic::Arrivals(trace.with_durations(nanos)?))
        };
        let durations = service.gaps_as_durations()?;
        let superposed = self.superposed.map(|own| Arc::unwrap_or_clone(own).with_durations(Some(durations)));
        Ok(Self {
            traffic: served(self.traffic)?,
            ungrown: self.ungrown.map(|own| served(Arc::unwrap_or_clone(own)).map(Arc::new)).transpose()?,
            directions: changed(self.directions, |way| way.served_by(service, seed)),
            superposed: superposed.map(Arc::new),
            derived: Derived::default(),
            ..self
        })
    }

    /// If they still hold this very traffic.
    pub(crate) fn files(&self) -> Option<&(Vec<Input>, Reader)> {
        self.files.as_deref().filter(|_| self.growth == 1.0 && self.scale == 1.0 && self.coarse_tick.is_none())
    }

    /// The same traffic, `factor` times as fast.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        let scaled = |traffic: Traffic| match traffic {
            Traffic::Arrivals(trace) => trace.scaled(factor).map(Traffic::Arrivals),
            Traffic::Counts(series) => series.scaled(factor).map(Traffic::Counts),
        };
        let traffic = scaled(self.traffic)?;
        let ungrown = self.ungrown.map(|ungrown| scaled(Arc::unwrap_or_clone(ungrown)).map(Arc::new)).transpose()?;
        let coarse_tick = self.coarse_tick.map(|tick| tick / factor);
        let directions = changed(self.directions, |way| way.scaled(factor));
        let filling = match (&self.filling, &traffic) {
            (Some(own), Traffic::Counts(series)) => {
                Some(own.scaled(factor, series, self.seed.derive(FILLING_SEED))?.into())
            }
            _ => None,
        };
        Ok(Self {
            filling,
            traffic,
            ungrown,
            coarse_tick,
            directions,
            scale: self.scale * factor,
            derived: Derived::default(),
            ..self
        })
    }

    /// The traffic of `factor` times as many independent users, at the same times of day.
    pub fn grown(self, factor: f64) -> Result<Self> {
        if factor == 1.0 {
            return Ok(self);
        }
        let (traffic, growth) = (self.grown_traffic(factor)?, self.growth * factor);
        let filling = self.filling_of(&traffic)?;
        let directions = changed(self.directions, |way| way.grown(factor));
        // Growing it again must not repeat the same shifts.
        Ok(Self {
            growing_seed: (self.ungrown.is_none() && self.scale == 1.0).then(|| self.seed.derive(GROWING_SEED)),
            ungrown: Some(self.ungrown.unwrap_or_else(|| Arc::new(self.traffic))),
            traffic,
            growth,
            filling,
            directions,
            seed: self.seed.derive(GROWN_SEED),
            derived: Derived::default(),
            ..self
        })
    }

    /// The traffic of the users that were measured.
    pub(crate) fn ungrown(&self) -> &Traffic {
        self.ungrown.as_deref().unwrap_or(&self.traffic)
    }

    /// What another growth would have made of the measured arrivals; `None` unless they were grown, and only that.
    pub(crate) fn regrown(&self, factor: f64) -> Option<Traffic> {
        let seed = self.growing_seed.filter(|_| self.scale == 1.0 && self.trace().is_some())?;
        self.ungrown().grown_in(self.growing, factor, seed).ok()
    }

    /// A bare copy with `factor` times the users, to try a design on.
    pub(crate) fn grown_copy(&self, factor: f64) -> Result<Self> {
        let traffic = self.grown_traffic(factor)?;
        Ok(Self { filling: self.filling_of(&traffic)?, ..Self::new(&self.name, traffic, self.seed) })
    }

    /// With the clock of the traffic that it is a copy of.
    pub(crate) fn on_clock_of(self, other: &Self) -> Self {
        Self { scale: other.scale, ..self }
    }

    /// Another series, filled from its sample if it has one.
    fn filling_of(&self, traffic: &Traffic) -> Result<Option<Arc<Filling>>> {
        let (Some(own), Traffic::Counts(series)) = (&self.filling, traffic) else { return Ok(None) };
        Ok(Some(own.of_other(series, self.filling_seed())?.into()))
    }

    pub(crate) fn filling_seed(&self) -> Seed {
        self.seed.derive(FILLING_SEED)
    }

    pub(crate) fn filled(self, filling: Filling) -> Self {
        let description = format!("{}; with the bursts of {}", self.description, filling.name);
        let description = description.trim_start_matches("; ").to_owned();
        Self { description, filling: Some(filling.into()), derived: Derived::default(), ..self }
    }

    /// As it is offered to a queue.
    pub(crate) fn demand(&self) -> Demand<'_> {
        self.filling.as_ref().map_or_else(|| Offered::of(&self.traffic).demand(), |filling| filling.demand())
    }

    fn grown_traffic(&self, factor: f64) -> traffic_core::Result<Traffic> {
        self.traffic.grown_in(self.growing, factor, self.seed.derive(GROWING_SEED))
    }

    /// One of so many equally long parts; `None` if it has no arrivals.
    #[doc(hidden)]
    pub fn part(&self, index: usize, parts: usize) -> Option<Self> {
        let part = |traffic: &Traffic| match traffic {
            Traffic::Arrivals(trace) => trace.part(index, parts).map(Traffic::Arrivals),
            Traffic::Counts(series) => series.part(index, parts).map(Traffic::Counts),
        };
        let (&Self { coarse_tick, growth, scale, growing, .. }, mixture) = (self, self.mixture.clone());
        let ungrown = self.ungrown.as_deref().and_then(part).map(Arc::new);
        let traffic = part(&self.traffic)?;
        let filling = self.filling_of(&traffic).ok()?;
        Some(Self {
            coarse_tick,
            growth,
            scale,
            ungrown,
            filling,
            mixture,
            growing,
            ..Self::new(&self.name, traffic, self.seed)
        })
    }

    /// Its arrivals; `None` if only bytes were measured.
    #[doc(hidden)]
    pub fn counted_arrivals(&self) -> Option<u64> {
        match &self.traffic {
            Traffic::Counts(series) if !series.is_counted() => None,
            traffic => Some(traffic.arrivals()),
        }
    }

    /// Single arrivals: the trace itself, or counts with their arrivals placed within each interval. They fall at
    /// random, or as in a sample that has filled all of them.
    pub fn arrivals(&self) -> Result<&Trace> {
        match &self.traffic {
            Traffic::Arrivals(trace) => Ok(trace),
            Traffic::Counts(_) if let Some(filling) = self.filling.as_ref().filter(|own| own.is_whole) => {
                Ok(&filling.excerpt)
            }
            Traffic::Counts(series) => once(&self.derived.placed, || series.to_trace(self.seed)),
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

    /// The counts, if they are too dense to place.
    pub(crate) fn dense_counts(&self) -> Option<&CountSeries> {
        let Traffic::Counts(series) = &self.traffic else { return None };
        match &self.filling {
            Some(filling) => (!filling.is_whole).then_some(&filling.series),
            None => (series.arrivals() > MOST_PLACED.max(SPARSE * series.counts().len() as u64)).then_some(series),
        }
    }

    /// The form in which models are fitted to it and scored.
    pub(crate) fn offered(&self) -> Result<Offered<'_>> {
        match self.dense_counts() {
            Some(series) => Ok(Offered::Counts(series)),
            None => Ok(Offered::Arrivals(self.arrivals()?)),
        }
    }

    /// What a queue of this traffic cannot show.
    pub(crate) fn queueing_doubt(&self) -> Option<Doubt> {
        let interval = self.interval().filter(|_| self.filling.is_none())?;
        Some(Doubt::CountsHideBursts { interval, is_bytes: self.counted_arrivals().is_none() })
    }

    /// The first and the second half, by arrivals or by intervals.
    pub(crate) fn halves(&self) -> Result<[Self; 2]> {
        let offered = self.offered()?;
        let part = |range: std::ops::Range<usize>| -> Result<Self> {
            let traffic = match offered {
                Offered::Arrivals(trace) => Traffic::Arrivals(trace.slice(range)?),
                Offered::Counts(series) => Traffic::Counts(series.slice(range)?),
            };
            Ok(Self { coarse_tick: self.coarse_tick, ..Self::new(&self.name, traffic, self.seed) })
        };
        let steps = offered.steps();
        Ok([part(0..steps / 2)?, part(steps / 2..steps)?])
    }

    pub(crate) fn require_span(&self) -> Result<()> {
        if self.traffic.rate() > 0.0 { Ok(()) } else { Err(Error::NoRate.in_file(&self.name)) }
    }

    pub(crate) fn sizes(&self) -> Option<Discrete> {
        let summary = || match &self.traffic {
            _ if let Some(filling) = &self.filling => filling.excerpt.size_summary(),
            Traffic::Arrivals(trace) => trace.size_summary(),
            Traffic::Counts(series) => series.size_summary(),
        };
        self.derived.sizes.get_or_init(summary).clone()
    }

    pub(crate) fn durations(&self) -> Option<Durations> {
        let arrivals = self.trace().or(self.filling.as_ref().map(|filling| &filling.excerpt));
        self.derived.durations.get_or_init(|| arrivals?.duration_summary()).clone()
    }

    /// The Poisson process of the same rate and sizes.
    pub(crate) fn poisson(&self) -> Result<Model> {
        self.require_span()?;
        poisson(self.demand().rate(), self.sizes())
    }

    /// A round bin near `wanted` seconds: a multiple of the counts' interval, or of a coarse clock's tick.
    pub(crate) fn bin_near(&self, wanted: f64) -> f64 {
        round_bin(wanted, self.interval().or(self.coarse_tick))
    }

    pub(crate) fn default_bin(&self) -> f64 {
        let (duration, rate) = (self.traffic.duration(), self.traffic.rate());
        self.bin_near((ARRIVALS_PER_BIN / rate).min(duration / FEWEST_BINS).max(duration / MOST_BINS))
    }

    /// Counts per bin of this many seconds, or per default bin.
    pub(crate) fn counts(&self, bin: Option<f64>) -> Result<Cow<'_, CountSeries>> {
        self.require_span()?;
        Ok(match bin {
            Some(bin) => Cow::Owned(self.traffic.counts(bin)?),
            None => Cow::Borrowed(once(&self.derived.counts, || self.traffic.counts(self.default_bin()))?),
        })
    }

    /// The speeds that define the capacity error.
    pub(crate) fn needs(&self) -> Result<&Needs> {
        let offered = self.offered()?;
        once(&self.derived.needs, || offered.needs())
    }

    /// Its loss and wait on the grid that defines the queue error.
    pub(crate) fn standard_yardstick(&self) -> Result<&Yardstick> {
        let offered = self.offered()?;
        once(&self.derived.standard, || offered.yardstick(&Grid::standard()))
    }

    pub(crate) fn held_out_yardstick(&self) -> Result<&Yardstick> {
        let offered = self.offered()?;
        once(&self.derived.held_out, || offered.yardstick(&Grid::held_out()))
    }

    pub(crate) fn steadiness(&self) -> Option<&Steadiness> {
        let judge = || {
            let duration = self.traffic.duration();
            let bin = self.bin_near(self.default_bin().max(duration / STEADINESS_BINS));
            Steadiness::of(self.counts(Some(bin)).ok()?.as_ref(), duration)
        };
        self.derived.steadiness.get_or_init(judge).as_ref()
    }

    pub(crate) fn steadiness_doubt(&self) -> Option<Doubt> {
        self.steadiness()?.doubt(&self.traffic, self.from)
    }
}
