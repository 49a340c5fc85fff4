//! Takes the sample of a table: its dialect, its header, the kinds of its columns and the rows that are kept.

use std::cell::OnceCell;

use traffic_core::words;

use super::column::{Column, Kind, is_blank};
use super::dialect::{Dialect, is_comment, is_filler};
use super::header::{self, Header};
use super::layouts::Known;
use super::row::{Budget, MOST_COLUMNS, Row, SAMPLE_BYTES};
use super::sample::{Sample, is_row_despite_mark};
use super::select::{self};
use super::table::Table;
use super::{records, walk};
use crate::error::quoted;
use crate::text::condition::Condition;
use crate::{Error, Reader, Result};

impl Sample {
    /// The first rows that are read, up to `most`.
    pub fn take(table: &Table, options: &Reader, most: usize) -> Result<Self> {
        let mut sample = Self::of_all_rows(table, most)?;
        // The user's conditions come first, since what a layout keeps depends on the rows that are left.
        for conditions in [select::by_user, select::by_layout] {
            let conditions = conditions(&sample, options)?;
            let leaves_out =
                |condition: &Condition| !sample.rows.iter().all(|row| condition.holds(&records::Record::of(row)));
            let has_changed = conditions.iter().any(leaves_out);
            sample.selection.extend(conditions);
            if has_changed {
                sample.take_again(table, most)?;
            }
        }
        Ok(sample)
    }

    fn take_again(&mut self, table: &Table, most: usize) -> Result<()> {
        let (mut rows, is_whole) = walk::first_kept(table, self, Budget::new(most))?;
        if rows.is_empty() {
            return Err(select::none_kept(self));
        }
        rows.iter_mut().for_each(|row| row.split(&self.dialect));
        let readable: Vec<&Row> = rows.iter().filter(|row| row.is_readable()).collect();
        for column in &mut self.columns {
            let own = sampled(column.index, column.name.take(), kind_of(&readable, column.index), &rows);
            *column = Column { usage: column.usage, declared: column.declared, ..own };
        }
        (self.rows, self.is_whole) = (rows, is_whole);
        Ok(())
    }

    pub fn of_all_rows(table: &Table, most: usize) -> Result<Self> {
        let (dialect, known, (mut rows, is_whole)) = match &table.container {
            Some(_) => (Dialect::Delimited(b'\t'), None, first_rows(table, most, |_| false)?),
            None => text_rows(table, most)?,
        };
        if rows.is_empty() && table.container.as_ref().is_some_and(|container| container.has_other_lines) {
            return Err(Error::new("no_line_matches", "no line matches the pattern")
                .with_help("check `pattern` against a line of a request"));
        }
        rows.iter_mut().for_each(|row| row.split(&dialect));
        let kinds = column_kinds(&rows)?;
        for row in rows.iter_mut().filter(|row| row.is_comment) {
            row.is_comment = !is_row_despite_mark(&row.text, &row.cells, kinds.iter().copied());
        }
        let given = table.container.as_ref().map(|container| container.names.clone()).or_else(|| dialect.names());
        let header = if given.is_some() { Header::default() } else { header::find(&rows, &kinds, &dialect) };
        let by_position = || header::beside_times(&rows, &kinds, header.first_data_line).filter(|_| known.is_some());
        let names = given.or(header.names).or_else(by_position).unwrap_or_default();
        rows.retain(|row| !row.is_comment && row.line >= header.first_data_line);

        let path = table.container.as_ref().and_then(|container| container.path.as_deref());
        let known = known.or_else(|| Known::of_names(&names, path));
        let column = |(index, &kind): (usize, &Kind)| {
            let column = sampled(index, names.get(index).cloned(), kind, &rows);
            let declared = table.container.as_ref().and_then(|container| *container.time_units.get(index)?);
            Column { usage: known.and_then(|known| known.use_of(&column)), declared, ..column }
        };
        let sample = Self {
            columns: kinds.iter().enumerate().map(column).collect(),
            format: match (known, &table.container) {
                (Some(known), _) => known.layout.name.to_owned(),
                (None, Some(container)) => container.format.to_owned(),
                (None, None) => table.format.clone().unwrap_or_else(|| dialect.name().to_owned()),
            },
            known,
            first_data_line: header.first_data_line,
            titles: header.titles,
            header: header.text,
            ragged: matches!(dialect, Dialect::Spaces(_)) && kinds.last() == Some(&Kind::Text),
            is_contained: table.container.is_some(),
            selection: Vec::new(),
            is_whole,
            mark: OnceCell::new(),
            dialect,
            rows,
        };
        // More cells than names: an unquoted comma in a number or a date has shifted the columns.
        let is_short = !sample.ragged
            && sample.header.is_some()
            && !known.is_some_and(Known::is_by_position)
            && names.len() < kinds.len();
        match sample.rows.iter().find(|row| is_short && row.is_readable() && row.filled() > names.len()) {
            Some(row) => Err(Error::new("more_cells_than_names", "the rows have more cells than the header has names")
                .at_line(row.line)
                .with_help("quote cells that hold the separator, such as numbers with commas, or name every column")),
            None => Ok(sample),
        }
    }
}

fn sampled(index: usize, name: Option<String>, kind: Kind, rows: &[Row]) -> Column {
    let own = rows.iter().filter(|row| row.kinds.get(index) == Some(&kind));
    Column::new(index, name, kind, own.map(|row| row.cell(index)).collect())
}

