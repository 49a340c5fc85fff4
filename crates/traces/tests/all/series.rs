//! Monitoring exports: the same traffic as counts, rates and counters, in one series or several.

use rand::RngExt;
use traces::{Input, Reader, Reading, Traffic, Values};
use traffic_core::{CountSeries, Seed};

const START: usize = 1_710_324_000;
const POLLS: usize = 60;

/// The arrivals in each minute. Each is a whole number per second.
fn truth() -> Vec<u64> {
    (0..POLLS as u64).map(|minute| 60 * (20 + minute * minute % 37)).collect()
}

fn running_total(start: u64, scale: u64) -> Vec<u64> {
    (0..=POLLS).map(|minute| start + scale * truth()[..minute].iter().sum::<u64>()).collect()
}

fn table<Cell: std::fmt::Display>(header: &str, cells: impl IntoIterator<Item = Cell>) -> String {
    let rows = cells.into_iter().enumerate().map(|(minute, cell)| format!("{},{cell}\n", START + 60 * minute));
    format!("time,{header}\n{}", rows.collect::<String>())
}

/// A table whose cells follow from the arrivals per second.
fn of_rate(header: &str, cell: impl Fn(f64) -> String) -> String {
    table(header, truth().iter().map(|&count| cell(count as f64 / 60.0)))
}

#[track_caller]
fn reading(reader: Reader, text: &str) -> Reading {
    reader.read(&[Input::bytes("t", text)]).unwrap_or_else(|error| panic!("{error}\n{text:.200}"))
}

#[track_caller]
fn series_with(reader: Reader, text: &str) -> CountSeries {
    let Traffic::Counts(series) = reading(reader, text).traffic else { panic!("read as arrivals: {text:.200}") };
    series
}

#[track_caller]
fn series(text: &str) -> CountSeries {
    series_with(Reader::new(), text)
}

#[track_caller]
fn assert_asks(text: &str, words: &str) {
    let error = Reader::new().read(&[Input::bytes("t", text)]).map(|reading| reading.description).unwrap_err();
    let message = format!("{error} / {}", error.help().unwrap());
    assert!(message.contains(words) && !message.contains("`skip_bad_lines"), "{message}");
}

#[test]
fn a_rate_is_read_by_its_name_or_its_cells() {
    for (name, per_second) in [
        ("rps", 1.0),
        ("Requests/s", 1.0),
        ("requestsPerSecond", 1.0),
        ("checkout-service (req/s)", 1.0),
        ("kpps", 1e-3),
        ("RPM", 60.0),
        ("req/min", 60.0),
        ("calls per hour", 3600.0),
        ("hits per 5 min", 300.0),
        ("sum(rate(http_requests_total{path=\"/bytes\"}[5m]))", 1.0),
        ("increase(http_requests_total[10m])", 600.0),
        ("job:http_requests:rate5m", 1.0),
        ("http_request_duration_seconds_count:rate1m", 1.0),
    ] {
        assert_eq!(series(&of_rate(name, |rate| format!("{:.4}", rate * per_second))).counts(), truth(), "{name}");
    }
    for (unit, per_second) in [(" req/s", 1.0), ("K ops/s", 1e-3), (" kp/s", 1e-3), (" req/min", 60.0), (",c/s", 1.0)] {
        let header = if unit.contains(',') { "web,unit" } else { "web" };
        assert_eq!(
            series(&of_rate(header, |rate| format!("{:.4}{unit}", rate * per_second))).counts(),
            truth(),
            "{unit}"
        );
    }
    let description = reading(Reader::new(), &of_rate("req/min", |_| "1200".to_owned())).description;
    assert!(description.contains("a rate of arrivals") && description.contains("mean 1200 per min"), "{description}");
}

