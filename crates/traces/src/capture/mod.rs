//! Packet captures. The framing is read in place, so that a record costs a few loads and has a fixed size limit.

mod filter;
pub(crate) mod pcap;
pub(crate) mod pcapng;

pub use filter::Filter;

use crate::input::Window;
use crate::rows::{Account, Contents, Meaning, Row, Sink, counted};
use crate::{Error, Result};

/// The largest record or block, far above any real frame.
const LARGEST_RECORD: usize = 16 << 20;

#[derive(Debug, Clone, Copy)]
struct ByteOrder {
    big: bool,
}

impl ByteOrder {
    #[inline]
    fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let bytes = [bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]];
        if self.big { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    #[inline]
    fn u16(self, bytes: &[u8], at: usize) -> u16 {
        let bytes = [bytes[at], bytes[at + 1]];
        if self.big { u16::from_be_bytes(bytes) } else { u16::from_le_bytes(bytes) }
    }
}

/// A capture interface, as far as filters need it.
#[derive(Debug, Clone, Copy)]
struct Link {
    kind: u32,
    wanted: bool,
}

/// Filters packets on their way to the sink, and keeps the tally.
struct Packets<'a, S> {
    sink: &'a mut S,
    filter: &'a Filter,
    seen: u64,
    kept: u64,
    untimed: u64,
}

impl<'a, S: Sink> Packets<'a, S> {
    fn begin(filter: &'a Filter, sink: &'a mut S) -> Result<Self> {
        sink.begin(Contents { meaning: Meaning::Stamps, columns: crate::Columns::bytes(true) })?;
        Ok(Self { sink, filter, seen: 0, kept: 0, untimed: 0 })
    }

    #[inline]
    fn add(&mut self, link: Link, time: i64, wire_length: u32, frame: &[u8]) -> Result<()> {
        self.seen += 1;
        if !link.wanted || !self.filter.passes(link.kind, frame)? {
            return Ok(());
        }
        self.kept += 1;
        self.sink.row(Row { time, count: 1, size: wire_length.into(), duration: 0, place: self.seen })
    }

    fn damaged(&self, position: u64, what: &str) -> Error {
        Error::new(format!("the capture is damaged at byte {position}, after {}: {what}", counted(self.seen, "packet")))
            .with_help(format!("repair it with pcapfix, or keep the good part: head -c {position} FILE"))
    }

    fn finish(self, format: &str, window: &Window) -> Account {
        let mut warnings = Vec::new();
        if window.cut_off() {
            warnings.push(format!(
                "the capture is cut off (truncated) after {}; the rest is left out",
                counted(self.seen, "whole packet")
            ));
        }
        if self.untimed > 0 {
            warnings.push(format!("{} without a time stamp left out", counted(self.untimed, "packet")));
        }
        let mut description = format!("{format} capture, sizes as on the wire");
        if *self.filter != Filter::default() {
            description += &format!(", {} of {} passing the filter", self.kept, counted(self.seen, "packet"));
            warnings.extend(
                (self.kept == 0).then(|| format!("none of {} passes the filter", counted(self.seen, "packet"))),
            );
        }
        Account { description, warnings, place: "packet", is_capture: true }
    }
}