/// The dialect, the layout if the lines show it, and the rows before they are split.
fn text_rows(table: &Table, most: usize) -> Result<(Dialect, Option<&'static Known>, FirstRows)> {
    let (mut rows, mut is_whole) = first_rows(table, most, |_| false)?;
    if let Some(joined) = with_quoted_lines(table, most, &rows) {
        (rows, is_whole) = joined;
    }
    let mut lines: Vec<&str> = rows.iter().filter(|row| !row.is_comment).map(|row| row.text.as_str()).collect();
    let Some(&first) = lines.first() else {
        return Err(Error::new("empty_file", "the file is empty, but for comments or blank lines")
            .with_help("give a file with at least two arrivals"));
    };
    if first.trim() == "{" {
        return Err(Error::new("malformed_json", "this is malformed JSON, or several documents in a row")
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
        _ if let Some(fixed) = Dialect::ruled(table, &lines) => fixed,
        _ => header::settle_spaces(Dialect::detect(&lines), &rows),
    };
    if rows.iter().any(|row| dialect.has_open_quote(&row.text)) {
        (rows, is_whole) = first_rows(table, most, |line| dialect.has_open_quote(line))?;
    }
    rows.retain(|row| !known.is_some_and(|known| known.skips(&row.text)));
    rows.iter_mut().for_each(|row| row.is_comment &= !is_all_marked);
    Ok((dialect, known, (rows, is_whole)))
}

/// The rows, and whether they are all.
type FirstRows = (Vec<Row>, bool);

/// If quoted cells run over several lines, their pieces would hide the delimiter.
fn with_quoted_lines(table: &Table, most: usize, lines: &[Row]) -> Option<FirstRows> {
    let is_open = |line: &str| line.matches('"').count() % 2 == 1;
    let opens_cell =
        |line: &str| line.starts_with('"') || [",\"", ";\"", "\t\"", "|\""].iter().any(|start| line.contains(start));
    let first = lines.iter().find(|row| !row.is_comment && is_open(&row.text))?;
    if !opens_cell(&first.text) || first.text.trim_start().starts_with(['{', '[']) {
        return None;
    }
    let joined = first_rows(table, most, |line| is_open(line) && opens_cell(line) && !is_comment(line)).ok()?;
    let records: Vec<&str> = joined.0.iter().filter(|row| !row.is_comment).map(|row| row.text.as_str()).collect();
    matches!(Dialect::detect(&records), Dialect::Delimited(_)).then_some(joined)
}

fn first_rows(table: &Table, most: usize, has_open_quote: impl Fn(&str) -> bool) -> Result<FirstRows> {
    let (mut lines, is_text) = (table.lines()?, table.container.is_none());
    let (mut rows, mut text) = (Vec::<Row>::new(), String::new());
    let (mut budget, mut comment_bytes) = (Budget::new(most), 0);
    while budget.has_room() {
        let Some(line) = lines.next_record(&has_open_quote, &mut text)? else { return Ok((rows, true)) };
        if is_text && is_filler(&text) || table.is_other_line(&text) {
            continue;
        }
        let is_comment = is_text && is_comment(&text);
        if is_comment {
            // Of a very long run of comments, only the last can be the header.
            comment_bytes += text.len();
            rows.pop_if(|last| last.is_comment && comment_bytes > SAMPLE_BYTES);
        } else {
            budget.take(&text);
        }
        rows.push(Row { is_comment, ..Row::new(line, &text) });
    }
    Ok((rows, false))
}

/// The kind that at least half of each column's cells have, blanks apart.
fn column_kinds(rows: &[Row]) -> Result<Vec<Kind>> {
    let readable: Vec<&Row> = rows.iter().filter(|row| row.is_readable()).collect();
    let mut widths: Vec<usize> = readable.iter().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let Some(&width) = widths.get(widths.len() / 2).filter(|&&width| width <= MOST_COLUMNS) else {
        return Err(not_a_table(rows, widths.is_empty()));
    };
    Ok((0..width).map(|index| kind_of(&readable, index)).collect())
}

fn kind_of(readable: &[&Row], index: usize) -> Kind {
    let kinds = || readable.iter().filter(|row| !is_blank(row.cell(index))).map(|row| row.kinds[index]);
    let prevails = |wanted: &Kind| 2 * kinds().filter(|kind| kind == wanted).count() >= kinds().count().max(1);
    [Kind::Number, Kind::Date].into_iter().find(prevails).unwrap_or(Kind::Text)
}

fn not_a_table(rows: &[Row], no_numbers: bool) -> Error {
    let mut rows = rows.iter().filter(|row| !row.is_comment);
    let (first, is_alone) = (rows.next(), rows.next().is_none());
    let Some(first) = first else {
        return Error::new("no_rows", "there are no rows").with_help("check the query or the export");
    };
    let problem = match no_numbers {
        true if is_alone => "is the only line, so there is a header at most, and no rows",
        true => "is not a number or a date, and no later line has one",
        false => &format!("has more columns than the limit of {MOST_COLUMNS}"),
    };
    Error::new("bad_row", words!("{line_text} {problem}", line_text = quoted(&first.text), problem))
        .at_line(first.line)
        .with_help("give a capture, a server's log, JSON, or a table with one arrival or one interval per line")
}
