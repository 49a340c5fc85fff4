//! What is derived from measured traffic once, for every later step.

use std::borrow::Cow;
use std::sync::OnceLock;

use queuesim::{Grid, Needs, Yardstick};
use traces::Traffic;
use traffic_core::{CountSeries, Discrete, Durations, Model, Trace};

use super::Measured;
use crate::error::{Error, Result};
use crate::measure::offered::{Offered, poisson};
use crate::measure::steadiness::Steadiness;
use crate::round::round_bin;
use crate::warning::Doubt;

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

/// Each is worked out when it is first needed.
#[derive(Debug, Default)]
pub(super) struct Derived {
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
