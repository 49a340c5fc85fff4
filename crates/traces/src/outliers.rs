//! Single records that would set an answer by themselves: a stamp far from the rest, a very long request, a huge size.

use std::ops::Range;

use traffic_core::{Message, Trace, message};

use crate::format_stamp;
use crate::rows::counted;

/// The most stamps at either end that can be strays.
pub(crate) const MOST_STRAYS: usize = 8;
/// Among fewer records than this, none can be told to be odd.
const FEWEST_RECORDS: usize = 50;
/// A straggler stretches the traffic by this share of its length, which is half of one of the margin's parts,
const NOTABLE_STRETCH: f64 = 1.0 / 16.0;
/// and lies this many times as far out as any two of the rest are apart.
const LONELY: f64 = 4.0;
/// One size is named if it is this share of all.
const DOMINANT: f64 = 0.25;

fn most_strays(count: usize) -> usize {
    (count / 100).clamp(1, MOST_STRAYS)
}

/// The range that is left without the stamps beyond any gap of over `far` nanoseconds near either end.
fn inside(count: usize, far: f64, time: impl Fn(usize) -> i64) -> Range<usize> {
    let is_far = |index: usize| time(index) as f64 - time(index - 1) as f64 > far;
    let early = (1..=most_strays(count)).rev().find(|&k| is_far(k)).unwrap_or(0);
    let late = (1..=most_strays(count)).rev().find(|&k| is_far(count - k)).unwrap_or(0);
    early..count - late
}

/// The range of sorted stamps that is left without strays.
///
/// Strays are a few stamps at either end, over 30 days from the rest and over ten times as far as the rest is long.
/// Only the [`MOST_STRAYS`] + 1 stamps at each end are looked at.
pub(crate) fn strays(count: usize, time: impl Fn(usize) -> i64) -> Range<usize> {
    const MONTH: f64 = 30.0 * 86_400e9;
    if count < 4 {
        return 0..count;
    }
    let most = most_strays(count);
    let rest = (time(count - 1 - most) as f64 - time(most) as f64) * count as f64 / (count - 2 * most) as f64;
    inside(count, MONTH.max(10.0 * rest), time)
}

/// The range of sorted stamps that is left without stragglers. Those may be real, unlike strays, but the silence before
/// them says nothing about the traffic.
pub(crate) fn stragglers(count: usize, time: impl Fn(usize) -> i64) -> Range<usize> {
    if count < FEWEST_RECORDS {
        return 0..count;
    }
    let core = most_strays(count)..count - most_strays(count);
    let notable = NOTABLE_STRETCH * (time(core.end - 1) as f64 - time(core.start) as f64);
    if notable == 0.0 || inside(count, notable, &time).len() == count {
        return 0..count;
    }
    let longest_gap = core.skip(1).map(|index| time(index).abs_diff(time(index - 1))).max().unwrap_or(0);
    inside(count, notable.max(LONELY * longest_gap as f64), time)
}

fn prefix(place: Option<&str>) -> String {
    place.map_or_else(String::new, |place| format!("{place}: "))
}

pub(crate) fn stray_warning(time: i64, place: Option<&str>, is_left_out: bool) -> Message {
    message!(
        "stray_stamp",
        "{place}the stray stamp {stamp} ({seconds} s) lies far from all others{fate}",
        place = prefix(place),
        stamp = format_stamp(time),
        seconds = time / 1_000_000_000,
        fate = if is_left_out { " and is left out" } else { "; it is kept here, but queues and fits leave it out" }
    )
}

pub(crate) fn early_start_warning(count: usize, place: Option<&str>) -> Message {
    message!(
        "early_starts",
        "{place}{requests} began long before all others, and each counts as holding one server from the start",
        place = prefix(place),
        requests = counted(count as u64, "request")
    )
}

/// `place` is that of the longest request.
pub(crate) fn duration_warning(trace: &Trace, place: Option<&str>) -> Option<Message> {
    let (durations, span) = (trace.durations_nanos()?, trace.duration());
    let longest = *durations.iter().max()? as f64 / 1e9;
    if let Some(limit) = trace.duration_limit() {
        let lone = durations.iter().filter(|&&nanos| nanos > limit).count() as u64;
        let others = if lone > 1 { format!(", and so do {} more", lone - 1) } else { String::new() };
        return Some(message!(
            "long_request",
            "{place}a request of {longest} s outlasts the whole {span:.0} s of traffic{others}; it counts as holding \
             one server, and no more such requests are assumed",
            place = prefix(place),
            longest,
            span,
            others
        ));
    }
    let outlasting = || durations.iter().map(|&nanos| nanos as f64 / 1e9).filter(|&seconds| seconds > span);
    let (count, work) = (outlasting().count(), trace.mean_duration()? * durations.len() as f64);
    (durations.len() >= FEWEST_RECORDS && outlasting().sum::<f64>() > work / 2.0).then(|| {
        message!("long_requests", "{place}{requests} outlast the whole {span:.0} s of traffic, this one by most; a pool is sized as if they keep coming, \
             so measure for longer than they last", place = prefix(place), requests = counted(count as u64, "request"), span)
    })
}

/// `place` is that of the largest size.
pub(crate) fn size_warning(trace: &Trace, place: Option<&str>) -> Option<Message> {
    if trace.arrivals() < FEWEST_RECORDS {
        return None;
    }
    let share = f64::from(trace.sizes()?.iter().copied().fold(0, u32::max)) / trace.total_size()? as f64;
    (share >= DOMINANT).then(|| {
        message!("dominant_record", "{place}this one record has {percent:.0}% of all {unit}, so it sets the rate of a link by itself; check that it is right", place = prefix(place), percent = 100.0 * share, unit = trace.size_unit())
    })
}
