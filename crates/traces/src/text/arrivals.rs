//! Reads a table with one arrival in each row.

use traffic_core::Message;

use super::column::is_blank;
use super::date::DAY;
use super::directions::talker_columns;
use super::number::Decimal;
use super::plan::arrivals::{Lasting, Plan, Sizes};
use super::plan::durations;
use super::records::{Parsed, Problem, Record, Tally};
use super::sample::Sample;
use super::stamps::{Stamper, Times};
use super::table::Table;
use super::units::{self, Quantity, Unit};
use crate::error::quoted;
use crate::rows::{Account, Contents, Meaning, Row, Sink};
use crate::text::column::Numbers;
use crate::text::usage::Use;
use crate::text::walk::each_record;
use crate::{Columns, Reader, Result, Talker};

/// The most bytes of one arrival in a trace.
const LARGEST_PIECE: u64 = u32::MAX as u64;
/// A larger row becomes several arrivals, but one beyond a tebibyte is a misread.
const LARGEST_SIZE: u64 = 1 << 40;

/// Returns the parts of the description.
pub(super) fn read<S: Sink>(
    table: &Table,
    sample: &Sample,
    plan: &Plan,
    options: &Reader,
    sink: &mut S,
    Account { warnings, zones, .. }: &mut Account,
) -> Result<Vec<String>> {
    let meaning = match plan.times {
        Times::Gaps(..) => Meaning::Gaps,
        _ if plan.are_ends => Meaning::Ends,
        _ => Meaning::Stamps,
    };
    let columns = Columns {
        sized: plan.sizes.is_some(),
        size_unit: plan.sizes.map(|sizes| sizes.unit).unwrap_or_default(),
        durations: plan.lasting.is_some(),
        outputs: plan.outputs.is_some(),
        prefixes: plan.prefixes.is_some(),
        dscp: false,
    };
    let mut parser = Parser::new(table, sample, plan, options, warnings)?;
    sink.begin(Contents { meaning, columns })?;

    let talkers = S::WANTS_TALKERS.then(|| talker_columns(sample)).flatten();
    // A row is held back until the next, since a later measurement may add to its size.
    let (mut held, mut held_prefix): (Option<Row>, _) = (None, None);
    warnings.extend(each_record(table, sample, options.skip_bad_lines, |record| {
        let row = match parser.next(record, held.as_mut()) {
            Ok(Some(row)) => row,
            other => return Ok(other.map(drop)),
        };
        held.take_if(|_| parser.is_first_part(record));
        parser.note_label(record);
        // n gaps are n + 1 arrivals. The first has no size of its own, and takes the second's.
        let opening = || (meaning == Meaning::Gaps).then_some(Row { time: 0, ..row });
        let prefix = std::mem::replace(&mut held_prefix, parser.prefix(record));
        held.replace(row).or_else(opening).map_or(Ok(()), |row| hand_on(row, prefix, sink))?;
        if let Some(ends) = talkers {
            sink.talker(Talker::written(ends.map(|end| end.map_or("", |column| record.cell(column)))));
        }
        Ok(Ok(()))
    })?);
    held.map_or(Ok(()), |row| hand_on(row, held_prefix, sink))?;
    warnings.extend(parser.warnings(table.place()));
    *zones = parser.starts.into_zones();

    let times = plan.times.description(sample) + if plan.are_ends { " as ends" } else { "" };
    let sizes = plan.sizes.map(|sizes| format!("sizes from {}", sizes.numbers.column.label()));
    let lasting = plan.lasting.map(|lasting| match lasting {
        Lasting::For(durations) => durations.description(),
        Lasting::Until(None, ends) => format!("durations until the {}", ends.description(sample)),
        Lasting::Until(Some(from), ends) => {
            format!("durations from {} until {}", from.finest().label(), ends.finest().label())
        }
    });
    let outputs = plan.outputs.map(|outputs| format!("output lengths from {}", outputs.column.label()));
    Ok([Some(times), sizes, outputs, lasting].into_iter().flatten().collect())
}

#[inline]
fn hand_on(mut row: Row, prefix: Option<Vec<u64>>, sink: &mut impl Sink) -> Result<()> {
    while row.size > LARGEST_PIECE {
        sink.row(Row { size: LARGEST_PIECE, ..row })?;
        (row.size, row.duration) = (row.size - LARGEST_PIECE, 0);
    }
    sink.row(row)?;
    if let Some(blocks) = prefix {
        sink.prefix(blocks);
    }
    Ok(())
}

/// A column in which a row may lack its value. That of the row before stands in, unless the user named the column.
#[derive(Default)]
struct Patchy {
    is_strict: bool,
    last: u64,
    missing: Tally,
}

