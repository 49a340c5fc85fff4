//! Captures, the writers, and what damage does to every format.

use std::io::Write;

use rand::RngExt;
use traces::{Filter, Format, Input, Reader, Reading, Traffic, Writer};
use traffic_core::{Continuous, CountSeries, Discrete, Process, Seed, Trace};

const FORMATS: [Format; 7] =
    [Format::Csv, Format::Gaps, Format::Counts(0.05), Format::Pcap, Format::Ns3, Format::Mooncake(7), Format::Cache];

fn read(bytes: &[u8]) -> traces::Result<Reading> {
    Reader::new().read(&[Input::bytes("t", bytes)])
}

fn sample(arrivals: usize) -> Trace {
    Continuous::poisson(200.0)
        .unwrap()
        .with_sizes(Discrete::new(vec![60, 513, 1500], vec![1.0; 3]).unwrap())
        .unwrap()
        .sample(arrivals, Seed::new(1))
        .unwrap()
}

fn written(trace: &Trace, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, format, true).unwrap();
    trace
        .times_nanos()
        .iter()
        .zip(trace.sizes().unwrap())
        .for_each(|(&time, &size)| writer.push(time, Some(size)).unwrap());
    assert_eq!(writer.finish().unwrap(), [""; 0]);
    bytes
}

fn words(big: bool, words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| if big { word.to_be_bytes() } else { word.to_le_bytes() }).collect()
}

/// A nanosecond pcap with a snap length of 64, from `(nanoseconds, wire length, frame)`.
fn pcap(big: bool, link: u32, packets: &[(u32, u32, Vec<u8>)]) -> Vec<u8> {
    let record = |(nanos, length, frame): &(u32, u32, Vec<u8>)| {
        [words(big, &[7, *nanos, frame.len() as u32, *length]), frame.clone()].concat()
    };
    [words(big, &[0xa1b2_3c4d, 0, 0, 0, 64, link]), packets.iter().flat_map(record).collect()].concat()
}

