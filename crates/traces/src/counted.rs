//! Rows of counts held column by column, so that a year of seconds fits in memory.

use crate::Result;
use crate::rows::{Contents, Row, Sink};

/// A column that has only zeros stays empty.
#[derive(Debug, Default)]
pub(crate) struct Counted {
    times: Vec<i64>,
    counts: Vec<u64>,
    sizes: Vec<u64>,
    durations: Vec<u64>,
    /// Runs of successive places: the first row of each, and its place.
    places: Vec<(usize, u64)>,
    rows: usize,
}

fn push<T: Default + PartialEq + Clone>(column: &mut Vec<T>, index: usize, value: T) {
    if !column.is_empty() || value != T::default() {
        column.resize(index, T::default());
        column.push(value);
    }
}

impl Counted {
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    pub fn push(&mut self, row: Row) {
        push(&mut self.times, self.rows, row.time);
        push(&mut self.counts, self.rows, row.count);
        push(&mut self.sizes, self.rows, row.size);
        push(&mut self.durations, self.rows, row.duration);
        if self.places.last().is_none_or(|&(first, place)| place + (self.rows - first) as u64 != row.place) {
            self.places.push((self.rows, row.place));
        }
        self.rows += 1;
    }

    pub fn time(&self, index: usize) -> i64 {
        self.times.get(index).copied().unwrap_or(0)
    }

    pub fn row(&self, index: usize) -> Row {
        let value = |column: &[u64]| column.get(index).copied().unwrap_or(0);
        let (first, place) = self.places[self.places.partition_point(|run| run.0 <= index) - 1];
        Row {
            dscp: 0,
            time: self.time(index),
            count: value(&self.counts),
            size: value(&self.sizes),
            duration: value(&self.durations),
            output: 0,
            place: place + (index - first) as u64,
        }
    }

    pub fn rows(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = Row> {
        range.map(|index| self.row(index))
    }

    /// Ties keep the order of the file.
    pub fn sort(&mut self) {
        if !self.times.is_sorted() {
            let mut rows: Vec<Row> = self.rows(0..self.rows).collect();
            rows.sort_by_key(|row| row.time);
            *self = rows.into_iter().collect();
        }
    }
}

impl FromIterator<Row> for Counted {
    fn from_iter<Rows: IntoIterator<Item = Row>>(rows: Rows) -> Self {
        let mut counted = Self::default();
        rows.into_iter().for_each(|row| counted.push(row));
        counted
    }
}

/// What a reader of counts handed on, kept to be handed on again.
#[derive(Debug, Default)]
pub(crate) struct Recording {
    contents: Option<Contents>,
    rows: Counted,
}

impl Recording {
    pub fn play(self, sink: &mut impl Sink) -> Result<()> {
        self.contents.map(|contents| sink.begin(contents)).transpose()?;
        self.rows.rows(0..self.rows.len()).try_for_each(|row| sink.row(row))
    }
}

impl Sink for Recording {
    fn begin(&mut self, contents: Contents) -> Result<()> {
        self.contents = Some(contents);
        Ok(())
    }

    fn row(&mut self, row: Row) -> Result<()> {
        self.rows.push(row);
        Ok(())
    }
}
