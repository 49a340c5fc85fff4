//! Reads a table whose rows are intervals: counts, rates, counters or bytes, in one series or several.
//!
//! Series are collected, since only a long stretch of one shows whether it is a counter. A very long table without
//! labels is settled by its start, and then handed on piece by piece.

mod choose;
mod collect;
mod counter;
mod each;
mod grid;
mod meaning;
mod notes;
mod polls;
mod spans;
mod steps;

use collect::Series;
use meaning::{Form, Meant, Part};
use notes::Notes;
use rayon::prelude::*;
use traffic_core::Message;

use super::names;
use super::plan::marks;
use super::plan::series::Plan;
use super::sample::Sample;
use super::table::Table;
use super::units::Quantity;
use crate::counted::Recording;
use crate::rows::{Account, Contents, Meaning, Sink};
use crate::{Columns, Field, Reader, Result};

/// Returns the parts of the description.
pub(super) fn read(
    table: &Table,
    sample: &Sample,
    plan: &Plan,
    options: &Reader,
    sink: &mut impl Sink,
    account: &mut Account,
) -> Result<Vec<String>> {
    let mut reader = SeriesReader::new(plan, options, sink);
    let all = collect::all_series(table, sample, plan, options, account, |all| reader.make_room(all))?;
    let times = plan.times.map(|times| times.description(sample));
    Ok(times.into_iter().chain(reader.finish(&all, account)?).collect())
}

/// One series of a table, or the packets and the bytes of one, read by itself.
pub(crate) struct Apart {
    pub name: String,
    /// What it shares with the other series of its host or port. It is empty where only columns name the series.
    pub label: String,
    /// What picks it.
    pub patterns: Vec<String>,
    pub read: Result<(Recording, Account)>,
}

/// Goes through the table once. Each series is then read as if it alone had been picked, from a copy of `account`.
pub(super) fn read_each(
    table: &Table,
    sample: &Sample,
    plan: &Plan,
    options: &Reader,
    mut account: Account,
    warnings: &mut Vec<Message>,
) -> Result<Vec<Apart>> {
    let all = collect::all_series(table, sample, plan, options, &mut account, |_| Ok(()))?;
    account.description.extend(plan.times.map(|times| times.description(sample) + ", "));
    let read = |group: each::Group| {
        let (own, mut recording, mut account) =
            (Reader { series: group.patterns.clone(), ..options.clone() }, Recording::default(), account.clone());
        let columns = group
            .require_traffic(options)
            .and_then(|()| SeriesReader::new(plan, &own, &mut recording).finish(&group.series, &mut account));
        let read = match columns {
            Ok(columns) => {
                Ok((recording, Account { description: account.description + &columns.join(", "), ..account }))
            }
            Err(error) => Err(error.counting(account.place)),
        };
        Apart { name: group.name, label: group.label, patterns: group.patterns, read }
    };
    Ok(each::groups(all, plan, options, warnings)?.into_par_iter().map(read).collect())
}

struct SeriesReader<'a, S> {
    plan: &'a Plan<'a>,
    options: &'a Reader,
    sink: &'a mut S,
    /// The series that are read, by their places among all. It is settled once.
    meant: Option<Vec<(usize, Meant)>>,
    notes: Notes,
    warnings: Vec<Message>,
}

impl<'a, S: Sink> SeriesReader<'a, S> {
    fn new(plan: &'a Plan<'a>, options: &'a Reader, sink: &'a mut S) -> Self {
        Self { plan, options, sink, meant: None, notes: Notes::default(), warnings: Vec::new() }
    }

