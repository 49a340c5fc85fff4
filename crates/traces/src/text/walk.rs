//! Goes through the rows of a whole table.

use traffic_core::{Message, message};

use super::dialect::{Cells, is_comment, is_filler};
use super::header;
use super::records::{Parsed, Problem, Record, Tally};
use super::sample::{Sample, is_row_despite_mark};
use super::table::Table;
use crate::error::quoted;
use crate::rows::counted;
use crate::text::row::{Budget, Row};
use crate::{Error, Result};

/// After a bad line, this many more are read, to see whether it is alone.
const LOOKAHEAD: u64 = 2000;

/// A footer has at most this many lines.
const LONGEST_FOOTER: u64 = 10;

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
