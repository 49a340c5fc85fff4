//! Decides which columns to read and how, from the options, the names and the sampled cells.

use super::date::{self, Dates};
use super::dialect::Dialect;
use super::durations;
use super::names::{self, Role};
use super::number::{Decimal, Evidence, evidence};
use super::sample::{Column, Kind, Sample};
use crate::error::quoted;
use crate::rows::Meaning;
use crate::{Columns, DecimalMark, Error, Reader, Result, TimeUnit, Values, intervals};

/// Evenly spaced rows this many nanoseconds apart, or more, are from monitoring, and not a constant-rate stream.
const SHORTEST_POLL: f64 = 0.999e9;

/// A column of numbers and its decimal mark.
#[derive(Debug, Clone, Copy)]
pub(super) struct Numbers<'a> {
    pub column: &'a Column,
    pub mark: DecimalMark,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Times<'a> {
    Numbers(Numbers<'a>, TimeUnit),
    /// Dates, with a second column if the time of day stands apart.
    Dates(&'a Column, Option<&'a Column>),
    /// Dates written as one number, such as 20240201120000.
    Compact(&'a Column),
}

#[derive(Debug)]
pub(super) struct Plan<'a> {
    pub meaning: Meaning,
    pub times: Option<Times<'a>>,
    pub counts: Option<Numbers<'a>>,
    pub sizes: Option<Numbers<'a>>,
    pub durations: Option<(Numbers<'a>, TimeUnit)>,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn make(sample: &'a Sample, options: &Reader) -> Result<Self> {
        let is_none = |name: &Option<String>| name.as_deref().is_some_and(|name| name.eq_ignore_ascii_case("none"));
        let (no_sizes, no_durations) = (is_none(&options.size_column), is_none(&options.duration_column));
        let chosen =
            |name: Option<&String>, option: &str| name.map(|name| named_column(sample, name, option)).transpose();
        let size = chosen(options.size_column.as_ref().filter(|_| !no_sizes), "--size-column")?;
        let count = chosen(options.count_column.as_ref(), "--count-column")?;
        let duration = chosen(options.duration_column.as_ref().filter(|_| !no_durations), "--duration-column")?;
        let values = options.values.or(count.map(|_| Values::Counts));
        let taken = |column: &Column, others: &[Option<&Column>]| {
            others.iter().flatten().any(|other| other.index == column.index)
        };
        let free: Vec<&Column> = sample
            .columns
            .iter()
            .filter(|column| column.kind != Kind::Text && !taken(column, &[size, count, duration]))
            .collect();

        let (lead, values) = match chosen(options.time_column.as_ref(), "--time-column")? {
            Some(column) => (
                Some(column),
                values.or((column.role == Some(Role::Gap)
                    || !column.is_ordered() && !column.is_epoch() && column.role.is_none())
                .then_some(Values::Gaps)),
            ),
            None => find_lead(&free, values, count.is_some() || size.is_some())?,
        };
        let rest: Vec<&Column> =
            free.into_iter().filter(|column| column.kind == Kind::Number && !taken(column, &[lead])).collect();
        let named = |role: Role| rest.iter().copied().find(|column| column.role == Some(role));
        let unnamed: Vec<&Column> = rest
            .iter()
            .copied()
            .filter(|column| column.role.is_none() && !column.is_index() && durations::rank(column).is_none())
            .collect();
        let sole = unnamed.first().copied().filter(|_| unnamed.len() == 1);
        let mut warnings = Vec::new();
        let times = lead
            .map(|lead| read_times(sample, lead, values == Some(Values::Gaps), options, &mut warnings))
            .transpose()?;

        let count = match values {
            Some(Values::Times | Values::Gaps | Values::Bytes) => None,
            _ if count.is_some() || named(Role::Count).is_some() => count.or(named(Role::Count)),
            Some(Values::Counts) => {
                Some(sole.or(rest.first().copied().filter(|_| rest.len() == 1)).ok_or_else(|| {
                    Error::new("it is not clear which column holds the counts")
                        .with_help(format!("choose one with --count-column: {}", listing(sample)))
                })?)
            }
            None if size.is_none() && named(Role::Size).is_none() && !is_ns3(sample) => {
                counts_by_spacing(times, &unnamed)?
            }
            None => None,
        };
        let by_content = sole.filter(|column| count.is_none() && column.is_whole());
        let size = match size {
            _ if no_sizes => None,
            None => size_by_name(rest.iter().copied().filter(|column| !taken(column, &[count])), &mut warnings)
                .or(by_content),
            chosen => chosen,
        };
        if size.is_none() && count.is_none() && !no_sizes && unnamed.iter().any(|column| column.is_whole()) {
            warnings
                .push("no column is clearly the size, so sizes are not read; choose one with --size-column".to_owned());
        }
        let is_bytes = match (values, size) {
            (Some(Values::Bytes), None) => {
                return Err(Error::new("it is not clear which column holds the bytes")
                    .with_help(format!("choose one with --size-column: {}", listing(sample))));
            }
            (Some(Values::Bytes), Some(_)) => true,
            (None, Some(_)) => count.is_none() && even_step(times).is_some_and(|step| step >= SHORTEST_POLL),
            _ => false,
        };
        let meaning = match (count.is_some() || is_bytes, times) {
            (true, Some(_)) => Meaning::StampedCounts(None),
            (true, None) => Meaning::BareCounts,
            _ if values == Some(Values::Gaps) => Meaning::Gaps,
            _ => Meaning::Stamps,
        };
        let whole =
            |column: Option<&'a Column>| column.map(|column| numbers(sample, column, true, options)).transpose();
        let mut plan = Self { meaning, times, counts: whole(count)?, sizes: whole(size)?, durations: None, warnings };
        if count.is_none() && !is_bytes && !no_durations {
            let left: Vec<&Column> = rest.into_iter().filter(|column| !taken(column, &[size])).collect();
            if let Some(column) = duration.or_else(|| durations::find(&left, &mut plan.warnings)) {
                plan.add_durations(sample, column, options)?;
            }
        }
        Ok(plan)
    }

    /// A doubt about a column that the user did not ask for must not stop the arrivals from being read.
    fn add_durations(&mut self, sample: &Sample, column: &'a Column, options: &Reader) -> Result<()> {
        let of_times = match self.times {
            Some(Times::Numbers(times, TimeUnit::Seconds)) if times.column.is_epoch() => None,
            Some(Times::Numbers(_, unit)) => Some(unit),
            _ => None,
        };
        let Some(unit) = durations::unit(column, of_times, options, &mut self.warnings) else { return Ok(()) };
        match numbers(sample, column, false, options) {
            Ok(numbers) => self.durations = Some((numbers, unit)),
            Err(error) if options.duration_column.is_some() => return Err(error),
            Err(error) => {
                self.warnings.push(format!("durations are not read: {error}; {}", error.help().unwrap_or("")))
            }
        }
        Ok(())
    }

    pub fn columns(&self, options: &Reader) -> Columns {
        let unit = |sizes: Numbers| options.size_unit.or(sizes.column.name.as_deref().map(names::size_unit));
        let size_unit = self.sizes.and_then(unit).unwrap_or_default();
        Columns { sized: self.sizes.is_some(), size_unit, durations: self.durations.is_some() }
    }

    pub fn describe(&self, dialect: &Dialect) -> String {
        let place = |column: &Column| {
            if *dialect == Dialect::Column { String::new() } else { format!(" from {}", column.label()) }
        };
        let times = self.times.map(|times| match times {
            Times::Numbers(numbers, unit) => {
                let what = if self.meaning == Meaning::Gaps { "gaps" } else { "times" };
                let comma = if numbers.mark == DecimalMark::Comma { " with decimal commas" } else { "" };
                format!("{what} in {}{comma}{}", unit.plural(), place(numbers.column))
            }
            Times::Dates(column, _) | Times::Compact(column) => format!("dates{}", place(column)),
        });
        let counts = self.counts.map(|counts| format!("counts{}", place(counts.column)));
        let is_bytes = self.counts.is_none() && !matches!(self.meaning, Meaning::Stamps | Meaning::Gaps);
        let what = if is_bytes { "bytes per interval" } else { "sizes" };
        let sizes = self.sizes.map(|sizes| format!("{what}{}", place(sizes.column)));
        let durations =
            self.durations.map(|(numbers, unit)| format!("durations in {}{}", unit.plural(), place(numbers.column)));
        [Some(dialect.name().to_owned()), times, counts, sizes, durations]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// The column whose name says size. A request's input outranks its output, and a whole frame its parts.
fn size_by_name<'a>(columns: impl Iterator<Item = &'a Column>, warnings: &mut Vec<String>) -> Option<&'a Column> {
    let secondary = |column: &&Column| column.name.as_deref().is_some_and(names::is_secondary_size);
    let (lesser, main): (Vec<_>, Vec<_>) =
        columns.filter(|column| column.role == Some(Role::Size)).partition(secondary);
    let equals = if main.is_empty() { lesser } else { main };
    if let [first, second, ..] = equals[..] {
        let (first, second) = (first.label(), second.label());
        warnings.push(format!("sizes are read from {first}, but {second} may be meant; choose with --size-column"));
    }
    equals.first().copied()
}