    /// Hands on what is left of the series. Returns the parts of their description.
    fn finish(mut self, all: &[Series], account: &mut Account) -> Result<Vec<String>> {
        let (plan, options, place) = (self.plan, self.options, account.place);
        let is_whole = self.meant.is_none();
        let (parts, mut description) = (self.parts(all)?, Vec::new());
        account.warnings.append(&mut self.warnings);
        for own in parts.chunk_by(|a, b| a.quantity == b.quantity) {
            for Part { series, .. } in own {
                account.warnings.extend(series.bad.verdict(series.rows, options.skip_bad_lines, place)?);
            }
            let blanks =
                |part: &Part| part.series.blanks.warning("rows_without_value", "row", "without a value", place);
            account.warnings.extend(own.iter().find_map(blanks));
            description.extend(meaning::description(own, is_whole));
            let field = if own[0].quantity == Quantity::Bytes { Field::Size } else { Field::Count };
            account.evidence.push(own[0].series.evidence(field, options));
        }
        let (mean_sizes, durations) = self.means(&parts);
        description.extend(
            plan.mean_sizes.filter(|_| mean_sizes).map(|own| format!("mean sizes from {}", own.column.label())),
        );
        description.extend(plan.durations.filter(|_| durations).map(|own| format!("mean {}", own.description())));
        self.hand_on(&parts)?;
        account.warnings.extend(self.notes.warnings(place));
        Ok(description)
    }

    /// The chosen series, those of arrivals first.
    fn parts<'s>(&mut self, all: &'s [Series<'s>]) -> Result<Vec<Part<'s>>> {
        if let Some(meant) = &self.meant {
            return Ok(meant.iter().map(|&(index, meant)| Part::new(&all[index], meant)).collect());
        }
        let (choice, mut parts) = (choose::among(all, self.options, &mut self.warnings)?, Vec::new());
        for (quantity, chosen) in [(Quantity::Arrivals, &choice.counts), (Quantity::Bytes, &choice.bytes)] {
            for series in chosen {
                series.measure.mark.ok_or_else(|| marks::doubt(series.measure.column))?;
                series.bad.verdict(series.rows, self.options.skip_bad_lines, "line")?;
            }
            parts.extend(meaning::of(chosen, quantity, self.options, &mut self.warnings)?);
        }
        let (mean_sizes, durations) = self.means(&parts);
        let by_name = choice.bytes.first().map(|series| names::size_unit(&series.name()));
        let columns = Columns {
            sized: by_name.is_some() || mean_sizes,
            size_unit: by_name.map(|by_name| self.options.size_unit.unwrap_or(by_name)).unwrap_or_default(),
            durations,
            ..Columns::default()
        };
        let interval = self.plan.interval.filter(|&seconds| grid::fits(seconds, &parts));
        let meaning = if self.plan.times.is_some() { Meaning::StampedCounts(interval) } else { Meaning::BareCounts };
        self.sink.begin(Contents { meaning, columns })?;
        self.meant = Some(parts.iter().map(|part| (part.series.index, part.meant())).collect());
        Ok(parts)
    }

    /// Whether mean sizes, and whether mean durations are read.
    fn means(&self, parts: &[Part]) -> (bool, bool) {
        let has = |quantity: Quantity| parts.iter().any(|part| part.quantity == quantity);
        let is_counted = has(Quantity::Arrivals);
        (
            is_counted && self.plan.mean_sizes.is_some() && !has(Quantity::Bytes),
            is_counted && self.plan.durations.is_some(),
        )
    }

    fn hand_on(&mut self, parts: &[Part]) -> Result<()> {
        let interval = self.plan.interval.filter(|&seconds| grid::fits(seconds, parts));
        let is_bare = self.plan.times.is_none();
        for mut row in grid::rows(parts, interval, &mut self.notes)? {
            row.time = if is_bare { 0 } else { row.time };
            self.sink.row(row)?;
        }
        Ok(())
    }

    /// Hands on the points so far, if they are in order and every column has begun.
    fn make_room(&mut self, all: &mut [Series]) -> Result<()> {
        let is_ready = |series: &Series| {
            let times = || series.points.iter().map(|point| point.time);
            series.rows > 0 && (times().is_sorted() || times().rev().is_sorted())
        };
        if !self.plan.labels.is_empty() || !all.iter().all(is_ready) {
            return Ok(());
        }
        let parts = self.parts(all)?;
        self.hand_on(&parts)?;
        // A counter's next gain starts from its last reading.
        let counters: Vec<usize> =
            parts.iter().filter(|part| part.form == Form::Counter).map(|part| part.series.index).collect();
        for series in all {
            let kept = usize::from(counters.contains(&series.index));
            series.points.drain(..series.points.len().saturating_sub(kept));
        }
        Ok(())
    }
}
