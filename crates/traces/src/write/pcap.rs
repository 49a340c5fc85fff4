//! Classic little-endian pcap of Ethernet frames, between addresses reserved for documentation.

use std::io::Write;

use etherparse::{EtherType, Ethernet2Header, IpNumber, Ipv4Header, UdpHeader};

use crate::{Error, Result};

/// The Ethernet, IPv4 and UDP headers.
pub(super) const SMALLEST_FRAME: u32 = 14 + 20 + 8;
pub(super) const LARGEST_FRAME: u32 = 14 + 65_535;

/// RFC 7042 and RFC 5737.
const MAC_ADDRESSES: [[u8; 6]; 2] = [[0, 0, 0x5e, 0, 0x53, 1], [0, 0, 0x5e, 0, 0x53, 2]];
const IP_ADDRESSES: [[u8; 4]; 2] = [[192, 0, 2, 1], [198, 51, 100, 1]];
/// From a dynamic port to the discard service.
const PORTS: [u16; 2] = [49_152, 9];

pub(super) fn write_header(output: &mut impl Write) -> Result<()> {
    let (magic, version, snap_length, ethernet) = (0xa1b2_c3d4, 0x0004_0002, 262_144, 1u32);
    Ok([magic, version, 0, 0, snap_length, ethernet]
        .iter()
        .try_for_each(|word| output.write_all(&word.to_le_bytes()))?)
}

/// Appends a record; returns whether the size had to change to make a valid frame.
pub(super) fn push_packet(record: &mut Vec<u8>, stamp: i64, size: u32, number: u64) -> Result<bool> {
    let length = size.clamp(SMALLEST_FRAME, LARGEST_FRAME);
    let microseconds = (stamp as u64 + 500) / 1000;
    let seconds = u32::try_from(microseconds / 1_000_000).map_err(|_| {
        Error::new("span_too_long", "pcap cannot hold times after the year 2106").with_help("write a shorter trace")
    })?;
    record.extend(
        [seconds, (microseconds % 1_000_000) as u32, length, length].iter().flat_map(|word| word.to_le_bytes()),
    );
    let end = record.len() + length as usize;

    let unfit = |error: etherparse::err::ValueTooBigError<_>| Error::new("cannot_write", error.to_string());
    let datagram = (length - 14 - 20) as u16;
    let mut ip = Ipv4Header::new(datagram, 64, IpNumber::UDP, IP_ADDRESSES[0], IP_ADDRESSES[1]).map_err(unfit)?;
    ip.identification = number as u16;
    ip.header_checksum = ip.calc_header_checksum();
    let mut udp = UdpHeader { source_port: PORTS[0], destination_port: PORTS[1], length: datagram, checksum: 0 };
    // A payload of zeros adds nothing to the sum, and the length is taken from the header.
    udp.checksum = udp.calc_checksum_ipv4(&ip, &[]).map_err(|error| Error::new("cannot_write", error.to_string()))?;
    record.extend(
        Ethernet2Header { source: MAC_ADDRESSES[0], destination: MAC_ADDRESSES[1], ether_type: EtherType::IPV4 }
            .to_bytes(),
    );
    record.extend(ip.to_bytes());
    record.extend(udp.to_bytes());
    record.resize(end, 0);
    Ok(length != size)
}
