//! Tables of every kind: columns, CSV, server logs, JSON and Parquet.
//!
//! A sample from the start settles the dialect, the header and a plan. The whole file is then read by that plan,
//! strictly: a line that does not fit is an error, never a second guess.

mod arrivals;
#[cfg(feature = "parquet")]
mod arrow_schema;
pub(crate) mod by_value;
pub(crate) mod calendar;
pub(crate) mod cells;
mod column;
mod condition;
pub(crate) mod date;
mod dialect;
mod directions;
mod document;
mod header;
mod joined;
pub(crate) mod json;
mod lasting;
mod layouts;
mod lines;
mod names;
pub(crate) mod number;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;
#[cfg(feature = "parquet")]
mod parquet_cells;
mod pattern;
mod plan;
mod records;
mod row;
mod sample;
mod sampling;
mod select;
mod series;
mod stages;
mod stamps;
mod table;
mod tracing;
mod units;
mod unknown_log;
mod usage;
mod walk;
#[cfg(feature = "workbooks")]
pub(crate) mod workbook;
mod zones;

use std::io::Read;

use column::{Column, Kind};
use names::Role;
use plan::Plan;
use plan::marks::{self, Expected};
use sample::Sample;
pub(crate) use series::Apart;
pub(crate) use table::Table;
use traffic_core::Message;

use crate::rows::{Account, Sink, counted};
use crate::text::row::SAMPLE_ROWS;
use crate::text::walk::each_record;
use crate::{Input, Reader, Result, Values};

/// So many bytes tell a document from JSON Lines and from a log whose lines start with a bracket.
const OPENING: u64 = 1 << 16;
/// A sample that is too short is made this many times as long, up to so many rows.
const ENLARGING: usize = 4;
const MOST_SAMPLE_ROWS: usize = 512_000;

/// The rows of a file of text.
pub(crate) fn table_of(input: &Input, options: &Reader) -> Result<Table> {
    if let Some(pattern) = &options.pattern {
        return pattern::table(input, pattern);
    }
    let mut opening = Vec::new();
    // The reader of lines says where a damaged file ends.
    if input.open_text()?.take(OPENING).read_to_end(&mut opening).is_ok() {
        let opening = String::from_utf8_lossy(&opening);
        for container in [tracing::table, document::table] {
            if let Some(table) = container(input, &opening)? {
                return Ok(table);
            }
        }
    }
    let input = input.clone();
    Ok(Table::of_lines(move || input.open_text()))
}

pub(crate) fn scan(table: &Table, options: &Reader, sink: &mut impl Sink) -> Result<Account> {
    let mut scan = || {
        let sample = long_enough_sample(table, options)?;
        let (plan, mut account) = planned(table, &sample, options)?;
        let columns = match &plan {
            Plan::Arrivals(plan) => {
                if options.values.is_none() && options.conditions.is_empty() {
                    account.warnings.extend(unknown_log::check(table, &sample, plan.lasting.is_some())?);
                    if plan.required.is_none() && plan.metrics.is_none() {
                        stages::check(&sample)?;
                    }
                }
                if let Some(sizes) = plan.sizes.filter(|_| sample.known.is_none() && plan.lasting.is_none()) {
                    (account.split, account.has_conversations) = directions::of(&sample, sizes.numbers.column);
                }
                account.warnings.extend(select::mixed_services(&sample));
                let read = arrivals::read(table, &sample, plan, options, sink, &mut account);
                read.map_err(|error| unknown_log::explained_if_free_text(error, table, &sample, options))?
            }
            Plan::Series(plan) => series::read(table, &sample, plan, options, sink, &mut account)?,
        };
        Ok(Account { description: opening(&sample, options) + &columns.join(", "), ..account })
    };
    scan().map_err(|error: crate::Error| error.counting(table.place()))
}

/// Each series by itself; `None` if the rows are arrivals. What concerns the whole table goes into `warnings`.
pub(crate) fn each_series(table: &Table, options: &Reader, warnings: &mut Vec<Message>) -> Result<Option<Vec<Apart>>> {
    let mut scan = || {
        let sample = long_enough_sample(table, options)?;
        let (Plan::Series(plan), account) = planned(table, &sample, options)? else { return Ok(None) };
        let account = Account { description: opening(&sample, options), ..account };
        series::read_each(table, &sample, &plan, options, account, warnings).map(Some)
    };
    scan().map_err(|error: crate::Error| error.counting(table.place()))
}

/// The names or numbers of its columns, for a message.
pub(crate) fn column_listing(table: &Table) -> Result<String> {
    Ok(Sample::of_all_rows(table, SAMPLE_ROWS)?.listing())
}

fn planned<'a>(table: &Table, sample: &'a Sample, options: &Reader) -> Result<(Plan<'a>, Account)> {
    let mut account = Account { warnings: table.warnings.clone(), place: table.place(), ..Account::default() };
    let plan = Plan::make(table, sample, options, &mut account.warnings);
    let plan = plan.map_err(|error| unknown_log::explained_if_free_text(error, table, sample, options))?;
    account.evidence = plan.evidence(options);
    Ok((plan, account))
}

/// What a description says before the columns.
fn opening(sample: &Sample, options: &Reader) -> String {
    let titles =
        if sample.titles > 0 { format!(" with {}", counted(sample.titles, "title line")) } else { String::new() };
    let kept: String = options.conditions.iter().map(|condition| format!("rows where {condition}, ")).collect();
    format!("{}{titles}, {kept}", sample.format)
}

fn long_enough_sample(table: &Table, options: &Reader) -> Result<Sample> {
    let take = |most: usize| Sample::take(table, options, most).map_err(|error| unknown_log::explained(error, table));
    let (mut most, mut sample) = (SAMPLE_ROWS, take(SAMPLE_ROWS)?);
    while most < MOST_SAMPLE_ROWS && plan::needs_more_rows(&sample, options) {
        most *= ENLARGING;
        sample = take(most)?;
    }
    Ok(sample)
}

/// See [`Reader::read_series`].
pub(crate) fn bare_series(table: &Table, options: &Reader) -> Result<Option<(Vec<f64>, Vec<Message>)>> {
    let sample = Sample::take(table, options, SAMPLE_ROWS)?;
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
