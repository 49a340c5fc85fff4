//! The writers, and what damage does to every format.

use crate::packets;

use std::io::Write;

use rand::RngExt;
use traces::{Format, Input, Reader, Reading, Traffic, Writer};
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
    writer.finish().unwrap();
    bytes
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
#[ignore = "long"]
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
        .chain([packets::pcapng(), packets::pcap(false, 276, &[(1, 99, vec![8; 60])]), log.into(), dates.into()])
        .chain(packings(&written(&sample(30), Format::Csv)))
        .chain(tables)
        .collect()
}

#[test]
#[ignore = "long"]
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
