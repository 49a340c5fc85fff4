//! Numbers and tables for people.

use queuesim::Buffer;
use traffic_core::SizeUnit;

/// Text without the control characters by which a file name or a cell could steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// A number to this many significant digits, without trailing zeros.
pub fn digits(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.abs().to_string();
    }
    let scientific = format!("{value:.*e}", digits - 1);
    match scientific.parse::<f64>() {
        Ok(rounded) if (1e4..1e12).contains(&rounded) && rounded.fract() == 0.0 => whole(rounded as u64),
        Ok(rounded) if (1e-3..1e12).contains(&rounded.abs()) => rounded.to_string(),
        Ok(rounded) => format!("{rounded:e}"),
        Err(_) => scientific,
    }
}

/// Without the commas that group thousands, since an option would take those for a list.
pub fn ungrouped(text: &str) -> String {
    text.replace(',', "")
}

/// A paragraph, indented and broken to fit a terminal.
pub fn wrapped(text: &str) -> String {
    let mut lines = vec![" ".to_owned()];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.len() < 100 => line.extend([" ", word]),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

pub fn number(value: f64) -> String {
    digits(value, 3)
}

pub fn optional(value: Option<f64>) -> String {
    value.map_or_else(|| "-".to_owned(), number)
}

/// 1,234,567.
pub fn whole(value: u64) -> String {
    let digits = value.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

/// An error factor, such as 1.07 or 73.
pub fn factor(value: f64) -> String {
    if value < 10.0 { format!("{value:.2}") } else { number(value) }
}

fn in_units(value: f64, units: &[(f64, f64, &str)], significant: usize) -> String {
    let (_, size, name) = units.iter().rfind(|unit| value.abs() >= unit.0 * (1.0 - 1e-9)).unwrap_or(&units[0]);
    format!("{} {name}", digits(value / size, significant))
}

/// Seconds in a fitting unit.
pub fn time_to(seconds: f64, significant: usize) -> String {
    let units = [
        (0.0, 1e-9, "ns"),
        (1e-6, 1e-6, "µs"),
        (1e-3, 1e-3, "ms"),
        (1.0, 1.0, "s"),
        (1200.0, 60.0, "min"),
        (7200.0, 3600.0, "h"),
        (172_800.0, 86_400.0, "days"),
    ];
    if seconds == 0.0 { "0 s".to_owned() } else { in_units(seconds, &units, significant) }
}

pub fn time(seconds: f64) -> String {
    time_to(seconds, 3)
}

/// Like [`time`], in weeks from two on.
pub fn weeks(seconds: f64) -> String {
    const WEEK: f64 = 604_800.0;
    if seconds < 2.0 * WEEK { time(seconds) } else { format!("{} weeks", digits(seconds / WEEK, 3)) }
}

pub fn bit_rate(bits: f64) -> String {
    in_units(
        bits,
        &[
            (0.0, 1.0, "bit/s"),
            (1e3, 1e3, "kbit/s"),
            (1e6, 1e6, "Mbit/s"),
            (1e9, 1e9, "Gbit/s"),
            (1e12, 1e12, "Tbit/s"),
        ],
        4,
    )
}

/// A share as a percentage, or in powers of ten where that is clearer.
pub fn share(value: f64) -> String {
    if value == 0.0 || value >= 0.99e-4 { format!("{}%", number(100.0 * value)) } else { number(value) }
}

pub fn buffer(buffer: Buffer, unit: SizeUnit) -> String {
    match buffer {
        Buffer::Places(1) => "1 arrival".to_owned(),
        Buffer::Places(places) => format!("{places} arrivals"),
        Buffer::Bytes(size) => format!("{size} {unit}"),
        _ => "unbounded".to_owned(),
    }
}

pub fn states(states: usize) -> String {
    if states == 1 { "1 state".to_owned() } else { format!("{} states", whole(states as u64)) }
}

/// Rows of cells; the first is the header, unless the table is a list of labelled facts.
#[derive(Debug, Default, Clone)]
pub struct Table {
    pub rows: Vec<Vec<String>>,
    pub has_header: bool,
}

impl Table {
    pub fn with_header(names: &[&str]) -> Self {
        Self { rows: vec![names.iter().map(|&name| name.to_owned()).collect()], has_header: true }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }

    pub fn fact(&mut self, label: &str, value: impl Into<String>) {
        self.push([label.to_owned(), value.into()]);
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = |column: usize| {
            self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
        };
        for row in &self.rows {
            let cell = |(column, cell): (usize, &String)| {
                let (cell, width) = (printable(cell), width(column));
                if column > 0 && self.has_header { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
            };
            writeln!(formatter, "{}", row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
