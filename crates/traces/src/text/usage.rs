//! What a known layout says of a column.

use crate::TimeUnit;

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// When the arrival came.
    Start,
    /// Likewise, with the unit of times that show none.
    StartIn(TimeUnit),
    /// When its service ended.
    End,
    Duration(TimeUnit),
    /// The part of that which it spent waiting, in the same unit.
    Queued,
    Size,
    /// The size where that is -1.
    SpareSize,
    /// The size in the other direction.
    OtherWay,
    /// A series, with the meaning that a column of this name would have.
    Series(&'static str),
    /// A series that may be anything.
    Unclear,
    /// A series that is a rate per second, unless it has a name or its values are a counter's.
    Computed,
    /// The mean size of a series' arrivals.
    MeanSize,
}
