//! A chart's axes, and their ticks.

use serde::Serialize;

use crate::ahead::trend::DAY;
use crate::format;
use crate::render::calendar;
use crate::round::round_down;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Unit {
    Number,
    Seconds,
    Share,
}

#[derive(Debug, Clone, Serialize)]
pub struct Axis {
    pub label: String,
    pub unit: Unit,
    pub log: bool,
    /// Values that the axis must reach, whatever the data.
    #[serde(skip)]
    pub reach: Vec<f64>,
    /// For an axis of dates: the stamp of its 0, in nanoseconds.
    #[serde(skip)]
    date: Option<i64>,
    /// Whether it is seconds from Monday 00:00.
    #[serde(skip)]
    is_week: bool,
}

impl Axis {
    pub fn linear(label: &str, unit: Unit) -> Self {
        Self { label: label.to_owned(), unit, log: false, reach: Vec::new(), date: None, is_week: false }
    }

    /// Seconds, which are shown as dates if the stamp of their 0 is given.
    pub(super) fn time(date: Option<i64>) -> Self {
        let from =
            |nanos: i64| format!("time in UTC, from {}", calendar::written(nanos as f64 / 1e9, "%-d %b %Y, %H:%M:%S"));
        Self { date, ..Self::linear(&date.map_or_else(|| "time".to_owned(), from), Unit::Seconds) }
    }

    /// Seconds from Monday 00:00.
    pub(super) fn week(label: &str) -> Self {
        Self { is_week: true, ..Self::linear(label, Unit::Seconds) }
    }

    pub fn log(label: &str, unit: Unit) -> Self {
        Self { log: true, ..Self::linear(label, unit) }
    }

    #[must_use]
    pub fn reaching(mut self, value: f64) -> Self {
        self.reach.push(value);
        self
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }

    fn tick_label(&self, value: f64) -> String {
        match self.unit {
            Unit::Seconds if value >= 1.0 => format!("{} s", compact(value)),
            Unit::Seconds => format::time(value),
            Unit::Share => format::share(value),
            Unit::Number => compact(value),
        }
    }
}

fn compact(value: f64) -> String {
    let prefix =
        [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e4, "k")].into_iter().find(|prefix| value.abs() >= prefix.0 * 0.999);
    prefix.map_or_else(
        || format::digits(value, 4),
        |(size, name)| format!("{}{name}", format::digits(value / if name == "k" { 1e3 } else { size }, 4)),
    )
}

/// An axis laid over its data.
pub(super) struct Scale {
    log: bool,
    low: f64,
    high: f64,
    /// Each with its label.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, most_ticks: f64, padding: f64) -> Self {
        let warped = values
            .chain(axis.reach.iter().copied())
            .filter(|&value| axis.shows(value))
            .map(|value| if axis.log { value.log10() } else { value });
        let (low, high) =
            warped.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (mut low, mut high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        if high - low <= 1e-9 * high.abs() || (axis.log && high - low < 0.5) {
            (low, high) = (low - if low == 0.0 && !axis.log { 0.0 } else { 0.3 }, high + 0.3);
        }
        let pad = padding * (high - low);
        (low, high) = (if low == 0.0 && !axis.log { low } else { low - pad }, high + pad);
        let multiples = |step: f64| {
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
                .map(move |index| index as f64 * step)
        };
        let ticks: Vec<f64> = if !axis.log {
            multiples(round_down(2.4 * (high - low) / most_ticks)).collect()
        } else if high - low >= 2.0 {
            multiples(((high - low) / most_ticks).ceil()).map(|power| 10f64.powf(power)).collect()
        } else {
            let digits: &[f64] = if high - low > 1.4 { &[1.0, 3.0] } else { &[1.0, 2.0, 5.0] };
            let round = (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|power| digits.iter().map(move |digit| digit * 10f64.powi(power)));
            round.filter(|value| (low..=high).contains(&value.log10())).collect()
        };
        let is_clock = axis.unit == Unit::Seconds && !axis.log;
        let of_clock = if axis.is_week {
            Some(
                calendar::DAYS
                    .iter()
                    .zip(0u32..)
                    .map(|(name, day)| (f64::from(day) * DAY, format!("{name} 00:00")))
                    .collect(),
            )
        } else if is_clock {
            calendar::ticks(axis.date, [low, high], most_ticks)
        } else {
            None
        };
        let ticks = of_clock.unwrap_or_else(|| ticks.into_iter().map(|tick| (tick, axis.tick_label(tick))).collect());
        Self { log: axis.log, low, high, ticks }
    }

    /// From 0 to 1 along the axis.
    pub fn place(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }
}
