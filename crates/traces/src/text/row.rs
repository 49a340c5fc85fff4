//! A row of the sample, and how many of them are taken.

use super::column::Kind;
use super::dialect::{Cells, Dialect};

pub(super) const SAMPLE_ROWS: usize = 2000;
/// For so many rows.
pub(super) const SAMPLE_BYTES: usize = 1 << 20;
/// So many rows are sampled however long they are.
const FEWEST_ROWS: usize = 24;
const MOST_SAMPLE_BYTES: usize = 32 << 20;
pub(super) const MOST_COLUMNS: usize = 20_000;

/// Takes rows until a sample has enough.
pub(super) struct Budget {
    most: usize,
    rows: usize,
    bytes: usize,
}

impl Budget {
    pub fn new(most: usize) -> Self {
        Self { most, rows: 0, bytes: 0 }
    }

    pub fn has_room(&self) -> bool {
        let most_bytes = MOST_SAMPLE_BYTES.min(self.most / SAMPLE_ROWS * SAMPLE_BYTES);
        self.rows < self.most && (self.bytes < most_bytes || self.rows < FEWEST_ROWS && self.bytes < MOST_SAMPLE_BYTES)
    }

    pub fn take(&mut self, text: &str) {
        (self.rows, self.bytes) = (self.rows + 1, self.bytes + text.len());
    }
}

#[derive(Debug)]
pub(super) struct Row {
    pub line: u64,
    pub text: String,
    pub cells: Cells,
    /// That of each cell.
    pub kinds: Vec<Kind>,
    pub is_comment: bool,
}

impl Row {
    pub fn new(line: u64, text: &str) -> Self {
        Self { line, text: text.to_owned(), cells: Cells::new(), kinds: Vec::new(), is_comment: false }
    }

    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| &self.text[cell.clone()])
    }

    pub fn split(&mut self, dialect: &Dialect) {
        dialect.split(&self.text, &mut self.cells);
        self.cells.truncate(MOST_COLUMNS + 1);
        self.kinds = (0..self.cells.len()).map(|index| Kind::of(self.cell(index))).collect();
    }

    pub fn is_readable(&self) -> bool {
        !self.is_comment && self.kinds.iter().any(|kind| *kind != Kind::Text)
    }

    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}
