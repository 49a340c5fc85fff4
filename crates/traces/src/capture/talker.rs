//! Whose a packet is.

use super::address::{Address, End};
use super::datagram::{Part, SCTP, TCP, UDP, big};
use super::direction::{Direction, Split};
use super::frame::Frame;

/// One way of a conversation.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[doc(hidden)]
pub struct Talker {
    /// The source and the destination.
    ends: [End; 2],
    protocol: Option<u8>,
    ports: Option<[u16; 2]>,
    direction: Option<Direction>,
    /// As a table writes the two, if they are no addresses.
    names: Option<Box<[String; 2]>>,
}

impl Talker {
    #[inline]
    pub(super) fn of(frame: &Frame) -> Self {
        let datagram = frame.datagram();
        let with_ports =
            datagram.filter(|own| own.part != Part::LaterFragment && [TCP, UDP, SCTP].contains(&own.protocol));
        Self {
            ends: frame.ends(datagram.as_ref()),
            protocol: datagram.map(|datagram| datagram.protocol),
            ports: with_ports.and_then(|datagram| Some([big(datagram.payload, 0)?, big(datagram.payload, 2)?])),
            direction: frame.direction,
            names: None,
        }
    }

    /// From the cells of a table, which may be empty.
    pub(crate) fn written(cells: [&str; 2]) -> Self {
        let ends = cells.map(End::written);
        let are_addresses = ends.iter().all(|end| end.host.is_some());
        Self { ends, names: (!are_addresses).then(|| Box::new(cells.map(str::to_owned))), ..Self::default() }
    }

    #[inline]
    pub(crate) fn is_outward(&self, split: &Split) -> bool {
        split.is_outward(&self.ends, self.direction)
    }

    /// The source and the destination, as far as they are known.
    pub fn hosts(&self) -> [Option<String>; 2] {
        [0, 1].map(|end| match (&self.names, self.ends[end]) {
            (Some(names), _) => Some(names[end].clone()).filter(|name| !name.is_empty()),
            (None, End { host: Some(host), .. }) => Some(host.to_string()),
            (None, End { mac, .. }) => mac.map(|mac| Address::mac(mac).to_string()),
        })
    }

    pub fn ports(&self) -> Option<[u16; 2]> {
        self.ports
    }

    pub fn protocol(&self) -> Option<String> {
        self.protocol.map(|number| match number {
            TCP => "tcp".to_owned(),
            UDP => "udp".to_owned(),
            SCTP => "sctp".to_owned(),
            1 | 58 => "icmp".to_owned(),
            other => format!("protocol {other}"),
        })
    }
}
