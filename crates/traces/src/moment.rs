//! An end of a reader's window.

use traffic_core::words;

use crate::error::Error;
use crate::options::{DecimalMark, TimeUnit};
use crate::text::calendar::Dates;
use crate::text::date;
use crate::text::date::format_stamp;
use crate::text::number::Decimal;

/// One end of a window in time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Moment {
    /// Seconds after the first arrival.
    Offset(f64),
    /// Nanoseconds since 1970, in UTC.
    Stamp(i64),
}

impl Moment {
    /// Reads a date with the year first (UTC unless it has a zone), or an epoch value in s, ms, µs or ns.
    pub fn parse_stamp(text: &str) -> Option<Self> {
        if let Some(number) = Decimal::parse(text, DecimalMark::Point) {
            return Some(Self::Stamp(number.stamp(TimeUnit::of_epoch(number.value())?)?));
        }
        let written = date::parse(text).filter(|written| written.day.is_some_and(|day| !day.needs_order()))?;
        Dates::new(None, None).stamp(&written, 0).ok().map(Self::Stamp)
    }

    pub(crate) fn resolve(self, first: i64) -> i64 {
        match self {
            Self::Offset(seconds) => first.saturating_add((seconds * 1e9).round() as i64),
            Self::Stamp(stamp) => stamp,
        }
    }
}

pub(crate) fn empty_window(first: i64, last: i64) -> Error {
    Error::new("empty_window", "the window holds no traffic").with_help(words!(
        "choose `from` and `until` between 0 and {span} s, that is from {first} to {last}",
        span = (last as f64 - first as f64) / 1e9,
        first = format_stamp(first),
        last = format_stamp(last)
    ))
}
