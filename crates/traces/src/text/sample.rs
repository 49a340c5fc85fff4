//! The first rows of a table: its dialect, its layout and its columns.

use super::column::{Column, Kind, is_blank};
use super::dialect::{Cells, Dialect, is_comment, is_filler};
use super::header::{self, Header};
use super::layouts::Known;
use super::table::Table;
use crate::error::quoted;
use crate::{Error, Result};

const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: usize = 1 << 20;
/// So many rows are sampled however long they are.
const FEWEST_ROWS: usize = 8;
const MOST_COLUMNS: usize = 1000;

#[derive(Debug)]
pub(super) struct Sample {
    pub dialect: Dialect,
    /// What the file is called in messages.
    pub format: &'static str,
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
}

#[derive(Debug)]
pub(super) struct Row {
    pub line: u64,
    pub text: String,
    pub cells: Cells,
    /// That of each cell.
    pub kinds: Vec<Kind>,
    pub is_comment: bool,
}

impl Row {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| &self.text[cell.clone()])
    }

    fn split(&mut self, dialect: &Dialect) {
        dialect.split(&self.text, &mut self.cells);
        self.cells.truncate(MOST_COLUMNS + 1);
        self.kinds = (0..self.cells.len()).map(|index| Kind::of(self.cell(index))).collect();
    }

    fn is_readable(&self) -> bool {
        !self.is_comment && self.kinds.iter().any(|kind| *kind != Kind::Text)
    }

    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

