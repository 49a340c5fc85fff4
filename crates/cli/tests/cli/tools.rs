//! The same requests as further tools write them, and in layouts of no tool that have the same traps.

use super::invent::{Dice, MONDAY};
use super::*;

/// Each request fills in `START` and `END` as dates, `EPOCH` and `LASTED` in ms, `SIZE`, and its number as `#`.
const LINES: [(&str, &str); 5] = [
    (
        "Envoy",
        r#"{"start_time":"START","bytes_received":7,"bytes_sent":SIZE,"duration":LASTED,"upstream_service_time":"1"}"#,
    ),
    (
        "Kong",
        r#"{"route":{"created_at":1710000000},"response":{"size":SIZE},"latencies":{"request":LASTED},"started_at":EPOCH}"#,
    ),
    ("a shared stamp", r#"{"release":{"time":1710000000},"bytes":SIZE,"latency_ms":LASTED,"seen_at":EPOCH}"#),
    (
        "Suricata",
        r#"{"timestamp":"END","flow":{"bytes_toserver":60,"bytes_toclient":SIZE,"start":"START","end":"END"}}"#,
    ),
    ("MongoDB", r#"{"t":{"$date":"END"},"ctx":"conn1","attr":{"reslen":SIZE,"durationMillis":LASTED}}"#),
];
const REQUESTS: usize = 200;

/// The log, its bytes and its mean duration in seconds.
fn log(form: &str) -> (String, f64, f64) {
    let (mut dice, mut log, mut bytes, mut seconds) = (Dice::new(3), String::new(), 0.0, 0.0);
    let date = |ms: u64| format!("2026-03-02T00:{:02}:{:02}.{:03}Z", ms / 60_000, ms / 1000 % 60, ms % 1000);
    for (id, (time, lasted)) in dice.requests(2.0, 200.0, 0.25).into_iter().take(REQUESTS).enumerate() {
        let (start, lasted, size) = ((time * 1e3) as u64, (lasted * 1e3) as u64, dice.within(300.0..9000.0).floor());
        (bytes, seconds) = (bytes + size, seconds + lasted as f64 / 1e3);
        let fields = [
            ("START", date(start)),
            ("END", date(start + lasted)),
            ("EPOCH", (MONDAY as u64 * 1000 + start).to_string()),
            ("LASTED", lasted.to_string()),
            ("SIZE", size.to_string()),
            ("#", id.to_string()),
        ];
        log += &fields.iter().fold(format!("{form}\n"), |line, (name, value)| line.replace(name, value));
    }
    (log, bytes, seconds / REQUESTS as f64)
}

#[test]
fn each_gives_the_same_requests() {
    let (desk, mut spans) = (Desk::new(), Vec::new());
    for (tool, form) in LINES {
        let (log, bytes, mean) = log(form);
        desk.write("log", log);
        let read = desk.json("stats log");
        assert_eq!((number(&read["arrivals"]), number(&read["bytes"])), (REQUESTS as f64, bytes), "{tool}");
        assert_near(&read["mean_service"], mean, 1e-6);
        spans.push(number(&read["duration"]));
    }
    assert!(spans.iter().all(|span| (span - spans[0]).abs() < 1e-6), "{spans:?}");
}

#[test]
fn the_stages_of_a_request_are_not_counted_as_requests() {
    let desk = Desk::new();
    let audit = |stage: &str, at: &str| {
        format!(r#"{{"auditID":"a#","stage":"{stage}","requestReceivedTimestamp":"START","stageTimestamp":"{at}"}}"#)
    };
    let (audited, _, mean) = log(&[audit("RequestReceived", "START"), audit("ResponseComplete", "END")].join("\n"));
    desk.write("audit.log", audited);
    let read = desk.json("stats audit.log");
    assert_eq!(read["arrivals"], REQUESTS);
    assert_near(&read["mean_service"], mean, 1e-6);

    desk.write("own.csv", format!("time,request_id,event\n{}", log("START,r#,accepted\nEND,r#,done").0));
    assert!(desk.refusal("stats own.csv").contains("--where \"event=accepted\""));
    assert_eq!(desk.json("stats own.csv --where event=accepted")["arrivals"], REQUESTS);
}

#[test]
fn a_suggested_pattern_takes_the_whole_duration_and_not_a_part() {
    let desk = Desk::new();
    let (log, _, mean) =
        log("END heroku[router]: at=info connect=1ms service=LASTEDms\nEND app[web.1]: Rendered a page");
    desk.write("log", log);
    let question = desk.refusal("stats log");
    let output = desk.command("stats log --json --pattern").arg(question.split('\'').nth(1).unwrap()).output().unwrap();
    assert_near(&serde_json::from_slice::<Value>(&output.stdout).unwrap()["mean_service"], mean, 1e-6);
}

#[test]
fn neither_direction_of_a_json_series_is_dropped() {
    let desk = Desk::new();
    let rows = |row: fn(u32, u32) -> String| {
        (0..96).map(|n| row(MONDAY as u32 + 300 * n, 1000 + n * n % 97)).collect::<Vec<_>>().join(",")
    };
    let triples = rows(|time, value| format!("[{time},{value},{}]", value / 7));
    let records = rows(|time, value| {
        format!(r#"{{"time":{{"hour":{}}},"timestamp":{time},"rx":{value},"tx":{}}}"#, time / 3600 % 24, value / 7)
    });
    for document in [
        format!(r#"{{"labels":["time","received","sent"],"data":[{triples}]}}"#),
        format!(r#"{{"data":[{triples}]}}"#),
        format!(r#"{{"interfaces":[{{"traffic":{{"fiveminute":[{records}]}}}}]}}"#),
        format!(r#"{{"samples":[{records}]}}"#),
    ] {
        desk.write("answer.json", &document);
        assert!(desk.refusal("stats answer.json").contains("--series"), "{document}");
    }
}

#[test]
fn parts_of_a_date_in_several_columns_are_not_taken_for_the_time() {
    let desk = Desk::new();
    let rows: String = (0..96).map(|n| format!("2026,3,2,{},{},{}\n", n / 12, n % 12 * 5, 900 + n * n % 97)).collect();
    desk.write("parts.csv", format!("year,month,day,hour,minute,requests\n{rows}"));
    assert!(desk.refusal("stats parts.csv").contains("parts"));
}

#[test]
fn a_text_log_that_is_no_table_gets_a_pattern() {
    let desk = Desk::new();
    for form in
        ["[GIN] END | 200 | LASTEDms | GET", "START mail smtpd: connect from a\nEND mail smtpd: disconnect from a"]
    {
        desk.write("log", log(form).0);
        let question = desk.refusal("stats log");
        let read = desk.command("stats log --json --pattern").arg(question.split('\'').nth(1).unwrap()).output();
        assert_eq!(serde_json::from_slice::<Value>(&read.unwrap().stdout).unwrap()["arrivals"], REQUESTS, "{question}");
    }
}

#[test]
fn whole_numbers_far_apart_are_seconds_only_with_a_warning() {
    let desk = Desk::new();
    let times = Dice::new(2).arrivals(2.0, 0.0..100.0);
    desk.write("log", times.iter().map(|time| format!("{:.0},4096\n", time * 1e3)).collect::<String>());
    assert!(warns(&desk.json("stats log"), "--time-unit"));
    assert!(!warns(&desk.json("stats log --time-unit ms"), "--time-unit"));
}
