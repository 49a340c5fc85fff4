//! Finds the column that says how long each arrival held a server, and its unit.

use super::names;
use super::sample::{Column, Kind};
use crate::{Reader, TimeUnit};

/// So many rising values in a row are stamps, whatever the column's name.
const RISING_STAMPS: usize = 20;

/// The column whose name says duration most clearly.
pub(super) fn find<'a>(columns: &[&'a Column], warnings: &mut Vec<String>) -> Option<&'a Column> {
    let mut named: Vec<(usize, &Column)> = columns.iter().filter_map(|&column| Some((rank(column)?, column))).collect();
    named.sort_by_key(|entry| entry.0);
    if let [(first_rank, first), (second_rank, second), ..] = named[..]
        && first_rank == second_rank
    {
        let (first, second) = (first.label(), second.label());
        warnings
            .push(format!("durations are read from {first}, but {second} may be meant; choose with --duration-column"));
    }
    named.first().map(|entry| entry.1)
}

/// Lower is clearer; `None` if the column holds no durations.
pub(super) fn rank(column: &Column) -> Option<usize> {
    let rank = names::duration_rank(column.name.as_deref()?).filter(|_| column.kind == Kind::Number)?;
    let holds_stamps =
        column.is_epoch() && !column.is_whole() || column.cells.len() >= RISING_STAMPS && column.is_ordered();
    (!holds_stamps).then_some(rank)
}

/// The unit by option or by name, or else a guess with a warning; `None` if there is no basis for one.
///
/// `of_times` is the unit of numeric times, unless they are dates or seconds since 1970.
pub(super) fn unit(
    column: &Column,
    of_times: Option<TimeUnit>,
    options: &Reader,
    warnings: &mut Vec<String>,
) -> Option<TimeUnit> {
    if let Some(unit) = options.duration_unit.or_else(|| names::duration_unit(column.name.as_deref()?)) {
        return Some(unit);
    }
    // Whole numbers beside a date are seconds, milliseconds and nanoseconds in different logs.
    let guess = of_times.or((!column.is_whole()).then_some(TimeUnit::Seconds));
    warnings.push(match guess {
        Some(unit) => format!(
            "{} names no unit, so its durations are read as {}; --duration-unit gives another",
            column.label(),
            unit.plural()
        ),
        None => {
            format!("{} names no unit, so its durations are not read; give one with --duration-unit", column.label())
        }
    });
    guess
}
