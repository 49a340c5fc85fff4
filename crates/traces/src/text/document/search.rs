//! Finds the arrays of a JSON document that have times in them.

use std::collections::BTreeMap;

use traffic_core::Message;

use super::about::{About, warning_among};
use super::unquoted;
use crate::text::date;
use crate::text::json::{self, MOST_KEYS};
use crate::text::layouts::Known;
use crate::text::names::{self, Role};
use crate::text::number::Decimal;
use crate::{DecimalMark, TimeUnit};

/// Arrays are sought down to this level.
const DEEPEST: usize = 8;
/// An array is judged by its first so many items.
const JUDGED_ITEMS: usize = 8;
/// An object with an array under one of these keys is a series, whatever times it has itself.
const POINT_KEYS: [&str; 8] =
    ["points", "pointlist", "datapoints", "dataPoints", "values", "data", "timeseries", "series"];
/// Arrays under these keys have times, but only remark on the traffic.
const ASIDE_KEYS: [&str; 7] = ["annotations", "exemplars", "markers", "deployments", "alerts", "incidents", "pages"];

/// Rows that lie together in the document.
pub(super) struct Run<'a> {
    pub rows: Rows<'a>,
    pub about: About,
}

pub(super) enum Rows<'a> {
    /// An array of records, of arrays or of numbers.
    Items(&'a str),
    /// Equally long arrays, with their names.
    Columns(Vec<(String, Vec<&'a str>)>),
}

#[derive(Default)]
pub(super) struct Found<'a> {
    /// Several runs at one path are several series.
    pub runs: BTreeMap<String, Vec<Run<'a>>>,
    pub warnings: Vec<Message>,
}

impl<'a> Found<'a> {
    pub fn in_document(text: &'a str) -> Self {
        let mut found = Self::default();
        found.search(text, "", &About::default(), 0, false);
        found
    }

    /// The path of the traffic: a known one, or else one whose rows have numbers beside their times, and only then the
    /// one with the most rows.
    pub fn best_path(&self) -> Option<String> {
        let evidence = |path: &str, runs: &[Run]| {
            let is_aside = path.split('.').any(|key| ASIDE_KEYS.contains(&key));
            let rows = if self.runs.len() > 1 { runs.iter().map(|run| run.rows.count()).sum() } else { 0 };
            (Known::of_names(&[], Some(path)).is_some(), !is_aside, rows > 1, runs[0].rows.have_values(), rows)
        };
        self.runs.iter().max_by_key(|(path, runs)| evidence(path, runs)).map(|best| best.0.clone())
    }

    fn add(&mut self, path: &str, rows: Rows<'a>, about: About) {
        self.runs.entry(path.to_owned()).or_default().push(Run { rows, about });
    }

    fn search(&mut self, value: &'a str, path: &str, about: &About, depth: usize, is_listed: bool) {
        if depth > DEEPEST {
            return;
        }
        if value.starts_with('[') {
            let first = json::first_items(value, JUDGED_ITEMS);
            let is_bare = depth == 0 && !first.is_empty() && !value.contains('{') && !first[0].starts_with("[[");
            if is_bare || first.iter().any(|item| has_time(item)) && !first.iter().any(|item| is_series(item)) {
                return self.add(path, Rows::Items(value), about.clone());
            }
            json::each_item(value, |item| {
                self.search(item, path, about, depth + 1, true);
                true
            });
        } else if let Some(members) = json::members(value) {
            self.search_object(&members, path, about.with(&members, is_listed), depth);
        }
    }

    fn search_object(&mut self, members: &[(String, &'a str)], path: &str, about: About, depth: usize) {
        self.warnings.extend(warning_among(members).filter(|_| self.warnings.is_empty()));
        let get = |wanted: &str| members.iter().find(|member| member.0 == wanted).map(|member| member.1);
        if let Some(series) = get("times").zip(get("values")).and_then(|(times, values)| shared_times(times, values)) {
            // Datadog's second API describes each series in a list beside them.
            let described = get("series").and_then(json::items).unwrap_or_default();
            for (index, rows) in series.into_iter().enumerate() {
                let own = described.get(index).and_then(|own| json::members(own)).unwrap_or_default();
                self.add(path, rows, about.with(&own, true));
            }
        } else if let Some(columns) = get("values").and_then(|values| frame(values, &about.columns, path)) {
            self.add(path, Rows::Columns(columns), about);
        } else if let Some(columns) = columns_of(members) {
            self.add(path, Rows::Columns(columns), about);
        } else {
            for (key, value) in members.iter().filter(|member| !json::is_scalar(member.1)) {
                self.search(value, format!("{path}.{key}").trim_start_matches('.'), &about, depth + 1, false);
            }
        }
    }
}

impl Rows<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Columns(columns) => columns[0].1.len(),
            Self::Items(array) => {
                let mut count = 0;
                json::each_item(array, |_| {
                    count += 1;
                    true
                });
                count
            }
        }
    }

    fn have_values(&self) -> bool {
        let Self::Items(array) = self else { return true };
        json::first_items(array, JUDGED_ITEMS).into_iter().any(|item| {
            let mut has_value = item.starts_with('[');
            json::visit(item, "", &mut |key, value| has_value |= is_number(value) && !is_time(key, value));
            has_value
        })
    }
}

