//! The worst day of a system, or its worst window of another length.

use queuesim::inner::{Delay, Objective, Window};
use serde::Serialize;
use traces::Moment;

use crate::ahead::horizon::moment_of;
use crate::ahead::trend::DAY;
use crate::decide::sizer::{Answer, Sizer};
use crate::measure::measured::Measured;

/// Traffic has several days from this many on.
const SEVERAL: f64 = 1.9;

/// The window that is farthest from the target, or nearest to missing it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WorstWindow {
    /// The seconds from the traffic's start to its own.
    pub offset: f64,
    /// That moment in UTC, in nanoseconds, if the traffic has dates. In JSON it is an ISO date and time.
    #[serde(serialize_with = "crate::json::stamp")]
    pub start: Option<i64>,
    /// The seconds of each window.
    pub length: f64,
    /// The share of its arrivals that are lost.
    pub loss: f64,
    /// The share that are beyond the target's limit on the wait, if it has one.
    pub late_waits: Option<f64>,
    /// Likewise for the response time.
    pub late_responses: Option<f64>,
    /// The number of windows.
    pub windows: usize,
    /// The number in which the target is missed.
    pub missed: usize,
}

impl WorstWindow {
    /// `None` with fewer than two windows.
    pub(crate) fn of(sizer: &Sizer, measured: &Measured, answer: &Answer) -> Option<Self> {
        let (objective, day) = (&sizer.objective, DAY / measured.scale);
        let has_days =
            measured.traffic.duration() >= SEVERAL * day && measured.interval() <= Some(day) && answer.growth.is_none();
        if objective.loss.is_none() && objective.limits.is_empty() {
            return None;
        }
        let by_day;
        let windows = match objective.window {
            Some(_) => answer.performance.outcome.windows(),
            None if has_days => {
                by_day = answer
                    .design
                    .tried(measured.demand(), &Objective { window: Some(day), ..objective.clone() })
                    .ok()?;
                by_day.outcome.windows()
            }
            None => return None,
        };
        let excess = |window: &Window| window.excess(objective);
        let worst = windows.iter().max_by(|a, b| excess(a).total_cmp(&excess(b))).filter(|_| windows.len() > 1)?;
        let late = |delay: Delay| objective.limit(delay).map(|_| worst.late[delay as usize]);
        Some(Self {
            offset: worst.from,
            start: if let Moment::Stamp(stamp) = moment_of(measured, worst.from) {
                Some(to_the_second(stamp))
            } else {
                None
            },
            length: objective.window.unwrap_or(day),
            loss: worst.loss,
            late_waits: late(Delay::Wait),
            late_responses: late(Delay::Response),
            windows: windows.len(),
            missed: windows.iter().filter(|window| excess(window) > 1.0).count(),
        })
    }
}

/// A midnight that was worked out in floats may lie just before it.
fn to_the_second(stamp: i64) -> i64 {
    const SECOND: i64 = 1_000_000_000;
    (stamp + SECOND / 2) / SECOND * SECOND
}
