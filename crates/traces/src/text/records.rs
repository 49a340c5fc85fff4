//! Goes through every row of a table, and accounts for those that cannot be read.

use traffic_core::{Message, message, words};

use super::column::Column;
use super::dialect::{Cells, is_comment, is_filler};
use super::number::{Decimal, Numbers};
use super::sample::{Budget, Row, Sample, is_row_despite_mark};
use super::table::Table;
use super::{header, names};
use crate::error::quoted;
use crate::rows::counted;
use crate::{Error, Result};

/// After a bad line, this many more are read, to see whether it is alone.
const LOOKAHEAD: u64 = 2000;
/// Leaving them out is harmless if there are no more than so many, or one in so many.
const FEW: u64 = 3;
const RARE: u64 = 50;
/// A footer has at most this many lines.
const LONGEST_FOOTER: u64 = 10;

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
    text: &'a str,
    cells: &'a Cells,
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

    fn opens_footer(&self) -> bool {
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
                "{rows} of {among} are like this, so the file is not read as it is meant; correct it, or say how with `values`, \
                 `time-column`, `size-column` or `series`",
                rows = self.rows,
                among = counted(among, place)
            ),
        };
        Err(Error::new("bad_row", problem.what.clone()).at_line(*line).with_help(help))
    }
}

/// Visits every row of data. Returns warnings about those that were left out.
pub(super) fn each_record(
    table: &Table,
    sample: &Sample,
    skip_bad_lines: bool,
    mut visit: impl FnMut(&Record) -> Result<Parsed<()>>,
) -> Result<Vec<Message>> {
    let (mut lines, mut text, mut cells) = (table.lines()?, String::new(), Cells::new());
    let (mut bad, mut footers, mut since_bad, mut footer_left) = (Tally::default(), Tally::default(), 0, 0);
    let (mut other_lines, mut left_out) = (0, vec![0; sample.selection.len()]);
    while let Some(line) = lines.next_record(|line| sample.dialect.has_open_quote(line), &mut text)? {
        if table.is_other_line(&text) {
            other_lines += 1;
            continue;
        } else if line < sample.first_data_line
            || !is_data(sample, &text, &mut cells).map_err(|error| error.at_line(line))?
        {
            continue;
        }
        let split = split(sample, &text, &mut cells);
        let record = Record { line, text: &text, cells: &cells };
        if let Some(failed) = sample.selection.iter().position(|condition| split.is_ok() && !condition.holds(&record)) {
            left_out[failed] += 1;
            continue;
        }
        match if split.is_ok() { visit(&record)? } else { split } {
            Ok(()) => footer_left = 0,
            Err(_) if footer_left > 0 || record.opens_footer() => {
                footer_left = if footer_left > 0 { footer_left } else { LONGEST_FOOTER } - 1;
                footers.add(line, || Problem::new(quoted(&text)));
            }
            Err(problem) => bad.add(line, || problem),
        }
        since_bad += u64::from(bad.rows > 0);
        if since_bad == LOOKAHEAD && !skip_bad_lines {
            break;
        }
    }
    let skipped = bad.verdict(since_bad, skip_bad_lines, table.place())?;
    let mut warnings = Vec::from_iter(skipped);
    warnings.extend(footers.warning("footer_left_out", "line", "of a footer left out", table.place()));
    warnings.extend((other_lines > 0).then(|| {
        message!(
            "lines_not_matched",
            "{lines} that the pattern does not match passed over",
            lines = counted(other_lines, "line")
        )
    }));
    for (condition, rows) in sample.selection.iter().zip(left_out).filter(|own| own.1 > 0) {
        warnings.extend(condition.others.as_ref().map(|others| {
            message!("rows_left_out", "{rows} left out: {others}", rows = counted(rows, table.place()), others)
        }));
    }
    Ok(warnings)
}

/// The first rows that the sample's selection keeps, and whether they are all.
pub(super) fn first_kept(table: &Table, sample: &Sample, mut budget: Budget) -> Result<(Vec<Row>, bool)> {
    let (mut lines, mut text, mut cells, mut rows) = (table.lines()?, String::new(), Cells::new(), Vec::new());
    while budget.has_room() {
        let Some(line) = lines.next_record(|line| sample.dialect.has_open_quote(line), &mut text)? else {
            return Ok((rows, true));
        };
        let is_row = line >= sample.first_data_line && !table.is_other_line(&text);
        if is_row && is_data(sample, &text, &mut cells).unwrap_or(false) && sample.dialect.split(&text, &mut cells) {
            let record = Record { line, text: &text, cells: &cells };
            if sample.selection.iter().all(|condition| condition.holds(&record)) {
                budget.take(&text);
                rows.push(Row::new(line, &text));
            }
        }
    }
    Ok((rows, false))
}

#[inline]
fn is_data(sample: &Sample, text: &str, cells: &mut Cells) -> Result<bool> {
    if sample.known.is_some_and(|known| known.skips(text)) {
        return Ok(false);
    } else if sample.is_contained || text.starts_with(|c: char| c.is_ascii_digit()) {
        return Ok(true);
    } else if is_filler(text)
        || sample.header.as_ref().is_some_and(|header| header.split_whitespace().eq(text.split_whitespace()))
    {
        return Ok(false);
    } else if !is_comment(text) {
        return Ok(true);
    }
    let declared = header::declared(text);
    if declared.is_some() && declared != sample.header.as_deref().and_then(header::declared) {
        return Err(Error::new("fields_change", "the fields change here")
            .with_help("split the file at this line, and name both parts"));
    }
    sample.dialect.split(text, cells);
    Ok(is_row_despite_mark(text, cells, sample.columns.iter().map(|column| column.kind)))
}

#[inline]
fn split(sample: &Sample, text: &str, cells: &mut Cells) -> Parsed<()> {
    if !sample.dialect.split(text, cells) {
        return Err(Problem::new(format!("{} is not a line of {}", quoted(text), sample.format)));
    }
    let width = sample.columns.len();
    if sample.ragged || cells.iter().skip(width).all(|cell| cell.is_empty()) {
        return Ok(());
    }
    let problem = Problem::new(format!("{} has {} cells, where other rows have {width}", quoted(text), cells.len()));
    let is_group = |cell: &std::ops::Range<usize>| {
        let digits = text[cell.clone()].bytes().take_while(u8::is_ascii_digit).count();
        digits == 3
            && text[..cell.start].strip_suffix(',').is_some_and(|start| start.ends_with(|c: char| c.is_ascii_digit()))
    };
    if cells.iter().any(is_group) {
        return Err(problem.with_remedy("write numbers without commas between the thousands, or quote them"));
    }
    Err(problem)
}
