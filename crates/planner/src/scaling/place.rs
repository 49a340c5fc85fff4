//! The time zone of a schedule, as far as the traffic tells it.

/// What is known of where a clock hangs.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Place {
    /// The traffic has no dates, so its time 0 is taken for Monday 00:00.
    Undated,
    /// Its dates have no zone.
    AsWritten,
    /// Its stamps are in UTC, and no zone was given.
    Utc,
    /// Its dates have offsets: the last one's seconds east, and whether they changed.
    Offset(i32, bool),
    Zone(String),
}
