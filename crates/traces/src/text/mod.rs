//! Text of every kind: columns, tables, JSON Lines and web server logs.
//!
//! A sample from the start settles the dialect, the header and a plan. The whole file is then read by that plan,
//! strictly: a line that does not fit is an error, never a second guess.

pub(crate) mod date;
mod dialect;
mod durations;
mod lines;
mod names;
pub(crate) mod number;
mod plan;
mod sample;

use date::Dates;
use dialect::{Cells, Dialect, is_comment, is_filler};
use lines::Lines;
pub(crate) use lines::decoded;
use number::Decimal;
use plan::{Numbers, Plan, Times};
use sample::{Column, Kind, Sample};

use crate::error::quoted;
use crate::rows::{Account, Layout, Meaning, Row, Sink, counted};
use crate::{DateOrder, Error, Input, Reader, Result, TimeUnit, Values};

pub(crate) fn scan(input: &Input, options: &Reader, sink: &mut impl Sink) -> Result<Account> {
    let sample = Sample::take(input)?;
    let plan = Plan::make(&sample, options)?;
    let mut warnings = plan.warnings.clone();
    let order = match plan.times {
        Some(Times::Dates(column, _)) if options.date_order.is_none() => {
            date_order(input, &sample, column, &mut warnings)?
        }
        _ => options.date_order,
    };
    sink.begin(Layout { meaning: plan.meaning, columns: plan.columns(options) })?;
    let mut parser = RowParser {
        plan: &plan,
        log: sample.dialect == Dialect::WebLog,
        dates: Dates::new(order),
        elapsed: 0,
        remainder: 0.0,
        strict_durations: options.duration_column.is_some(),
        last_duration: plan
            .durations
            .and_then(|(numbers, unit)| {
                numbers.column.cells.iter().find_map(|cell| duration_nanos(Decimal::parse(cell, numbers.mark)?, unit))
            })
            .unwrap_or(0),
        missing_durations: None,
    };
    let mut opening = plan.meaning == Meaning::Gaps;
    warnings.extend(each_record(input, &sample, options.skip_bad_lines, |record| {
        let row = match parser.parse(record) {
            Ok(row) => row,
            Err(problem) => return Ok(Err(problem)),
        };
        // n gaps are n + 1 arrivals. The first has no size of its own, and takes the second's.
        if std::mem::take(&mut opening) {
            sink.row(Row { time: 0, ..row })?;
        }
        sink.row(row).map(Ok)
    })?);
    if let Some((rows, line, problem)) = parser.missing_durations {
        warnings.push(format!(
            "{} without a duration, each given that of the row before; the first is line {line}: {problem}",
            counted(rows, "row")
        ));
    }
    Ok(Account { description: plan.describe(&sample.dialect), warnings, place: "line", is_capture: false })
}

/// See [`Reader::read_series`].
pub(crate) fn series(input: &Input, options: &Reader) -> Result<Option<(Vec<f64>, Vec<String>)>> {
    let sample = Sample::take(input)?;
    let [column @ Column { kind: Kind::Number, .. }] = &sample.columns[..] else { return Ok(None) };
    let unlike_times = !column.is_ordered()
        && !column.is_epoch()
        && !matches!(column.role, Some(names::Role::Gap | names::Role::Time));
    let unlike_gaps = column.is_whole() || column.values().iter().filter(|&&value| value < 0.0).count() > 1;
    if options.values.map_or(!(unlike_times && unlike_gaps), |values| values != Values::Counts) {
        return Ok(None);
    }
    let numbers = plan::numbers(&sample, column, false, options)?;
    let mut values = Vec::new();
    let skipped = each_record(input, &sample, options.skip_bad_lines, |record| {
        let value = record.number(numbers).and_then(|number| {
            Some(number.value())
                .filter(|value| value.is_finite())
                .ok_or_else(|| record.problem(column, "is not finite"))
        });
        Ok(value.map(|value| values.push(value)))
    })?;
    Ok(Some((values, skipped.into_iter().collect())))
}

/// What is wrong with one line.
type Problem = String;

