//! Parquet files, as rows of text. Columns that are lists, maps or groups are left out.

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::{LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::{Type, TypePtr};

use super::int96::Remainders;
use super::table::{Container, Table, push_cell};
use crate::input::Seekable;
use crate::{Error, Input, Result, format_stamp};

const DAY_NANOS: i64 = 86_400_000_000_000;

pub(crate) fn table(input: &Input) -> Result<Table> {
    let names = plain_fields(&*open(input)?).iter().map(|field| field.name().to_owned()).collect();
    let input = input.clone();
    Ok(Table::of_records(Container { format: "Parquet file", path: None, names }, move || {
        let file = open(&input)?;
        let fields = plain_fields(&*file);
        let name = file.metadata().file_metadata().schema().name().to_owned();
        let schema = || Type::group_type_builder(&name).with_fields(fields.clone()).build();
        let remainders_of = |field: &TypePtr| match field.get_physical_type() {
            Physical::INT96 => Ok(Some(Remainders::new(open(&input)?, field.name()))),
            _ => Ok(None),
        };
        let remainders = fields.iter().map(remainders_of).collect::<Result<_>>()?;
        let rows = guarded(|| RowIter::from_file_into(file).project(Some(schema()?)));
        let rows = rows.map_err(|error| Error::unreadable(&error))?;
        Ok(Box::new(Rows { rows, fields, remainders, line: String::new(), given: 0 }))
    }))
}

/// The crate panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> std::result::Result<T, ParquetError>) -> io::Result<T> {
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(ParquetError::General("bad page".into())));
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

fn plain_fields(file: &dyn FileReader) -> Vec<TypePtr> {
    let schema = file.metadata().file_metadata().schema();
    let is_plain =
        |field: &&TypePtr| field.is_primitive() && field.get_basic_info().repetition() != Repetition::REPEATED;
    if schema.is_group() { schema.get_fields().iter().filter(is_plain).cloned().collect() } else { Vec::new() }
}

struct Rows {
    rows: RowIter<'static>,
    fields: Vec<TypePtr>,
    /// For each field that is INT96.
    remainders: Vec<Option<Remainders>>,
    line: String,
    /// The bytes of the line that have been read.
    given: usize,
}

impl Read for Rows {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.line.len() && !self.fields.is_empty() {
            self.given = 0;
            self.line.clear();
            guarded(|| self.next_line())?;
        }
        let length = (&self.line.as_bytes()[self.given..]).read(buffer)?;
        self.given += length;
        Ok(length)
    }
}

impl Rows {
    fn next_line(&mut self) -> std::result::Result<(), ParquetError> {
        let Some(row) = self.rows.next().transpose()? else { return Ok(()) };
        for (index, ((_, value), field)) in row.get_column_iter().zip(&self.fields).enumerate() {
            self.line.extend((index > 0).then_some('\t'));
            match (value, &mut self.remainders[index]) {
                (Field::TimestampMillis(millis), Some(remainders)) => {
                    let nanos = millis.saturating_mul(1_000_000).saturating_add(remainders.next()?);
                    self.line.push_str(&format_stamp(nanos));
                }
                _ => push_value(&mut self.line, value, field),
            }
        }
        self.line.push('\n');
        Ok(())
    }
}

fn push_value(line: &mut String, value: &Field, field: &Type) {
    let (is_nanos, is_utc) = match field.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(stamp)) => (stamp.unit == TimeUnit::NANOS, stamp.is_adjusted_to_u_t_c),
        _ => (false, true),
    };
    let nanos = match *value {
        Field::Date(days) => i64::from(days).saturating_mul(DAY_NANOS),
        Field::TimestampMillis(millis) => millis.saturating_mul(1_000_000),
        Field::TimestampMicros(micros) => micros.saturating_mul(1000),
        Field::Long(nanos) if is_nanos => nanos,
        Field::Null | Field::Bytes(_) => return,
        Field::Str(ref text) => return push_cell(line, text),
        Field::Float(number) => return line.push_str(&number.to_string()),
        Field::Double(number) => return line.push_str(&number.to_string()),
        ref other => return line.push_str(&other.to_string()),
    };
    let date = format_stamp(nanos);
    line.push_str(if is_utc { &date } else { date.trim_end_matches('Z') });
}
