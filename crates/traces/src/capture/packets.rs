//! Takes the records of either format through the filter and onto the wire, and accounts for them.

use std::collections::BTreeSet;

use traffic_core::message::Words;
use traffic_core::{Message, message, words};

use super::datagram::Part;
use super::duplex::{self};
use super::filter::Wanted;
use super::fragments::Fragments;
use super::frame::{COOKED_2, ETHERNET, Frame, Medium};
use super::sample::{Interface, Sample, Sighting};
use super::talker::Talker;
use super::wire::{Pieces, Wire};
use super::{Direction, Filter, repeats};
use crate::capture::direction::Split;
use crate::error::quoted;
use crate::rows::{Account, Contents, Meaning, Row, Sink, counted};
use crate::window::Window;
use crate::{Columns, Error, Reader, Result};

/// Further interfaces of a file go by the name of the last of these.
const MOST_NAMES: usize = 256;
/// A message lists so many.
const MOST_LISTED: usize = 12;

/// One of a file's interfaces.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub kind: u32,
    pub wanted: Wanted,
    /// Its place among the names.
    pub name: usize,
    /// The bytes of FCS with which its frames end.
    pub check_bytes: u32,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Record<'a> {
    /// Nanoseconds.
    pub time: i64,
    /// The original length, of which `bytes` were captured.
    pub length: u32,
    pub bytes: &'a [u8],
    /// Where the file has these beside the bytes.
    pub interface: Option<u32>,
    pub direction: Option<Direction>,
}

#[inline]
fn row(time: i64, place: u64, length: u32) -> Row {
    Row { time, count: 1, size: length.into(), place, ..Row::default() }
}

/// A fragment that waits for the first of its datagram.
struct Held {
    time: i64,
    place: u64,
    pieces: Pieces,
}

pub(super) struct Packets<'a, S> {
    sink: &'a mut S,
    filter: &'a Filter,
    looks_inside: bool,
    /// The DSCP of the present packet, if those are wanted.
    dscp: Option<u8>,
    wire: Wire,
    fragments: Fragments<Held>,
    sample: Sample,
    names: Vec<String>,
    /// The wanted interfaces that the file describes, as the filter takes them; and Linux's numbers of those kept.
    described: Vec<String>,
    numbered: BTreeSet<u32>,
    /// The interfaces that were passed over while no packet was kept.
    unwanted: BTreeSet<Interface>,
    /// Those of the sample, and whether they have an FCS.
    media: BTreeSet<(Medium, bool)>,
    seen: u64,
    kept: u64,
    /// Fragments that were kept only later.
    released: u64,
    untimed: u64,
    /// The packets that the file says were lost in capturing.
    pub dropped: u64,
}

impl<'a, S: Sink> Packets<'a, S> {
    pub fn begin(options: &'a Reader, sink: &'a mut S) -> Result<Self> {
        sink.begin(Contents {
            meaning: Meaning::Stamps,
            columns: Columns { dscp: options.dscp.is_some(), ..Columns::bytes(true) },
        })?;
        Ok(Self {
            sink,
            filter: &options.filter,
            looks_inside: options.filter.looks_inside(),
            dscp: options.dscp.as_ref().map(|_| 0),
            wire: Wire::new(options)?,
            fragments: Fragments::new(),
            sample: Sample::new(),
            names: Vec::new(),
            described: Vec::new(),
            numbered: BTreeSet::new(),
            unwanted: BTreeSet::new(),
            media: BTreeSet::new(),
            seen: 0,
            kept: 0,
            released: 0,
            untimed: 0,
            dropped: 0,
        })
    }

