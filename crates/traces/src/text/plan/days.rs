//! A stamp that is spread over columns, or whose day is a number.

use traffic_core::words;

use super::{Context, durations};
use crate::error::quoted;
use crate::text::column::{Column, Kind};
use crate::text::date::{self, DAY};
use crate::text::joined::{ClockForm, DayForm, SERIAL_DATES};
use crate::text::names;
use crate::text::stamps::Times;
use crate::{Error, Result, TimeUnit};

/// Read as YYMMDD, successive days are no further apart than this. Read so, DDMMYY leaps by years.
const LONGEST_LEAP: i64 = 200 * DAY;

/// How a column writes days, if it does so by its name or by the user's word.
fn day_form(column: &Column, is_wished: bool) -> Result<Option<DayForm>> {
    let all = |form: DayForm| !column.cells.is_empty() && column.cells.iter().all(|cell| form.parse(cell).is_some());
    if column.has_dates(true, false) {
        return Ok(Some(DayForm::Written));
    } else if column.kind != Kind::Number || !is_wished && !names::is_dated(column.name()) {
        return Ok(None);
    } else if all(DayForm::Compact) {
        return Ok(Some(DayForm::Compact));
    } else if !all(DayForm::Short) {
        return Ok(SERIAL_DATES.contains(&column.median).then_some(DayForm::Serial));
    }
    let mut days: Vec<i64> =
        column.cells.iter().filter_map(|cell| DayForm::Short.parse(cell)?.day?.midnight(None)).collect();
    days.sort_unstable();
    days.dedup();
    if 2 * days.windows(2).filter(|pair| pair[1] - pair[0] > LONGEST_LEAP).count() >= days.len() {
        let example = quoted(&column.cells[0]);
        return Err(Error::new(
            "unclear_date",
            words!("{column} has dates such as {example}, but not as YYMMDD", column = column.label(), example),
        )
        .with_help("write them with the year first"));
    }
    Ok(Some(DayForm::Short))
}

/// A time of day that is no duration.
pub(super) fn is_clock(column: &Column) -> bool {
    column.has_dates(false, true) && durations::rank(column).is_none() && !names::is_span_of_time(column.name())
}

/// How a column of numbers gives the time of day; `None` if nothing shows that.
fn clock_form(column: &Column, unit: Option<TimeUnit>) -> Option<ClockForm> {
    let largest = column.values.iter().copied().fold(0.0, f64::max);
    let unit = unit
        .or(column.declared)
        .or_else(|| names::unit_of_index(column.name()))
        .or_else(|| names::time_unit(column.name()));
    let all = |form: ClockForm| column.cells.iter().all(|cell| form.parse(cell).is_some());
    match (column.kind, unit) {
        (Kind::Date, _) => Some(ClockForm::Written).filter(|_| column.has_dates(false, true)),
        (Kind::Number, Some(unit)) if largest * unit.seconds() <= 86_400.0 => Some(ClockForm::Number(unit)),
        (Kind::Number, None) if largest < 1.0 && !column.is_whole => Some(ClockForm::Number(TimeUnit::Days)),
        (Kind::Number, None) if largest > 2400.0 && all(ClockForm::Digits(6)) => Some(ClockForm::Digits(6)),
        (Kind::Number, None) if largest > 24.0 && all(ClockForm::Digits(4)) => Some(ClockForm::Digits(4)),
        _ => None,
    }
}

/// The two columns that the user has named.
pub(super) fn as_wished<'a>(context: &Context<'a, '_>, first: &'a Column, second: &'a Column) -> Result<Times<'a>> {
    let (day, clock) = if first.has_dates(false, true) { (second, first) } else { (first, second) };
    let example = |column: &Column| {
        format!("{}, such as {},", column.label(), quoted(column.cells.first().map_or("", String::as_str)))
    };
    let form = day_form(day, true)?.ok_or_else(|| {
        Error::new("not_days", words!("{day} does not hold days", day = example(day)))
            .with_help("give `time-column` the date's column first")
    })?;
    let clock_form = clock_form(clock, context.options.time_unit).ok_or_else(|| {
        Error::new("not_times_of_day", words!("{clock} does not hold times of day", clock = example(clock)))
            .with_help("if it counts from midnight, give its unit with `time-unit`")
    })?;
    Ok(joined(context, (day, form), Some((clock, clock_form))))
}

/// The stamps that `lead` is a part of; `None` if it holds numbers that are no days.
pub(super) fn around<'a>(context: &Context<'a, '_>, lead: &'a Column) -> Result<Option<Times<'a>>> {
    let columns = || context.sample.columns.iter();
    if lead.has_dates(false, true) {
        for column in columns() {
            if let Some(form) = day_form(column, false)? {
                return Ok(Some(joined(context, (column, form), Some((lead, ClockForm::Written)))));
            }
        }
    }
    let form = match context.options.time_unit {
        Some(TimeUnit::Days) if lead.kind == Kind::Number => {
            SERIAL_DATES.contains(&lead.median).then_some(DayForm::Serial)
        }
        Some(_) if lead.kind == Kind::Number => None,
        _ => day_form(lead, false)?,
    };
    let Some(form) = form else { return Ok((lead.kind == Kind::Date).then(|| written(context, lead, None))) };
    let clocks = columns().filter(|column| is_clock(column) && (form != DayForm::Serial || lead.is_whole));
    let clock = clocks.min_by_key(|column| names::earliness(column.name())).map(|clock| (clock, ClockForm::Written));
    let is_hour = |column: &&Column| names::unit_of_index(column.name()) == Some(TimeUnit::Hours);
    let hours = || columns().filter(is_hour).find_map(|column| Some((column, clock_form(column, None)?)));
    Ok(Some(joined(context, (lead, form), clock.or_else(hours))))
}

/// Refuses times in whole days or hours, if another column has the hour or the minute within them.
pub(super) fn check_no_part_is_left(context: &Context, times: Times) -> Result<()> {
    let unit = |column: &Column| names::unit_of_index(column.name()).map(TimeUnit::seconds);
    let Some(finest) = unit(times.finest()) else { return Ok(()) };
    let is_finer = |column: &&Column| column.distinct() > 1 && unit(column).is_some_and(|own| own < finest);
    let Some(finer) = context.free().find(is_finer) else { return Ok(()) };
    Err(Error::new(
        "time_in_parts",
        words!(
            "the time is in parts, such as {column} and {other_column}",
            column = times.finest().label(),
            other_column = finer.label()
        ),
    )
    .with_help("join them in one column, or in a date and a time of day for `time-column DATE,TIME`"))
}

fn joined<'a>(
    context: &Context<'a, '_>,
    day: (&'a Column, DayForm),
    clock: Option<(&'a Column, ClockForm)>,
) -> Times<'a> {
    match (day.1, clock) {
        (DayForm::Written, None | Some((_, ClockForm::Written))) => written(context, day.0, clock.map(|clock| clock.0)),
        _ => Times::Joined { day, clock },
    }
}

/// AM or PM may have a column too.
fn written<'a>(context: &Context<'a, '_>, lead: &'a Column, clock: Option<&'a Column>) -> Times<'a> {
    let is_half = |column: &&Column| {
        !column.cells.is_empty() && column.cells.iter().all(|cell| date::half_of_day(cell).is_some())
    };
    Times::Dates { lead, clock, half: context.sample.columns.get(clock.unwrap_or(lead).index + 1).filter(is_half) }
}
