//! Reads arrivals in order without holding them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use traffic_core::Message;
use traffic_core::message::sentences;

use crate::clock::{Clock, EXAMINED};
use crate::collect::disorder_warning;
use crate::files::{Extent, silence_warning};
use crate::moment::empty_window;
use crate::outliers::{MOST_STRAYS, strays};
use crate::rows::{Account, Contents, Meaning, Row, Sink};
use crate::{Arrival, Columns, Error, Input, Reader, Result};

/// How many places an arrival may be out of order.
const REORDER: usize = 1 << 16;
const NO_EXTENT: (i64, i64, usize) = (i64::MAX, i64::MIN, 0);

/// What a first pass over a file found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Survey {
    /// One line on the format and the columns used.
    pub description: String,
    /// What was odd, and what is done about it.
    pub warnings: Vec<String>,
    /// The same warnings, each with its code and its facts.
    pub doubts: Vec<Message>,
    /// The number of arrivals, before any window is cut.
    pub arrivals: u64,
    /// Seconds from the first arrival to the last, before any window is cut.
    pub duration: f64,
    /// Whether arrivals have sizes.
    pub sized: bool,
    /// All that arrivals have beside their times.
    pub columns: Columns,
}

/// Files that have been checked and can be read in constant memory. See [`Reader::stream`].
#[derive(Debug)]
pub struct Stream<'a> {
    reader: &'a Reader,
    inputs: &'a [Input],
    survey: Survey,
    first: i64,
    last: i64,
    sorted: bool,
}

impl Reader {
    /// Checks the files in one pass, and returns a stream of the arrivals that [`Self::read`] would give.
    ///
    /// It is `None` if they must be held in memory: rows far out of order, stray stamps, spread ties,
    /// counts, or several files that overlap or are not stamped alike. The hashes of prefixes are not streamed.
    pub fn stream<'a>(&'a self, inputs: &'a [Input]) -> Result<Option<Stream<'a>>> {
        let (mut head, mut tail, mut arrivals, mut ordered) = (Vec::new(), VecDeque::new(), 0, true);
        let mut sorter = Sorter::new(REORDER, |row: Row| {
            ordered &= tail.back().is_none_or(|&last| last <= row.time);
            head.extend((head.len() <= EXAMINED).then_some(row.time));
            tail.push_back(row.time);
            tail.drain(..tail.len().saturating_sub(MOST_STRAYS + 1));
            arrivals += 1;
            Ok(())
        });
        if self.without_stragglers {
            return Ok(None);
        }
        let (mut account, mut extents) = (Account::default(), Vec::<Extent>::new());
        for input in inputs {
            let (before, own) = (sorter.contents, self.scan(input, &mut sorter)?);
            if before.is_some_and(|before| Some(before) != sorter.contents || before.meaning != Meaning::Stamps) {
                return Ok(None);
            }
            let (first, last, rows) = std::mem::replace(&mut sorter.extent, NO_EXTENT);
            let extent = Extent { name: input.name(), first, last, rows };
            if extents.iter().any(|earlier| earlier.overlaps(&extent) && earlier.last != first) {
                return Ok(None);
            }
            extents.extend((rows > 0).then_some(extent));
            account.description = own.description;
            account.warnings.extend(own.warnings);
        }
        let (contents, disorder) = sorter.finish()?;
        let Some(Contents { meaning: Meaning::Stamps | Meaning::Gaps, columns }) = contents else { return Ok(None) };
        let time = |index: usize| head.get(index).copied().unwrap_or_else(|| tail[index + tail.len() - arrivals]);
        let clock = Clock::of(&head);
        if arrivals == 0
            || !ordered
            || 2 * disorder >= arrivals as u64
            || clock.is_some_and(|clock| clock.spreads(self.ties))
            || strays(arrivals, time).len() < arrivals
        {
            return Ok(None);
        }
        account.warnings.extend(silence_warning(extents));
        account.warnings.extend(disorder_warning(disorder));
        account.warnings.extend(clock.and_then(|clock| clock.warning(self.ties)));
        let (first, last) = (time(0), time(arrivals - 1));
        let duration =
            last.checked_sub(first).ok_or_else(|| Error::new("too_large", "a trace can span at most 292 years"))?
                as f64
                / 1e9;
        let survey = Survey {
            description: account.description,
            warnings: sentences(&account.warnings),
            doubts: account.warnings,
            arrivals: arrivals as u64,
            duration,
            sized: columns.sized,
            columns,
        };
        Ok(Some(Stream { reader: self, inputs, survey, first, last, sorted: disorder == 0 }))
    }
}

