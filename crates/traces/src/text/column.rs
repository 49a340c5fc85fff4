//! One column of a sample, and what its cells look like.

use traffic_core::numerics::{block_means, variance};

use super::calendar::Dates;
use super::date;
use super::names::{self, Role};
use super::number::{Decimal, Evidence, evidence};
use super::units::{self, Unit};
use super::zones::Zone;
use crate::error::quoted;
use crate::text::usage::Use;
use crate::{DecimalMark, TimeUnit};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Date,
    Text,
}

impl Kind {
    /// A number may have a unit.
    pub fn of(cell: &str) -> Self {
        if Decimal::parse_any(cell).is_some() {
            Self::Number
        } else if date::parse(cell).is_some() {
            Self::Date
        } else if has_unit(cell) {
            Self::Number
        } else {
            Self::Text
        }
    }
}

/// Whether the cell is a number and a known unit, or a number and a rate of anything.
pub(super) fn has_unit(cell: &str) -> bool {
    let (number, unit) = units::split(cell);
    !unit.is_empty() && Decimal::parse_any(number).is_some() && (Unit::parse(unit).is_some() || unit.ends_with("/s"))
}

/// Whether the cell says that there is no value.
pub(super) fn is_blank(cell: &str) -> bool {
    const BLANKS: [&str; 10] = ["", "-", "null", "nan", "-nan", "n/a", "na", "none", "undefined", "no data"];
    BLANKS.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

#[derive(Debug)]
pub(super) struct Column {
    pub index: usize,
    pub name: Option<String>,
    pub role: Option<Role>,
    /// What the file's layout says that it holds.
    pub usage: Option<Use>,
    /// The unit, if the file's schema says that it holds spans of time.
    pub declared: Option<TimeUnit>,
    pub kind: Kind,
    /// The sampled cells that are of the column's kind, without their units.
    pub cells: Vec<String>,
    /// The first of those units.
    pub unit: Option<Unit>,
    /// Those cells as numbers; dates are nanoseconds.
    pub values: Vec<f64>,
    pub median: f64,
    /// Whether every cell is a whole number, reading 1.234 as grouped if other cells have no mark at all.
    pub is_whole: bool,
}

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl Column {
    pub fn new(index: usize, name: Option<String>, kind: Kind, cells: Vec<&str>) -> Self {
        let role = name.as_deref().and_then(|name| if name.is_empty() { Some(Role::Other) } else { names::role(name) });
        let is_measure = |cell: &str| kind == Kind::Number && has_unit(cell);
        let units = cells.iter().filter(|cell| is_measure(cell)).filter_map(|cell| Unit::parse(units::split(cell).1));
        let unit = units
            .reduce(|first, other| if first.quantity.or(other.quantity) == first.quantity { first } else { other });
        let bare = |cell: &str| if is_measure(cell) { units::split(cell).0 } else { cell }.to_owned();
        let cells: Vec<String> = cells.into_iter().map(bare).collect();
        let values = match kind {
            Kind::Number => numbers(&cells),
            Kind::Date => stamps(&cells),
            Kind::Text => Vec::new(),
        };
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let median = sorted.get(sorted.len() / 2).copied().unwrap_or(0.0);
        let is_whole = kind == Kind::Number && are_whole(&cells);
        Self { index, name, role, usage: None, declared: None, kind, cells, unit, values, median, is_whole }
    }

    /// It is empty if there is none.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("")
    }

    /// How messages refer to the column.
    pub fn label(&self) -> String {
        match self.name() {
            "" => format!("column {}", self.index + 1),
            name => format!("column {}", quoted(name)),
        }
    }

    /// Whether values mostly rise, or mostly fall. In gaps or counts, half of the steps go each way.
    pub fn is_ordered(&self) -> bool {
        let values = &self.values;
        let count = |test: fn(&f64, &f64) -> bool| values.windows(2).filter(|pair| test(&pair[0], &pair[1])).count();
        let (up, down) = (count(f64::lt), count(f64::gt));
        // Times that are only locally disordered still rise from one stretch to the next.
        let drifts = || {
            let stretches = block_means(values, (values.len() / 20).max(1));
            stretches.is_sorted() && variance(&stretches) > 0.98 * variance(values)
        };
        values.len() == 1
            || up + down > 0 && (up.max(down) >= 4 * up.min(down) || values.len() >= 60 && !self.is_whole && drifts())
    }

    /// The number of different cells.
    pub fn distinct(&self) -> usize {
        self.cells.iter().collect::<std::collections::BTreeSet<_>>().len()
    }

    /// Whether no sampled row has a value in it. Later ones may.
    pub fn is_empty(&self) -> bool {
        self.kind == Kind::Text && self.cells.iter().all(|cell| is_blank(cell))
    }

    pub fn is_flag(&self) -> bool {
        self.values.iter().all(|value| [0.0, 1.0].contains(value))
    }

    /// Whether it numbers the rows.
    pub fn is_index(&self) -> bool {
        self.values.len() > 1
            && self.values.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0)
            && self.is_ordered()
            && !self.is_epoch()
            && self.role != Some(Role::Time)
    }

    /// Likewise, for rows that were numbered in another order than they were written.
    pub fn is_serial(&self) -> bool {
        let mut sorted = self.values.clone();
        sorted.sort_by(f64::total_cmp);
        let successive = sorted.windows(2).filter(|pair| pair[1] - pair[0] == 1.0).count();
        self.is_index() || sorted.len() >= 10 && successive * 10 >= sorted.len() * 9
    }

    /// Whether values are dates since 1970 in some unit, close together as a trace's are.
    pub fn is_epoch(&self) -> bool {
        let near = || self.values.iter().filter(|value| (*value / self.median - 1.0).abs() < 0.1).count();
        self.kind == Kind::Number && TimeUnit::of_epoch(self.median).is_some() && near() * 10 >= self.values.len() * 6
    }

    /// Gaps are skewed to the right; shuffled times are about uniform.
    pub fn looks_like_gaps(&self) -> bool {
        let moments = traffic_core::stats::Moments::of(self.values.iter().copied());
        self.cells.len() >= 30 && moments.is_some_and(|moments| moments.skewness.is_none_or(|skewness| skewness > 1.0))
    }

    /// Whether all its dates have a day or not, and a time of day or not, as given.
    pub fn has_dates(&self, day: bool, time: bool) -> bool {
        let mut dates = self.cells.iter().filter_map(|cell| date::parse(cell));
        self.kind == Kind::Date && dates.all(|date| (date.day.is_some(), date.time.is_some()) == (day, time))
    }
}

