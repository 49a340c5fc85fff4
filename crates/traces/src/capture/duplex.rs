//! Finds the two directions of a link: from one end, and towards it.

use std::collections::BTreeSet;

use super::Direction;
use super::address::{Address, End};
use super::sample::Sighting;

/// An end must send or receive this share of the bytes. The rest is broadcasts and the like.
const LEAST_COVERED: f64 = 0.95;
/// Each way must have this share of the packets. Acknowledgements alone have more.
const LEAST_EACH_WAY: f64 = 0.02;
/// An end that has nearly all bytes is in one of so many packets, spread evenly by bytes.
const PROBES: u64 = 8;
/// The usual lengths of a site's prefix.
const IPV4_SITES: [u8; 3] = [24, 16, 8];
const IPV6_SITES: [u8; 3] = [64, 56, 48];

/// What tells two directions apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Split {
    /// The capture says whether each packet was sent or received.
    Recorded,
    /// What comes from here goes one way, and all else the other.
    Around(Address),
}

impl Split {
    pub(super) fn find(sightings: &[Sighting]) -> Option<Self> {
        if sightings.iter().all(|sighting| sighting.direction.is_some()) {
            return Some(Self::Recorded).filter(|split| split.has_both_ways(sightings));
        }
        let total: u64 = sightings.iter().map(|sighting| u64::from(sighting.length)).sum();
        let is_clear = |&address: &Address| {
            let crosses = |sighting: &&Sighting| address.covers(&sighting.ends[0]) != address.covers(&sighting.ends[1]);
            let covered: u64 = sightings.iter().filter(crosses).map(|sighting| u64::from(sighting.length)).sum();
            covered as f64 >= LEAST_COVERED * total as f64 && Self::Around(address).has_both_ways(sightings)
        };
        candidates(sightings, total).into_iter().find(is_clear).map(Self::Around)
    }

    pub(super) fn is_outward(self, ends: &[End; 2], direction: Option<Direction>) -> bool {
        match self {
            Self::Recorded => direction == Some(Direction::Out),
            Self::Around(address) => address.covers(&ends[0]),
        }
    }

    fn has_both_ways(self, sightings: &[Sighting]) -> bool {
        let outward = sightings.iter().filter(|sighting| self.is_outward(&sighting.ends, sighting.direction)).count();
        let fewer = outward.min(sightings.len() - outward);
        fewer >= 2 && fewer as f64 >= LEAST_EACH_WAY * sightings.len() as f64
    }

    pub fn name(self, is_outward: bool) -> String {
        match self {
            Self::Recorded => if is_outward { "outbound" } else { "inbound" }.to_owned(),
            Self::Around(address) => format!("{} {address}", if is_outward { "from" } else { "to" }),
        }
    }

    /// The option that keeps this direction.
    pub fn option(self, is_outward: bool) -> String {
        match self {
            Self::Recorded => format!("--direction {}", if is_outward { "out" } else { "in" }),
            Self::Around(address) => format!("--{} {address}", if is_outward { "source" } else { "destination" }),
        }
    }

    pub fn warning(self) -> String {
        format!(
            "the capture holds two directions, and a duplex link has a queue for each; keep one with {} or {}",
            self.option(true),
            self.option(false)
        )
    }
}

/// Hosts come first, since people know them best. A MAC address is surer than a prefix, whose length is a guess.
fn candidates(sightings: &[Sighting], total_bytes: u64) -> Vec<Address> {
    let mut ranked = BTreeSet::new();
    let (mut bytes, mut next_probe) = (0, 0);
    for sighting in sightings {
        bytes += u64::from(sighting.length);
        if bytes <= next_probe {
            continue;
        }
        next_probe = bytes + total_bytes / PROBES;
        for end in &sighting.ends {
            ranked.extend(end.mac.map(|mac| (1, Address::mac(mac))));
            let Some(host) = end.host else { continue };
            ranked.insert((0, Address::from(host)));
            let sites = if host.is_ipv4() { IPV4_SITES } else { IPV6_SITES };
            ranked.extend((2..).zip(sites.map(|length| Address::prefix(host, length))));
        }
    }
    ranked.into_iter().map(|(_, address)| address).collect()
}
