//! Decides which columns to read and how: by the options, then the file's layout, then the names and the cells.

pub(super) mod arrivals;
pub(super) mod durations;
pub(super) mod marks;
pub(super) mod series;
mod spacing;
mod time;

use super::column::{Column, Kind};
use super::layouts::Use;
use super::names;
use super::sample::Sample;
use crate::error::quoted;
use crate::{Error, Reader, Result};

/// What the rows are.
#[derive(Debug)]
pub(super) enum Plan<'a> {
    Arrivals(arrivals::Plan<'a>),
    Series(series::Plan<'a>),
}

impl<'a> Plan<'a> {
    pub fn make(sample: &'a Sample, options: &Reader, warnings: &mut Vec<String>) -> Result<Self> {
        let context = Context::new(sample, options)?;
        let timing = time::find(&context, warnings)?;
        match (series::plan(&context, &timing, warnings)?, timing.times) {
            (Some(plan), _) => Ok(Self::Series(plan)),
            (None, Some(times)) => Ok(Self::Arrivals(arrivals::plan(&context, times, &timing, warnings)?)),
            (None, None) => Err(time::none_found()),
        }
    }
}

/// The user's word on one column.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Wish<'a> {
    Open,
    None,
    Column(&'a Column),
}

impl<'a> Wish<'a> {
    fn of(sample: &'a Sample, name: Option<&str>, option: &str) -> Result<Self> {
        let Some(name) = name else { return Ok(Self::Open) };
        let named =
            |same: &dyn Fn(&str) -> bool| sample.columns.iter().find(|column| column.name.as_deref().is_some_and(same));
        let found = named(&|own| own == name).or_else(|| named(&|own| names::words(own) == names::words(name)));
        match found.or_else(|| sample.columns.get(name.parse::<usize>().ok()?.checked_sub(1)?)) {
            _ if name.eq_ignore_ascii_case("none") => Ok(Self::None),
            Some(column) => Ok(Self::Column(column)),
            None => Err(Error::new(format!("there is no column {}", quoted(name)))
                .with_help(format!("give {option} one of {}", sample.listing()))),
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
    time: Wish<'a>,
    size: Wish<'a>,
    count: Wish<'a>,
    duration: Wish<'a>,
}

impl<'a, 'o> Context<'a, 'o> {
    fn new(sample: &'a Sample, options: &'o Reader) -> Result<Self> {
        Ok(Self {
            sample,
            options,
            time: Wish::of(sample, options.time_column.as_deref(), "--time-column")?,
            size: Wish::of(sample, options.size_column.as_deref(), "--size-column")?,
            count: Wish::of(sample, options.count_column.as_deref(), "--count-column")?,
            duration: Wish::of(sample, options.duration_column.as_deref(), "--duration-column")?,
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
