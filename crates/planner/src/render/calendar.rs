//! Ticks for an axis of time: at round times, and by the calendar where the traffic is dated.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::ahead::trend::{DAY, MINUTE, WEEK};
use crate::format;
use crate::measure::steadiness::HOUR;
use crate::round::round_down;

pub(super) const DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTH: f64 = 30.0 * DAY;
/// The steps of a clock, in seconds.
const STEPS: [f64; 21] = [
    1.0,
    2.0,
    5.0,
    10.0,
    15.0,
    30.0,
    MINUTE,
    2.0 * MINUTE,
    5.0 * MINUTE,
    10.0 * MINUTE,
    15.0 * MINUTE,
    30.0 * MINUTE,
    HOUR,
    2.0 * HOUR,
    3.0 * HOUR,
    6.0 * HOUR,
    12.0 * HOUR,
    DAY,
    2.0 * DAY,
    WEEK,
    2.0 * WEEK,
];
/// Those of a calendar, in months. Longer ones are whole years.
const MONTHS: [i64; 4] = [1, 2, 3, 6];

/// At most about so many ticks with their labels, from `low` to `high` seconds after `date`, which is a stamp in
/// nanoseconds. `None` if the steps would be under a second.
pub(super) fn ticks(date: Option<i64>, [low, high]: [f64; 2], most: f64) -> Option<Vec<(f64, String)>> {
    let least = (high - low) / most;
    if least < STEPS[0] / 2.0 {
        return None;
    }
    let origin = date.map_or(0.0, |nanos| nanos as f64 / 1e9);
    let multiples = |step: f64| {
        let numbers = ((origin + low) / step).ceil() as i64..=((origin + high) / step).floor() as i64;
        numbers.map(move |number| number as f64 * step)
    };
    let step = STEPS.into_iter().find(|&step| step >= least);
    if date.is_none() {
        let step = step.unwrap_or_else(|| DAY * round_down(2.5 * least / DAY));
        let (size, unit) =
            [(DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (1.0, "s")].into_iter().find(|unit| step >= unit.0)?;
        return Some(multiples(step).map(|at| (at, format!("{} {unit}", format::digits(at / size, 6)))).collect());
    }
    let Some(step) = step else {
        let months = (least / MONTH).ceil() as i64;
        let months = MONTHS.into_iter().find(|&step| step >= months).unwrap_or((months + 11) / 12 * 12);
        let opens_step = |&at: &f64| {
            let day = Timestamp::from_second(at as i64).map(|stamp| TimeZone::UTC.to_datetime(stamp));
            day.is_ok_and(|day| {
                day.day() == 1 && (12 * i64::from(day.year()) + i64::from(day.month()) - 1) % months == 0
            })
        };
        return Some(multiples(DAY).filter(opens_step).map(|at| (at - origin, written(at, "%b %Y"))).collect());
    };
    let pattern = |at: f64| match step {
        ..MINUTE => "%H:%M:%S",
        _ if at % DAY == 0.0 => "%-d %b",
        _ => "%H:%M",
    };
    Some(multiples(step).map(|at| (at - origin, written(at, pattern(at)))).collect())
}

/// Seconds since 1970, in UTC.
pub(super) fn written(seconds: f64, pattern: &str) -> String {
    Timestamp::from_second(seconds as i64).map_or_else(|_| String::new(), |stamp| stamp.strftime(pattern).to_string())
}
