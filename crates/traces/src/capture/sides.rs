//! The two sides of a link, from who talks to whom. Only packets between the sides cross the link, so the graph of
//! conversations has two colours.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::address::{Address, End};
use super::sample::Sighting;

/// A side is named by no more addresses or prefixes than this.
const MOST_NAMES: usize = 8;
/// The usual lengths of a site's prefix.
const IPV4_SITES: [u8; 3] = [24, 16, 8];
const IPV6_SITES: [u8; 3] = [64, 56, 48];
/// Only the heaviest conversations are coloured, which bounds the work.
const MOST_CONVERSATIONS: usize = 4096;

pub(super) fn sites_of(host: IpAddr) -> [Address; 3] {
    if host.is_ipv4() { IPV4_SITES } else { IPV6_SITES }.map(|length| Address::prefix(host, length))
}

/// Each side by its MAC addresses, if there are few.
pub(super) fn by_mac(sightings: &[&Sighting]) -> Vec<Vec<Address>> {
    let groups = two_colours(sightings, |end| end.mac);
    // Nothing says which sides of separate groups belong together.
    let sides = groups.into_iter().next().into_iter().flatten();
    sides.filter(|side| side.len() <= MOST_NAMES).map(|side| side.into_iter().map(Address::mac).collect()).collect()
}

/// Each side by its prefixes, if there are few.
pub(super) fn by_host(sightings: &[&Sighting]) -> Vec<Vec<Address>> {
    let mut sides = [BTreeSet::new(), BTreeSet::new()];
    for [mut first, mut second] in two_colours(sightings, |end| end.host) {
        // Hosts of one side tend to have like addresses.
        let fit = |a, b| nearness(a, &sides[0]).max(nearness(b, &sides[1]));
        let (straight, crossed) = (fit(&first, &second), fit(&second, &first));
        let is_local = |hosts: &BTreeSet<IpAddr>| hosts.iter().all(is_private);
        if crossed > straight || crossed == straight && is_local(&second) == is_local(&sides[0]) {
            (first, second) = (second, first);
        }
        sides[0].extend(first);
        sides[1].extend(second);
    }
    [prefixes(&sides[0], &sides[1]), prefixes(&sides[1], &sides[0])].into_iter().flatten().collect()
}

/// The sides of each group of ends that talk to each other, from the heaviest conversation on. A conversation that
/// does not fit the heavier ones stays within a side.
fn two_colours<Node: Ord + Copy>(
    sightings: &[&Sighting],
    node: impl Fn(&End) -> Option<Node>,
) -> Vec<[BTreeSet<Node>; 2]> {
    let mut bytes = BTreeMap::<(Node, Node), u64>::new();
    for sighting in sightings {
        if let [Some(from), Some(to)] = sighting.ends.each_ref().map(&node) {
            *bytes.entry((from.min(to), from.max(to))).or_default() += u64::from(sighting.length);
        }
    }
    let mut conversations: Vec<_> = bytes.into_iter().filter(|((a, b), _)| a != b).collect();
    conversations.sort_by_key(|conversation| std::cmp::Reverse(conversation.1));
    let mut groups: Vec<[BTreeSet<Node>; 2]> = Vec::new();
    // Each end's group and side.
    let mut places = BTreeMap::<Node, (usize, usize)>::new();
    for ((a, b), _) in conversations.into_iter().take(MOST_CONVERSATIONS) {
        let [a, b] = [a, b].map(|node| {
            *places.entry(node).or_insert_with(|| {
                groups.push([BTreeSet::from([node]), BTreeSet::new()]);
                (groups.len() - 1, 0)
            })
        });
        let (kept, merged) = (a.min(b), a.max(b));
        if kept.0 == merged.0 {
            continue;
        }
        for (side, nodes) in std::mem::take(&mut groups[merged.0]).into_iter().enumerate() {
            let side = if side == merged.1 { 1 - kept.1 } else { kept.1 };
            places.extend(nodes.iter().map(|&node| (node, (kept.0, side))));
            groups[kept.0][side].extend(nodes);
        }
    }
    groups.retain(|group| !group[0].is_empty());
    groups
}

/// How many of the usual site prefixes the nearest two hosts share.
fn nearness(hosts: &BTreeSet<IpAddr>, others: &BTreeSet<IpAddr>) -> usize {
    let shared = |host: &IpAddr| {
        let neighbours = others.range(..host).next_back().into_iter().chain(others.range(host..).next());
        neighbours.map(|&other| sites_of(other).iter().zip(sites_of(*host)).filter(|(a, b)| *a == b).count()).max()
    };
    hosts.iter().filter_map(shared).max().unwrap_or(0)
}

fn is_private(host: &IpAddr) -> bool {
    match host {
        IpAddr::V4(host) => host.is_private(),
        IpAddr::V6(host) => host.is_unique_local(),
    }
}

/// Few prefixes that hold all of `hosts` and none of `others`. Sites come first, so that a host which the sample
/// missed goes with its neighbours.
fn prefixes(hosts: &BTreeSet<IpAddr>, others: &BTreeSet<IpAddr>) -> Option<Vec<Address>> {
    let holds = |prefix: Address, &host: &IpAddr| prefix.covers(&End { host: Some(host), mac: None });
    let is_clean = |prefix: &Address| !others.iter().any(|other| holds(*prefix, other));
    let mut prefixes: Vec<Address> = Vec::new();
    for host in hosts {
        if prefixes.iter().any(|&prefix| holds(prefix, host)) {
            continue;
        } else if prefixes.len() == MOST_NAMES {
            return None;
        }
        let held = |prefix: &Address| hosts.iter().filter(|host| holds(*prefix, host)).count();
        let site = sites_of(*host).into_iter().rev().filter(is_clean).max_by_key(held);
        prefixes.push(site.or_else(|| (0..=128).map(|length| Address::prefix(*host, length)).find(is_clean))?);
    }
    Some(prefixes).filter(|prefixes| !prefixes.is_empty())
}
