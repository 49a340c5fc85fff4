//! Measured traffic, with the choices that follow from its form.

use std::sync::OnceLock;

use queuesim::{Demand, Grid, QueueError, Yardstick};
use traces::{Reading, Traffic};
use traffic_core::{Continuous, CountSeries, Discrete, Model, Process, Seed, Trace};

use crate::context::Stream;
use crate::failure::{Failure, Result};
use crate::{Context, format};

/// Counts of up to this many arrivals, or ten per interval, are placed one by one. Denser ones stay a fluid.
const MOST_PLACED: u64 = 2_000_000;

pub struct Measured {
    pub name: String,
    pub description: String,
    pub traffic: Traffic,
    /// The tick of the clock, if it is so coarse that many arrivals share one.
    coarse_tick: Option<f64>,
    /// Sparse counts as arrivals.
    placed: OnceLock<Trace>,
}

impl Measured {
    pub fn new(name: &str, traffic: Traffic) -> Self {
        Self { name: name.to_owned(), description: String::new(), traffic, coarse_tick: None, placed: OnceLock::new() }
    }

    pub fn from_reading(name: String, reading: Reading) -> Self {
        let coarse_tick = reading.resolution.filter(|_| reading.coarse_clock);
        Self { description: reading.description, coarse_tick, ..Self::new(&name, reading.traffic) }
    }

    pub fn scaled(self, factor: f64) -> Result<Self> {
        let traffic = match self.traffic {
            Traffic::Arrivals(trace) => Traffic::Arrivals(trace.scaled(factor)?),
            Traffic::Counts(series) => Traffic::Counts(series.scaled(factor)?),
        };
        Ok(Self { traffic, coarse_tick: self.coarse_tick.map(|tick| tick / factor), placed: OnceLock::new(), ..self })
    }

    /// The first and the second half, by arrivals or by intervals.
    pub fn half(&self, second: bool) -> Result<Self> {
        let range = |length: usize| if second { length / 2..length } else { 0..length / 2 };
        let traffic = match &self.traffic {
            Traffic::Arrivals(trace) => Traffic::Arrivals(trace.slice(range(trace.arrivals()))?),
            Traffic::Counts(series) => match self.placed.get() {
                Some(trace) => Traffic::Arrivals(trace.slice(range(trace.arrivals()))?),
                None => Traffic::Counts(series.slice(range(series.counts().len()))?),
            },
        };
        Ok(Self { coarse_tick: self.coarse_tick, ..Self::new(&self.name, traffic) })
    }

