//! Text as people, spreadsheets and servers write it.

use traces::{DateOrder, Input, Moment, Reader, Reading, Ties, TimeUnit, Traffic, Values};
use traffic_core::{Continuous, CountSeries, Model, Process, Seed, Trace};

const MS: i64 = 1_000_000;

fn reading(reader: Reader, text: impl AsRef<[u8]>) -> Reading {
    reader.read(&[Input::bytes("t", text)]).unwrap()
}

fn trace(text: impl AsRef<[u8]>) -> Trace {
    reading(Reader::new(), text).into_trace().unwrap()
}

fn counts(reading: &Reading) -> &CountSeries {
    let Traffic::Counts(series) = &reading.traffic else { panic!("read as arrivals") };
    series
}

fn refusal(text: &str) -> String {
    let error = Reader::new().read(&[Input::bytes("t", text)]).unwrap_err();
    format!("{error} / {}", error.help().unwrap())
}

#[test]
fn every_spelling_of_a_table_gives_the_same_arrivals() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let clean = "time,size\n0.5,60\n0.75,1500\n2,40\n2.125,576\n";
    let spellings = [
        clean,
        "0.5 60\n0.75 1500\n2 40\n2.125 576",
        "\u{feff}time,size\r\n0.5,60\r\n0.75,1500\r\n\r\n,\r\n2,40\r\n2.125,576\r\n",
        "time\tsize\r0.5\t60\r0.75\t1500\r2\t40\r2.125\t576\r",
        "sep=;\nMessung vom 3. Mai\n\nZeit;Größe\n0,5;60\n0,75;1.500\n2;40\n2,125;576\n",
        "# captured on eth0\n# time size\n5e-1 60\n7.5E-1 1500\n+2 40\n2.125 576.0\n",
        "\"No.\",\"Time\",\"Info\",\"Length\"\n\"1\",\"0.5\",\"a, \"\"b\"\"\",\"60\"\n\"2\",\"0.75\",\"two\nlines\",\"1,500\"\n\"3\",\"2\",\"\",\"40\"\n\"4\",\"2.125\",\"\",\"576\"\n",
        "bytes,latency_ms,time_ms\n576,3,2125\n40,9,2000\n1500,1,750\n60,2,500\n",
        " time  | size\n-------+-----\n 0.5 | 60\n 0.75 | 1500\n 2 | 40\n 2.125 | 576\n(4 rows)\n",
        "1,0.5,60\n2,0.75,1500\n3,2,40\n4,2.125,576\n",
        "time,size\n0.5,60\n0.75,1500\ntime,size\n2,40\n2.125,576\n",
        "{\"ts\":0.5,\"req\":{\"bytes\":60}}\n{\"req\":{\"bytes\":1500},\"ts\":\"0.75\"}\n{\"ts\":2,\"req\":{\"bytes\":40}}\n{\"ts\":2.125,\"req\":{\"bytes\":576}}\n",
    ];
    let encoded = [
        utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
        utf16(clean, u16::to_be_bytes),
        [b"Zeit;Gr\xf6\xdfe\n0,5;60\n0,75;1500\n2;40\n2,125;576".to_vec()].concat(),
    ];
    for bytes in spellings.map(|text| text.as_bytes().to_vec()).into_iter().chain(encoded) {
        let trace = trace(&bytes);
        let found = (trace.start_nanos(), trace.times_nanos(), trace.sizes());
        assert_eq!(
            found,
            (500 * MS, &[0, 250 * MS, 1500 * MS, 1625 * MS][..], Some(&[60, 1500, 40, 576][..])),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn every_spelling_of_a_date_gives_the_same_instant() {
    let spellings = [
        "2023-11-16T18:15:4_.25Z",
        "2023-11-16 19:15:4_.250+01:00",
        "2023/11/16 13:15:4_.25 -0500",
        "16.11.2023 18:15:4_.25",
        "16/11/2023 18:15:4_.25",
        "11/16/23 6:15:4_.25 PM",
        "\"Nov 16, 2023 19:15:4_.250000000 CET\"",
        "Thu Nov 16 18:15:4_.25 2023",
        "16-Nov-2023 18:15:4_.25 UTC",
        "20231116T18154_.25Z",
        "2023-11-16,18:15:4_.25",
        "170015854_.25",
        "170015854_250",
        "170015854_250000",
        "170015854_250000000",
    ];
    for spelling in spellings {
        for separator in [",", " "].into_iter().filter(|&separator| separator == "," || !spelling.contains(',')) {
            let trace = trace(
                ["6", "7", "9"]
                    .map(|second| format!("{}{separator}{second}0\n", spelling.replace('_', second)))
                    .concat(),
            );
            assert_eq!(
                (trace.start_nanos(), trace.times_nanos()[2]),
                (1_700_158_546_250 * MS, 3000 * MS),
                "{spelling}"
            );
            assert_eq!(trace.total_size(), Some(220), "{spelling}");
        }
    }
    assert_eq!(trace("23:59:59.5\n23:59:59.75\n00:00:01\n").times_nanos(), [0, 250 * MS, 1500 * MS]);
}

#[test]
fn epoch_stamps_ten_nanoseconds_apart_stay_so() {
    for text in
        ["1700000000.000000010\n1700000000.000000020\n", "{\"t\":1700000000000000010}\n{\"t\":1700000000000000020}\n"]
    {
        assert_eq!(trace(text).times_nanos(), [0, 10]);
    }
}

#[test]
fn one_column_is_gaps_or_times_and_whole_numbers_ask() {
    assert_eq!(trace("0.3\n0.1\n0\n0.2\n0.1\n").times_nanos(), [0, 300, 400, 400, 600, 700].map(|ms| ms * MS));
    assert_eq!(trace("0,03\n0,01\n0,05\n0,02\n").times_nanos(), [0, 30, 40, 90, 110].map(|ms| ms * MS));
    assert_eq!(trace("0.5\n0.5\n0.5\n").arrivals(), 4);
    assert_eq!(trace("0.1\n0.3\n0.3\n0.9\n").arrivals(), 4);
    assert!(refusal("5\n2\n7\n1\n4\n").contains("`values = counts`"));
    let read = reading(Reader::new().values(Values::Counts).bin(0.5), "5\n2\n1,007\n1\n");
    assert_eq!((counts(&read).counts(), counts(&read).slot()), (&[5, 2, 1007, 1][..], 0.5));
}

#[test]
fn ambiguous_dates_ask_unless_a_later_row_settles_them() {
    let (early, later) = ("01/02/2024 10:00:00\n02/02/2024 10:00:01\n", "13/02/2024 10:00:00\n");
    assert!(refusal(early).contains("`date_order"));
    assert_eq!(
        reading(Reader::new().date_order(DateOrder::MonthFirst), early).traffic.duration(),
        31.0 * 86_400.0 + 1.0
    );
    assert_eq!(trace(early[..20].repeat(5000) + early + later).duration(), 12.0 * 86_400.0);
}

#[test]
fn a_bad_line_is_named_or_skipped_and_counted() {
    for (bad, cause) in
        [("x,1", "\"x\""), ("3.5,-4", "\"-4\""), ("3.5", "missing"), ("3.5,1,2", "3 cells"), ("NaN,1", "NaN")]
    {
        let text = format!("time,size\n1.5,1\n2.25,1\n{bad}\n4,1\n6.5,1\n");
        let message = refusal(&text);
        assert!(
            message.contains("line 4") && message.contains(cause) && message.contains("`skip_bad_lines"),
            "{message}"
        );
        let read = reading(Reader::new().skip_bad_lines(true), &text);
        assert!(read.traffic.arrivals() == 4 && read.warnings[0].starts_with("1 bad line"));
    }
    assert!(refusal("time,size\n1.2.3,1\n2.25,1\n4,1\n6.5,1\n").contains("line 2"));
    assert!(refusal(&"1".repeat(5 << 20)).contains("limit"));
}

#[test]
fn stamped_counts_fill_missing_intervals_and_add_up_across_files() {
    let text =
        "minute,count\n2024-01-01 00:00,7\n2024-01-01 00:01,9000000000\n2024-01-01 00:04,1\n2024-01-01 00:05,2\n";
    let read = reading(Reader::new(), text);
    assert_eq!((counts(&read).counts(), counts(&read).slot()), (&[7, 9_000_000_000, 0, 0, 1, 2][..], 60.0));
    assert!(read.warnings[0].contains("2 missing intervals") && read.warnings[0].contains("2024-01-01T00:02"));
    let twice = Reader::new().read(&[Input::bytes("a", text), Input::bytes("b", text)]).unwrap();
    assert_eq!(counts(&twice).counts()[5], 4);
    assert_eq!(
        counts(&reading(Reader::new(), "1700000000 5\n1700000010 0\n1700000020 8\n1700000030 3\n")).slot(),
        10.0
    );
}

#[test]
fn web_logs_give_times_and_bytes() {
    let log = "a - - [01/Aug/1995:00:00:01 -0400] \"GET /a\"b\" 1 HTTP/1.0\" 200 1839\n\
               b - bob [01/Aug/1995:04:00:07 +0000] \"GET / HTTP/1.1\" 304 - \"-\" \"Agent [x] \\\"1\\\" 200 9\"\n";
    let trace = trace(log);
    assert_eq!(
        (trace.start_nanos(), trace.duration(), trace.sizes()),
        (807_249_601_000 * MS, 6.0, Some(&[1839, 0][..]))
    );
}

#[test]
fn disorder_is_sorted_and_a_stray_stamp_is_named() {
    let mut seconds: Vec<i64> = (0..40).map(|index| 1_700_000_000 + index * index).collect();
    seconds.swap(10, 11);
    seconds[20] = 0;
    let read = reading(Reader::new(), seconds.iter().map(|second| format!("{second}\n")).collect::<String>());
    assert_eq!((read.traffic.arrivals(), read.traffic.duration()), (39, 1521.0));
    assert!(
        read.warnings[0].contains("2 stamps out of order")
            && read.warnings[1].contains("line 21")
            && read.warnings[1].contains("1970-01-01")
    );
}

#[test]
fn a_coarse_clock_is_reported_and_its_ties_can_be_spread() {
    let text: String =
        (0..600).map(|index| format!("{}\n", 1_700_000_000_000i64 + index / 6 * 3000 - index / 6 % 2)).collect();
    let kept = reading(Reader::new(), &text);
    assert!(
        kept.coarse_clock
            && (kept.resolution.unwrap() - 3.0).abs() < 0.002
            && kept.warnings[0].contains("`ties = spread`")
    );
    let spread = reading(Reader::new().ties(Ties::Spread), &text).into_trace().unwrap();
    assert!(spread.arrivals() == 600 && spread.gaps().all(|gap| gap > 0.0 && gap < 6.0));
}

#[test]
fn ties_are_spread_only_where_the_tick_explains_them() {
    let ties = |stamps: Vec<i64>| {
        let text: String = stamps.iter().map(|second| format!("{}\n", 1_700_000_000 + second)).collect();
        reading(Reader::new().ties(Ties::Auto), text).into_trace().unwrap().gaps().filter(|&gap| gap == 0.0).count()
    };
    let poisson = |rate: f64| Model::from(Continuous::poisson(rate).unwrap()).sample(3000, Seed::new(1)).unwrap();
    let seconds = |rate: f64| poisson(rate).times_nanos().iter().map(|nanos| nanos / 1_000_000_000).collect::<Vec<_>>();
    assert_eq!([0.3, 5.0, 80.0].map(|rate| ties(seconds(rate))), [0; 3]);
    // Rare batches of ten, and a schedule of six every second.
    assert!(ties(seconds(0.05).into_iter().flat_map(|second| [second; 10]).collect()) >= 27_000);
    assert_eq!(ties((0..3000).map(|index| index / 6).collect()), 2500);
}

#[test]
fn durations_are_found_by_name_and_follow_their_rows() {
    let durations = |reader: Reader, text: &str| {
        let reading = reading(reader, text);
        let warnings = reading.warnings.join("; ");
        let trace = reading.into_trace().unwrap();
        (trace.durations_nanos().map(|all| all.iter().map(|&nanos| nanos as i64 / MS).collect::<Vec<_>>()), warnings)
    };
    for text in [
        "time,duration_ms\n0.5,30\n0.75,2000\n2,0\n",
        "time,wait_time_ms,request_time\n2,5,0\n0.75,5,2\n0.5,9,0.03\n",
        "Zeit;latency (s);Service time (µs)\n0,75;2,5;2000000\n0,5;0,1;30000\n2;0,2;0\n",
        "{\"ts\":0.5,\"elapsed_ms\":30}\n{\"ts\":0.75,\"elapsed_ms\":2000}\n{\"ts\":2,\"elapsed_ms\":0}\n",
    ] {
        assert_eq!(durations(Reader::new(), text).0, Some(vec![30, 2000, 0]), "{text}");
    }
    let dated = "date,duration\n2024-05-01 10:00:00,30\n2024-05-01 10:00:07,2000\n";
    let (unread, warning) = durations(Reader::new(), dated);
    assert!(unread.is_none() && warning.contains("`duration_unit"));
    assert_eq!(durations(Reader::new().duration_unit(TimeUnit::Milliseconds), dated).0, Some(vec![30, 2000]));

    let gapped = "time,duration_ms\n0.5,30\n0.75,-1\n2,7\n";
    let (filled, warning) = durations(Reader::new(), gapped);
    assert!(filled == Some(vec![30, 30, 7]) && warning.contains("line 3"), "{warning}");
    assert!(Reader::new().duration_column("2".to_owned()).read(&[Input::bytes("t", gapped)]).is_err());
}

#[test]
fn windows_and_several_files_give_one_trace() {
    let files =
        [Input::bytes("a", "1700000000.5\n1700000002\n1700000004\n"), Input::bytes("b", "1700000001\n1700000003.5\n")];
    let window = Reader::new().from(Moment::Offset(0.5)).until(Moment::parse_stamp("2023-11-14T22:13:24Z"));
    assert_eq!(window.read(&files).unwrap().into_trace().unwrap().times_nanos(), [0, 1000 * MS, 2500 * MS]);
    let gaps = [Input::bytes("a", "gap\n1\n2\n"), Input::bytes("b", "gap\n4\n")];
    assert_eq!(
        Reader::new().read(&gaps).unwrap().into_trace().unwrap().times_nanos(),
        [0, 1, 3, 7].map(|s| s * 1000 * MS)
    );
}

#[test]
fn a_spreadsheet_error_in_the_first_cell_is_no_comment() {
    for error in ["#DIV/0!", "#N/A", "#NAME?", "\"#WERT!\"", "########"] {
        assert!(refusal(&format!("time,size\n0.5,60\n{error},40\n0.75,60\n2,576\n")).contains("line 3"), "{error}");
    }
    assert_eq!(trace("########\n#TODO\ntime,size\n0.5,60\n#0.6,40\n0.75,60\n").arrivals(), 2);
}

#[test]
fn the_choice_among_size_columns_ignores_their_order_or_is_reported() {
    assert_eq!(trace("time,output_length,input_length\n0.5,1,60\n0.75,2,40\n").total_size(), Some(100));
    let doubtful = reading(Reader::new(), "time,bytes_in,bytes_out\n0.5,1,60\n0.75,2,40\n");
    assert!(doubtful.warnings[0].contains("bytes_out"));
}

#[test]
fn leaving_lines_out_is_not_advised_where_it_would_bias_the_traffic() {
    let rows = |row: &dyn Fn(u64) -> String| (0..60).map(row).fold("time,size\n".to_owned(), |text, row| text + &row);
    let grouped = rows(&|index| format!("{},{}\n", index * index, if index == 30 { "1,500" } else { "60" }));
    let changed = rows(&|index| format!("{},{}\n", index * index, if index < 40 { "60" } else { "sixty" }));
    for (text, cause) in [(grouped, "commas between the thousands"), (changed, "20 of 20 lines")] {
        let message = refusal(&text);
        assert!(message.contains(cause) && !message.contains("`skip_bad_lines"), "{message}");
    }
}

#[test]
fn no_row_vanishes() {
    assert!(refusal("0.5\n0.75,1500\n2,40\n2.125,576\n").contains("line 1"));
    for text in ["path,time\n#a,0.5\n//b,0.75\n/c,2\n%2F,2.125\n", "path,time\n%2Fa,0.5\n//b,0.75\n#c,2\n%2F,2.125\n"] {
        assert_eq!(trace(text).times_nanos(), [0, 250 * MS, 1500 * MS, 1625 * MS], "{text}");
    }
    assert_eq!(trace("path,time\n/a,0.5\n# /b,0.6\n#later\n/c,2\n/d,2.125\n").arrivals(), 3);

    let blank = "time,size\n0.5,60\n0.75,\n2,40\n";
    let read = reading(Reader::new(), blank);
    assert!(read.traffic.total_size() == Some(160) && read.warnings[0].contains("line 3"));
    assert!(Reader::new().size_column("size".to_owned()).read(&[Input::bytes("t", blank)]).is_err());
}

#[test]
fn a_number_is_a_size_only_by_its_name_or_in_a_bare_pair() {
    let sizes = |name: &str| trace(format!("time,{name}\n0.5,3\n0.75,7\n2,1\n2.125,1\n")).total_size();
    assert_eq!(["pktsize", "size_kb", "bodyBytes", "KiB"].map(sizes), [12, 12_000, 12, 12_288].map(Some));
    assert_eq!(["user", "shard", "batch_size", "queue_length", "retry_count"].map(sizes), [None; 5]);
    assert_eq!(trace("0.5 200\n0.75 404\n2 200\n2.125 200\n").total_size(), None);
    assert_eq!(trace("time,size\n0.5,1.5 kB\n0.75,60 B\n2,2 KiB\n").total_size(), Some(3608));
}

#[test]
fn zones_and_halves_of_the_day_are_never_dropped() {
    let start = |text: &str| trace(format!("time\n{text}\n{text}\n")).start_nanos() / 1_000_000_000;
    for text in [
        "2024-02-13 13:00:00",
        "2024-02-14 02:00:00 NZDT",
        "2/13/2024 8:00:00 AM Eastern Standard Time",
        "2/13/2024 2:00:00 PM W. Europe Standard Time",
        "2024-02-13T14:00:00+01:00[Europe/Paris]",
        "Tue Feb 13 2024 18:30:00 GMT+0530 (India Standard Time)",
        "2024-02-13 1:00:00PM",
    ] {
        assert_eq!(start(text), 1_707_829_200, "{text}");
    }
    assert_eq!(trace("date,time,half\n2024-02-13,11:59:58,AM\n2024-02-13,1:00:01,PM\n").duration(), 3603.0);
    assert_eq!(trace("2024-02-13 13:00:00 GET /a\n2024-02-13 13:00:07 POST /b\n").duration(), 7.0);
    for zone in ["IST", "Asia/Kolkata", "Sri Lanka Standard Time"] {
        let text = format!("time\n2024-02-13 18:30:00 {zone}\n2024-02-13 18:30:09 {zone}\n");
        assert!(refusal(&text).contains("`time_zone"), "{zone}");
        let placed = reading(Reader::new().time_zone("Asia/Kolkata".to_owned()), text);
        assert_eq!(placed.traffic.start_nanos(), 1_707_829_200_000 * MS);
    }
}

#[test]
fn a_clock_that_goes_back_is_named_and_a_zone_mends_it() {
    for (minutes, is_reversed) in [(1, false), (1, true), (15, false), (30, false), (60, false)] {
        // Paris, from 21:00 UTC: at 01:00 UTC the clock goes from 03:00 to 02:00.
        let row = |minute: i64| {
            let local = 1_729_976_400 + 60 * minute + if minute < 240 { 7200 } else { 3600 };
            format!("{},7\n", traces::format_stamp(local * 1000 * MS).trim_end_matches('Z'))
        };
        let mut rows: Vec<String> = (0..480).step_by(minutes).map(row).collect();
        if is_reversed {
            rows.reverse();
        }
        let text = format!("time,count\n{}", rows.concat());
        let unplaced = reading(Reader::new(), &text).warnings.join("; ");
        assert!(unplaced.contains(if minutes < 60 { "goes back an hour" } else { "already had one" }), "{unplaced}");
        let placed = reading(Reader::new().time_zone("Europe/Paris".to_owned()), &text);
        assert_eq!((counts(&placed).counts(), placed.warnings.len()), (&vec![7; 480 / minutes][..], 0), "{minutes}");
        assert_eq!(placed.traffic.start_nanos(), 1_729_976_400_000 * MS);
    }
}

#[test]
fn a_unit_that_makes_the_trace_absurd_is_a_question() {
    let stamps = |origin: u64, scale: u64| {
        (0..200).map(|index| format!("{}\n", origin + scale * (index * 9 + index * index % 7))).collect::<String>()
    };
    // Nanoseconds from 0, and from just over a second, where they look like a date.
    for text in [stamps(0, 1_000_000), stamps(1_000_000_000, 10_000)] {
        assert!(refusal(&text).contains("`time_unit"));
        assert!(reading(Reader::new().time_unit(TimeUnit::Nanoseconds), &text).traffic.duration() < 2.0);
    }
    assert_eq!(trace(stamps(133_547_976_000_000_000, 10_000)).start_nanos(), 1_710_324_000_000 * MS);
}
