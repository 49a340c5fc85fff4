//! One input of a mix as single arrivals, over the time of the mix.

use traces::sources::Source;
use traces::{Strand, Traffic};
use traffic_core::{CountSeries, MAX_ARRIVALS, NANOS_PER_SECOND, Process, Seed, Trace};

use crate::error::Result;
use crate::fill::run_of;
use crate::measure::span::between;
use crate::measure::steadiness::busiest_window;

/// An input that is shorter than the mix by less than this share is not repeated.
pub(super) const NEARLY_AS_LONG: f64 = 0.01;
/// A trace's busiest time is sought in steps of this share of it.
const WINDOW_STEP: f64 = 1.0 / 8.0;

#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Measured(&'a Traffic),
    Model(&'a Source),
}

impl Piece<'_> {
    /// `None` for a model, which lasts as long as it is wanted.
    pub fn duration(self) -> Option<f64> {
        if let Self::Measured(traffic) = self { Some(traffic.duration()) } else { None }
    }

    /// Arrivals per second, in the part of it that a mix of so many seconds has.
    pub fn rate_within(self, span: f64) -> f64 {
        match self {
            Self::Measured(traffic) => {
                busiest(traffic, span).map_or(traffic.rate(), |part| part.arrivals() as f64 / span)
            }
            Self::Model(source) => source.rate(),
        }
    }

    pub fn strand(self, users: f64, span: f64, seed: Seed) -> Result<Strand> {
        let traffic = match self {
            Self::Model(source) => {
                return Ok(Strand { trace: drawn(source, users, span, seed)?, lead: 0, period: None });
            }
            Self::Measured(traffic) => traffic,
        };
        let cut = busiest(traffic, span);
        let (is_short, traffic) = (traffic.duration() < (1.0 - NEARLY_AS_LONG) * span, cut.as_ref().unwrap_or(traffic));
        let strand = match if users == 1.0 { traffic.clone() } else { traffic.grown(users, seed)? } {
            Traffic::Arrivals(trace) => Strand::repeating(trace),
            Traffic::Counts(series) => {
                let (trace, period) = (series.to_trace(seed.derive(1))?, (series.duration() * NANOS_PER_SECOND) as i64);
                Strand { lead: trace.start_nanos() - series.start_nanos(), trace, period: Some(period) }
            }
        };
        Ok(Strand { period: strand.period.filter(|_| is_short), ..strand })
    }
}

/// By size if it has sizes; `None` if it is no longer than so many seconds.
fn busiest(traffic: &Traffic, span: f64) -> Option<Traffic> {
    if traffic.duration() <= span {
        return None;
    }
    let series = match traffic {
        Traffic::Arrivals(trace) => &trace.counts(WINDOW_STEP * span).ok()?,
        Traffic::Counts(series) => series,
    };
    let amounts = CountSeries::new(series.slot(), series.sizes().unwrap_or(series.counts()).to_vec(), None).ok()?;
    let from = busiest_window(&amounts, span.max(series.slot()))?.from;
    match between(traffic, from, from + span.max(series.slot()))? {
        Traffic::Counts(interval) if span < interval.slot() => {
            let part = |values: &[u64]| vec![(values[0] as f64 * span / interval.slot()).round() as u64];
            let part = CountSeries::new(span, part(interval.counts()), interval.sizes().map(part)).ok()?;
            Some(Traffic::Counts(part.starting_at(interval.start_nanos()).with_size_unit(interval.size_unit())))
        }
        whole => Some(whole),
    }
}

/// It lasts at least so many seconds.
fn drawn(source: &Source, users: f64, span: f64, seed: Seed) -> Result<Trace> {
    let source = if users == 1.0 { source.clone() } else { source.clone().grown(users, Seed::default())? };
    let mut arrivals = (1.05 * source.rate() * span) as usize + 100;
    loop {
        let trace = run_of(&source, arrivals, seed)?;
        if trace.duration() >= span || 2 * arrivals > MAX_ARRIVALS {
            return Ok(trace);
        }
        arrivals *= 2;
    }
}
