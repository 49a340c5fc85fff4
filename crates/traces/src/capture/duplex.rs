//! Finds the two directions of a link: from one side, and towards it.

use std::collections::{BTreeMap, BTreeSet};

use traffic_core::message::Words;
use traffic_core::{Message, message, words};

use super::address::{Address, End};
use super::direction::Split;
use super::sample::Sighting;
use super::sides;

/// Packets that stay on one side are in doubt. A split is exact if their bytes are this share of the quieter
/// direction's, which is the figure that they would spoil,
const EXACT: f64 = 0.01;
/// and beyond this share it is none.
const MOST_DOUBT: f64 = 0.1;
/// Each way must have this share of the packets. Acknowledgements alone have more.
const LEAST_EACH_WAY: f64 = 0.02;
/// An end that has nearly all bytes is in one of so many packets, spread evenly by bytes.
const PROBES: u64 = 8;

pub(crate) const UNCLEAR: &str = "the capture holds traffic both ways, but no split into two directions is clear, so \
    all of it is taken as one queue; for one direction of a link, name the hosts on one side with `source`";

impl Split {
    pub(super) fn find(sightings: &[Sighting]) -> Option<Self> {
        if sightings.iter().all(|sighting| sighting.direction.is_some()) {
            return Some(Self::Recorded).filter(|split| split.has_both_ways(sightings));
        }
        // Broadcasts have no far end, and go by their source alone.
        let unicast: Vec<&Sighting> = sightings.iter().filter(|sighting| !sighting.ends[1].is_group()).collect();
        let single = candidates(sightings).into_iter().map(|address| vec![address]);
        let coloured = std::iter::once_with(|| {
            let mut sides = [sides::by_mac(&unicast), sides::by_host(&unicast)].concat();
            sides.sort_by_key(Vec::len);
            sides
        });
        let mut best: Option<(f64, Self)> = None;
        for side in single.chain(coloured.flatten()) {
            let (doubt, split) = (doubt(&side, &unicast), Self::Around(side));
            if doubt < best.as_ref().map_or(MOST_DOUBT, |best| best.0) && split.has_both_ways(sightings) {
                if doubt <= EXACT {
                    return Some(split);
                }
                best = Some((doubt, split));
            }
        }
        best.map(|best| best.1)
    }

    fn has_both_ways(&self, sightings: &[Sighting]) -> bool {
        let outward = sightings.iter().filter(|sighting| self.is_outward(&sighting.ends, sighting.direction)).count();
        is_a_direction(outward.min(sightings.len() - outward), sightings)
    }

    pub fn name(&self, is_outward: bool) -> String {
        match self {
            Self::Recorded => if is_outward { "outbound" } else { "inbound" }.to_owned(),
            Self::Around(side) => format!("{} {}", if is_outward { "from" } else { "to" }, list(side)),
        }
    }

    /// The setting that keeps this direction.
    pub fn setting(&self, is_outward: bool) -> Words {
        match self {
            Self::Recorded => words!("`direction {way}`", way = if is_outward { "out" } else { "in" }),
            Self::Around(side) if is_outward => words!("`source {addresses}`", addresses = list(side)),
            Self::Around(side) => words!("`destination {addresses}`", addresses = list(side)),
        }
    }

    pub fn warning(&self) -> Message {
        message!(
            "two_directions",
            "the capture holds two directions, and a duplex link has a queue for each; keep one with {outward} or {inward}",
            outward = self.setting(true),
            inward = self.setting(false)
        )
    }
}

/// Packets that a table lists.
pub(crate) struct Sightings(Vec<Sighting>);

impl Sightings {
    /// Each has its source and destination as they are written, and its length.
    pub fn of_rows<'a>(rows: impl Iterator<Item = ([&'a str; 2], u32)>) -> Self {
        let sighting = |(ends, length): ([&str; 2], u32)| Sighting {
            time: 0,
            length,
            interface: (0, None),
            direction: None,
            ends: ends.map(End::written),
            likeness: None,
        };
        Self(rows.map(sighting).collect())
    }

    pub fn split(&self) -> Option<Split> {
        Split::find(&self.0)
    }

    pub fn have_conversations(&self) -> bool {
        has_conversations(&self.0)
    }
}

fn list(side: &[Address]) -> String {
    side.iter().map(Address::to_string).collect::<Vec<_>>().join(",")
}

fn is_a_direction(packets: usize, sightings: &[Sighting]) -> bool {
    packets >= 2 && packets as f64 >= LEAST_EACH_WAY * sightings.len() as f64
}

/// Whether hosts answer each other, although no split is clear. A capture that records directions needs none.
pub(super) fn has_conversations(sightings: &[Sighting]) -> bool {
    let mut packets = BTreeMap::<_, [usize; 2]>::new();
    for sighting in sightings.iter().filter(|sighting| sighting.direction.is_none()) {
        if let [Some(from), Some(to)] = sighting.ends.map(|end| end.host) {
            packets.entry((from.min(to), from.max(to))).or_default()[usize::from(from < to)] += 1;
        }
    }
    is_a_direction(packets.values().map(|ways| ways[0].min(ways[1])).sum(), sightings)
}

/// The bytes that stay on one side, over those of the quieter direction.
fn doubt(side: &[Address], unicast: &[&Sighting]) -> f64 {
    let (mut outward, mut inward, mut staying) = (0.0, 0.0, 0.0);
    for Sighting { ends, length, .. } in unicast {
        match ends.map(|end| end.is_among(side)) {
            [true, false] => outward += f64::from(*length),
            [false, true] => inward += f64::from(*length),
            _ => staying += f64::from(*length),
        }
    }
    staying / f64::min(outward, inward)
}

/// Hosts come first, since people know them best. A MAC address is surer than a prefix, whose length is a guess.
fn candidates(sightings: &[Sighting]) -> Vec<Address> {
    let total_bytes: u64 = sightings.iter().map(|sighting| u64::from(sighting.length)).sum();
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
            ranked.extend((2..).zip(sides::sites_of(host)));
        }
    }
    ranked.into_iter().map(|(_, address)| address).collect()
}
