//! The first rows of a table, from which its plan is made.

use std::cell::OnceCell;

use traffic_core::message::Words;
use traffic_core::words;

use super::column::{Column, Kind};
use super::dialect::{Cells, Dialect};
use super::layouts::Known;
use super::names;
use super::row::Row;
use crate::error::quoted;
use crate::text::condition::Condition;
use crate::{DecimalMark, Error, Result};

#[derive(Debug)]
pub(super) struct Sample {
    pub dialect: Dialect,
    /// What the file is called in messages.
    pub format: String,
    pub known: Option<&'static Known>,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub first_data_line: u64,
    /// The lines before that which are neither comments nor the header.
    pub titles: u64,
    /// The header's text, to pass over it where joined files repeat it.
    pub header: Option<String>,
    /// Whether rows may have more cells than there are columns, as when the last is free text.
    pub ragged: bool,
    /// Whether it is from a container, where no line is a comment or empty.
    pub is_contained: bool,
    /// What a row must meet to be read. The sampled rows do.
    pub selection: Vec<Condition>,
    /// Whether it has all rows of the table.
    pub is_whole: bool,
    /// The decimal mark that any of its columns shows.
    pub mark: OnceCell<Option<DecimalMark>>,
}

impl Sample {
    /// By its name, in any letter case and punctuation, or by its number from 1. `option` is the one that named it.
    pub fn column_named(&self, name: &str, option: &'static str) -> Result<&Column> {
        let named =
            |same: &dyn Fn(&str) -> bool| self.columns.iter().find(|column| column.name.as_deref().is_some_and(same));
        let found = named(&|own| own == name).or_else(|| named(&|own| names::words(own) == names::words(name)));
        found.or_else(|| self.columns.get(name.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
            Error::new("no_such_column", words!("there is no column {column}", column = quoted(name))).with_help(
                words!(
                    "give {option} one of {columns}",
                    option = Words::setting(option, None),
                    columns = self.listing()
                ),
            )
        })
    }

    /// The names or numbers by which its columns can be chosen.
    pub fn listing(&self) -> String {
        let name = |column: &Column| column.name.as_deref().map_or_else(|| (column.index + 1).to_string(), quoted);
        self.columns.iter().take(20).map(name).collect::<Vec<_>>().join(", ")
    }
}

/// A first cell of text, such as a path, may start as a comment does. A comment does not go on as a row.
pub(super) fn is_row_despite_mark(text: &str, cells: &Cells, kinds: impl ExactSizeIterator<Item = Kind>) -> bool {
    let is_spaced = text.trim_start().trim_start_matches(['#', '%', '/', '-']).starts_with(' ');
    if kinds.len() != cells.len() || is_spaced {
        return false;
    }
    let mut typed = kinds.zip(cells).enumerate().filter(|(_, (kind, _))| *kind != Kind::Text).peekable();
    let is_later = typed.peek().is_some_and(|(index, _)| *index > 0);
    is_later && typed.any(|(_, (kind, cell))| Kind::of(&text[cell.clone()]) == kind)
}
