use std::net::IpAddr;

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket};

use crate::error::quoted;
use crate::{Error, Result};

const TCP: u8 = 6;
const UDP: u8 = 17;
const SCTP: u8 = 132;

/// Which packets of a capture to keep. A packet must meet every condition that is set.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Filter {
    protocol: Option<Protocol>,
    host: Option<IpAddr>,
    port: Option<u16>,
    interface: Option<String>,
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
                Error::new(format!("{} is not a protocol", quoted(name)))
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

    /// Keeps TCP, UDP and SCTP packets from or to this port. Later fragments carry no port, and do not pass.
    #[must_use]
    pub fn port(mut self, port: u16) -> Self {
        self.port = Some(port);
        self
    }

    /// Keeps one interface of a pcapng file, by name or by its number from 0 within the section.
    #[must_use]
    pub fn interface(mut self, interface: &str) -> Self {
        self.interface = Some(interface.to_owned());
        self
    }

    pub(super) fn wants_interface(&self, index: usize, name: Option<&str>) -> bool {
        self.interface.as_deref().is_none_or(|wanted| Some(wanted) == name || wanted.parse() == Ok(index))
    }

    #[inline]
    pub(super) fn passes(&self, link: u32, frame: &[u8]) -> Result<bool> {
        if self.protocol.is_none() && self.host.is_none() && self.port.is_none() {
            return Ok(true);
        }
        Ok(network_layer(link, frame)?.is_some_and(|packet| self.matches(&packet)))
    }

    fn matches(&self, packet: &LaxNetSlice) -> bool {
        let (hosts, payload, later_fragment): ([IpAddr; 2], _, _) = match packet {
            LaxNetSlice::Ipv4(ip) => {
                let header = ip.header();
                (
                    [header.source_addr().into(), header.destination_addr().into()],
                    ip.payload(),
                    header.fragments_offset().value() > 0,
                )
            }
            LaxNetSlice::Ipv6(ip) => {
                let later = |extension| matches!(extension, etherparse::Ipv6ExtensionSlice::Fragment(f) if f.fragment_offset().value() > 0);
                let hosts = [ip.header().source_addr().into(), ip.header().destination_addr().into()];
                (hosts, ip.payload(), ip.extensions().clone().into_iter().any(later))
            }
            _ => return false,
        };
        let number = payload.ip_number.0;
        // Ports are read directly, since a short snap length often cuts the rest of the transport header.
        let ports = payload.payload.get(..4).filter(|_| [TCP, UDP, SCTP].contains(&number) && !later_fragment);
        self.host.is_none_or(|host| hosts.contains(&host))
            && self
                .port
                .is_none_or(|port| ports.is_some_and(|ports| ports.chunks(2).any(|own| own == port.to_be_bytes())))
            && self.protocol.is_none_or(|protocol| match protocol {
                Protocol::Ipv4 => hosts[0].is_ipv4(),
                Protocol::Ipv6 => hosts[0].is_ipv6(),
                Protocol::Icmp => number == 1 || number == 58,
                Protocol::Number(wanted) => number == wanted,
            })
    }
}

/// The IP packet in a frame. Link types are numbered as in tcpdump's registry.
fn network_layer(link: u32, frame: &[u8]) -> Result<Option<LaxNetSlice<'_>>> {
    let tagged = |type_at: usize, payload_at: usize| {
        let payload = frame.get(payload_at..)?;
        LaxSlicedPacket::from_ether_type(EtherType(u16::from_be_bytes([frame[type_at], frame[type_at + 1]])), payload)
            .net
    };
    let raw = |start: usize| LaxSlicedPacket::from_ip(frame.get(start..)?).ok()?.net;
    Ok(match link {
        1 => tagged(12, 14),                 // Ethernet, with any VLAN tags
        113 => tagged(14, 16),               // Linux cooked
        276 => tagged(0, 20),                // Linux cooked, version 2
        0 | 108 => raw(4),                   // loopback
        12 | 14 | 101 | 228 | 229 => raw(0), // raw IP
        _ => {
            return Err(Error::new(format!("packets of link type {link} cannot be filtered"))
                .with_help("leave out --protocol, --host and --port, or filter with tshark first"));
        }
    })
}
