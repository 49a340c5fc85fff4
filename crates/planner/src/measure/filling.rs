//! A series with the bursts of a sample, and the reasons to doubt that the sample speaks for it.

use std::sync::Arc;

use queuesim::Demand;
use traces::BurstSample;
use traffic_core::EARLIEST_DATE;
use traffic_core::{CountSeries, NANOS_PER_SECOND, Seed, Trace};

use crate::error::Result;
use crate::warning::Doubt;

/// A sample is far quieter than the peak if that has this many times its rate.
const FAR_QUIETER: f64 = 5.0;
/// It disagrees with the series if their rates differ by this factor over whole intervals,
const DISAGREEMENT: f64 = 1.25;
/// or by this one within a single interval, of which it may have caught a quiet or a busy part.
const DISAGREEMENT_WITHIN: f64 = 3.0;
/// The peak is the load that this share of the intervals do not exceed, so that one odd record does not set it.
const PEAK: f64 = 0.99;

#[derive(Debug, Clone)]
pub(crate) struct Filling {
    /// The name of the sample's file.
    pub name: String,
    sample: Arc<BurstSample>,
    /// The series with what the sample adds to it.
    pub series: CountSeries,
    pub excerpt: Trace,
    /// Whether the excerpt is all of the series.
    pub is_whole: bool,
}

impl Filling {
    pub fn new(name: &str, sample: Arc<BurstSample>, series: &CountSeries, seed: Seed) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            series: sample.completed(series)?,
            excerpt: sample.excerpt(series, seed)?,
            is_whole: sample.share_filled(series) == 1.0,
            sample,
        })
    }

    /// Another series, with the same sample.
    pub fn of_other(&self, series: &CountSeries, seed: Seed) -> Result<Self> {
        Self::new(&self.name, self.sample.clone(), series, seed)
    }

    /// With the sample's clock sped up as that of the series was.
    pub fn scaled(&self, factor: f64, series: &CountSeries, seed: Seed) -> Result<Self> {
        let sample = BurstSample::new(self.sample.trace().clone().scaled(factor)?, seed)?;
        Self::new(&self.name, Arc::new(sample), series, seed)
    }

    pub fn demand(&self) -> Demand<'_> {
        if self.is_whole { Demand::Trace(&self.excerpt) } else { Demand::Filled(&self.series, &self.excerpt) }
    }
}

pub(crate) fn doubts(sample: &Trace, series: &CountSeries) -> Vec<Doubt> {
    let (values, sizes) = match (series.sizes(), sample.sizes()) {
        (Some(values), Some(sizes)) => (values, Some(sizes)),
        _ => (series.counts(), None),
    };
    // The sample's amount per second between these seconds of its own.
    let rate_between = |from: f64, until: f64| {
        let before =
            |seconds: f64| sample.times_nanos().partition_point(|&time| (time as f64) < seconds * NANOS_PER_SECOND);
        let own = before(from)..before(until);
        sizes.map_or(own.len() as f64, |sizes| sizes[own].iter().map(|&size| f64::from(size)).sum()) / (until - from)
    };
    let (slot, own_rate, mut doubts) = (series.slot(), rate_between(0.0, sample.duration()), Vec::new());

    let mut sorted = values.to_vec();
    let peak = *sorted.select_nth_unstable((PEAK * (values.len() - 1) as f64).ceil() as usize).1 as f64 / slot;
    // Short intervals peak far above any mean, so the sample's own count too.
    let own_slots = (0..(sample.duration() / slot) as usize)
        .map(|index| rate_between(index as f64 * slot, (index + 1) as f64 * slot));
    let ratio = peak / own_slots.fold(own_rate, f64::max);
    if ratio > FAR_QUIETER {
        doubts.push(Doubt::QuietSample { ratio });
    }

    let start = (sample.start_nanos() as f64 - series.start_nanos() as f64) / NANOS_PER_SECOND;
    let are_dated = sample.start_nanos().min(series.start_nanos()) > EARLIEST_DATE;
    let (from, until) = (start.max(0.0), (start + sample.duration()).min(series.duration()));
    if are_dated && from < until {
        let (first, end) = ((from / slot).ceil() as usize, (until / slot) as usize);
        let (ratio, allowed) = if first < end {
            let theirs = values[first..end].iter().sum::<u64>() as f64 / ((end - first) as f64 * slot);
            (rate_between(first as f64 * slot - start, end as f64 * slot - start) / theirs, DISAGREEMENT)
        } else {
            let middle = ((f64::midpoint(from, until) / slot) as usize).min(values.len() - 1);
            (rate_between(from - start, until - start) / (values[middle] as f64 / slot), DISAGREEMENT_WITHIN)
        };
        if ratio.max(ratio.recip()) > allowed {
            doubts.push(Doubt::SampleDisagrees { ratio });
        }
    }
    doubts
}
