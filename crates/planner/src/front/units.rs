//! Values with units, as people type them.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use queuesim::Buffer;
use traces::{Moment, Overhead, TimeUnit};
use traffic_core::SizeUnit;

use crate::released::system::Speed;

/// The value, or what was expected.
pub type Parsed<T> = Result<T, String>;

pub fn plain<T: FromStr<Err: Display>>(text: &str) -> Parsed<T> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

pub fn within<T: FromStr + PartialOrd + Display>(text: &str, range: RangeInclusive<T>) -> Parsed<T> {
    let value = text.parse().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| format!("expected a whole number from {} to {}", range.start(), range.end()))
}

/// The number and its unit. The longest number wins, so that the e in 1e-3s is not taken for a unit.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let at = |end: usize| {
        Some((text.get(..end)?.parse::<f64>().ok().filter(|number| number.is_finite())?, text[end..].trim()))
    };
    (1..=text.len()).rev().find_map(at)
}

/// The days in each. A month is a twelfth of 52 weeks, so that three are 13 weeks.
const LONG_UNITS: [(&[&str], f64); 3] =
    [(&["w", "week", "weeks"], 7.0), (&["month", "months"], 364.0 / 12.0), (&["y", "year", "years"], 364.0)];

/// Seconds, at or above 0.
pub fn duration(text: &str) -> Parsed<f64> {
    let seconds = |(number, unit): (f64, &str)| {
        if let Some((_, days)) = LONG_UNITS.iter().find(|long| long.0.contains(&unit)) {
            return Some(number * days * 86_400.0);
        }
        let unit =
            if unit.is_empty() { TimeUnit::Seconds } else { TimeUnit::named(if unit == "m" { "min" } else { unit })? };
        // Dividing by a whole number rounds correctly, so that 2.5ms and 0.0025 are the same value.
        Some(if unit.seconds() < 1.0 { number / unit.seconds().recip().round() } else { number * unit.seconds() })
    };
    split(text)
        .and_then(seconds)
        .filter(|seconds| *seconds >= 0.0)
        .ok_or_else(|| "expected a duration such as 2.5ms, 30s, 5min or 1h".to_owned())
}

/// Seconds, from a text such as `2.5ms`.
pub fn positive_duration(text: &str) -> Parsed<f64> {
    duration(text).and_then(above_zero)
}

pub fn positive(text: &str) -> Parsed<f64> {
    text.trim().parse().map_err(|_| "expected a number".to_owned()).and_then(above_zero)
}

fn above_zero(value: f64) -> Parsed<f64> {
    if value > 0.0 && value.is_finite() { Ok(value) } else { Err("it must be above 0".to_owned()) }
}

/// A number at or above 0, or a percentage.
pub fn share(text: &str) -> Parsed<f64> {
    match split(text) {
        Some((number @ 0.0.., "")) => Ok(number),
        Some((number @ 0.0.., "%")) => Ok(number / 100.0),
        _ => Err("expected a number such as 0.7, 1e-3 or 0.1%".to_owned()),
    }
}

pub fn positive_share(text: &str) -> Parsed<f64> {
    share(text).and_then(above_zero)
}

pub fn overhead(text: &str) -> Parsed<Overhead> {
    if text.eq_ignore_ascii_case("ethernet") {
        return Ok(Overhead::Ethernet);
    }
    text.parse().map(Overhead::Bytes).map_err(|_| "expected ethernet, or a number of bytes up to 65535".to_owned())
}

pub fn confidence(text: &str) -> Parsed<f64> {
    let chance = share(text).ok().filter(|chance| (0.5..1.0).contains(chance));
    chance.ok_or_else(|| "expected a chance from 0.5 to below 1, such as 0.95 or 95%".to_owned())
}

fn prefix(prefix: &str) -> Option<f64> {
    let known = [
        ("", 1.0),
        ("k", 1e3),
        ("K", 1e3),
        ("M", 1e6),
        ("G", 1e9),
        ("T", 1e12),
        ("Ki", 1024.0),
        ("Mi", 1_048_576.0),
        ("Gi", 1_073_741_824.0),
    ];
    known.iter().find(|known| known.0 == prefix).map(|known| known.1)
}

/// A rate of bits, bytes, tokens or arrivals. Without a unit it is in that of the traffic's sizes.
pub fn link_rate(text: &str) -> Parsed<Speed> {
    type ToSpeed = fn(f64) -> Speed;
    let units: [(&str, ToSpeed); 9] = [
        ("tokens/s", Speed::TokensPerSecond),
        ("tok/s", Speed::TokensPerSecond),
        ("arrivals/s", |rate| Speed::ServiceTime(rate.recip())),
        ("bit/s", Speed::BitsPerSecond),
        ("bps", Speed::BitsPerSecond),
        ("b/s", Speed::BitsPerSecond),
        ("bit", Speed::BitsPerSecond),
        ("B/s", |bytes| Speed::BitsPerSecond(8.0 * bytes)),
        ("", Speed::LinkRate),
    ];
    let expected = || "expected a rate such as 100Mbps, 2.5Gbit/s, 12MB/s or 9000tokens/s".to_owned();
    let (number, unit) = split(text).ok_or_else(expected)?;
    // Nobody means millibits, so mbps is Mbps.
    let scale = |scale: &str| prefix(scale.trim()).or_else(|| prefix(&scale.trim().to_uppercase()));
    let known = units.iter().find_map(|(name, speed)| Some((scale(unit.strip_suffix(name)?)?, speed)));
    let (scale, speed) = known.ok_or_else(expected)?;
    Ok(speed(above_zero(number * scale)?))
}

