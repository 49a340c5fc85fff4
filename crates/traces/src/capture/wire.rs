//! From a captured frame to what the wire carried: offloaded frames are cut, and overhead is added.

use traffic_core::message::Words;
use traffic_core::{Message, message, words};

use super::datagram::{Datagram, Part, TCP, UDP};
use super::frame::{ETHERNET_HEADER, Frame, Medium};
use crate::rows::counted;
use crate::{Error, Overhead, Reader, Result};

const USUAL_MTU: u32 = 1500;
/// A frame of the usual MTU is no longer than this with all its tags and labels.
const LONGEST_USUAL_FRAME: u32 = 1600;
/// Few devices take a longer jumbo frame.
const LONGEST_JUMBO_FRAME: u32 = 9400;
/// It leaves room for the longest headers of IPv4 and TCP.
const LEAST_MTU: u32 = 256;

#[derive(Debug, Clone)]
pub(super) struct Wire {
    mtu: Option<u32>,
    overhead: Option<Overhead>,
    /// A frame up to this length needs no closer look.
    longest_plain: u32,
    /// The frames that were too long and stayed whole, and the longest of them.
    uncut: u64,
    longest: u32,
    cut: u64,
}

/// `count` frames of one length, and then a last one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pieces {
    pub count: u32,
    pub length: u32,
    pub last: u32,
}

impl Wire {
    pub fn new(options: &Reader) -> Result<Self> {
        let (mtu, overhead) = (options.mtu, options.overhead);
        if let Some(mtu @ ..LEAST_MTU) = mtu {
            return Err(Error::new(
                "mtu_too_small",
                words!("an MTU of {mtu} bytes is below the least, {least_mtu}", mtu, least_mtu = LEAST_MTU),
            )
            .with_help("give `mtu` the link's largest IP packet, which is 1500 on most"));
        }
        Ok(Self { mtu, overhead, longest_plain: mtu.unwrap_or(LONGEST_USUAL_FRAME), uncut: 0, longest: 0, cut: 0 })
    }

    /// Whether a frame of this length stays as it is.
    #[inline]
    pub fn leaves_alone(&self, length: u32) -> bool {
        length <= self.longest_plain && self.overhead.is_none()
    }

    /// The frames that the wire carried for it. It ends with `check_bytes` of FCS.
    #[inline]
    pub fn pieces(&mut self, frame: &Frame, check_bytes: u32) -> Result<Pieces> {
        let whole = Pieces { count: 0, length: 0, last: frame.length };
        let pieces =
            if frame.length > self.longest_plain { self.cut(frame, check_bytes).unwrap_or(whole) } else { whole };
        let Some(overhead) = self.overhead else { return Ok(pieces) };
        let (missing, surplus) = match (overhead, frame.medium) {
            (Overhead::Ethernet, Medium::Ethernet) => (0, check_bytes),
            (Overhead::Ethernet, Medium::Ip) => (ETHERNET_HEADER, 0),
            (Overhead::Ethernet, _) => {
                return Err(Error::new(
                    "not_ethernet",
                    "these are not Ethernet frames, so Ethernet's overhead does not apply",
                )
                .with_help("give `overhead` the bytes that this link adds to each frame"));
            }
            _ => (0, 0),
        };
        let framed = |length: u32| overhead.added_to((length + missing).saturating_sub(surplus).into()) as u32;
        Ok(Pieces { length: framed(pieces.length), last: framed(pieces.last), ..pieces })
    }

    fn cut(&mut self, frame: &Frame, check_bytes: u32) -> Option<Pieces> {
        let pieces = match (self.mtu, frame.datagram()) {
            (Some(mtu), Some(datagram)) => segments(&datagram, frame.length, check_bytes, mtu),
            // Such a link may well carry long frames.
            (None, _) if frame.medium == Medium::Other => return None,
            (Some(mtu), None) if frame.length.saturating_sub(mtu) <= LONGEST_USUAL_FRAME - USUAL_MTU => return None,
            _ => None,
        };
        match pieces {
            Some(pieces) => self.cut += u64::from(pieces.count > 0),
            None => (self.uncut, self.longest) = (self.uncut + 1, self.longest.max(frame.length)),
        }
        pieces
    }

