//! Exports and logs as their tools write them: each is read rightly, or gets a question whose answer settles it.

use super::invent::{Dice, MONDAY};
use super::*;

const FOLDER: &str = "fixtures/cases/readings";

/// The files that get a question, with words of it, and the answer. `None` takes the one that the question suggests.
const QUESTIONS: [(&str, &str, Option<&[&str]>); 8] = [
    ("postgres_duration.log", "lines of several kinds", None),
    ("rails.log", "lines of several kinds", None),
    ("mysql_slow.log", "no known layout", None),
    ("prtg_historic.csv", "Traffic Out", Some(&["--series", "Traffic In"])),
    ("mrtg_peak.log", "out bytes/s", Some(&["--series", "in"])),
    // rrdtool does not keep the unit either, which is the next question.
    ("rrd_two.txt", "traffic_in", Some(&["--series", "traffic_out", "--value-unit", "B/s"])),
    ("iperf3_bidir.json", "sum.bytes", Some(&["--series", "sum_bidir_reverse.bytes"])),
    ("bare_nanoseconds.trace", "names no unit", Some(&["--time-unit", "ns"])),
];
/// Those that another program must write or unpack first, with words of the refusal.
const REFUSALS: [(&str, &str); 3] =
    [("no_times.log", "has no times"), ("capture.snoop", "editcap"), ("legacy.csv.lz4", "lz4 -dc")];

fn cases() -> serde_json::Map<String, Value> {
    serde_json::from_str(&std::fs::read_to_string(root().join(FOLDER).join("expected.json")).unwrap()).unwrap()
}

fn case(name: &str) -> PathBuf {
    root().join(FOLDER).join(name)
}

/// The figures, or the message.
fn stats(path: &Path, options: &[&str]) -> Result<Value, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_traffic"));
    let output = command.arg("stats").arg(path).arg("--json").args(options).output().unwrap();
    match output.status.code() {
        Some(0) => Ok(serde_json::from_slice(&output.stdout).unwrap()),
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        status => panic!("{status:?}: {}", String::from_utf8_lossy(&output.stderr)),
    }
}

#[track_caller]
fn assert_figures(name: &str, read: &Value, expected: &Value) {
    for (key, tolerance) in [("arrivals", 0.02), ("bytes", 0.02), ("mean_service", 0.02), ("duration", 0.1)] {
        match expected.get(key) {
            None => {}
            Some(Value::Null) => assert!(read[key].is_null(), "{name} has no {key}"),
            Some(right) => {
                let ratio = read[key].as_f64().unwrap_or(f64::NAN) / number(right);
                assert!((ratio - 1.0).abs() <= tolerance, "{name}: {key} is {}, not {right}", read[key]);
            }
        }
    }
}

#[test]
#[ignore = "long"]
fn every_case_is_read_rightly_or_gets_a_question_whose_answer_settles_it() {
    let cases = cases();
    assert!(100 * (QUESTIONS.len() + REFUSALS.len()) <= 35 * cases.len());
    for (name, expected) in &cases {
        let first = stats(&case(name), &[]);
        if let Some((_, words)) = REFUSALS.iter().find(|refusal| refusal.0 == name) {
            assert!(expected["may_ask"] == true && first.unwrap_err().contains(words), "{name}");
        } else if let Some((_, words, answer)) = QUESTIONS.iter().find(|question| question.0 == name) {
            let question = first.unwrap_err();
            let suggested = ["--pattern", question.split('\'').nth(1).unwrap_or_default()];
            let answer = answer.unwrap_or(&suggested);
            assert!(
                expected["may_ask"] == true && question.contains(words) && question.contains(answer[0]),
                "{question}"
            );
            assert_figures(name, &stats(&case(name), answer).unwrap(), expected);
        } else {
            assert_figures(name, &first.unwrap(), expected);
        }
    }
}

