//! Which packets of a capture to keep.

use std::net::IpAddr;

use traffic_core::words;

use super::address::{Address, End};
use super::datagram::{Datagram, SCTP, TCP, UDP};
use super::direction::Direction;
use super::frame::{COOKED_2, Frame, Medium};
use crate::capture::direction::Split;
use crate::error::quoted;
use crate::{Error, Result};

/// Which packets of a capture to keep. A packet must meet every condition that is set.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Filter {
    protocol: Option<Protocol>,
    host: Option<IpAddr>,
    port: Option<u16>,
    interface: Option<String>,
    sources: Vec<Address>,
    destinations: Vec<Address>,
    direction: Option<Direction>,
    /// One of two directions, and whether it is the outward one.
    side: Option<(Split, bool)>,
}

/// Which packets of one of a file's interfaces are wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    All,
    None,
    /// Those on the Linux interface of this number.
    Numbered(u32),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Protocol {
    Ipv4,
    Ipv6,
    /// Of either IP version.
    Icmp,
    Number(u8),
}

impl Filter {
    /// Keeps one protocol: `tcp`, `udp`, `icmp`, `sctp`, `ipv4`, `ipv6`, or an IP protocol number.
    pub fn protocol(mut self, name: &str) -> Result<Self> {
        self.protocol = Some(match name.to_ascii_lowercase().as_str() {
            "tcp" => Protocol::Number(TCP),
            "udp" => Protocol::Number(UDP),
            "sctp" => Protocol::Number(SCTP),
            "icmp" => Protocol::Icmp,
            "icmp6" | "icmpv6" => Protocol::Number(58),
            "ip" | "ipv4" => Protocol::Ipv4,
            "ip6" | "ipv6" => Protocol::Ipv6,
            number => Protocol::Number(number.parse().map_err(|_| {
                Error::new("bad_protocol", words!("{name} is not a protocol", name = quoted(name)))
                    .with_help("use tcp, udp, icmp, sctp, ipv4, ipv6 or a number")
            })?),
        });
        Ok(self)
    }

    /// Keeps packets from or to this address.
    #[must_use]
    pub fn host(mut self, host: IpAddr) -> Self {
        self.host = Some(host);
        self
    }

    /// Keeps TCP, UDP and SCTP packets from or to this port. Fragments go by the first of their datagram.
    #[must_use]
    pub fn port(mut self, port: u16) -> Self {
        self.port = Some(port);
        self
    }

    /// Keeps packets from this address or prefix.
    #[must_use]
    pub fn source(self, address: Address) -> Self {
        self.sources([address])
    }

    /// Keeps packets from any of these. An empty list keeps all.
    #[must_use]
    pub fn sources(self, addresses: impl IntoIterator<Item = Address>) -> Self {
        Self { sources: addresses.into_iter().collect(), ..self }
    }

    /// Keeps packets to this address or prefix.
    #[must_use]
    pub fn destination(self, address: Address) -> Self {
        self.destinations([address])
    }

    /// Keeps packets to any of these. An empty list keeps all.
    #[must_use]
    pub fn destinations(self, addresses: impl IntoIterator<Item = Address>) -> Self {
        Self { destinations: addresses.into_iter().collect(), ..self }
    }

    /// Keeps packets that the capture records as received, or as sent.
    #[must_use]
    pub fn direction(mut self, direction: Direction) -> Self {
        self.direction = Some(direction);
        self
    }

    /// Keeps one interface: of a pcapng file by name or by its number from 0 within the section, and of a Linux cooked
    /// capture by the number that `ip link` shows.
    #[must_use]
    pub fn interface(mut self, interface: &str) -> Self {
        self.interface = Some(interface.to_owned());
        self
    }

    pub(crate) fn side(self, split: Split, is_outward: bool) -> Self {
        Self { side: Some((split, is_outward)), ..self }
    }