    pub fn description(&self) -> String {
        let cut = self.mtu.map(|mtu| format!(", {} cut to an MTU of {mtu}", counted(self.cut, "frame")));
        cut.into_iter().chain(self.overhead.map(Overhead::description)).collect()
    }

    /// Which bytes the sizes cover.
    pub fn bytes_counted(&self, medium: Medium, has_check_bytes: bool) -> Words {
        let frames = match medium {
            Medium::Ethernet if has_check_bytes => "Ethernet frames with FCS, but without preamble and gap",
            Medium::Ethernet => "Ethernet frames without FCS, preamble and gap",
            Medium::Ip => "IP packets without a link's header",
            Medium::Framed | Medium::Other => "the link's frames as they were captured",
        };
        match self.overhead {
            Some(overhead) => overhead.bytes_counted(frames).into(),
            None if medium <= Medium::Ip => words!("{frames}; for a port's line rate, add `overhead ethernet`", frames),
            None => frames.into(),
        }
    }

    pub fn warning(&self) -> Option<Message> {
        let frames = format!("{} of up to {} bytes", counted(self.uncut, "frame"), self.longest);
        Some(match self.mtu {
            _ if self.uncut == 0 => return None,
            Some(_) => {
                message!("frames_not_cut", "{frames} cannot be cut, because their IP header cannot be read", frames)
            }
            None if self.longest > LONGEST_JUMBO_FRAME => message!(
                "offloaded_frames",
                "the capture has {frames}, which were offloaded (TSO, GRO) and never on the wire; a buffer counted \
                 in packets then holds too much, and the link comes out too slow; cut them with `mtu {usual_mtu}`",
                frames,
                usual_mtu = USUAL_MTU
            ),
            None => message!(
                "long_frames",
                "the capture has {frames}, which are jumbo frames or were offloaded (TSO, GRO); give the link's MTU, \
                 such as `mtu {usual_mtu}` or `mtu 9000`",
                frames,
                usual_mtu = USUAL_MTU
            ),
        })
    }
}

/// TCP and UDP are cut as a network card does, with their headers on every segment. All else is fragmented.
fn segments(datagram: &Datagram, length: u32, check_bytes: u32, mtu: u32) -> Option<Pieces> {
    const PLAIN_TCP_HEADER: u32 = 20;
    const UDP_HEADER: u32 = 8;
    const IPV6_FRAGMENT_HEADER: u32 = 8;
    let around = datagram.link_header + check_bytes;
    if length.saturating_sub(around) <= mtu {
        return Some(Pieces { count: 0, length: 0, last: length });
    }
    let is_whole = datagram.part == Part::Whole;
    // The header that each piece repeats, one that each gains, and what its data is a multiple of.
    let (transport, gained, step) = match datagram.protocol {
        TCP if is_whole => {
            let stated = datagram.payload.get(12).map_or(0, |offset| u32::from(offset >> 4) * 4);
            (stated.max(PLAIN_TCP_HEADER), 0, 1)
        }
        UDP if is_whole => (UDP_HEADER, 0, 1),
        _ if is_whole && datagram.hosts[0].is_ipv6() => (0, IPV6_FRAGMENT_HEADER, 8),
        _ => (0, 0, 8),
    };
    let headers = datagram.header + transport;
    let each = Some(mtu.checked_sub(headers + gained)? / step * step).filter(|&each| each >= LEAST_MTU / 2)?;
    let (data, framing) = (length - around - headers, around + headers + gained);
    let count = (data - 1) / each;
    Some(Pieces { count, length: framing + each, last: framing + data - count * each })
}
