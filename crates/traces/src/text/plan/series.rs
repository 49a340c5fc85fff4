//! Whether the rows are intervals, and if so which columns hold their series.

use traffic_core::{Message, message, words};

use super::durations::{self, Durations};
use super::marks::{self, Expected};
use super::spacing::{self, SHORTEST_POLL, Spacing};
use super::{Context, Wish};
use crate::text::column::{Column, Kind, Numbers, is_blank};
use crate::text::names::{self, Role, Sense};
use crate::text::number::Decimal;
use crate::text::plan::timing::Timing;
use crate::text::stamps::Times;
use crate::text::units::{self, Quantity, Unit};
use crate::text::usage::Use;
use crate::{DecimalMark, Error, Result, Values};

#[derive(Debug)]
pub(in crate::text) struct Plan<'a> {
    /// `None` for bare values.
    pub times: Option<Times<'a>>,
    pub measures: Vec<Measure<'a>>,
    /// The columns that name a row's series.
    pub labels: Vec<&'a Column>,
    /// The means of each interval's arrivals.
    pub durations: Option<Durations<'a>>,
    pub mean_sizes: Option<Numbers<'a>>,
    /// The seconds per value, if the file states them.
    pub interval: Option<f64>,
}

/// A column of values.
#[derive(Debug)]
pub(in crate::text) struct Measure<'a> {
    pub column: &'a Column,
    /// `None` if it is in doubt, which matters only if the column is chosen.
    pub mark: Option<DecimalMark>,
    pub name: String,
    pub sense: Sense,
    /// The column that gives each value's unit.
    pub units: Option<&'a Column>,
    /// What the user has named it for.
    pub wished_as: Option<Quantity>,
    /// Whether a stamp is known to be the end of the time that its value covers.
    pub is_trailing: bool,
    /// Whether the means beside it are over all arrivals so far.
    pub has_running_means: bool,
}

/// `None` if the rows are arrivals.
pub(super) fn plan<'a>(
    context: &Context<'a, '_>,
    timing: &Timing<'a>,
    warnings: &mut Vec<Message>,
) -> Result<Option<Plan<'a>>> {
    let by_layout = context.used_as(Use::is_series).is_some();
    let is_stated = context.asks_for_series() || by_layout || timing.times.is_none();
    let are_arrivals = matches!(context.options.values, Some(Values::Times | Values::Gaps))
        || matches!(timing.times, Some(Times::Gaps(..)))
        || context.sample.known.is_some_and(|known| !known.layout.has_series()) && !is_stated
        || context.options.pattern.is_some() && !is_stated && !has_counts(context);
    if are_arrivals {
        return Ok(None);
    }
    // Among so few numbers, one that rises by 1 is a count and no index.
    let is_alone = is_stated && context.free().filter(|column| column.kind == Kind::Number).count() <= 2;
    let is_wanted = |column: &Column| match column.usage {
        _ if [context.size, context.count].contains(&Wish::Column(column)) => true,
        _ if by_layout && context.options.series.is_empty() => column.usage.is_some_and(Use::is_series),
        usage => usage.is_some_and(Use::is_series) || is_measure(column, context, is_alone),
    };
    let (mut values, mut others): (Vec<&Column>, Vec<&Column>) =
        context.sample.columns.iter().filter(|column| !timing.uses(column)).partition(|column| is_wanted(column));
    if values.is_empty() && !is_stated && !others.iter().any(|column| has_strange_units(column)) {
        return Ok(None);
    }
    let stamps = timing.times.map_or_else(Vec::new, |times| times.of_sample(context.sample));
    let units: Vec<&Column> = others.extract_if(.., |column| has_units(column)).collect();
    let key = spacing::numbered_series(context.sample, &stamps, &values, &others).filter(|_| values.len() > 1);
    let key = key.filter(|key| ![context.size, context.count].contains(&Wish::Column(key)));
    values.retain(|&column| Some(column) != key);
    let measures: Vec<Measure> = values.into_iter().map(|column| measure(context, column, &units)).collect();
    others.extend(units.into_iter().filter(|&column| !measures.iter().any(|measure| measure.units == Some(column))));
    others.extend(key);
    let spacing = spacing::find(context.sample, &stamps, &others, key);
    let is_stated = is_stated
        || context.interval.is_some() && !measures.iter().any(Measure::is_of_one_request) && !measures.is_empty();
    if !is_stated && !are_intervals(&measures, &spacing, timing)? {
        return Ok(None);
    } else if measures.is_empty() {
        return Err(no_values(context, &others));
    }
    if timing.times.is_none() && context.options.bin.is_none() && context.sample.columns.len() > 1 {
        warnings.push(message!(
            "assumed_interval",
            "the rows have no times, so each is taken to cover 1 s; `bin` gives another interval"
        ));
    }
    let mean_sizes = context.used_as(|usage| usage == Use::MeanSize).filter(|_| context.size == Wish::Open);
    Ok(Some(Plan {
        times: timing.times,
        measures,
        labels: spacing.labels,
        interval: context.interval,
        durations: durations::find(context, timing, warnings)?,
        mean_sizes: mean_sizes
            .and_then(|column| marks::settle(context.sample, column, Expected::Times, context.options).ok()),
    }))
}

