//! A JSON document that holds records, pairs of a time and a value, or columns.
//!
//! The rows are arrays that have times in them (`search`). Several at one path are several series, and the keys around
//! each give its name, unit and interval (`about`).

mod about;
mod rows;
mod search;

use std::borrow::Cow;
use std::io::Read;

use search::{Found, has_time};
use serde::de::IgnoredAny;
use traffic_core::words;

use super::dialect::is_comment;
use super::json;
use super::table::{Container, Table, held};
use crate::error::quoted;
use crate::{Error, Input, Result};

/// In bytes. A document is held in memory.
pub(super) const LARGEST: u64 = 256 << 20;
/// Rows that are mostly empty cells may be this many times as long as the document, and that many bytes more.
const MOST_SWELLING: (usize, usize) = (4, 256 << 20);

/// `None` if the input is no document, or is better read line by line. `opening` is its start.
pub(super) fn table(input: &Input, opening: &str) -> Result<Option<Table>> {
    if !opens_document(opening) {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    input.open_text()?.take(LARGEST + 1).read_to_end(&mut bytes).map_err(|error| Error::unreadable(&error))?;
    bytes.shrink_to_fit();
    let text = String::from_utf8_lossy(&bytes);
    let text = unwrapped(&text);
    let fault = match serde_json::from_str::<IgnoredAny>(text) {
        Ok(_) => return table_of(text),
        Err(_) if has_record_per_line(text) => return Ok(None),
        Err(_) if bytes.len() as u64 > LARGEST => Error::new(
            "too_large",
            words!("the JSON document is larger than the limit of {limit} bytes", limit = LARGEST),
        )
        .with_help("put one record on each line, as jq -c '.[]' does"),
        Err(_) if let Some(array) = json::in_a_row(text) => return table_of(&array),
        Err(error) => Error::new(
            "malformed_json",
            words!("the JSON is cut off or malformed ({cause})", cause = error.to_string()),
        )
        .with_help("correct it, or export it again"),
    };
    Err(fault)
}

/// Without the comments and the fences of Markdown that it may be pasted with.
pub(super) fn unwrapped(text: &str) -> &str {
    let is_wrapping = |line: &str| is_comment(line) || line.starts_with("```");
    let mut text = text.trim_start_matches('\u{feff}').trim();
    while let Some((_, rest)) = text.split_once('\n').filter(|(first, _)| is_wrapping(first)) {
        text = rest.trim_start();
    }
    while let Some((rest, _)) = text.rsplit_once('\n').filter(|(_, last)| is_wrapping(last)) {
        text = rest.trim_end();
    }
    text
}

fn opens_document(opening: &str) -> bool {
    let opening = unwrapped(opening);
    if !opening.starts_with(['{', '[']) {
        return false;
    }
    let is_sound = serde_json::from_str::<IgnoredAny>(opening).map_or_else(|error| error.is_eof(), |_| true);
    let marks: String = opening.chars().filter(|c| !c.is_whitespace()).take(2).collect();
    let is_lines = opening.lines().next().is_some_and(is_record) || has_record_per_line(opening);
    is_sound || ["{\"", "[{"].contains(&marks.as_str()) && !is_lines
}

fn is_record(line: &str) -> bool {
    json::members(line.trim().trim_matches(['[', ',', ']'])).is_some()
}

fn has_record_per_line(text: &str) -> bool {
    text.lines().filter(|line| !line.trim().is_empty()).take(3).filter(|line| is_record(line)).count() >= 2
}

fn table_of(text: &str) -> Result<Option<Table>> {
    let mut found = Found::in_document(text);
    let Some((path, runs)) = found.best_path().and_then(|path| found.runs.remove_entry(&path)) else {
        // One line of JSON Lines is a document too.
        let is_line = !text.contains('\n') && text.starts_with('{') && has_time(text);
        return if is_line { Ok(None) } else { Err(no_rows(text)) };
    };
    let (names, rows) = rows::table(&runs, MOST_SWELLING.0 * text.len() + MOST_SWELLING.1)?;
    let interval = runs[0].about.interval.filter(|&first| runs.iter().all(|run| run.about.interval == Some(first)));
    let container = Container { format: "JSON document", path: Some(path), names, interval, ..Container::default() };
    let mut table = Table::of_records(container, held(rows));
    table.warnings = found.warnings;
    Ok(Some(table))
}

fn no_rows(text: &str) -> Error {
    let members = json::members(text).unwrap_or_default();
    match members.iter().find(|(key, value)| ["error", "message"].contains(&key.as_str()) && json::is_scalar(value)) {
        Some((_, error)) => Error::new(
            "json_holds_error",
            words!("the JSON holds no data, but the error {error}", error = quoted(&unquoted(error))),
        )
        .with_help("correct the query"),
        None => Error::new("json_without_times", "the JSON holds no array of records or pairs with times")
            .with_help("check that the query has results over a range of time; a model file needs a \"kind\""),
    }
}

fn unquoted(value: &str) -> Cow<'_, str> {
    match value {
        _ if !json::is_scalar(value) => "".into(),
        _ if value.contains('\\') => serde_json::from_str::<String>(value).unwrap_or_default().into(),
        _ => value.trim_matches('"').into(),
    }
}
