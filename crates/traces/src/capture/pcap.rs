//! Classic pcap: a 24-byte header, then a 16-byte header before each packet.

use super::packets::{Link, Packets, Record};
use super::{ByteOrder, Direction, LARGEST_RECORD};
use crate::rows::{Account, Sink};
use crate::unpack::Bytes;
use crate::window::Window;
use crate::{Error, Reader, Result};

const IN_NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Kuznetzov's variant, whose records also have the interface, the protocol and the packet's type.
const MODIFIED: u32 = 0xa1b2_cd34;
/// With this bit of the link type set, its top four count the 16-bit words of FCS.
const HAS_FCS: u32 = 1 << 26;

pub(crate) fn scan(bytes: Bytes, options: &Reader, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let header = window.peek(24)?.ok_or_else(|| {
        Error::new("damaged_file", "the capture is cut off inside its header").with_help("copy it again")
    })?;
    let order = ByteOrder { big: header[0] == 0xa1 };
    let (magic, link_type) = (order.u32(header, 0), order.u32(header, 20));
    let tick: i64 = if magic == IN_NANOSECONDS { 1 } else { 1000 };
    let (is_modified, record_header) = if magic == MODIFIED { (true, 24) } else { (false, 16) };
    window.advance(24);
    let mut packets = Packets::begin(options, sink)?;
    let check_bytes = if link_type & HAS_FCS == 0 { 0 } else { 2 * (link_type >> 28) };
    let link = Link { check_bytes, ..packets.link(0, None, link_type & 0xffff, is_modified) };
    while let Some(record) = window.peek(record_header)? {
        let (seconds, fraction) = (i64::from(order.u32(record, 0)), i64::from(order.u32(record, 4)) * tick);
        let (captured, wire_length) = (order.u32(record, 8) as usize, order.u32(record, 12));
        if captured > LARGEST_RECORD || wire_length as usize > LARGEST_RECORD {
            let length = captured.max(wire_length as usize);
            return Err(packets.damaged(
                window.position,
                &format!("a record claims {length} bytes, above the limit of {LARGEST_RECORD}"),
            ));
        } else if fraction > 1_000_000_000 {
            return Err(packets.damaged(window.position, "the fraction of a time stamp is above one second"));
        } else if wire_length == 0 && record.iter().all(|&byte| byte == 0) {
            return Err(packets.damaged(window.position, "a record is all zeros"));
        }
        let Some(record) = window.peek(record_header + captured)? else { break };
        let record = Record {
            time: seconds * 1_000_000_000 + fraction,
            length: wire_length,
            bytes: &record[record_header..],
            interface: is_modified.then(|| order.u32(record, 16)),
            // Writers that know no better leave all of these at 0.
            direction: (is_modified && order.u32(record, 16) > 0).then(|| Direction::of_packet_type(record[22])),
        };
        packets.add(&link, record)?;
        window.advance(record_header + captured);
    }
    Ok(packets.finish("pcap", &window))
}
