//! Finds the column of times or gaps, and its unit.

use traffic_core::{Message, message, words};

use super::marks::{self, Expected};
use super::timing::Timing;
use super::{Context, days, durations, spacing};
use crate::error::quoted;
use crate::text::column::{Column, Kind};
use crate::text::date;
use crate::text::joined::SERIAL_DATES;
use crate::text::names::{self, Role};
use crate::text::stamps::Times;
use crate::text::usage::Use;
use crate::{Error, Result, TimeUnit, Values};

const DAY: f64 = 86_400.0;
/// Serial dates that span fewer days than this are worth a warning under any name.
const FEW_DAYS: f64 = 40.0;
/// A guessed unit is doubted if the first rows alone last this many seconds,
const ABSURD_SPAN: f64 = 10.0 * 365.0 * DAY;
/// or if so many of them come at random, and this many seconds apart.
const ABSURD_GAP: (usize, f64) = (50, DAY / 2.0);
/// Whole numbers that are further apart than this are as likely milliseconds as seconds.
const SLOW_GAP: f64 = 60.0;
/// Fewer times than this may all be round by chance.
const ROUND_BY_CHANCE: usize = 10;
/// A stamp that so many rows have in common is not that of their arrival, if another column tells them apart.
const SHARED_BY: usize = 10;

pub(super) fn none_found() -> Error {
    Error::new("no_time_column", "no column looks like times").with_help("choose one with `time-column`")
}

pub(super) fn find<'a>(context: &Context<'a, '_>, warnings: &mut Vec<Message>) -> Result<Timing<'a>> {
    let values = context.options.values;
    let by_layout = || {
        let start = context.used_as(|usage| matches!(usage, Use::Start | Use::StartIn(_)));
        start.or_else(|| context.used_as(|usage| usage == Use::End))
    };
    let lead = match (context.time.column(), by_layout()) {
        (Some(column), _) if context.clock.is_some() => Lead::Stamps(column),
        (Some(column), _) => {
            let is_unlike_times =
                column.role.is_none() && column.kind == Kind::Number && !column.is_ordered() && !column.is_epoch();
            let is_open = values.is_none() && !context.asks_for_series();
            let are_gaps =
                values == Some(Values::Gaps) || is_open && (column.role == Some(Role::Gap) || is_unlike_times);
            if are_gaps { Lead::Gaps(column) } else { Lead::Stamps(column) }
        }
        (None, Some(column)) if values != Some(Values::Gaps) => Lead::Stamps(column),
        _ => guess_lead(context)?,
    };
    let lead = match lead {
        Lead::None => return Ok(Timing::default()),
        Lead::Gaps(column) => return Ok(Timing { times: Some(gaps(context, column)?), ..Timing::default() }),
        Lead::Stamps(column) => column,
    };
    let times = match context.clock {
        Some(clock) => days::as_wished(context, lead, clock)?,
        None => stamps(context, lead, warnings)?,
    };
    if context.time.column().is_none() {
        days::check_no_part_is_left(context, times)?;
    }
    let stamps_ends =
        context.sample.known.is_some_and(|known| known.layout.stamps_ends) && !names::is_start(lead.name());
    let are_ends = stamps_ends || times.columns().any(is_end);
    let ends = context.free().filter(|column| !are_ends && is_end(column) && is_like(column, lead));
    let ends = ends.filter_map(|column| stamps(context, column, &mut Vec::new()).ok()).next();
    let is_served = |column: &&Column| {
        let is_later = names::earliness(column.name()) == 1 && names::earliness(lead.name()) != 1;
        ends.is_some() && is_later && is_like(column, lead) && !times.columns().any(|own| own == *column)
    };
    let served = context.free().filter(is_served).find_map(|column| stamps(context, column, &mut Vec::new()).ok());
    Ok(Timing { times: Some(times), are_ends, ends, served })
}

