//! The unit of a value: `req/s`, `Mbps`, `KiB`, `ms`, or only a prefix such as `K`.

use crate::TimeUnit;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantity {
    Arrivals,
    Bytes,
    Seconds,
    /// A percentage, or any other level that is no traffic.
    Level,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Unit {
    /// `None` if it does not say.
    pub quantity: Option<Quantity>,
    /// The arrivals, bytes or seconds in one of it.
    pub factor: f64,
    /// For a rate: the seconds that it is per.
    pub per: Option<f64>,
}

const PREFIXES: [(&str, f64); 16] = [
    ("", 1.0),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
    ("T", 1e12),
    ("Ki", 1024.0),
    ("Mi", 1_048_576.0),
    ("Gi", 1_073_741_824.0),
    ("Ti", 1_099_511_627_776.0),
    ("K", 1e3),
    ("kilo", 1e3),
    ("mega", 1e6),
    ("giga", 1e9),
    ("Mil", 1e6),
    ("Bil", 1e9),
    ("m", 1e-3),
];
/// What may be counted, in the singular.
const NOUNS: [&str; 19] = [
    "req", "request", "pkt", "pck", "packet", "frame", "op", "io", "iop", "count", "query", "querie", "call", "hit",
    "event", "evt", "msg", "message", "arrival",
];
/// Their initials, as in `rps` and `kp/s`. Without a period these could be anything.
const INITIALS: [&str; 8] = ["r", "p", "q", "o", "c", "t", "e", "i"];
/// No unit is longer.
const LONGEST: usize = 24;

impl Unit {
    pub const NONE: Self = Self { quantity: None, factor: 1.0, per: None };

    pub fn parse(text: &str) -> Option<Self> {
        let text = Some(text.trim()).filter(|text| (1..=LONGEST).contains(&text.len()))?;
        if text == "%" {
            return Some(Self { quantity: Some(Quantity::Level), ..Self::NONE });
        } else if let Some(unit) = TimeUnit::named(text) {
            return Some(Self { quantity: Some(Quantity::Seconds), factor: unit.seconds(), per: None });
        }
        let (head, per) = split_period(text)?;
        let with_prefix = |&(prefix, factor): &(&str, f64)| {
            let is_same = |start: &&str| *start == prefix || prefix.len() > 3 && start.eq_ignore_ascii_case(prefix);
            let noun = head[head.get(..prefix.len()).filter(is_same)?.len()..].trim_start();
            // An m alone may be minutes, and Mo/s is French for MB/s.
            let is_ambiguous = head == "m" || noun == "o" && text.contains('/');
            let (quantity, size) = noun_of(noun, per.is_some()).filter(|_| !is_ambiguous)?;
            // People write mbps and mbit; only dashboards write milli, and only before a bare b or B.
            let is_mega = prefix == "m" && quantity == Some(Quantity::Bytes) && (noun.len() > 1 || !text.contains('/'));
            Some(Self { quantity, factor: size * if is_mega { 1e6 } else { factor }, per })
        };
        PREFIXES.iter().find_map(with_prefix).or_else(|| Self::lower_case_giga(text))
    }

    /// For a cell of a series. Dashboards write bits as `b`, `kb` or `Mb`, and bytes with a capital.
    pub fn of_series_cell(text: &str) -> Option<Self> {
        let are_bits = ["b", "kb", "Kb", "Mb", "Gb", "Tb", "Kib", "Mib", "Gib", "Tib"].contains(&text.trim());
        Self::parse(text).map(|unit| Self { factor: if are_bits { unit.factor / 8.0 } else { unit.factor }, ..unit })
    }

    fn lower_case_giga(text: &str) -> Option<Self> {
        Self::parse(&format!("G{}", text.strip_prefix('g').filter(|rest| rest.starts_with('b'))?))
    }

    /// Its factor over its period, so that rates come out per second.
    pub fn scale(self) -> f64 {
        self.factor / self.per.unwrap_or(1.0)
    }

    /// Such as `Mbit/s` or `per min`.
    pub fn written(self) -> String {
        let period = match self.per.unwrap_or(1.0) {
            1.0 => "s".to_owned(),
            60.0 => "min".to_owned(),
            3600.0 => "h".to_owned(),
            seconds => format!("{seconds} s"),
        };
        let prefix = |factor: f64| PREFIXES.iter().find(|prefix| prefix.1 == factor).map(|prefix| prefix.0);
        match (self.quantity, prefix(self.factor), prefix(8.0 * self.factor)) {
            (Some(Quantity::Bytes), Some(prefix), _) => format!("{prefix}B/{period}"),
            (Some(Quantity::Bytes), _, Some(prefix)) => format!("{prefix}bit/{period}"),
            (_, Some("") | None, _) => format!("per {period}"),
            (_, Some(prefix), _) => format!("{prefix} per {period}"),
        }
    }
}

/// The seconds in `s`, `Second`, `min` or `5m`.
pub(super) fn period(text: &str) -> Option<f64> {
    let name = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let number = if name.len() == text.len() { 1.0 } else { text[..text.len() - name.len()].parse().ok()? };
    let seconds = match name.trim().to_lowercase().as_str() {
        "m" | "mins" => 60.0,
        "hr" => 3600.0,
        name => TimeUnit::named(name)?.seconds(),
    };
    Some(number * seconds).filter(|seconds| seconds.is_normal())
}

fn split_period(text: &str) -> Option<(&str, Option<f64>)> {
    if let Some((head, tail)) = text.split_once('/').or_else(|| text.split_once(" per ")) {
        return Some((head.trim(), Some(period(tail.trim())?)));
    }
    let (head, ending) = text.split_at_checked(text.len().saturating_sub(2)).unwrap_or((text, ""));
    Some(match ending {
        _ if head.is_empty() => (text, None),
        // In capitals throughout, MBPS is still bits.
        "PS" if head.ends_with('B') => return None,
        "ps" | "PS" => (head, Some(1.0)),
        "pm" | "PM" => (head, Some(60.0)),
        _ => (text, None),
    })
}

/// What a noun counts, and how many arrivals or bytes one of it is.
fn noun_of(noun: &str, is_rate: bool) -> Option<(Option<Quantity>, f64)> {
    let lower = noun.to_lowercase();
    let singular = lower.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(&lower);
    Some(match singular {
        "" => (None, 1.0),
        "b" if noun == "b" && is_rate => (Some(Quantity::Bytes), 0.125),
        "bit" => (Some(Quantity::Bytes), 0.125),
        "b" | "byte" | "octet" => (Some(Quantity::Bytes), 1.0),
        _ if NOUNS.contains(&singular) || is_rate && INITIALS.contains(&singular) => (Some(Quantity::Arrivals), 1.0),
        _ => return None,
    })
}

/// The number that a cell starts with, and the text after it.
pub(super) fn split(cell: &str) -> (&str, &str) {
    let last = cell.trim_end_matches(|c: char| !c.is_ascii_digit());
    (last, cell[last.len()..].trim_start())
}
