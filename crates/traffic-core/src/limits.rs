//! The unit of time, and the size of a trace.

/// Nanoseconds in a second.
pub const NANOS_PER_SECOND: f64 = 1e9;

/// The most arrivals that a trace may hold in memory (12 GB with sizes).
pub const MAX_ARRIVALS: usize = 1_000_000_000;

/// Stamps from 1982 on are dates, in nanoseconds. Smaller ones count from some start.
pub const EARLIEST_DATE: i64 = 400_000_000_000_000_000;
