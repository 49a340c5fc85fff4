//! The bytes that a link spends on each packet beyond those that were recorded.

use traffic_core::{SizeUnit, words};

use crate::rows::{Account, Contents, Row, Sink};
use crate::{Error, Result, Talker};

/// Ethernet pads a frame to this length, before its FCS.
const SHORTEST_FRAME: u64 = 60;
/// The FCS, the preamble with its delimiter, and the gap (IEEE 802.3, clauses 3 and 4).
const AROUND_FRAME: u64 = 4 + 8 + 12;

const AS_IN_FILE: &str = "the sizes in the file";

/// What to add to each packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overhead {
    /// Padding to 60 bytes, and 24 of FCS, preamble and gap. A port's line rate counts these.
    Ethernet,
    /// So many bytes.
    Bytes(u16),
}

impl Overhead {
    #[inline]
    pub(crate) fn added_to(self, frame: u64) -> u64 {
        self.added_to_all(frame, 1)
    }

    /// Of several frames, only the mean shows a need for padding.
    fn added_to_all(self, bytes: u64, frames: u64) -> u64 {
        match self {
            Self::Ethernet => {
                bytes.max(frames.saturating_mul(SHORTEST_FRAME)).saturating_add(frames.saturating_mul(AROUND_FRAME))
            }
            Self::Bytes(each) => bytes.saturating_add(frames.saturating_mul(each.into())),
        }
    }

    pub(crate) fn description(self) -> String {
        match self {
            Self::Ethernet => ", with Ethernet's overhead".to_owned(),
            Self::Bytes(each) => format!(", with {each} bytes added to each"),
        }
    }

    pub(crate) fn bytes_counted(self, recorded: &str) -> String {
        match self {
            Self::Ethernet => {
                "Ethernet frames with padding, FCS, preamble and gap, as a port's line rate does".to_owned()
            }
            Self::Bytes(each) => format!("{recorded}, plus {each} bytes for each packet"),
        }
    }
}

/// Adds overhead to the rows of a table or a cache, whose sizes are taken to be frames.
pub(crate) struct Framed<'a, S> {
    sink: &'a mut S,
    overhead: Option<Overhead>,
    has_packets: bool,
}

impl<'a, S: Sink> Framed<'a, S> {
    pub fn new(sink: &'a mut S, overhead: Option<Overhead>) -> Self {
        Self { sink, overhead, has_packets: false }
    }

    pub fn finish(self, mut account: Account) -> Result<Account> {
        let counted = match self.overhead {
            Some(_) if !self.has_packets => return Err(misplaced("has no count of packets")),
            Some(overhead) => overhead.bytes_counted(AS_IN_FILE),
            None => format!("{AS_IN_FILE}, with nothing added"),
        };
        account.bytes_counted = vec![counted.into()];
        account.description.extend(self.overhead.map(Overhead::description));
        Ok(account)
    }
}

fn misplaced(reason: &str) -> Error {
    Error::new("overhead_does_not_apply", words!("the file {reason}, so no overhead can be added to each", reason))
        .with_help("leave out `overhead`")
}

impl<S: Sink> Sink for Framed<'_, S> {
    const WANTS_TALKERS: bool = S::WANTS_TALKERS;

    fn begin(&mut self, contents: Contents) -> Result<()> {
        if self.overhead.is_some() && !(contents.columns.sized && contents.columns.size_unit == SizeUnit::Bytes) {
            return Err(misplaced("has no sizes in bytes"));
        }
        self.sink.begin(contents)
    }

    #[inline]
    fn row(&mut self, mut row: Row) -> Result<()> {
        if let Some(overhead) = self.overhead {
            self.has_packets |= row.count > 0;
            row.size = overhead.added_to_all(row.size, row.count);
        }
        self.sink.row(row)
    }

    fn prefix(&mut self, blocks: Vec<u64>) {
        self.sink.prefix(blocks);
    }

    fn talker(&mut self, talker: Talker) {
        self.sink.talker(talker);
    }
}