/// In bits per second.
pub fn bit_rate(text: &str) -> Parsed<f64> {
    match link_rate(text) {
        Ok(Speed::BitsPerSecond(bits) | Speed::LinkRate(bits)) => Ok(bits),
        _ => Err("expected a rate such as 100Mbps or 2.5Gbit/s".to_owned()),
    }
}

pub fn bytes(text: &str) -> Parsed<u64> {
    count(before(text, &["B", "bytes"]).unwrap_or(text))
        .map_err(|_| "expected bytes such as 16000B or 64KiB".to_owned())
}

/// From 1 to below 100. A share such as 0.95 is refused, since it would be a percentile too.
pub fn percentile(text: &str) -> Parsed<f64> {
    match split(text) {
        Some((number @ 1.0..100.0, "" | "%")) => Ok(number),
        _ => Err("expected a percentage from 1 to below 100, such as 95 or 99.9".to_owned()),
    }
}

/// A whole number, which may be written as 1e6 or 10M.
pub fn count(text: &str) -> Parsed<u64> {
    let value = split(&text.replace('_', "")).and_then(|(number, unit)| Some(number * prefix(unit)?));
    value
        .filter(|value| (1.0..1e19).contains(value) && value.fract() == 0.0)
        .map(|value| value as u64)
        .ok_or_else(|| "expected a whole number above 0, such as 5000, 1e6 or 10M".to_owned())
}

/// The text before one of these words, if it ends with one.
fn before<'a>(text: &'a str, words: &[&str]) -> Option<&'a str> {
    words.iter().find_map(|word| text.trim().strip_suffix(word))
}

pub fn servers(text: &str) -> Parsed<u64> {
    count(before(text, &["servers", "server"]).unwrap_or(text))
}

pub fn buffer(text: &str) -> Parsed<Buffer> {
    let has_unit = split(text).is_some_and(|(_, unit)| !unit.is_empty());
    let buffer = if let Some(size) = before(text, &["B", "bytes", "tokens"]) {
        count(size).ok().map(Buffer::Bytes)
    } else if let Ok(places) = count(
        before(text, &["packets", "packet", "requests", "request", "arrivals", "arrival", "places", "place"])
            .unwrap_or(text),
    ) {
        Some(Buffer::Places(places))
    } else if let (true, Ok(seconds)) = (has_unit, positive_duration(text)) {
        Duration::try_from_secs_f64(seconds).ok().map(Buffer::Time)
    } else {
        (text == "unbounded").then_some(Buffer::Unbounded)
    };
    buffer.ok_or_else(|| {
        "expected packets or requests such as 100, bytes such as 64kB or 1MiB, or a time such as 20ms".to_owned()
    })
}

pub fn size_unit(text: &str) -> Parsed<SizeUnit> {
    SizeUnit::named(text).ok_or_else(|| "expected bytes or tokens".to_owned())
}

pub fn moment(text: &str) -> Parsed<Moment> {
    Moment::parse_stamp(text).or_else(|| duration(text).ok().map(Moment::Offset)).ok_or_else(|| {
        "expected a time after the first arrival (90s, 2h), a date (2024-02-01T12:00:00Z) or an epoch value".to_owned()
    })
}

pub fn time_unit(text: &str) -> Parsed<TimeUnit> {
    TimeUnit::named(&text.to_lowercase()).ok_or_else(|| "expected ns, us, ms, s, min, h or days".to_owned())
}

/// Two whole numbers, such as 3:10.
pub fn octaves(text: &str) -> Parsed<(usize, usize)> {
    let pair = text.split_once("..").or_else(|| text.split_once([':', '-', ',']));
    pair.and_then(|(first, last)| Some((first.parse().ok()?, last.parse().ok()?)))
        .ok_or_else(|| "expected FIRST:LAST, such as 3:10".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_give_the_values_that_people_mean() {
        assert_eq!(
            [duration("2.5ms"), duration("1e-3"), duration("2 min"), duration("1e3us")],
            [Ok(0.0025), Ok(0.001), Ok(120.0), Ok(0.001)]
        );
        assert_eq!(
            [link_rate("100Mbps"), link_rate("1gbit/s"), link_rate("2MB/s"), link_rate("9600")],
            [Speed::BitsPerSecond(1e8), Speed::BitsPerSecond(1e9), Speed::BitsPerSecond(16e6), Speed::LinkRate(9600.0)]
                .map(Ok)
        );
        assert_eq!(
            [buffer("100"), buffer("1e4"), buffer("2KiB")],
            [Ok(Buffer::Places(100)), Ok(Buffer::Places(10_000)), Ok(Buffer::Bytes(2048))]
        );
        assert_eq!(
            [link_rate("9k tokens/s"), link_rate("4 arrivals/s")],
            [Speed::TokensPerSecond(9e3), Speed::ServiceTime(0.25)].map(Ok)
        );
        assert_eq!(
            [buffer("20ms"), buffer("7 places")],
            [Buffer::Time(Duration::from_millis(20)), Buffer::Places(7)].map(Ok)
        );
        assert!(buffer("1.5").is_err() && percentile("0.95").is_err() && percentile("100").is_err());
        assert!(
            duration("5 parsecs").is_err()
                && duration("nan").is_err()
                && count("1.5").is_err()
                && link_rate("0").is_err()
        );
    }
}
