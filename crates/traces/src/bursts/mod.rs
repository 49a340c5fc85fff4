//! A series of counts, filled with the bursts, the sizes and the durations of a short sample of arrivals.
//!
//! An interval takes a stretch of the sample that holds about as much. A busier one takes several at once, as more
//! users would, and what is too much is dropped burst by burst. The sample's clock never runs faster.

mod excerpt;
mod intervals;

use statrs::function::erf::erfc;
use traffic_core::{CountSeries, NANOS_PER_SECOND, Seed, Trace, words};

use crate::arrival::{Arrival, Columns};
use crate::error::{Error, Result};
use crate::growth::spread;
use crate::growth::users::Kinship;

/// Fewer arrivals show no bursts.
const FEWEST_ARRIVALS: usize = 100;

/// The arrivals that lend their bursts. They are taken to repeat without end.
#[doc(hidden)]
#[derive(Debug)]
pub struct BurstSample {
    trace: Trace,
    /// For each arrival, from 0 to 1. Those of one burst are close, so that a range of them is whole bursts.
    marks: Vec<f32>,
    /// The nanoseconds after which it repeats.
    period: i64,
}

/// An arrival of the sample in its new place.
#[derive(Clone, Copy)]
struct Placed {
    time: i64,
    index: usize,
    mark: f32,
}

impl BurstSample {
    pub fn new(trace: Trace, seed: Seed) -> Result<Self> {
        let arrivals = trace.arrivals();
        if arrivals < FEWEST_ARRIVALS || trace.duration() == 0.0 {
            let problem = words!(
                "the sample has {arrivals} arrivals in {seconds} s, too few to show bursts",
                arrivals,
                seconds = trace.duration()
            );
            return Err(Error::new("sample_too_small", problem).with_help("take some thousands, from a busy time"));
        }
        let mut marks = Kinship::of_trace(&trace, spread::of_trace(&trace)).marks(seed);
        let uniform = |&time: &i64| (erfc(marks.of_arrival(time as u64) / std::f64::consts::SQRT_2) / 2.0) as f32;
        let marks = trace.times_nanos().iter().map(uniform).collect();
        // One mean gap parts its end from its next start.
        let period = (trace.duration() * (1.0 + 1.0 / arrivals as f64) * NANOS_PER_SECOND) as i64 + 1;
        Ok(Self { trace, marks, period })
    }

    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    fn mean_size(&self) -> Option<f64> {
        self.trace.mean_size().filter(|&size| size > 0.0)
    }

    /// The series with what only the sample can tell: the packets in its bytes, its sizes, and its mean duration.
    pub fn completed(&self, series: &CountSeries) -> Result<CountSeries> {
        let (own, lent) = (series.size_unit(), self.trace.size_unit());
        let times =
            |values: &[u64], factor: f64| values.iter().map(|&value| (value as f64 * factor).round() as u64).collect();
        let completed = match (series.sizes(), self.mean_size()) {
            (Some(_), Some(_)) if own != lent => {
                let problem = words!("the series counts its sizes in {own}, and the sample in {lent}", own, lent);
                return Err(Error::new("unlike_size_units", problem).with_help("take a sample of the same traffic"));
            }
            (Some(bytes), Some(size)) if !series.is_counted() => {
                series.with_values(times(bytes, size.recip()), Some(bytes.to_vec()))?
            }
            (None, Some(size)) => {
                series.with_values(series.counts().to_vec(), Some(times(series.counts(), size)))?.with_size_unit(lent)
            }
            _ => series.clone(),
        };
        match self.trace.usual_duration().filter(|&mean| mean > 0.0) {
            Some(mean) => Ok(completed.with_mean_duration(mean)?),
            None => Ok(completed),
        }
    }

    /// What the filled arrivals have.
    pub fn columns(&self, series: &CountSeries) -> Columns {
        let (sized, size_unit) = match series.sizes() {
            Some(_) => (true, series.size_unit()),
            None => (self.mean_size().is_some(), self.trace.size_unit()),
        };
        Columns { sized, size_unit, durations: self.trace.durations_nanos().is_some(), ..Columns::default() }
    }

    /// Whether an interval is filled up to its bytes, and not up to its count.
    fn goes_by_size(&self, series: &CountSeries) -> bool {
        !series.is_counted() && self.mean_size().is_some()
    }

    /// What each interval is filled up to.
    fn amounts<'a>(&self, series: &'a CountSeries) -> &'a [u64] {
        series.sizes().filter(|_| self.goes_by_size(series)).unwrap_or(series.counts())
    }

    /// The sample's own amount in a second.
    fn amount_rate(&self, series: &CountSeries) -> f64 {
        let each = self.mean_size().filter(|_| self.goes_by_size(series)).unwrap_or(1.0);
        each * self.trace.arrivals() as f64 * NANOS_PER_SECOND / self.period as f64
    }

    /// The arrivals before this time, counted through the repeats.
    fn before(&self, time: i64) -> usize {
        let within = self.trace.times_nanos().partition_point(|&own| own < time % self.period);
        (time / self.period) as usize * self.trace.arrivals() + within
    }

    /// The arrivals of so many nanoseconds from `from` on, timed from there. Their marks are turned by `turn`, so
    /// that not always the same bursts are dropped.
    fn stretch(&self, from: i64, length: i64, turn: f32) -> impl Iterator<Item = Placed> {
        let (times, arrivals) = (self.trace.times_nanos(), self.trace.arrivals());
        (self.before(from)..self.before(from + length)).map(move |counted| {
            let (repeat, index) = (counted / arrivals, counted % arrivals);
            Placed {
                time: repeat as i64 * self.period + times[index] - from,
                index,
                mark: (self.marks[index] + turn).fract(),
            }
        })
    }

    /// Its size, or 1 if the sample has none.
    fn weight(&self, index: usize) -> f64 {
        self.trace.sizes().map_or(1.0, |sizes| sizes[index].into())
    }

    /// `scale` turns its weight into its size; `None` if there are no sizes.
    fn arrival(&self, stamp: i64, index: usize, scale: Option<f64>) -> Arrival {
        let size = scale.map(|scale| (self.weight(index) * scale).round() as u32);
        Arrival::new(stamp, size, self.trace.durations_nanos().map(|durations| durations[index]))
    }

    /// The scale that gives an interval's arrivals the sizes that the series measured, if they weigh this much each.
    fn scale(&self, series: &CountSeries, interval: usize, mean_weight: f64) -> Option<f64> {
        match series.sizes() {
            Some(sizes) if !self.goes_by_size(series) && mean_weight > 0.0 => {
                Some(sizes[interval] as f64 / series.counts()[interval].max(1) as f64 / mean_weight)
            }
            _ => self.columns(series).sized.then_some(1.0),
        }
    }
}