fn listing(sample: &Sample) -> String {
    let name = |column: &Column| column.name.as_deref().map_or_else(|| (column.index + 1).to_string(), quoted);
    sample.columns.iter().take(20).map(name).collect::<Vec<_>>().join(", ")
}

fn named_column<'a>(sample: &'a Sample, name: &str, option: &str) -> Result<&'a Column> {
    let by_name =
        |same: &dyn Fn(&str) -> bool| sample.columns.iter().find(|column| column.name.as_deref().is_some_and(same));
    let found = by_name(&|own| own == name).or_else(|| by_name(&|own| names::words(own) == names::words(name)));
    found.or_else(|| sample.columns.get(name.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
        Error::new(format!("there is no column {}", quoted(name)))
            .with_help(format!("give {option} one of {}", listing(sample)))
    })
}

/// The column of times or gaps, if there is one, and what that shows about the values.
fn find_lead<'a>(
    free: &[&'a Column],
    values: Option<Values>,
    has_counts: bool,
) -> Result<(Option<&'a Column>, Option<Values>)> {
    let first = |test: &dyn Fn(&Column) -> bool| free.iter().copied().find(|column| test(column));
    let open = |column: &Column| matches!(column.role, None | Some(Role::Time));
    let gaps = first(&|column| column.role == Some(Role::Gap) && column.kind == Kind::Number);
    let stamps = first(&|column| column.role == Some(Role::Time) && (column.is_ordered() || column.is_epoch()))
        .or_else(|| first(&|column| column.kind == Kind::Date))
        .or_else(|| first(&|column| open(column) && column.is_epoch()))
        .or_else(|| {
            first(&|column| open(column) && column.is_ordered() && !column.is_index()).filter(|_| gaps.is_none())
        })
        .or_else(|| {
            first(&|column| column.role == Some(Role::Time) && column.kind == Kind::Number)
                .filter(|_| free.len() > 1 && gaps.is_none())
        })
        .or_else(|| {
            first(&|column| open(column) && column.is_ordered())
                .filter(|_| gaps.is_none() && free.iter().all(|column| column.is_whole()))
        });
    let fallback = first(&|column| open(column) && !column.is_index())
        .or(first(&|column| column.role != Some(Role::Other)))
        .or(first(&|_| free.len() == 1));
    let named_counts = first(&|column| column.role == Some(Role::Count)).is_some();
    Ok(match (values, stamps, fallback) {
        (Some(Values::Counts | Values::Bytes), _, _) => (stamps.filter(|_| free.len() > 1 || has_counts), values),
        (Some(Values::Gaps), _, Some(column)) => (gaps.or(Some(column)), values),
        (_, Some(_), _) => (stamps, values),
        (Some(Values::Times), None, Some(_)) => (fallback, values),
        (None, None, _) if gaps.is_some() => (gaps, Some(Values::Gaps)),
        (None, None, _) if named_counts => (None, Some(Values::Counts)),
        (None, None, Some(column))
            if !column.is_whole() && column.role.is_none() && (free.len() == 1 || column.looks_like_gaps()) =>
        {
            (fallback, Some(Values::Gaps))
        }
        (None, None, Some(column)) if column.is_whole() && free.len() == 1 => {
            return Err(Error::new("one column of whole numbers in no order could be counts per interval or gaps")
                .with_help("pass --values counts (with --bin for the interval), or --values gaps (with --time-unit)"));
        }
        (None, None, Some(column)) => {
            return Err(Error::new(format!(
                "{} is in no order, so it could be gaps or unsorted times",
                column.label()
            ))
            .with_help("pass --values gaps or --values times, or choose another column with --time-column"));
        }
        _ => return Err(Error::new("no column looks like times").with_help("choose one with --time-column")),
    })
}

