//! Which way a packet went, and what tells two ways apart.

use super::address::{Address, End};

/// Which way a packet went, for the host that captured it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// Received.
    In,
    /// Sent.
    Out,
}

impl Direction {
    /// From Linux's `sll_pkttype`.
    pub(super) fn of_packet_type(kind: u8) -> Self {
        const OUTGOING: u8 = 4;
        if kind == OUTGOING { Self::Out } else { Self::In }
    }
}

/// What tells two directions apart.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Split {
    /// The capture says whether each packet was sent or received.
    Recorded,
    /// What comes from one of these goes one way, and all else the other.
    Around(Vec<Address>),
}

impl Split {
    pub(super) fn is_outward(&self, ends: &[End; 2], direction: Option<Direction>) -> bool {
        match self {
            Self::Recorded => direction == Some(Direction::Out),
            Self::Around(side) => ends[0].is_among(side),
        }
    }
}
