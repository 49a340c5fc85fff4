//! Deals the rows of a table by the value in one column, in one pass.
//!
//! Each value gets a table of its own: the file's first lines, from which its dialect and its header are found, and
//! then only that value's rows. Under a condition on the value, it reads as the whole file would.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::Arc;

use traffic_core::{Message, words};

use super::condition::plain;
use super::row::SAMPLE_ROWS;
use super::sample::Sample;
use super::table::Table;
use super::walk::each_record;
use super::{select, unknown_log};
use crate::{Error, Reader, Result};

/// A column with more values than this names single requests or users, and not services.
const MOST_VALUES: usize = 20_000;
/// Rows are packed in blocks of about this many bytes.
const BLOCK: usize = 1 << 15;

/// The rows with one value.
pub(crate) struct Dealt {
    pub value: String,
    /// The conditions under which they are read, of which the last keeps the value.
    pub conditions: Vec<String>,
    pub table: Table,
}

/// Lines with their numbers, packed so that a log of some gigabytes fits in memory.
#[derive(Default, Clone)]
struct Packed {
    blocks: Vec<Arc<[u8]>>,
    open: String,
    numbers: Vec<u64>,
}

impl Packed {
    fn push(&mut self, number: u64, line: &str) {
        self.numbers.push(number);
        self.open.extend([line, "\n"]);
        if self.open.len() >= BLOCK {
            self.close();
        }
    }

    fn close(&mut self) {
        self.blocks.push(lz4_flex::compress_prepend_size(self.open.as_bytes()).into());
        self.open.clear();
    }

    /// A table of the lines of `head`, and then of these.
    fn after(mut self, head: &Self, whole: &Table) -> Table {
        self.close();
        let blocks = [&head.blocks[..], &self.blocks].concat();
        whole.excerpt([&head.numbers[..], &self.numbers].concat().into(), move || {
            Ok(Box::new(Unpacking { blocks: blocks.clone().into_iter(), block: Cursor::default() }))
        })
    }
}

struct Unpacking {
    blocks: std::vec::IntoIter<Arc<[u8]>>,
    block: Cursor<Vec<u8>>,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            let Some(next) = self.blocks.next() else { return Ok(0) };
            self.block = Cursor::new(lz4_flex::decompress_size_prepended(&next).map_err(std::io::Error::other)?);
        }
        self.block.read(buffer)
    }
}

/// In the order in which the values first appear. Lines that belong to none are in `warnings`.
pub(crate) fn deal(table: &Table, options: &Reader, name: &str, warnings: &mut Vec<Message>) -> Result<Vec<Dealt>> {
    let mut sample = Sample::of_all_rows(table, SAMPLE_ROWS).map_err(|error| unknown_log::explained(error, table))?;
    // What a layout leaves out depends on the value: a service's spans are requests once it is the only one.
    sample.selection = select::by_user(&sample, options)?;
    let (column, head) = (sample.column_named(name, "each")?, first_lines(table, &sample)?);
    let last_of_head = head.numbers.last().copied().unwrap_or(0);
    let (mut places, mut all) = (HashMap::<String, usize>::new(), Vec::<(String, Packed)>::new());
    let skipped = each_record(table, &sample, options.skip_bad_lines, |record| {
        let value = plain(record.cell(column));
        if !record.reaches(column) && !record.text.trim_start().starts_with('{') {
            return Ok(Err(record.problem(column, "is missing")));
        }
        let place = places.get(value).copied().unwrap_or_else(|| {
            places.insert(value.to_owned(), all.len());
            all.push((value.to_owned(), Packed::default()));
            all.len() - 1
        });
        if record.line > last_of_head {
            all[place].1.push(record.line, record.text);
        }
        if all.len() > MOST_VALUES {
            let problem = words!("{column} has over {most} values", column = column.label(), most = MOST_VALUES);
            return Err(Error::new("too_large", problem).with_help("give `each` the column that names the service"));
        }
        Ok(Ok(()))
    });
    warnings.extend(skipped.map_err(|error| error.counting(table.place()))?);

    // Another value that is asked of the same column would be an alternative.
    let is_other = |text: &&String| select::parsed(&sample, text).is_ok_and(|(own, ..)| own != column.index);
    let dealt = |(value, rows): (String, Packed)| Dealt {
        conditions: options.conditions.iter().filter(is_other).cloned().chain([format!("{name}={value}")]).collect(),
        table: rows.after(&head, table),
        value,
    };
    Ok(all.into_iter().map(dealt).collect())
}

/// All lines up to the last of the sample.
fn first_lines(table: &Table, sample: &Sample) -> Result<Packed> {
    let last = sample.rows.last().map_or(0, |row| row.line);
    let (mut lines, mut text, mut head) = (table.lines()?, String::new(), Packed::default());
    while let Some(line) = lines.next_record(|line| sample.dialect.has_open_quote(line), &mut text)?
        && line <= last
    {
        head.push(line, &text);
    }
    head.close();
    Ok(head)
}
