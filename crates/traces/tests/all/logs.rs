//! Servers' logs: three requests, as each tool writes them.

use traces::{Input, Reader, Reading, Ties, format_stamp};
use traffic_core::{Continuous, Model, Process, Seed, Trace};

const MS: i64 = 1_000_000;
const START: i64 = 1_710_324_000_000 * MS;
/// Start and duration in milliseconds, and bytes.
const REQUESTS: [(i64, i64, u32); 3] = [(250, 1750, 900), (1300, 1700, 0), (4875, 125, 31_000)];

fn reading(reader: Reader, text: &str) -> Reading {
    reader.read(&[Input::bytes("t", text)]).unwrap_or_else(|error| panic!("{error}\n{text:.300}"))
}

/// Each ends on a whole second, so that every log can say when.
fn log(header: &str, line: &str) -> String {
    let row = |&(start, duration, bytes): &(i64, i64, u32)| {
        let end = start + duration;
        let fields = [
            ("START", format!("2024-03-13T10:00:0{:.3}Z", start as f64 / 1e3)),
            ("END", format!("2024-03-13T10:00:0{:.3}Z", end as f64 / 1e3)),
            ("ACCEPTED", format!("13/Mar/2024:10:00:0{:.3}", start as f64 / 1e3)),
            ("LOCAL", format!("13/Mar/2024:11:00:0{} +0100", end / 1000)),
            ("CLOCK", format!("10:00:0{}", end / 1000)),
            ("EPOCH", format!("171032400{:.3}", end as f64 / 1e3)),
            ("SECONDS", format!("{:.3}", duration as f64 / 1e3)),
            ("MILLIS", duration.to_string()),
            ("BYTES", bytes.to_string()),
        ];
        fields.iter().fold(format!("{line}\n"), |line, (name, value)| line.replace(name, value))
    };
    header.to_owned() + &REQUESTS.iter().map(row).collect::<String>()
}

