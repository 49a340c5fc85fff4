//! Decimal numbers, read exactly: a float could not keep two epoch stamps 10 ns apart.

use crate::{DecimalMark, TimeUnit};

/// ± digits × 10^exponent. Digits past the nineteenth are dropped.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Decimal {
    negative: bool,
    digits: u64,
    exponent: i32,
}

/// What a number shows about the file's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Evidence {
    NoMark,
    Shows(DecimalMark),
    /// Like 1,234: this is the mark, if the character is not grouping thousands.
    Maybe(DecimalMark),
}

impl Decimal {
    /// Reads a number, with any grouping of thousands.
    #[inline]
    pub fn parse(text: &str, mark: DecimalMark) -> Option<Self> {
        let point = if mark == DecimalMark::Point { b'.' } else { b',' };
        Self::plain(text.as_bytes(), point)
            .or_else(|| Self::plain(ungrouped(text, char::from(point))?.as_bytes(), point))
    }

    /// Reads a number with whichever mark fits.
    pub(super) fn parse_any(text: &str) -> Option<Self> {
        Self::parse(text, DecimalMark::Point).or_else(|| Self::parse(text, DecimalMark::Comma))
    }

    #[inline]
    fn plain(text: &[u8], point: u8) -> Option<Self> {
        let negative = text.first() == Some(&b'-');
        let text = &text[usize::from(negative || text.first() == Some(&b'+'))..];
        let (mut digits, mut exponent, mut in_fraction, mut any) = (0u64, 0i32, false, false);
        for (index, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' if digits < 1_000_000_000_000_000_000 => {
                    (digits, any) = (digits * 10 + u64::from(byte - b'0'), true);
                    exponent -= i32::from(in_fraction);
                }
                b'0'..=b'9' => exponent += i32::from(!in_fraction),
                b'e' | b'E' => {
                    exponent += i32::from(std::str::from_utf8(&text[index + 1..]).ok()?.parse::<i16>().ok()?);
                    break;
                }
                _ if byte == point && !in_fraction => in_fraction = true,
                _ => return None,
            }
        }
        any.then_some(Self { negative: negative && digits > 0, digits, exponent })
    }

    pub fn value(self) -> f64 {
        let (digits, power) = (self.digits as f64, 10f64.powi(self.exponent.abs()));
        let size = if self.exponent < 0 || self.digits == 0 { digits / power } else { digits * power };
        if self.negative { -size } else { size }
    }

    /// The value, if it is a whole number at or above 0.
    #[inline]
    pub fn whole(self) -> Option<u64> {
        let power = 10u64.checked_pow(self.exponent.unsigned_abs()).or((self.digits == 0).then_some(1))?;
        match self.exponent {
            _ if self.negative => None,
            0.. => self.digits.checked_mul(power),
            _ => self.digits.is_multiple_of(power).then(|| self.digits / power),
        }
    }

    /// As a time, in nanoseconds.
    #[inline]
    pub fn stamp(self, unit: TimeUnit) -> Option<i64> {
        let since_1970 =
            (unit == TimeUnit::Ticks).then(|| self.whole()?.checked_sub(TimeUnit::TICKS_BEFORE_1970)).flatten();
        Some(since_1970.map_or(self, |digits| Self { negative: false, digits, exponent: 0 }).nanos(unit)?.0)
    }

    /// The nearest whole number of nanoseconds and what remains; `None` beyond ±292 years.
    #[inline]
    pub fn nanos(self, unit: TimeUnit) -> Option<(i64, f64)> {
        let (factor, shift) = unit.nanos();
        let (digits, exponent) = (u128::from(self.digits) * u128::from(factor), self.exponent + shift);
        let (whole, rest) = match 10u128.checked_pow(exponent.unsigned_abs()) {
            Some(power) if exponent >= 0 => (digits.checked_mul(power)?, 0.0),
            Some(power) => {
                let whole = (digits + power / 2) / power;
                (whole, (digits as i128 - (whole * power) as i128) as f64 / power as f64)
            }
            None if exponent < 0 || digits == 0 => (0, 0.0),
            None => return None,
        };
        let whole = i64::try_from(whole).ok()?;
        Some(if self.negative { (-whole, -rest) } else { (whole, rest) })
    }
}

/// Undoes what spreadsheets and typists add: grouping of thousands, a true minus sign, a text marker, and the
/// colon after rrdtool's stamps.
fn ungrouped(text: &str, point: char) -> Option<String> {
    if text.bytes().any(|byte| byte.is_ascii_alphabetic() && !matches!(byte, b'e' | b'E')) {
        return None;
    }
    let text = text.strip_suffix(':').filter(|stamp| stamp.len() >= 9).unwrap_or(text);
    let text = text.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(text);
    let text = text.strip_prefix('\'').unwrap_or(text).replace('\u{2212}', "-");
    let (whole, fraction) = text.split_at(text.find(point).unwrap_or(text.len()));
    let groups: Vec<&str> = whole.split(['.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{202f}', '\u{2009}']).collect();
    let lead = groups[0].trim_start_matches(['-', '+']);
    // India groups by two, but for the last group.
    let sized = |(index, group): (usize, &&str)| group.len() == 3 || (group.len() == 2 && index + 2 < groups.len());
    let grouped = (1..=3).contains(&lead.len()) && !lead.starts_with('0') && groups[1..].iter().enumerate().all(sized);
    (groups.len() == 1 || grouped).then(|| groups.concat() + fraction)
}

pub(super) fn evidence(text: &str) -> Evidence {
    match (Decimal::parse(text, DecimalMark::Point), Decimal::parse(text, DecimalMark::Comma)) {
        (Some(_), None) => Evidence::Shows(DecimalMark::Point),
        (None, Some(_)) => Evidence::Shows(DecimalMark::Comma),
        (Some(_), Some(_)) if text.contains('.') => Evidence::Maybe(DecimalMark::Point),
        (Some(_), Some(_)) if text.contains(',') => Evidence::Maybe(DecimalMark::Comma),
        _ => Evidence::NoMark,
    }
}
