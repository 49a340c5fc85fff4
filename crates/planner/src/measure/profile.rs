//! The gaps, counts and sizes of traffic: measured, or exactly from a model.

use traffic_core::stats::{self, GapStatistics, Moments, Quantity};
use traffic_core::{CountSeries, Discrete, Form, Model, Process, Trace};

use crate::error::Result;
use crate::measure::measured::Measured;

/// Exact formulas for gaps are used up to this many states.
const MOST_STATES: usize = 256;
/// Counts are summarised at the bin and at these multiples of it,
const SCALES: [usize; 4] = [1, 10, 100, 1000];
/// as long as that leaves this many intervals.
const FEWEST_INTERVALS: usize = 8;
/// The gap distribution is given at these multiples of the mean gap.
const GAP_MULTIPLES: [f64; 9] = [0.0, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0];
/// The index of dispersion is given for sums of so many gaps.
const GAP_SPANS: [usize; 9] = [1, 2, 5, 10, 20, 50, 100, 1000, 10_000];

/// Each part is absent where the traffic cannot give it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Profile {
    pub bin: Option<f64>,
    pub gaps: Option<GapStatistics>,
    /// Seconds, and the share of gaps that are longer.
    pub gap_tail: Option<Vec<(f64, f64)>>,
    pub peakedness: Option<f64>,
    pub scales: Vec<Scale>,
    pub count_distribution: Option<Discrete>,
    pub count_autocovariance: Option<Vec<f64>>,
    pub sizes: Option<Discrete>,
}

/// Totals per interval of one length.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale {
    pub seconds: f64,
    /// `None` if only bytes were measured.
    pub arrivals: Option<Moments>,
    pub sizes: Option<Moments>,
}

impl Profile {
    pub fn measure(measured: &Measured, bin: Option<f64>, lags: usize) -> Result<Self> {
        let (trace, rate) = (measured.trace(), measured.traffic.rate());
        if rate == 0.0 {
            return Ok(Self { sizes: trace.and_then(Trace::size_distribution), ..Self::default() });
        }
        let bin = bin.or(measured.interval()).unwrap_or_else(|| measured.default_bin());
        let of_counts = || -> Result<Self> {
            let series = measured.counts(Some(bin))?;
            let counted = Some(&series).filter(|series| series.is_counted());
            Ok(Self {
                bin: Some(bin),
                scales: scales_of(&series),
                count_distribution: counted
                    .and_then(|series| Discrete::of_sample(series.counts().iter().copied()).ok()),
                count_autocovariance: counted.map(|series| series.autocovariance(lags)),
                sizes: trace.and_then(Trace::size_distribution),
                ..Self::default()
            })
        };
        let of_gaps = || {
            let Some(trace) = trace else { return Self::default() };
            let times = GAP_MULTIPLES.map(|multiple| multiple / rate);
            Self {
                peakedness: stats::peakedness(trace, bin),
                gaps: trace.gap_statistics(lags),
                gap_tail: Some(times.into_iter().zip(stats::gap_tail(trace, &times)).collect()),
                ..Self::default()
            }
        };
        let (counted, timed) = rayon::join(of_counts, of_gaps);
        Ok(counted?.or(timed))
    }

    /// The parts for which the model's form has a formula.
    pub fn exact(model: &Model, bin: f64, lags: usize) -> Self {
        let at = |factor: usize| {
            let seconds = bin * factor as f64;
            let arrivals = Some(model.count_moments(seconds, Quantity::Arrivals)?);
            Some(Scale { seconds, arrivals, sizes: model.count_moments(seconds, Quantity::Size) })
        };
        let mut profile = Self {
            bin: Some(bin),
            scales: SCALES.into_iter().filter_map(at).collect(),
            count_distribution: model.count_distribution(bin),
            count_autocovariance: model.count_autocovariance(bin, lags),
            sizes: model.size_distribution(),
            ..Self::default()
        };
        let gaps = GAP_MULTIPLES.map(|multiple| multiple / model.rate());
        if let Form::PerArrival(model) = model.form() {
            profile.gaps = Some(model.gap_statistics(lags));
            profile.gap_tail = Some(gaps.map(|gap| (gap, model.gap_tail(gap))).to_vec());
        } else if model.is_continuous()
            && model.states() <= MOST_STATES
            && let Ok(model) = model.to_continuous()
        {
            profile.gaps = Some(model.gap_statistics(lags));
            profile.gap_tail = Some(gaps.map(|gap| (gap, model.gap_tail(gap))).to_vec());
            profile.peakedness = Some(model.peakedness(bin));
        }
        profile
    }

    /// Its own parts, and the other's where it has none.
    pub fn or(self, other: Self) -> Self {
        Self {
            bin: self.bin.or(other.bin),
            gaps: self.gaps.or(other.gaps),
            gap_tail: self.gap_tail.or(other.gap_tail),
            peakedness: self.peakedness.or(other.peakedness),
            scales: if self.scales.is_empty() { other.scales } else { self.scales },
            count_distribution: self.count_distribution.or(other.count_distribution),
            count_autocovariance: self.count_autocovariance.or(other.count_autocovariance),
            sizes: self.sizes.or(other.sizes),
        }
    }

    /// The names of the absent parts.
    pub fn missing(&self, has_sizes: bool) -> Vec<&'static str> {
        let parts = [
            ("gaps", self.gaps.is_none()),
            ("peakedness", self.peakedness.is_none()),
            ("scales", self.scales.is_empty()),
            ("count_distribution", self.count_distribution.is_none()),
            ("count_autocovariance", self.count_autocovariance.is_none()),
            ("sizes", self.sizes.is_none() && has_sizes),
        ];
        parts.into_iter().filter_map(|(name, absent)| absent.then_some(name)).collect()
    }

    /// Numbers of gaps, each with the index of dispersion of their sum.
    pub fn interval_dispersion(&self) -> Vec<(usize, f64)> {
        let Some(gaps) = &self.gaps else { return Vec::new() };
        GAP_SPANS.into_iter().filter_map(|span| Some((span, gaps.dispersion(span)?))).collect()
    }
}

pub(crate) fn moments(values: &[u64]) -> Option<Moments> {
    Moments::of(values.iter().map(|&value| value as f64))
}

fn scales_of(series: &CountSeries) -> Vec<Scale> {
    let at = |factor: usize| {
        let coarse = series.aggregated(factor).ok()?;
        if factor > 1 && coarse.counts().len() < FEWEST_INTERVALS {
            return None;
        }
        Some(Scale {
            seconds: coarse.slot(),
            arrivals: Some(moments(coarse.counts())?).filter(|_| series.is_counted()),
            sizes: coarse.sizes().and_then(moments),
        })
    };
    SCALES.into_iter().filter_map(at).collect()
}
