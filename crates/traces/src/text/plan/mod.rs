//! Decides which columns to read and how: by the options, then the file's layout, then the names and the cells.

pub(super) mod arrivals;
mod days;
pub(super) mod durations;
pub(super) mod marks;
pub(super) mod series;
mod spacing;
mod time;
mod timing;

use traffic_core::Message;

use super::column::{Column, Kind};
use super::sample::Sample;
use super::table::Table;
use crate::text::usage::Use;
use crate::{Basis, Evidence, Field, Reader, Result};

/// What the rows are.
#[derive(Debug)]
pub(super) enum Plan<'a> {
    Arrivals(arrivals::Plan<'a>),
    Series(series::Plan<'a>),
}

impl<'a> Plan<'a> {
    pub fn make(table: &Table, sample: &'a Sample, options: &Reader, warnings: &mut Vec<Message>) -> Result<Self> {
        let context = Context {
            interval: table.container.as_ref().and_then(|own| own.interval),
            ..Context::new(sample, options)?
        };
        let timing = time::find(&context, warnings)?;
        match (series::plan(&context, &timing, warnings)?, timing.times) {
            (Some(plan), _) => Ok(Self::Series(plan)),
            (None, Some(times)) => Ok(Self::Arrivals(arrivals::plan(&context, times, &timing, warnings)?)),
            (None, None) => Err(time::none_found()),
        }
    }
}

impl Plan<'_> {
    /// That of its times, and of its arrivals' sizes and durations.
    pub fn evidence(&self, options: &Reader) -> Vec<Evidence> {
        let (times, sizes, durations) = match self {
            Self::Arrivals(plan) => (
                Some(plan.times),
                plan.sizes.map(|own| own.numbers.column),
                plan.lasting.map(arrivals::Lasting::column),
            ),
            Self::Series(plan) => (plan.times, None, plan.durations.map(|own| own.numbers.column)),
        };
        let fields = [
            (Field::Time, times.map(|times| times.finest()), options.time_column.is_some()),
            (Field::Size, sizes, options.size_column.is_some()),
            (Field::Duration, durations, options.duration_column.is_some()),
        ];
        let is_told = options.pattern.is_some();
        fields
            .into_iter()
            .filter_map(|(field, column, is_wished)| Some(evidence(field, column?, is_wished || is_told)))
            .collect()
    }
}

pub(super) fn evidence(field: Field, column: &Column, is_wished: bool) -> Evidence {
    let basis = match column {
        _ if is_wished => Basis::Option,
        Column { usage: Some(_), .. } => Basis::Layout,
        Column { declared: Some(_), .. } | Column { unit: Some(_), .. } => Basis::Declared,
        Column { role: Some(_), .. } => Basis::Name,
        Column { name: Some(_), .. } if field != Field::Time => Basis::Name,
        _ => Basis::Values,
    };
    Evidence { field, column: column.name.clone().unwrap_or_else(|| (column.index + 1).to_string()), basis }
}

/// Whether so many rows share each stamp that the sample cannot show their spacing, as when a thousand series are
/// listed poll by poll.
pub(super) fn needs_more_rows(sample: &Sample, options: &Reader) -> bool {
    /// So many stamps give three gaps.
    const FEWEST_STAMPS: usize = 4;
    let has_labels = sample.columns.iter().any(|column| column.kind == Kind::Text && column.distinct() > 1)
        || sample.columns.len() > 2;
    if sample.is_whole || !has_labels {
        return false;
    }
    let times = Context::new(sample, options).and_then(|context| time::find(&context, &mut Vec::new()));
    times.ok().and_then(|timing| timing.times).is_some_and(|times| times.finest().distinct() < FEWEST_STAMPS)
}

/// The user's word on one column.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Wish<'a> {
    Open,
    None,
    Column(&'a Column),
}

impl<'a> Wish<'a> {
    fn of(sample: &'a Sample, name: Option<&str>, option: &'static str) -> Result<Self> {
        let Some(name) = name else { return Ok(Self::Open) };
        if name.eq_ignore_ascii_case("none") {
            Ok(Self::None)
        } else {
            sample.column_named(name, option).map(Self::Column)
        }
    }

    fn column(self) -> Option<&'a Column> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }
}

/// What every part of a plan is made from.
struct Context<'a, 'o> {
    sample: &'a Sample,
    options: &'o Reader,
    /// The seconds per value, if the file says that it holds series.
    interval: Option<f64>,
    time: Wish<'a>,
    /// The time of day, if the user has named it beside the day.
    clock: Option<&'a Column>,
    size: Wish<'a>,
    count: Wish<'a>,
    duration: Wish<'a>,
}

impl<'a, 'o> Context<'a, 'o> {
    fn new(sample: &'a Sample, options: &'o Reader) -> Result<Self> {
        let wish = |name: Option<&str>| Wish::of(sample, name, "time-column");
        // A name may have a comma of its own.
        let (time, clock) = match (
            wish(options.time_column.as_deref()),
            options.time_column.as_deref().and_then(|name| name.split_once(',')),
        ) {
            (Err(_), Some((day, clock))) => (wish(Some(day.trim()))?, wish(Some(clock.trim()))?.column()),
            (time, _) => (time?, None),
        };
        Ok(Self {
            sample,
            options,
            interval: None,
            time,
            clock,
            size: Wish::of(sample, options.size_column.as_deref(), "size-column")?,
            count: Wish::of(sample, options.count_column.as_deref(), "count-column")?,
            duration: Wish::of(sample, options.duration_column.as_deref(), "duration-column")?,
        })
    }

    /// The columns of numbers or dates that the user has not given a meaning.
    fn free(&self) -> impl Iterator<Item = &'a Column> {
        let taken = [self.size, self.count, self.duration];
        self.sample
            .columns
            .iter()
            .filter(move |column| column.kind != Kind::Text && !taken.contains(&Wish::Column(column)))
    }

    /// The column to which the file's layout gives such a use.
    fn used_as(&self, test: impl Fn(Use) -> bool) -> Option<&'a Column> {
        self.sample.columns.iter().find(|column| column.usage.is_some_and(&test))
    }

    /// Whether the layout leaves columns to be found by their names and cells.
    fn may_guess(&self) -> bool {
        self.sample.known.is_none_or(|known| !known.is_complete())
    }

    /// Whether the options say that the rows are intervals.
    fn asks_for_series(&self) -> bool {
        match self.options.values {
            Some(values) => values.is_series(),
            None => {
                self.count.column().is_some() || !self.options.series.is_empty() || self.options.value_unit.is_some()
            }
        }
    }
}
