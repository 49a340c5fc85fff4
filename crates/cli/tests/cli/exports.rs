//! Monitoring exports and logs, as the tools that people have write them.

use super::*;

/// For the files that may ask: the option that the question must name, and the answer.
const ANSWERS: [(&str, &str); 5] = [
    ("zabbix_history.csv", "--value-unit bit/s"),
    ("mrtg.log", "--series in"),
    ("rrd_fetch.txt", "--value-unit B/s"),
    ("sadf_dev.csv", "--series rx"),
    ("disksim_ns.trace", "--time-unit ns"),
];

#[test]
fn every_table_gives_its_expected_reading() {
    let desk = Desk::new();
    let expected = std::fs::read_to_string(root().join("fixtures/cases/tables/expected.json")).unwrap();
    let expected: serde_json::Map<String, Value> = serde_json::from_str(&expected).unwrap();
    assert_eq!(expected.len(), 43);
    for (file, right) in &expected {
        let mut command = format!("stats @cases/tables/{file}");
        if let Some((_, answer)) = ANSWERS.iter().find(|answer| answer.0 == file) {
            assert!(right["may_ask"] == true && desk.refusal(&command).contains(answer.split(' ').next().unwrap()));
            command = format!("{command} {answer}");
        }
        let stats = desk.json(&command);
        // Nothing in DiskSim's file says which column is the size, or that it counts sectors.
        let keys = ["arrivals", "bytes", "mean_service"]
            .into_iter()
            .filter(|key| (&file[..], *key) != ("disksim_ns.trace", "bytes"));
        for key in keys.filter(|key| right[key].is_number()) {
            assert!((number(&stats[key]) / number(&right[key]) - 1.0).abs() < 1e-4, "{file}: {key} is {}", stats[key]);
        }
        // The expected duration is that of the stamps, and the requests that end at them take under a second.
        let earlier = if stats["read_as"].as_str().unwrap().contains("as ends") { 1.0 } else { 1e-3 };
        assert!(
            (number(&stats["duration"]) - number(&right["duration"])).abs() <= earlier,
            "{file}: {}",
            stats["duration"]
        );
    }
}

#[test]
fn every_text_gives_its_expected_reading() {
    for (file, key, right) in [
        ("comment.csv", "arrivals", 5.0),
        ("pm.csv", "duration", 3603.0),
        ("nz2.csv", "duration", 6.0),
        ("zoned.csv", "duration", 5.0),
        ("big.log", "bytes", 5_037_664_535.0),
    ] {
        assert_eq!(number(&Desk::new().json(&format!("stats @cases/text/{file}"))[key]), right, "{file}");
    }
}

#[test]
fn the_reading_line_gives_the_meaning_and_the_mean() {
    let line = |file: &str| {
        String::from_utf8(Desk::new().ends_with(0, &format!("stats @cases/tables/{file}")).stderr).unwrap()
    };
    let (rate, counter) = (line("grafana_bytes_units.csv"), line("counter_requests_total.csv"));
    assert!(rate.contains("a rate of bytes") && rate.contains("1.887 MB/s") && rate.contains("15.09 Mbit/s"), "{rate}");
    assert!(counter.contains("a counter of arrivals") && counter.contains("26.06/s"), "{counter}");
}

#[test]
#[ignore = "long"]
fn counts_with_a_mean_handling_time_size_a_pool_as_erlang_c_does() {
    let desk = Desk::new();
    let rows: String = (0..2000).map(|half_hour| format!("{},100,180\n", 1_710_324_000 + 1800 * half_hour)).collect();
    desk.write("calls.csv", format!("time,Calls Offered,AHT\n{rows}"));
    // The textbook's example: 10 Erlang, and 80% answered within 20 s, take 14 agents.
    let target = "--wait 20s --percentile 80";
    assert_eq!(desk.json(&format!("size calls.csv --find servers {target}"))["erlang_c"]["servers"], 14);
    let report = desk.json(&format!("report calls.csv --model poisson {target}"));
    assert!(report["pool"]["service"] == "exponential" && (13.0..=14.0).contains(&number(&report["pool"]["servers"])));
}
