//! Which rows of a table are read: by the user's conditions, by the file's layout, and for spans by what a request is.

use std::collections::BTreeSet;

use regex::Regex;
use traffic_core::{Message, message, words};

use super::column::Column;
use super::condition::{Condition, Spans, Test};
use super::records::Record;
use super::sample::Sample;
use super::{directions, names};
use crate::error::quoted;
use crate::{Error, Filter, Reader, Result};

/// A message lists no more values than this.
const MOST_LISTED: usize = 8;

/// A condition's column and value, and whether the rows that have it are kept.
pub(super) fn parsed(sample: &Sample, text: &str) -> Result<(usize, String, bool)> {
    let Some((name, value)) = text.split_once('=') else {
        return Err(Error::new("bad_condition", words!("{text} is not a condition", text = quoted(text)))
            .with_help("write `where COLUMN=VALUE` or `where COLUMN!=VALUE`"));
    };
    let (name, is_kept) = name.strip_suffix('!').map_or((name, true), |name| (name, false));
    Ok((sample.column_named(name.trim(), "where")?.index, value.trim().to_owned(), is_kept))
}

/// Several values that are asked of one column are alternatives.
pub(super) fn by_user(sample: &Sample, options: &Reader) -> Result<Vec<Condition>> {
    let mut tests = Vec::new();
    for text in &options.conditions {
        let (column, value, is_kept) = parsed(sample, text)?;
        let same = tests.iter_mut().find_map(|test| match test {
            Test::Among { column: own, values, is_kept: keeps } if (*own, *keeps) == (column, is_kept) => Some(values),
            _ => None,
        });
        match same {
            Some(values) => values.push(value),
            None => tests.push(Test::Among { column, values: vec![value], is_kept }),
        }
    }
    if options.filter != Filter::default() {
        let ends = directions::address_columns(sample).ok_or_else(Filter::needs_a_capture)?;
        tests.push(Test::Between { ends, filter: Box::new(options.filter.clone()) });
    }
    Ok(tests.into_iter().map(|test| Condition { test, others: None }).collect())
}

/// A condition that no sampled row meets is not for this file, as when JMeter has written only its transactions.
pub(super) fn by_layout(sample: &Sample, _: &Reader) -> Result<Vec<Condition>> {
    let mut conditions = Vec::new();
    for rule in sample.known.iter().flat_map(|known| known.layout.rules) {
        let column =
            sample.known.and_then(|known| sample.columns.iter().find(|column| known.is_keyed(column, rule.column)));
        if let Some((column, pattern)) = column.zip(Regex::new(rule.pattern).ok()) {
            let test = Test::Matches { column: column.index, pattern, is_kept: rule.is_kept };
            conditions.push(Condition { test, others: Some(rule.others.into()) });
        }
    }
    conditions
        .extend(Spans::of(sample).map(|spans| Condition { others: Some(spans.others()), test: Test::Request(spans) }));
    conditions.retain(|condition| sample.rows.iter().any(|row| condition.holds(&Record::of(row))));
    Ok(conditions)
}

/// `sample` has the rows before any were left out.
pub(super) fn none_kept(sample: &Sample) -> Error {
    let seen = sample.selection.iter().find_map(|condition| match condition.test {
        Test::Among { column, .. } => Some(column),
        _ => None,
    });
    let Some(column) = seen.map(|index| &sample.columns[index]) else {
        return Error::new("no_row_passes", "no row passes the filter").with_help("check the addresses");
    };
    let values: BTreeSet<&str> = sample.rows.iter().map(|row| row.cell(column.index)).collect();
    let values: Vec<String> = values.into_iter().take(MOST_LISTED).map(quoted).collect();
    Error::new("no_row_passes", "no row meets every condition").with_help(words!(
        "check `where`; {column} has values such as {values}",
        column = column.label(),
        values = values.join(", ")
    ))
}

/// A warning, if the requests that were kept are those of several services.
pub(super) fn mixed_services(sample: &Sample) -> Option<Message> {
    let service = sample.selection.iter().find_map(|condition| match &condition.test {
        Test::Request(spans) => spans.service,
        _ => None,
    })?;
    let names: BTreeSet<&str> = sample.rows.iter().map(|row| row.cell(service)).collect();
    let first = quoted(&format!("{}={}", sample.columns[service].name(), names.first()?));
    (names.len() > 1).then(|| {
        message!(
            "services_added",
            "the requests of {services} services are added; for one, pass `where {first}`",
            services = names.len(),
            first
        )
    })
}

impl Spans {
    fn of(sample: &Sample) -> Option<Self> {
        let find = |is_named: fn(&str) -> bool| sample.columns.iter().find(|column| is_named(column.name()));
        let index = |column: &Column| column.index;
        let (parent, kind) = (find(names::is_parent).map(index), find(names::is_span_kind).map(index));
        let is_traced = find(names::is_of_a_trace).is_some();
        let service = find(names::is_service).map(index);
        let mut spans = Self { parent, kind, service, has_servers: false, downstream: BTreeSet::new() };
        let records = || sample.rows.iter().map(Record::of);
        spans.has_servers = is_traced && records().any(|record| spans.is_server(&record));
        if !is_traced || parent.is_none() && !spans.has_servers {
            return None;
        }
        let services = |is_root: bool| -> BTreeSet<String> {
            let own = records().filter(|record| spans.is_request(record) && spans.is_root(record) == is_root);
            own.filter_map(|record| Some(record.at(service?).to_owned())).collect()
        };
        let (entries, called) = (services(true), services(false));
        if !entries.is_empty() {
            spans.downstream = &called - &entries;
        }
        Some(spans)
    }
}
