//! Whole intervals, each with exactly its count, or with its bytes to the nearest packet.

use rand::RngExt;
use traffic_core::numerics::{Generator, snap_to_nanos};
use traffic_core::{CountSeries, Seed, words};

use super::{BurstSample, Placed};
use crate::arrival::Arrival;
use crate::error::{Error, Result};

/// So many stretches of the sample, evenly spread, are the choice for each interval.
const CHOICES: i64 = 4096;
/// It takes one of those that hold up to this many times its own amount,
const ALIKE: f64 = 1.25;
/// or of the next so many, if those are more.
const NEAREST: usize = 16;
/// An interval is put together in memory.
const MOST_IN_INTERVAL: f64 = 2e8;

pub(super) struct Intervals<'a> {
    sample: &'a BurstSample,
    series: &'a CountSeries,
    /// Nanoseconds.
    width: i64,
    /// The amount and the start of each stretch to choose from, the least first.
    choices: Vec<(u64, i64)>,
    generator: Generator,
    placed: Vec<Placed>,
}

impl<'a> Intervals<'a> {
    pub fn new(sample: &'a BurstSample, series: &'a CountSeries, seed: Seed) -> Self {
        let (width, arrivals) = ((snap_to_nanos(series.slot()) as i64).max(1), sample.trace.arrivals());
        let mut sums = vec![0];
        for index in 0..arrivals {
            sums.push(sums[index] + if sample.goes_by_size(series) { sample.weight(index) as u64 } else { 1 });
        }
        let until = |time: i64| {
            let counted = sample.before(time);
            ((counted / arrivals) as u64).saturating_mul(sums[arrivals]).saturating_add(sums[counted % arrivals])
        };
        // Short intervals could all miss the bursts of a sparse sample, so some start at arrivals.
        let even = (0..CHOICES).map(|choice| sample.period / CHOICES * choice);
        let at_arrivals = sample.trace.times_nanos().iter().step_by(arrivals.div_ceil(CHOICES as usize / 16)).copied();
        let mut choices: Vec<_> =
            even.chain(at_arrivals).map(|from| (until(from + width) - until(from), from)).collect();
        choices.sort_unstable();
        Self { sample, series, width, choices, generator: seed.generator(), placed: Vec::new() }
    }

    /// The arrivals of one interval, in order, from the stamp `start` on.
    pub fn fill(&mut self, interval: usize, start: i64) -> impl Iterator<Item = Arrival> {
        traffic_core::interrupt::checkpoint();
        let amount = self.sample.amounts(self.series)[interval];
        self.placed.clear();
        let stretches = amount.div_ceil(self.choices[self.choices.len() - 1].0.max(1));
        for stretch in 0..stretches {
            self.add_stretch(amount.div_ceil(stretches), stretch > 0);
        }
        self.keep(amount);
        self.placed.sort_unstable_by_key(|placed| (placed.time, placed.index));
        let sample = self.sample;
        let mean_weight =
            self.placed.iter().map(|placed| sample.weight(placed.index)).sum::<f64>() / self.placed.len() as f64;
        let scale = sample.scale(self.series, interval, mean_weight);
        self.placed.iter().map(move |placed| sample.arrival(start + placed.time, placed.index, scale))
    }

    /// Adds one that holds at least this amount. Two may be the same, so each further one is rotated within the interval.
    fn add_stretch(&mut self, amount: u64, is_further: bool) {
        let first = self.choices.partition_point(|choice| choice.0 < amount).min(self.choices.len() - 1);
        let alike = self.choices.partition_point(|choice| choice.0 as f64 <= ALIKE * amount as f64);
        let from =
            self.choices[self.generator.random_range(first..alike.max(first + NEAREST).min(self.choices.len()))].1;
        let (width, rotation) = (self.width, if is_further { self.generator.random_range(0..self.width) } else { 0 });
        let rotated = |placed: Placed| Placed { time: (placed.time + rotation) % width, ..placed };
        self.placed.extend(self.sample.stretch(from, width, self.generator.random()).map(rotated));
    }

    /// Keeps those with the lowest marks.
    fn keep(&mut self, amount: u64) {
        let by_mark = |a: &Placed, b: &Placed| a.mark.total_cmp(&b.mark).then(a.time.cmp(&b.time));
        let mut kept = amount as usize;
        if self.sample.goes_by_size(self.series) {
            self.placed.sort_unstable_by(by_mark);
            let mut left = amount as f64;
            let fits = |placed: &&Placed| {
                let size = self.sample.weight(placed.index);
                left -= size;
                left >= -size / 2.0
            };
            kept = self.placed.iter().take_while(fits).count();
        } else if kept < self.placed.len() {
            self.placed.select_nth_unstable_by(kept, by_mark);
        }
        self.placed.truncate(kept);
    }
}

impl BurstSample {
    /// Hands over the arrivals of every interval in order, with the series' own stamps, for as long as `take` says so.
    pub fn fill(&self, series: &CountSeries, seed: Seed, mut take: impl FnMut(Arrival) -> Result<bool>) -> Result<()> {
        let own = self.amount_rate(series) * series.slot();
        let most = self.amounts(series).iter().fold(own, |most, &amount| most.max(amount as f64));
        let arrivals = most / own * self.trace.rate() * series.slot();
        if arrivals > MOST_IN_INTERVAL {
            let problem = words!(
                "one interval would take {arrivals:.1e} arrivals, above the limit of {limit:e}",
                arrivals,
                limit = MOST_IN_INTERVAL
            );
            return Err(Error::new("too_large", problem).with_help("export the series at a shorter step"));
        }
        let (mut intervals, width) = (Intervals::new(self, series, seed), snap_to_nanos(series.slot()));
        for interval in 0..series.counts().len() {
            for arrival in intervals.fill(interval, series.start_nanos() + (interval as f64 * width) as i64) {
                if !take(arrival)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
