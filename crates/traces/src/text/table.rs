//! Rows of text, from a file of text or from a container of records.

use std::io::Cursor;
use std::sync::Arc;

use traffic_core::Message;

use super::lines::Lines;
use crate::unpack::Bytes;
use crate::{Result, TimeUnit};

/// No stamp, number or name of a series is longer, in characters.
pub(super) const LONGEST_CELL: usize = 300;

/// It can be read more than once.
pub(crate) struct Table {
    open: Box<dyn Fn() -> Result<Bytes> + Send>,
    /// See [`Lines`].
    numbers: Option<Arc<[u64]>>,
    pub(super) container: Option<Container>,
    /// What the file is called in messages, if its lines do not show that.
    pub(super) format: Option<String>,
    /// What its rows are numbered as.
    place: &'static str,
    /// What the file itself warns of, and what was left out in opening it.
    pub(super) warnings: Vec<Message>,
}

/// A container's records become lines of cells with tabs between them, so that one reader serves all tables.
#[derive(Debug, Clone, Default)]
pub(super) struct Container {
    pub format: &'static str,
    /// Where a JSON document holds the records.
    pub path: Option<String>,
    pub names: Vec<String>,
    /// For each column whose type is a span of time: its unit.
    pub time_units: Vec<Option<TimeUnit>>,
    /// The seconds per value, if it says that it holds series.
    pub interval: Option<f64>,
    /// Whether it stands for the lines of a log, of which those that are no records are empty.
    pub has_other_lines: bool,
}

impl Table {
    pub(super) fn of_lines(open: impl Fn() -> Result<Bytes> + Send + 'static) -> Self {
        Self { open: Box::new(open), numbers: None, container: None, format: None, place: "line", warnings: Vec::new() }
    }

    pub(super) fn of_records(container: Container, open: impl Fn() -> Result<Bytes> + Send + 'static) -> Self {
        let place = if container.has_other_lines { "line" } else { "record" };
        Self { container: Some(container), place, ..Self::of_lines(open) }
    }

    #[cfg(feature = "workbooks")]
    pub(super) fn of_sheet(format: String, rows: String) -> Self {
        Self { format: Some(format), place: "row", ..Self::of_lines(held(rows)) }
    }

    /// Some of its lines, which keep their numbers.
    pub(super) fn excerpt(&self, numbers: Arc<[u64]>, open: impl Fn() -> Result<Bytes> + Send + 'static) -> Self {
        let (container, format, warnings) = (self.container.clone(), self.format.clone(), self.warnings.clone());
        Self { open: Box::new(open), numbers: Some(numbers), container, format, place: self.place, warnings }
    }

    pub(super) fn lines(&self) -> Result<Lines> {
        Ok(Lines::new((self.open)()?, self.numbers.clone()))
    }

    /// Whether the row stands for a line that the user's pattern does not match.
    pub(super) fn is_other_line(&self, row: &str) -> bool {
        row.is_empty() && self.container.as_ref().is_some_and(|container| container.has_other_lines)
    }

    pub fn place(&self) -> &'static str {
        self.place
    }
}

/// Opens text that is in memory, without a copy.
pub(super) fn held(rows: String) -> impl Fn() -> Result<Bytes> + Send + 'static {
    struct Shared(Arc<String>);
    impl AsRef<[u8]> for Shared {
        fn as_ref(&self) -> &[u8] {
            self.0.as_bytes()
        }
    }
    let rows = Arc::new(rows);
    move || Ok(Box::new(Cursor::new(Shared(Arc::clone(&rows)))))
}

/// Adds a text to a row, without the characters that would end or quote its cell.
pub(super) fn push_cell(row: &mut String, text: &str) {
    row.extend(text.chars().take(LONGEST_CELL).map(|c| if c.is_control() || c == '"' { ' ' } else { c }));
}

pub(super) fn push_row(rows: &mut String, cells: impl IntoIterator<Item = impl AsRef<str>>) {
    for (index, cell) in cells.into_iter().enumerate() {
        rows.extend((index > 0).then_some('\t'));
        push_cell(rows, cell.as_ref());
    }
    rows.push('\n');
}

/// Runs another crate's parser, which may panic on a damaged file.
#[cfg(any(feature = "parquet", feature = "workbooks"))]
pub(super) fn unless_it_panics<T>(work: impl FnOnce() -> T) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).ok()
}
