//! A log with several rows for each request, one for each of its stages.

use std::collections::{BTreeMap, BTreeSet};

use traffic_core::words;

use super::column::{Column, Kind, is_blank};
use super::names;
use super::sample::Sample;
use crate::error::quoted;
use crate::text::row::Row;
use crate::{Error, Result};

/// Fewer requests than this show nothing.
const FEWEST_REQUESTS: usize = 10;
/// A request has at least this many rows on average. Retries under one id make fewer.
const ROWS_EACH: f64 = 1.5;
/// A column of stages has no more values than this.
const MOST_STAGES: usize = 12;
/// A stage stands for the request if this share of them has it exactly once. The sample cuts some short.
const ONCE_EACH: f64 = 0.9;

/// Asks which rows are requests, if they share requests' ids and one value of a column comes once for each id.
pub(super) fn check(sample: &Sample) -> Result<()> {
    let ids = sample.columns.iter().filter(|column| names::is_request_id(column.name()));
    for id in ids.filter(|_| sample.selection.is_empty()) {
        let cells = || sample.rows.iter().map(|row| row.cell(id.index)).filter(|cell| !is_blank(cell));
        let requests = cells().collect::<BTreeSet<_>>().len();
        if requests < FEWEST_REQUESTS || (cells().count() as f64) < ROWS_EACH * requests as f64 {
            continue;
        }
        let is_candidate = |column: &&Column| column.kind == Kind::Text && column.distinct() <= MOST_STAGES;
        for column in sample.columns.iter().filter(is_candidate) {
            if let Some(stage) = once_each(sample, id, column, requests) {
                let condition = quoted(&format!("{}={stage}", column.name()));
                return Err(Error::new(
                    "several_rows_per_request",
                    words!(
                        "{rows} rows have only {requests} values in {column}, so a request seems to have several rows",
                        rows = cells().count(),
                        requests,
                        column = id.label()
                    ),
                )
                .with_help(words!(
                    "keep one of each, such as with `where {condition}`; or pass `values times`",
                    condition
                )));
            }
        }
    }
    Ok(())
}

/// A value of the column that nearly every request has exactly once: the first of those whose rows say the most.
fn once_each<'a>(sample: &'a Sample, id: &Column, column: &Column, requests: usize) -> Option<&'a str> {
    let mut rows = BTreeMap::<(&str, &str), usize>::new();
    for row in &sample.rows {
        *rows.entry((row.cell(column.index), row.cell(id.index))).or_default() += 1;
    }
    let mut once = BTreeMap::<&str, usize>::new();
    for ((stage, _), _) in rows.into_iter().filter(|entry| entry.1 == 1) {
        *once.entry(stage).or_default() += 1;
    }
    let is_common = |stage: &str| once.get(stage).is_some_and(|&own| own as f64 >= ONCE_EACH * requests as f64);
    let unsaid = |row: &&Row| (0..row.cells.len()).filter(|&at| is_blank(row.cell(at)) || row.cell(at) == "0").count();
    let rows = sample.rows.iter().filter(|row| !is_blank(row.cell(column.index)) && is_common(row.cell(column.index)));
    rows.min_by_key(unsaid).map(|row| row.cell(column.index))
}