    /// For the interface that has this place and name in the file. `is_numbered` says whether its records have Linux's
    /// numbers, whatever the link type.
    pub(super) fn wanted(&self, index: usize, name: Option<&str>, link_type: u32, is_numbered: bool) -> Wanted {
        let Some(wanted) = self.interface.as_deref().filter(|&wanted| Some(wanted) != name) else { return Wanted::All };
        match wanted.parse::<u32>() {
            // Linux counts from 1.
            Ok(number @ 1..) if is_numbered || link_type == COOKED_2 => Wanted::Numbered(number),
            Ok(number) if number as usize == index => Wanted::All,
            _ => Wanted::None,
        }
    }

    pub(super) fn wanted_port(&self) -> Option<u16> {
        self.port
    }

    /// Whether a table with a source and a destination in each row can be filtered so.
    pub(crate) fn needs_only_addresses(&self) -> bool {
        self.protocol.is_none() && self.port.is_none() && self.interface.is_none() && self.direction.is_none()
    }

    pub(crate) fn needs_a_capture() -> Error {
        Error::new("not_a_capture", "this is not a capture, so its packets cannot be filtered")
            .with_help("leave out `protocol`, `host`, `source`, `destination`, `direction`, `port` and `interface`, or use `where`")
    }

    /// For the source and the destination in a table's row.
    pub(crate) fn passes_between(&self, cells: [&str; 2]) -> bool {
        self.passes_ends(&cells.map(End::written), None)
    }

    fn passes_ends(&self, ends: &[End; 2], direction: Option<Direction>) -> bool {
        (self.sources.is_empty() || ends[0].is_among(&self.sources))
            && (self.destinations.is_empty() || ends[1].is_among(&self.destinations))
            && self.host.is_none_or(|host| ends.iter().any(|end| end.host == Some(host)))
            && self.direction.is_none_or(|wanted| direction == Some(wanted))
            && self.side.as_ref().is_none_or(|(split, is_outward)| split.is_outward(ends, direction) == *is_outward)
    }

    /// Whether it already keeps one direction.
    pub(crate) fn has_side(&self) -> bool {
        !self.sources.is_empty() || !self.destinations.is_empty() || self.direction.is_some() || self.side.is_some()
    }

    /// Whether any condition is on more than the interface.
    pub(super) fn looks_inside(&self) -> bool {
        Self { interface: None, ..self.clone() } != Self::default()
    }

    /// Refuses a frame of which the conditions cannot be told.
    pub(super) fn check(&self, frame: &Frame, link_type: u32) -> Result<()> {
        let needs_addresses = !self.sources.is_empty() || !self.destinations.is_empty() || self.host.is_some();
        if frame.medium == Medium::Other && (needs_addresses || self.protocol.is_some() || self.port.is_some()) {
            return Err(Error::new(
                "unfilterable_link_type",
                words!("packets of link type {link_type} cannot be filtered", link_type),
            )
            .with_help("leave out the filter, or filter with tshark first"));
        } else if self.direction.is_some() && frame.direction.is_none() {
            return Err(Error::new("no_direction_recorded", "the capture does not record which way its packets went")
                .with_help("use `source` or `destination` instead of `direction`"));
        }
        Ok(())
    }

    /// Whether it meets every condition but those on the port and the interface.
    pub(super) fn passes(&self, frame: &Frame, datagram: Option<&Datagram>) -> bool {
        self.passes_ends(&frame.ends(datagram), frame.direction)
            && self.protocol.is_none_or(|protocol| datagram.is_some_and(|datagram| protocol.is_that_of(datagram)))
    }
}

impl Protocol {
    fn is_that_of(self, datagram: &Datagram) -> bool {
        match self {
            Self::Ipv4 => datagram.hosts[0].is_ipv4(),
            Self::Ipv6 => datagram.hosts[0].is_ipv6(),
            Self::Icmp => datagram.protocol == 1 || datagram.protocol == 58,
            Self::Number(number) => datagram.protocol == number,
        }
    }
}
