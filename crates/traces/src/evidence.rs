//! Why each column of a table was taken for what it was.

use std::fmt;

/// What was read from a column.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Field {
    /// When each arrival or interval was.
    Time,
    /// The size of each arrival, or the bytes of each interval.
    Size,
    /// How long each arrival held a server.
    Duration,
    /// The arrivals of each interval.
    Count,
}

/// What showed it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The reader was told.
    Option,
    /// The file is in a layout that is known.
    Layout,
    /// The file declares the column's unit or type.
    Declared,
    /// The column's name.
    Name,
    /// Its values can be nothing else.
    Values,
}

/// One column that was read, and on what evidence. It displays as a phrase such as "time by its name".
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Evidence {
    /// What it holds.
    pub field: Field,
    /// Its name, or its number from 1 if it has none.
    pub column: String,
    /// What showed that.
    pub basis: Basis,
}

impl Evidence {
    #[doc(hidden)]
    pub fn new(field: Field, column: String, basis: Basis) -> Self {
        Self { field, column, basis }
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let basis = match self.basis {
            Basis::Option => "as asked",
            Basis::Layout => "by the layout",
            Basis::Declared => "by its declared unit",
            Basis::Name => "by its name",
            Basis::Values => "by its values",
        };
        write!(out, "{} {basis}", format!("{:?}", self.field).to_lowercase())
    }
}
