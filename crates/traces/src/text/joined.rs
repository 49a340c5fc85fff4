//! Days and times of day that are written as numbers.

use super::date::{self, DAY, Day, SECOND, Written};
use super::number::Decimal;
use super::zones::Zone;
use crate::TimeUnit;

/// A spreadsheet's serial dates from 1968 to 2105.
pub(super) const SERIAL_DATES: std::ops::Range<f64> = 25_000.0..75_000.0;
/// The serial date of 1 January 1970.
const SERIAL_1970: f64 = 25_569.0;
/// A serial date has too few digits to tell a time this many nanoseconds from a whole second.
const SERIAL_ERROR: i64 = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum DayForm {
    Written,
    /// 20240201.
    Compact,
    /// 240201.
    Short,
    /// Days since 1900, with the time of day as their fraction.
    Serial,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ClockForm {
    Written,
    /// So many since midnight.
    Number(TimeUnit),
    /// HHMM or HHMMSS, whose leading zeros may be lost.
    Digits(usize),
}

fn at(day: Option<Day>, time: i64) -> Written {
    Written { day, time: Some(time), zone: Zone::Unstated }
}

impl DayForm {
    pub fn parse(self, cell: &str) -> Option<Written> {
        match self {
            Self::Written => date::parse(cell).filter(|written| written.day.is_some()),
            Self::Compact => date::parse_compact(cell).filter(|_| cell.len() == 8),
            Self::Short => {
                let century = if cell < "70" { 20 } else { 19 };
                date::parse_compact(&format!("{century}{cell}")).filter(|_| cell.len() == 6)
            }
            Self::Serial => {
                let days = Some(Decimal::parse_any(cell)?.value()).filter(|days| (1.0..100_000.0).contains(days))?;
                let exact = ((days - SERIAL_1970) * DAY as f64) as i64;
                let nearest = |unit: i64| (exact + unit / 2).div_euclid(unit) * unit;
                let stamp = if (nearest(SECOND) - exact).abs() <= SERIAL_ERROR {
                    nearest(SECOND)
                } else {
                    nearest(SERIAL_ERROR)
                };
                let date = jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::from_nanosecond(stamp.into()).ok()?);
                Some(at(Some(Day::Known(date.year(), date.month(), date.day())), stamp.rem_euclid(DAY)))
            }
        }
    }
}

impl ClockForm {
    pub fn parse(self, cell: &str) -> Option<Written> {
        match self {
            Self::Written => date::parse(cell).filter(|written| written.time.is_some()),
            Self::Number(unit) => {
                Decimal::parse_any(cell)?.stamp(unit).filter(|time| (0..=DAY).contains(time)).map(|time| at(None, time))
            }
            Self::Digits(width) => {
                let digits = Some(format!("{cell:0>width$}")).filter(|digits| digits.len() == width)?;
                Some(at(None, date::parse_compact(&format!("19700101{digits}"))?.time?))
            }
        }
    }
}