enum Lead<'a> {
    Stamps(&'a Column),
    Gaps(&'a Column),
    None,
}

fn is_end(column: &Column) -> bool {
    column
        .usage
        .map_or_else(|| names::is_end(column.name()) && !names::is_start(column.name()), |usage| usage == Use::End)
}

/// Whether a column could hold other moments of the same rows as `lead`.
fn is_like(column: &Column, lead: &Column) -> bool {
    match column.kind {
        Kind::Date => !column.has_dates(true, false) && durations::rank(column).is_none(),
        _ if column.is_epoch() => true,
        _ => lead.kind == Kind::Number && !lead.is_epoch() && column.role == Some(Role::Time) && !column.is_flag(),
    }
}

fn guess_lead<'a>(context: &Context<'a, '_>) -> Result<Lead<'a>> {
    let is_span = |column: &Column| column.has_dates(false, true) && !days::is_clock(column);
    let free: Vec<&Column> = context.free().filter(|column| !is_span(column)).collect();
    let first = |test: &dyn Fn(&Column) -> bool| free.iter().copied().find(|column| test(column));
    let is_open = |column: &Column| matches!(column.role, None | Some(Role::Time));
    let gaps = first(&|column| column.role == Some(Role::Gap) && column.kind == Kind::Number);
    let own: Vec<&Column> = free.iter().copied().filter(|column| !is_shared_stamp(column, &free)).collect();
    let stamps = guess_stamps(&own, gaps.is_some()).map(|lead| earliest_like(lead, &free));
    let fallback = first(&|column| is_open(column) && !column.is_index())
        .or(first(&|column| column.role != Some(Role::Other)))
        .or(first(&|_| free.len() == 1));
    if context.asks_for_series() {
        let has_values = free.len() > 1 || context.count.column().or(context.size.column()).is_some();
        return Ok(stamps.filter(|_| has_values).map_or(Lead::None, Lead::Stamps));
    }
    match (context.options.values, stamps, gaps, fallback) {
        (Some(Values::Gaps), _, _, Some(column)) => Ok(Lead::Gaps(gaps.unwrap_or(column))),
        (_, Some(column), _, _) | (Some(Values::Times), _, _, Some(column)) => Ok(Lead::Stamps(column)),
        (None, _, Some(column), _) => Ok(Lead::Gaps(column)),
        (None, ..) if first(&|column| column.role == Some(Role::Count)).is_some() => Ok(Lead::None),
        (None, _, _, Some(column)) if column.is_whole && context.sample.ragged => Err(none_found()),
        (None, _, _, Some(column)) => unordered(column, free.len() == 1),
        _ => Err(none_found()),
    }
}

/// Whether it dates something that many rows share, such as a route or a release, beside a stamp of each row's own.
fn is_shared_stamp(column: &Column, free: &[&Column]) -> bool {
    let is_stamp = |own: &Column| own.has_dates(true, true) || own.role == Some(Role::Time) && own.is_epoch();
    // The stamps of a coarse clock repeat too, but they move on.
    let is_still = || column.distinct() == 1 || !column.is_ordered();
    is_stamp(column)
        && SHARED_BY * column.distinct() <= column.cells.len()
        && is_still()
        && free.iter().any(|other| is_stamp(other) && other.distinct() >= SHARED_BY * column.distinct())
}

fn guess_stamps<'a>(free: &[&'a Column], has_gaps: bool) -> Option<&'a Column> {
    let first = |test: &dyn Fn(&Column) -> bool| free.iter().copied().find(|column| test(column));
    let is_open = |column: &Column| matches!(column.role, None | Some(Role::Time));
    let is_named = |column: &Column| column.role == Some(Role::Time);
    // A record may give its hour of the day beside its stamp.
    let has_stamp = first(&|column| is_named(column) && column.is_epoch()).is_some();
    let is_part = |column: &Column| {
        has_stamp && column.kind == Kind::Number && !column.is_epoch() && 2 * column.distinct() < column.cells.len()
    };
    let certain = first(&|column| is_named(column) && !is_part(column) && (column.is_ordered() || column.is_epoch()))
        .or_else(|| first(&|column| column.kind == Kind::Date))
        .or_else(|| first(&|column| is_open(column) && column.is_epoch() && column.is_ordered()))
        .or_else(|| {
            first(&|column| {
                free.len() > 1 && names::unit_of_index(column.name()).is_some() && column.values.is_sorted()
            })
        })
        .or_else(|| first(&|column| is_open(column) && column.is_epoch()));
    if certain.is_some() || has_gaps {
        return certain;
    }
    first(&|column| is_open(column) && column.is_ordered() && !column.is_index())
        .or_else(|| first(&|column| free.len() > 1 && is_named(column) && !column.is_flag()))
        .or_else(|| {
            first(&|column| is_open(column) && column.is_ordered())
                .filter(|_| free.iter().all(|column| column.is_whole))
        })
}

