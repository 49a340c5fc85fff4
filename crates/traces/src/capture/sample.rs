//! An even sample of a capture's packets, in runs, so that a long capture is not taken apart packet by packet.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::Direction;
use super::address::End;
use super::datagram::{Datagram, TCP};
use super::frame::Frame;

/// So many successive packets, which shows those that are seen twice.
pub(super) const RUN: usize = 256;
/// Between half and all of these runs are kept, which gives a share to about a percent.
const MOST_RUNS: usize = 64;

/// An interface's place among the file's, and Linux's number for it.
pub(super) type Interface = (usize, Option<u32>);

#[derive(Debug, Clone)]
pub(super) struct Sighting {
    pub time: i64,
    pub length: u32,
    pub interface: Interface,
    pub direction: Option<Direction>,
    pub ends: [End; 2],
    /// A hash of what a router leaves as it is, even where it translates addresses.
    pub likeness: Option<u64>,
}

impl Sighting {
    pub fn of(frame: &Frame, link: usize, time: i64) -> Self {
        let datagram = frame.datagram();
        Self {
            time,
            length: frame.length,
            interface: (link, frame.interface),
            direction: frame.direction,
            ends: frame.ends(datagram.as_ref()),
            likeness: datagram.map(|datagram| likeness(frame, &datagram)),
        }
    }
}

fn likeness(frame: &Frame, datagram: &Datagram) -> u64 {
    // The ports and checksums are passed over: TCP's sequence numbers, or the start of the data.
    let kept = if datagram.protocol == TCP { 4..12 } else { 8..16 };
    let mut hasher = DefaultHasher::new();
    (frame.length.saturating_sub(datagram.link_header), datagram.protocol, datagram.id).hash(&mut hasher);
    datagram.payload.get(kept).hash(&mut hasher);
    hasher.finish()
}

#[derive(Debug)]
pub(super) struct Sample {
    pub sightings: Vec<Sighting>,
    /// A run starts every so many packets. It is a power of two.
    period: u64,
}

impl Sample {
    pub fn new() -> Self {
        Self { sightings: Vec::new(), period: RUN as u64 }
    }

    /// Whether it takes the packet of this number, from 0.
    #[inline]
    pub fn takes(&self, number: u64) -> bool {
        number & (self.period - 1) < RUN as u64
    }

    pub fn add(&mut self, sighting: Sighting) {
        self.sightings.push(sighting);
        if self.sightings.len() == MOST_RUNS * RUN {
            self.sightings = self.sightings.chunks(RUN).step_by(2).flatten().cloned().collect();
            self.period *= 2;
        }
    }
}
