//! Gathers the points of every series in a table: one for each column of values and each label.

use std::collections::HashMap;

use traffic_core::{MAX_SLOTS, words};

use crate::error::quoted;
use crate::rows::Account;
use crate::text::column::is_blank;
use crate::text::names::Sense;
use crate::text::number::Decimal;
use crate::text::plan::evidence;
use crate::text::plan::series::{Measure, Plan};
use crate::text::records::{Parsed, Record, Tally};
use crate::text::sample::Sample;
use crate::text::stamps::Stamper;
use crate::text::table::Table;
use crate::text::units::{self, Quantity, Unit};
use crate::text::walk::each_record;
use crate::{Basis, DecimalMark, Error, Evidence, Field, Reader, Result};

const MOST_SERIES: usize = 100_000;
/// A long table is handed on in pieces of so many points, and at least so many rows.
const MANY_POINTS: usize = 1 << 19;
const FEWEST_ROWS_AT_ONCE: usize = 2000;
/// A 64-bit counter goes no higher.
const LARGEST_VALUE: f64 = u64::MAX as f64;

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub time: i64,
    /// Where the cell has a unit, this is in arrivals or bytes, and a rate is per second.
    pub value: f64,
    pub line: u64,
    /// The means of its arrivals, in nanoseconds and bytes.
    pub duration: Option<u64>,
    pub size: f64,
}

impl Point {
    /// Takes in another row for the same interval.
    pub fn add(&mut self, other: &Self) {
        let total = self.value + other.value;
        let mean = |own: f64, others: f64| (own * self.value + others * other.value) / total;
        if total > 0.0 {
            let duration = match (self.duration, other.duration) {
                (Some(own), Some(others)) => Some(mean(own as f64, others as f64) as u64),
                (own, others) => own.or(others),
            };
            *self = Self { value: total, duration, size: mean(self.size, other.size), ..*self };
        }
    }
}

#[derive(Debug)]
pub(super) struct Series<'a> {
    /// Its place among all.
    pub index: usize,
    /// Its rows so far, with those that cannot be read and those whose points were handed on.
    pub rows: u64,
    pub measure: &'a Measure<'a>,
    pub label: String,
    /// In the order of the file.
    pub points: Vec<Point>,
    /// That of the first cell which says what it counts or per what time.
    pub cell_unit: Option<Unit>,
    has_bare_cells: bool,
    /// What its column's name, or else its label says.
    named: Sense,
    pub blanks: Tally,
    /// Its cells that cannot be read, which matter only if it is chosen.
    pub bad: Tally,
}

impl<'a> Series<'a> {
    fn new(index: usize, measure: &'a Measure, label: &str) -> Self {
        let (points, blanks, bad) = Default::default();
        let own = measure.sense;
        let named = if own.unit == Unit::NONE && !label.is_empty() {
            let by_label = Sense::of(label);
            Sense { is_unclear: by_label.is_unclear || own.is_unclear && by_label.unit.per.is_none(), ..by_label }
        } else {
            own
        };
        Self {
            index,
            rows: 0,
            measure,
            label: label.to_owned(),
            points,
            cell_unit: None,
            has_bare_cells: false,
            named,
            blanks,
            bad,
        }
    }

    pub fn evidence(&self, field: Field, options: &Reader) -> Evidence {
        let is_wished = self.measure.wished_as.is_some() || options.values.is_some() || !options.series.is_empty();
        let own = evidence(field, self.measure.column, is_wished);
        match own.basis {
            Basis::Name | Basis::Layout if self.cell_unit.is_some() => Evidence { basis: Basis::Declared, ..own },
            Basis::Name if self.sense().unit.quantity.is_none() => Evidence { basis: Basis::Values, ..own },
            _ => own,
        }
    }

    /// What `--series` matches.
    pub fn name(&self) -> String {
        format!("{} {}", self.label, self.measure.name).trim().to_owned()
    }

    /// How messages refer to it.
    pub fn title(&self) -> String {
        match self.measure.column.label() {
            column if self.label.is_empty() => column,
            column => format!("{column} of {}", quoted(&self.label)),
        }
    }

    /// What its cells, or else its column's name, or else its label say.
    pub fn sense(&self) -> Sense {
        let named = self.named;
        match self.cell_unit {
            Some(Unit { per: Some(_), quantity, .. }) => {
                let unit = Unit { quantity: quantity.or(named.unit.quantity), factor: 1.0, per: Some(1.0) };
                Sense { unit, ..Sense::NONE }
            }
            Some(Unit { quantity, .. }) => Sense { unit: Unit { quantity, factor: 1.0, per: named.unit.per }, ..named },
            None => named,
        }
    }

    /// What it measures, by the user's word or else by its own.
    pub fn quantity(&self) -> Option<Quantity> {
        self.measure.wished_as.or(self.sense().unit.quantity)
    }

    /// Whether a column of units says that it is a rate.
    pub fn is_declared_rate(&self) -> bool {
        self.measure.units.is_some() && self.cell_unit.is_some_and(|unit| unit.per.is_some())
    }

