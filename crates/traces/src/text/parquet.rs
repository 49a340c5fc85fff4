//! Parquet files, as rows of text. Columns that are lists, maps or groups are left out.

use std::io::{self, Cursor, Read};

use parquet::column::reader::ColumnReader;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;

use super::arrow_schema;
use super::parquet_cells::cells;
use super::table::{Container, Table, unless_it_panics};
use crate::input::Seekable;
use crate::{Error, Input, Result};

/// The rows that are decoded at a time: few enough to stay in a core's cache.
const BATCH: usize = 1024;

pub(crate) fn table(input: &Input) -> Result<Table> {
    let file = open(input)?;
    let names: Vec<String> = plain_columns(&*file).iter().map(|(_, column)| column.name().to_owned()).collect();
    let mut metadata = file.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let schema = metadata.find(|entry| entry.key == "ARROW:schema").and_then(|entry| entry.value.as_deref());
    let durations = schema.and_then(arrow_schema::durations).unwrap_or_default();
    let time_units = names.iter().map(|name| durations.iter().find(|own| own.0 == *name).map(|own| own.1)).collect();
    let input = input.clone();
    Ok(Table::of_records(Container { format: "Parquet file", names, time_units, ..Container::default() }, move || {
        let file = open(&input)?;
        Ok(Box::new(Rows { file, next_group: 0, readers: Vec::new(), rows_left: 0, lines: Cursor::default() }))
    }))
}

/// The crate panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> std::result::Result<T, ParquetError>) -> io::Result<T> {
    let result = unless_it_panics(work).unwrap_or_else(|| Err(ParquetError::General("bad page".into())));
    result.map_err(|error| match error {
        ParquetError::General(text) if text.starts_with("Disabled feature") => {
            io::Error::other("its compression is not read; write it with snappy, gzip, zstd or lz4")
        }
        error => io::Error::new(io::ErrorKind::InvalidData, error),
    })
}

fn open(input: &Input) -> Result<Box<dyn FileReader>> {
    let place = input.seekable()?;
    let file = guarded(|| -> std::result::Result<Box<dyn FileReader>, _> {
        Ok(match place {
            Seekable::File(file) => Box::new(SerializedFileReader::new(file)?),
            Seekable::Memory(bytes) => Box::new(SerializedFileReader::new(bytes::Bytes::from_owner(bytes))?),
        })
    });
    file.map_err(|error| Error::unreadable(&error))
}

/// Each with its place among all columns.
fn plain_columns(file: &dyn FileReader) -> Vec<(usize, ColumnDescPtr)> {
    let columns = file.metadata().file_metadata().schema_descr().columns().iter().cloned().enumerate();
    columns.filter(|(_, column)| column.path().parts().len() == 1 && column.max_rep_level() == 0).collect()
}

struct Rows {
    file: Box<dyn FileReader>,
    next_group: usize,
    /// Those of the open group of rows.
    readers: Vec<(ColumnDescPtr, ColumnReader)>,
    /// In that group, by the file's footer.
    rows_left: usize,
    lines: Cursor<String>,
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.lines.position() == self.lines.get_ref().len() as u64 {
            self.lines = Cursor::new(guarded(|| self.next_lines())?);
        }
        self.lines.read(buffer)
    }
}

impl Rows {
    /// Nothing, at the end of the file.
    fn next_lines(&mut self) -> std::result::Result<String, ParquetError> {
        while self.rows_left == 0 || self.readers.is_empty() {
            if self.next_group == self.file.num_row_groups() {
                return Ok(String::new());
            }
            self.open_next_group()?;
        }
        let rows = self.rows_left.min(BATCH);
        self.rows_left -= rows;
        let mut columns = Vec::new();
        for (column, reader) in &mut self.readers {
            let cells = cells(column, reader, BATCH)?;
            if cells.len() != rows {
                return Err(ParquetError::General("a column has not as many rows as the footer says".into()));
            }
            columns.push(cells);
        }
        let mut lines = String::new();
        for row in 0..rows {
            for (index, cells) in columns.iter().enumerate() {
                lines.extend((index > 0).then_some('\t'));
                lines.push_str(&cells[row]);
            }
            lines.push('\n');
        }
        Ok(lines)
    }

    fn open_next_group(&mut self) -> std::result::Result<(), ParquetError> {
        let group = self.file.get_row_group(self.next_group)?;
        self.next_group += 1;
        self.rows_left = usize::try_from(group.metadata().num_rows())?;
        self.readers.clear();
        for (place, column) in plain_columns(&*self.file) {
            self.readers.push((column, group.get_column_reader(place)?));
        }
        Ok(())
    }
}
