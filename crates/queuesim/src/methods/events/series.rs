//! Counts through the engine. Within each interval, arrivals fall at random.
//!
//! Of a dense series, only stretches are run. They come in the order of time, most of them from the busiest times, and
//! each counts for the time that it stands for. The cost then does not grow with the counts.

use std::ops::Range;

use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::numerics::Generator;
use traffic_core::numerics::optimise::bisect;
use traffic_core::{CountSeries, Seed};

use super::control::Control;
use super::engine::{Ending, Engine};
use super::overload::{self, work_at};
use super::sink::Request;
use crate::describe::station::Station;
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;
use crate::methods::law::Law;
use crate::methods::recursion::replays;

/// About this many arrivals are run, which takes a tenth of a second,
const MOST_RUN: f64 = 1e6;
/// but no fewer stretches than this.
const FEWEST_STRETCHES: f64 = 40.0;
/// However little effort a part of the traffic is given, it gets this share of those.
const LEAST_EFFORT: f64 = 0.25;
/// A stretch lasts for so many services, and so many times all the tries of a request, and has so many arrivals.
const SERVICES: f64 = 40.0;
const TIMEOUTS: f64 = 4.0;
const ARRIVALS: f64 = 2000.0;
/// The time before it is run too, for this share of its length, and not counted.
const WARM_UP: f64 = 1.0 / 3.0;
/// A time is run in inverse proportion to this plus the share of arrivals that come at busier times. So the busiest 1%
/// gets about as much of the run as the next 5%, and as the quietest five sixths.
const BUSIEST_SHARE: f64 = 0.002;
/// What the stretches stand for comes to about the series' arrivals, and never to this many times as much.
const SURELY_ALL: f64 = 2.0;

/// Successive intervals that last at least a stretch.
struct Block {
    intervals: Range<usize>,
    arrivals: f64,
    load: f64,
    /// The share of its time that is run.
    share: f64,
}

pub(crate) fn evaluate(station: Station, series: &CountSeries, seed: Seed) -> Outcome {
    if !is_dense(&station, series) {
        return whole(station, series, None, seed);
    }
    let mut tally = sample(station, series, &[], seed);
    tally.worsen(&overload::tally(station, series, &[], 1.0), 1.0);
    tally.outcome(Method::Fluid, station, series.arrivals())
}

/// The seconds of a stretch, and the arrivals to run in all.
fn stretch_and_budget(station: &Station, series: &CountSeries) -> (f64, f64) {
    let all_tries = station.clients.timeout.unwrap_or(0.0) * station.clients.most_tries();
    let stretch = (SERVICES * station.service_time).max(TIMEOUTS * all_tries).max(ARRIVALS / series.rate());
    // Stretches lie where the arrivals are, so they are as full as the interval of an average arrival.
    let squares: f64 = series.counts().iter().map(|&count| (count as f64).powi(2)).sum();
    let in_stretch = stretch * squares / series.arrivals().max(1) as f64 / series.slot();
    let fewest = station.effort.max(LEAST_EFFORT) * FEWEST_STRETCHES * in_stretch;
    (stretch, fewest.max(station.effort * MOST_RUN))
}

/// Whether it has too many arrivals to run them all.
pub(crate) fn is_dense(station: &Station, series: &CountSeries) -> bool {
    series.arrivals() as f64 > (1.0 + WARM_UP) * stretch_and_budget(station, series).1
}

pub(crate) fn whole(station: Station, series: &CountSeries, control: Option<&Control>, seed: Seed) -> Outcome {
    let (mut tally, mut ending) = (Tally::new(station, 1.0), Ending::default());
    for run in 0..replays(station, series.arrivals()) {
        let mut run = Run::new(station, series, &[], seed.derive(run), &mut tally);
        run.engine = run.engine.under(control.cloned());
        run.place(0.0..series.duration(), 1.0);
        ending = ending.and(run.engine.finish(run.now, run.tally));
    }
    tally.is_stuck = ending.is_stuck;
    Outcome { course: ending.course, ..tally.outcome(Method::Replay, station, series.arrivals()) }
}

/// `sizes` has one for each interval, or none if the pool is fixed.
pub(crate) fn sample(station: Station, series: &CountSeries, sizes: &[usize], seed: Seed) -> Tally {
    let ((stretch, budget), mut tally) = (stretch_and_budget(&station, series), Tally::new(station, 1.0));
    let load_at = |index: usize| {
        let workers = sizes.get(index).map_or(station.workers(), |&size| station.at_size(size).workers());
        work_at(&station, series, index) / workers as f64
    };
    Run::new(station, series, sizes, seed, &mut tally).sample(&blocks(load_at, series, stretch, budget), stretch);
    tally
}