fn numbers(cells: &[String]) -> Vec<f64> {
    let comma = cells.iter().any(|cell| evidence(cell) == Evidence::Shows(DecimalMark::Comma));
    let mark = if comma { DecimalMark::Comma } else { DecimalMark::Point };
    let number = |cell: &String| Decimal::parse(cell, mark).or_else(|| Decimal::parse_any(cell));
    cells.iter().filter_map(number).map(Decimal::value).collect()
}

fn stamps(cells: &[String]) -> Vec<f64> {
    let written: Vec<_> = cells.iter().filter_map(|cell| date::parse(cell)).collect();
    let mut dates = Dates::new(written.iter().find_map(|date| date.day?.shows()), None);
    let in_any_zone = |date: date::Written| date::Written { zone: date.zone.or(Zone::East(0)), ..date };
    written.into_iter().filter_map(|date| dates.stamp(&in_any_zone(date), 0).ok()).map(|stamp| stamp as f64).collect()
}

fn are_whole(cells: &[String]) -> bool {
    let plain = cells.iter().filter(|cell| evidence(cell) == Evidence::NoMark).count();
    let is_whole = |cell: &&String| {
        Decimal::parse_any(cell).is_some_and(|number| number.value().fract() == 0.0)
            || (plain > 1 && matches!(evidence(cell), Evidence::Maybe(_)))
    };
    cells.iter().filter(is_whole).count() * 100 >= cells.len() * 98
}

/// A column of numbers and its decimal mark.
#[derive(Debug, Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub column: &'a Column,
    pub mark: DecimalMark,
}
