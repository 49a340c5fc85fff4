//! The columns of a table with one arrival in each row.

use std::ops::RangeInclusive;

use traffic_core::{Message, SizeUnit, message, words};

use super::durations::{self, Durations};
use super::marks::{self, Expected};
use super::spacing::SHORTEST_POLL;
use super::{Context, Wish};
use crate::text::column::{Column, Kind, Numbers};
use crate::text::dialect::Dialect;
use crate::text::layouts::Metrics;
use crate::text::names::{self, Role, Sense};
use crate::text::plan::timing::Timing;
use crate::text::stamps::Times;
use crate::text::units::Quantity;
use crate::text::usage::Use;
use crate::{Error, Result};

/// In bytes: from a bare IP header to a tagged Ethernet frame or a jumbo one, the acknowledgements, and full frames.
const FRAMES: RangeInclusive<f64> = 20.0..=1522.0;
const JUMBO_FRAMES: RangeInclusive<f64> = 20.0..=9216.0;
const SHORT_FRAMES: RangeInclusive<f64> = 20.0..=128.0;
const FULL_FRAMES: RangeInclusive<f64> = 1000.0..=9216.0;
/// Packets have at least this share of each of the last two.
const TYPICAL_SHARE: f64 = 0.1;
/// Fewer rows than this may be evenly spaced by chance.
const FEWEST_POLLS: usize = 20;

#[derive(Debug)]
pub(in crate::text) struct Plan<'a> {
    pub times: Times<'a>,
    /// Whether each arrival came its duration before its time.
    pub are_ends: bool,
    pub sizes: Option<Sizes<'a>>,
    pub lasting: Option<Lasting<'a>>,
    /// For requests to a language model: the tokens of the answer, and the hashes of the input's blocks.
    pub outputs: Option<Numbers<'a>>,
    pub prefixes: Option<&'a Column>,
    /// If a row is one measurement of a request: which ones are read, and the column that names them.
    pub metrics: Option<(Metrics, &'a Column)>,
    /// The labels, if a row may be followed by its own parts.
    pub parts_by: Option<&'a Column>,
    /// In a log of JSON, a line without this key is about something else than a request.
    pub required: Option<&'a Column>,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::text) struct Sizes<'a> {
    pub numbers: Numbers<'a>,
    /// The bytes in one of the unit that the column's name gives.
    pub factor: f64,
    pub unit: SizeUnit,
    /// The column that has the size where this one says -1.
    pub spare: Option<&'a Column>,
}

/// What says how long each arrival took.
#[derive(Debug, Clone, Copy)]
pub(in crate::text) enum Lasting<'a> {
    For(Durations<'a>),
    /// From its start, or from the first of these stamps, to the second.
    Until(Option<Times<'a>>, Times<'a>),
}

impl<'a> Lasting<'a> {
    pub fn column(self) -> &'a Column {
        match self {
            Self::For(durations) => durations.numbers.column,
            Self::Until(_, ends) => ends.finest(),
        }
    }
}

