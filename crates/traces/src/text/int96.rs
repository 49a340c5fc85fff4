//! Parquet's INT96 stamps, which Spark and Hive write. The crate's rows cut them to milliseconds.

use parquet::column::reader::{ColumnReaderImpl, get_typed_column_reader};
use parquet::data_type::Int96Type;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::FileReader;

/// The nanoseconds past the millisecond, for each stamp of a column that is not null.
pub(super) struct Remainders {
    file: Box<dyn FileReader>,
    name: String,
    next_group: usize,
    reader: Option<ColumnReaderImpl<Int96Type>>,
}

impl Remainders {
    pub fn new(file: Box<dyn FileReader>, name: &str) -> Self {
        Self { file, name: name.to_owned(), next_group: 0, reader: None }
    }

    pub fn next(&mut self) -> Result<i64> {
        let (mut levels, mut stamps) = (Vec::new(), Vec::new());
        while stamps.is_empty() {
            let rows = match &mut self.reader {
                Some(reader) => reader.read_records(1, Some(&mut levels), None, &mut stamps)?.0,
                None => 0,
            };
            if rows == 0 {
                self.open_next_group()?;
            }
        }
        let words = stamps[0].data();
        let nanos_of_day = i64::from(words[1]) << 32 | i64::from(words[0]);
        Ok(nanos_of_day % 1_000_000)
    }

    fn open_next_group(&mut self) -> Result<()> {
        let metadata = self.file.metadata();
        let columns = metadata.file_metadata().schema_descr().columns();
        let column = columns.iter().position(|column| column.path().parts() == [self.name.as_str()]);
        let Some(column) = column.filter(|_| self.next_group < metadata.num_row_groups()) else {
            return Err(ParquetError::General("a column of stamps ends early".into()));
        };
        let reader = self.file.get_row_group(self.next_group)?.get_column_reader(column)?;
        self.reader = Some(get_typed_column_reader(reader));
        self.next_group += 1;
        Ok(())
    }
}
