//! Spans of time that carry their own units, as programs and spreadsheets write them.

use super::number::Decimal;
use crate::{DecimalMark, TimeUnit};

/// Nanoseconds, from `250 ms`, `1m30.5s`, `PT1M30S`, `27:15:00`, `1-03:15:00`, `1.03:15:00` or `1 days 03:15:00`.
pub(super) fn parse(cell: &str, mark: DecimalMark) -> Option<i64> {
    if cell.contains(':') {
        return with_colons(cell, mark);
    }
    match cell.strip_prefix('P') {
        Some(iso) => {
            let (days, time) = iso.split_once('T').unwrap_or((iso, ""));
            // Before the T, an M is a month.
            let days = if days.is_empty() { 0 } else { with_units(days, mark).filter(|_| !days.contains('M'))? };
            days.checked_add(if time.is_empty() { 0 } else { with_units(time, mark)? }).filter(|_| !iso.is_empty())
        }
        None => with_units(cell, mark),
    }
}

fn with_colons(cell: &str, mark: DecimalMark) -> Option<i64> {
    let [start, minutes, seconds] = *cell.split(':').collect::<Vec<_>>() else { return None };
    let before_hours = start.trim_end_matches(|c: char| c.is_ascii_digit());
    let hours = &start[before_hours.len()..];
    let days =
        before_hours.trim_end_matches([' ', ',', '-', '.']).trim_end_matches("days").trim_end_matches("day").trim_end();
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(hours) || !is_digits(minutes) || !before_hours.is_empty() && !is_digits(days) {
        return None;
    }
    let whole =
        |text: &str, unit: TimeUnit| Decimal::parse(if text.is_empty() { "0" } else { text }, mark)?.stamp(unit);
    let seconds = Decimal::parse(&seconds.replace(',', "."), DecimalMark::Point)?.stamp(TimeUnit::Seconds)?;
    let parts = [whole(days, TimeUnit::Days)?, whole(hours, TimeUnit::Hours)?, whole(minutes, TimeUnit::Minutes)?];
    parts.into_iter().try_fold(seconds, i64::checked_add)
}

fn with_units(mut rest: &str, mark: DecimalMark) -> Option<i64> {
    let mut total = None::<i64>;
    while !rest.is_empty() {
        let (number, after) = rest.split_at(rest.find(char::is_alphabetic)?);
        let (name, after) = after.split_at(after.find(|c: char| !c.is_alphabetic()).unwrap_or(after.len()));
        let unit = match name {
            "m" | "M" => TimeUnit::Minutes,
            name => TimeUnit::named(&name.to_lowercase())?,
        };
        total = Some(total.unwrap_or(0).checked_add(Decimal::parse(number.trim(), mark)?.nanos(unit)?.0)?);
        rest = after.trim_start();
    }
    total
}
