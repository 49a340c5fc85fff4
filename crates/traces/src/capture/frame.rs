//! The frame in a record, without the header that the capturing system put before it.
//!
//! Link types and their headers are as in tcpdump's registry, <https://www.tcpdump.org/linktypes.html>.

use super::Direction;
use super::address::{End, Mac};
use super::datagram::{Datagram, Next, array, big, ether_type};

pub(super) const ETHERNET_HEADER: u32 = 14;

pub(super) const ETHERNET: u32 = 1;
const COOKED: u32 = 113;
pub(super) const COOKED_2: u32 = 276;

/// What the bytes of a frame cover.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Medium {
    Ethernet,
    /// The packet alone.
    Ip,
    /// The packet behind the header of PPP, HDLC or BSD's loopback.
    Framed,
    /// A link whose frames are not looked into.
    Other,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Frame<'a> {
    pub medium: Medium,
    /// Its bytes on the link, captured or not.
    pub length: u32,
    /// Linux's number for the interface.
    pub interface: Option<u32>,
    pub direction: Option<Direction>,
    /// The source's and the destination's.
    macs: [Option<&'a Mac>; 2],
    /// The bytes of its link header, and what was captured after that.
    header: u32,
    next: Option<Next>,
    payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// `length` is the record's original one, of which `bytes` were captured.
    #[inline]
    pub fn of(link_type: u32, bytes: &'a [u8], length: u32) -> Self {
        if link_type != ETHERNET {
            return Self::of_other_link(link_type, bytes, length);
        }
        Self {
            macs: [array(bytes, 6), array(bytes, 0)],
            ..Self::with_header(Medium::Ethernet, bytes, length, ETHERNET_HEADER, ether_type(bytes, 12))
        }
    }

    fn of_other_link(link_type: u32, bytes: &'a [u8], length: u32) -> Self {
        let behind = |pseudo_header: Option<u32>, medium: Medium| {
            let skipped = pseudo_header.unwrap_or(0);
            let next = (medium == Medium::Ip).then_some(Next::Ip);
            Self::with_header(medium, after(bytes, skipped), length.saturating_sub(skipped), 0, next)
        };
        let little = |at: usize| array(bytes, at).map(|bytes| u32::from(u16::from_le_bytes(*bytes)));
        let is_avs = bytes.starts_with(&[0x80, 0x21, 0x10]);
        match link_type {
            COOKED => Self::cooked(bytes, length, &COOKED_FIELDS),
            COOKED_2 => Self {
                interface: array(bytes, 4).map(|index| u32::from_be_bytes(*index)),
                ..Self::cooked(bytes, length, &COOKED_2_FIELDS)
            },
            12 | 14 | 101 | 228 | 229 => behind(None, Medium::Ip),
            // Loopback has no wire, and so no other header that this one would stand for.
            0 | 108 => Self::with_header(Medium::Framed, bytes, length, 4, Some(Next::Ip)),
            // BSD's packet filter.
            117 => behind(bytes.first().map(|&length| u32::from(length).next_multiple_of(4)), Medium::Ip),
            239 => behind(netfilter_header(bytes), Medium::Ip),
            // PPP, with or without HDLC's address and control.
            9 | 50 => {
                let header = if bytes.starts_with(&[0xff, 3]) { 2 } else { 0 };
                Self::with_header(Medium::Framed, bytes, length, header, Some(Next::Ppp))
            }
            // Cisco's HDLC.
            104 => Self::with_header(Medium::Framed, bytes, length, 4, ether_type(bytes, 2)),
            // Radiotap and PPI.
            127 | 192 => behind(little(2), Medium::Other),
            // Prism, and AVS, which may stand in its place.
            119 if !is_avs => behind(Some(144), Medium::Other),
            119 | 163 => behind(big(bytes, 6).map(u32::from), Medium::Other),
            // Apple's packet tap.
            258 => behind(little(0), Medium::Other),
            _ => behind(None, Medium::Other),
        }
    }

    #[inline]
    fn with_header(medium: Medium, bytes: &'a [u8], length: u32, header: u32, next: Option<Next>) -> Self {
        let payload = after(bytes, header);
        Self { medium, length, interface: None, direction: None, macs: [None; 2], header, next, payload }
    }

    /// Linux replaces the link's header by its own. If the device is Ethernet, the real one is counted again.
    fn cooked(bytes: &'a [u8], length: u32, fields: &CookedFields) -> Self {
        const ETHERNET_DEVICES: [u16; 2] = [1, 772];
        let is_ethernet = big(bytes, fields.device).is_some_and(|device| ETHERNET_DEVICES.contains(&device));
        let header = if is_ethernet { ETHERNET_HEADER } else { 0 };
        Self {
            medium: if is_ethernet { Medium::Ethernet } else { Medium::Ip },
            length: length.saturating_sub(fields.length) + header,
            interface: None,
            direction: bytes.get(fields.packet_type).map(|&kind| Direction::of_packet_type(kind)),
            macs: [array(bytes, fields.sender).filter(|_| is_ethernet), None],
            header,
            next: ether_type(bytes, fields.protocol),
            payload: after(bytes, fields.length),
        }
    }

    pub fn datagram(&self) -> Option<Datagram<'a>> {
        Datagram::find(self.next?, self.payload, self.header)
    }

    /// The source and the destination.
    pub fn ends(&self, datagram: Option<&Datagram>) -> [End; 2] {
        [0, 1].map(|end| End { host: datagram.map(|datagram| datagram.hosts[end]), mac: self.macs[end].copied() })
    }
}

/// Where a Linux cooked header has each.
struct CookedFields {
    packet_type: usize,
    device: usize,
    sender: usize,
    protocol: usize,
    length: u32,
}

const COOKED_FIELDS: CookedFields = CookedFields { packet_type: 1, device: 2, sender: 6, protocol: 14, length: 16 };
const COOKED_2_FIELDS: CookedFields = CookedFields { packet_type: 10, device: 8, sender: 12, protocol: 0, length: 20 };

/// NFLOG has a list of attributes, of which the last is the packet. They are in the capturing machine's byte order.
fn netfilter_header(bytes: &[u8]) -> Option<u32> {
    const PAYLOAD: u16 = 9;
    let is_big = *bytes.get(6)? == 0;
    let number = |at: usize| big(bytes, at).map(|number| if is_big { number } else { number.swap_bytes() });
    let mut at = 4;
    while number(at + 2)? != PAYLOAD {
        at += usize::from(number(at)?).next_multiple_of(4).max(4);
    }
    Some(at as u32 + 4)
}

#[inline]
fn after(bytes: &[u8], skipped: u32) -> &[u8] {
    bytes.get(skipped as usize..).unwrap_or(&[])
}