impl Patchy {
    #[inline]
    fn patch(&mut self, read: Parsed<u64>, line: u64) -> Parsed<u64> {
        match read {
            Ok(value) => self.last = value,
            Err(problem) if self.is_strict => return Err(problem),
            Err(problem) => self.missing.add(line, || problem),
        }
        Ok(self.last)
    }
}

struct Parser<'a> {
    plan: &'a Plan<'a>,
    starts: Stamper<'a>,
    /// When service began, and when it ended.
    served: Option<Stamper<'a>>,
    ends: Option<Stamper<'a>>,
    /// That of the row before.
    label: String,
    wholes: Tally,
    others: Tally,
    sizes: Patchy,
    durations: Patchy,
    outputs: Patchy,
    without_prefix: Tally,
    oversized: Tally,
}

impl<'a> Parser<'a> {
    fn new(
        table: &Table,
        sample: &Sample,
        plan: &'a Plan,
        options: &Reader,
        warnings: &mut Vec<Message>,
    ) -> Result<Self> {
        let records = || sample.rows.iter().map(Record::of);
        let first_size = plan.sizes.and_then(|sizes| records().find_map(|record| size(sizes, &record).ok()));
        let first_output = plan.outputs.and_then(|outputs| records().find_map(|record| tokens(outputs, &record).ok()));
        let open = |times| Stamper::open(times, table, sample, options, &mut Vec::new());
        let served = if let Some(Lasting::Until(Some(served), _)) = plan.lasting { Some(open(served)?) } else { None };
        let (first_duration, ends) = match plan.lasting {
            Some(Lasting::For(durations)) => (records().find_map(|record| durations.read(&record).ok()), None),
            Some(Lasting::Until(_, ends)) => (None, Some(open(ends)?)),
            None => (None, None),
        };
        let patchy = |first: Option<u64>, named: &Option<String>| Patchy {
            is_strict: named.is_some(),
            last: first.unwrap_or(0),
            missing: Tally::default(),
        };
        Ok(Self {
            plan,
            starts: Stamper::open(plan.times, table, sample, options, warnings)?,
            served,
            ends,
            label: String::new(),
            wholes: Tally::default(),
            others: Tally::default(),
            sizes: patchy(first_size, &options.size_column),
            durations: patchy(first_duration, &options.duration_column),
            outputs: patchy(first_output, &None),
            without_prefix: Tally::default(),
            oversized: Tally::default(),
        })
    }

    /// Whether the row before is the whole that this and the next rows are the parts of.
    fn is_first_part(&mut self, record: &Record) -> bool {
        let is_part =
            self.plan.parts_by.is_some_and(|labels| record.cell(labels).strip_prefix(&self.label) == Some("-0"));
        if is_part {
            self.wholes.add(record.line - 1, || Problem::new(quoted(&self.label)));
        }
        is_part
    }

    #[inline]
    fn note_label(&mut self, record: &Record) {
        if let Some(labels) = self.plan.parts_by {
            record.cell(labels).clone_into(&mut self.label);
        }
    }

    /// `None` for a row that is no arrival. `before` is the arrival before.
    #[inline]
    fn next(&mut self, record: &Record, before: Option<&mut Row>) -> Parsed<Option<Row>> {
        let has_size = || self.plan.sizes.is_some_and(|sizes| !record.lacks(sizes.numbers.column));
        if let Some(column) = self.plan.required.filter(|column| record.lacks(column) && !has_size()) {
            self.others.add(record.line, || Problem::new(format!("it has no {}", quoted(column.name()))));
            return Ok(None);
        }
        let Some((metrics, names)) = self.plan.metrics else { return self.row(record, self.plan.sizes).map(Some) };
        match (record.cell(names), self.plan.sizes, before) {
            (name, ..) if name == metrics.duration => return self.row(record, None).map(Some),
            (name, Some(sizes), Some(before)) if name == metrics.size => {
                before.size = LARGEST_SIZE.min(before.size + size(sizes, record)?)
            }
            _ => {}
        }
        Ok(None)
    }

    #[inline]
    fn row(&mut self, record: &Record, sizes: Option<Sizes>) -> Parsed<Row> {
        let time = self.starts.stamp(record)?;
        let size = sizes.map_or(Ok(0), |sizes| self.size(sizes, record))?;
        let lasted = match (self.plan.lasting, &mut self.ends) {
            (Some(Lasting::For(durations)), _) => durations.read(record),
            (_, Some(ends)) => match &mut self.served {
                Some(served) => served.stamp(record).and_then(|served| until(ends, served, record)),
                None => until(ends, time, record),
            },
            _ => Ok(0),
        };
        let duration = self.durations.patch(lasted, record.line)?;
        let output = match self.plan.outputs {
            Some(outputs) => self.outputs.patch(tokens(outputs, record), record.line)? as u32,
            None => 0,
        };
        Ok(Row { time, count: 1, size, duration, output, place: record.line, dscp: 0 })
    }

