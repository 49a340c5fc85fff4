//! A trace of several classes: made from one trace for each, and taken apart again.

use traffic_core::{NANOS_PER_SECOND, Result, Trace};

use crate::Columns;
use crate::held::Held;
use crate::rows::Row;

/// The arrivals of one class. Times are nanoseconds from the start of all.
#[derive(Debug, Clone)]
#[doc(hidden)]
pub struct Strand {
    pub trace: Trace,
    /// When its first arrival comes.
    pub lead: i64,
    /// It starts again after so long.
    pub period: Option<i64>,
}

impl Strand {
    /// Its arrivals from the start, over and over with one mean gap in between.
    pub fn repeating(trace: Trace) -> Self {
        let period = trace.duration() * (1.0 + 1.0 / (trace.arrivals() as f64 - 1.0).max(1.0)) * NANOS_PER_SECOND;
        Self { trace, lead: 0, period: Some(period as i64 + 1) }
    }

    /// Those of one class of a trace; `None` if it has none.
    pub fn of_class(whole: &Trace, class: usize) -> Option<Self> {
        let (columns, mut held) = (marks_of(whole), Held::default());
        for (index, _) in whole.classes()?.iter().enumerate().filter(|own| usize::from(*own.1) == class) {
            held.push(row_of(whole, index, whole.start_nanos() + whole.times_nanos()[index]), columns);
        }
        let trace = held.into_trace(columns).ok()?;
        Some(Self { lead: trace.start_nanos() - whole.start_nanos(), trace, period: None })
    }

    /// The time of an arrival, counted through the repeats.
    fn time(&self, number: usize) -> i64 {
        let times = self.trace.times_nanos();
        match (times.get(number), self.period) {
            (Some(time), _) => self.lead + time,
            (None, Some(period)) => self.lead + (number / times.len()) as i64 * period + times[number % times.len()],
            (None, None) => i64::MAX,
        }
    }

    /// The classes until `span` after the stamp `start`. Of arrivals at one instant, the earlier class's come first.
    ///
    /// It has sizes or durations if every class has them.
    pub fn merged(strands: &[Option<Self>], names: Vec<String>, start: i64, span: i64) -> Result<Trace> {
        let present: Vec<(u8, &Self)> =
            (0..).zip(strands).filter_map(|(class, own)| Some((class, own.as_ref()?))).collect();
        let both =
            |a: Columns, b: Columns| Columns { sized: a.sized && b.sized, durations: a.durations && b.durations, ..a };
        let columns = present.iter().map(|own| marks_of(&own.1.trace)).reduce(both).unwrap_or_default();
        let (mut held, mut classes) = (Held::default(), Vec::new());
        // For each class, the time and the number of its next arrival.
        let mut next: Vec<(i64, usize)> = present.iter().map(|own| (own.1.time(0), 0)).collect();
        while let Some(place) = (0..next.len()).min_by_key(|&place| next[place].0)
            && next[place].0 <= span.min(i64::MAX - 1)
        {
            let ((time, number), (class, strand)) = (next[place], present[place]);
            held.push(row_of(&strand.trace, number % strand.trace.arrivals(), start + time), columns);
            classes.push(class);
            next[place] = (strand.time(number + 1), number + 1);
        }
        held.into_trace(columns)?.with_classes(classes, names)
    }
}

/// What bears on a queue.
fn marks_of(trace: &Trace) -> Columns {
    Columns { outputs: false, prefixes: false, ..Columns::of_trace(trace) }
}

#[inline]
fn row_of(trace: &Trace, index: usize, time: i64) -> Row {
    Row {
        time,
        size: trace.sizes().map_or(0, |sizes| sizes[index].into()),
        duration: trace.durations_nanos().map_or(0, |durations| durations[index]),
        ..Row::default()
    }
}
