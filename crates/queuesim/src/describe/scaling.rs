//! A pool whose size changes: by a timetable, or under an autoscaler.

use std::sync::Arc;

use traffic_core::NANOS_PER_SECOND;

/// What a pool has more or fewer of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Member {
    /// Those of one line. When it shrinks, the first to be free go off.
    Server,
    /// When it shrinks, the newest get no more requests, and finish those that they have.
    Replica,
}

/// The size that is ordered at each time.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Timetable {
    /// A stamp, in nanoseconds. So one timetable serves for any part of the traffic.
    pub origin: i64,
    /// Seconds after that, in order, each with the size from then on. The first also holds before its time.
    pub orders: Arc<[(f64, usize)]>,
}

/// The settings of Kubernetes' horizontal autoscaler.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Autoscaler {
    /// The share of time for which it aims to keep the servers busy.
    pub target: f64,
    pub fewest: usize,
    pub most: Option<usize>,
    /// The replicas at the start; by default those at which the first minutes' load would settle.
    pub first: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub enum Policy {
    Timetable(Member, Timetable),
    Autoscaler(Autoscaler),
}

#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Scaling {
    pub policy: Policy,
    /// The seconds from an order until the new member serves. It is paid for from the order.
    pub start_delay: f64,
}

impl Scaling {
    pub fn member(&self) -> Member {
        match self.policy {
            Policy::Timetable(member, _) => member,
            Policy::Autoscaler(_) => Member::Replica,
        }
    }
}

impl Timetable {
    /// The sizes that serve, with their seconds after the stamp `start`. The first is at 0.
    ///
    /// The newest member goes first, so the size that serves is the least that was ordered within the last `delay`.
    pub fn serving(&self, start: i64, delay: f64) -> Vec<(f64, usize)> {
        let shift = (start - self.origin) as f64 / NANOS_PER_SECOND;
        // Each order is compared by the very sums that make the list, so that rounding cannot lose one.
        let in_force = |time: f64, lag: f64| self.orders.partition_point(|order| order.0 + lag <= time).max(1) - 1;
        let at = |time: f64| self.orders[in_force(time, delay)..=in_force(time, 0.0)].iter().map(|own| own.1).min();
        let mut times: Vec<f64> = self.orders.iter().flat_map(|order| [order.0, order.0 + delay]).collect();
        times.retain(|&time| time > shift);
        times.sort_by(f64::total_cmp);
        let mut sizes: Vec<(f64, usize)> =
            std::iter::once(shift).chain(times).map(|time| (time - shift, at(time).unwrap_or(0))).collect();
        sizes.dedup_by_key(|own| own.1);
        sizes
    }
}

/// The mean of sizes that each hold from their time on, over the first so many seconds.
pub(crate) fn mean_size(sizes: &[(f64, usize)], duration: f64) -> f64 {
    if duration == 0.0 {
        return sizes.first().map_or(0.0, |first| first.1 as f64);
    }
    let ends = sizes.iter().skip(1).map(|next| next.0).chain([duration]);
    let held = |(&(from, size), until): (&(f64, usize), f64)| size as f64 * (until.min(duration) - from).max(0.0);
    sizes.iter().zip(ends).map(held).sum::<f64>() / duration
}
