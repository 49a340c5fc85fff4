//! A test that a row must pass.

use std::collections::BTreeSet;

use regex::Regex;
use traffic_core::message::Words;
use traffic_core::words;

use super::column::is_blank;
use super::records::Record;
use crate::Filter;
use crate::error::quoted;

#[derive(Debug)]
pub(super) struct Condition {
    pub test: Test,
    /// What the rows that fail it are; `None` if the user asked for it.
    pub others: Option<Words>,
}

/// Columns are given by their places.
#[derive(Debug)]
pub(super) enum Test {
    Among { column: usize, values: Vec<String>, is_kept: bool },
    Matches { column: usize, pattern: Regex, is_kept: bool },
    Between { ends: [usize; 2], filter: Box<Filter> },
    Request(Spans),
}

impl Condition {
    #[inline]
    pub fn holds(&self, record: &Record) -> bool {
        match &self.test {
            Test::Among { column, values, is_kept } => {
                values.iter().any(|value| are_equal(record.at(*column), value)) == *is_kept
            }
            Test::Matches { column, pattern, is_kept } => pattern.is_match(record.at(*column)) == *is_kept,
            Test::Between { ends, filter } => filter.passes_between(ends.map(|end| record.at(end))),
            Test::Request(spans) => spans.is_request(record),
        }
    }
}

fn are_equal(cell: &str, value: &str) -> bool {
    cell == value || plain(cell) == plain(value)
}

/// A spreadsheet may write 200 as 200.0. Long ids would be equal as floats.
pub(super) fn plain(cell: &str) -> &str {
    let whole = cell.trim_end_matches('0').strip_suffix('.');
    whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(cell)
}

/// The columns by which a span is a request: one that a server answers, or the root of its trace.
#[derive(Debug)]
pub(super) struct Spans {
    pub parent: Option<usize>,
    pub kind: Option<usize>,
    pub service: Option<usize>,
    /// With servers' spans in the file, a client's at the root is the same request seen from outside.
    pub has_servers: bool,
    /// The services that only other services call. Their spans would count each request again.
    pub downstream: BTreeSet<String>,
}

impl Spans {
    pub fn is_root(&self, record: &Record) -> bool {
        let is_none = |cell: &str| {
            is_blank(cell) || cell == "root" || cell.trim_start_matches("0x").bytes().all(|byte| byte == b'0')
        };
        self.parent.is_some_and(|parent| is_none(record.at(parent)))
    }

    /// OTLP's number may stand for the word.
    pub fn is_of_kind(&self, record: &Record, word: &str, number: &str) -> bool {
        let cell = self.kind.map_or("", |kind| record.at(kind));
        cell == number
            || cell.get(cell.len().saturating_sub(word.len())..).is_some_and(|end| end.eq_ignore_ascii_case(word))
    }

    pub fn is_server(&self, record: &Record) -> bool {
        self.is_of_kind(record, "server", "2") || self.is_of_kind(record, "consumer", "5")
    }

    pub fn is_request(&self, record: &Record) -> bool {
        if self.is_root(record) {
            let is_outgoing = self.is_of_kind(record, "client", "3") || self.is_of_kind(record, "producer", "4");
            return !(self.has_servers && is_outgoing);
        }
        self.is_server(record) && self.service.is_none_or(|service| !self.downstream.contains(record.at(service)))
    }

    pub fn others(&self) -> Words {
        let Some(first) = self.downstream.first() else { return "spans within a request".into() };
        words!(
            "spans within a request, among them those of the service {service}; `where` picks a service",
            service = quoted(first)
        )
    }
}