fn is_number(value: &str) -> bool {
    Decimal::parse(&unquoted(value), DecimalMark::Point).is_some()
}

pub(super) fn is_stamp(value: &str) -> bool {
    let text = unquoted(value);
    match Decimal::parse(&text, DecimalMark::Point) {
        Some(number) => TimeUnit::of_epoch(number.value()).is_some(),
        None => date::parse(&text).is_some(),
    }
}

fn is_time(key: &str, value: &str) -> bool {
    match names::role(key) {
        Some(Role::Time | Role::Gap) if is_number(value) => true,
        // A long id or a large size can pass for an epoch value.
        Some(Role::Other | Role::Size) if is_number(value) => false,
        _ => is_stamp(value),
    }
}

pub(super) fn has_time(item: &str) -> bool {
    let mut is_timed = is_stamp(item) || json::first_items(item, MOST_KEYS).into_iter().any(is_stamp);
    json::visit(item, "", &mut |key, value| is_timed |= is_time(key, value));
    is_timed
}

/// Whether it is an object that holds points, as Datadog's series does beside its own start and end.
fn is_series(item: &str) -> bool {
    let holds_points = |(key, value): &(String, &str)| {
        let is_point = |point: &str| has_time(point) && (point.starts_with('[') || POINT_KEYS.contains(&key.as_str()));
        json::first_items(value, 1)
            .into_iter()
            .any(|first| is_point(first) || POINT_KEYS.contains(&key.as_str()) && is_series(first))
    };
    json::members(item).is_some_and(|members| members.iter().any(holds_points))
}

/// Equally long arrays of scalars, of which one has times.
fn columns_of<'a>(members: &[(String, &'a str)]) -> Option<Vec<(String, Vec<&'a str>)>> {
    let is_flat = |value: &str| value.strip_prefix('[').is_some_and(|rest| json::is_scalar(rest.trim_start()));
    let flat = || members.iter().filter(|member| is_flat(member.1)).take(MOST_KEYS);
    let is_timed = |(key, value): &&(String, &str)| {
        json::first_items(value, 1).first().is_some_and(|first| is_stamp(first) || names::role(key) == Some(Role::Time))
    };
    let rows = json::items(flat().find(is_timed)?.1)?.len();
    let columns = flat().filter_map(|(key, value)| Some((key.clone(), json::items(value)?)));
    Some(columns.filter(|column| column.1.len() == rows).collect::<Vec<_>>()).filter(|columns| columns.len() > 1)
}

/// One array of times, and an array of values for each series.
fn shared_times<'a>(times: &'a str, values: &'a str) -> Option<Vec<Rows<'a>>> {
    let times = json::items(times).filter(|times| !times.is_empty())?;
    let series = |values: &'a str| {
        let values = json::items(values).filter(|values| values.len() == times.len())?;
        Some(Rows::Columns(vec![("time".to_owned(), times.clone()), ("value".to_owned(), values)]))
    };
    json::items(values)?.into_iter().map(series).collect()
}

/// Grafana's data frame has one array for each of the fields that its schema names.
fn frame<'a>(values: &'a str, names: &[String], path: &str) -> Option<Vec<(String, Vec<&'a str>)>> {
    let arrays = json::items(Some(values).filter(|_| path.ends_with("frames.data") || path == "data")?)?;
    let columns: Vec<Vec<&str>> = arrays.into_iter().map(json::items).collect::<Option<_>>()?;
    let is_frame = columns.len() == names.len()
        && columns.len() > 1
        && columns.iter().all(|column| column.len() == columns[0].len())
        && columns[0].iter().take(JUDGED_ITEMS).all(|value| is_stamp(value));
    is_frame.then(|| names.iter().cloned().zip(columns).collect())
}
