//! Values with units on the command line.

use traffic_planner::queuesim::Buffer;
use traffic_planner::traces::{Moment, TimeUnit};

type Parsed<T> = Result<T, String>;

/// The number and its unit. The longest number wins, so that the e in 1e-3s is not taken for a unit.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let at = |end: usize| {
        Some((text.get(..end)?.parse::<f64>().ok().filter(|number| number.is_finite())?, text[end..].trim()))
    };
    (1..=text.len()).rev().find_map(at)
}

/// Seconds, at or above 0.
pub fn duration(text: &str) -> Parsed<f64> {
    let seconds = |(number, unit): (f64, &str)| {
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

/// Bits per second.
pub fn link_rate(text: &str) -> Parsed<f64> {
    let bits = |(number, unit): (f64, &str)| {
        let units = [("bit/s", 1.0), ("bps", 1.0), ("b/s", 1.0), ("bit", 1.0), ("B/s", 8.0), ("", 1.0)];
        // Nobody means millibits, so mbps is Mbps.
        let scale = |scale: &str| prefix(scale).or_else(|| prefix(&scale.to_uppercase()));
        units.iter().find_map(|(name, bits)| Some(number * bits * scale(unit.strip_suffix(name)?)?))
    };
    split(text)
        .and_then(bits)
        .ok_or_else(|| "expected a rate such as 100Mbps, 2.5Gbit/s or 12MB/s".to_owned())
        .and_then(above_zero)
}

/// A whole number, which may be written as 1e6 or 10M.
pub fn count(text: &str) -> Parsed<u64> {
    let value = split(&text.replace('_', "")).and_then(|(number, unit)| Some(number * prefix(unit)?));
    value
        .filter(|value| (1.0..1e19).contains(value) && value.fract() == 0.0)
        .map(|value| value as u64)
        .ok_or_else(|| "expected a whole number above 0, such as 5000, 1e6 or 10M".to_owned())
}

pub fn buffer(text: &str) -> Parsed<Buffer> {
    match text.trim().strip_suffix('B') {
        Some(bytes) => count(bytes).map(Buffer::Bytes),
        None => count(text).map(Buffer::Places),
    }
    .map_err(|_| "expected places, such as 100, or bytes, such as 64kB or 1MiB".to_owned())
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
            [Ok(1e8), Ok(1e9), Ok(16e6), Ok(9600.0)]
        );
        assert_eq!(
            [buffer("100"), buffer("1e4"), buffer("2KiB")],
            [Ok(Buffer::Places(100)), Ok(Buffer::Places(10_000)), Ok(Buffer::Bytes(2048))]
        );
        assert!(
            duration("5 parsecs").is_err()
                && duration("nan").is_err()
                && count("1.5").is_err()
                && link_rate("0").is_err()
        );
    }
}
