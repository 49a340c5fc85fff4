//! The runs of a JSON document as one table.

use std::borrow::Cow;
use std::collections::HashMap;

use super::about::About;
use super::search::{Rows, Run, is_stamp};
use super::unquoted;
use crate::text::json::{self, MOST_KEYS};
use crate::text::table::{LONGEST_CELL, push_row};
use crate::{Error, Result};

/// The order of a pair's time and value is judged by so many pairs.
const JUDGED_PAIRS: usize = 16;
/// A title is cut to this many characters, which leaves room for its number.
const LONGEST_TITLE: usize = LONGEST_CELL - 10;

/// The names of the columns, and the rows as text of at most `room` bytes.
pub(super) fn table(runs: &[Run], room: usize) -> Result<(Vec<String>, String)> {
    let mut names = Names::default();
    for run in runs {
        // Bare numbers have one name, however many there are.
        each_row(run, |cells| {
            cells.iter().for_each(|(name, _)| names.add(name));
            !matches!(run.rows, Rows::Columns(_)) && !run.is_bare()
        });
    }
    let titles = titles(runs);
    let is_named = titles.iter().any(|title| !title.is_empty());
    let has_units = runs.iter().any(|run| !run.about.unit.is_empty());
    let (mut rows, mut row) = (String::new(), vec![""; names.list.len()]);
    for (run, title) in runs.iter().zip(&titles) {
        let added = [is_named.then_some(title.as_str()), has_units.then_some(run.about.unit.as_str())];
        each_row(run, |cells| {
            row.fill("");
            for (name, value) in cells {
                names.places.get(&**name).into_iter().for_each(|&index| row[index] = value);
            }
            push_row(
                &mut rows,
                row.iter().map(|value| unquoted(value)).chain(added.into_iter().flatten().map(Cow::from)),
            );
            rows.len() <= room
        });
        if rows.len() > room {
            return Err(Error::new("json_without_table", "the records share too few keys to form a table")
                .with_help("export them as CSV"));
        }
    }
    names
        .list
        .extend([is_named.then_some("series"), has_units.then_some("unit")].into_iter().flatten().map(str::to_owned));
    Ok((names.list, rows))
}

#[derive(Default)]
struct Names {
    list: Vec<String>,
    places: HashMap<String, usize, rustc_hash::FxBuildHasher>,
}

impl Names {
    fn add(&mut self, name: &str) {
        if self.list.len() < MOST_KEYS && !self.places.contains_key(name) {
            self.places.insert(name.to_owned(), self.list.len());
            self.list.push(name.to_owned());
        }
    }
}

/// Series whose titles are alike as far as a cell holds them are numbered, so that they stay apart.
fn titles(runs: &[Run]) -> Vec<String> {
    let mut seen = HashMap::<String, usize>::new();
    let title = |run: &Run| {
        let title: String = run.about.title().chars().take(LONGEST_TITLE).collect();
        let count = seen.entry(title.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count == 1 || title.is_empty() && !run.has_pairs() { title } else { format!("{title}{{{count}}}") }
    };
    runs.iter().map(title).collect()
}

impl Run<'_> {
    fn first_item(&self) -> Option<&str> {
        if let Rows::Items(array) = self.rows { json::first_items(array, 1).pop() } else { None }
    }

    fn is_bare(&self) -> bool {
        matches!(self.rows, Rows::Items(array) if !array[1..].contains(['[', '{']))
    }

    fn has_pairs(&self) -> bool {
        self.first_item().is_none_or(|item| item.starts_with('['))
    }
}

/// Visits the names and values of each row, for as long as `visit` says to go on.
fn each_row<'a>(run: &Run<'a>, mut visit: impl FnMut(&[(Cow<str>, &'a str)]) -> bool) {
    let mut cells = Vec::new();
    match &run.rows {
        Rows::Columns(columns) => {
            for index in 0..columns[0].1.len() {
                cells.clear();
                cells.extend(columns.iter().map(|(name, values)| (Cow::from(name), values[index])));
                if !visit(&cells) {
                    return;
                }
            }
        }
        Rows::Items(array) => {
            let positions = names_by_position(array, &run.about);
            let mut cells = Vec::new();
            json::each_item(array, |item| {
                cells.clear();
                if item.starts_with('[') {
                    cells.extend(positions.iter().map(Cow::from).zip(json::first_items(item, positions.len())));
                } else if !item.starts_with('{') {
                    cells.push(("value".into(), item));
                } else {
                    json::visit(item, "", &mut |key, value| cells.push((key.to_owned().into(), value)));
                }
                visit(&cells)
            });
        }
    }
}

/// For rows that are arrays. Values can be as large as epoch times, so the time is the one that moves most evenly.
fn names_by_position(array: &str, about: &About) -> Vec<String> {
    let rows = json::first_items(array, JUDGED_PAIRS).into_iter().map(|item| json::first_items(item, MOST_KEYS));
    let rows: Vec<Vec<&str>> = rows.filter(|row| !row.is_empty()).collect();
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    if about.columns.len() == width {
        return about.columns.clone();
    }
    let values_at = |index: usize| rows.iter().filter_map(move |row| row.get(index).copied());
    let unevenness = |&index: &usize| {
        let numbers: Vec<f64> = values_at(index).filter_map(|value| unquoted(value).parse().ok()).collect();
        let steps: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.windows(2).filter(|pair| pair[0] != pair[1] || pair[0] == 0.0).count()
    };
    let time = (0..width).filter(|&index| values_at(index).all(is_stamp)).min_by_key(unevenness).unwrap_or(0);
    let name = |index: usize| match index {
        _ if index == time => "time".to_owned(),
        _ if width == 2 => "value".to_owned(),
        _ => format!("value {index}"),
    };
    (0..width).map(name).collect()
}