#[test]
fn the_manuals_patterns_read_their_logs() {
    let (manual, cases) = (std::fs::read_to_string(root().join("docs/formats.md")).unwrap(), cases());
    let recipe = |log: &str| {
        let line = manual.lines().find(|line| line.starts_with(&format!("traffic stats {log} --pattern"))).unwrap();
        ["--pattern", line.split('\'').nth(1).unwrap()]
    };
    for (log, name) in [
        ("production.log", "rails.log"),
        ("postgresql.log", "postgres_duration.log"),
        ("slow.log", "mysql_slow.log"),
        ("simulation.log", "gatling.log"),
    ] {
        assert_figures(name, &stats(&case(name), &recipe(log)).unwrap(), &cases[name]);
    }
    let desk = Desk::new();
    let line = |second: u32| {
        format!(
            "2026-03-02 10:00:{second:02},{:03} INFO: 192.0.2.3:57957 - \"GET /a HTTP/1.1\" 200 OK\n\
             2026-03-02 10:00:{second:02},999 INFO: cache refreshed\n",
            second * second % 900
        )
    };
    desk.write("uvicorn.log", (0..50).map(line).collect::<String>());
    assert_eq!(stats(&desk.path("uvicorn.log"), &recipe("uvicorn.log")).unwrap()["arrivals"], 50);
}

#[test]
fn where_keeps_the_rows_that_meet_every_condition() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let row = |(n, time): (usize, f64)| format!("{:.3},{},{}\n", MONDAY + time, ["a", "b", "c"][n % 3], 200 + n % 2);
    let rows: String = dice.arrivals(10.0, 0.0..100.0).into_iter().take(600).enumerate().map(row).collect();
    desk.write("log.csv", format!("time,pool,status\n{rows}"));
    let arrivals = |conditions: &str| desk.json(&format!("stats log.csv {conditions}"))["arrivals"].clone();
    assert_eq!(arrivals("--where pool=a"), 200);
    assert_eq!(arrivals("--where pool!=a"), 400);
    assert_eq!(arrivals("--where pool=a --where pool=b --where status=200"), 200);
    assert!(desk.refusal("stats log.csv --where pool=d").contains("values such as \"a\", \"b\", \"c\""));
    assert!(desk.refusal("stats log.csv --where farm=a").contains("no column \"farm\""));
    assert!(desk.refusal("stats @uplink.pcap --where pool=a").contains("--where does not apply"));
    desk.write("model.json", MMPP2);
    desk.ends_with(2, "stats model.json --where pool=a");
}

#[test]
fn a_date_and_a_time_are_joined_when_named() {
    let desk = Desk::new();
    let table = std::fs::read_to_string(case("date_and_time.csv")).unwrap();
    desk.write("log.csv", table.replacen("date,time", "Tag,Uhrzeit", 1));
    assert_figures("log.csv", &desk.json("stats log.csv --time-column Tag,Uhrzeit"), &cases()["date_and_time.csv"]);
}

#[test]
fn the_reading_is_given_as_data_and_in_a_line() {
    let desk = Desk::new();
    let evidence = &desk.json("stats @cases/readings/haproxy_queued.log")["evidence"];
    let fields: Vec<&str> = evidence.as_array().unwrap().iter().map(|own| own["field"].as_str().unwrap()).collect();
    assert!(["time", "size", "duration"].iter().all(|field| fields.contains(field)), "{evidence}");
    assert!(desk.text("stats @cases/readings/haproxy_queued.log").contains("HAProxy HTTP log"));
}

/// The file with one more column, or one more key in each line.
fn widened(text: &str, name: &str, mut value: impl FnMut() -> String) -> String {
    let header = text.lines().next().unwrap();
    let separator = if header.contains('\t') { '\t' } else { ',' };
    let widen = |(index, line): (usize, &str)| match line.strip_suffix('}') {
        Some(object) => format!("{object},\"{name}\":{}}}\n", value()),
        None if index == 0 => format!("{line}{separator}{name}\n"),
        None => format!("{line}{separator}{}\n", value()),
    };
    text.lines().enumerate().map(widen).collect()
}

