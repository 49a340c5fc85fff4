//! Loss and lateness in each day, or in each window of another length.

use traffic_core::{EARLIEST_DATE, NANOS_PER_SECOND};

use crate::describe::objective::{Delay, Objective};

/// Stamps count from a Thursday. Windows count from the Monday after it, so that weeks start on one.
const FIRST_MONDAY: f64 = 4.0 * 86_400.0;
/// A window at either end with less than this share of its length joins the one beside it. It has too few arrivals to judge.
const SHORTEST_SHARE: f64 = 0.5;

/// The seconds from the traffic's start at which each window starts, and at which the last ends.
///
/// Dated traffic is cut by the calendar in UTC, and other traffic from its start.
pub(crate) fn edges(start_nanos: i64, duration: f64, length: f64) -> Vec<f64> {
    let is_dated = start_nanos > EARLIEST_DATE;
    let offset = if is_dated { (start_nanos as f64 / NANOS_PER_SECOND - FIRST_MONDAY).rem_euclid(length) } else { 0.0 };
    let inner =
        (1u32..).map(|index| f64::from(index) * length - offset).skip_while(|&edge| edge < SHORTEST_SHARE * length);
    let inner = inner.take_while(|&edge| edge <= duration - SHORTEST_SHARE * length);
    std::iter::once(0.0).chain(inner).chain([duration]).collect()
}

/// What became of the arrivals of one window.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Window {
    /// Seconds from the traffic's start.
    pub from: f64,
    pub until: f64,
    /// Shares: of those lost, and for each delay of those beyond its limit.
    pub loss: f64,
    pub late: [f64; Delay::ALL.len()],
}

impl Window {
    /// The largest of its shares over what the objective allows. Above 1, it misses.
    pub fn excess(&self, objective: &Objective) -> f64 {
        let over = |share: f64, allowed: f64| if share == 0.0 { 0.0 } else { share / allowed };
        let delays = objective.limits.iter().map(|limit| over(self.late[limit.delay as usize], limit.allowed()));
        delays.chain(objective.loss.map(|allowed| over(self.loss, allowed))).fold(0.0, f64::max)
    }
}
