//! A table of packets with their addresses, as Wireshark exports one, has two directions as a capture has.

use super::column::Column;
use super::names;
use super::sample::Sample;
use crate::Address;
use crate::capture::{Sightings, Split};

/// The places of the source and the destination.
pub(super) fn address_columns(sample: &Sample) -> Option<[usize; 2]> {
    let find = |is_source: bool| {
        let has_addresses = |column: &&Column| {
            let addresses = sample.rows.iter().filter(|row| row.cell(column.index).parse::<Address>().is_ok());
            2 * addresses.count() > sample.rows.len()
        };
        let mut named = sample.columns.iter().filter(|column| names::end_of_a_packet(column.name()) == Some(is_source));
        named.find(has_addresses).map(|column| column.index)
    };
    Some([find(true)?, find(false)?])
}

/// The columns that say who sent a packet and to whom, by address or by any name.
pub(super) fn talker_columns(sample: &Sample) -> Option<[Option<&Column>; 2]> {
    const SENDERS: [&str; 6] = ["client", "host", "sender", "flow", "conversation", "user"];
    let named = |test: &dyn Fn(&str) -> bool| sample.columns.iter().find(|column| test(column.name()));
    if let Some(ends) = address_columns(sample) {
        return Some(ends.map(|end| sample.columns.iter().find(|column| column.index == end)));
    }
    let [source, destination] = [true, false].map(|end| named(&|name| names::end_of_a_packet(name) == Some(end)));
    let source = source.or_else(|| named(&|name| SENDERS.contains(&name.to_lowercase().as_str())))?;
    Some([Some(source), destination])
}

/// The split, and whether packets go both ways, by the sampled rows.
pub(super) fn of(sample: &Sample, sizes: &Column) -> (Option<Split>, bool) {
    let Some(ends) = address_columns(sample) else { return (None, false) };
    let packets =
        sample.rows.iter().map(|row| (ends.map(|end| row.cell(end)), row.cell(sizes.index).parse().unwrap_or(1)));
    let sightings = Sightings::of_rows(packets);
    (sightings.split(), sightings.have_conversations())
}
