//! Arrivals held in memory, column by column, until they become a trace.

use std::ops::Range;

use traffic_core::{Result, Trace};

use crate::Columns;
use crate::capture::dscp::names_of_points;
use crate::rows::Row;

/// A column that is not used stays empty.
#[derive(Debug, Default)]
pub(crate) struct Held {
    pub times: Vec<i64>,
    sizes: Vec<u32>,
    pub durations: Vec<u64>,
    outputs: Vec<u32>,
    prefixes: Vec<Vec<u64>>,
    dscp: Vec<u8>,
}

/// Does the same to each column but the times.
macro_rules! beside_times {
    ($held:expr, $action:ident($($argument:expr),*)) => {
        $action(&mut $held.sizes, $($argument),*);
        $action(&mut $held.durations, $($argument),*);
        $action(&mut $held.outputs, $($argument),*);
        $action(&mut $held.prefixes, $($argument),*);
        $action(&mut $held.dscp, $($argument),*);
    };
}

impl Held {
    pub fn new(times: Vec<i64>, sizes: Vec<u32>, durations: Vec<u64>) -> Self {
        Self { times, sizes, durations, ..Self::default() }
    }

    /// Makes room in the columns that long traces have.
    pub fn reserve(&mut self, rows: usize, columns: Columns) {
        self.times.reserve(rows);
        self.sizes.reserve(if columns.sized { rows } else { 0 });
        self.durations.reserve(if columns.durations { rows } else { 0 });
    }

    #[inline(always)]
    pub fn push(&mut self, row: Row, columns: Columns) {
        self.times.push(row.time);
        if columns.sized {
            self.sizes.push(row.size.min(u32::MAX.into()) as u32);
        }
        if columns.durations {
            self.durations.push(row.duration);
        }
        if columns.outputs {
            self.outputs.push(row.output);
        }
        if columns.prefixes {
            self.prefixes.push(Vec::new());
        }
        if columns.dscp {
            self.dscp.push(row.dscp);
        }
    }

    pub fn set_last_prefix(&mut self, blocks: Vec<u64>) {
        if let Some(last) = self.prefixes.last_mut() {
            *last = blocks;
        }
    }

    /// Empties every other column.
    pub fn keep_columns(&mut self, columns: Columns) {
        clear_unless(&mut self.sizes, columns.sized);
        clear_unless(&mut self.durations, columns.durations);
        clear_unless(&mut self.outputs, columns.outputs);
        clear_unless(&mut self.prefixes, columns.prefixes);
    }

    pub fn reverse_from(&mut self, first: usize) {
        reverse_from(&mut self.times, first);
        beside_times!(self, reverse_from(first));
    }

    /// Ties keep the order of the file.
    pub fn sort(&mut self) {
        if self.sizes.is_empty() && self.durations.is_empty() && self.outputs.is_empty() && self.prefixes.is_empty() {
            self.times.sort_unstable();
        } else if !self.times.is_sorted() {
            let mut order: Vec<(i64, u32)> = std::mem::take(&mut self.times).into_iter().zip(0..).collect();
            order.sort_unstable();
            beside_times!(self, reorder(&order));
            self.times = order.into_iter().map(|(time, _)| time).collect();
        }
    }

    /// Sorts the rows from this one on.
    pub fn sort_from(&mut self, first: usize) {
        if !self.times[first..].is_sorted() {
            let mut order: Vec<(i64, u32)> = self.times.drain(first..).zip(0..).collect();
            order.sort_unstable();
            beside_times!(self, reorder_from(first, &order));
            self.times.extend(order.into_iter().map(|(time, _)| time));
        }
    }

    /// Whether two runs of rows have the same times, sizes and durations.
    pub fn are_alike(&self, first: Range<usize>, second: Range<usize>) -> bool {
        fn alike<T: PartialEq>(column: &[T], first: &Range<usize>, second: &Range<usize>) -> bool {
            column.get(first.clone()) == column.get(second.clone())
        }
        alike(&self.times, &first, &second)
            && alike(&self.sizes, &first, &second)
            && alike(&self.durations, &first, &second)
    }

    pub fn remove(&mut self, range: Range<usize>) {
        remove(&mut self.times, &range);
        beside_times!(self, remove(&range));
    }

    pub fn keep(&mut self, range: Range<usize>) {
        keep(&mut self.times, &range);
        beside_times!(self, keep(&range));
    }

    pub fn into_trace(mut self, columns: Columns) -> Result<Trace> {
        self.times.shrink_to_fit();
        beside_times!(self, shrink());
        let mut trace = Trace::new(self.times, columns.sized.then_some(self.sizes))?.with_size_unit(columns.size_unit);
        if columns.durations {
            trace = trace.with_durations(self.durations)?;
        }
        if columns.outputs {
            trace = trace.with_output_lengths(self.outputs)?;
        }
        if columns.prefixes {
            trace = trace.with_prefixes(self.prefixes)?;
        }
        if columns.dscp {
            trace = trace.with_classes(self.dscp, names_of_points())?;
        }
        Ok(trace)
    }
}

fn clear_unless<T>(column: &mut Vec<T>, is_used: bool) {
    if !is_used {
        *column = Vec::new();
    }
}

fn reverse_from<T>(column: &mut [T], first: usize) {
    if let Some(rest) = column.get_mut(first..) {
        rest.reverse();
    }
}

fn reorder<T: Default>(column: &mut Vec<T>, order: &[(i64, u32)]) {
    *column = order.iter().filter_map(|&(_, row)| column.get_mut(row as usize).map(std::mem::take)).collect();
}

fn reorder_from<T: Default>(column: &mut Vec<T>, first: usize, order: &[(i64, u32)]) {
    let mut rest = column.split_off(first.min(column.len()));
    reorder(&mut rest, order);
    column.append(&mut rest);
}

fn remove<T>(column: &mut Vec<T>, range: &Range<usize>) {
    column.drain(range.start.min(column.len())..range.end.min(column.len()));
}

fn keep<T>(column: &mut Vec<T>, range: &Range<usize>) {
    column.truncate(range.end);
    column.drain(..range.start.min(column.len()));
}

fn shrink<T>(column: &mut Vec<T>) {
    column.shrink_to_fit();
}
