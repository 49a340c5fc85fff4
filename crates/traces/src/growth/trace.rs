//! The growth of single arrivals.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use rand::RngExt;
use traffic_core::{Error, Result, Seed, Trace, require};

use super::peaks::{self, Peak};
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

    let (columns, mut held) = (Columns::of_trace(trace), Held::default());
    held.reserve(arrivals as usize + 1, columns);
    // Other users have other prompts, so each copy has hashes of its own.
    let hashes = trace.prefixes().into_iter().flatten().flatten().max().map_or(1, |last| last.wrapping_add(1));
    let mut add = |copy: usize, index: usize, time: i64| {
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
    };
    let (peaks, tick) = (peaks::shared(trace), tick_of_ties(times));
    if peaks.is_empty() {
        copy_apart(trace, factor, tick, seed, add);
    } else {
        copy_between(&peaks, times, factor, tick, seed, &mut add)?;
        copy_within(&peaks, times, factor, tick, seed, &mut add);
        held.sort();
    }
    held.into_trace(columns)
}

/// Visits the arrivals of all copies in the order of time, with the copy's number, the arrival's index and its time.
fn copy_apart(trace: &Trace, factor: Factor, tick: i64, seed: Seed, mut visit: impl FnMut(usize, usize, i64)) {
    let spread = spread::of_trace(trace);
    let in_part = if factor.part > 0.0 { share_of_users(trace, factor.part, spread, seed) } else { Vec::new() };
    let shifted = |share: f64| Shifted::new(trace.times_nanos(), (share * spread * 1e9) as i64 / tick * tick);
    let copies: Vec<Shifted> = spread::shifts(seed).take(factor.copies()).map(shifted).collect();
    merge(&copies, |copy, index, time| {
        if copy < factor.whole || in_part[index] {
            visit(copy, index, time);
        }
    });
}

/// Copies what lies between the peaks. The peaks' time is cut out meanwhile, so that no copy moves into one.
fn copy_between(
    peaks: &[Peak],
    times: &[i64],
    factor: Factor,
    tick: i64,
    seed: Seed,
    visit: &mut impl FnMut(usize, usize, i64),
) -> Result<()> {
    // Where each peak is cut out, and all the time that is cut out up to its end.
    let mut cuts = vec![(i64::MIN, 0)];
    let (mut indices, mut stamps, mut next) = (Vec::new(), Vec::new(), 0);
    for peak in peaks.iter().map(Some).chain([None]) {
        let (end, cut) = (peak.map_or(times.len(), |peak| peak.arrivals.start), cuts[cuts.len() - 1].1);
        indices.extend(next..end);
        stamps.extend(times[next..end].iter().map(|time| time - cut));
        if let Some(Peak { time, arrivals, .. }) = peak {
            cuts.push((time.start - cut, cut + (time.end - time.start) / tick * tick));
            next = arrivals.end;
        }
    }
    let Some(&first) = stamps.first() else { return Ok(()) };
    copy_apart(&Trace::new(stamps, None)?, factor, tick, seed, |copy, index, time| {
        let cut = cuts[cuts.partition_point(|cut| cut.0 <= first + time) - 1].1;
        visit(copy, indices[index], first + time + cut);
    });
    Ok(())
}

/// Copies each peak in its place. All users have a part in it, so a share of them has that share of its arrivals.
fn copy_within(
    peaks: &[Peak],
    times: &[i64],
    factor: Factor,
    tick: i64,
    seed: Seed,
    visit: &mut impl FnMut(usize, usize, i64),
) {
    let mut generator = seed.derive(2).generator();
    for (copy, share) in spread::shifts(seed).take(factor.copies()).enumerate() {
        for Peak { arrivals, spread, .. } in peaks {
            let own = Shifted::new(&times[arrivals.clone()], (share * spread) as i64 / tick * tick);
            for place in 0..arrivals.len() {
                if copy < factor.whole || generator.random::<f64>() < factor.part {
                    let (index, time) = own.arrival(place);
                    visit(copy, arrivals.start + index, time);
                }
            }
        }
    }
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
            (index, self.times[0] + self.times[index] - self.times[arrivals - 1] + self.shift)
        } else {
            (index - arrivals, self.times[index - arrivals] + self.shift)
        }
    }
}

/// See [`copy_apart`].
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