#[test]
fn bits_and_bytes_are_told_apart() {
    let bytes: Vec<u64> = truth().iter().map(|count| count * 1_024_000).collect();
    for (name, per_byte) in [
        ("bps", 8.0),
        ("Mbps", 8e-6),
        ("mbps", 8e-6),
        ("gbps", 8e-9),
        ("Inbound (Mbit/s)", 8e-6),
        ("bits_per_second", 8.0),
        ("kbits per sec", 8e-3),
        ("B/s", 1.0),
        ("rx_bytes_per_sec", 1.0),
        ("MB/s", 1e-6),
        ("KiB/s", 1.0 / 1024.0),
        ("irate(node_network_receive_bytes_total[1m])", 1.0),
        ("megabytes", 60e-6),
        ("volume_kb", 60e-3),
        ("bits", 480.0),
    ] {
        let read = series(&of_rate(name, |rate| format!("{:.6}", rate * 1_024_000.0 * per_byte)));
        assert_eq!((read.sizes(), read.is_counted()), (Some(&bytes[..]), false), "{name}");
    }
    let mixed = table("eth0", ["8 Mb/s", "1 MB/s", "1000 kB/s", "0.008 Gbps", "0", "500 mB/s"]);
    assert_eq!(series(&mixed).sizes().unwrap(), [60_000_000, 60_000_000, 60_000_000, 60_000_000, 0, 30]);
}

#[test]
fn what_is_unclear_is_a_question_and_an_option_settles_it() {
    let plain = |name: &str| of_rate(name, |rate| format!("{:.1}", rate + 0.5));
    for name in [
        "web",
        "throughput",
        "request_rate",
        "Average",
        "rate(rx_bytes_total[1m])*8",
        "kb_per_sec",
        "http_requests_total",
    ] {
        assert_asks(&plain(name), "`value_unit");
        let told = series_with(Reader::new().value_unit("req/min".to_owned()), &plain(name));
        assert_eq!(told.arrivals(), truth().iter().sum::<u64>() / 60 + 30, "{name}");
    }
    for name in ["User Count", "active_requests", "cpu", "p95 latency"] {
        assert_asks(&of_rate(name, |rate| rate.to_string()), "not traffic");
    }
    assert_asks(&of_rate("web", |rate| format!("{rate}%")), "not traffic");
    assert_asks(&of_rate("web", |rate| format!("{rate} Mo/s")), "unit that is not known");
    assert_asks(&of_rate("web", |rate| format!("{rate} widgets")), "unit that is not known");
    assert_asks(&of_rate("tx bps", |rate| format!("-{rate}")), "negative");
    assert_asks(&of_rate("size", |rate| rate.to_string()), "`values = times`");
    assert_asks(&table("value", &running_total(500_000, 1)[..8]), "cumulative counter");
    assert_eq!(
        series_with(Reader::new().values(Values::Rates), &of_rate("value", |rate| rate.to_string())).counts(),
        truth()
    );
}

#[test]
fn a_counter_survives_resets_wraps_and_missing_polls() {
    for name in ["value", "http_requests_total", "count", "ifInUcastPkts"] {
        assert_eq!(series(&table(name, running_total(1 << 40, 1))).counts(), truth(), "{name}");
    }
    let totals = running_total(3_000_000_000, 1);
    let restarted =
        totals.iter().enumerate().map(|(minute, total)| if minute > 30 { total - totals[30] } else { *total });
    let read = reading(Reader::new(), &table("requests_total", restarted));
    assert!(read.traffic.arrivals() == truth().iter().sum::<u64>() && read.warnings[0].contains("1 reset"));

    // Once in the hour, and at every other poll.
    for scale in [10_000, 1_000_000] {
        let wrapped = running_total(4_000_000_000, scale).into_iter().map(|total| total as u32);
        let bytes: Vec<u64> = truth().iter().map(|count| scale * count).collect();
        assert_eq!(series(&table("ifInOctets", wrapped)).sizes().unwrap(), bytes, "{scale}");
    }

    let gapped =
        totals.iter().enumerate().map(|(minute, total)| if minute == 9 { "NaN".to_owned() } else { total.to_string() });
    let mut bridged = truth();
    bridged[8..10].fill((truth()[8] + truth()[9]) / 2);
    assert_eq!(series(&table("requests_total", gapped)).counts(), bridged);
}

#[test]
fn stamps_may_drift_repeat_and_come_in_any_order() {
    let mut generator = Seed::new(1).generator();
    for _ in 0..50 {
        let (step, jitter) = (generator.random_range(10.0..300.0), generator.random_range(0.0..0.08));
        // A steady counter, read at the moments that are stamped.
        let row = |poll: u32| {
            let time = step * (f64::from(poll) + generator.random_range(-jitter..=jitter));
            format!("{:.4},{:.0}\n", START as f64 + time, 1e6 + 1000.0 * time)
        };
        let mut rows: Vec<String> = (0..60).map(row).collect();
        rows.push(rows[20].clone());
        if generator.random() {
            rand::seq::SliceRandom::shuffle(&mut rows[..], &mut generator);
        }
        let read = series(&format!("time,value\n{}", rows.concat()));
        let is_steady = |&count: &u64| (count as f64 / (1000.0 * read.slot()) - 1.0).abs() < 0.01;
        assert!(read.counts().iter().all(is_steady), "{step} {jitter} {:?}", read.counts());
        assert!(read.counts().len() == 59 && (read.slot() / step - 1.0).abs() < 0.02, "{step} {jitter}");
    }
}

