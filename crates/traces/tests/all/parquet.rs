//! Parquet files.
#![cfg(feature = "parquet")]

use std::sync::Arc;

use parquet::basic::{Compression, GzipLevel, ZstdLevel};
use parquet::data_type::{DataType, FixedLenByteArrayType, Int64Type, Int96, Int96Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use rand::RngExt;
use traces::{Input, Reader};
use traffic_core::Seed;

const START: i64 = 1_710_324_000_000_000_000;
const MILLIS: [i64; 6] = [0, 250, 1500, 1625, 9000, 9001];

fn new_file(schema: &str, compression: Compression) -> SerializedFileWriter<Vec<u8>> {
    let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    SerializedFileWriter::new(Vec::new(), schema, properties).unwrap()
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<Vec<u8>>,
    values: &[T::T],
    levels: Option<&[i16]>,
    repeats: Option<&[i16]>,
) {
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, levels, repeats).unwrap();
    column.close().unwrap();
}

/// Two row groups. The fifth size is null.
fn file(stamp_type: &str, nanos_each: i64, compression: Compression) -> Vec<u8> {
    let schema =
        format!("message log {{ required int64 ts ({stamp_type}); optional int64 bytes; repeated int64 ids; }}");
    let mut writer = new_file(&schema, compression);
    for (millis, sizes, present) in
        [(&MILLIS[..3], &[60, 1500, 40][..], [1, 1, 1]), (&MILLIS[3..], &[576, 9], [1, 0, 1])]
    {
        let stamps: Vec<i64> = millis.iter().map(|millis| (START + millis * 1_000_000) / nanos_each).collect();
        let mut group = writer.next_row_group().unwrap();
        for (values, levels, repeats) in
            [(&stamps[..], None, None), (sizes, Some(&present[..]), None), (&[], Some(&[0; 3]), Some(&[0; 3][..]))]
        {
            write_column::<Int64Type>(&mut group, values, levels, repeats);
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn every_unit_and_compression_gives_the_same_arrivals() {
    for (stamp_type, nanos_each, compression) in [
        ("TIMESTAMP(MILLIS,true)", 1_000_000, Compression::SNAPPY),
        ("TIMESTAMP(MICROS,false)", 1000, Compression::ZSTD(ZstdLevel::default())),
        ("TIMESTAMP(NANOS,true)", 1, Compression::GZIP(GzipLevel::default())),
        ("INT_64", 1000, Compression::LZ4_RAW),
    ] {
        let reading = Reader::new().read(&[Input::bytes("t", file(stamp_type, nanos_each, compression))]).unwrap();
        assert!(reading.warnings[0].contains("record 5"), "{:?}", reading.warnings);
        let trace = reading.into_trace().unwrap();
        assert_eq!((trace.start_nanos(), trace.times_nanos()), (START, &MILLIS.map(|millis| millis * 1_000_000)[..]));
        assert_eq!(trace.sizes(), Some(&[60, 1500, 40, 576, 576, 9][..]));
    }
}

/// Three row groups, with a null amid the stamps of the first and no stamp at all in the second.
fn int96_file(nanos_of_day: [u64; 4]) -> Vec<u8> {
    const JULIAN_DAY: u32 = 2_460_383; // 2024-03-13
    let schema = "message log { repeated int64 ids; optional int96 ts; }";
    let mut writer = new_file(schema, Compression::UNCOMPRESSED);
    let stamps = nanos_of_day.map(|nanos| Int96::from(vec![nanos as u32, (nanos >> 32) as u32, JULIAN_DAY]));
    for (stamps, present) in [(&stamps[..2], &[1, 0, 1][..]), (&[], &[0]), (&stamps[2..], &[1, 1])] {
        let (mut group, none) = (writer.next_row_group().unwrap(), vec![0; present.len()]);
        write_column::<Int64Type>(&mut group, &[], Some(&none), Some(&none));
        write_column::<Int96Type>(&mut group, stamps, Some(present), None);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn the_stamps_of_spark_keep_their_nanoseconds() {
    let (ten_o_clock, offsets) = (36_000_000_000_000, [0, 999_000, 1_500_000_007, 9_000_123_456]);
    let input = Input::bytes("t", int96_file(offsets.map(|offset| ten_o_clock + 42 + offset as u64)));
    let trace = Reader::new().skip_bad_lines(true).read(&[input]).unwrap().into_trace().unwrap();
    assert_eq!((trace.start_nanos(), trace.times_nanos()), (START + 42, &offsets[..]));
}

/// One group of many rows, each with this interval of months, days and milliseconds.
fn interval_file(rows: i64, interval: [u32; 3]) -> Vec<u8> {
    let schema = "message log { required int64 ts (TIMESTAMP(NANOS,true));
        required fixed_len_byte_array(12) duration (INTERVAL); }";
    let mut writer = new_file(schema, Compression::UNCOMPRESSED);
    let mut group = writer.next_row_group().unwrap();
    let stamps: Vec<i64> = (0..rows).map(|row| START + row * row * 1001).collect();
    write_column::<Int64Type>(&mut group, &stamps, None, None);
    let intervals = vec![interval.map(u32::to_le_bytes).concat().into(); stamps.len()];
    write_column::<FixedLenByteArrayType>(&mut group, &intervals, None, None);
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn the_intervals_of_duckdb_are_durations_unless_they_have_months() {
    let read = |rows, interval| Reader::new().read(&[Input::bytes("t", interval_file(rows, interval))]).unwrap();
    for rows in [10, 2048, 2500] {
        let trace = read(rows, [0, 1, 250]).into_trace().unwrap();
        assert!(trace.times_nanos().iter().copied().eq((0..rows).map(|row| row * row * 1001)));
        assert_eq!(trace.durations_nanos().unwrap(), vec![86_400_250_000_000; rows as usize]);
    }
    assert!(read(10, [1, 0, 250]).into_trace().unwrap().durations_nanos().is_none());
}

#[test]
fn only_local_stamps_follow_the_time_zone() {
    let start = |stamp_type: &str| {
        let input = Input::bytes("t", file(stamp_type, 1000, Compression::UNCOMPRESSED));
        Reader::new().time_zone("Asia/Tokyo".to_owned()).read(&[input]).unwrap().traffic.start_nanos()
    };
    assert_eq!(
        ["TIMESTAMP(MICROS,true)", "TIMESTAMP(MICROS,false)"].map(start),
        [START, START - 9 * 3_600_000_000_000]
    );
}

#[test]
#[ignore = "long"]
fn a_cut_file_is_refused_and_a_damaged_one_never_panics() {
    damage(&file("TIMESTAMP(MICROS,true)", 1000, Compression::SNAPPY));
    damage(&interval_file(10, [0, 0, 250]));
    damage(&int96_file([1, 2_000_000_002, 5_000_000_003, 9_000_000_004]));
}

fn damage(whole: &[u8]) {
    let mut generator = Seed::new(1).generator();
    let read = |bytes: &[u8]| Reader::new().read(&[Input::bytes("t", bytes)]);
    assert!((4..whole.len()).all(|end| read(&whole[..end]).unwrap_err().to_string().contains("cut off or damaged")));
    for _ in 0..3000 {
        let mut bytes = whole.to_vec();
        bytes[generator.random_range(4..whole.len())] = generator.random();
        assert!(read(&bytes).ok().is_none_or(|reading| reading.traffic.duration().is_finite()));
    }
}