pub(super) fn plan<'a>(
    context: &Context<'a, '_>,
    times: Times<'a>,
    timing: &Timing<'a>,
    warnings: &mut Vec<Message>,
) -> Result<Plan<'a>> {
    let layout = context.sample.known.map(|known| known.layout);
    let metrics = layout.and_then(|layout| layout.metrics).and_then(|metrics| {
        Some((metrics, context.sample.columns.iter().find(|column| column.name() == metrics.column)?))
    });
    let sizes = match size_column(context, timing, metrics.is_some(), warnings) {
        Some(column) => {
            let unit = Sense::of(column.name()).unit;
            let factor = if unit.quantity == Some(Quantity::Bytes) && unit.per.is_none() { unit.factor } else { 1.0 };
            let is_whole = factor == 1.0 && column.unit.is_none() && metrics.is_none();
            let expected = if is_whole { Expected::Whole } else { Expected::Measure };
            let unit = context.options.size_unit.unwrap_or_else(|| names::size_unit(column.name()));
            let spare = context.used_as(|usage| usage == Use::SpareSize).filter(|_| context.size == Wish::Open);
            Some(Sizes {
                numbers: marks::settle(context.sample, column, expected, context.options)?,
                factor,
                unit,
                spare,
            })
        }
        None => None,
    };
    let beside_tokens = |is_named: fn(&str) -> bool| {
        let inputs = sizes.filter(|sizes| sizes.unit == SizeUnit::Tokens)?.numbers.column;
        context.sample.columns.iter().find(|&column| column != inputs && is_named(column.name()))
    };
    let outputs = beside_tokens(names::is_output_length).filter(|column| column.kind == Kind::Number);
    let outputs =
        outputs.map(|column| marks::settle(context.sample, column, Expected::Whole, context.options)).transpose()?;
    let prefixes = beside_tokens(names::is_prefix);
    let until = timing.ends.filter(|_| context.duration == Wish::Open).map(|ends| Lasting::Until(timing.served, ends));
    let lasting = durations::find(context, timing, warnings)?.map(Lasting::For).or(until);
    if timing.are_ends && lasting.is_none() {
        warnings.push(message!(
            "stamps_mark_ends",
            "the stamps mark the end of each request, and no duration says how much earlier it arrived"
        ));
    }
    // A layout's warning about a column is settled once the user has chosen one.
    warnings.extend(
        layout
            .and_then(|layout| layout.warning)
            .filter(|_| context.duration.column().is_none())
            .map(|(code, words)| Message::new(code, words)),
    );
    check_spacing(context, times, warnings)?;
    let parts_by = layout.and_then(|layout| context.sample.column_named(layout.parts_by?, "").ok());
    let is_log = matches!(context.sample.dialect, Dialect::Json(_)) && metrics.is_none();
    let required = lasting.map(Lasting::column).filter(|_| is_log && context.duration == Wish::Open);
    Ok(Plan {
        parts_by,
        required,
        times,
        are_ends: timing.are_ends && lasting.is_some(),
        sizes,
        lasting,
        outputs,
        prefixes,
        metrics,
    })
}

/// Stamps at a fixed step of seconds are more likely polls than arrivals.
fn check_spacing(context: &Context, times: Times, warnings: &mut Vec<Message>) -> Result<()> {
    let sample = context.sample;
    if context.options.values.is_some()
        || context.options.pattern.is_some()
        || sample.known.is_some()
        || sample.rows.len() < FEWEST_POLLS
    {
        return Ok(());
    }
    let stamps: Vec<i64> = times.of_sample(sample).into_iter().flatten().collect();
    let mut gaps = stamps.windows(2).map(|pair| pair[1].abs_diff(pair[0]));
    let Some(step) = gaps.next().filter(|&first| first as f64 >= SHORTEST_POLL && gaps.all(|gap| gap == first)) else {
        return Ok(());
    };
    let doubt = format!("the rows are exactly {} s apart, as the polls of a series are", step as f64 / 1e9);
    let is_unread = |column: &&Column| {
        column.kind == Kind::Number && !column.is_index() && !times.columns().any(|own| own == *column)
    };
    match sample.columns.iter().find(is_unread).filter(|_| !matches!(times, Times::Gaps(..))) {
        Some(column) => Err(Error::new(
            "unknown_count_column",
            words!("{doubt}, but {column} is not known to count anything", doubt, column = column.label()),
        )
        .with_help("name the counts with `count-column`, or pass `values times` if each row is one arrival")),
        None => {
            warnings.push(message!(
                "even_rows_as_arrivals",
                "{doubt}, but have no values, so each is read as one arrival",
                doubt
            ));
            Ok(())
        }
    }
}

