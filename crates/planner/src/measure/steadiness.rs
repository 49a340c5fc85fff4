//! Whether the traffic is stationary, and where it is busiest.

use std::ops::Range;

use hurst::Analysis;
use serde::Serialize;
use traces::{Moment, Traffic};
use traffic_core::CountSeries;
use traffic_core::EARLIEST_DATE;

use crate::round::round_down;
use crate::warning::{BusiestWindow, Doubt, Unsteady};

/// Halves whose rates differ by more than this factor are not one steady process,
const UNEVEN_HALVES: f64 = 1.5;
/// unless chance explains it: this many standard deviations of a Poisson count.
const CHANCE_DEVIATIONS: f64 = 5.0;
pub(crate) const HOUR: f64 = 3600.0;
/// Traffic of such a length has a busy hour. Any other has a window of about an eighth of it.
const HAS_BUSY_HOUR: Range<f64> = 6.0 * HOUR..1000.0 * HOUR;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Steadiness {
    pub stationary: bool,
    /// Why not.
    pub reason: Option<Unsteady>,
    pub busiest_window: Window,
}

/// Seconds after the first arrival, and arrivals per second.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Window {
    pub from: f64,
    pub until: f64,
    pub rate: f64,
}

impl Steadiness {
    pub fn of(series: &CountSeries, duration: f64) -> Option<Self> {
        let explanation = Analysis::of(&series.values(), Vec::new(), Some(series.slot())).explanation;
        let reason = explanation.map(Unsteady::Explained).or_else(|| uneven_halves(series.counts()));
        let span = if HAS_BUSY_HOUR.contains(&duration) { HOUR } else { round_down(duration / 8.0) };
        Some(Self { stationary: reason.is_none(), reason, busiest_window: busiest_window(series, span)? })
    }

    /// `read_from` is the start of the window that the traffic was read with, which shifts this one.
    pub fn doubt(&self, traffic: &Traffic, read_from: Option<Moment>) -> Option<Doubt> {
        let Window { from, until, rate } = self.busiest_window;
        let origin = traffic.start_nanos();
        let moment = |seconds: f64| match read_from {
            _ if origin > EARLIEST_DATE => Moment::Stamp(origin + (seconds * 1e9) as i64),
            Some(Moment::Offset(offset)) => Moment::Offset(offset + seconds),
            _ => Moment::Offset(seconds),
        };
        let busiest = BusiestWindow { from: moment(from), until: moment(until), factor: rate / traffic.rate() };
        Some(Doubt::NotStationary { cause: self.reason.clone()?, busiest })
    }
}

fn uneven_halves(counts: &[u64]) -> Option<Unsteady> {
    let [first, second] =
        [&counts[..counts.len() / 2], &counts[counts.len().div_ceil(2)..]].map(|half| half.iter().sum::<u64>() as f64);
    let ratio = first.max(second) / first.min(second).max(1.0);
    let beyond_chance = (first - second).abs() > CHANCE_DEVIATIONS * (first + second).sqrt();
    (ratio > UNEVEN_HALVES && beyond_chance).then_some(Unsteady::UnevenHalves(ratio))
}

pub(crate) fn busiest_window(series: &CountSeries, span: f64) -> Option<Window> {
    let length = ((span / series.slot()).round() as usize).clamp(1, series.counts().len());
    let mut inside: u64 = series.counts()[..length - 1].iter().sum();
    let totals = series.counts().windows(length).map(|window| {
        let total = inside + window[length - 1];
        inside = total - window[0];
        total
    });
    let (first, arrivals) = totals.enumerate().max_by_key(|window| window.1)?;
    let at = |slot: usize| (slot as f64 * series.slot() * 1e9).round() / 1e9;
    Some(Window { from: at(first), until: at(first + length), rate: arrivals as f64 / (length as f64 * series.slot()) })
}
