//! A small table of names and settings, as plain cells. It has a header, and need not have a number or a date.

use super::dialect::{Cells, Dialect, is_filler};
use super::table::Table;
use crate::Result;

/// Each row with its line, the header first. The header's delimiter is that of all.
pub(crate) fn rows(table: &Table) -> Result<Vec<(u64, Vec<String>)>> {
    let mut rows = Vec::from_iter(table.container.as_ref().map(|container| (0, container.names.clone())));
    let mut dialect = table.container.as_ref().map(|_| Dialect::Delimited(b'\t'));
    let (mut lines, mut cells) = (table.lines()?, Cells::new());
    while let Some((line, text)) = lines.next()? {
        if is_filler(text) || text.trim_start().starts_with("# ") || text.starts_with("sep=") {
            continue;
        }
        let dialect = dialect.get_or_insert_with(|| {
            let delimiter = b"\t;,|".iter().find(|delimiter| text.as_bytes().contains(delimiter));
            delimiter.map_or(Dialect::Spaces(false), |&delimiter| Dialect::Delimited(delimiter))
        });
        dialect.split(text, &mut cells);
        rows.push((line, cells.iter().map(|cell| text[cell.clone()].to_owned()).collect()));
    }
    Ok(rows)
}