/// ns-3's UdpTraceClient file: index, frame type, milliseconds, bytes.
fn is_ns3(sample: &Sample) -> bool {
    matches!(&sample.columns[..], [_, frame, _, _] if frame.name.is_none() && frame.kind == Kind::Text && frame.cells.iter().all(|cell| ["I", "P", "B"].contains(&cell.as_str())))
}

fn read_times<'a>(
    sample: &'a Sample,
    lead: &'a Column,
    gaps: bool,
    options: &Reader,
    warnings: &mut Vec<String>,
) -> Result<Times<'a>> {
    let has = |column: &Column, day: bool, time: bool| {
        column.kind == Kind::Date
            && column
                .cells
                .iter()
                .filter_map(|cell| date::parse(cell))
                .all(|date| (date.day.is_some(), date.time.is_some()) == (day, time))
    };
    let partner = |day: bool, time: bool| sample.columns.iter().find(|column| has(column, day, time));
    let name = lead.name.as_deref().unwrap_or("");
    let dated = names::words(name).iter().any(|word| ["date", "datetime", "day", "datum"].contains(&word.as_str()));
    match lead.kind {
        Kind::Date if gaps => {
            return Err(Error::new(format!("{} holds dates, not gaps", lead.label())).with_help("leave out --values"));
        }
        Kind::Date if has(lead, true, false) => return Ok(Times::Dates(lead, partner(false, true))),
        Kind::Date if has(lead, false, true) => {
            return Ok(partner(true, false).map_or(Times::Dates(lead, None), |days| Times::Dates(days, Some(lead))));
        }
        Kind::Date => return Ok(Times::Dates(lead, None)),
        Kind::Number
            if options.time_unit.is_none()
                && !gaps
                && lead.cells.iter().all(|cell| (cell.len() > 8 || dated) && date::parse_compact(cell).is_some())
                && !lead.is_epoch() =>
        {
            return Ok(Times::Compact(lead));
        }
        _ => {}
    }
    let has_column = |wanted: &str| sample.columns.iter().any(|column| column.name.as_deref() == Some(wanted));
    let in_milliseconds =
        is_ns3(sample) || (has_column("input_length") && has_column("output_length") && lead.is_whole());
    let median = lead.median();
    let epoch = TimeUnit::of_epoch(median).filter(|_| !gaps && lead.is_epoch());
    // A column named "minute" may well hold epoch seconds.
    let by_name = names::unit(name).filter(|unit| epoch.is_none() || unit.seconds() <= 1.0);
    let unit = options.time_unit.or(by_name).or(epoch).or(in_milliseconds.then_some(TimeUnit::Milliseconds));
    let values = lead.values();
    let span = values.iter().fold(0.0, |span: f64, value| span.max((value - median).abs()));
    if unit.is_none() && !gaps && (25_000.0..75_000.0).contains(&median) && (dated || span < 40.0) {
        let doubt = format!("{} could be seconds or a spreadsheet's serial dates, which count days", lead.label());
        if dated || span < 1.0 && names::words(name).contains(&"timestamp".to_owned()) {
            return Err(Error::new(doubt).with_help("pass --time-unit days or --time-unit s"));
        }
        warnings.push(format!("{doubt}; it is read as seconds, or pass --time-unit days"));
    }
    if epoch.is_some() && lead.cells.iter().all(|cell| cell.contains(['E', 'e']) && cell.len() <= 12) {
        return Err(Error::new(format!(
            "a spreadsheet has rounded the stamps in {} to {}",
            lead.label(),
            quoted(&lead.cells[0])
        ))
        .with_help("export the column with all its digits"));
    }
    Ok(Times::Numbers(numbers(sample, lead, false, options)?, unit.unwrap_or(TimeUnit::Seconds)))
}

