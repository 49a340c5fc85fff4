//! The columns of a table with one arrival in each row.

use traffic_core::SizeUnit;

use super::durations::{self, Durations};
use super::marks::{self, Expected};
use super::time::Timing;
use super::{Context, Wish};
use crate::Result;
use crate::text::column::{Column, Kind};
use crate::text::layouts::{Metrics, Use};
use crate::text::names::{self, Role, Sense};
use crate::text::number::Numbers;
use crate::text::stamps::Times;
use crate::text::units::Quantity;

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
}

#[derive(Debug, Clone, Copy)]
pub(in crate::text) struct Sizes<'a> {
    pub numbers: Numbers<'a>,
    /// The bytes in one of the unit that the column's name gives.
    pub factor: f64,
    pub unit: SizeUnit,
}

/// What says how long each arrival took.
#[derive(Debug, Clone, Copy)]
pub(in crate::text) enum Lasting<'a> {
    For(Durations<'a>),
    Until(Times<'a>),
}

pub(super) fn plan<'a>(
    context: &Context<'a, '_>,
    times: Times<'a>,
    timing: &Timing<'a>,
    warnings: &mut Vec<String>,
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
            Some(Sizes { numbers: marks::settle(context.sample, column, expected, context.options)?, factor, unit })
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
    let until = timing.ends.filter(|_| context.duration == Wish::Open).map(Lasting::Until);
    let lasting = durations::find(context, timing, warnings)?.map(Lasting::For).or(until);
    if timing.are_ends && lasting.is_none() {
        warnings.push(
            "the stamps mark the end of each request, and no duration says how much earlier it arrived".to_owned(),
        );
    }
    // A layout's warning about a column is settled once the user has chosen one.
    warnings.extend(
        layout.and_then(|layout| layout.warning).filter(|_| context.duration.column().is_none()).map(str::to_owned),
    );
    Ok(Plan { times, are_ends: timing.are_ends && lasting.is_some(), sizes, lasting, outputs, prefixes, metrics })
}

fn size_column<'a>(
    context: &Context<'a, '_>,
    timing: &Timing,
    has_metrics: bool,
    warnings: &mut Vec<String>,
) -> Option<&'a Column> {
    // All measurements share one column.
    let by_layout = context.used_as(|usage| usage == Use::Size || has_metrics && matches!(usage, Use::Duration(_)));
    match context.size {
        Wish::Column(column) => return Some(column),
        Wish::None => return None,
        Wish::Open if by_layout.is_some() || !context.may_guess() => return by_layout,
        Wish::Open => {}
    }
    let numbers: Vec<&Column> =
        context.free().filter(|column| column.kind == Kind::Number && !timing.uses(column)).collect();
    if let Some(named) = size_by_name(&numbers, warnings) {
        return Some(named);
    }
    let is_open = |column: &&Column| column.role.is_none() && !column.is_index() && durations::rank(column).is_none();
    let open: Vec<&Column> = numbers.into_iter().filter(is_open).collect();
    match open[..] {
        [sole] if sole.name.is_none() && sole.is_whole && !are_statuses(sole) => return Some(sole),
        _ if open.iter().any(|column| column.is_whole) => {
            warnings
                .push("no column is clearly the size, so sizes are not read; choose one with --size-column".to_owned());
        }
        _ => {}
    }
    None
}

/// A request's input outranks its output, and a whole frame its parts.
fn size_by_name<'a>(columns: &[&'a Column], warnings: &mut Vec<String>) -> Option<&'a Column> {
    let is_size = |column: &&Column| {
        let unit = column.unit.unwrap_or_else(|| Sense::of(column.name()).unit);
        let says_bytes =
            column.role == Some(Role::Size) || column.role.is_none() && unit.quantity == Some(Quantity::Bytes);
        says_bytes && unit.per.is_none()
    };
    let (lesser, main): (Vec<&Column>, Vec<&Column>) =
        columns.iter().copied().filter(is_size).partition(|column| names::is_secondary(column.name()));
    let equals = if main.is_empty() { lesser } else { main };
    if let [first, second, ..] = equals[..] {
        let (first, second) = (first.label(), second.label());
        warnings.push(format!("sizes are read from {first}, but {second} may be meant; choose with --size-column"));
    }
    equals.first().copied()
}

/// HTTP's: mostly 200, and otherwise in their range.
fn are_statuses(column: &Column) -> bool {
    column.median == 200.0 && column.distinct() > 1 && column.values.iter().all(|value| (200.0..600.0).contains(value))
}