#[test]
#[ignore = "long"]
fn an_added_column_of_unrelated_numbers_changes_no_reading() {
    const FILES: &str = "sacct_steps.csv appinsights_requests.csv kibana_discover.csv spans_no_size.csv \
        date_and_time.csv calls_yymmdd.tsv ab_gnuplot.tsv jmeter_transactions.jtl locust_ramp.csv daily_averages.csv \
        counter-dip.csv late-polls-often.csv gcp_logging.jsonl vegeta.jsonl nginx_json_iso.jsonl caddy_mixed.jsonl";
    let (desk, mut dice) = (Desk::new(), Dice::new(5));
    let figures = |read: Value| ["arrivals", "bytes", "mean_service", "duration"].map(|key| read[key].clone());
    for file in FILES.split_whitespace() {
        let (text, plain) = (std::fs::read_to_string(case(file)).unwrap(), figures(stats(&case(file), &[]).unwrap()));
        // Like a packet's size, a process's number, a duration, a stamp and a flag.
        let ranges = [(64.0, 1500.0, 0), (1e3, 6e4, 0), (0.0, 1.0, 3), (1.7e9, 1.8e9, 0), (0.0, 2.0, 0)];
        for (name, (least, most, digits)) in ["shard", "pid", "score", "checksum", "zq"].into_iter().zip(ranges) {
            desk.write(file, widened(&text, name, || format!("{:.digits$}", dice.within(least..most))));
            assert_eq!(stats(&desk.path(file), &[]).map(figures).as_ref(), Ok(&plain), "{file} with {name}");
        }
    }
}

#[test]
fn every_one_of_many_series_is_counted() {
    const SERIES: usize = 3000;
    let desk = Desk::new();
    let times = || (0..30).map(|minute| MONDAY + 60.0 * f64::from(minute));
    let count = |pod: usize| 1 + pod % 5;
    let long = times().flat_map(|time| (0..SERIES).map(move |pod| format!("{time},pod{pod},{}\n", count(pod))));
    desk.write("long.csv", format!("time,pod,requests\n{}", long.collect::<String>()));
    let cells = |cell: &dyn Fn(usize) -> String| (0..SERIES).map(|pod| format!(",{}", cell(pod))).collect::<String>();
    let wide: String = times().map(|time| format!("{time}{}\n", cells(&|pod| count(pod).to_string()))).collect();
    desk.write("wide.csv", format!("time{}\n{wide}", cells(&|pod| format!("requests pod{pod}"))));
    for file in ["long.csv", "wide.csv"] {
        assert_eq!(desk.json(&format!("stats {file} --series all --values counts"))["arrivals"], 30 * 3 * SERIES);
    }
}

#[test]
fn pasted_spans_and_names_in_capitals_read_the_same() {
    let (desk, cases) = (Desk::new(), cases());
    for name in ["jaeger_search.json", "otlp_lines.jsonl"] {
        desk.write(name, format!("// exported\n```json\n{}\n```\n", std::fs::read_to_string(case(name)).unwrap()));
        assert_figures(name, &desk.json(&format!("stats {name}")), &cases[name]);
    }
    let table = std::fs::read_to_string(case("date_and_time.csv")).unwrap();
    desk.write("log.csv", table.replacen("duration_s", "CALLDURATION_S", 1));
    assert_figures("log.csv", &desk.json("stats log.csv"), &cases["date_and_time.csv"]);
}

#[test]
fn a_peak_that_is_stamped_at_its_end_lies_before_its_stamp() {
    /// 10:00 on the day of these files.
    const TEN: f64 = 1_710_324_000.0;
    let desk = Desk::new();
    for (file, minute) in [
        ("prom_counter_peak.json --bin 60s", 30.0),
        ("prom_rate_peak.json --bin 60s", 30.0),
        ("mrtg_peak.log --series in --bin 300s", 55.0),
    ] {
        let counts = desk.text(&format!("convert @cases/readings/{file} --to counts -o -"));
        let rows = counts.lines().skip(1).map(|row| row.split_once(',').unwrap());
        let peak = rows.max_by_key(|row| row.1.parse::<u64>().unwrap()).unwrap();
        assert_eq!(peak.0.parse::<f64>().unwrap(), TEN + 60.0 * minute, "{file}");
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "long"]
fn a_year_of_seconds_and_long_arrays_fit_in_two_gigabytes() {
    let capped = |arguments: &str| {
        let script = format!("ulimit -v 2000000; exec \"$0\" stats --threads 2 {arguments}");
        let mut shell = Command::new("sh");
        shell.current_dir(root().join("fixtures/cases/answers"));
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_traffic")]).output().unwrap()
    };
    let year: Value = serde_json::from_slice(&capped("year.txt.zst --values counts --json").stdout).unwrap();
    assert_eq!(number(&year["duration"]), 365.0 * 86_400.0);
    let array = capped("arr20.json.zst");
    assert!(array.status.code() == Some(1) && String::from_utf8_lossy(&array.stderr).contains("--values counts"));
}