    /// What sizes are counted in. Only the column's name can tell.
    pub fn size_unit(&self) -> &'static str {
        let sizes = self.description.rsplit_once("sizes from").map_or(String::new(), |parts| parts.1.to_lowercase());
        if sizes.contains("token") || sizes.contains("put_length") { "tokens" } else { "bytes" }
    }

    /// The arrivals, for work that counts cannot do.
    pub fn trace(&self, purpose: &str) -> Result<&Trace> {
        match &self.traffic {
            Traffic::Arrivals(trace) => Ok(trace),
            Traffic::Counts(_) => {
                Err(Failure::new(format!("{purpose} needs the time of each arrival, and this file has only counts"))
                    .with_help("use a model that works from counts: auto, regimes, dmmpp, multiscale or cmpp"))
            }
        }
    }

    pub fn require_span(&self) -> Result<()> {
        if self.traffic.rate() > 0.0 {
            return Ok(());
        }
        Err(Failure::new("all arrivals have the same time, so the traffic has no rate")
            .in_file(&self.name)
            .with_help("check the time column, or give a longer trace"))
    }

    pub fn demand(&self, context: &Context) -> Result<Demand<'_>> {
        let series = match &self.traffic {
            Traffic::Arrivals(trace) => return Ok(Demand::Trace(trace)),
            Traffic::Counts(series) => series,
        };
        let hidden = format!("counts hide any burst shorter than their interval of {}", format::time(series.slot()));
        if series.arrivals() > MOST_PLACED.max(10 * series.counts().len() as u64) {
            context.warn(format!("{hidden}; they are queued as an even flow, so real loss and delay can be higher"));
            return Ok(Demand::Counts(series));
        }
        context
            .warn(format!("{hidden}; arrivals are placed at random within it, so real loss and delay can be higher"));
        Ok(Demand::Trace(match self.placed.get() {
            Some(trace) => trace,
            None => {
                let trace = series.to_trace(context.seed(Stream::Reading))?;
                self.placed.get_or_init(|| trace)
            }
        }))
    }

    pub fn sizes(&self) -> Option<Discrete> {
        match &self.traffic {
            Traffic::Arrivals(trace) => trace.size_summary(),
            Traffic::Counts(series) => series.size_summary(),
        }
    }

    /// The Poisson process of the same rate and sizes.
    pub fn poisson(&self) -> Result<Model> {
        self.require_span()?;
        poisson(self.traffic.rate(), self.sizes())
    }

    /// The finest bin that makes sense, of which every other must be a multiple: the counts' interval, or a coarse tick.
    pub fn grain(&self) -> Option<f64> {
        if let Traffic::Counts(series) = &self.traffic { Some(series.slot()) } else { self.coarse_tick }
    }

    /// A round bin near `wanted` seconds that suits the clock.
    pub fn bin_near(&self, wanted: f64) -> f64 {
        self.grain().map_or_else(|| round_down(wanted), |grain| grain * round_down(wanted / grain).max(1.0))
    }

    /// A bin with about ten arrivals, but no fewer than 200 bins and no more than a million.
    pub fn default_bin(&self) -> f64 {
        let (duration, rate) = (self.traffic.duration(), self.traffic.rate());
        self.bin_near((16.0 / rate).min(duration / 200.0).max(duration / 400_000.0))
    }

    pub fn counts(&self, bin: Option<f64>) -> Result<CountSeries> {
        self.require_span()?;
        Ok(self.traffic.counts(bin.unwrap_or_else(|| self.default_bin()))?)
    }
}

pub fn poisson(rate: f64, sizes: Option<Discrete>) -> Result<Model> {
    Ok(Model::from(Continuous::poisson(rate)?).in_family("poisson").with_parameter("rate", rate).or_sizes(sizes)?)
}

/// The largest of 1, 2 or 5 times a power of ten that is not above the value.
pub fn round_down(value: f64) -> f64 {
    let exponent = (value * (1.0 + 1e-9)).log10().floor() as i32;
    let round = |digit: u8| format!("{digit}e{exponent}").parse().unwrap_or(value);
    [5, 2, 1].map(round).into_iter().find(|&round| round <= value * (1.0 + 1e-9)).unwrap_or(value)
}

pub fn yardstick(demand: Demand, grid: &Grid) -> Result<Yardstick> {
    Ok(match demand {
        Demand::Trace(trace) => Yardstick::of_trace(trace, grid)?,
        Demand::Counts(series) => Yardstick::of_counts(series, grid)?,
        _ => return Err(Failure::new("a queue error is measured against a trace, not a model")),
    })
}

/// The queue error of other measured traffic, taken as the model.
pub fn score_measured(yardstick: &Yardstick, other: Demand) -> Option<QueueError> {
    match other {
        Demand::Trace(trace) => Some(yardstick.score_trace(trace)),
        Demand::Counts(series) => Some(yardstick.score_counts(series)),
        _ => None,
    }
}

/// A sample of a process in the same form as the demand: arrivals, or counts in the same intervals.
pub fn imitate(process: &dyn Process, like: Demand, steps: usize, seed: Seed) -> Result<Traffic> {
    let Demand::Counts(measured) = like else { return Ok(Traffic::Arrivals(process.sample(steps, seed)?)) };
    let counts = process.sample_counts(measured.slot(), steps, seed)?.counts().to_vec();
    let sizes =
        process.mean_size().map(|size| counts.iter().map(|&count| (count as f64 * size).round() as u64).collect());
    Ok(Traffic::Counts(CountSeries::new(measured.slot(), counts, sizes)?))
}

pub fn as_demand(traffic: &Traffic) -> Demand<'_> {
    match traffic {
        Traffic::Arrivals(trace) => Demand::Trace(trace),
        Traffic::Counts(series) => Demand::Counts(series),
    }
}
