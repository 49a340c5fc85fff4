//! Rows of text, from a file of text or from a container of records.

use std::io::Cursor;
use std::sync::Arc;

use super::document;
use super::lines::Lines;
use crate::input::Bytes;
use crate::{Input, Result};

/// It can be read more than once.
pub(crate) struct Table {
    open: Box<dyn Fn() -> Result<Bytes>>,
    pub(super) container: Option<Container>,
}

/// A container's records become lines of cells with tabs between them, so that one reader serves all tables.
#[derive(Debug, Clone)]
pub(super) struct Container {
    pub format: &'static str,
    /// Where a JSON document holds the records.
    pub path: Option<String>,
    pub names: Vec<String>,
}

impl Table {
    pub fn of_text(input: &Input) -> Result<Self> {
        if let Some((container, rows)) = document::read(input)? {
            let rows: Arc<[u8]> = rows.into_bytes().into();
            return Ok(Self::of_records(container, move || Ok(Box::new(Cursor::new(Arc::clone(&rows))))));
        }
        let input = input.clone();
        Ok(Self { open: Box::new(move || input.open_text()), container: None })
    }

    pub(super) fn of_records(container: Container, open: impl Fn() -> Result<Bytes> + 'static) -> Self {
        Self { open: Box::new(open), container: Some(container) }
    }

    pub(super) fn lines(&self) -> Result<Lines> {
        Ok(Lines::new((self.open)()?))
    }

    /// What its rows are numbered as.
    pub fn place(&self) -> &'static str {
        if self.container.is_some() { "record" } else { "line" }
    }
}

/// Adds a text to a row, without the characters that would end or quote its cell.
pub(super) fn push_cell(row: &mut String, text: &str) {
    /// No stamp, number or name of a series is longer.
    const LONGEST: usize = 300;
    row.extend(text.chars().take(LONGEST).map(|c| if c.is_control() || c == '"' { ' ' } else { c }));
}