/// The nanoseconds between rows, if they are evenly spaced.
fn even_step(times: Option<Times>) -> Option<f64> {
    let stamps: Vec<i64> = match times {
        Some(Times::Numbers(numbers, unit)) => numbers
            .column
            .cells
            .iter()
            .filter_map(|cell| Some(Decimal::parse(cell, numbers.mark)?.nanos(unit)?.0))
            .collect(),
        Some(Times::Dates(column, clock)) => clock.unwrap_or(column).stamps(date::parse),
        Some(Times::Compact(column)) => column.stamps(date::parse_compact),
        None => Vec::new(),
    };
    let gaps: Vec<i64> = stamps.windows(2).map(|pair| pair[1].saturating_sub(pair[0]).saturating_abs()).collect();
    let step = intervals::step(gaps.iter().copied().filter(|&gap| gap > 0).collect()).unwrap_or(0.0);
    let even = gaps.iter().filter(|&&gap| (gap as f64 - step).abs() < 0.05 * step).count();
    (gaps.len() >= 2 && even * 10 >= gaps.len() * 7 && !gaps.contains(&0)).then_some(step)
}

/// Unnamed numbers beside evenly spaced times are counts, unless they could as well be a constant-rate stream's sizes.
fn counts_by_spacing<'a>(times: Option<Times>, unnamed: &[&'a Column]) -> Result<Option<&'a Column>> {
    match (unnamed.first(), even_step(times)) {
        (Some(column), Some(step)) => {
            let steady = column.cells.iter().all(|cell| *cell == column.cells[0]);
            match unnamed.len() {
                1 if step >= SHORTEST_POLL => Ok(Some(column)),
                _ if steady => Ok(None),
                _ => Err(Error::new(format!(
                    "the times are evenly spaced, so {} could be counts or sizes",
                    column.label()
                ))
                .with_help("pass --values counts (with --count-column if need be), or --values times")),
            }
        }
        _ => Ok(None),
    }
}

