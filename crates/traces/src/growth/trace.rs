//! The growth of single arrivals.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use traffic_core::{Error, Result, Seed, Trace, require};

use super::users::Kinship;
use super::{Factor, spread};
use crate::Columns;
use crate::clock::greatest_common_divisor;
use crate::held::Held;
use crate::rows::Row;

/// Growth makes no longer trace than this, which takes 4 GB with sizes and durations.
const MOST_ARRIVALS: f64 = 2e8;

pub(super) fn grown(trace: &Trace, factor: Factor, seed: Seed) -> Result<Trace> {
    let (times, arrivals) = (trace.times_nanos(), (factor.value() * trace.arrivals() as f64).round());
    if factor.value() > 1.0 && arrivals > MOST_ARRIVALS {
        return Err(Error::TooLarge(format!(
            "the grown trace would have {arrivals:.1e} arrivals, above the limit of {MOST_ARRIVALS:e}; \
             take only its busiest part, or convert it to counts"
        )));
    }
    let fewest = trace.arrivals().min(2) as f64;
    require!(arrivals >= fewest, "a growth of {} leaves fewer than two arrivals; choose a larger one", factor.value());

    let (spread, tick) = (spread::of_trace(trace), tick_of_ties(times));
    let in_part = if factor.part > 0.0 { share_of_users(trace, factor.part, spread, seed) } else { Vec::new() };
    let shifted = |share: f64| Shifted::new(times, (share * spread * 1e9) as i64 / tick * tick);
    let copies: Vec<Shifted> = spread::shifts(seed).take(factor.copies()).map(shifted).collect();

    let (columns, mut held) = (Columns::of_trace(trace), Held::default());
    held.reserve(arrivals as usize + 1, columns);
    // Other users have other prompts, so each copy has hashes of its own.
    let hashes = trace.prefixes().into_iter().flatten().flatten().max().map_or(1, |last| last.wrapping_add(1));
    merge(&copies, |copy, index, time| {
        if copy == factor.whole && !in_part[index] {
            return;
        }
        let row = Row {
            time: trace.start_nanos() + time,
            size: trace.sizes().map_or(0, |sizes| sizes[index].into()),
            duration: trace.durations_nanos().map_or(0, |durations| durations[index]),
            output: trace.output_lengths().map_or(0, |lengths| lengths[index]),
            ..Row::default()
        };
        held.push(row, columns);
        if let Some(prefixes) = trace.prefixes() {
            let offset = hashes.wrapping_mul(copy as u64);
            held.set_last_prefix(prefixes[index].iter().map(|hash| hash.wrapping_add(offset)).collect());
        }
    });
    held.into_trace(columns)
}

/// In nanoseconds. Where stamps tie on a coarse clock the copies keep to its ticks, so that it can still be seen.
fn tick_of_ties(times: &[i64]) -> i64 {
    if !times.windows(2).any(|pair| pair[0] == pair[1]) {
        return 1;
    }
    let mut tick = 0;
    for &time in times {
        tick = greatest_common_divisor(time, tick);
        if tick == 1 {
            break;
        }
    }
    tick.max(1)
}

/// For each arrival, whether it is in this share.
fn share_of_users(trace: &Trace, share: f64, spread: f64, seed: Seed) -> Vec<bool> {
    let mut draw = Kinship::of_trace(trace, spread).marks(seed.derive(1));
    let marks: Vec<f64> = trace.times_nanos().iter().map(|&time| draw.of_arrival(time as u64)).collect();
    let kept = (share * marks.len() as f64).round() as usize;
    let limit =
        if kept < marks.len() { *marks.clone().select_nth_unstable_by(kept, f64::total_cmp).1 } else { f64::INFINITY };
    marks.iter().map(|&mark| mark < limit).collect()
}

/// A copy that comes later. What would pass the end comes round to the start.
struct Shifted<'a> {
    times: &'a [i64],
    shift: i64,
    /// The index of the first arrival that comes round.
    first_wrapped: usize,
}

impl<'a> Shifted<'a> {
    fn new(times: &'a [i64], shift: i64) -> Self {
        let end = times[times.len() - 1];
        Self { times, shift, first_wrapped: times.partition_point(|&time| time <= end - shift) }
    }

    /// The index and the new time of the arrival that has this place in the new order.
    fn arrival(&self, place: usize) -> (usize, i64) {
        let (index, arrivals) = (self.first_wrapped + place, self.times.len());
        if index < arrivals {
            (index, self.times[index] - self.times[arrivals - 1] + self.shift)
        } else {
            (index - arrivals, self.times[index - arrivals] + self.shift)
        }
    }
}

/// Visits the arrivals of all copies in the order of time, with the copy's number, the arrival's index and its time.
fn merge(copies: &[Shifted], mut visit: impl FnMut(usize, usize, i64)) {
    let first = |(number, copy): (usize, &Shifted)| Reverse((copy.arrival(0).1, number));
    let mut due: BinaryHeap<_> = copies.iter().enumerate().map(first).collect();
    let mut places = vec![0; copies.len()];
    while let Some(mut next) = due.peek_mut() {
        let Reverse((time, number)) = *next;
        let (copy, place) = (&copies[number], &mut places[number]);
        visit(number, copy.arrival(*place).0, time);
        *place += 1;
        if *place < copy.times.len() {
            *next = Reverse((copy.arrival(*place).1, number));
        } else {
            PeekMut::pop(next);
        }
    }
}
