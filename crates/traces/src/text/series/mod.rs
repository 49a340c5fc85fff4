//! Reads a table whose rows are intervals: counts, rates, counters or bytes, in one series or several.
//!
//! All series are collected, since only the whole of one shows whether it is a counter.

mod choose;
mod collect;
mod counter;
mod grid;
mod meaning;
mod notes;
mod polls;
mod spans;
mod steps;

use super::names;
use super::plan::marks;
use super::plan::series::Plan;
use super::sample::Sample;
use super::table::Table;
use super::units::Quantity;
use crate::rows::{Contents, Meaning, Sink};
use crate::{Columns, Reader, Result};

/// Returns the parts of the description.
pub(super) fn read(
    table: &Table,
    sample: &Sample,
    plan: &Plan,
    options: &Reader,
    sink: &mut impl Sink,
    warnings: &mut Vec<String>,
) -> Result<Vec<String>> {
    let all = collect::all_series(table, sample, plan, options, warnings)?;
    let choice = choose::among(&all, options, warnings)?;
    let mut description: Vec<String> = plan.times.map(|times| times.description(sample)).into_iter().collect();
    let mut parts = Vec::new();
    for (quantity, chosen) in [(Quantity::Arrivals, &choice.counts), (Quantity::Bytes, &choice.bytes)] {
        let mut blanks = None;
        for series in chosen {
            series.measure.mark.ok_or_else(|| marks::doubt(series.measure.column))?;
            let rows = series.points.len() as u64 + series.bad.rows;
            warnings.extend(series.bad.verdict(rows, options.skip_bad_lines, table.place())?);
            blanks = blanks.or(series.blanks.warning("row", "without a value", table.place()));
        }
        warnings.extend(blanks);
        let own = meaning::of(chosen, quantity, options, warnings)?;
        description.extend(meaning::description(&own));
        parts.extend(own);
    }

    let is_counted = !choice.counts.is_empty();
    let mean_sizes = plan.mean_sizes.filter(|_| is_counted && choice.bytes.is_empty());
    let durations = plan.durations.filter(|_| is_counted);
    description.extend(mean_sizes.map(|sizes| format!("mean sizes from {}", sizes.column.label())));
    description.extend(durations.map(|durations| format!("mean {}", durations.description())));
    let by_name = choice.bytes.first().map(|series| names::size_unit(&series.name()));
    let columns = Columns {
        sized: by_name.is_some() || mean_sizes.is_some(),
        size_unit: by_name.map(|by_name| options.size_unit.unwrap_or(by_name)).unwrap_or_default(),
        durations: durations.is_some(),
        ..Columns::default()
    };
    let meaning = if plan.times.is_some() { Meaning::StampedCounts(None) } else { Meaning::BareCounts };
    sink.begin(Contents { meaning, columns })?;
    grid::rows(&parts, table.place(), warnings)?.into_iter().try_for_each(|row| sink.row(row))?;
    Ok(description)
}
