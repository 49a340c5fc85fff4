//! Tables of every kind: columns, CSV, server logs, JSON and Parquet.
//!
//! A sample from the start settles the dialect, the header and a plan. The whole file is then read by that plan,
//! strictly: a line that does not fit is an error, never a second guess.

mod arrivals;
pub(crate) mod calendar;
mod column;
pub(crate) mod date;
mod dialect;
mod document;
mod header;
pub(crate) mod json;
mod layouts;
mod lines;
mod names;
pub(crate) mod number;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "parquet")]
mod parquet_cells;
mod plan;
mod records;
mod sample;
mod series;
mod stamps;
mod table;
mod units;
mod zones;

use column::{Column, Kind};
use names::Role;
use plan::Plan;
use plan::marks::{self, Expected};
use records::each_record;
use sample::Sample;
pub(crate) use table::Table;

use crate::rows::{Account, Sink, counted};
use crate::{Reader, Result, Values};

pub(crate) fn scan(table: &Table, options: &Reader, sink: &mut impl Sink) -> Result<Account> {
    let mut scan = || {
        let (sample, mut warnings) = (Sample::take(table)?, Vec::new());
        let columns = match Plan::make(&sample, options, &mut warnings)? {
            Plan::Arrivals(plan) => arrivals::read(table, &sample, &plan, options, sink, &mut warnings)?,
            Plan::Series(plan) => series::read(table, &sample, &plan, options, sink, &mut warnings)?,
        };
        let titles =
            if sample.titles > 0 { format!(" with {}", counted(sample.titles, "title line")) } else { String::new() };
        let description = format!("{}{titles}, {}", sample.format, columns.join(", "));
        Ok(Account { description, warnings, place: table.place(), ..Account::default() })
    };
    scan().map_err(|error: crate::Error| error.counting(table.place()))
}

/// See [`Reader::read_series`].
pub(crate) fn bare_series(table: &Table, options: &Reader) -> Result<Option<(Vec<f64>, Vec<String>)>> {
    let sample = Sample::take(table)?;
    let [column @ Column { kind: Kind::Number, unit: None, .. }] = &sample.columns[..] else { return Ok(None) };
    let unlike_times =
        !column.is_ordered() && !column.is_epoch() && !matches!(column.role, Some(Role::Gap | Role::Time));
    let unlike_gaps = column.is_whole || column.values.iter().filter(|&&value| value < 0.0).count() > 1;
    if options.values.map_or(!(unlike_times && unlike_gaps), |values| values != Values::Counts) {
        return Ok(None);
    }
    let numbers = marks::settle(&sample, column, Expected::Times, options)?;
    let mut values = Vec::new();
    let warnings = each_record(table, &sample, options.skip_bad_lines, |record| {
        let value = record.number(numbers).and_then(|number| {
            Some(number.value())
                .filter(|value| value.is_finite())
                .ok_or_else(|| record.problem(column, "is not finite"))
        });
        Ok(value.map(|value| values.push(value)))
    })?;
    Ok(Some((values, warnings)))
}