/// Settles a column's decimal mark: by option, by its own cells, then by the other columns'.
pub(super) fn numbers<'a>(sample: &Sample, column: &'a Column, whole: bool, options: &Reader) -> Result<Numbers<'a>> {
    let shown = |column: &Column| {
        let count = |mark| {
            column
                .cells
                .iter()
                .filter(|cell| column.kind == Kind::Number && evidence(cell) == Evidence::Shows(mark))
                .count()
        };
        let (points, commas) = (count(DecimalMark::Point), count(DecimalMark::Comma));
        (points + commas > 0).then_some(if commas > points { DecimalMark::Comma } else { DecimalMark::Point })
    };
    let doubtful: Vec<&String> =
        column.cells.iter().filter(|cell| matches!(evidence(cell), Evidence::Maybe(_))).collect();
    let elsewhere = || sample.columns.iter().find_map(shown);
    let mark = match (options.decimal.or(shown(column)), doubtful.first().map(|cell| evidence(cell))) {
        (Some(mark), _) => mark,
        (None, Some(Evidence::Maybe(written))) => {
            let other = if written == DecimalMark::Point { DecimalMark::Comma } else { DecimalMark::Point };
            let all = doubtful.len() == column.cells.len();
            if whole && !(all && doubtful.iter().all(|cell| cell.ends_with("000"))) {
                other
            } else if let Some(mark) = elsewhere() {
                mark
            } else if written == DecimalMark::Point && (all || doubtful.len() < 20)
                || all && sample.dialect == Dialect::Delimited(b';')
            {
                written
            } else {
                return Err(Error::new(format!(
                    "in {}, the mark in {} could be a decimal mark or group thousands",
                    column.label(),
                    quoted(doubtful[0])
                ))
                .with_help("pass --decimal point or --decimal comma"));
            }
        }
        // Whole numbers so far; a later "1.234" in a semicolon table of counts is refused either way.
        _ => elsewhere().unwrap_or(DecimalMark::Point),
    };
    Ok(Numbers { column, mark })
}

