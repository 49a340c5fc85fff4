//! Captures, built byte by byte.

pub fn words(big: bool, words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| if big { word.to_be_bytes() } else { word.to_le_bytes() }).collect()
}

/// A nanosecond pcap with a snap length of 64, from `(nanoseconds, wire length, frame)`.
pub fn pcap(big: bool, link: u32, packets: &[(u32, u32, Vec<u8>)]) -> Vec<u8> {
    let record = |(nanos, length, frame): &(u32, u32, Vec<u8>)| {
        [words(big, &[7, *nanos, frame.len() as u32, *length]), frame.clone()].concat()
    };
    [words(big, &[0xa1b2_3c4d, 0, 0, 0, 64, link]), packets.iter().flat_map(record).collect()].concat()
}

/// Two sections in opposite byte orders; one interface ticks in 1/1024 s with an offset of 100 s.
pub fn pcapng() -> Vec<u8> {
    let packet = |big: bool, interface: u32, ticks: u32, length: u32| {
        block(big, 6, words(big, &[interface, 0, ticks, 4, length, 0]))
    };
    let options =
        words(false, &[1, 0, 2 | 4 << 16, u32::from_le_bytes(*b"eth1"), 9 | 1 << 16, 0x8a, 14 | 8 << 16, 100, 0, 0]);
    let first = [
        section(false),
        block(false, 1, words(false, &[1, 0])),
        block(false, 1, options),
        packet(false, 0, 99_000_000, 60),
        packet(false, 1, 512, 70),
    ];
    let second = [
        section(true),
        block(true, 1, words(true, &[1 << 16, 0])),
        block(true, 3, words(true, &[4, 0])),
        packet(true, 0, 101_000_001, 80),
    ];
    [first.concat(), second.concat()].concat()
}

pub fn block(big: bool, kind: u32, body: Vec<u8>) -> Vec<u8> {
    [words(big, &[kind, body.len() as u32 + 12]), body.clone(), words(big, &[body.len() as u32 + 12])].concat()
}

pub fn section(big: bool) -> Vec<u8> {
    block(big, 0x0a0d_0d0a, words(big, &[0x1a2b_3c4d, 0, u32::MAX, u32::MAX]))
}
