//! What all candidates share of a trace.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use traffic_core::numerics::{LEAST_DISPERSION, dot, log_variance_error};
use traffic_core::{Gaps, NANOS_PER_SECOND, PerArrival, Result, Trace, require};

use super::feature::{Binned, Feature, speed_of};
use super::ranges::Ranges;
use super::ties::Ties;
use crate::regimes::Palette;
use crate::regimes::slots::SIZE_VALUES;
use crate::regimes::variance::{variance_of_model, variance_of_series};

/// Each value of size is a matrix of its own in a MAP, so that tells few apart.
const MAP_SIZE_VALUES: usize = 3;
/// The trace holds at least this many of the longest blocks.
const FEWEST_BLOCKS: usize = 16;
/// The fastest reference server still falls behind on this many successive arrivals.
const SHORTEST_BURST: usize = 12;
/// In the variance over scales a gap counts for no more than this many mean gaps, or a few silences would be all of it.
const LONGEST_GAP: f64 = 30.0;

pub(in crate::regimes) struct Material<'a> {
    trace: &'a Trace,
    /// Whether gaps are to be exponential, which makes the model a MAP.
    pub(super) exponential: bool,
    /// Whether random shapes count bursts down.
    pub from_bursts: bool,
    /// The shortest gap above 0, in nanoseconds.
    pub(super) tick: i64,
    pub(super) ranges: Ranges,
    pub(super) sizes: Option<Palette>,
    /// For every arrival but the first: its gap's range, and its size's place in the palette.
    pub(super) marks: Vec<[u8; 2]>,
    pub(super) ties: Ties,
    /// The longest block and the fastest reference server.
    pub(super) last_octave: u8,
    pub(super) last_server: u8,
    /// Of the sums of 1, 2, 4, ... gaps; see [`Self::capped`].
    variances: OnceLock<Vec<f64>>,
    features: Mutex<HashMap<Feature, Arc<OnceLock<Arc<Binned>>>>>,
}

impl<'a> Material<'a> {
    pub fn new(trace: &'a Trace, exponential: bool) -> Result<Self> {
        require!(
            trace.rate() > 0.0 && trace.arrivals() >= 100,
            "regimes need at least 100 arrivals that span some time"
        );
        let times = trace.times_nanos();
        let gaps = || times.windows(2).map(|pair| pair[1] - pair[0]);
        let (ranges, tick) = (Ranges::new(gaps()), gaps().filter(|&gap| gap > 0).min().unwrap_or(1));
        let values = if exponential { MAP_SIZE_VALUES } else { SIZE_VALUES };
        let sizes = trace.size_distribution().map(|law| Palette::new(&law, values));
        let mut marks: Vec<[u8; 2]> = gaps().map(|gap| [ranges.index(gap), 0]).collect();
        if let (Some(palette), Some(own)) = (&sizes, trace.sizes()) {
            marks.iter_mut().zip(&own[1..]).for_each(|(mark, &size)| mark[1] = palette.index(size.into()) as u8);
        }
        let quickest = times.windows(SHORTEST_BURST + 1).map(|run| run[SHORTEST_BURST] - run[0]).min().unwrap_or(0);
        let peak = SHORTEST_BURST as f64 * NANOS_PER_SECOND / (quickest + tick) as f64 / trace.rate();
        Ok(Self {
            trace,
            exponential,
            from_bursts: false,
            tick,
            ties: Ties::new(&ranges.bounds, sizes.as_ref(), &marks),
            ranges,
            sizes,
            marks,
            last_octave: (trace.arrivals() / FEWEST_BLOCKS).ilog2() as u8,
            last_server: (1..u8::MAX).take_while(|&server| speed_of(server) < peak).last().unwrap_or(0),
            variances: OnceLock::new(),
            features: Mutex::default(),
        })
    }

    pub(super) fn has_sizes(&self) -> bool {
        self.sizes.as_ref().is_some_and(|palette| palette.values.len() > 1)
    }

    fn capped(&self, seconds: f64) -> f64 {
        (seconds * self.trace.rate()).min(LONGEST_GAP)
    }

    /// The logarithm of the typical factor between the variances of a model's sums of gaps and the trace's.
    pub(super) fn variance_mismatch(&self, model: &PerArrival) -> f64 {
        let values: Vec<f64> =
            self.ranges.bounds.iter().map(|&[from, to]| self.capped(f64::midpoint(from, to))).collect();
        let measured = self
            .variances
            .get_or_init(|| variance_of_series(self.marks.iter().map(|mark| values[usize::from(mark[0])]).collect()));
        let moments = |gaps: &Gaps| match gaps {
            Gaps::Weights(weights) => {
                let total: f64 = weights.iter().sum();
                let mean = dot(weights, &values) / total;
                (
                    mean,
                    weights.iter().zip(&values).map(|(weight, value)| weight * (value - mean).powi(2)).sum::<f64>()
                        / total,
                )
            }
            Gaps::Exponential(mean) => (self.capped(*mean), self.capped(*mean).powi(2)),
            _ => (0.0, 0.0),
        };
        let (means, within): (Vec<f64>, Vec<f64>) = model.states().iter().map(|state| moments(state.gaps())).unzip();
        let own = variance_of_model(model.transitions(), model.stationary(), &means, dot(model.stationary(), &within));
        let per_gap =
            |((measured, own), octave): ((&f64, f64), i32)| (own / 2f64.powi(octave), measured / 2f64.powi(octave));
        log_variance_error(&measured.iter().zip(own).zip(0..).map(per_gap).collect::<Vec<_>>(), LEAST_DISPERSION)
    }

    /// Each is measured once.
    pub(super) fn feature(&self, feature: Feature) -> Arc<Binned> {
        let cell = self.features.lock().unwrap_or_else(PoisonError::into_inner).entry(feature).or_default().clone();
        cell.get_or_init(|| Arc::new(feature.measure(self.trace, self.tick))).clone()
    }
}
