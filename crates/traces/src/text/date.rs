//! Dates and times of day, as logs, databases and spreadsheets write them.

use super::zones::Zone;
use crate::DateOrder;

pub(super) const SECOND: i64 = 1_000_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A date, a time of day, or both, as written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Written {
    pub day: Option<Day>,
    /// Nanoseconds after midnight.
    pub time: Option<i64>,
    pub zone: Zone,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Day {
    /// Year, month, day.
    Known(i16, i8, i8),
    /// Two numbers in unknown order, then the year.
    Unordered(i8, i8, i16),
}

impl Day {
    pub fn needs_order(self) -> bool {
        matches!(self, Self::Unordered(..))
    }

    /// The order, if only one is possible.
    pub fn shows(self) -> Option<DateOrder> {
        match self {
            Self::Unordered(13.., ..=12, _) => Some(DateOrder::DayFirst),
            Self::Unordered(..=12, 13.., _) => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    pub(super) fn midnight(self, order: Option<DateOrder>) -> Option<i64> {
        let (year, month, day) = match (self, order.or(self.shows())) {
            (Self::Known(year, month, day), _) => (year, month, day),
            (Self::Unordered(day, month, year), Some(DateOrder::DayFirst)) | (Self::Unordered(month, day, year), _) => {
                (year, month, day)
            }
        };
        let since = jiff::civil::Date::new(year, month, day).ok()?.duration_since(jiff::civil::date(1970, 1, 1));
        since.as_secs().checked_mul(SECOND)
    }
}

/// A stamp in nanoseconds since 1970 as a date in UTC, such as `2024-02-01T12:00:00.5Z`.
pub fn format_stamp(nanos: i64) -> String {
    jiff::Timestamp::from_nanosecond(nanos.into()).map_or_else(|_| nanos.to_string(), |stamp| stamp.to_string())
}

pub(crate) fn parse(text: &str) -> Option<Written> {
    let text = text.trim_matches(['[', ']', '\'']);
    let bytes = text.as_bytes();
    (5..=80).contains(&bytes.len()).then_some(())?;
    // The hour is the first run of one or two digits before a colon: "1995:00:00:01" has a year there.
    let hour_start = |colon: usize| {
        Some(colon - bytes[..colon].iter().rev().take_while(|byte| byte.is_ascii_digit()).count())
            .filter(|start| (1..=2).contains(&(colon - start)))
    };
    let Some(start) = memchr::memchr_iter(b':', bytes).find_map(hour_start) else {
        return if text.contains(['T', '_']) && bytes[0].is_ascii_digit() {
            parse_compact(text)
        } else {
            Some(Written { day: Some(parse_day(text, None)?), time: None, zone: Zone::Unstated })
        };
    };
    let (time, zone, year) = parse_time(&text[start..])?;
    let day =
        if start == 0 { None } else { Some(parse_day(text[..start].trim_end_matches(['T', 't', '_', ':']), year)?) };
    Some(Written { day, time: Some(time), zone })
}

/// 20240201, 202402011200, 20240201120000 or 20240201T120000.5Z.
pub(super) fn parse_compact(text: &str) -> Option<Written> {
    let day = text
        .get(..8)
        .filter(|day| day.bytes().all(|byte| byte.is_ascii_digit()) && ("1970".."2100").contains(&&day[..4]))?;
    let day = Day::Known(day[..4].parse().ok()?, day[4..6].parse().ok()?, day[6..].parse().ok()?);
    day.midnight(None)?;
    let time = match text[8..].trim_start_matches(['T', '_']) {
        "" => None,
        time if time.len() == 4 => Some(parse_time(&format!("{}:{}", time.get(..2)?, time.get(2..)?))?),
        time => Some(parse_time(&format!("{}:{}:{}", time.get(..2)?, time.get(2..4)?, time.get(4..)?))?),
    };
    Some(Written { day: Some(day), time: time.map(|time| time.0), zone: time.map_or(Zone::Unstated, |time| time.1) })
}

fn parse_day(text: &str, later_year: Option<i16>) -> Option<Day> {
    let (mut numbers, mut count, mut month) = ([(0i16, 0usize); 3], 0, None);
    for part in text.split(['-', '/', '.', ',', ' ', '\u{a0}']).filter(|part| !part.is_empty()) {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| part.strip_suffix(ending)).unwrap_or(part);
        let named = |name: &&str| {
            part.len() >= 3 && name.get(..part.len()).is_some_and(|start| start.eq_ignore_ascii_case(part))
        };
        if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            *numbers.get_mut(count)? = (digits.parse().ok()?, digits.len());
            count += 1;
        } else if !WEEKDAYS.iter().any(named) && !["at", "@"].contains(&part) {
            month = Some(MONTHS.iter().position(named)? as i8 + 1);
        }
    }
    let small = |(value, digits): (i16, usize)| (digits <= 2 && (1..=31).contains(&value)).then_some(value as i8);
    let year = |(value, digits): (i16, usize)| match digits {
        4 => Some(value),
        2 => Some(value + if value < 69 { 2000 } else { 1900 }),
        _ => None,
    };
    Some(match (&numbers[..count], month) {
        (&[first @ (_, 4), month, day], None) => Day::Known(year(first)?, small(month)?, small(day)?),
        (&[day, month, last], None) if text.contains('.') => Day::Known(year(last)?, small(month)?, small(day)?),
        (&[first, second, last], None) => Day::Unordered(small(first)?, small(second)?, year(last)?),
        (&[first @ (_, 4), day], Some(month)) => Day::Known(year(first)?, month, small(day)?),
        (&[day, last], Some(month)) => Day::Known(year(last)?, month, small(day)?),
        (&[day], Some(month)) => Day::Known(later_year?, month, small(day)?),
        _ => return None,
    })
}

/// Takes the leading digits off the text; returns their value and how many there were.
fn take_digits(text: &mut &str) -> Option<(i64, usize)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    *text = rest;
    Some((digits[..digits.len().min(9)].parse().ok()?, digits.len()))
}

