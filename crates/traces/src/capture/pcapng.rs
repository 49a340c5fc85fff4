//! pcapng: sections of blocks, each with its type and its length at both ends.

use super::filter::Wanted;
use super::packets::{Link, Packets, Record};
use super::{ByteOrder, Direction, LARGEST_RECORD};
use crate::rows::{Account, Sink};
use crate::unpack::Bytes;
use crate::window::Window;
use crate::{Reader, Result};

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const STATISTICS: u32 = 5;
const ENHANCED_PACKET: u32 = 6;

struct Interface {
    link: Link,
    /// A tick is `numerator / denominator` nanoseconds.
    numerator: u64,
    denominator: u128,
    offset_seconds: i64,
    /// Its drops as its packets count them, and as its latest statistics do. A file may have both.
    dropped_between: u64,
    dropped_in_all: u64,
}

pub(crate) fn scan(bytes: Bytes, options: &Reader, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let mut packets = Packets::begin(options, sink)?;
    let (mut order, mut interfaces) = (ByteOrder { big: false }, Vec::new());
    loop {
        let position = window.position;
        let Some(start) = window.peek(12)? else { break };
        let kind = order.u32(start, 0);
        if kind == SECTION {
            order.big = start[8] == 0x1a;
            packets.dropped = packets.dropped.saturating_add(dropped(&std::mem::take(&mut interfaces)));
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
                let interface = Interface::parse(body, order, &mut packets, interfaces.len());
                interfaces
                    .push(interface.ok_or_else(|| packets.damaged(position, "an interface is described wrongly"))?);
            }
            ENHANCED_PACKET | OBSOLETE_PACKET => {
                let packet = parse_packet(body, order, kind, &mut interfaces);
                let (link, record) = packet
                    .ok_or_else(|| packets.damaged(position, "a packet's interface, time or length is impossible"))?;
                packets.add(link, record)?;
            }
            SIMPLE_PACKET => packets.add_untimed(),
            STATISTICS => note_statistics(body, order, &mut interfaces),
            _ => {}
        }
        window.advance(length);
    }
    packets.dropped = packets.dropped.saturating_add(dropped(&interfaces));
    Ok(packets.finish("pcapng", &window))
}

/// Each option's code and value. The value is `None` if it overruns the block.
fn options(mut bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = (u16, Option<&[u8]>)> {
    std::iter::from_fn(move || {
        let code = Some(order.u16(bytes.get(..4)?, 0)).filter(|&code| code != 0)?;
        let length = usize::from(order.u16(bytes, 2));
        let value = bytes.get(4..4 + length);
        bytes = bytes.get(4 + length.next_multiple_of(4)..).unwrap_or(&[]);
        Some((code, value))
    })
}

fn long(value: &[u8], order: ByteOrder) -> Option<u64> {
    let bytes = *value.first_chunk()?;
    Some(if order.big { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) })
}

#[inline]
fn parse_packet<'a, 'i>(
    body: &'a [u8],
    order: ByteOrder,
    kind: u32,
    interfaces: &'i mut [Interface],
) -> Option<(&'i Link, Record<'a>)> {
    const FLAGS: u16 = 2;
    const DROP_COUNT: u16 = 4;
    let bytes = body.get(20..)?.get(..order.u32(body, 12) as usize)?;
    let (index, mut dropped) = match (kind, order.u16(body, 2)) {
        (ENHANCED_PACKET, _) => (order.u32(body, 0) as usize, 0),
        (_, u16::MAX) => (order.u16(body, 0).into(), 0),
        (_, dropped) => (order.u16(body, 0).into(), dropped.into()),
    };
    let length = order.u32(body, 16);
    let interface = interfaces.get_mut(index).filter(|_| length as usize <= LARGEST_RECORD)?;
    let ticks = u64::from(order.u32(body, 4)) << 32 | u64::from(order.u32(body, 8));
    let scaled = u128::from(ticks) * u128::from(interface.numerator);
    let nanos = if interface.denominator == 1 { scaled } else { scaled / interface.denominator };
    let time = i64::try_from(nanos as i128 + i128::from(interface.offset_seconds) * 1_000_000_000).ok()?;

    let mut direction = None;
    for option in options(body.get(20 + bytes.len().next_multiple_of(4)..).unwrap_or(&[]), order) {
        match option {
            (FLAGS, Some(flags @ [_, _, _, _])) => {
                direction = [None, Some(Direction::In), Some(Direction::Out), None][order.u32(flags, 0) as usize & 3];
            }
            (DROP_COUNT, Some(count)) => dropped = known_count(count, order),
            _ => {}
        }
    }
    interface.dropped_between = interface.dropped_between.saturating_add(dropped);
    Some((&interface.link, Record { time, length, bytes, interface: None, direction }))
}

/// Some writers set every bit of a count that they do not know.
fn known_count(value: &[u8], order: ByteOrder) -> u64 {
    long(value, order).filter(|&count| count != u64::MAX).unwrap_or(0)
}

/// Statistics count from the start of the capture.
fn note_statistics(body: &[u8], order: ByteOrder, interfaces: &mut [Interface]) {
    const DROPPED_BY_INTERFACE: u16 = 5;
    const DROPPED_BY_SYSTEM: u16 = 7;
    let Some(listed) = body.get(12..) else { return };
    let Some(interface) = interfaces.get_mut(order.u32(body, 0) as usize) else { return };
    let mut dropped = 0u64;
    for option in options(listed, order) {
        if let (DROPPED_BY_INTERFACE | DROPPED_BY_SYSTEM, Some(count)) = option {
            dropped = dropped.saturating_add(known_count(count, order));
        }
    }
    interface.dropped_in_all = interface.dropped_in_all.max(dropped);
}

fn dropped(interfaces: &[Interface]) -> u64 {
    let wanted = interfaces.iter().filter(|interface| interface.link.wanted != Wanted::None);
    wanted.fold(0, |sum, interface| sum.saturating_add(interface.dropped_between.max(interface.dropped_in_all)))
}

impl Interface {
    fn parse(body: &[u8], order: ByteOrder, packets: &mut Packets<impl Sink>, index: usize) -> Option<Self> {
        const NAME: u16 = 2;
        const RESOLUTION: u16 = 9;
        const FCS_LENGTH: u16 = 13;
        const OFFSET: u16 = 14;
        let (mut name, mut resolution, mut offset_seconds, mut check_bytes) = (None, 6, 0, 0);
        for (code, value) in options(body.get(8..)?, order) {
            match (code, value?) {
                (NAME, value) => name = std::str::from_utf8(value).ok().map(|name| name.trim_end_matches('\0')),
                (RESOLUTION, value) => resolution = *value.first()?,
                (OFFSET, value) => offset_seconds = long(value, order)? as i64,
                // The format counts bits, and some writers count bytes.
                (FCS_LENGTH, &[length]) => check_bytes = if length < 8 { length } else { length / 8 }.into(),
                _ => {}
            }
        }
        let (numerator, denominator) = match u32::from(resolution) {
            digits @ ..=9 => (10u64.pow(9 - digits), 1),
            digits @ ..0x80 => (1, 10u128.checked_pow(digits - 9)?),
            bits => (1_000_000_000, 1 << (bits - 0x80)),
        };
        let link = Link { check_bytes, ..packets.link(index, name, order.u16(body, 0).into(), false) };
        Some(Self { link, numerator, denominator, offset_seconds, dropped_between: 0, dropped_in_all: 0 })
    }
}
