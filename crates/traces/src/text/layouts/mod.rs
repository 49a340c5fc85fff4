//! What is known of the files that particular tools write. To add a tool, add a row to `table.rs`.

mod table;

use std::sync::OnceLock;

use Shape::{Document, Line, Names, NamesAndOneOf, Positions};
use regex::bytes::{Regex, RegexBuilder};
use table::LAYOUTS;

use super::column::Column;
use super::usage::Use;

/// A tool's way of writing a file. What it does not settle is found as in any table.
#[derive(Debug)]
pub(super) struct Layout {
    pub name: &'static str,
    shape: Shape,
    /// Each column by its name, or by its number from 1 where there is no header. Absent ones are passed over.
    uses: &'static [(&'static str, Use)],
    /// A pattern for the lines that are no records.
    skips: &'static str,
    /// Whether the file always opens with such a line.
    opens_so: bool,
    pub metrics: Option<Metrics>,
    /// Which rows are read.
    pub rules: &'static [Rule],
    /// The column of labels, if a row is followed by its own parts as "Home" is by "Home-0". Only the parts are read.
    pub parts_by: Option<&'static str>,
    /// Whether a stamp is the end of its request, or of the time that a series' value covers.
    pub stamps_ends: bool,
    /// Whether a series' means are over all arrivals so far, and not over those of one interval.
    pub has_running_means: bool,
    /// What the user must know about any such file.
    pub warning: Option<(&'static str, &'static str)>,
}

/// Rows are kept, or else left out, where a column matches a pattern.
#[derive(Debug)]
pub(super) struct Rule {
    pub column: &'static str,
    pub pattern: &'static str,
    pub is_kept: bool,
    /// What the rows are that it leaves out.
    pub others: &'static str,
}

const fn keep(column: &'static str, pattern: &'static str, others: &'static str) -> Rule {
    Rule { column, pattern, is_kept: true, others }
}

const fn leave_out(column: &'static str, pattern: &'static str, others: &'static str) -> Rule {
    Rule { column, pattern, is_kept: false, others }
}

/// How a layout is recognised.
#[derive(Debug)]
enum Shape {
    /// Most lines match this pattern, and its named groups are the columns.
    Line(&'static str),
    /// Most lines match this pattern, and they are a table without a header.
    Positions(&'static str),
    /// The table has all these columns.
    Names(&'static [&'static str]),
    /// It has this one, and one of those.
    NamesAndOneOf(&'static str, &'static [&'static str]),
    /// The records are at this path of a JSON document.
    Document(&'static str),
}

impl Use {
    pub fn is_series(self) -> bool {
        matches!(self, Self::Series(_) | Self::Unclear | Self::Computed)
    }
}

impl Layout {
    pub fn has_series(&self) -> bool {
        self.uses.iter().any(|entry| entry.1.is_series())
    }
}

/// A table with one row for each measurement of a request.
#[derive(Debug, Clone, Copy)]
pub(super) struct Metrics {
    /// The column that names the measurement.
    pub column: &'static str,
    /// Each row of this one is a request, and has its duration.
    pub duration: &'static str,
    /// Each of this one adds to the size of the request before it.
    pub size: &'static str,
}

const fn layout(name: &'static str, shape: Shape, uses: &'static [(&'static str, Use)]) -> Layout {
    Layout {
        name,
        shape,
        uses,
        skips: "",
        opens_so: false,
        metrics: None,
        rules: &[],
        parts_by: None,
        stamps_ends: false,
        has_running_means: false,
        warning: None,
    }
}

/// For a tool that stamps the end of each request or interval.
const fn by_ends(name: &'static str, shape: Shape, uses: &'static [(&'static str, Use)]) -> Layout {
    Layout { stamps_ends: true, ..layout(name, shape, uses) }
}

/// Only so many lines are matched against the patterns.
const JUDGED_LINES: usize = 40;

/// A row of the table, with its patterns compiled.
#[derive(Debug)]
pub(super) struct Known {
    pub layout: &'static Layout,
    pattern: Option<Regex>,
    skips: Option<Regex>,
}

impl PartialEq for Known {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.layout, other.layout)
    }
}

fn all() -> &'static [Known] {
    static ALL: OnceLock<Vec<Known>> = OnceLock::new();
    let compiled =
        |pattern: &str| RegexBuilder::new(pattern).unicode(false).build().ok().filter(|_| !pattern.is_empty());
    let known = |layout: &'static Layout| {
        let pattern = if let Line(pattern) | Positions(pattern) = layout.shape { compiled(pattern) } else { None };
        Known { layout, pattern, skips: compiled(layout.skips) }
    };
    ALL.get_or_init(|| LAYOUTS.iter().map(known).collect())
}

impl Known {
    /// `lines` are the first of a file.
    pub fn of_lines(lines: &[&str]) -> Option<&'static Self> {
        all().iter().find(|known| {
            let Some(pattern) = &known.pattern else { return false };
            let judged = || lines.iter().filter(|line| !known.skips(line)).take(JUDGED_LINES);
            let opens_well = !known.layout.opens_so || lines.first().is_some_and(|line| known.skips(line));
            opens_well && 2 * judged().filter(|line| pattern.is_match(line.as_bytes())).count() > judged().count()
        })
    }

    /// `path` is where a JSON document holds the records.
    pub fn of_names(names: &[String], path: Option<&str>) -> Option<&'static Self> {
        let has = |wanted: &&str| names.iter().any(|name| name.eq_ignore_ascii_case(wanted));
        all().iter().find(|known| match known.layout.shape {
            Names(wanted) => wanted.iter().all(has),
            NamesAndOneOf(wanted, others) => has(&wanted) && others.iter().any(has),
            Document(own) => path == Some(own),
            Line(_) | Positions(_) => false,
        })
    }

    /// The pattern whose groups are the columns, if there is one.
    pub fn splitter(&self) -> Option<&Regex> {
        self.pattern.as_ref().filter(|_| matches!(self.layout.shape, Line(_)))
    }

    pub fn skips(&self, line: &str) -> bool {
        self.skips.as_ref().is_some_and(|skips| skips.is_match(line.as_bytes()))
    }

    /// Whether it says all that is to be read, so that no other column is considered.
    pub fn is_complete(&self) -> bool {
        !matches!(self.layout.shape, Names(_) | NamesAndOneOf(..)) || self.layout.metrics.is_some()
    }

    /// Whether it goes by the columns' numbers, and has no header that it needs.
    pub fn is_by_position(&self) -> bool {
        matches!(self.layout.shape, Positions(_))
    }

    /// Whether the layout calls this column so.
    pub fn is_keyed(&self, column: &Column, key: &str) -> bool {
        if self.is_by_position() {
            key.parse() == Ok(column.index + 1)
        } else {
            column.name().eq_ignore_ascii_case(key)
        }
    }

    pub fn use_of(&self, column: &Column) -> Option<Use> {
        self.layout.uses.iter().find(|entry| self.is_keyed(column, entry.0)).map(|entry| entry.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pattern_compiles_and_has_the_groups_that_its_row_uses() {
        for known in all() {
            let Layout { name, shape, uses, skips, .. } = known.layout;
            assert_eq!(known.pattern.is_some(), matches!(shape, Line(_) | Positions(_)), "{name}");
            assert_eq!(known.skips.is_some(), !skips.is_empty(), "{name}");
            assert!(known.layout.rules.iter().all(|rule| Regex::new(rule.pattern).is_ok()), "{name}");
            if let Some(pattern) = known.splitter() {
                assert!(uses.iter().all(|used| pattern.capture_names().any(|group| group == Some(used.0))), "{name}");
            }
        }
    }
}
