//! The day and the week of the traffic.

use traffic_core::numerics::{mean, variance};
use traffic_core::{CountSeries, NANOS_PER_SECOND};

use crate::ahead::horizon::date_of;
use crate::ahead::trend::{DAY, WEEK};
use crate::measure::measured::Measured;
use crate::measure::steadiness::HOUR;
use crate::measure::unevenness::Unevenness;

const HOURS_IN_WEEK: usize = 168;
/// 1 January 1970 was a Thursday.
const HOURS_FROM_MONDAY: f64 = 72.0;
/// A cycle takes two days, of which a trace may lack the last moments.
const FEWEST_HOURS: usize = 47;
/// There is a daily cycle if the time of day explains this share of the variance of the hours, beyond chance.
const EXPLAINED: f64 = 0.4;

/// For each hour of the week from Monday, in UTC: its mean load over that of the busiest.
#[derive(Debug, Clone)]
pub(crate) struct Week(pub Vec<f64>);

/// A daily cycle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cycle {
    /// The busiest hour of the usual day over the mean.
    pub peak: f64,
    /// The variance over the mean of the counts around the cycle.
    pub dispersion: f64,
}

/// The mean of the values in each of so many phases.
fn by_phase(values: &[u64], phases: usize, phase_of: impl Fn(usize) -> usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0f64); phases];
    for (index, &value) in values.iter().enumerate() {
        let own = &mut sums[phase_of(index) % phases];
        *own = (own.0 + value as f64, own.1 + 1.0);
    }
    sums.iter().map(|(sum, count)| sum / count.max(1.0)).collect()
}

impl Week {
    /// `None` unless the traffic has dates, and something for every hour of the week.
    pub fn of(measured: &Measured) -> Option<Self> {
        if date_of(measured).is_none() || measured.traffic.duration() < WEEK - HOUR / 2.0 {
            return None;
        }
        let series = measured
            .counts(Some(measured.interval().unwrap_or(HOUR / 12.0)))
            .ok()
            .filter(|series| series.slot() <= HOUR)?;
        let start = series.start_nanos() as f64 / NANOS_PER_SECOND;
        let hour = |index: usize| ((start + (index as f64 + 0.5) * series.slot()) / HOUR + HOURS_FROM_MONDAY) as usize;
        let means = by_phase(series.sizes().unwrap_or(series.counts()), HOURS_IN_WEEK, hour);
        let busiest = means.iter().copied().reduce(f64::max).filter(|&busiest| busiest > 0.0)?;
        Some(Self(means.iter().map(|mean| mean / busiest).collect()))
    }
}

impl Cycle {
    /// `judged` is the traffic at the time scale at which its burstiness is told.
    pub fn of(measured: &Measured, judged: &CountSeries) -> Option<Self> {
        let day = DAY / measured.scale;
        if measured.traffic.duration() < day {
            return None;
        }
        let hours = measured.counts(Some(day / 24.0)).ok().filter(|hours| hours.counts().len() >= FEWEST_HOURS)?;
        let (usual, values) = (by_phase(hours.counts(), 24, |hour| hour), hours.values());
        let by_chance = 24.0 / values.len() as f64;
        let explained = (variance(&usual) / variance(&values) - by_chance) / (1.0 - by_chance);
        let peak = usual.iter().copied().reduce(f64::max)? / mean(&usual);
        (explained > EXPLAINED).then(|| Self { peak, dispersion: Unevenness::of(judged, false, day).dispersion })
    }
}
