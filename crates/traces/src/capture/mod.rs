//! Packet captures. The framing is read in place, so that a record costs a few loads and has a fixed size limit.

mod address;
mod datagram;
mod direction;
pub(crate) mod dscp;
mod duplex;
mod filter;
mod fragments;
mod frame;
mod packets;
pub(crate) mod pcap;
pub(crate) mod pcapng;
mod repeats;
mod sample;
mod sides;
mod talker;
mod wire;

pub use address::Address;
pub use direction::Direction;
pub(crate) use direction::Split;
pub use dscp::Dscp;
pub(crate) use duplex::{Sightings, UNCLEAR};
pub use filter::Filter;
pub use talker::Talker;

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