/// A submission goes before a start, that before a stamp that does not say what it marks, and that before an end.
fn earliest_like<'a>(lead: &'a Column, free: &[&'a Column]) -> &'a Column {
    let has_days = free.iter().any(|day| day.has_dates(true, false));
    let has_day = |column: &Column| has_days || !column.has_dates(false, true);
    // Many rows share the start of a session or a process.
    let distinct = lead.distinct();
    let is_own = |column: &Column| 2 * column.distinct() >= distinct;
    let is_other = |column: &&Column| {
        is_like(column, lead) && has_day(column) && durations::rank(column).is_none() && is_own(column)
    };
    let others: Vec<&Column> = free.iter().copied().filter(is_other).collect();
    let is_before = |a: &Column, b: &Column| moment(a).zip(moment(b)).is_some_and(|(a, b)| a < b);
    let first = std::iter::once(lead)
        .chain(others.iter().copied())
        .min_by_key(|column| names::earliness(column.name()))
        .unwrap_or(lead);
    let outranks = |column: &&Column| match names::earliness(first.name()) {
        1 => names::is_creation(column.name()),
        _ => names::is_of_a_collector(first.name()) && column.role == Some(Role::Time) && !is_end(column),
    };
    others.iter().copied().filter(outranks).find(|column| is_before(column, first)).unwrap_or(first)
}

/// The mean of a column of whole stamps, in seconds since 1970.
fn moment(column: &Column) -> Option<f64> {
    let unit = if column.has_dates(true, true) { TimeUnit::Nanoseconds } else { TimeUnit::of_epoch(column.median)? };
    Some(traffic_core::numerics::mean(&column.values) * unit.seconds())
}

/// The only candidate neither rises nor falls.
fn unordered(column: &Column, is_alone: bool) -> Result<Lead<'_>> {
    if !column.is_whole && column.role.is_none() && (is_alone || column.looks_like_gaps()) {
        Ok(Lead::Gaps(column))
    } else if column.is_whole && is_alone {
        Err(Error::new(
            "unclear_counts_or_gaps",
            "one column of whole numbers in no order could be counts per interval or gaps",
        )
        .with_help("pass `values counts` (with `bin` for the interval), or `values gaps` (with `time-unit`)"))
    } else {
        Err(Error::new(
            "unclear_gaps_or_times",
            words!("{column} is in no order, so it could be gaps or unsorted times", column = column.label()),
        )
        .with_help("pass `values gaps` or `values times`, or choose another column with `time-column`"))
    }
}

fn gaps<'a>(context: &Context<'a, '_>, column: &'a Column) -> Result<Times<'a>> {
    if column.kind == Kind::Date {
        return Err(Error::new("dates_not_gaps", words!("{column} holds dates, not gaps", column = column.label()))
            .with_help("leave out `values`"));
    }
    let unit =
        context.options.time_unit.or(column.declared).or(names::time_unit(column.name())).unwrap_or(TimeUnit::Seconds);
    Ok(Times::Gaps(marks::settle(context.sample, column, Expected::Times, context.options)?, unit))
}

