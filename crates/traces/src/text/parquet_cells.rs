//! The values of a Parquet column, as cells of text.
//!
//! The crate's own reader of rows will not do: it cuts INT96 stamps to milliseconds, and panics on intervals.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::{ParquetError, Result};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;

use super::date::DAY;
use super::table::push_cell;
use crate::format_stamp;

const MILLI_NANOS: i64 = 1_000_000;

/// The next rows of a column that does not repeat, up to `most`. A null is an empty cell.
pub(super) fn cells(column: &ColumnDescPtr, reader: &mut ColumnReader, most: usize) -> Result<Vec<String>> {
    let text = |value: Field| Ok(cell(column, value));
    let of_bytes = |bytes: ByteArray| match column.converted_type() {
        ConvertedType::INTERVAL => interval(bytes.data()),
        _ => text(Field::convert_byte_array(column, bytes)?),
    };
    match reader {
        ColumnReader::BoolColumnReader(reader) => each(reader, most, |flag| Ok(flag.to_string())),
        ColumnReader::Int32ColumnReader(reader) => each(reader, most, |n| text(Field::convert_int32(column, n))),
        ColumnReader::Int64ColumnReader(reader) => each(reader, most, |n| text(Field::convert_int64(column, n))),
        ColumnReader::Int96ColumnReader(reader) => each(reader, most, |stamp| Ok(spark_stamp(stamp))),
        ColumnReader::FloatColumnReader(reader) => each(reader, most, |number| Ok(number.to_string())),
        ColumnReader::DoubleColumnReader(reader) => each(reader, most, |number| Ok(number.to_string())),
        ColumnReader::ByteArrayColumnReader(reader) => each(reader, most, of_bytes),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => each(reader, most, |bytes| of_bytes(bytes.into())),
    }
}

fn each<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    most: usize,
    text: impl Fn(T::T) -> Result<String>,
) -> Result<Vec<String>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(most, Some(&mut levels), None, &mut values)?;
    let mut values = values.into_iter();
    // A null has the level 0 and no value. A column that allows none has no levels.
    let cell = |row: usize| match levels.get(row) {
        Some(0) => Ok(String::new()),
        _ => text(values.next().ok_or_else(|| ParquetError::General("a value is missing".into()))?),
    };
    (0..rows).map(cell).collect()
}

fn cell(column: &ColumnDescPtr, value: Field) -> String {
    let (is_nanos, is_utc) = match column.logical_type_ref() {
        Some(LogicalType::Timestamp(stamp)) => (stamp.unit == TimeUnit::NANOS, stamp.is_adjusted_to_u_t_c),
        _ => (false, true),
    };
    let is_clock_in_nanos =
        matches!(column.logical_type_ref(), Some(LogicalType::Time(time)) if time.unit == TimeUnit::NANOS);
    let nanos = match value {
        Field::TimeMillis(millis) => return time_of_day(i64::from(millis) * MILLI_NANOS),
        Field::TimeMicros(micros) => return time_of_day(micros.saturating_mul(1000)),
        Field::Long(nanos) if is_clock_in_nanos => return time_of_day(nanos),
        Field::Date(days) => return format_stamp(i64::from(days).saturating_mul(DAY)).replace("T00:00:00Z", ""),
        Field::TimestampMillis(millis) => millis.saturating_mul(MILLI_NANOS),
        Field::TimestampMicros(micros) => micros.saturating_mul(1000),
        Field::Long(nanos) if is_nanos => nanos,
        Field::Bytes(_) => return String::new(),
        Field::Str(text) => {
            let mut cell = String::new();
            push_cell(&mut cell, &text);
            return cell;
        }
        other => return other.to_string(),
    };
    let date = format_stamp(nanos);
    if is_utc { date } else { date.trim_end_matches('Z').to_owned() }
}

fn time_of_day(nanos: i64) -> String {
    format_stamp(nanos).trim_start_matches("1970-01-01T").trim_end_matches('Z').to_owned()
}

/// The first two words are the nanoseconds of the day.
fn spark_stamp(stamp: Int96) -> String {
    let nanos_of_day = i64::from(stamp.data()[1]) << 32 | i64::from(stamp.data()[0]);
    format_stamp(stamp.to_millis().saturating_mul(MILLI_NANOS).saturating_add(nanos_of_day % MILLI_NANOS))
}

/// Months, days and milliseconds. A month has no fixed length, so such a cell is no duration.
fn interval(bytes: &[u8]) -> Result<String> {
    let (&[months, days, millis], []) = bytes.as_chunks() else {
        return Err(ParquetError::General("an interval does not have 12 bytes".into()));
    };
    let [months, days, millis] = [months, days, millis].map(|part| i64::from(u32::from_le_bytes(part)));
    Ok(if months == 0 { format!("{}ms", days * (DAY / MILLI_NANOS) + millis) } else { format!("{months} months") })
}