impl Column {
    fn stamps(&self, parse: fn(&str) -> Option<date::Written>) -> Vec<i64> {
        let written: Vec<_> = self.cells.iter().filter_map(|cell| parse(cell)).collect();
        let mut dates = Dates::new(written.iter().find_map(|date| date.day?.shows()));
        written.iter().filter_map(|date| dates.stamp(date).ok()).collect()
    }

    pub fn values(&self) -> Vec<f64> {
        if self.kind == Kind::Date {
            return self.stamps(date::parse).into_iter().map(|stamp| stamp as f64).collect();
        }
        let comma = self.cells.iter().any(|cell| evidence(cell) == Evidence::Shows(DecimalMark::Comma));
        let mark = if comma { DecimalMark::Comma } else { DecimalMark::Point };
        self.cells
            .iter()
            .filter_map(|cell| Decimal::parse(cell, mark).or(Decimal::parse_any(cell)))
            .map(Decimal::value)
            .collect()
    }

    fn median(&self) -> f64 {
        let mut values = self.values();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    }

    /// Whether every cell is a whole number, reading 1.234 as grouped if other cells have no mark at all.
    pub fn is_whole(&self) -> bool {
        let plain = self.cells.iter().filter(|cell| evidence(cell) == Evidence::NoMark).count();
        let whole = |cell: &&String| {
            Decimal::parse_any(cell).is_some_and(|number| number.value().fract() == 0.0)
                || (plain > 1 && matches!(evidence(cell), Evidence::Maybe(_)))
        };
        self.kind == Kind::Number && self.cells.iter().filter(whole).count() * 100 >= self.cells.len() * 98
    }

    /// Whether values mostly rise, or mostly fall. In gaps or counts, half of the steps go each way.
    pub fn is_ordered(&self) -> bool {
        let values = self.values();
        let count = |test: fn(&f64, &f64) -> bool| values.windows(2).filter(|pair| test(&pair[0], &pair[1])).count();
        let (up, down) = (count(f64::lt), count(f64::gt));
        // Times that are only locally disordered still rise from one stretch to the next.
        let stretches = traffic_core::numerics::block_means(&values, (values.len() / 20).max(1));
        let spread = |values: &[f64]| traffic_core::numerics::variance(values);
        let drifts = values.len() >= 60
            && stretches.is_sorted()
            && spread(&stretches) > 0.98 * spread(&values)
            && !self.is_whole();
        up + down > 0 && (up.max(down) >= 4 * up.min(down) || drifts) || values.len() == 1
    }

    fn is_index(&self) -> bool {
        let values = self.values();
        values.len() > 1
            && values.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0)
            && self.is_ordered()
            && !self.is_epoch()
            && self.role != Some(Role::Time)
    }

    /// Whether values are dates since 1970 in some unit, close together as a trace's are.
    pub fn is_epoch(&self) -> bool {
        let (median, values) = (self.median(), self.values());
        let near = values.iter().filter(|value| (*value / median - 1.0).abs() < 0.1).count();
        self.kind == Kind::Number && TimeUnit::of_epoch(median).is_some() && near * 10 >= values.len() * 6
    }

    /// Gaps are skewed to the right; shuffled times are about uniform.
    fn looks_like_gaps(&self) -> bool {
        let moments = traffic_core::stats::Moments::of(self.values().into_iter());
        self.cells.len() >= 30 && moments.is_some_and(|moments| moments.skewness.is_none_or(|skewness| skewness > 1.0))
    }
}
