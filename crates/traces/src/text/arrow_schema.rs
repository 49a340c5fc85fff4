//! The units of Arrow's durations. Parquet has no such type, so pandas and Polars write plain integers, and keep the
//! unit in the footer's `ARROW:schema`.
//!
//! That is a FlatBuffer of Arrow's `Message.fbs` and `Schema.fbs`, of which four fields are needed.

use base64::Engine;

use crate::TimeUnit;

/// The places of the fields that are read, within their tables.
const HEADER_OF_MESSAGE: usize = 2;
const FIELDS_OF_SCHEMA: usize = 1;
const NAME_OF_FIELD: usize = 0;
const KIND_OF_FIELD: usize = 2;
const TYPE_OF_FIELD: usize = 3;
const UNIT_OF_DURATION: usize = 0;
/// The number of `Duration` in the union of types.
const DURATION: u8 = 18;
const UNITS: [TimeUnit; 4] = [TimeUnit::Seconds, TimeUnit::Milliseconds, TimeUnit::Microseconds, TimeUnit::Nanoseconds];

/// The name and the unit of each column of durations; `None` if the schema is damaged.
pub(super) fn durations(encoded: &str) -> Option<Vec<(String, TimeUnit)>> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).ok()?;
    // Its length comes first, and in all but old files a marker before that.
    let buffer = Buffer(bytes.get(if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 }..)?);
    let schema = buffer.inner(buffer.follow(0)?, HEADER_OF_MESSAGE)?;
    let fields = buffer.inner(schema, FIELDS_OF_SCHEMA)?;
    let mut found = Vec::new();
    for index in 1..=buffer.word(fields)? {
        let field = buffer.follow(fields + 4 * index)?;
        if buffer.field(field, KIND_OF_FIELD).and_then(|at| buffer.0.get(at)) != Some(&DURATION) {
            continue;
        }
        // A unit that is left out is the default, milliseconds.
        let unit = buffer.field(buffer.inner(field, TYPE_OF_FIELD)?, UNIT_OF_DURATION);
        let unit = UNITS.get(unit.map_or(Some(1), |at| buffer.half_word(at))?)?;
        let name = buffer.inner(field, NAME_OF_FIELD)?;
        let name = buffer.0.get(name + 4..)?.get(..buffer.word(name)?.min(super::table::LONGEST_CELL))?;
        found.push((String::from_utf8_lossy(name).into_owned(), *unit));
    }
    Some(found)
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn half_word(&self, at: usize) -> Option<usize> {
        Some(u16::from_le_bytes(*self.0.get(at..)?.first_chunk()?).into())
    }

    fn word(&self, at: usize) -> Option<usize> {
        Some(u32::from_le_bytes(*self.0.get(at..)?.first_chunk()?) as usize)
    }

    /// Where the offset at this place points.
    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.word(at)?)
    }

    /// Where a table has the field of this number; `None` if it is left out.
    fn field(&self, table: usize, number: usize) -> Option<usize> {
        let places = table.checked_add_signed(-(self.word(table)? as i32 as isize))?;
        let entry = Some(4 + 2 * number).filter(|&entry| Some(entry) < self.half_word(places))?;
        self.half_word(places + entry).filter(|&offset| offset > 0).map(|offset| table + offset)
    }

    /// The table, vector or string that such a field points to.
    fn inner(&self, table: usize, number: usize) -> Option<usize> {
        self.follow(self.field(table, number)?)
    }
}
