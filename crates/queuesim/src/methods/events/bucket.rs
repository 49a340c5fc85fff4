//! A token bucket, and the quick replay of one class through it. Times are nanoseconds.

use traffic_core::numerics::snap_to_nanos;
use traffic_core::{NANOS_PER_SECOND, Trace};

use super::{CHECKED_EVERY, NANOSECOND, slack_of};
use crate::describe::station::Station;
use crate::measure::tally::Tally;
use crate::methods::agenda::InOrder;

/// Tokens are counted in the time that they take to come, and so is a packet's `cost`.
#[derive(Clone, Copy)]
pub(super) struct Bucket {
    pub bytes: u64,
    depth: f64,
    slack: f64,
    /// When it will be full again.
    full_at: f64,
}

impl Bucket {
    /// Full, if the station has one.
    pub fn of(station: Station) -> Option<Self> {
        let bytes = station.port.burst?;
        let depth = bytes as f64 * (station.service_time * NANOS_PER_SECOND) / station.mean_size.unwrap_or(1.0);
        Some(Self { bytes, depth, slack: slack_of(station), full_at: 0.0 })
    }

    #[inline(always)]
    pub fn has_tokens(&self, time: f64, cost: f64) -> bool {
        self.enough_at(cost) <= time + self.slack
    }

    /// Takes the tokens as soon as there are enough, and returns that time.
    #[inline(always)]
    pub fn take(&mut self, earliest: f64, cost: f64) -> f64 {
        let mut start = earliest;
        if !self.has_tokens(earliest, cost) {
            // Packets wait in runs, so a branch is foreseen, and the next packet need not wait for the comparison.
            std::hint::cold_path();
            start = self.enough_at(cost);
        }
        self.full_at = later(self.full_at, start) + cost;
        start
    }

    #[inline(always)]
    fn enough_at(&self, cost: f64) -> f64 {
        self.full_at + (cost - self.depth)
    }
}

/// Quicker than `f64::max`, which must allow for NaN.
#[inline(always)]
fn later(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}

/// All packets in one FIFO line. `None` unless the station is one bucket that charges by size.
pub(super) fn tally_of(station: Station, trace: &Trace) -> Option<Tally> {
    let (mut bucket, sizes, mean_size) = (Bucket::of(station)?, trace.sizes()?, station.mean_size?);
    if !station.serves_by_size() || station.servers > 1 || station.port.priority {
        return None;
    }
    let (mut tally, mean_cost) = (Tally::new(station, NANOSECOND), snap_to_nanos(station.service_time));
    let (mut departures, mut taken, mut last_start) = (InOrder::default(), 0, 0.0);
    for (times, sizes) in trace.times_nanos().chunks(CHECKED_EVERY).zip(sizes.chunks(CHECKED_EVERY)) {
        traffic_core::interrupt::checkpoint();
        tally.offer(times.len() as u64, sizes.iter().map(|&size| u64::from(size)).sum::<u64>() as f64, 1.0);
        taken -= departures.take_overdue(times[0] as f64);
        for (&time, &size) in times.iter().zip(sizes) {
            let (arrival, cost) = (time as f64, mean_cost * (f64::from(size) / mean_size));
            let (room, needed) = if station.is_policer { (0, 0) } else { station.room_and_need(size) };
            if needed > room - taken {
                taken -= departures.take_overdue(arrival + bucket.slack);
            }
            let is_policed = station.is_policer && !bucket.has_tokens(arrival, cost);
            if is_policed || needed > room - taken || u64::from(size) > bucket.bytes {
                tally.lose(size.into(), 1.0);
                continue;
            }
            last_start = bucket.take(later(arrival, last_start), cost);
            tally.accept(last_start - arrival, 0.0, 1.0);
            if needed > 0 {
                taken += needed;
                departures.add(last_start, needed);
            }
        }
    }
    Some(tally)
}