struct Record<'a> {
    line: u64,
    text: &'a str,
    cells: &'a Cells,
}

impl Record<'_> {
    #[inline]
    fn cell(&self, column: &Column) -> &str {
        self.cells.get(column.index).map_or("", |cell| &self.text[cell.clone()])
    }

    fn problem(&self, column: &Column, what: &str) -> Problem {
        match self.cell(column) {
            "" => format!("{} is empty or missing", column.label()),
            cell if self.cells.len() == 1 && column.name.is_none() => format!("{} {what}", quoted(cell)),
            cell => format!("{} in {} {what}", quoted(cell), column.label()),
        }
    }

    #[inline]
    fn number(&self, numbers: Numbers) -> std::result::Result<Decimal, Problem> {
        Decimal::parse(self.cell(numbers.column), numbers.mark)
            .ok_or_else(|| self.problem(numbers.column, "is not a number"))
    }

    #[inline]
    fn whole(&self, numbers: Numbers, most: u64) -> std::result::Result<u64, Problem> {
        let whole = self.number(numbers)?.whole().filter(|&value| value <= most);
        whole.ok_or_else(|| self.problem(numbers.column, &format!("is not a whole number from 0 to {most}")))
    }
}

/// Visits every data row. Returns a warning if bad lines were skipped.
fn each_record(
    input: &Input,
    sample: &Sample,
    skip_bad_lines: bool,
    mut visit: impl FnMut(&Record) -> Result<std::result::Result<(), Problem>>,
) -> Result<Option<String>> {
    let (mut lines, mut text, mut cells) = (Lines::open(input)?, String::new(), Cells::new());
    let (mut skipped, mut first_skipped) = (0, None);
    while let Some(line) = lines.next_record(|line| sample.dialect.has_open_quote(line), &mut text)? {
        let plain = text.starts_with(|c: char| c.is_ascii_digit());
        if line < sample.first_data_line
            || !plain && (is_filler(&text) || is_comment(&text) || sample.header.as_ref() == Some(&text))
        {
            continue;
        }
        let outcome = if !sample.dialect.split(&text, &mut cells) {
            Err(format!("{} is not a line of {}", quoted(&text), sample.dialect.name()))
        } else if !sample.ragged && cells.iter().skip(sample.columns.len()).any(|cell| !cell.is_empty()) {
            Err(format!("{} has {} cells, where other rows have {}", quoted(&text), cells.len(), sample.columns.len()))
        } else {
            visit(&Record { line, text: &text, cells: &cells })?
        };
        match outcome {
            Ok(()) => {}
            Err(problem) if skip_bad_lines => {
                skipped += 1;
                first_skipped.get_or_insert((line, problem));
            }
            Err(problem) => {
                let choice = if sample.columns.len() > 1 {
                    "choose other columns with --time-column or --size-column"
                } else {
                    "say what it holds with --values"
                };
                return Err(Error::new(problem)
                    .at_line(line)
                    .with_help(format!("correct the line, {choice}, or pass --skip-bad-lines")));
            }
        }
    }
    Ok(first_skipped.map(|(line, problem)| {
        format!("{} skipped; the first is line {line}: {problem}", counted(skipped, "bad line"))
    }))
}

/// Looks through the file for a date that settles 01/02/2024. Within one day the order changes no gap.
fn date_order(
    input: &Input,
    sample: &Sample,
    column: &Column,
    warnings: &mut Vec<String>,
) -> Result<Option<DateOrder>> {
    let day = |cell: &str| date::parse(cell)?.day.filter(|day| day.needs_order());
    let Some((first, example)) = column.cells.iter().find_map(|cell| Some((day(cell)?, cell))) else { return Ok(None) };
    let mut shown = column.cells.iter().find_map(|cell| day(cell)?.shows());
    let mut second = None;
    if shown.is_none() {
        each_record(input, sample, true, |record| {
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
            return Err(Error::new(problem).at_line(line).with_help("pass --date-order dmy or --date-order mdy"));
        }
        (None, None) => warnings.push(format!(
            "{} is read with the month first, which changes no gap; --date-order dmy reads the day first",
            quoted(example)
        )),
        _ => {}
    }
    Ok(shown)
}

struct RowParser<'a> {
    plan: &'a Plan<'a>,
    log: bool,
    dates: Dates,
    /// The sum of the gaps in whole nanoseconds, and what rounding has left over.
    elapsed: i64,
    remainder: f64,
    /// Whether a row without a duration is an error, as it is if the user named the column.
    strict_durations: bool,
    /// What stands in for a missing one.
    last_duration: u64,
    /// How many were missing, and the line and the problem of the first.
    missing_durations: Option<(u64, u64, Problem)>,
}