#[test]
fn small_fractions_keep_their_total() {
    assert_eq!(series(&table("rps", [0.005; 200])).arrivals(), 60);
}

fn long(header: &str, labels: [&str; 2], cell: impl Fn(usize, usize) -> u64, is_interleaved: bool) -> String {
    let mut cells: Vec<(usize, usize)> =
        (0..2).flat_map(|which| (0..POLLS).map(move |minute| (minute, which))).collect();
    if is_interleaved {
        cells.sort_unstable();
    }
    let row = |&(minute, which): &(usize, usize)| {
        format!("{},{},{}\n", START + 60 * minute, labels[which], cell(minute, which))
    };
    format!("time,name,{header}\n{}", cells.iter().map(row).collect::<String>())
}

#[test]
fn like_series_are_added_and_unlike_ones_are_asked_about() {
    let thrice: Vec<u64> = truth().iter().map(|count| 3 * count).collect();
    let rate = |minute: usize, which: usize| truth()[minute] / 60 * (which as u64 + 1);
    for is_interleaved in [false, true] {
        let hosts = long("rps", ["user-service", "web"], rate, is_interleaved);
        assert_eq!(series(&hosts).counts(), thrice);
        assert!(reading(Reader::new(), &hosts).warnings[0].contains("2 series are added"));
        assert_eq!(series_with(Reader::new().series("user"), &hosts).counts(), truth());

        let total = |minute: usize, which: usize| running_total(9_000_000 * which as u64, which as u64 + 1)[minute];
        assert_eq!(series(&long("value", ["a", "b"], total, is_interleaved)).counts(), &thrice[..POLLS - 1]);
        assert_eq!(series(&long("rps", ["Total", "web"], rate, is_interleaved)).counts(), truth());
        assert_eq!(series(&long("value", ["requests/s", "cpu"], rate, is_interleaved)).counts(), truth());
        for labels in [["eth0 in", "eth0 out"], ["requests", "errors"], ["web", "user-service"]] {
            assert_asks(&long("value", labels, rate, is_interleaved), "`series");
        }
    }
    let wide = |header: &str| of_rate(header, |rate| format!("{rate},{}", 2.0 * rate));
    assert_asks(&wide("web1 rps,web2 rps"), "`series");
    assert_asks(&wide("rx_bps,tx_bps"), "`series");
    for reader in [Reader::new().series("all"), Reader::new().series("web1").series("3")] {
        assert_eq!(series_with(reader, &wide("web1 rps,web2 rps")).counts(), thrice);
    }
    for header in ["requests/s,errors/s", "rps,users", "rps,latency_ms"] {
        assert_eq!(series(&wide(header)).counts(), truth(), "{header}");
    }
}

#[test]
fn a_footer_is_left_out_and_named() {
    for footer in ["Total,123456\n", "\nAverage,2057.6\nMax,3360\n", "Summary\nflows,bytes\n", "Grand Total:,9\n"] {
        let read = reading(Reader::new(), &(table("requests", truth()) + footer));
        assert!(
            read.traffic.arrivals() == truth().iter().sum::<u64>() && read.warnings[0].contains("footer"),
            "{footer}"
        );
    }
}

#[test]
fn older_rows_at_a_coarser_step_are_left_out() {
    let old = (1..=100).map(|age| format!("{},30\n", START - 1800 * age)).rev();
    let text = of_rate("rps", |rate| rate.to_string()).replacen('\n', &format!("\n{}", old.collect::<String>()), 1);
    assert_eq!(series(&text).counts(), truth());
    assert!(reading(Reader::new(), &text).warnings[0].contains("100 older rows"));
}

