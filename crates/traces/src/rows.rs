//! What every format's parser hands on, one row at a time.

use traffic_core::Message;
use traffic_core::message::{Shown, Words};

use crate::capture::{Split, Talker};
use crate::zoning::WrittenZones;
use crate::{Columns, Evidence, Result};

/// What a file's rows mean.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Meaning {
    /// Arrivals with time stamps.
    Stamps,
    /// Arrivals that are stamped when their durations end.
    Ends,
    /// Arrivals timed by adding up gaps. The next file goes on where this one ends.
    Gaps,
    /// Counts with time stamps, and their interval in seconds if the file states it.
    StampedCounts(Option<f64>),
    /// Counts without time stamps, in order.
    BareCounts,
}

impl Meaning {
    pub fn is_arrivals(self) -> bool {
        matches!(self, Self::Stamps | Self::Ends | Self::Gaps)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Contents {
    pub meaning: Meaning,
    pub columns: Columns,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Row {
    /// Nanoseconds.
    pub time: i64,
    pub count: u64,
    pub size: u64,
    /// Nanoseconds. For counts it is their mean.
    pub duration: u64,
    /// Tokens.
    pub output: u32,
    pub dscp: u8,
    /// The line or packet number, from 1.
    pub place: u64,
}

pub(crate) trait Sink {
    const WANTS_TALKERS: bool = false;

    /// Called once per file, before its rows.
    fn begin(&mut self, contents: Contents) -> Result<()>;
    fn row(&mut self, row: Row) -> Result<()>;
    /// The hashes of the last row's blocks of input.
    fn prefix(&mut self, _blocks: Vec<u64>) {}
    /// Whose the next rows are, if it wants to know.
    fn talker(&mut self, _talker: Talker) {}
}

/// How a file was read.
#[derive(Debug, Default, Clone)]
pub(crate) struct Account {
    pub description: String,
    pub warnings: Vec<Message>,
    /// What [`Row::place`] counts.
    pub place: &'static str,
    pub is_capture: bool,
    /// Which bytes its sizes cover.
    pub bytes_counted: Vec<Words>,
    pub split: Option<Split>,
    /// Whether packets go both ways between hosts.
    pub has_conversations: bool,
    pub evidence: Vec<Evidence>,
    /// Those of a capture, as the filter takes them.
    pub interfaces: Vec<String>,
    pub zones: WrittenZones,
}

/// "1 packet", "2 packets".
pub(crate) fn counted(count: u64, noun: &str) -> Shown {
    Shown(count as f64, format!("{count} {noun}{}", if count == 1 { "" } else { "s" }))
}
