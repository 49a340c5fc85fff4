//! The outermost IP packet of a frame, behind any tags and labels.

use std::net::IpAddr;

use etherparse::{Ipv6ExtensionSlice, LaxIpSlice};

pub(super) const TCP: u8 = 6;
pub(super) const UDP: u8 = 17;
pub(super) const SCTP: u8 = 132;

/// What a header says that it is followed by.
#[derive(Debug, Clone, Copy)]
pub(super) enum Next {
    EtherType(u16),
    /// PPP's protocol field.
    Ppp,
    /// A label of MPLS.
    Label,
    Ip,
}

impl Next {
    /// What follows this header, and its length; `None` if it cannot lead to IP.
    fn step(self, bytes: &[u8]) -> Option<(Self, usize)> {
        const BOTTOM_OF_STACK: u8 = 1;
        Some(match (self, bytes) {
            (Self::EtherType(0x0800 | 0x86dd), _) => (Self::Ip, 0),
            // VLAN tags.
            (Self::EtherType(0x8100 | 0x88a8 | 0x9100), _) => (ether_type(bytes, 2)?, 4),
            (Self::EtherType(0x8847 | 0x8848), _) => (Self::Label, 0),
            // A session of PPPoE.
            (Self::EtherType(0x8864), _) => (Self::Ppp, 6),
            // MACsec that does not encrypt, with or without a channel's identifier.
            (Self::EtherType(0x88e5), [control, ..]) if control & 0x0c == 0 => {
                let tag = if control & 0x20 == 0 { 6 } else { 14 };
                (ether_type(bytes, tag)?, tag + 2)
            }
            // A length in place of a type, then LLC and SNAP.
            (Self::EtherType(..=1500), [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..]) => (ether_type(bytes, 6)?, 8),
            (Self::Label, [_, _, flags, ..]) => (if flags & BOTTOM_OF_STACK == 0 { Self::Label } else { Self::Ip }, 4),
            (Self::Ppp, [0, 0x21 | 0x57, ..]) => (Self::Ip, 2),
            (Self::Ppp, [0x21 | 0x57, ..]) => (Self::Ip, 1),
            (Self::Ppp, [2, 0x81 | 0x83, ..]) => (Self::Label, 2),
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Whole,
    FirstFragment,
    LaterFragment,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Datagram<'a> {
    /// The source and the destination.
    pub hosts: [IpAddr; 2],
    pub protocol: u8,
    pub dscp: u8,
    /// What its fragments have in common; 0 in IPv6 without fragments.
    pub id: u32,
    pub part: Part,
    /// The bytes of the frame before it, and those of its own headers.
    pub link_header: u32,
    pub header: u32,
    /// As far as it was captured.
    pub payload: &'a [u8],
}

impl<'a> Datagram<'a> {
    /// `bytes` follow a link header of this length.
    pub fn find(mut next: Next, mut bytes: &'a [u8], mut link_header: u32) -> Option<Self> {
        while !matches!(next, Next::Ip) {
            let length;
            (next, length) = next.step(bytes)?;
            bytes = bytes.get(length..)?;
            link_header += length as u32;
        }
        let (packet, _) = LaxIpSlice::from_slice(bytes).ok()?;
        let (id, offset, has_more) = fragment_fields(&packet);
        let payload = packet.payload().payload;
        Some(Self {
            hosts: [packet.source_addr(), packet.destination_addr()],
            protocol: packet.payload_ip_number().0,
            // IPv4 has it at the top of its second byte, and IPv6 right after the version.
            dscp: (big(bytes, 0)? >> if matches!(packet, LaxIpSlice::Ipv4(_)) { 2 } else { 6 }) as u8 & 0x3f,
            id,
            part: match (offset, has_more) {
                (0, false) => Part::Whole,
                (0, true) => Part::FirstFragment,
                _ => Part::LaterFragment,
            },
            link_header,
            header: payload.as_ptr().addr().saturating_sub(bytes.as_ptr().addr()).min(bytes.len()) as u32,
            payload,
        })
    }

    /// They are read directly, since a short snap length often cuts the rest of the transport header.
    pub fn has_port(&self, port: u16) -> bool {
        [TCP, UDP, SCTP].contains(&self.protocol) && [0, 2].iter().any(|&at| big(self.payload, at) == Some(port))
    }
}

/// The identification, the offset, and whether more fragments follow.
fn fragment_fields(packet: &LaxIpSlice) -> (u32, u16, bool) {
    match packet {
        LaxIpSlice::Ipv4(packet) => {
            let header = packet.header();
            (header.identification().into(), header.fragments_offset().value(), header.more_fragments())
        }
        LaxIpSlice::Ipv6(packet) => {
            for extension in packet.extensions().clone() {
                if let Ipv6ExtensionSlice::Fragment(header) = extension {
                    return (header.identification(), header.fragment_offset().value(), header.more_fragments());
                }
            }
            (0, 0, false)
        }
    }
}

#[inline]
pub(super) fn big(bytes: &[u8], at: usize) -> Option<u16> {
    array(bytes, at).map(|bytes| u16::from_be_bytes(*bytes))
}

#[inline]
pub(super) fn ether_type(bytes: &[u8], at: usize) -> Option<Next> {
    big(bytes, at).map(Next::EtherType)
}

#[inline]
pub(super) fn array<const LENGTH: usize>(bytes: &[u8], at: usize) -> Option<&[u8; LENGTH]> {
    bytes.get(at..)?.first_chunk()
}