/// Nanoseconds after midnight, the zone, and the year if that comes last, as in "Thu Nov 16 18:15:46 2023".
fn parse_time(mut text: &str) -> Option<(i64, Zone, Option<i16>)> {
    let (mut hour, _) = take_digits(&mut text)?;
    text = text.strip_prefix(':')?;
    let (minute, _) = take_digits(&mut text).filter(|&(minute, digits)| digits == 2 && minute < 60)?;
    let mut nanos = 0;
    if let Some(rest) = text.strip_prefix(':') {
        text = rest;
        nanos = take_digits(&mut text).filter(|&(second, digits)| digits == 2 && second <= 60)?.0 * SECOND;
        if let Some(rest) = text.strip_prefix(['.', ',']) {
            text = rest;
            let (fraction, digits) = take_digits(&mut text)?;
            nanos += fraction * 10i64.pow(9 - digits.min(9) as u32);
        }
    }
    let (mut zone, mut year) = (Zone::Unstated, None);
    // A name in brackets follows an offset, or stands for one.
    let (text, bracketed) = text.split_once(['[', '(']).unwrap_or((text, ""));
    for word in text.split_whitespace() {
        if let Some(start) = half_of_day(word) {
            hour = Some(hour).filter(|&hour| hour <= 12)? % 12 + start;
        } else if word.len() == 4
            && let Ok(number @ 1000..) = word.parse()
        {
            year = Some(number);
        } else if text.ends_with(" Time") {
            // Wireshark on Windows spells zones out.
            zone = zone.or(Zone::spelled_out(&text[word.as_ptr() as usize - text.as_ptr() as usize..]));
            break;
        } else {
            let named = Zone::of_word(word)?;
            zone = if word.contains(['+', '-']) { named } else { zone.or(named) };
        }
    }
    if !bracketed.is_empty() && !matches!(zone, Zone::East(_)) {
        zone = Zone::of_word(bracketed.trim_end_matches([']', ')']))?;
    }
    (hour < 24 || (hour, minute, nanos) == (24, 0, 0)).then(|| ((hour * 60 + minute) * 60 * SECOND + nanos, zone, year))
}

/// The hour at which AM or PM starts.
pub(super) fn half_of_day(word: &str) -> Option<i64> {
    let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
    halves.iter().find(|half| half.0.eq_ignore_ascii_case(word)).map(|half| half.1)
}

/// Stamps from 1979 on are dates, in nanoseconds. Smaller ones count from some start.
const EARLIEST_DATE: i64 = 300_000_000_000_000_000;

/// A date, or the seconds from the start.
pub(crate) fn moment(nanos: i64) -> String {
    if nanos > EARLIEST_DATE { format_stamp(nanos) } else { format!("{} s", nanos as f64 / 1e9) }
}
