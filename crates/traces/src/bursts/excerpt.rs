//! The filled series as a trace: all of it, or a share of its time that has every level of its load in proportion.

use rand::RngExt;
use traffic_core::numerics::snap_to_nanos;
use traffic_core::{CountSeries, Seed, Trace};

use super::intervals::Intervals;
use super::{BurstSample, Placed};
use crate::arrival::Arrival;
use crate::error::Result;

/// An excerpt has this many times the sample's arrivals, within these limits. The least resolves a loss of 1e-5.
const SAMPLES_PER_EXCERPT: f64 = 4.0;
const ARRIVALS: [f64; 2] = [3e6, 2e7];
/// To fill a quiet interval, more of the sample is looked at than is kept. In all it is at most this many times more.
const MOST_LOOKED_AT: f64 = 20.0;
/// The levels are taken within each of so many parts of the time, so that a part of the excerpt stands for its own.
const PARTS: usize = 8;
/// Each part has at least so many of its intervals, if need be cut short.
const FEWEST_LEVELS: usize = 256;

#[derive(Default)]
struct Gathered {
    stamps: Vec<i64>,
    sizes: Vec<u32>,
    durations: Vec<u64>,
}

impl Gathered {
    fn add(&mut self, arrival: Arrival) {
        self.stamps.push(arrival.stamp);
        self.sizes.extend(arrival.size);
        self.durations.extend(arrival.duration);
    }
}

impl BurstSample {
    /// The share of the series' time that [`Self::excerpt`] has; 1 if that is all of it.
    pub fn share_filled(&self, series: &CountSeries) -> f64 {
        let budget = (SAMPLES_PER_EXCERPT * self.trace.arrivals() as f64).clamp(ARRIVALS[0], ARRIVALS[1]);
        let of_sample = self.trace.rate() * series.duration();
        let amount = self.amounts(series).iter().sum::<u64>() as f64;
        let arrivals = of_sample * amount / (self.amount_rate(series) * series.duration());
        (budget / arrivals.max(of_sample / MOST_LOOKED_AT)).min(1.0)
    }

    pub fn excerpt(&self, series: &CountSeries, seed: Seed) -> Result<Trace> {
        let (share, mut gathered) = (self.share_filled(series), Gathered::default());
        if share == 1.0 {
            self.fill(series, seed, |arrival| {
                gathered.add(arrival);
                Ok(true)
            })?;
        } else {
            self.fill_levels(series, share, seed, &mut gathered);
        }
        let (Gathered { stamps, sizes, durations }, columns) = (gathered, self.columns(series));
        let trace = Trace::new(stamps, columns.sized.then_some(sizes))?.with_size_unit(columns.size_unit);
        Ok(if columns.durations { trace.with_durations(durations)? } else { trace })
    }

    fn fill_levels(&self, series: &CountSeries, share: f64, seed: Seed, gathered: &mut Gathered) {
        let (amounts, width) = (self.amounts(series), snap_to_nanos(series.slot()));
        let (mut intervals, mut now) = (Intervals::new(self, series, seed), 0);
        for part in 0..PARTS {
            // In the order of their loads, each follows one like itself, as it does in time.
            let mut own: Vec<usize> = (part * amounts.len() / PARTS..(part + 1) * amounts.len() / PARTS).collect();
            own.sort_by_key(|&interval| amounts[interval]);
            let whole = share * own.len() as f64;
            let levels = (whole.round() as usize).max(FEWEST_LEVELS).min(own.len());
            for level in 0..levels {
                let interval = own[(2 * level + 1) * own.len() / (2 * levels)];
                if whole >= FEWEST_LEVELS as f64 {
                    intervals.fill(interval, now).for_each(|arrival| gathered.add(arrival));
                    now += width as i64;
                } else {
                    let length = ((whole / levels as f64 * width) as i64).max(1);
                    self.fill_at_rate(series, interval, [now, length], seed, gathered);
                    now += length;
                }
            }
        }
    }

    /// Fills less than an interval at that one's rate. Each copy of the sample goes on from where it was, so that a
    /// burst may outlast the stretch.
    fn fill_at_rate(
        &self,
        series: &CountSeries,
        interval: usize,
        [now, length]: [i64; 2],
        seed: Seed,
        gathered: &mut Gathered,
    ) {
        traffic_core::interrupt::checkpoint();
        let users = self.amounts(series)[interval] as f64 / series.slot() / self.amount_rate(series);
        let (mut generator, mut placed) = (seed.generator(), Vec::<Placed>::new());
        for copy in 0..users.ceil() as usize {
            let (from, turn) = ((generator.random_range(0..self.period) + now) % self.period, generator.random());
            placed.extend(self.stretch(from, length, turn).filter(|own| f64::from(own.mark) < users - copy as f64));
        }
        placed.sort_unstable_by_key(|own| (own.time, own.index));
        let scale = self.scale(series, interval, self.trace.mean_size().unwrap_or(1.0));
        for own in placed {
            gathered.add(self.arrival(now + own.time, own.index, scale));
        }
    }
}
