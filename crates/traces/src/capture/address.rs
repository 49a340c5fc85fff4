//! One end of a packet's way: an IP address, a prefix or a MAC address.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use traffic_core::words;

use crate::error::quoted;
use crate::{Error, Result};

pub(super) type Mac = [u8; 6];

/// An IP address, a prefix such as `192.0.2.0/24`, or a MAC address such as `00:00:5e:00:53:01`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address(Kind);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    /// The bits beyond its length are 0.
    Prefix(IpAddr, u8),
    Mac(Mac),
}

/// What a frame says of its source, or of its destination.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct End {
    pub host: Option<IpAddr>,
    pub mac: Option<Mac>,
}

impl End {
    /// From a cell of a table, which may be neither kind of address.
    pub fn written(text: &str) -> Self {
        let host = text.parse().ok();
        Self { host, mac: if host.is_none() { parse_mac(text) } else { None } }
    }

    pub fn is_among(&self, addresses: &[Address]) -> bool {
        addresses.iter().any(|address| address.covers(self))
    }

    /// Whether it is a broadcast or a multicast address, or none at all.
    pub fn is_group(&self) -> bool {
        match self.host {
            Some(IpAddr::V4(host)) if host.is_broadcast() => true,
            Some(host) if host.is_multicast() => true,
            host => self.mac.map_or(host.is_none(), |mac| mac == [0xff; 6] || host.is_none() && mac[0] & 1 == 1),
        }
    }
}

impl Address {
    pub(super) fn prefix(host: IpAddr, length: u8) -> Self {
        let length = length.min(bits_in(host));
        let beyond = u32::from(bits_in(host) - length);
        let first = match host {
            IpAddr::V4(host) => Ipv4Addr::from(host.to_bits() & u32::MAX.unbounded_shl(beyond)).into(),
            IpAddr::V6(host) => Ipv6Addr::from(host.to_bits() & u128::MAX.unbounded_shl(beyond)).into(),
        };
        Self(Kind::Prefix(first, length))
    }

    pub(super) fn mac(mac: Mac) -> Self {
        Self(Kind::Mac(mac))
    }

    pub(super) fn covers(self, end: &End) -> bool {
        match self.0 {
            Kind::Prefix(_, length) => end.host.is_some_and(|host| Self::prefix(host, length) == self),
            Kind::Mac(mac) => end.mac == Some(mac),
        }
    }
}

fn bits_in(host: IpAddr) -> u8 {
    if host.is_ipv4() { 32 } else { 128 }
}

impl From<IpAddr> for Address {
    fn from(host: IpAddr) -> Self {
        Self::prefix(host, bits_in(host))
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = match text.split_once('/') {
            Some((host, length)) => parse_prefix(host, length),
            None => text.parse::<IpAddr>().map(Self::from).ok().or_else(|| parse_mac(text).map(Self::mac)),
        };
        parsed.ok_or_else(|| {
            Error::new(
                "bad_address",
                words!("{text} is not an IP address, a prefix or a MAC address", text = quoted(text)),
            )
            .with_help("write it as 192.0.2.1, 192.0.2.0/24, 2001:db8::/32 or 00:00:5e:00:53:01")
        })
    }
}

fn parse_prefix(host: &str, length: &str) -> Option<Address> {
    let (host, length) = (host.parse().ok()?, length.parse().ok()?);
    (length <= bits_in(host)).then(|| Address::prefix(host, length))
}

fn parse_mac(text: &str) -> Option<Mac> {
    let byte = |digits: &str| u8::from_str_radix(digits, 16).ok().filter(|_| digits.len() == 2);
    text.split([':', '-']).map(byte).collect::<Option<Vec<u8>>>()?.try_into().ok()
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Kind::Prefix(host, length) if length == bits_in(host) => host.fmt(out),
            Kind::Prefix(first, length) => write!(out, "{first}/{length}"),
            Kind::Mac(mac) => out.write_str(&mac.map(|byte| format!("{byte:02x}")).join(":")),
        }
    }
}
