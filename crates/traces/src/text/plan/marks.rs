//! Settles a column's decimal mark: by option, by its own cells, then by the other columns'.

use traffic_core::words;

use crate::error::quoted;
use crate::text::column::{Column, Kind, Numbers};
use crate::text::dialect::Dialect;
use crate::text::number::{Evidence, evidence};
use crate::text::sample::Sample;
use crate::{DecimalMark, Error, Reader, Result};

/// Fewer cells such as 1.234 than this, among others without a mark, may have three decimals by chance.
const BY_CHANCE: usize = 20;

/// What is known of the numbers beforehand.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::text) enum Expected {
    Whole,
    Times,
    /// A series that may be large or fractional.
    Measure,
}

pub(in crate::text) fn settle<'a>(
    sample: &Sample,
    column: &'a Column,
    expected: Expected,
    options: &Reader,
) -> Result<Numbers<'a>> {
    let is_typed = sample.is_contained || matches!(sample.dialect, Dialect::Json(_));
    let doubtful: Vec<&String> =
        column.cells.iter().filter(|cell| matches!(evidence(cell), Evidence::Maybe(_))).collect();
    let elsewhere = || *sample.mark.get_or_init(|| sample.columns.iter().find_map(shown));
    let mark = match (options.decimal.or_else(|| shown(column)), doubtful.first().map(|cell| evidence(cell))) {
        (Some(mark), _) => mark,
        (None, Some(Evidence::Maybe(DecimalMark::Point))) if is_typed => DecimalMark::Point,
        (None, Some(Evidence::Maybe(written))) => {
            let other = if written == DecimalMark::Point { DecimalMark::Comma } else { DecimalMark::Point };
            let is_all = doubtful.len() == column.cells.len();
            let has_plain = column.cells.iter().any(|cell| evidence(cell) == Evidence::NoMark && cell != "0");
            let has_semicolons = sample.dialect == Dialect::Delimited(b';');
            let is_grouping = match expected {
                Expected::Whole => !(is_all && doubtful.iter().all(|cell| cell.ends_with("000"))),
                Expected::Measure => {
                    has_plain || written == DecimalMark::Comma && sample.dialect == Dialect::Delimited(b',')
                }
                Expected::Times => false,
            };
            let is_decimal = match (expected, written) {
                (Expected::Measure, _) => written == DecimalMark::Point && !has_semicolons,
                (_, DecimalMark::Point) => is_all || doubtful.len() < BY_CHANCE,
                _ => is_all && has_semicolons,
            };
            match elsewhere() {
                _ if is_grouping => other,
                Some(mark) => mark,
                None if is_decimal => written,
                None => return Err(doubt(column)),
            }
        }
        // Whole numbers so far; a later "1.234" in a semicolon table of sizes is refused either way.
        _ => elsewhere().unwrap_or(DecimalMark::Point),
    };
    Ok(Numbers { column, mark })
}

/// The question about a column whose mark cannot be settled.
pub(in crate::text) fn doubt(column: &Column) -> Error {
    let example = column.cells.iter().find(|cell| matches!(evidence(cell), Evidence::Maybe(_)));
    let example = quoted(example.map_or("", String::as_str));
    Error::new(
        "unclear_decimal_mark",
        words!(
            "in {column}, the mark in {example} could be a decimal mark or group thousands",
            column = column.label(),
            example
        ),
    )
    .with_help("pass `decimal point` or `decimal comma`")
}

fn shown(column: &Column) -> Option<DecimalMark> {
    let cells = if column.kind == Kind::Number { &column.cells[..] } else { &[] };
    let count = |mark| cells.iter().filter(|cell| evidence(cell) == Evidence::Shows(mark)).count();
    let (points, commas) = (count(DecimalMark::Point), count(DecimalMark::Comma));
    (points + commas > 0).then_some(if commas > points { DecimalMark::Comma } else { DecimalMark::Point })
}