#[test]
fn json_documents_of_every_shape_give_the_same_counts() {
    let join = |item: &dyn Fn(usize, u64) -> String| {
        truth()
            .into_iter()
            .enumerate()
            .map(|(minute, count)| item(START + 60 * minute, count))
            .collect::<Vec<_>>()
            .join(",")
    };
    let (stamps, values) = (join(&|time, _| time.to_string()), join(&|_, count| count.to_string()));
    let halves = join(&|time, count| format!("[{time},\"{}\"]", count as f64 / 120.0));
    for text in [
        format!("[{}]", join(&|time, count| format!("\n {{\n  \"t\": {time},\n  \"n\": {count}\n }}"))),
        format!("[{}]", join(&|time, count| format!("[{time}000,{count}]"))),
        format!(r#"[{{"target":"requests","datapoints":[{}]}}]"#, join(&|time, count| format!("[{count},{time}]"))),
        format!(
            r#"{{"MetricDataResults":[{{"Id":"m1","Label":"RequestCount","Timestamps":[{stamps}],"Values":[{values}]}}]}}"#
        ),
        format!(
            r#"{{"version":2,"rows":[{}]}}"#,
            join(&|time, count| format!(r#"{{"time":{time},"kind":"a","count":{count}}}"#))
        ),
        format!(
            r#"{{"data":{{"result":[{{"metric":{{"a":"1"}},"values":[{halves}]}},{{"metric":{{"a":"2"}},"values":[{halves}]}}]}}}}"#
        ),
    ] {
        assert_eq!(series(&text).counts(), truth(), "{text:.100}");
        assert!(Input::bytes("t", &text).model_text().unwrap().is_none());
        assert_asks(&text[..text.len() / 2], "cut off");
    }
    assert_asks(r#"{"status":"error","errorType":"bad_data","error":"invalid parameter"}"#, "invalid parameter");
    assert_asks(r#"{"status":"success","data":{"resultType":"matrix","result":[]}}"#, "has results");
    let gauge = format!(r#"{{"data":{{"result":[{{"metric":{{"__name__":"up"}},"values":[{halves}]}}]}}}}"#);
    assert_asks(&gauge, "not a counter");
}

#[test]
fn a_mean_duration_is_weighted_and_survives_writing() {
    let read = series(&table("calls,avg_handle_time_s", ["10,100", "30,200", "0,", "60,50"]));
    assert_eq!(read.mean_duration(), Some(100.0));
    for cache in [false, true] {
        let mut bytes = Vec::new();
        traces::write_counts(&mut bytes, &read, cache).unwrap();
        let Traffic::Counts(back) = Reader::new().read(&[Input::bytes("t", bytes)]).unwrap().traffic else { panic!() };
        assert_eq!((back.counts(), back.mean_duration()), (read.counts(), Some(100.0)));
    }
}

#[test]
fn an_empty_column_of_values_makes_no_arrivals_and_a_late_one_is_not_lost() {
    assert_asks(&table("requests", [""; POLLS]), "no row has a value");
    let late = table("east requests,west requests", (0..3000).map(|row| if row < 2500 { "7," } else { "7,4" }));
    assert_eq!(series_with(Reader::new().series("all"), &late).arrivals(), 3000 * 7 + 500 * 4);
    assert_asks("time,requests\n", "no rows");
}

#[test]
fn an_interface_counter_is_known_in_any_letter_case() {
    for name in ["ifHCInOctets", "IFHCINOCTETS", "ifoutoctets"] {
        let bytes = series(&table(name, running_total(9000, 100))).total_size();
        assert_eq!(bytes, Some(100 * truth().iter().sum::<u64>()), "{name}");
    }
    assert_eq!(series(&table("IFHCINUCASTPKTS", running_total(9000, 1))).counts(), truth());
}

#[test]
fn polls_at_serial_dates_are_not_read_as_seconds() {
    let rows = (0..POLLS).map(|minute| format!("{:.8},{} MB/s\n", 45_364.4 + minute as f64 / 1440.0, 3 + minute % 5));
    assert_asks(&format!("Time,eth0\n{}", rows.collect::<String>()), "serial dates");
}

#[test]
fn a_pasted_json_document_is_read_or_its_fault_is_named() {
    let record = |(minute, count)| format!("  {{\n  \"time\": {},\n  \"count\": {count}\n  }}", START + 60 * minute);
    let records = truth().into_iter().enumerate().map(record).collect::<Vec<_>>().join(",\n");
    for pasted in [format!("```json\n[\n{records}\n]\n```\n"), format!("// an export\n[\n{records}\n]\n")] {
        assert_eq!(series(&pasted).counts(), truth());
    }
    assert_asks(&format!("[\n{records},\n]"), "malformed (expected value at line 242");
}
