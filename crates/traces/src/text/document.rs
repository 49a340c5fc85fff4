//! A JSON document that holds records, pairs of a time and a value, or columns.
//!
//! The rows are the outermost arrays that have times in them. Several at one path are several series, and each is
//! named by the texts beside it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;

use serde::de::IgnoredAny;

use super::date;
use super::dialect::is_comment;
use super::json::{self, MOST_KEYS};
use super::layouts::{LABEL_KEYS, SERIES_KEYS};
use super::names::{self, Role};
use super::number::Decimal;
use super::table::{Container, push_cell};
use crate::error::quoted;
use crate::{DecimalMark, Error, Input, Result, TimeUnit};

/// In bytes. A document is held in memory.
const LARGEST: u64 = 256 << 20;
/// So many bytes tell a document from JSON Lines and from a log whose lines start with a bracket.
const OPENING: u64 = 1 << 16;
/// Arrays are sought down to this level.
const DEEPEST: usize = 8;
/// Rows that are mostly empty cells may be this many times as long as the document.
const MOST_SWELLING: usize = 8;
/// An array has times if one of its first so many items has.
const JUDGED_ITEMS: usize = 8;

/// The rows; `None` if the input is no document, or is better read line by line.
pub(super) fn read(input: &Input) -> Result<Option<(Container, String)>> {
    let (mut stream, mut bytes) = (input.open_text()?, Vec::new());
    let mut more = |bytes: &mut Vec<u8>, length| (&mut stream).take(length).read_to_end(bytes);
    // The reader of lines says where a damaged file ends.
    if more(&mut bytes, OPENING).is_err() || !opens_document(&String::from_utf8_lossy(&bytes)) {
        return Ok(None);
    }
    more(&mut bytes, LARGEST).map_err(|error| Error::unreadable(&error))?;
    let text = String::from_utf8_lossy(&bytes);
    let text = unwrapped(&text);
    let fault = match serde_json::from_str::<IgnoredAny>(text) {
        Ok(_) => return table_of(text),
        Err(_) if has_record_per_line(text) => return Ok(None),
        Err(_) if bytes.len() as u64 > LARGEST => {
            Error::new(format!("the JSON document is larger than the limit of {LARGEST} bytes"))
                .with_help("put one record on each line, as jq -c '.[]' does")
        }
        Err(error) => Error::new(format!("the JSON is cut off or malformed ({error})"))
            .with_help("correct it, or export it again"),
    };
    Err(fault)
}

/// Without the comments and the fences of Markdown that it may be pasted with.
fn unwrapped(text: &str) -> &str {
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

/// The rows at one path.
#[derive(Default)]
struct Found<'a> {
    names: Vec<String>,
    /// Each has the index and the value of its cells.
    rows: Vec<Vec<(usize, &'a str)>>,
    /// Each series' name, and the number of rows when it ended.
    series: Vec<(String, usize)>,
}

fn table_of(text: &str) -> Result<Option<(Container, String)>> {
    let mut found = BTreeMap::new();
    search(text, "", "", 0, &mut found);
    let Some((path, found)) = found.into_iter().max_by_key(|(_, found)| found.rows.len()) else {
        // One line of JSON Lines is a document too.
        return if !text.contains('\n') && json::members(text).is_some() && has_time(text) {
            Ok(None)
        } else {
            Err(no_rows(text))
        };
    };
    let is_named = found.series.iter().any(|series| !series.0.is_empty());
    let (mut rows, mut first) = (String::new(), 0);
    for (series, end) in &found.series {
        for row in &found.rows[first..*end] {
            let mut cells = vec![""; found.names.len()];
            row.iter().for_each(|&(index, value)| cells[index] = value);
            let cells = cells.into_iter().map(unquoted).chain(is_named.then(|| series.into()));
            for (index, cell) in cells.enumerate() {
                rows.extend((index > 0).then_some('\t'));
                push_cell(&mut rows, &cell);
            }
            rows.push('\n');
            if rows.len() > MOST_SWELLING * text.len() + LARGEST as usize {
                return Err(
                    Error::new("the records share too few keys to form a table").with_help("export them as CSV")
                );
            }
        }
        first = *end;
    }
    let names = found.names.into_iter().chain(is_named.then(|| "series".to_owned())).collect();
    Ok(Some((Container { format: "JSON document", path: Some(path), names }, rows)))
}

fn no_rows(text: &str) -> Error {
    let members = json::members(text).unwrap_or_default();
    match members.iter().find(|(key, value)| ["error", "message"].contains(&key.as_str()) && json::is_scalar(value)) {
        Some((_, error)) => Error::new(format!("the JSON holds no data, but the error {}", quoted(&unquoted(error))))
            .with_help("correct the query"),
        None => Error::new("the JSON holds no array of records or pairs with times")
            .with_help("check that the query has results over a range of time; a model file needs a \"kind\""),
    }
}

/// `series` is the name that the enclosing object gives.
fn search<'a>(value: &'a str, path: &str, series: &str, depth: usize, found: &mut BTreeMap<String, Found<'a>>) {
    if depth > DEEPEST {
        return;
    }
    if let Some(items) = json::items(value) {
        let is_bare = depth == 0 && items.first().is_some_and(|item| !item.starts_with('{') && !item.contains('{'));
        if is_bare || items.iter().take(JUDGED_ITEMS).any(|item| has_time(item)) {
            found.entry(path.to_owned()).or_default().add_items(&items, series);
        } else {
            items.into_iter().for_each(|item| search(item, path, series, depth + 1, found));
        }
    } else if let Some(members) = json::members(value) {
        let series = name_of_series(&members);
        if let Some(columns) = columns_of(&members) {
            return found.entry(path.to_owned()).or_default().add_columns(&columns, &series);
        }
        for (key, value) in members {
            search(value, format!("{path}.{key}").trim_start_matches('.'), &series, depth + 1, found);
        }
    }
}