    /// The interface with this place and name in its section. See [`Filter::wanted`].
    pub fn link(&mut self, index: usize, name: Option<&str>, kind: u32, is_numbered: bool) -> Link {
        let shown = name.map_or_else(|| index.to_string(), quoted);
        let known = self.names.iter().position(|known| *known == shown);
        if known.is_none() && self.names.len() < MOST_NAMES {
            self.names.push(shown);
        }
        let wanted = self.filter.wanted(index, name, kind, is_numbered);
        if known.is_none() && wanted == Wanted::All && !is_numbered && kind != COOKED_2 {
            self.described.push(name.map_or_else(|| index.to_string(), str::to_owned));
        }
        Link { kind, wanted, name: known.unwrap_or(self.names.len() - 1), check_bytes: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, link: &Link, record: Record) -> Result<()> {
        self.seen += 1;
        // Nearly every packet of a long capture is an ordinary frame that nothing has to look at.
        let is_plain = link.kind == ETHERNET && link.wanted == Wanted::All && self.wire.leaves_alone(record.length);
        if is_plain && !self.looks_inside && self.dscp.is_none() && !self.sample.takes(self.kept) {
            self.kept += 1;
            if S::WANTS_TALKERS {
                self.sink.talker(Talker::of_ethernet(record.bytes, record.length, record.direction));
            }
            return self.sink.row(row(record.time, self.seen, record.length));
        }
        self.add_dissected(link, record)
    }

    fn add_dissected(&mut self, link: &Link, record: Record) -> Result<()> {
        let mut frame = Frame::of(link.kind, record.bytes, record.length);
        frame.interface = frame.interface.or(record.interface);
        frame.direction = frame.direction.or(record.direction);
        if link.wanted != Wanted::All && Some(link.wanted) != frame.interface.map(Wanted::Numbered) {
            if self.kept == 0 && self.unwanted.len() < MOST_LISTED {
                self.unwanted.insert((link.name, frame.interface));
            }
            return Ok(());
        }
        // Fragments that were held go with the first of their datagram, so this comes before the filter.
        self.describe(link, &frame)?;
        if self.looks_inside && !self.passes(link, &frame, record.time)? {
            return Ok(());
        }
        if self.sample.takes(self.kept) {
            self.media.insert((frame.medium, link.check_bytes > 0));
            self.sample.add(Sighting::of(&frame, link.name, record.time));
        }
        self.numbered.extend(frame.interface);
        self.kept += 1;
        let pieces = self.wire.pieces(&frame, link.check_bytes)?;
        self.hand_on(record.time, self.seen, pieces)
    }

    fn describe(&mut self, link: &Link, frame: &Frame) -> Result<()> {
        if S::WANTS_TALKERS {
            self.sink.talker(Talker::of(frame));
        }
        if let Some(dscp) = &mut self.dscp {
            if frame.medium == Medium::Other {
                let problem = words!("the DSCP cannot be read in packets of link type {kind}", kind = link.kind);
                return Err(Error::new("unfilterable_link_type", problem).with_help("capture on a wired interface"));
            }
            *dscp = frame.datagram().map_or(0, |datagram| datagram.dscp);
        }
        Ok(())
    }

    pub fn add_untimed(&mut self) {
        self.seen += 1;
        self.untimed += 1;
    }

    fn passes(&mut self, link: &Link, frame: &Frame, time: i64) -> Result<bool> {
        self.filter.check(frame, link.kind)?;
        let datagram = frame.datagram();
        if !self.filter.passes(frame, datagram.as_ref()) {
            return Ok(false);
        }
        let Some(port) = self.filter.wanted_port() else { return Ok(true) };
        let Some(datagram) = datagram else { return Ok(false) };
        match datagram.part {
            Part::Whole => Ok(datagram.has_port(port)),
            Part::FirstFragment => {
                let passes = datagram.has_port(port);
                for held in self.fragments.first(&datagram, time, passes) {
                    self.released += 1;
                    self.hand_on(held.time, held.place, held.pieces)?;
                }
                Ok(passes)
            }
            Part::LaterFragment => {
                // A copy of the wire, so that a fragment is not in its tally before it has passed.
                let pieces = self.wire.clone().pieces(frame, link.check_bytes)?;
                Ok(self.fragments.later(&datagram, time, Held { time, place: self.seen, pieces }))
            }
        }
    }

    #[inline]
    fn hand_on(&mut self, time: i64, place: u64, pieces: Pieces) -> Result<()> {
        let dscp = self.dscp.unwrap_or(0);
        for _ in 0..pieces.count {
            self.sink.row(Row { dscp, ..row(time, place, pieces.length) })?;
        }
        self.sink.row(Row { dscp, ..row(time, place, pieces.last) })
    }

    pub fn damaged(&self, position: u64, what: &str) -> Error {
        Error::new(
            "damaged_file",
            words!(
                "the capture is damaged at byte {position}, after {packets}: {what}",
                position,
                packets = counted(self.seen, "packet"),
                what
            ),
        )
        .with_help(words!("repair it with pcapfix, or keep the good part: head -c {position} FILE", position))
    }

    pub fn finish(self, format: &str, window: &Window) -> Account {
        let sightings = &self.sample.sightings;
        let repeated = repeats::repeated_share(sightings);
        let mut warnings = self.losses(window);
        warnings.extend(repeats::warning(sightings, repeated, |interface| self.name_of(interface)));
        warnings.extend(self.wire.warning());
        let mut description = format!("{format} capture");
        if *self.filter != Filter::default() {
            let kept = self.kept + self.released;
            description += &format!(", {kept} of {} passing the filter", counted(self.seen, "packet"));
            warnings.extend((kept == 0).then(|| self.nothing_passes()));
        }
        let counted: Vec<Words> =
            self.media.iter().map(|&(medium, has_check)| self.wire.bytes_counted(medium, has_check)).collect();
        Account {
            zones: Default::default(),
            description: description + &self.wire.description(),
            warnings,
            place: "packet",
            is_capture: true,
            bytes_counted: counted,
            // What is forwarded comes in and goes out, which are not the two ways of one link.
            split: Split::find(sightings).filter(|_| repeated.is_none()),
            has_conversations: repeated.is_none() && duplex::has_conversations(sightings),
            evidence: Vec::new(),
            interfaces: self.described.into_iter().chain(self.numbered.iter().map(u32::to_string)).collect(),
        }
    }

    /// Warnings about packets that are missing.
    fn losses(&self, window: &Window) -> Vec<Message> {
        let mut warnings = Vec::new();
        if window.cut_off() {
            let whole = counted(self.seen, "whole packet");
            warnings.push(message!(
                "cut_off_capture",
                "the capture is cut off (truncated) after {whole}; the rest is left out",
                whole
            ));
        }
        if self.untimed > 0 {
            warnings.push(message!(
                "untimed_packets",
                "{packets} without a time stamp left out",
                packets = counted(self.untimed, "packet")
            ));
        }
        if self.dropped > 0 {
            let all = self.dropped.saturating_add(self.seen);
            warnings.push(message!("capture_dropped_packets", "the capture dropped {dropped} of {packets} ({percent:.1}%), most likely in the bursts, so the link needs more than it \
                 shows; capture again with a larger buffer (-B) or a shorter snap length (-s)", dropped = self.dropped, packets = counted(all, "packet"), percent = 100.0 * self.dropped as f64 / all as f64));
        }
        if self.fragments.orphans > 0 {
            let fragments = counted(self.fragments.orphans, "fragment");
            warnings.push(message!(
                "orphan_fragments",
                "{fragments} left out, since the first one, which has the port, was not captured",
                fragments
            ));
        }
        warnings
    }

    fn name_of(&self, (name, number): Interface) -> String {
        number.map_or_else(|| self.names[name].clone(), |number| number.to_string())
    }

    fn nothing_passes(&self) -> Message {
        let others: Vec<String> = self.unwanted.iter().map(|&interface| self.name_of(interface)).collect();
        let hint =
            if others.is_empty() { String::new() } else { format!(" (other interfaces: {})", others.join(", ")) };
        message!(
            "no_packet_passes",
            "none of {packets} passes the filter{hint}",
            packets = counted(self.seen, "packet"),
            hint
        )
    }
}
