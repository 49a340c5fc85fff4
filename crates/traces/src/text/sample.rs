//! The first rows of a table: where its header and data are, and what each column looks like.

use super::date;
use super::dialect::{Cells, Dialect, is_comment, is_filler};
use super::lines::Lines;
use super::names::{self, Role};
use super::number::Decimal;
use crate::error::quoted;
use crate::{Error, Input, Result};

const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: usize = 1 << 20;
const MOST_COLUMNS: usize = 1000;
/// Titles and headers must end within this many rows, comments apart.
const PREAMBLE: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Date,
    Text,
}

#[derive(Debug)]
pub(super) struct Column {
    pub index: usize,
    pub name: Option<String>,
    pub role: Option<Role>,
    pub kind: Kind,
    /// The sampled cells that are of the column's kind.
    pub cells: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Sample {
    pub dialect: Dialect,
    pub columns: Vec<Column>,
    pub first_data_line: u64,
    /// The header's text, to pass over it where joined files repeat it.
    pub header: Option<String>,
    /// Whether rows may have more cells than there are columns, as when the last is free text.
    pub ragged: bool,
}

struct Record {
    line: u64,
    text: String,
    cells: Vec<String>,
    comment: bool,
}

fn kind(cell: &str) -> Kind {
    match Decimal::parse_any(cell) {
        Some(_) => Kind::Number,
        None if date::parse(cell).is_some() => Kind::Date,
        None => Kind::Text,
    }
}

impl Sample {
    pub fn take(input: &Input) -> Result<Self> {
        let plain = first_records(input, &Dialect::Column)?;
        let lines: Vec<&str> =
            plain.iter().filter(|record| !record.comment).map(|record| record.text.as_str()).collect();
        if lines.is_empty() {
            return Err(Error::new("the file is empty, but for comments or blank lines")
                .with_help("give a file with at least two arrivals"));
        }
        let is_member = |line: &&str| line.trim_start().starts_with('"') && line.contains("\": ");
        if lines.iter().any(|line| line.trim().trim_start_matches('[') == "{") && lines.iter().any(is_member) {
            return Err(Error::new("this is JSON with one object over several lines").with_help(
                "for a trace, put one object on each line, as jq -c '.[]' does; a model file must start with {",
            ));
        }
        let dialect = Dialect::detect(&lines);
        let records = first_records(input, &dialect)?;
        let rows: Vec<&Record> = records.iter().filter(|record| !record.comment).collect();
        let readable: Vec<&Record> =
            rows.iter().copied().filter(|row| row.cells.iter().any(|cell| kind(cell) != Kind::Text)).collect();
        let mut widths: Vec<usize> = readable.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let Some(&width) = widths.get(widths.len() / 2).filter(|&&width| width <= MOST_COLUMNS) else {
            return Err(not_a_table(rows.first().copied(), widths.is_empty()));
        };
        let kinds: Vec<Kind> = (0..width).map(|index| column_kind(&readable, index)).collect();
        let (header, first_data_line) =
            if dialect.names().is_some() { (None, 0) } else { find_header(&records, &kinds) };
        let names = dialect.names().or_else(|| header.map(|header| header.cells.clone()));
        let column = |(index, &own): (usize, &Kind)| {
            let name = names.as_ref().and_then(|names| names.get(index)).cloned();
            let cells = rows.iter().filter(|row| row.line >= first_data_line).filter_map(|row| row.cells.get(index));
            let role =
                name.as_deref().and_then(|name| if name.is_empty() { Some(Role::Other) } else { names::role(name) });
            Column { index, role, name, kind: own, cells: cells.filter(|cell| kind(cell) == own).cloned().collect() }
        };
        let sample = Self {
            columns: kinds.iter().enumerate().map(column).collect(),
            first_data_line,
            header: header.map(|header| header.text.clone()),
            ragged: matches!(dialect, Dialect::Spaces(_)) && kinds[width - 1] == Kind::Text,
            dialect,
        };
        // More cells than names: an unquoted comma in a number or a date has shifted the columns.
        let filled = |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let overfull = header.and_then(|header| {
            readable.iter().find(|row| row.line > header.line && filled(&row.cells) > header.cells.len())
        });
        match overfull {
            Some(row) if !sample.ragged && header.is_some_and(|header| header.cells.len() < width) => {
                Err(Error::new("the rows have more cells than the header has names").at_line(row.line).with_help(
                    "quote cells that hold the separator, such as numbers with commas, or name every column",
                ))
            }
            _ => Ok(sample),
        }
    }
}

fn not_a_table(first: Option<&Record>, no_numbers: bool) -> Error {
    let (line, text) = first.map_or((1, ""), |row| (row.line, &row.text));
    let problem =
        if no_numbers { "is not a number or a date, and no later line has one" } else { "has too many columns" };
    Error::new(format!("{} {problem}", quoted(text)))
        .at_line(line)
        .with_help("give a capture, a web server log, JSON Lines, or a table with one arrival or one count per line")
}

fn first_records(input: &Input, dialect: &Dialect) -> Result<Vec<Record>> {
    let mut lines = Lines::open(input)?;
    let (mut records, mut text, mut cells, mut bytes) = (Vec::<Record>::new(), String::new(), Cells::new(), 0);
    while records.len() < SAMPLE_ROWS && (bytes < SAMPLE_BYTES || records.len() < 8) {
        let Some(line) = lines.next_record(|line| dialect.has_open_quote(line), &mut text)? else { break };
        // Of a run of comments only the last can be a header.
        let comment = is_comment(&text);
        if is_filler(&text) {
            continue;
        } else if comment && records.last().is_some_and(|last| last.comment) {
            records.pop();
        }
        let numbered = text.starts_with("#,") || text.starts_with("#;");
        let body = if comment && !numbered { text.trim_start_matches(['#', '%', '/', '-', ' ']) } else { &text };
        dialect.split(body, &mut cells);
        bytes += if comment { 0 } else { text.len() };
        let cells = cells.iter().take(MOST_COLUMNS + 1).map(|cell| body[cell.clone()].to_owned()).collect();
        records.push(Record { line, text: text.clone(), cells, comment });
    }
    Ok(records)
}

fn column_kind(rows: &[&Record], index: usize) -> Kind {
    let kinds: Vec<Kind> =
        rows.iter().filter_map(|row| row.cells.get(index)).filter(|cell| *cell != "-").map(|cell| kind(cell)).collect();
    let prevails = |wanted: &Kind| 2 * kinds.iter().filter(|kind| *kind == wanted).count() >= kinds.len().max(1);
    [Kind::Number, Kind::Date].into_iter().find(prevails).unwrap_or(Kind::Text)
}

/// The header, and the line on which data starts. Whatever stands above the header is a title.
fn find_header<'a>(records: &'a [Record], kinds: &[Kind]) -> (Option<&'a Record>, u64) {
    let fitting = |record: &Record| {
        record.cells.iter().zip(kinds).filter(|(cell, own)| **own != Kind::Text && kind(cell) == **own).count()
    };
    let needed = kinds.iter().filter(|kind| **kind != Kind::Text).count();
    let is_data = |record: &Record| !record.comment && fitting(record) > 0;
    let first_whole = records.iter().take(PREAMBLE).position(|record| is_data(record) && fitting(record) == needed);
    let above = &records[..first_whole.or_else(|| records.iter().position(is_data)).unwrap_or(0)];
    let roles = |record: &Record| record.cells.iter().filter(|cell| names::role(cell).is_some()).count();
    // A comment or a title is taken for the header only if it is as terse as one.
    let terse = |record: &Record| record.cells.iter().all(|cell| names::words(cell).len() <= 4);
    let plausible = |record: &&Record| {
        let whole = record.cells.len() >= kinds.len()
            && (!record.comment || record.cells.len() == kinds.len() && roles(record) > 0);
        fitting(record) == 0
            && (whole || !record.comment && roles(record) > 0 && record.cells.len() > 1)
            && (terse(record) || !record.comment && kinds.len() > 1)
    };
    let header = above.iter().filter(plausible).max_by_key(|record| (!record.comment, roles(record).min(2)));
    let below =
        records.iter().filter(|record| !record.comment && header.is_none_or(|header| record.line > header.line));
    // Units may follow the header, and a title may come first. Anything with a digit in its place is a row.
    let is_row = |record: &&Record| {
        let digit = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit());
        (is_data(record) || record.cells.iter().any(digit)) && (header.is_some() || record.cells.len() >= kinds.len())
            || header.is_some() && !record.cells.iter().any(|cell| names::unit(cell).is_some())
    };
    (header, below.clone().find(is_row).or(below.clone().next()).map_or(0, |record| record.line))
}

impl Column {
    /// How messages refer to the column.
    pub fn label(&self) -> String {
        self.name
            .as_deref()
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("column {}", self.index + 1), |name| format!("column {}", quoted(name)))
    }
}
