//! Where a table's header is, and where its rows start. Whatever stands above the header is a title.

use super::column::{Kind, has_unit, is_blank};
use super::dialect::{Cells, Dialect};
use super::names;
use crate::text::row::Row;

/// Titles and headers must end within this many rows, comments apart.
const PREAMBLE: usize = 50;
/// A name has at most this many words, where it might be a title's.
const TERSE: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Header {
    pub names: Option<Vec<String>>,
    pub text: Option<String>,
    pub first_data_line: u64,
    /// The number of lines before that which are neither comments nor the header.
    pub titles: u64,
}

/// The names after `#Fields:` or `#fields`.
pub(super) fn declared(line: &str) -> Option<Vec<String>> {
    let mut words = line.strip_prefix('#')?.split_whitespace();
    let is_declaration = words.next()?.trim_end_matches(':').eq_ignore_ascii_case("fields");
    is_declaration.then(|| words.map(str::to_owned).collect())
}

/// A date and its time of day are two cells if the header has a name for each.
pub(super) fn settle_spaces(dialect: Dialect, rows: &[Row]) -> Dialect {
    let (Dialect::Spaces(true), Some(last)) = (&dialect, rows.iter().rfind(|row| !row.is_comment)) else {
        return dialect;
    };
    let width = |dialect: Dialect, text: &str| {
        let mut cells = Cells::new();
        dialect.split(text.trim_start_matches(['#', '%', ' ']), &mut cells);
        cells.len()
    };
    let apart = width(Dialect::Spaces(false), &last.text);
    let names_both = |row: &Row| {
        let is_names = !row.text.contains(|c: char| c.is_ascii_digit()) && names::is_dated(&row.text);
        declared(&row.text).is_some() || is_names && width(Dialect::Spaces(false), &row.text) == apart
    };
    Dialect::Spaces(!rows.iter().take(PREAMBLE).any(names_both))
}

/// `kinds` are those of the columns.
pub(super) fn find(rows: &[Row], kinds: &[Kind], dialect: &Dialect) -> Header {
    let fits = |row: &Row, index: usize| kinds[index] != Kind::Text && row.kinds.get(index) == Some(&kinds[index]);
    let is_data = |row: &Row| !row.is_comment && (0..kinds.len()).any(|index| fits(row, index));
    // A name such as "95%" is a number with a unit, too.
    let has_values = |row: &Row| (0..kinds.len()).any(|index| fits(row, index) && !has_unit(row.cell(index)));
    let is_whole = |row: &Row, width: usize| {
        let is_sound = |index: usize| kinds[index] == Kind::Text || fits(row, index) || is_blank(row.cell(index));
        is_data(row) && (0..width.min(kinds.len())).all(is_sound)
    };
    let plain = || rows.iter().filter(|row| !row.is_comment);
    let first_whole = plain().take(PREAMBLE).find(|row| row.cells.len() >= kinds.len() && is_whole(row, kinds.len()));
    let end = first_whole.or_else(|| plain().find(|row| is_data(row))).map_or(0, |row| row.line);
    let above = &rows[..rows.partition_point(|row| row.line < end)];

    let declaration = above.iter().rev().find_map(|row| Some((row, declared(&row.text)?)));
    let header = declaration.or_else(|| {
        // Of a run of comments only the last can be a header.
        let is_last =
            |index: usize| !above[index].is_comment || above.get(index + 1).is_none_or(|next| !next.is_comment);
        let candidates = (0..above.len()).filter(|&index| is_last(index)).map(|index| &above[index]);
        let named =
            candidates.filter(|row| row.is_comment || !has_values(row)).map(|row| (row, names_in(row, dialect)));
        let plausible = named.filter(|(row, names)| is_plausible(names, row.is_comment, kinds.len()));
        plausible.max_by_key(|(row, names)| (!row.is_comment, roles(names).min(2)))
    });

    // Units may follow the header, and a title may come first. Anything with a digit in its place is a row.
    let is_row = |row: &&Row| {
        let cells = || (0..row.cells.len()).map(|index| row.cell(index));
        let has_digit = is_data(row) || cells().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()));
        match header {
            Some(_) => has_digit || !cells().any(|cell| names::time_unit(cell).is_some()),
            None => has_digit && row.cells.len() >= kinds.len() || is_whole(row, row.cells.len()),
        }
    };
    let below = || plain().filter(|row| header.as_ref().is_none_or(|header| row.line > header.0.line));
    let first_data_line = below().find(is_row).or(below().next()).map_or(0, |row| row.line);
    let header_line = header.as_ref().map(|header| header.0.line);
    Header {
        titles: plain().filter(|row| row.line < first_data_line && Some(row.line) != header_line).count() as u64,
        first_data_line,
        text: header.as_ref().map(|header| header.0.text.clone()),
        names: header.map(|header| header.1),
    }
}

/// rrdtool names every column but the first, which has the times.
pub(super) fn beside_times(rows: &[Row], kinds: &[Kind], first_data_line: u64) -> Option<Vec<String>> {
    let row = rows.iter().rfind(|row| row.line < first_data_line && row.cells.len() + 1 == kinds.len())?;
    Some(std::iter::once("time").chain((0..row.cells.len()).map(|index| row.cell(index))).map(str::to_owned).collect())
}

fn names_in(row: &Row, dialect: &Dialect) -> Vec<String> {
    let is_numbered = row.text.starts_with("#,") || row.text.starts_with("#;");
    let text =
        if row.is_comment && !is_numbered { row.text.trim_start_matches(['#', '%', '/', '-', ' ']) } else { &row.text };
    let mut cells = Cells::new();
    dialect.split(text, &mut cells);
    cells.into_iter().map(|cell| text[cell].to_owned()).collect()
}

fn roles(names: &[String]) -> usize {
    names.iter().filter(|name| names::role(name).is_some()).count()
}

/// A comment or a title is taken for the header only if it is as terse as one.
fn is_plausible(names: &[String], is_comment: bool, columns: usize) -> bool {
    let is_terse = || names.iter().all(|name| names::words(name).len() <= TERSE);
    if is_comment {
        let has_values = || names.iter().any(|name| Kind::of(name) != Kind::Text);
        names.len() == columns && roles(names) > 0 && is_terse() && !has_values()
    } else {
        (names.len() >= columns || names.len() > 1 && roles(names) > 0) && (columns > 1 || is_terse())
    }
}