fn unquoted(value: &str) -> Cow<'_, str> {
    match value {
        _ if !json::is_scalar(value) => "".into(),
        _ if value.contains('\\') => serde_json::from_str::<String>(value).unwrap_or_default().into(),
        _ => value.trim_matches('"').into(),
    }
}

fn is_stamp(value: &str) -> bool {
    let text = unquoted(value);
    match Decimal::parse(&text, DecimalMark::Point) {
        Some(number) => TimeUnit::of_epoch(number.value()).is_some(),
        None => date::parse(&text).is_some(),
    }
}

fn has_time(item: &str) -> bool {
    let mut is_timed = is_stamp(item) || json::items(item).is_some_and(|pair| pair.into_iter().any(is_stamp));
    json::visit(item, "", &mut |key, value| {
        let is_number = Decimal::parse(&unquoted(value), DecimalMark::Point).is_some();
        let is_named = is_number && matches!(names::role(key), Some(Role::Time | Role::Gap));
        is_timed |= is_named || is_stamp(value);
    });
    is_timed
}

/// Equally long arrays of scalars, of which one has times.
fn columns_of<'a>(members: &[(String, &'a str)]) -> Option<Vec<(String, Vec<&'a str>)>> {
    let is_flat = |value: &str| value.strip_prefix('[').is_some_and(|rest| json::is_scalar(rest.trim_start()));
    let flat = members.iter().filter(|member| is_flat(member.1)).take(MOST_KEYS);
    let mut columns: Vec<_> = flat.filter_map(|(key, value)| Some((key.clone(), json::items(value)?))).collect();
    let is_timed = |(key, items): &&(String, Vec<&str>)| {
        items.first().is_some_and(|first| is_stamp(first) || names::role(key) == Some(Role::Time))
    };
    let rows = columns.iter().find(is_timed)?.1.len();
    columns.retain(|column| column.1.len() == rows);
    (columns.len() > 1).then_some(columns)
}

/// Such as `requests{host=a}`.
fn name_of_series(members: &[(String, &str)]) -> String {
    let mut texts: Vec<(String, Cow<str>)> = Vec::new();
    for (key, value) in members {
        let has_labels = LABEL_KEYS.contains(&key.as_str());
        let inner = json::members(value).filter(|_| has_labels).unwrap_or_else(|| vec![(key.clone(), value)]);
        texts.extend(inner.into_iter().filter(|text| text.1.starts_with('"')).map(|(key, text)| (key, unquoted(text))));
    }
    let named = SERIES_KEYS.iter().find_map(|wanted| texts.iter().position(|(key, _)| key == wanted));
    let name = named.map(|index| texts.remove(index).1).unwrap_or_default();
    let labels: Vec<String> = texts.iter().map(|(key, text)| format!("{key}={text}")).collect();
    if labels.is_empty() { name.into_owned() } else { format!("{name}{{{}}}", labels.join(",")) }
}

impl<'a> Found<'a> {
    fn add_items(&mut self, items: &[&'a str], series: &str) {
        let pair = items.first().and_then(|first| json::items(first));
        let time = pair.iter().flatten().position(|value| is_stamp(value)).unwrap_or(0);
        let name_at = |index: usize| match index {
            _ if index == time => "time".to_owned(),
            0 | 1 if time < 2 => "value".to_owned(),
            _ => format!("value {index}"),
        };
        for item in items {
            let mut row = Vec::new();
            if let Some(values) = json::items(item) {
                row.extend(
                    values.into_iter().enumerate().filter_map(|(index, value)| self.cell(&name_at(index), value)),
                );
            } else if !json::visit(item, "", &mut |key, value| row.extend(self.cell(key, value))) {
                row.extend(self.cell("value", item));
            }
            self.rows.push(row);
        }
        self.series.push((series.to_owned(), self.rows.len()));
    }

    fn add_columns(&mut self, columns: &[(String, Vec<&'a str>)], series: &str) {
        for index in 0..columns[0].1.len() {
            let row = columns.iter().filter_map(|(key, values)| self.cell(key, values[index])).collect();
            self.rows.push(row);
        }
        self.series.push((series.to_owned(), self.rows.len()));
    }

    fn cell(&mut self, key: &str, value: &'a str) -> Option<(usize, &'a str)> {
        let known = self.names.iter().position(|name| name == key);
        if known.is_none() && self.names.len() < MOST_KEYS {
            self.names.push(key.to_owned());
            return Some((self.names.len() - 1, value));
        }
        Some((known?, value))
    }
}
