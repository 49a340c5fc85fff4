//! The time of each row.

use jiff::tz::TimeZone;
use traffic_core::{Message, message};

use super::calendar::{Dates, Fault};
use super::column::Column;
use super::date::{self, DAY, Written};
use super::joined::{ClockForm, DayForm};
use super::records::{Parsed, Problem, Record};
use super::sample::Sample;
use super::table::Table;
use super::zones::Zone;
use crate::error::quoted;
use crate::text::column::Numbers;
use crate::text::walk::each_record;
use crate::zoning::WrittenZones;
use crate::{DateOrder, DecimalMark, Error, Reader, Result, TimeUnit};

/// Where the times are, and how they are written.
#[derive(Debug, Clone, Copy)]
pub(super) enum Times<'a> {
    Numbers(Numbers<'a>, TimeUnit),
    /// Each is the time since the row before.
    Gaps(Numbers<'a>, TimeUnit),
    Dates {
        /// The whole date, or its day.
        lead: &'a Column,
        /// The time of day, and AM or PM, where these stand apart.
        clock: Option<&'a Column>,
        half: Option<&'a Column>,
    },
    /// Dates written as one number, such as 20240201120000.
    Compact(&'a Column),
    /// A day and a time of day, of which one is written as a number.
    Joined {
        day: (&'a Column, DayForm),
        clock: Option<(&'a Column, ClockForm)>,
    },
}

impl<'a> Times<'a> {
    pub fn columns(self) -> impl Iterator<Item = &'a Column> {
        match self {
            Self::Numbers(numbers, _) | Self::Gaps(numbers, _) => [Some(numbers.column), None, None],
            Self::Dates { lead, clock, half } => [Some(lead), clock, half],
            Self::Compact(column) => [Some(column), None, None],
            Self::Joined { day, clock } => [Some(day.0), clock.map(|clock| clock.0), None],
        }
        .into_iter()
        .flatten()
    }

    /// The column that has the time of day.
    pub fn finest(self) -> &'a Column {
        match self {
            Self::Numbers(numbers, _) | Self::Gaps(numbers, _) => numbers.column,
            Self::Dates { lead, clock, .. } => clock.unwrap_or(lead),
            Self::Compact(column) => column,
            Self::Joined { day, clock } => clock.map_or(day.0, |clock| clock.0),
        }
    }

    pub fn description(self, sample: &Sample) -> String {
        let what = match self {
            Self::Numbers(numbers, unit) | Self::Gaps(numbers, unit) => {
                let what = if matches!(self, Self::Gaps(..)) { "gaps" } else { "times" };
                let comma = if numbers.mark == DecimalMark::Comma { " with decimal commas" } else { "" };
                format!("{what} in {}{comma}", unit.plural())
            }
            Self::Joined { day: (_, DayForm::Serial), .. } => "dates as days since 1900".to_owned(),
            Self::Joined { day: (_, DayForm::Short), .. } => "dates as YYMMDD".to_owned(),
            Self::Dates { .. } | Self::Compact(_) | Self::Joined { .. } => "dates".to_owned(),
        };
        let labels: Vec<String> = self.columns().map(Column::label).collect();
        if sample.columns.len() == 1 { what } else { format!("{what} from {}", labels.join(" and ")) }
    }

    /// The stamp of each of the sample's rows, near enough to judge their spacing.
    pub fn of_sample(self, sample: &Sample) -> Vec<Option<i64>> {
        let order = self.columns().flat_map(|column| &column.cells).find_map(|cell| date::parse(cell)?.day?.shows());
        let mut stamper = Stamper::new(self, Dates::new(order, Some(TimeZone::UTC)));
        sample.rows.iter().map(|row| stamper.stamp(&Record::of(row)).ok()).collect()
    }
}

/// Reads the rows' times, in their order.
pub(super) struct Stamper<'a> {
    pub times: Times<'a>,
    dates: Dates,
    /// The sum of the gaps in whole nanoseconds, and what rounding has left over.
    elapsed: i64,
    remainder: f64,
}

impl<'a> Stamper<'a> {
    fn new(times: Times<'a>, dates: Dates) -> Self {
        Self { times, dates, elapsed: 0, remainder: 0.0 }
    }

    pub fn open(
        times: Times<'a>,
        table: &Table,
        sample: &Sample,
        options: &Reader,
        warnings: &mut Vec<Message>,
    ) -> Result<Self> {
        let order = match times {
            Times::Dates { lead, .. } | Times::Joined { day: (lead, DayForm::Written), .. }
                if options.date_order.is_none() =>
            {
                date_order(table, sample, lead, warnings)?
            }
            _ => options.date_order,
        };
        Ok(Self::new(times, Dates::new(order, options.zone()?)))
    }

    /// Nanoseconds.
    #[inline]
    pub fn stamp(&mut self, record: &Record) -> Parsed<i64> {
        let written = |column: &Column, parse: fn(&str) -> Option<Written>| {
            parse(record.cell(column)).ok_or_else(|| record.problem(column, "is not a date or a time of day"))
        };
        let (column, date) = match self.times {
            Times::Numbers(numbers, unit) => {
                return record.number(numbers)?.stamp(unit).ok_or_else(|| too_far(record, numbers));
            }
            Times::Gaps(numbers, unit) => return self.add_gap(record, numbers, unit),
            Times::Compact(column) => (column, written(column, date::parse_compact)?),
            Times::Joined { day: (column, form), clock } => {
                let mut date =
                    form.parse(record.cell(column)).ok_or_else(|| record.problem(column, "is not a date"))?;
                if let Some((clock, form)) = clock {
                    let time =
                        form.parse(record.cell(clock)).ok_or_else(|| record.problem(clock, "is not a time of day"))?;
                    date = Written { day: date.day, ..time };
                }
                (column, date)
            }
            Times::Dates { lead, clock, half } => {
                let mut date = written(lead, date::parse)?;
                if let Some(clock) = clock {
                    date = Written { day: date.day, ..written(clock, date::parse)? };
                }
                if let Some(half) = half {
                    let start =
                        date::half_of_day(record.cell(half)).ok_or_else(|| record.problem(half, "is not AM or PM"))?;
                    date.time = date.time.map(|time| time % (DAY / 2) + start * (DAY / 24));
                }
                (clock.filter(|_| date.zone == Zone::Unknown).unwrap_or(lead), date)
            }
        };
        self.dates.stamp(&date, record.line).map_err(|fault| match fault {
            Fault::Impossible => record.problem(column, "is not a date between 1678 and 2261"),
            Fault::NoDate => record.problem(column, "has no date, unlike the rows before it"),
            Fault::UnknownZone => record
                .problem(column, "has a time zone that is not known, or that several places share")
                .with_remedy("name the place with `time-zone`, such as Asia/Kolkata"),
        })
    }

    #[inline]
    fn add_gap(&mut self, record: &Record, numbers: Numbers, unit: TimeUnit) -> Parsed<i64> {
        let (nanos, rest) = record.number(numbers)?.nanos(unit).ok_or_else(|| too_far(record, numbers))?;
        if nanos < 0 {
            return Err(record.problem(numbers.column, "is a negative gap"));
        }
        let carry = i64::from(self.remainder + rest >= 0.5) - i64::from(self.remainder + rest < -0.5 && nanos > 0);
        self.elapsed = self.elapsed.checked_add(nanos.saturating_add(carry)).ok_or_else(|| too_far(record, numbers))?;
        self.remainder += rest - carry as f64;
        Ok(self.elapsed)
    }

    pub fn into_zones(self) -> WrittenZones {
        self.dates.zones
    }

    /// What the rows so far show about their clock.
    pub fn warning(&self, place: &str) -> Option<Message> {
        self.dates.setback().map(|line| {
            message!(
                "clock_goes_back",
                "the clock goes back an hour at {place} {line}, as at the end of summer time, so two hours are read as \
                 one; name the place with `time-zone`, such as Europe/Paris",
                place,
                line
            )
        })
    }
}

fn too_far(record: &Record, numbers: Numbers) -> Problem {
    let problem = record.problem(numbers.column, "takes the time beyond 292 years");
    problem.with_remedy("give the unit with `time-unit`, or correct the line")
}

/// Looks through the file for a date that settles 01/02/2024. Within one day the order changes no gap.
fn date_order(
    table: &Table,
    sample: &Sample,
    column: &Column,
    warnings: &mut Vec<Message>,
) -> Result<Option<DateOrder>> {
    let day = |cell: &str| date::parse(cell)?.day.filter(|day| day.needs_order());
    let Some((first, example)) = column.cells.iter().find_map(|cell| Some((day(cell)?, cell))) else { return Ok(None) };
    let mut shown = column.cells.iter().find_map(|cell| day(cell)?.shows());
    let mut second = None;
    if shown.is_none() {
        each_record(table, sample, true, |record| {
            if let Some(day) = day(record.cell(column)).filter(|day| *day != first) {
                shown = shown.or(day.shows());
                second.get_or_insert_with(|| {
                    (record.line, record.problem(column, "could have the day or the month first"))
                });
            }
            Ok(Ok(()))
        })?;
    }
    match (shown, second) {
        (None, Some((line, problem))) => {
            return Err(Error::new("unclear_date_order", problem.what)
                .at_line(line)
                .with_help("pass `date-order dmy` or `date-order mdy`"));
        }
        (None, None) => warnings.push(message!(
            "assumed_month_first",
            "{example} is read with the month first, which changes no gap; `date-order dmy` reads the day first",
            example = quoted(example)
        )),
        _ => {}
    }
    Ok(shown)
}
