//! The whole distributions of a queue's length and of the wait.

use queuesim::Outcome;
use queuesim::inner::Design;
use serde::Serialize;
use traffic_core::Trace;

use crate::error::Result;

/// An exact list ends where this share is left, or at this length.
const LEFT_OVER: f64 = 1e-12;
const MOST_LENGTHS: u64 = 1_000_000;
/// The wait is listed at so many even steps in time, and at as many quantiles,
const STEPS: u32 = 200;
/// up to the wait that this share pass.
const RAREST_WAIT: f64 = 1e-6;

/// The number in the system, with those in service.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LengthShare {
    /// The number.
    pub length: u64,
    /// The share of the time with exactly so many.
    pub share: f64,
    /// The share of the time with more.
    pub above: f64,
}

/// A point of the wait's distribution.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WaitShare {
    /// Seconds.
    pub wait: f64,
    /// The share of accepted arrivals that wait longer, or give up.
    pub above: f64,
}

pub(crate) fn waits(outcome: &Outcome) -> Vec<WaitShare> {
    let longest = outcome.wait_quantile(1.0 - RAREST_WAIT);
    let shares = (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    let quantiles = shares.clone().map(|share| outcome.wait_quantile(share.min(1.0 - RAREST_WAIT)));
    let mut points: Vec<f64> = shares.map(|share| share * longest).chain(quantiles).collect();
    points.sort_by(f64::total_cmp);
    points.dedup();
    points.into_iter().map(|wait| WaitShare { wait, above: outcome.wait_tail(wait) }).collect()
}

/// Only some exact solutions have them.
pub(crate) fn solved_lengths(outcome: &Outcome) -> Option<Vec<LengthShare>> {
    let mut shares = outcome.queue_lengths()?.to_vec();
    let mut above = outcome.queue_tail(shares.len() as u64 - 1)?;
    while above > LEFT_OVER && (shares.len() as u64) < MOST_LENGTHS {
        let next = outcome.queue_tail(shares.len() as u64)?;
        shares.push(above - next);
        above = next;
    }
    let mut listed = with_tails(&shares, above);
    listed.truncate(1 + listed.iter().take_while(|own| own.above > LEFT_OVER).count());
    Some(listed)
}

/// From the first arrival to the last, in one run. Those that give up are not counted.
pub(crate) fn replayed_lengths(design: &Design, trace: &Trace) -> Result<Vec<LengthShare>> {
    let (times, leaving) = (trace.times_nanos(), design.leaving_times(trace)?);
    let mut departures: Vec<i64> = leaving.iter().flatten().copied().collect();
    departures.sort_unstable();
    let (mut departures, mut nanos) = (departures.into_iter().peekable(), vec![0.0]);
    let (mut length, mut now) = (0, 0);
    for (&time, leaves) in times.iter().zip(&leaving) {
        while let Some(departure) = departures.next_if(|&departure| length > 0 && departure <= time) {
            nanos[length] += (departure - now).max(0) as f64;
            (length, now) = (length - 1, now.max(departure));
        }
        nanos[length] += (time - now) as f64;
        (length, now) = (length + usize::from(leaves.is_some()), time);
        nanos.resize(nanos.len().max(length + 1), 0.0);
    }
    traffic_core::require!(now > 0, "the traffic spans no time, so its queue's length has no distribution");
    Ok(with_tails(&nanos.iter().map(|own| own / now as f64).collect::<Vec<_>>(), 0.0))
}

/// The tails are summed from the top, so that small ones keep their digits.
fn with_tails(shares: &[f64], mut above: f64) -> Vec<LengthShare> {
    let mut listed = Vec::with_capacity(shares.len());
    for (length, &share) in shares.iter().enumerate().rev() {
        listed.push(LengthShare { length: length as u64, share, above });
        above += share;
    }
    listed.reverse();
    listed
}
