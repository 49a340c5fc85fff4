//! Classic pcap: a 24-byte header, then a 16-byte header before each packet.

use super::{ByteOrder, Filter, LARGEST_RECORD, Link, Packets};
use crate::input::{Bytes, Window};
use crate::rows::{Account, Sink};
use crate::{Error, Result};

pub(crate) fn scan(bytes: Bytes, filter: &Filter, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let header = window
        .peek(24)?
        .ok_or_else(|| Error::new("the capture is cut off inside its header").with_help("copy it again"))?;
    let order = ByteOrder { big: header[0] == 0xa1 };
    let tick: i64 = if order.u32(header, 0) == 0xa1b2_3c4d { 1 } else { 1000 };
    // The upper bits of the link type describe a frame check sequence.
    let link = Link { kind: order.u32(header, 20) & 0xffff, wanted: filter.wants_interface(0, None) };
    window.advance(24);
    let mut packets = Packets::begin(filter, sink)?;
    while let Some(record) = window.peek(16)? {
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
        } else if record.iter().all(|&byte| byte == 0) {
            return Err(packets.damaged(window.position, "a record is all zeros"));
        }
        let Some(record) = window.peek(16 + captured)? else { break };
        packets.add(link, seconds * 1_000_000_000 + fraction, wire_length, &record[16..])?;
        window.advance(16 + captured);
    }
    Ok(packets.finish("pcap", &window))
}