/// Whether its cells are units. A series that has none leaves them blank.
fn has_units(column: &Column) -> bool {
    let is_unit = |cell: &String| is_blank(cell) || Unit::parse(cell).is_some();
    column.kind == Kind::Text && !column.is_empty() && column.cells.iter().all(is_unit)
}

fn has_counts(context: &Context) -> bool {
    context.free().any(|column| column.role == Some(Role::Count))
}

/// Whether it holds numbers that are neither times nor names.
fn is_measure(column: &Column, context: &Context, is_alone: bool) -> bool {
    let is_time =
        column.role == Some(Role::Time) && column.is_ordered() && Sense::of(column.name()).unit.quantity.is_none();
    let is_name = match &column.name {
        Some(name) => names::is_identifier(name) && column.is_whole && column.unit.is_none(),
        None => column.is_index() && !is_alone,
    };
    let may_start_late = column.is_empty() && !names::is_identifier(column.name());
    (column.kind == Kind::Number || may_start_late) && !is_time && !is_name && context.duration != Wish::Column(column)
}

fn measure<'a>(context: &Context<'a, '_>, column: &'a Column, units: &[&'a Column]) -> Measure<'a> {
    let by_layout = if let Some(Use::Series(name)) = column.usage { Some(name) } else { None };
    let mut sense = Sense::of(by_layout.unwrap_or(column.name()));
    sense.is_unclear |= column.usage == Some(Use::Unclear);
    let is_amount = sense.unit.quantity.is_some() && sense.unit.scale() == 1.0 && sense.unit.per.is_none();
    let is_whole =
        column.unit.is_none() && (is_amount || matches!(context.options.values, Some(Values::Counts | Values::Bytes)));
    let expected = if is_whole { Expected::Whole } else { Expected::Measure };
    let is_its_unit = |other: &&Column| other.index == column.index + 1 || other.name().eq_ignore_ascii_case("unit");
    let wishes = [(context.count, Quantity::Arrivals), (context.size, Quantity::Bytes)];
    Measure {
        column,
        mark: marks::settle(context.sample, column, expected, context.options).ok().map(|numbers| numbers.mark),
        name: column.name.as_deref().or(by_layout).unwrap_or("").to_owned(),
        sense,
        units: units.iter().copied().find(is_its_unit),
        wished_as: wishes.into_iter().find(|wish| wish.0 == Wish::Column(column)).map(|wish| wish.1),
        has_running_means: context.sample.known.is_some_and(|known| known.layout.has_running_means),
        is_trailing: context.sample.known.is_some_and(|known| known.layout.stamps_ends)
            || names::is_over_a_window(column.name()),
    }
}

impl Measure<'_> {
    fn is_rate(&self) -> bool {
        self.column.unit.unwrap_or(self.sense.unit).per.is_some()
    }

    fn is_count(&self) -> bool {
        let is_named = self.column.role == Some(Role::Count) || self.sense.unit.quantity == Some(Quantity::Arrivals);
        is_named && self.sense.unit.quantity != Some(Quantity::Level) && !names::is_secondary(&self.name)
    }

    fn is_of_one_request(&self) -> bool {
        durations::rank(self.column).is_some() && !names::is_mean(&self.name)
    }
}