impl Sample {
    pub fn take(table: &Table) -> Result<Self> {
        let (dialect, known, mut rows) = match &table.container {
            Some(_) => (Dialect::Delimited(b'\t'), None, first_rows(table, &Dialect::Column)?),
            None => text_rows(table)?,
        };
        rows.iter_mut().for_each(|row| row.split(&dialect));
        let kinds = column_kinds(&rows)?;
        for row in rows.iter_mut().filter(|row| row.is_comment) {
            row.is_comment = !is_row_despite_mark(&row.text, &row.cells, kinds.iter().copied());
        }
        let given = table.container.as_ref().map(|container| container.names.clone()).or_else(|| dialect.names());
        let header = if given.is_some() { Header::default() } else { header::find(&rows, &kinds, &dialect) };
        let names = given.or(header.names).unwrap_or_default();
        rows.retain(|row| !row.is_comment && row.line >= header.first_data_line);

        let path = table.container.as_ref().and_then(|container| container.path.as_deref());
        let known = known.or_else(|| Known::of_names(&names, path));
        let column = |(index, &kind): (usize, &Kind)| {
            let name = names.get(index).cloned();
            let usage = known.and_then(|known| known.use_of(index, name.as_deref()));
            let own = rows.iter().filter(|row| row.kinds.get(index) == Some(&kind));
            Column::new(index, name, usage, kind, own.map(|row| row.cell(index)).collect())
        };
        let sample = Self {
            columns: kinds.iter().enumerate().map(column).collect(),
            format: match (known, &table.container) {
                (Some(known), _) => known.layout.name,
                (None, Some(container)) => container.format,
                (None, None) => dialect.name(),
            },
            known,
            first_data_line: header.first_data_line,
            titles: header.titles,
            header: header.text,
            ragged: matches!(dialect, Dialect::Spaces(_)) && kinds.last() == Some(&Kind::Text),
            is_contained: table.container.is_some(),
            dialect,
            rows,
        };
        // More cells than names: an unquoted comma in a number or a date has shifted the columns.
        let is_short = !sample.ragged && sample.header.is_some() && names.len() < kinds.len();
        match sample.rows.iter().find(|row| is_short && row.is_readable() && row.filled() > names.len()) {
            Some(row) => Err(Error::new("the rows have more cells than the header has names")
                .at_line(row.line)
                .with_help("quote cells that hold the separator, such as numbers with commas, or name every column")),
            None => Ok(sample),
        }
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

/// The dialect, the layout if the lines show it, and the rows before they are split.
fn text_rows(table: &Table) -> Result<(Dialect, Option<&'static Known>, Vec<Row>)> {
    let mut rows = first_rows(table, &Dialect::Column)?;
    let mut lines: Vec<&str> = rows.iter().filter(|row| !row.is_comment).map(|row| row.text.as_str()).collect();
    let Some(&first) = lines.first() else {
        return Err(Error::new("the file is empty, but for comments or blank lines")
            .with_help("give a file with at least two arrivals"));
    };
    if first.trim() == "{" {
        return Err(Error::new("this is malformed JSON, or several documents in a row")
            .with_help("correct it, or put one record on each line, as jq -c does"));
    }
    // Below a header, every row may start as a comment does.
    let is_all_marked = lines.len() == 1 && !rows[0].is_comment && !first.contains(|c: char| c.is_ascii_digit());
    if is_all_marked {
        lines = rows.iter().map(|row| row.text.as_str()).collect();
    }
    let known = Known::of_lines(&lines);
    lines.retain(|line| !known.is_some_and(|known| known.skips(line)));
    let dialect = match known {
        Some(known) if known.splitter().is_some() => Dialect::Pattern(known),
        _ => header::settle_spaces(Dialect::detect(&lines), &rows),
    };
    if rows.iter().any(|row| dialect.has_open_quote(&row.text)) {
        rows = first_rows(table, &dialect)?;
    }
    rows.retain(|row| !known.is_some_and(|known| known.skips(&row.text)));
    rows.iter_mut().for_each(|row| row.is_comment &= !is_all_marked);
    Ok((dialect, known, rows))
}

fn first_rows(table: &Table, dialect: &Dialect) -> Result<Vec<Row>> {
    let (mut lines, is_text) = (table.lines()?, table.container.is_none());
    let (mut rows, mut text) = (Vec::<Row>::new(), String::new());
    let (mut taken, mut bytes, mut comment_bytes) = (0, 0, 0);
    while taken < SAMPLE_ROWS && (bytes < SAMPLE_BYTES || taken < FEWEST_ROWS) {
        let Some(line) = lines.next_record(|line| dialect.has_open_quote(line), &mut text)? else { break };
        if is_text && is_filler(&text) {
            continue;
        }
        let is_comment = is_text && is_comment(&text);
        if is_comment {
            // Of a very long run of comments, only the last can be the header.
            comment_bytes += text.len();
            rows.pop_if(|last| last.is_comment && comment_bytes > SAMPLE_BYTES);
        } else {
            (taken, bytes) = (taken + 1, bytes + text.len());
        }
        rows.push(Row { line, text: text.clone(), cells: Cells::new(), kinds: Vec::new(), is_comment });
    }
    Ok(rows)
}

/// The kind that at least half of each column's cells have, blanks apart.
fn column_kinds(rows: &[Row]) -> Result<Vec<Kind>> {
    let readable: Vec<&Row> = rows.iter().filter(|row| row.is_readable()).collect();
    let mut widths: Vec<usize> = readable.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let Some(&width) = widths.get(widths.len() / 2).filter(|&&width| width <= MOST_COLUMNS) else {
        return Err(not_a_table(rows, widths.is_empty()));
    };
    let kind = |index: usize| {
        let kinds = || readable.iter().filter(|row| !is_blank(row.cell(index))).map(|row| row.kinds[index]);
        let prevails = |wanted: &Kind| 2 * kinds().filter(|kind| kind == wanted).count() >= kinds().count().max(1);
        [Kind::Number, Kind::Date].into_iter().find(prevails).unwrap_or(Kind::Text)
    };
    Ok((0..width).map(kind).collect())
}

fn not_a_table(rows: &[Row], no_numbers: bool) -> Error {
    let mut rows = rows.iter().filter(|row| !row.is_comment);
    let (first, is_alone) = (rows.next(), rows.next().is_none());
    let Some(first) = first else { return Error::new("there are no rows").with_help("check the query or the export") };
    let problem = match no_numbers {
        true if is_alone => "is the only line, so there is a header at most, and no rows",
        true => "is not a number or a date, and no later line has one",
        false => "has too many columns",
    };
    Error::new(format!("{} {problem}", quoted(&first.text)))
        .at_line(first.line)
        .with_help("give a capture, a server's log, JSON, or a table with one arrival or one interval per line")
}
