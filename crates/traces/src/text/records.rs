//! Goes through every row of a table, and accounts for those that cannot be read.

use traffic_core::{Message, words};

use super::column::Column;
use super::dialect::Cells;
use super::names;
use super::number::Decimal;
use crate::error::quoted;
use crate::rows::counted;
use crate::text::column::Numbers;
use crate::text::row::Row;
use crate::{Error, Result};

/// Leaving them out is harmless if there are no more than so many, or one in so many.
const FEW: u64 = 3;
const RARE: u64 = 50;

/// What is wrong with one row.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub what: String,
    /// What to do, if the row is sound and is only read wrongly. Leaving it out would then bias the traffic.
    pub remedy: Option<&'static str>,
}

pub(super) type Parsed<T> = std::result::Result<T, Problem>;

impl Problem {
    pub fn new(what: String) -> Self {
        Self { what, remedy: None }
    }

    pub fn with_remedy(self, remedy: &'static str) -> Self {
        Self { remedy: Some(remedy), ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub line: u64,
    pub text: &'a str,
    pub cells: &'a Cells,
}

impl<'a> Record<'a> {
    pub fn of(row: &'a Row) -> Self {
        Self { line: row.line, text: &row.text, cells: &row.cells }
    }

    #[inline]
    pub fn cell(&self, column: &Column) -> &'a str {
        self.at(column.index)
    }

    #[inline]
    pub fn at(&self, index: usize) -> &'a str {
        self.cells.get(index).map_or("", |cell| &self.text[cell.clone()])
    }

    /// For a line of JSON: whether it has no such key at all.
    pub fn lacks(&self, column: &Column) -> bool {
        self.cells.get(column.index).is_none_or(|cell| cell.end == 0)
    }

    /// Whether the row goes as far as the column.
    pub fn reaches(&self, column: &Column) -> bool {
        column.index < self.cells.len()
    }

    pub fn problem(&self, column: &Column, what: &str) -> Problem {
        Problem::new(match self.cell(column) {
            "" => format!("{} is empty or missing", column.label()),
            cell if self.cells.len() == 1 && column.name.is_none() => format!("{} {what}", quoted(cell)),
            cell => format!("{} in {} {what}", quoted(cell), column.label()),
        })
    }

    #[inline]
    pub fn number(&self, numbers: Numbers) -> Parsed<Decimal> {
        Decimal::parse(self.cell(numbers.column), numbers.mark)
            .ok_or_else(|| self.problem(numbers.column, "is not a number"))
    }

    pub fn opens_footer(&self) -> bool {
        let first = self.cells.iter().map(|cell| &self.text[cell.clone()]).find(|cell| !cell.is_empty());
        names::is_footer(first.unwrap_or(self.text))
    }
}

/// Rows with one kind of fault: how many, and the first.
#[derive(Debug, Clone, Default)]
pub(super) struct Tally {
    pub rows: u64,
    first: Option<(u64, Problem)>,
}

impl Tally {
    pub fn add(&mut self, line: u64, problem: impl FnOnce() -> Problem) {
        self.rows += 1;
        self.first.get_or_insert_with(|| (line, problem()));
    }

    /// `noun` and `fate` say what the rows are and what became of them, and `place` what they are numbered as.
    pub fn warning(&self, code: &'static str, noun: &str, fate: &str, place: &str) -> Option<Message> {
        let (line, problem) = self.first.as_ref()?;
        let (rows, problem) = (counted(self.rows, noun), &problem.what);
        Some(Message::new(
            code,
            words!("{rows} {fate}; the first is {place} {line}: {problem}", rows, fate, place, line, problem),
        ))
    }

    /// An error if there are any, among so many rows, or a warning if they may be skipped.
    pub fn verdict(&self, among: u64, skip: bool, place: &str) -> Result<Option<Message>> {
        let Some((line, problem)) = self.first.as_ref().filter(|_| !skip) else {
            return Ok(self.warning("bad_rows_skipped", &format!("bad {place}"), "skipped", place));
        };
        let help = match problem.remedy {
            Some(remedy) => remedy.into(),
            None if self.rows <= FEW || self.rows * RARE <= among => {
                words!("correct the {place}, or pass `skip-bad-lines`", place)
            }
            None => words!(
                "{rows} of {among} are like this, so the file is probably being misread; correct it, or say how with \
                 `values`, \
                 `time-column`, `size-column` or `series`",
                rows = self.rows,
                among = counted(among, place)
            ),
        };
        Err(Error::new("bad_row", problem.what.clone()).at_line(*line).with_help(help))
    }
}