#[test]
fn every_log_gives_the_same_requests() {
    let combined = r#"192.0.2.1 - - [LOCAL] "GET /a?v=1.234 HTTP/1.1" 200 BYTES "-" "Agent/5.0 (x 1.000 y)""#;
    let nginx = [
        " SECONDS",
        r#" "-" SECONDS 0.001 ."#,
        r#" rt=SECONDS uct="0.001""#,
        r#" "SECONDS" "0.001""#,
        " 410 SECONDS [app] []",
    ];
    let others = [
        ("", r#"[START] "GET / HTTP/1.1" 200 - 12 BYTES MILLIS 1 "-" "a""#),
        ("", r#"[START] "GET / HTTP/1.1" 200 - via_upstream - "-" 12 BYTES MILLIS 1 "-" "a""#),
        (
            "",
            r#"2024-03-13T10:00:09Z lb haproxy[7]: 192.0.2.1:4 [ACCEPTED] www~ app/s1 0/0/-1/1/MILLIS 200 BYTES - - ---- "GET /""#,
        ),
        ("", "192.0.2.1:4 [ACCEPTED] db db/s1 0/0/MILLIS BYTES -- 1/1/0/0/0 0/0"),
        (
            "",
            r#"h2 END app/x 192.0.2.1:4 - -1 -1 -1 503 - 12 BYTES "GET / HTTP/2.0" "a b" - - - "-" "-" "-" 0 START "forward""#,
        ),
        ("", r#"START lb 192.0.2.1:4 192.0.2.2:80 0.000 SECONDS 0.000 200 200 12 BYTES "GET / HTTP/1.1""#),
        ("", "EPOCH    MILLIS 192.0.2.1 TCP_MISS/200 BYTES GET http://example.com/ - HIER_DIRECT/192.0.2.2 text/html"),
        (
            "",
            r#"192.0.2.1 - - [ACCEPTED +0000] "GET / HTTP/1.1" 200 BYTES "-" "-" 7 "web@file" "http://192.0.2.2" MILLISms"#,
        ),
        ("", "time:[LOCAL]\thost:192.0.2.1\treq:GET / HTTP/1.1\tsize:BYTES\treqtime:SECONDS"),
        ("", r#"{"time_local":"LOCAL","request_length":12,"body_bytes_sent":"BYTES","request_time":"SECONDS"}"#),
        ("", r#"{"ts":"START","took":"MILLISms","bytes":BYTES,"status":200}"#),
        (
            "#Version: 1.0\n#Fields: date time s-ip cs-bytes sc-bytes time-taken\n",
            "2024-03-13 CLOCK 192.0.2.2 12 BYTES MILLIS",
        ),
        ("#Fields: date time x-edge-location sc-bytes time-taken\n", "2024-03-13\tCLOCK\tAMS1\tBYTES\tSECONDS"),
        ("finished_at,bytes,started_at\n", "END,BYTES,START"),
        ("end_time,bytes,duration_ms\n", "END,BYTES,MILLIS"),
        ("logged,start,end,bytes,duration\n", "END,START,END,BYTES,MILLIS"),
        ("start,size,duration\n", "START,BYTES,00:00:0SECONDS"),
    ];
    let logs = nginx
        .map(|rest| log("", &format!("{combined}{rest}")))
        .into_iter()
        .chain(others.map(|(header, line)| log(header, line)));
    let expected = Trace::new(
        REQUESTS.map(|request| START + request.0 * MS).into(),
        Some(REQUESTS.map(|request| request.2).into()),
    );
    let expected = expected.unwrap().with_durations(REQUESTS.map(|request| (request.1 * MS) as u64).into()).unwrap();
    for text in logs {
        let read = reading(Reader::new(), &text).into_trace().unwrap();
        assert_eq!((read.sizes(), read.durations_nanos()), (expected.sizes(), expected.durations_nanos()), "{text}");
        let stamps =
            |trace: &Trace| trace.times_nanos().iter().map(|time| time + trace.start_nanos()).collect::<Vec<_>>();
        assert_eq!(stamps(&read), stamps(&expected), "{text}");
    }
}

#[test]
fn a_log_with_only_ends_says_so() {
    for (text, words) in [
        (log("", r#"192.0.2.1 - - [LOCAL] "GET / HTTP/1.1" 200 BYTES "-" "a""#), "$request_time"),
        (log("", r#"192.0.2.1 - - [LOCAL] "GET / HTTP/1.1" 200 BYTES "-" "a" MILLIS000"#), "`duration_column = last`"),
        (log("end_time,bytes\n", "END,BYTES"), "mark the end"),
    ] {
        assert!(reading(Reader::new(), &text).warnings[0].contains(words), "{text}");
    }
}

#[test]
fn ends_on_a_coarse_clock_do_not_become_clumps() {
    let poisson = Model::from(Continuous::poisson(200.0).unwrap()).sample(20_000, Seed::new(1)).unwrap();
    let row = |(index, time): (usize, &i64)| {
        let duration = 1 + index as i64 % 20;
        format!("{},{duration}\n", format_stamp(START + (time + duration * MS) / (1000 * MS) * 1000 * MS))
    };
    let text = format!("end,duration_ms\n{}", poisson.times_nanos().iter().enumerate().map(row).collect::<String>());
    let spread = reading(Reader::new().ties(Ties::Auto), &text).into_trace().unwrap();
    let counts: Vec<f64> = spread.counts(0.05).unwrap().counts().iter().map(|&count| count as f64).collect();
    let dispersion = traffic_core::numerics::variance(&counts) / traffic_core::numerics::mean(&counts);
    assert!((dispersion - 1.0).abs() < 0.15, "{dispersion}");
    let kept = reading(Reader::new(), &text).into_trace().unwrap();
    assert!(kept.times_nanos().iter().all(|time| time % (1000 * MS) == 0));
}

#[test]
fn tcpdump_is_read_with_its_usual_flags() {
    for lines in [
        "10:00:00.5 IP 192.0.2.1.4 > 192.0.2.2.53: 7+ A? example.com. (29)\n10:00:02.0 ARP, Reply 192.0.2.1, length 71\n",
        "1710324000.5 lo    In  IP6 ::1.4 > ::1.9: tcp 29\n1710324002.0 eth0  Out IP 192.0.2.1.4 > 192.0.2.2.9: UDP, length 71\n",
        "2024-03-13 10:00:00.5 IP (tos 0x0, proto TCP (6), length 29)\n    192.0.2.1.4 > 192.0.2.2.9: length 0\n\
         2024-03-13 10:00:02.0 02:00:00:00:00:01 > 02:00:00:00:00:02, ethertype IPv4 (0x0800), length 71: x, length 5\n\
         \n2 packets captured\n",
    ] {
        let trace = reading(Reader::new(), lines).into_trace().unwrap();
        assert_eq!((trace.duration(), trace.sizes()), (1.5, Some(&[29, 71][..])), "{lines}");
    }
}

#[test]
fn fields_that_change_midway_are_refused() {
    let text = "#Fields: time a bytes\n0.5 1 60\n0.75 1 40\n#Fields: time bytes a\n2 60 1\n";
    assert_eq!(Reader::new().read(&[Input::bytes("t", text)]).unwrap_err().line(), Some(4));
}