fn stamps<'a>(context: &Context<'a, '_>, lead: &'a Column, warnings: &mut Vec<Message>) -> Result<Times<'a>> {
    if let Some(times) = days::around(context, lead)? {
        return Ok(times);
    }
    let options = context.options;
    let is_compact = |cell: &String| cell.len() > 8 && date::parse_compact(cell).is_some();
    if options.time_unit.is_none() && lead.kind == Kind::Number && lead.cells.iter().all(is_compact) && !lead.is_epoch()
    {
        return Ok(Times::Compact(lead));
    }
    let epoch = TimeUnit::of_epoch(lead.median).filter(|_| lead.is_epoch());
    if epoch.is_some() && lead.cells.iter().all(|cell| cell.contains(['E', 'e']) && cell.len() <= 12) {
        let rounded = quoted(&lead.cells[0]);
        return Err(Error::new(
            "rounded_stamps",
            words!("a spreadsheet has rounded the stamps in {column} to {rounded}", column = lead.label(), rounded),
        )
        .with_help("export the column with all its digits"));
    }
    // A column named "minute" may well hold epoch seconds, and nginx's "msec" always does.
    let is_trusted = |unit: &TimeUnit| epoch.is_none() || unit.seconds() <= 1.0 && lead.name() != "msec";
    let by_name = names::time_unit(lead.name()).or_else(|| names::unit_of_index(lead.name())).filter(is_trusted);
    let by_layout = match lead.usage {
        Some(Use::StartIn(unit)) if epoch.is_none() && (lead.is_whole || !context.may_guess()) => Some(unit),
        _ => None,
    };
    let stated = options.time_unit.or(lead.declared).or(by_name).or(by_layout);
    if stated.or(epoch).is_none() {
        check_serial_dates(lead, warnings)?;
    }
    let unit = stated.or(epoch).unwrap_or(TimeUnit::Seconds);
    let times = Times::Numbers(marks::settle(context.sample, lead, Expected::Times, options)?, unit);
    if stated.is_none() && lead.usage.is_none() {
        check_guessed_unit(lead, unit, epoch.is_some(), warnings)?;
    }
    Ok(times)
}

fn check_serial_dates(lead: &Column, warnings: &mut Vec<Message>) -> Result<()> {
    let reach = lead.values.iter().fold(0.0, |reach: f64, value| reach.max((value - lead.median).abs()));
    if SERIAL_DATES.contains(&lead.median) && reach < FEW_DAYS {
        let doubt = format!("{} could be seconds or a spreadsheet's serial dates, which count days", lead.label());
        // As seconds, these would be polls with less than a second between them.
        let gaps: Vec<f64> = lead.values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let are_polls = spacing::are_even(&gaps) && 2.0 * reach < gaps.len() as f64 / 2.0;
        if are_polls || reach < 1.0 && names::words(lead.name()).contains(&"timestamp".to_owned()) {
            return Err(Error::new("unclear_time_unit", doubt).with_help("pass `time-unit days` or `time-unit s`"));
        }
        warnings.push(message!("assumed_seconds", "{doubt}; it is read as seconds, or pass `time-unit days`", doubt));
    }
    Ok(())
}

fn check_guessed_unit(lead: &Column, unit: TimeUnit, is_epoch: bool, warnings: &mut Vec<Message>) -> Result<()> {
    let mut seconds: Vec<f64> = lead.values.iter().map(|value| value * unit.seconds()).collect();
    seconds.sort_by(f64::total_cmp);
    let mut gaps: Vec<f64> = seconds.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(f64::total_cmp);
    // By the median, so that a stray stamp is no reason.
    let Some(&gap) = gaps.get(gaps.len() / 2) else { return Ok(()) };
    let are_round = lead.values.len() >= ROUND_BY_CHANCE && lead.values.iter().all(|value| value % 1000.0 == 0.0);
    if are_round
        && unit == TimeUnit::Seconds
        && lead.values.iter().any(|value| value % 60.0 != 0.0)
        && !spacing::are_even(&gaps)
    {
        let (label, example) = (lead.label(), quoted(&lead.cells[0]));
        return Err(Error::new(
            "unclear_time_unit",
            words!(
                "{label} names no unit, and as seconds all its times, such as {example}, would be whole thousands",
                label,
                example
            ),
        )
        .with_help("give the unit with `time-unit ns`, us, ms or s"));
    }
    let is_sparse = gaps.len() >= ABSURD_GAP.0 && gap > ABSURD_GAP.1 && !spacing::are_even(&gaps);
    if is_sparse || !is_epoch && gap * gaps.len() as f64 > ABSURD_SPAN {
        let (label, unit, days) = (lead.label(), unit.plural(), gap / DAY);
        return Err(Error::new(
            "unclear_time_unit",
            words!("{label} names no unit, and as {unit} its rows would be {days:.1} days apart", label, unit, days),
        )
        .with_help("give the unit with `time-unit ns`, us, ms or s"));
    } else if !is_epoch && lead.is_whole && gaps.len() >= ABSURD_GAP.0 && gap > SLOW_GAP && !spacing::are_even(&gaps) {
        warnings.push(message!(
            "assumed_seconds",
            "{column} names no unit, and as seconds its rows are about {gap:.0} s apart; `time-unit` gives another",
            column = lead.label(),
            gap
        ));
    }
    Ok(())
}