/// Two sections in opposite byte orders; one interface ticks in 1/1024 s with an offset of 100 s.
fn pcapng() -> Vec<u8> {
    let block = |big: bool, kind: u32, body: Vec<u8>| {
        [words(big, &[kind, body.len() as u32 + 12]), body.clone(), words(big, &[body.len() as u32 + 12])].concat()
    };
    let section = |big: bool| block(big, 0x0a0d_0d0a, words(big, &[0x1a2b_3c4d, 0, u32::MAX, u32::MAX]));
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

#[test]
fn pcap_gives_wire_lengths_in_both_byte_orders_and_survives_a_cut() {
    for big in [false, true] {
        let bytes = pcap(big, 1, &[(5, 1500, vec![1; 64]), (15, 70_000, vec![1; 70_000]), (40, 60, vec![1; 60])]);
        let trace = read(&bytes).unwrap().into_trace().unwrap();
        assert_eq!(
            (trace.start_nanos(), trace.times_nanos(), trace.sizes()),
            (7_000_000_005, &[0, 10, 35][..], Some(&[1500, 70_000, 60][..]))
        );
        let cut = read(&bytes[..bytes.len() - 1]).unwrap();
        assert!(cut.traffic.arrivals() == 2 && cut.warnings[0].contains("cut off"));
    }
}

#[test]
fn pcapng_honours_sections_resolutions_and_offsets() {
    let reading = read(&pcapng()).unwrap();
    assert!(reading.warnings[0].contains("1 packet without a time stamp"));
    let trace = reading.into_trace().unwrap();
    assert_eq!((trace.times_nanos(), trace.sizes()), (&[0, 1_500_000_000, 2_000_001_000][..], Some(&[60, 70, 80][..])));
    let named = Reader::new().filter(Filter::default().interface("eth1")).read(&[Input::bytes("t", pcapng())]).unwrap();
    assert_eq!(named.traffic.total_size(), Some(70));
}

#[test]
fn filters_see_through_every_link_layer() {
    let v4 = |protocol: u8, fragment: u8| {
        [&[0x45, 0, 5, 0, 0, 0, 0, fragment, 64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2][..], &[0, 53, 1, 187]]
            .concat()
    };
    let v6 =
        [&[0x60, 0, 0, 0, 5, 0, 6, 64][..], &[0x20, 1, 0xd, 0xb8], &[0; 11], &[1], &[0; 16], &[0, 80, 1, 187]].concat();
    let packets = [(v4(17, 0), [8, 0]), (v4(6, 0), [8, 0]), (v6, [0x86, 0xdd]), (v4(17, 9), [8, 0])];
    let tagged = [&[0; 12][..], &[0x88, 0xa8, 0, 1, 0x81, 0, 0, 2]].concat();
    for (link, before, after) in
        [(1, vec![0; 12], 0), (1, tagged, 0), (113, vec![0; 14], 0), (276, vec![], 18), (101, vec![], 0)]
    {
        let frame = |(index, (ip, kind)): (u32, &(Vec<u8>, [u8; 2]))| {
            (index, 1 << index, [&before[..], if link == 101 { &[] } else { kind }, &vec![0; after], ip].concat())
        };
        let input = [Input::bytes("t", pcap(false, link, &(0..).zip(&packets).map(frame).collect::<Vec<_>>()))];
        // Each packet's length is its own bit, so the total tells which passed.
        let passing = |filter: Filter| Reader::new().filter(filter).read(&input).unwrap().traffic.total_size().unwrap();
        let protocol = |name: &str| Filter::default().protocol(name).unwrap();
        let host = |address: &str| Filter::default().host(address.parse().unwrap());
        let found = [
            protocol("udp"),
            protocol("tcp").port(443),
            protocol("ipv6"),
            Filter::default().port(53),
            host("192.0.2.2"),
            host("2001:db8::1"),
        ]
        .map(passing);
        assert_eq!(found, [0b1001, 0b0110, 0b0100, 0b0011, 0b1011, 0b0100], "link type {link}");
    }
}

#[test]
fn whatever_is_written_reads_back_within_its_resolution() {
    let trace = sample(40_000);
    for (format, resolution) in FORMATS.into_iter().zip([0, 0, 0, 500, 500_000, 500_000, 0]) {
        match read(&written(&trace, format)).unwrap().traffic {
            Traffic::Arrivals(back) => {
                assert_eq!(back.arrivals(), trace.arrivals(), "{format:?}");
                assert!(
                    back.times_nanos().iter().zip(trace.times_nanos()).all(|(a, b)| (a - b).abs() <= resolution),
                    "{format:?}"
                );
                assert_eq!(back.sizes(), trace.sizes().filter(|_| format != Format::Gaps));
            }
            Traffic::Counts(back) => {
                assert_eq!((back.arrivals(), back.total_size()), (40_000, trace.total_size()));
                assert_eq!(back.slice(0..back.counts().len() - 1).unwrap(), trace.counts(0.05).unwrap());
            }
        }
    }
    let series = CountSeries::new(0.25, vec![4, 0, 1 << 40], Some(vec![9, 0, 1 << 50])).unwrap();
    for cache in [false, true] {
        let mut bytes = Vec::new();
        traces::write_counts(&mut bytes, &series, cache).unwrap();
        assert_eq!(read(&bytes).unwrap().traffic, Traffic::Counts(series.clone()));
    }
}

#[test]
fn ns3_and_mooncake_lines_follow_their_formats() {
    let trace = Trace::new(vec![0, 1_600_000], Some(vec![512, 513])).unwrap();
    assert_eq!(written(&trace, Format::Ns3), b"1 I 0 512\n2 P 2 513\n");
    let last = r#"{"timestamp": 2, "input_length": 513, "output_length": 7, "hash_ids": [1, 2]}"#;
    assert_eq!(String::from_utf8(written(&trace, Format::Mooncake(7))).unwrap().lines().last(), Some(last));
}

#[test]
fn a_stream_gives_what_reading_gives() {
    let text = String::from_utf8(written(&sample(5000), Format::Csv)).unwrap();
    let mut lines: Vec<&str> = text.lines().collect();
    lines.swap(100, 900);
    let (reader, inputs) = (Reader::new().from(traces::Moment::Offset(0.2)), [Input::bytes("t", lines.join("\n"))]);
    let (mut times, mut sizes) = (Vec::new(), Vec::new());
    let keep = |time, size: Option<u32>| {
        times.push(time);
        sizes.extend(size);
        Ok(())
    };
    reader.stream(&inputs).unwrap().unwrap().for_each(keep).unwrap();
    assert_eq!(Trace::new(times, Some(sizes)).unwrap(), reader.read(&inputs).unwrap().into_trace().unwrap());
}

#[test]
fn a_cache_from_a_later_release_says_so() {
    let mut bytes = written(&sample(10), Format::Cache);
    bytes[8] = 9;
    assert!(read(&bytes).unwrap_err().to_string().contains("version 9, newer"));
}

/// The text in two parts, each packed by itself.
fn packings(text: &[u8]) -> [Vec<u8>; 4] {
    let gzip = |part: &[u8]| {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(part).unwrap();
        gzip.finish().unwrap()
    };
    let zstd = |part: &[u8]| ruzstd::encoding::compress_to_vec(part, ruzstd::encoding::CompressionLevel::Fastest);
    let lz4 = |part: &[u8]| {
        let frame = lz4_flex::frame::FrameInfo::new().content_checksum(true);
        let mut lz4 = lz4_flex::frame::FrameEncoder::with_frame_info(frame, Vec::new());
        lz4.write_all(part).unwrap();
        lz4.finish().unwrap()
    };
    let (first, second) = text.split_at(text.len() / 3);
    let skipped = b"\x50\x2a\x4d\x18\x02\0\0\0ab".to_vec();
    [
        [gzip(first), gzip(second), vec![0; 512]].concat(),
        [zstd(first), zstd(second)].concat(),
        [skipped.clone(), zstd(first), skipped, zstd(second)].concat(),
        [lz4(first), lz4(second)].concat(),
    ]
}

#[test]
fn packed_files_open_whole_and_no_cut_of_a_table_goes_unnoticed() {
    for format in [Format::Csv, Format::Pcap] {
        let plain = written(&sample(30_000), format);
        for packed in packings(&plain) {
            assert_eq!(read(&packed).unwrap().traffic, read(&plain).unwrap().traffic);
        }
    }
    for packed in packings(&written(&sample(60), Format::Csv)) {
        let end = packed.len() - if packed[0] == 0x1f { 512 } else { 0 };
        assert!((1..100).all(|short| read(&packed[..end - short]).is_err()), "{:?}", &packed[..4]);
    }
}

fn specimens() -> Vec<Vec<u8>> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/cases/tables")).unwrap();
    let mut tables: Vec<Vec<u8>> = folder.map(|entry| std::fs::read(entry.unwrap().path()).unwrap()).collect();
    tables.sort();
    let log = "h - - [01/Aug/1995:00:00:01 -0400] \"GET / HTTP/1.0\" 200 18\n".repeat(4);
    let dates =
        "Datum;Zeit;Anzahl\n13/02/2024;10:00:00,5 PM;1.200\n13/02/2024;10:01:00,5 PM;7\n13/02/2024;10:02:00,5 PM;9\n";
    FORMATS
        .map(|format| written(&sample(12), format))
        .into_iter()
        .chain([pcapng(), log.into(), dates.into()])
        .chain(packings(&written(&sample(30), Format::Csv)))
        .chain(tables)
        .collect()
}

#[test]
fn cut_or_corrupt_input_never_panics_or_swells() {
    let mut generator = Seed::new(2).generator();
    for whole in specimens() {
        for _ in 0..600.min(200_000 / whole.len()) {
            let mut bytes = whole[..generator.random_range(1..=2 * whole.len()).min(whole.len())].to_vec();
            for _ in 0..generator.random_range(0..5) {
                let at = generator.random_range(0..bytes.len());
                bytes[at] = [generator.random(), 0, 0xff, b'9', b'e', b'-', b',', b'"', b'\n', b':']
                    [generator.random_range(0..10)];
            }
            match read(&bytes).map(|reading| reading.traffic) {
                Ok(Traffic::Arrivals(trace)) => assert!(trace.arrivals() <= bytes.len() * 20),
                Ok(Traffic::Counts(series)) => assert!(series.counts().len() <= 1_200_000),
                Err(error) => assert!(error.to_string().starts_with('t')),
            }
        }
    }
}

#[test]
fn no_cut_or_flipped_byte_of_a_cache_goes_unnoticed() {
    let whole = written(&sample(40), Format::Cache);
    for at in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[at] ^= 4;
        assert!(read(&whole[..at]).is_err() && read(&flipped).is_err(), "byte {at}");
    }
}