    /// `None` for a blank.
    fn value(&mut self, record: &Record) -> Parsed<Option<f64>> {
        let (column, mark) = (self.measure.column, self.measure.mark.unwrap_or(DecimalMark::Point));
        let cell = record.cell(column);
        let (number, unit) = match Decimal::parse(cell, mark) {
            Some(number) => (Some(number), self.measure.units.map_or("", |units| record.cell(units))),
            None if is_blank(cell) => return Ok(None),
            None => (Decimal::parse(units::split(cell).0, mark), units::split(cell).1),
        };
        let number = number.ok_or_else(|| record.problem(column, "is not a number"))?.value();
        let unit = if unit.is_empty() { Some(Unit::NONE) } else { Unit::of_series_cell(unit) };
        let unformatted =
            |what| record.problem(column, what).with_remedy("export the values unformatted, and give `value-unit`");
        let unit = unit.ok_or_else(|| unformatted("has a unit that is not known"))?;
        let kind = |unit: Unit| (unit.quantity, unit.per.is_some());
        if kind(unit) == kind(Unit::NONE) {
            self.has_bare_cells |= number != 0.0;
        } else if kind(*self.cell_unit.get_or_insert(unit)) != kind(unit) {
            return Err(unformatted("has another kind of unit than the rows before"));
        }
        if self.has_bare_cells && self.cell_unit.is_some() {
            return Err(unformatted("is in a column where only some values have a unit"));
        } else if number < 0.0 {
            return Err(record.problem(column, "is negative").with_remedy("export the values as they were measured"));
        }
        let value = Some(number * unit.scale()).filter(|value| *value <= LARGEST_VALUE);
        value.map(Some).ok_or_else(|| record.problem(column, "is too large"))
    }
}

/// `make_room` is called whenever many points are held, and may take them.
pub(super) fn all_series<'a>(
    table: &Table,
    sample: &Sample,
    plan: &'a Plan,
    options: &Reader,
    Account { warnings, zones, .. }: &mut Account,
    mut make_room: impl FnMut(&mut [Series<'a>]) -> Result<()>,
) -> Result<Vec<Series<'a>>> {
    let mut stamper = plan.times.map(|times| Stamper::open(times, table, sample, options, warnings)).transpose()?;
    let (mut all, mut by_label) = (Vec::<Series>::new(), HashMap::<String, usize>::new());
    let (mut label, mut points) = (String::new(), 0);
    let mut next_room = MANY_POINTS.max(FEWEST_ROWS_AT_ONCE * plan.measures.len());
    let bare_step = (options.bin.unwrap_or(1.0) * 1e9).round() as i64;
    let skipped = each_record(table, sample, options.skip_bad_lines, |record| {
        let time = match stamper.as_mut().map(|stamper| stamper.stamp(record)).transpose() {
            Ok(time) => time,
            Err(problem) => return Ok(Err(problem)),
        };
        label.clear();
        for column in plan.labels.iter().filter(|column| !record.cell(column).is_empty()) {
            let key = if column.name() == "le" { "le=" } else { "" };
            label.extend([if label.is_empty() { "" } else { " " }, key, record.cell(column)]);
        }
        let first = by_label.get(&label).copied().unwrap_or_else(|| {
            by_label.insert(label.clone(), all.len());
            let first = all.len();
            all.extend((first..).zip(&plan.measures).map(|(index, measure)| Series::new(index, measure, &label)));
            first
        });
        if points >= next_room {
            make_room(&mut all)?;
            points = all.iter().map(|series| series.points.len()).sum();
            next_room = 2 * points + MANY_POINTS.max(FEWEST_ROWS_AT_ONCE * plan.measures.len());
        }
        points += plan.measures.len();
        if all.len() > MOST_SERIES || points > MAX_SLOTS {
            return Err(Error::new(
                "too_large",
                words!(
                    "the table is beyond the limit of {most_series} series or {max_slots} values",
                    most_series = MOST_SERIES,
                    max_slots = MAX_SLOTS
                ),
            )
            .with_help("sum the series where they lie, or pass `values times` if each row is one arrival"));
        }
        let duration = plan.durations.and_then(|durations| durations.read(record).ok());
        let size =
            plan.mean_sizes.and_then(|sizes| record.number(sizes).ok()).map_or(0.0, |size| size.value().max(0.0));
        for series in &mut all[first..first + plan.measures.len()] {
            let (column, place) = (series.measure.column, series.rows as i64);
            let point = |value| Point {
                time: time.unwrap_or(place.saturating_mul(bare_step)),
                value,
                line: record.line,
                duration,
                size,
            };
            let value = series.value(record);
            series.rows += u64::from(!matches!(value, Ok(None)) || time.is_none());
            match value {
                Ok(Some(value)) => series.points.push(point(value)),
                Ok(None) if time.is_some() => series.blanks.add(record.line, || record.problem(column, "is no value")),
                Ok(None) => series.bad.add(record.line, || record.problem(column, "is not a number")),
                // Without a time, only this can show that the row is a footer.
                Err(problem) if time.is_none() && plan.measures.len() == 1 => return Ok(Err(problem)),
                Err(problem) => series.bad.add(record.line, || problem),
            }
        }
        Ok(Ok(()))
    })?;
    warnings.extend(skipped);
    if let Some(stamper) = stamper {
        warnings.extend(stamper.warning(table.place()));
        *zones = stamper.into_zones();
    }
    Ok(all)
}