fn duration_nanos(number: Decimal, unit: TimeUnit) -> Option<u64> {
    let nanos = u64::try_from(number.nanos(unit)?.0).ok()?;
    (nanos as f64 <= traffic_core::Durations::LONGEST * 1e9).then_some(nanos)
}

impl RowParser<'_> {
    #[inline]
    fn parse(&mut self, record: &Record) -> std::result::Result<Row, Problem> {
        let is_arrival = matches!(self.plan.meaning, Meaning::Stamps | Meaning::Gaps);
        let count = self.plan.counts.map_or(Ok(is_arrival.into()), |counts| record.whole(counts, 1 << 53))?;
        let size = match self.plan.sizes {
            // A log has "-" for a response without a body.
            Some(sizes) if !(self.log && record.cell(sizes.column) == "-") => {
                record.whole(sizes, if is_arrival { u32::MAX.into() } else { 1 << 60 })?
            }
            _ => 0,
        };
        let duration = self.plan.durations.map_or(Ok(0), |(numbers, unit)| self.duration(numbers, unit, record))?;
        let time = self.plan.times.map_or(Ok(0), |times| self.time(times, record))?;
        Ok(Row { time, count, size, duration, place: record.line })
    }

    fn duration(&mut self, numbers: Numbers, unit: TimeUnit, record: &Record) -> std::result::Result<u64, Problem> {
        let read = record.number(numbers).and_then(|number| {
            duration_nanos(number, unit)
                .ok_or_else(|| record.problem(numbers.column, "is not a duration from 0 to 30 years"))
        });
        match read {
            Ok(nanos) => self.last_duration = nanos,
            Err(problem) if self.strict_durations => return Err(problem),
            Err(problem) => self.missing_durations.get_or_insert((0, record.line, problem)).0 += 1,
        }
        Ok(self.last_duration)
    }

    #[inline]
    fn time(&mut self, times: Times, record: &Record) -> std::result::Result<i64, Problem> {
        let written = |column: &Column, parse: fn(&str) -> Option<date::Written>| {
            parse(record.cell(column)).ok_or_else(|| record.problem(column, "is not a date or a time of day"))
        };
        let (column, date) = match times {
            Times::Numbers(numbers, unit) => {
                let too_far = || record.problem(numbers.column, "takes the time beyond 292 years; check --time-unit");
                let (nanos, rest) = record.number(numbers)?.nanos(unit).ok_or_else(too_far)?;
                if self.plan.meaning != Meaning::Gaps {
                    return Ok(nanos);
                } else if nanos < 0 {
                    return Err(record.problem(numbers.column, "is a negative gap"));
                }
                let carry =
                    i64::from(self.remainder + rest >= 0.5) - i64::from(self.remainder + rest < -0.5 && nanos > 0);
                self.elapsed = self.elapsed.checked_add(nanos.saturating_add(carry)).ok_or_else(too_far)?;
                self.remainder += rest - carry as f64;
                return Ok(self.elapsed);
            }
            Times::Compact(column) => (column, written(column, date::parse_compact)?),
            Times::Dates(column, None) => (column, written(column, date::parse)?),
            Times::Dates(column, Some(clock)) => {
                (column, date::Written { time: written(clock, date::parse)?.time, ..written(column, date::parse)? })
            }
        };
        self.dates.stamp(&date).map_err(|what| record.problem(column, what))
    }
}
