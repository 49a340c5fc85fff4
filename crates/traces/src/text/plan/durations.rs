//! Finds the column that says how long each arrival held a server, and its unit.

use traffic_core::numerics::mean;
use traffic_core::{Message, message};

use super::marks::{self, Expected};
use super::{Context, Wish};
use crate::text::column::{Column, Kind, Numbers, is_blank};
use crate::text::names::Role;
use crate::text::number::Decimal;
use crate::text::plan::timing::Timing;
use crate::text::records::{Parsed, Record};
use crate::text::stamps::Times;
use crate::text::units::{Quantity, Unit};
use crate::text::usage::Use;
use crate::text::{lasting, names};
use crate::{DecimalMark, Result, TimeUnit};

/// So many rising values in a row are stamps, whatever the column's name.
const RISING_STAMPS: usize = 20;
/// From its start to its end an arrival takes so many times its duration, since it may also wait.
const SOJOURN: std::ops::Range<f64> = 0.7..30.0;
/// A unit that nothing states is doubted if requests would usually take this many seconds, on so many servers.
const SLOW_REQUEST: f64 = 10.0;
const MANY_SERVERS: f64 = 500.0;

/// A column of durations.
#[derive(Debug, Clone, Copy)]
pub(in crate::text) struct Durations<'a> {
    pub numbers: Numbers<'a>,
    /// That of the cells which give none.
    pub unit: TimeUnit,
    /// The column of the time within them that was spent waiting.
    pub queued: Option<&'a Column>,
}

impl Durations<'_> {
    /// Nanoseconds, from a number with or without a unit, or from h:mm:ss.
    #[inline]
    pub fn read(&self, record: &Record) -> Parsed<u64> {
        let (cell, mark) = (record.cell(self.numbers.column), self.numbers.mark);
        let nanos = match Decimal::parse(cell, mark) {
            Some(number) => number.nanos(self.unit).map(|nanos| nanos.0),
            None => lasting::parse(cell, mark),
        };
        // A log writes -1 where there was no wait.
        let queued = self.queued.and_then(|column| Decimal::parse(record.cell(column), mark)?.stamp(self.unit));
        nanos
            .and_then(checked)
            .map(|nanos| nanos.saturating_sub(queued.unwrap_or(0).max(0) as u64))
            .ok_or_else(|| record.problem(self.numbers.column, "is not a duration from 0 to 30 years"))
    }

    pub fn description(&self) -> String {
        let column = self.numbers.column;
        let unit = if is_self_evident(column) { String::new() } else { format!(" in {}", self.unit.plural()) };
        let less = self.queued.map_or_else(String::new, |queued| format!(" less {}", queued.label()));
        format!("durations{unit} from {}{less}", column.label())
    }
}

pub(in crate::text) fn checked(nanos: i64) -> Option<u64> {
    u64::try_from(nanos).ok().filter(|&nanos| nanos as f64 <= traffic_core::Durations::LONGEST * 1e9)
}

/// Whether its cells have their own unit.
fn is_self_evident(column: &Column) -> bool {
    column.kind != Kind::Number || matches!(column.unit, Some(Unit { quantity: Some(Quantity::Seconds), .. }))
}

/// Lower is clearer; `None` if the column holds no durations.
pub(super) fn rank(column: &Column) -> Option<usize> {
    let is_declared =
        column.declared.is_some() && column.role != Some(Role::Gap) && !names::is_span_of_time(column.name());
    let rank = names::duration_rank(column.name.as_deref()?).or(is_declared.then_some(usize::MAX))?;
    let is_span = |cell: &String| is_blank(cell) || lasting::parse(cell, DecimalMark::Point).is_some();
    let are_spans = column.kind == Kind::Text && !column.is_empty() && column.cells.iter().all(is_span);
    let has_its_form = column.kind == Kind::Number || column.has_dates(false, true) || are_spans;
    let holds_stamps =
        column.is_epoch() && !column.is_whole || column.cells.len() >= RISING_STAMPS && column.is_ordered();
    (has_its_form && !holds_stamps).then_some(rank)
}

/// A doubt about a column that the user did not ask for must not stop the traffic from being read.
pub(super) fn find<'a>(
    context: &Context<'a, '_>,
    timing: &Timing,
    warnings: &mut Vec<Message>,
) -> Result<Option<Durations<'a>>> {
    let by_layout = context.used_as(|usage| matches!(usage, Use::Duration(_)));
    let column = match context.duration {
        Wish::Column(column) => Some(column),
        Wish::Open if by_layout.is_none() && context.may_guess() => by_name(context, timing, warnings),
        Wish::Open => by_layout,
        Wish::None => None,
    };
    let Some(column) = column else { return Ok(None) };
    let Some(unit) = unit(context, column, timing, warnings) else { return Ok(None) };
    match marks::settle(context.sample, column, Expected::Times, context.options) {
        Ok(numbers) => {
            let queued = context.used_as(|usage| usage == Use::Queued).filter(|_| context.duration == Wish::Open);
            Ok(Some(Durations { numbers, unit, queued }))
        }
        Err(error) if context.duration != Wish::Open => Err(error),
        Err(error) => {
            warnings.push(message!("durations_not_read", "durations are not read: {error}", error = error.message()));
            Ok(None)
        }
    }
}