/// The test of a table whose options and layout do not say.
fn are_intervals(measures: &[Measure], spacing: &Spacing, timing: &Timing) -> Result<bool> {
    let ask = |doubt: String| {
        Err(Error::new("unclear_series_or_arrivals", doubt)
            .with_help("pass `values times` if each row is one arrival, or else `values counts` or `values bytes`"))
    };
    let per_arrival = measures.iter().find(|measure| measure.is_of_one_request() || names::is_item_size(&measure.name));
    if let Some(step) = spacing.step {
        let either = |measure: &Measure| {
            ask(format!(
                "the times are evenly spaced, so {} could be of one arrival or of an interval",
                measure.column.label()
            ))
        };
        let is_stream = per_arrival.is_some()
            || measures.iter().all(|measure| measure.column.distinct() == 1 || measure.wished_as.is_some());
        return match (per_arrival, measures.first()) {
            _ if measures.iter().any(|measure| measure.is_count() || measure.is_rate()) => Ok(true),
            (_, Some(_)) if step < SHORTEST_POLL && is_stream => Ok(false),
            (Some(measure), _) => either(measure),
            (None, Some(measure)) if step < SHORTEST_POLL => either(measure),
            _ => Ok(true),
        };
    }
    let is_counter =
        |measure: &Measure| measure.sense.is_counter && measure.column.is_ordered() && !measure.column.is_serial();
    let is_sparse_series = |measure: &Measure| spacing.are_on_a_grid && names::is_generic(&measure.name);
    if per_arrival.is_none() && measures.iter().any(|measure| is_counter(measure) || is_sparse_series(measure)) {
        return Ok(true);
    }
    let has_ends = timing.ends.is_some() && spacing.has_ties || measures.iter().any(Measure::is_of_one_request);
    if measures.iter().any(Measure::is_rate)
        && measures.iter().all(|measure| measure.is_rate() || measure.column.is_empty())
    {
        return Ok(true);
    }
    match measures.iter().find(|measure| measure.is_count() && measure.column.is_whole && !measure.column.is_serial()) {
        Some(count) if !has_ends && names::is_plain_count(&count.name) => Ok(true),
        Some(count) if !has_ends && !spacing.has_ties && spacing.are_whole_seconds => {
            ask(format!("{} could count the arrivals of an interval, or something about one", count.column.label()))
        }
        _ => Ok(false),
    }
}

/// Whether its cells are numbers with a word after each.
fn has_strange_units(column: &Column) -> bool {
    let is_so = |cell: &&String| {
        let (number, unit) = units::split(cell);
        !unit.is_empty() && Decimal::parse_any(number).is_some()
    };
    column.kind == Kind::Text
        && column.distinct() > 1
        && 2 * column.cells.iter().filter(is_so).count() > column.cells.len()
}

fn no_values(context: &Context, others: &[&Column]) -> Error {
    match others.iter().find(|column| has_strange_units(column)) {
        Some(column) => Error::new(
            "unknown_value_unit",
            words!("the values in {column} have a unit that is not known", column = column.label()),
        )
        .with_help("export them unformatted and give `value-unit`, or pass `values times` if each row is one arrival"),
        None => Error::new("no_value_column", "no column holds the values").with_help(words!(
            "choose one with `count-column` or `size-column`: {columns}",
            columns = context.sample.listing()
        )),
    }
}
