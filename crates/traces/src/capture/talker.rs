//! Whose a packet is.

use super::address::{Address, End};
use super::datagram::{Part, SCTP, TCP, UDP, array, big};
use super::direction::{Direction, Split};
use super::frame::{ETHERNET, Frame};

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
    /// Most packets are IPv4 without tags or options, whose fields are in fixed places.
    #[inline(always)]
    pub(super) fn of_ethernet(bytes: &[u8], length: u32, direction: Option<Direction>) -> Self {
        let Some(head @ [_, _, _, _, _, _, _, _, _, _, _, _, 8, 0, 0x45, ..]) = array::<38>(bytes, 0) else {
            return Self { direction, ..Self::of(&Frame::of(ETHERNET, bytes, length)) };
        };
        let (is_later_fragment, protocol) = (head[20] & 0x1f != 0 || head[21] != 0, head[23]);
        let end = |mac: usize, host: usize| End {
            host: array::<4>(head, host).map(|&octets| octets.into()),
            mac: array(head, mac).copied(),
        };
        let ports = [34, 36].map(|at| u16::from_be_bytes([head[at], head[at + 1]]));
        Self {
            ends: [end(6, 26), end(0, 30)],
            protocol: Some(protocol),
            ports: (!is_later_fragment && matches!(protocol, TCP | UDP | SCTP)).then_some(ports),
            direction,
            names: None,
        }
    }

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