/// With shares that come to `budget` arrivals.
fn blocks(load_at: impl Fn(usize) -> f64, series: &CountSeries, stretch: f64, budget: f64) -> Vec<Block> {
    let (length, intervals) = ((stretch / series.slot()).ceil() as usize, series.counts().len());
    let block = |first: usize| {
        let own = first..intervals.min(first.saturating_add(length));
        Block {
            arrivals: series.counts()[own.clone()].iter().sum::<u64>() as f64,
            load: own.clone().map(&load_at).sum::<f64>() / own.len() as f64,
            intervals: own,
            share: 0.0,
        }
    };
    let mut blocks: Vec<Block> = (0..intervals).step_by(length).map(block).collect();
    let mut by_load: Vec<&mut Block> = blocks.iter_mut().collect();
    by_load.sort_by(|a, b| b.load.total_cmp(&a.load));
    let (total, mut busier) = (series.arrivals() as f64, 0.0);
    for alike in by_load.chunk_by_mut(|a, b| a.load == b.load) {
        let own = alike.iter().map(|block| block.arrivals).sum::<f64>() / total;
        alike.iter_mut().for_each(|block| block.share = (BUSIEST_SHARE + busier + own / 2.0).recip());
        busier += own;
    }
    let run_at = |scale: f64| blocks.iter().map(|block| block.arrivals * (scale * block.share).min(1.0)).sum::<f64>();
    let scale = bisect(-50.0, 1.0, |log| run_at(log.exp()) < budget).exp();
    blocks.iter_mut().for_each(|block| block.share = (scale * block.share).min(1.0));
    blocks
}

/// Times are seconds. The engine's own clock leaves out what is skipped.
struct Run<'a> {
    station: Station,
    series: &'a CountSeries,
    sizes: &'a [usize],
    engine: Engine,
    now: f64,
    law: Law,
    generator: Generator,
    tally: &'a mut Tally,
}

impl<'a> Run<'a> {
    fn new(station: Station, series: &'a CountSeries, sizes: &'a [usize], seed: Seed, tally: &'a mut Tally) -> Self {
        let (engine, law) = (Engine::new(station, 1.0, seed), Law::of(station));
        Self { station, series, sizes, engine, now: 0.0, law, generator: seed.generator(), tally }
    }

    /// Each block is owed its share of its time. A stretch is run wherever a whole one is owed.
    fn sample(mut self, blocks: &[Block], stretch: f64) {
        let (mut owed, mut run_until, slot) = (stretch / 2.0, 0.0, self.series.slot());
        let arrivals = self.series.arrivals() as f64;
        // What the servers could have worked off in the time that was skipped: with no retries, and with all.
        let mut spare = [0.0; 2];
        for block in blocks {
            let (start, end) = (block.intervals.start as f64 * slot, block.intervals.end as f64 * slot);
            let length = if block.share == 1.0 {
                end - start
            } else {
                owed += block.share * (end - start);
                let length = if owed >= stretch { ((owed / stretch).floor() * stretch).min(end - start) } else { 0.0 };
                owed -= length;
                length
            };
            for (spare, tries) in spare.iter_mut().zip([1.0, self.station.clients.most_tries()]) {
                *spare += (end - start - length) * (1.0 - block.load * tries).max(0.0);
            }
            if length == 0.0 {
                continue;
            }
            self.work_off(std::mem::take(&mut spare), stretch);
            let from = end - length;
            self.place((from - WARM_UP * stretch).max(run_until)..from, 0.0);
            self.place(from..end, block.share.recip());
            run_until = end;
            if self.tally.is_sure_miss(&self.station, SURELY_ALL * arrivals) {
                return;
            }
        }
        self.work_off(spare, stretch);
        self.tally.is_stuck |= self.engine.finish(self.now, self.tally).is_stuck;
    }

    /// A backlog that a warm-up would not outlast shrinks as it would have in the time that was skipped.
    fn work_off(&mut self, [calm, retrying]: [f64; 2], stretch: f64) {
        let wait = self.engine.wait_at(self.now);
        if self.station.clients.timeout.is_some_and(|timeout| wait > timeout) {
            self.now += wait.min(retrying);
        } else if wait > WARM_UP * stretch / 2.0 {
            self.now += wait.min(calm);
        }
    }

    /// Runs the arrivals of this time, each of which counts for `weight`. A whole interval gets exactly its count.
    fn place(&mut self, time: Range<f64>, weight: f64) {
        let (slot, counts) = (self.series.slot(), self.series.counts());
        for (index, &count) in counts.iter().enumerate().skip((time.start / slot) as usize) {
            let (from, until) = ((index as f64 * slot).max(time.start), ((index + 1) as f64 * slot).min(time.end));
            if from >= time.end {
                break;
            }
            if let Some(&size) = self.sizes.get(index) {
                self.engine.resize(self.now, size);
            }
            let (start, length) = (self.now, (until - from).max(0.0));
            let size =
                self.series.sizes().map_or(0, |sizes| u32::try_from(sizes[index] / count.max(1)).unwrap_or(u32::MAX));
            let (is_whole, mut left, mut passed) = (length > slot * (1.0 - 1e-6), count, 0.0);
            while left > 0 {
                // The first of n uniform instants leaves e^(−E/n) of the time, where E is exponential.
                let draw: f64 = self.generator.sample(Exp1);
                passed += if is_whole {
                    (passed - length) * (-draw / left as f64).exp_m1()
                } else {
                    draw * slot / count as f64
                };
                if passed > length {
                    break;
                }
                left -= u64::from(is_whole);
                let service = self.station.service_time * self.law.draw(size, &mut self.generator);
                self.engine.offer(Request { arrival: start + passed, service, size, weight }, self.tally);
            }
            self.now = start + length;
        }
    }
}