fn by_name<'a>(context: &Context<'a, '_>, timing: &Timing, warnings: &mut Vec<Message>) -> Option<&'a Column> {
    let is_free =
        |column: &&Column| ![context.size, context.count].contains(&Wish::Column(column)) && !timing.uses(column);
    let free = context.sample.columns.iter().filter(is_free);
    let mut named: Vec<(usize, &Column)> = free.filter_map(|column| Some((rank(column)?, column))).collect();
    named.sort_by_key(|entry| entry.0);
    if let [(first_rank, first), (second_rank, second), ..] = named[..]
        && first_rank == second_rank
    {
        let (first, second) = (first.label(), second.label());
        warnings.push(message!(
            "other_duration_column",
            "durations are read from {first}, but {second} may be meant; choose with `duration-column`",
            first,
            second
        ));
    }
    named.first().map(|entry| entry.1)
}

/// The unit as it is stated or shown, or else a guess with a warning; `None` if there is no basis for one.
fn unit(context: &Context, column: &Column, timing: &Timing, warnings: &mut Vec<Message>) -> Option<TimeUnit> {
    let by_layout = if let Some(Use::Duration(unit)) = column.usage { Some(unit) } else { None };
    let stated =
        context.options.duration_unit.or(column.declared).or(by_layout).or_else(|| names::time_unit(column.name()));
    let known =
        stated.or(is_self_evident(column).then_some(TimeUnit::Seconds)).or_else(|| by_ends(context, column, timing));
    if known.is_some() {
        return known;
    }
    // Whole numbers beside a date are seconds, milliseconds and nanoseconds in different logs.
    let of_times = match timing.times {
        Some(Times::Numbers(times, TimeUnit::Seconds)) if times.column.is_epoch() => None,
        Some(Times::Numbers(_, unit) | Times::Gaps(_, unit)) => Some(unit),
        _ => None,
    };
    let by_custom = names::duration_unit(column.name());
    let (guess, label) = (by_custom.or(of_times).or((!column.is_whole).then_some(TimeUnit::Seconds)), column.label());
    if let Some((unit, servers)) = guess.and_then(|unit| Some((unit, absurd_load(context, column, timing, unit)?))) {
        warnings.push(message!("implausible_durations", "{label} names no unit, and as {unit} it would keep {servers:.0} servers busy, so its durations are not read; \
             give the unit with `duration-unit`", label, unit = unit.plural(), servers));
        return None;
    } else if by_custom.is_some() {
        return by_custom;
    }
    warnings.push(match guess {
        Some(unit) => message!(
            "assumed_duration_unit",
            "{label} names no unit, so its durations are read as {unit}; `duration-unit` gives another",
            label,
            unit = unit.plural()
        ),
        None => message!(
            "durations_without_unit",
            "{label} names no unit, so its durations are not read; give one with `duration-unit`",
            label
        ),
    });
    guess
}

/// The servers that the sampled requests would keep busy, if that says that the unit is wrong.
fn absurd_load(context: &Context, column: &Column, timing: &Timing, unit: TimeUnit) -> Option<f64> {
    let stamps: Vec<i64> = timing.times?.of_sample(context.sample).into_iter().flatten().collect();
    let span = stamps.iter().max()?.abs_diff(*stamps.iter().min()?) as f64 / 1e9;
    // By the median, so that one long request is no reason.
    let usual = column.median * unit.seconds();
    let servers = usual * stamps.len() as f64 / span.max(1.0);
    let is_absurd = usual > SLOW_REQUEST && (servers > MANY_SERVERS || usual > span) && stamps.len() >= RISING_STAMPS;
    is_absurd.then_some(servers)
}

/// The unit in which the durations are about the time from start to end.
fn by_ends(context: &Context, column: &Column, timing: &Timing) -> Option<TimeUnit> {
    let (starts, ends) = (timing.times?.of_sample(context.sample), timing.ends?.of_sample(context.sample));
    let lasted = starts.into_iter().zip(ends).filter_map(|(start, end)| Some(end?.checked_sub(start?)? as f64 / 1e9));
    let seconds_each = mean(&lasted.collect::<Vec<_>>()) / mean(&column.values);
    let units =
        [TimeUnit::Minutes, TimeUnit::Seconds, TimeUnit::Milliseconds, TimeUnit::Microseconds, TimeUnit::Nanoseconds];
    units.into_iter().find(|unit| SOJOURN.contains(&(seconds_each / unit.seconds())))
}
