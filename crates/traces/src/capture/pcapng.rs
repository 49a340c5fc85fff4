//! pcapng: sections of blocks, each with its type and its length at both ends.

use super::{ByteOrder, Filter, LARGEST_RECORD, Link, Packets};
use crate::Result;
use crate::input::{Bytes, Window};
use crate::rows::{Account, Sink};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;

struct Interface {
    link: Link,
    /// A tick is `numerator / denominator` nanoseconds.
    numerator: u64,
    denominator: u128,
    offset_seconds: i64,
}

pub(crate) fn scan(bytes: Bytes, filter: &Filter, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let mut packets = Packets::begin(filter, sink)?;
    let (mut order, mut interfaces) = (ByteOrder { big: false }, Vec::new());
    loop {
        let position = window.position;
        let Some(start) = window.peek(12)? else { break };
        let kind = order.u32(start, 0);
        if kind == SECTION {
            order.big = start[8] == 0x1a;
            interfaces.clear();
            if order.u32(start, 8) != 0x1a2b_3c4d {
                return Err(packets.damaged(position, "a section has no byte-order mark"));
            }
        }
        let length = order.u32(start, 4) as usize;
        if !(12..=LARGEST_RECORD).contains(&length) || !length.is_multiple_of(4) {
            return Err(
                packets.damaged(position, &format!("a block claims {length} bytes; the limit is {LARGEST_RECORD}"))
            );
        }
        let Some(block) = window.peek(length)? else { break };
        if order.u32(block, length - 4) as usize != length {
            return Err(packets.damaged(position, "a block's two lengths differ"));
        }
        let body = &block[8..length - 4];
        match kind {
            INTERFACE => {
                let interface = Interface::parse(body, order, filter, interfaces.len());
                interfaces
                    .push(interface.ok_or_else(|| packets.damaged(position, "an interface is described wrongly"))?);
            }
            ENHANCED_PACKET | OBSOLETE_PACKET => {
                let packet = parse_packet(body, order, kind, &interfaces);
                let (link, time, frame) = packet
                    .ok_or_else(|| packets.damaged(position, "a packet's interface, time or length is impossible"))?;
                packets.add(link, time, order.u32(body, 16), frame)?;
            }
            SIMPLE_PACKET => (packets.seen, packets.untimed) = (packets.seen + 1, packets.untimed + 1),
            _ => {}
        }
        window.advance(length);
    }
    Ok(packets.finish("pcapng", &window))
}

#[inline]
fn parse_packet<'a>(
    body: &'a [u8],
    order: ByteOrder,
    kind: u32,
    interfaces: &[Interface],
) -> Option<(Link, i64, &'a [u8])> {
    let frame = body.get(20..)?.get(..order.u32(body, 12) as usize)?;
    let index = if kind == ENHANCED_PACKET { order.u32(body, 0) as usize } else { order.u16(body, 0).into() };
    let interface = interfaces.get(index).filter(|_| order.u32(body, 16) as usize <= LARGEST_RECORD)?;
    let ticks = u64::from(order.u32(body, 4)) << 32 | u64::from(order.u32(body, 8));
    let scaled = u128::from(ticks) * u128::from(interface.numerator);
    let nanos = if interface.denominator == 1 { scaled } else { scaled / interface.denominator };
    let time = i64::try_from(nanos as i128 + i128::from(interface.offset_seconds) * 1_000_000_000).ok()?;
    Some((interface.link, time, frame))
}

impl Interface {
    fn parse(body: &[u8], order: ByteOrder, filter: &Filter, index: usize) -> Option<Self> {
        const NAME: u16 = 2;
        const RESOLUTION: u16 = 9;
        const OFFSET: u16 = 14;
        let (mut options, mut name, mut resolution, mut offset_seconds) = (body.get(8..)?, None, 6, 0);
        while options.len() >= 4 && order.u16(options, 0) != 0 {
            let length = usize::from(order.u16(options, 2));
            let value = options.get(4..4 + length)?;
            match order.u16(options, 0) {
                NAME => name = std::str::from_utf8(value).ok().map(|name| name.trim_end_matches('\0')),
                RESOLUTION => resolution = *value.first()?,
                OFFSET => {
                    offset_seconds =
                        if order.big { i64::from_be_bytes } else { i64::from_le_bytes }(*value.first_chunk()?)
                }
                _ => {}
            }
            options = options.get(4 + length.next_multiple_of(4)..).unwrap_or(&[]);
        }
        let (numerator, denominator) = match u32::from(resolution) {
            digits @ ..=9 => (10u64.pow(9 - digits), 1),
            digits @ ..0x80 => (1, 10u128.checked_pow(digits - 9)?),
            bits => (1_000_000_000, 1 << (bits - 0x80)),
        };
        let link = Link { kind: order.u16(body, 0).into(), wanted: filter.wants_interface(index, name) };
        Some(Self { link, numerator, denominator, offset_seconds })
    }
}