    #[inline]
    fn prefix(&mut self, record: &Record) -> Option<Vec<u64>> {
        let column = self.plan.prefixes?;
        let blocks = serde_json::from_str(record.cell(column)).ok();
        if blocks.is_none() {
            self.without_prefix.add(record.line, || record.problem(column, "is not a list of whole numbers from 0"));
        }
        blocks
    }

    #[inline]
    fn size(&mut self, sizes: Sizes, record: &Record) -> Parsed<u64> {
        let (read, column) = (size(sizes, record), sizes.numbers.column);
        match read {
            Ok(size) if size > LARGEST_PIECE => {
                self.oversized.add(record.line, || record.problem(column, "is over 4 GiB"))
            }
            Err(_) if !(record.reaches(column) && is_unknown(record.cell(column))) => return read,
            _ => {}
        }
        self.sizes.patch(read, record.line)
    }

    fn warnings(&self, place: &str) -> impl Iterator<Item = Message> {
        [
            self.sizes.missing.warning(
                "rows_without_size",
                "row",
                "without a size, each given that of the row before",
                place,
            ),
            self.durations.missing.warning(
                "rows_without_duration",
                "row",
                "without a duration, each given that of the row before",
                place,
            ),
            self.outputs.missing.warning(
                "rows_without_output_length",
                "row",
                "without an output length, each given that of the row before",
                place,
            ),
            self.without_prefix.warning(
                "rows_without_hashes",
                "row",
                "without hashes, each taken to share no prefix",
                place,
            ),
            self.oversized.warning("oversized_rows", "row", "too large for one arrival, each read as several", place),
            self.wholes.warning(
                "parent_rows",
                "row",
                "left out, each the sum of the sub-results that follow it",
                place,
            ),
            self.others.warning("other_lines", "line", "about something else than a request left out", place),
            self.starts.warning(place),
        ]
        .into_iter()
        .flatten()
    }
}

fn is_unknown(cell: &str) -> bool {
    is_blank(cell) || cell == "-1"
}

#[inline]
fn size(sizes: Sizes, record: &Record) -> Parsed<u64> {
    let (column, mark) = (sizes.numbers.column, sizes.numbers.mark);
    let scaled = |number: Decimal, factor: f64| {
        Some(number.value() * factor).filter(|size| *size >= 0.0).map(|size| size.round() as u64)
    };
    let cell =
        sizes.spare.filter(|_| record.cell(column) == "-1").map_or(record.cell(column), |spare| record.cell(spare));
    let size = match Decimal::parse(cell, mark) {
        // Logs write these for a response without a body.
        None if cell == "-" => Some(0),
        Some(_) if cell == "-1" && column.usage == Some(Use::Size) => Some(0),
        Some(number) if sizes.factor == 1.0 => number.whole(),
        Some(number) => scaled(number, sizes.factor),
        None => {
            let (number, unit) = units::split(cell);
            let unit = Unit::parse(unit).filter(|unit| unit.quantity == Some(Quantity::Bytes) && unit.per.is_none());
            Decimal::parse(number, mark).zip(unit).and_then(|(number, unit)| scaled(number, unit.factor))
        }
    };
    let problem = || record.problem(column, &format!("is not a whole number from 0 to {LARGEST_SIZE}"));
    size.filter(|&size| size <= LARGEST_SIZE).ok_or_else(problem)
}

fn tokens(numbers: Numbers, record: &Record) -> Parsed<u64> {
    let whole = record.number(numbers)?.whole().filter(|&tokens| tokens <= u32::MAX.into());
    whole.ok_or_else(|| record.problem(numbers.column, "is not a number of tokens"))
}

/// Nanoseconds from `start` to the row's end.
fn until(ends: &mut Stamper, start: i64, record: &Record) -> Parsed<u64> {
    let mut lasted = ends.stamp(record)?.saturating_sub(start);
    // A time of day that shares the start's date may be after midnight.
    if matches!(ends.times, Times::Dates { clock: Some(_), .. } | Times::Joined { clock: Some(_), .. })
        && lasted < -DAY / 2
    {
        lasted += DAY;
    }
    durations::checked(lasted)
        .ok_or_else(|| record.problem(ends.times.finest(), "is not within 30 years after the start"))
}