fn size_column<'a>(
    context: &Context<'a, '_>,
    timing: &Timing,
    has_metrics: bool,
    warnings: &mut Vec<Message>,
) -> Option<&'a Column> {
    // All measurements share one column.
    let by_layout = context.used_as(|usage| usage == Use::Size || has_metrics && matches!(usage, Use::Duration(_)));
    match context.size {
        Wish::Column(column) => return Some(column),
        Wish::None => return None,
        Wish::Open if by_layout.is_some() || !context.may_guess() => {
            let (usual, other) = (by_layout?, context.used_as(|usage| usage == Use::OtherWay));
            return Some(other.map_or(usual, |other| busier_way(context, [usual, other], warnings)));
        }
        Wish::Open => {}
    }
    let numbers: Vec<&Column> =
        context.free().filter(|column| column.kind == Kind::Number && !timing.uses(column)).collect();
    if let Some(named) = size_by_name(context, &numbers, warnings) {
        return Some(named);
    }
    let is_open = |column: &&Column| column.role.is_none() && !column.is_index() && durations::rank(column).is_none();
    let open: Vec<&Column> = numbers.into_iter().filter(is_open).collect();
    let is_bare =
        open.len() == 1 && context.sample.columns.iter().all(|column| column.kind != Kind::Text || column.is_empty());
    let frames: Vec<&Column> = open.iter().copied().filter(|column| are_frames(column, is_bare)).collect();
    if let [sole] = frames[..] {
        return Some(sole);
    } else if open.iter().any(|column| column.is_whole) {
        warnings.push(message!(
            "sizes_not_read",
            "no column is clearly the size, so sizes are not read; choose one with `size-column`"
        ));
    }
    None
}

/// Of a flow's two directions, the one with more bytes. A warning names the other.
fn busier_way<'a>(
    context: &Context<'a, '_>,
    [usual, other]: [&'a Column; 2],
    warnings: &mut Vec<Message>,
) -> &'a Column {
    let total = |column: &Column| column.values.iter().sum::<f64>();
    let (read, left) = if total(other) > total(usual) { (other, usual) } else { (usual, other) };
    if total(left) > 0.0 || !context.sample.is_whole {
        warnings.push(message!(
            "busier_direction",
            "sizes are read from {column}, the busier direction; for the other, pass `size-column {other_column}`",
            column = read.label(),
            other_column = left.name()
        ));
    }
    read
}

/// Whether a column without a name can only hold the lengths of packets. Beside nothing but times it must have their
/// range, and among other columns also the short and the full ones that every link has.
fn are_frames(column: &Column, is_bare: bool) -> bool {
    let share = |range: RangeInclusive<f64>| {
        column.values.iter().filter(|value| range.contains(value)).count() as f64 / column.values.len() as f64
    };
    let is_typical = share(SHORT_FRAMES) >= TYPICAL_SHARE
        && share(FULL_FRAMES) >= TYPICAL_SHARE
        && 2 * column.distinct() < column.values.len();
    let is_in_range = share(FRAMES) == 1.0 && is_bare || share(JUMBO_FRAMES) == 1.0 && is_typical;
    column.name.is_none() && column.is_whole && is_in_range && !are_statuses(column)
}

/// A request's input outranks its output, and a whole frame its parts.
fn size_by_name<'a>(
    context: &Context<'a, '_>,
    columns: &[&'a Column],
    warnings: &mut Vec<Message>,
) -> Option<&'a Column> {
    let is_size = |column: &&Column| {
        let unit = column.unit.unwrap_or_else(|| Sense::of(column.name()).unit);
        let says_bytes =
            column.role == Some(Role::Size) || column.role.is_none() && unit.quantity == Some(Quantity::Bytes);
        // Tools fill a column that they did not measure with -1.
        says_bytes && unit.per.is_none() && column.values.iter().any(|&value| value >= 0.0)
    };
    let (lesser, main): (Vec<&Column>, Vec<&Column>) =
        columns.iter().copied().filter(is_size).partition(|column| names::is_secondary(column.name()));
    let mut equals = if main.is_empty() { lesser } else { main };
    equals.sort_by_key(|column| column.values.iter().all(|&value| value == 0.0));
    if let [first, second, ..] = equals[..] {
        if names::direction(first.name()).zip(names::direction(second.name())).is_some_and(|(one, two)| one != two) {
            return Some(busier_way(context, [first, second], warnings));
        }
        let (first, second) = (first.label(), second.label());
        warnings.push(message!(
            "other_size_column",
            "sizes are read from {first}, but {second} may be meant; choose with `size-column`",
            first,
            second
        ));
    }
    equals.first().copied()
}

/// HTTP's: mostly 200, and otherwise in their range.
fn are_statuses(column: &Column) -> bool {
    column.median == 200.0 && column.distinct() > 1 && column.values.iter().all(|value| (200.0..600.0).contains(value))
}
