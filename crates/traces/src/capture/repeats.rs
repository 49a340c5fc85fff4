//! Packets from several interfaces, and those that were captured twice on their way through the host.

use std::collections::{BTreeMap, HashMap};

use traffic_core::{Message, message};

use super::sample::{Interface, RUN, Sighting};

/// Nanoseconds within which a host forwards a packet.
const FORWARDING: u64 = 100_000_000;
/// A smaller share of repeats may be packets that are alike by chance.
const NOTABLE: f64 = 0.02;
const MOST_LISTED: usize = 8;

/// The share of packets that were seen before on another interface, or going the other way; `None` if it is slight.
pub(super) fn repeated_share(sightings: &[Sighting]) -> Option<f64> {
    let mut repeats = 0;
    for run in sightings.chunks(RUN) {
        let mut last_seen = HashMap::new();
        for sighting in run.iter().filter(|sighting| sighting.likeness.is_some()) {
            let Some(before) = last_seen.insert(sighting.likeness, sighting) else { continue };
            let has_moved = (before.interface, before.direction) != (sighting.interface, sighting.direction);
            // An echo is alike too, but comes from where the packet went.
            let is_answer = before.ends[1].host == sighting.ends[0].host && before.ends[0].host != before.ends[1].host;
            if has_moved && !is_answer && before.time.abs_diff(sighting.time) <= FORWARDING {
                repeats += 1;
                last_seen.remove(&sighting.likeness);
            }
        }
    }
    Some(f64::from(repeats) / sightings.len() as f64).filter(|&share| share >= NOTABLE)
}

/// `name` gives an interface as `--interface` takes it.
pub(super) fn warning(
    sightings: &[Sighting],
    repeated: Option<f64>,
    name: impl Fn(Interface) -> String,
) -> Option<Message> {
    let mut packets = BTreeMap::<Interface, usize>::new();
    for sighting in sightings {
        *packets.entry(sighting.interface).or_default() += 1;
    }
    let twice = repeated.map(|share| format!("about {:.0}% of the packets are counted a second time", 100.0 * share));
    if packets.len() < 2 {
        return twice.map(|twice| {
            message!(
                "forwarded_packets",
                "{twice} as the host forwards them; keep one way with `direction out`, or capture one interface",
                twice
            )
        });
    }
    let mut busiest: Vec<(Interface, usize)> = packets.into_iter().collect();
    busiest.sort_by_key(|&(_, packets)| std::cmp::Reverse(packets));
    let share = |&(interface, packets): &(Interface, usize)| {
        format!("{} has {:.0}%", name(interface), 100.0 * packets as f64 / sightings.len() as f64)
    };
    let listed: Vec<String> = busiest.iter().take(MOST_LISTED).map(share).collect();
    let twice = twice.unwrap_or_else(|| "a packet that is forwarded counts twice".to_owned());
    Some(message!(
        "merged_interfaces",
        "the capture merges interfaces that no one link carries ({interfaces}), and {twice}; choose one with `interface`",
        interfaces = listed.join(", "),
        twice
    ))
}