impl Stream<'_> {
    /// What the first pass found.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    /// Calls `visit` with each arrival's own stamp in nanoseconds, and its size.
    pub fn for_each(&self, mut visit: impl FnMut(i64, Option<u32>) -> Result<()>) -> Result<()> {
        self.for_each_arrival(|arrival| visit(arrival.stamp, arrival.size))
    }

    /// Calls `visit` with each arrival.
    pub fn for_each_arrival(&self, mut visit: impl FnMut(Arrival) -> Result<()>) -> Result<()> {
        let columns = self.survey.columns;
        let (window, mut any) = (self.reader.window(self.first), false);
        let mut sorter = Sorter::new(if self.sorted { 0 } else { REORDER }, |row: Row| {
            any |= window.contains(&row.time);
            if window.contains(&row.time) {
                let size = columns.sized.then_some(row.size.min(u32::MAX.into()) as u32);
                let arrival = Arrival::new(row.time, size, columns.durations.then_some(row.duration));
                visit(arrival.with_output_length(columns.outputs.then_some(row.output)))
            } else {
                Ok(())
            }
        });
        self.inputs.iter().try_for_each(|input| self.reader.scan(input, &mut sorter).map(drop))?;
        sorter.finish()?;
        if any { Ok(()) } else { Err(empty_window(self.first, self.last)) }
    }
}

/// Sorts rows that are at most `depth` places from home. Rows that come in order bypass the heap.
struct Sorter<Visit> {
    depth: usize,
    in_order: VecDeque<Waiting>,
    late: BinaryHeap<Reverse<Waiting>>,
    contents: Option<Contents>,
    previous: i64,
    rows: u64,
    disorder: u64,
    /// The first and the last stamp of the present file, and its rows.
    extent: (i64, i64, usize),
    visit: Visit,
}

/// Time, place in the order of reading, size, duration, output length.
type Waiting = (i64, u64, u64, u64, u32);

impl<Visit: FnMut(Row) -> Result<()>> Sorter<Visit> {
    fn new(depth: usize, visit: Visit) -> Self {
        Self {
            depth,
            in_order: VecDeque::new(),
            late: BinaryHeap::new(),
            contents: None,
            previous: i64::MIN,
            rows: 0,
            disorder: 0,
            extent: NO_EXTENT,
            visit,
        }
    }

    fn release_beyond(&mut self, depth: usize) -> Result<()> {
        while self.in_order.len() + self.late.len() > depth {
            let late_first =
                self.late.peek().is_some_and(|late| self.in_order.front().is_none_or(|front| late.0 < *front));
            if let Some((time, place, size, duration, output)) =
                if late_first { self.late.pop().map(|late| late.0) } else { self.in_order.pop_front() }
            {
                (self.visit)(Row { time, count: 1, size, duration, output, place, dscp: 0 })?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(Option<Contents>, u64)> {
        self.release_beyond(0)?;
        Ok((self.contents, self.disorder))
    }
}

impl<Visit: FnMut(Row) -> Result<()>> Sink for Sorter<Visit> {
    fn begin(&mut self, contents: Contents) -> Result<()> {
        self.contents = Some(contents);
        Ok(())
    }

    fn row(&mut self, row: Row) -> Result<()> {
        self.disorder += u64::from(row.time < std::mem::replace(&mut self.previous, row.time));
        self.rows += 1;
        self.extent = (self.extent.0.min(row.time), self.extent.1.max(row.time), self.extent.2 + 1);
        let waiting = (row.time, self.rows, row.size, row.duration, row.output);
        if self.in_order.back().is_none_or(|last| last.0 <= row.time) {
            self.in_order.push_back(waiting);
        } else {
            self.late.push(Reverse(waiting));
        }
        self.release_beyond(self.depth)
    }
}
