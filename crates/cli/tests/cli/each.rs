//! `--each`: one answer for each series, interface or service.

use super::invent::{Dice, MONDAY};
use super::*;

const POOL: &str = "--service-time 200ms --wait-p99 100ms";

fn rows(fleet: &Value) -> &[Value] {
    fleet["each"].as_array().unwrap()
}

fn names(fleet: &Value) -> Vec<&str> {
    rows(fleet).iter().map(|row| row["name"].as_str().unwrap()).collect()
}

/// Every key of `size` for the series alone, under the row's own option, is in the row with the same value.
#[track_caller]
fn assert_as_alone(desk: &Desk, row: &Value, question: &str) {
    let option = row["option"].as_str().unwrap();
    let words = option.split('\'').enumerate().flat_map(|(index, part)| match index % 2 {
        0 => part.split_whitespace().collect(),
        _ => vec![part],
    });
    let output = desk.command(&format!("size {question} --json")).args(words).output().unwrap();
    assert!(output.status.success(), "{option}: {}", String::from_utf8_lossy(&output.stderr));
    let alone: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(alone.as_object().unwrap().len() > 20);
    for (key, value) in alone.as_object().unwrap() {
        assert_eq!(&row[key], value, "{key} of {option}");
    }
}

#[track_caller]
fn each_as_alone(desk: &Desk, question: &str, each: &str) -> Value {
    let fleet = desk.json(&format!("size {question} {each}"));
    for row in rows(&fleet).iter().filter(|row| row["error"].is_null()) {
        assert_as_alone(desk, row, question);
    }
    fleet
}

#[test]
fn each_series_gets_the_answer_that_it_gets_alone_on_any_number_of_threads() {
    let (desk, question) = (Desk::new(), format!("@services.csv {POOL} --horizon 8weeks --growth 1.5"));
    let fleet = each_as_alone(&desk, &question, "--each");
    assert_eq!(names(&fleet)[..2], ["checkout", "search"]);
    assert!(rows(&fleet).len() == 6 && rows(&fleet).iter().all(|row| row["recommended"]["servers"].is_u64()));
    assert_eq!(fleet, desk.json(&format!("size --each {question} --threads 1")));
}

#[test]
fn capacities_give_dates_and_the_most_urgent_comes_first() {
    let desk = Desk::new();
    let fleet =
        desk.json(&format!("size @services.csv {POOL} --each --capacities @servers.csv -o t.csv -o p.html -o j.json"));
    assert_eq!(names(&fleet)[..3], ["login", "checkout", "search"]);
    let dates: Vec<&Value> = rows(&fleet).iter().map(|row| &row["runs_out"]).collect();
    assert!(dates[0]["already"] == true && dates[1]["expected"].as_str() < dates[2]["expected"].as_str());
    assert!(dates[5]["expected"].is_null());
    for row in rows(&fleet) {
        assert_as_alone(&desk, row, &format!("@services.csv {POOL} --find date --servers {}", row["servers"]));
        let summary = &row["summary"];
        assert_eq!(number(&summary["need_now"]) > number(&summary["capacity"]), row["runs_out"]["already"] == true);
        assert!(number(&summary["mean_now"]) < number(&summary["peak_now"]));
    }
    // The fixture's checkout grows by 4% a week.
    assert_near(&rows(&fleet)[1]["summary"]["trend_per_week"], 1.04, 0.01);

    let (table, date) = (desk.read("t.csv"), dates[1]["expected"].as_str().unwrap());
    assert!(table.starts_with("name,unit,") && table.lines().nth(2).unwrap().contains(date), "{table}");
    assert_eq!(serde_json::from_str::<Value>(&desk.read("j.json")).unwrap(), fleet);
    desk.text(&format!("report @services.csv {POOL} --each --capacities @servers.csv"));
    assert_eq!(desk.read("report.html"), desk.read("p.html"));
    assert!(desk.read("p.html").contains(&format!("The next to run out is checkout, around {date}")));
}

#[test]
fn what_is_bought_at_a_run_out_is_what_that_horizon_recommends() {
    let desk = Desk::new();
    let dated = desk.json(&format!("size @services.csv --series checkout {POOL} --servers 60 --find date"));
    let period = &dated["recommended"]["period"];
    let until = desk.json(&format!("size @services.csv --series checkout {POOL} --horizon {period}s"));
    assert_eq!(dated["recommended"]["servers"], until["recommended"]["servers"]);
    let product: f64 = dated["recommended"]["parts"].as_object().unwrap().values().map(number).product();
    assert_near(&dated["recommended"]["servers"], 60.0 * product, 1e-9);
}

/// Counters of two ports per minute, for two hours. The second has ten times the traffic, and packets of 500 bytes.
fn write_ports(desk: &Desk) {
    let mut table = String::from("time,port,in_octets,out_octets,in_pkts,out_pkts,in_errors,cpu_percent\n");
    let (mut dice, mut totals) = (Dice::new(1), [[0.0; 2]; 2]);
    for minute in 0..120 {
        for (port, (own, rate)) in totals.iter_mut().zip([1e5, 1e6]).enumerate() {
            *own = [own[0] + dice.count(rate), own[1] + dice.count(2.0 * rate)];
            let (time, [a, b]) = (MONDAY + 60.0 * f64::from(minute), *own);
            table += &format!("{time},eth{},{},{},{a},{b},0,12\n", ["1", "10"][port], 500.0 * a, 500.0 * b);
        }
    }
    desk.write("ports.csv", table);
}

#[test]
#[ignore = "long"]
fn each_direction_of_a_port_is_a_row_with_its_own_packets() {
    let desk = Desk::new();
    write_ports(&desk);
    let question = "ports.csv --values counter --buffer 10000 --loss 1e-3";
    let fleet = each_as_alone(&desk, question, "--each");
    assert_eq!(names(&fleet), ["eth10 out_octets", "eth10 in_octets", "eth1 out_octets", "eth1 in_octets"]);
    assert_near(&rows(&fleet)[0]["summary"]["mean_now"], 2e6 * 500.0 * 8.0 / 60.0, 0.001);
    assert_eq!(rows(&fleet)[3]["option"], "--series 'eth1 in_octets' --series 'eth1 in_pkts'");
    assert!(warns(&fleet, "in_errors") && warns(&fleet, "cpu_percent"));

    // A port's name stands for both directions. Two hours tell of no date, but they can show that it is too late.
    desk.write("speeds.csv", "\u{feff}Port;Speed;Site\r\nETH1;10 Mbit/s;a\r\neth2;1Gbps;b\r\n");
    let dated = desk.json(&format!("size {question} --each --capacities speeds.csv"));
    assert_eq!(names(&dated)[..2], ["eth1 out_octets", "eth1 in_octets"]);
    assert!(rows(&dated)[0]["runs_out"]["already"] == true && rows(&dated)[1]["runs_out"].is_null());
    assert_near(&rows(&dated)[1]["summary"]["need_now"], 1e5 * 500.0 * 8.0 / 60.0, 0.02);
    assert!(rows(&dated)[2]["summary"]["capacity"].is_null());
    assert!(warns(&dated, "lists eth2") && warns(&dated, "no row for eth10 in_octets") && warns(&dated, "Site"));
    let asked = desk.json(&format!("size {question} --each --capacities speeds.csv --find date"));
    assert_eq!(rows(&asked)[3]["error_code"], "no_capacity");
}

#[test]
fn a_table_of_capacities_that_is_unclear_is_refused_with_its_line() {
    let desk = Desk::new();
    for (table, words) in [
        ("name,speed\nlogin,1000\n", "line 2: 1000 in column speed has no unit"),
        ("name,servers\nlogin,4\nlogin,5\n", "line 3: login is there twice"),
        ("name,servers\nlogin,many\n", "line 2: invalid value 'many'"),
        ("name;link_rate\nlogin;2,5 Gbps\n", "has a comma"),
        ("name,servers\nlogin,1,000\n", "more cells"),
        ("login,4\nsearch,5\n", "no column says"),
    ] {
        desk.write("c.csv", table);
        let complaint = desk.refusal(&format!("size @services.csv {POOL} --each --capacities c.csv"));
        assert!(complaint.contains(words), "{complaint}");
    }
    for line in [
        "size @services.csv --capacities c.csv",
        "size @services.csv -o t.csv",
        "report @services.csv --each --states 2",
    ] {
        desk.ends_with(2, &format!("{line} {POOL}"));
    }
}

#[test]
#[ignore = "long"]
fn a_bad_series_gets_its_reason_and_its_name_stays_text() {
    let (desk, mut dice) = (Desk::new(), Dice::new(2));
    let mut table = String::from("time,service,requests\n");
    for minute in 0..200 {
        let broken = if minute == 150 { "-5".to_owned() } else { "70".to_owned() };
        let values = [("=cmd()", dice.count(600.0).to_string()), ("<b>web</b>", dice.count(6e3).to_string())];
        for (name, value) in
            values.into_iter().chain([("broken", broken), ("idle", "0".into()), ("blank", String::new())])
        {
            table += &format!("{},{name},{value}\n", MONDAY + 60.0 * f64::from(minute));
        }
    }
    desk.write("s.csv", table);
    let fleet = each_as_alone(&desk, &format!("s.csv {POOL}"), "--each -o t.csv -o p.html");
    assert_eq!(names(&fleet), ["<b>web</b>", "=cmd()", "broken", "idle", "blank"]);
    assert!(rows(&fleet)[2]["error"].as_str().unwrap().contains("line 754"));
    assert!(rows(&fleet)[2..].iter().all(|row| row["error_code"].is_string() && row["recommended"].is_null()));
    assert!(desk.read("t.csv").contains("\n'=cmd(),") && !desk.read("p.html").contains("<b>"));
    desk.ends_with(1, &format!("size s.csv {POOL} --each --series idle"));
}

/// Three services, of which the last starts long after the rows that the reader samples.
fn write_log(desk: &Desk) {
    let (mut dice, mut lines) = (Dice::new(3), Vec::new());
    for (service, rate, from, mean) in [("api", 20.0, 0.0, 0.3), ("my db", 5.0, 0.0, 0.05), ("late", 10.0, 400.0, 2.0)]
    {
        for time in dice.arrivals(rate, from..600.0) {
            lines.push(format!("{:.3},{service},{:.4}\n", MONDAY + time, dice.exponential(mean)));
        }
    }
    lines.sort();
    desk.write("log.csv", format!("timestamp,service,duration_s\n{}", lines.concat()));
}

#[test]
#[ignore = "long"]
fn each_value_of_a_column_reads_as_its_condition_would() {
    let (desk, question) = (Desk::new(), "log.csv --find servers --wait-p99 50ms");
    write_log(&desk);
    assert_eq!(names(&each_as_alone(&desk, question, "--each service")), ["late", "api", "my db"]);
    let some = desk.json(&format!("size {question} --each service --where service=api --where service=late"));
    assert_eq!(names(&some), ["late", "api"]);
    assert_as_alone(&desk, &rows(&some)[0], question);
    assert!(desk.refusal(&format!("size {question} --each")).contains("\"service\""));

    let log = desk.read("log.csv");
    desk.write("log.csv", format!("{log}soon,my db,0.05\n"));
    let fleet = desk.json(&format!("size {question} --each service"));
    let reason = rows(&fleet)[2]["error"].as_str().unwrap();
    assert!(
        reason.contains(&format!("line {}", log.lines().count() + 1)) && rows(&fleet)[1]["error"].is_null(),
        "{reason}"
    );
}

#[test]
fn files_of_one_series_are_a_row_each_and_files_of_several_are_joined() {
    let desk = Desk::new();
    let all = std::fs::read_to_string(root().join("fixtures/services.csv")).unwrap();
    let lines: Vec<&str> = all.lines().collect();
    desk.write("a.csv", lines[..800].join("\n"));
    desk.write("b.csv", [&lines[..1], &lines[800..]].concat().join("\n"));
    let joined = each_as_alone(&desk, &format!("a.csv b.csv {POOL}"), "--each");
    let whole = desk.json(&format!("size @services.csv {POOL} --each"));
    let servers = |fleet: &Value| rows(fleet).iter().map(|row| row["servers"].clone()).collect::<Vec<_>>();
    assert_eq!(servers(&joined), servers(&whole));

    desk.write("empty.csv", "");
    let apart = desk.json(&format!("size --each a.csv b.csv empty.csv {POOL} --series checkout"));
    assert_eq!(names(&apart).len(), 3);
    let row = rows(&apart).iter().find(|row| row["name"] == "b.csv").unwrap();
    assert_eq!(row["recommended"], desk.json(&format!("size b.csv {POOL} --series checkout"))["recommended"]);
    assert_eq!(rows(&apart)[2]["error_code"], "empty_file");
}

#[test]
fn each_interface_of_a_capture_is_a_row() {
    let (desk, mut dice) = (Desk::new(), Dice::new(4));
    let block = |kind: u32, body: &[u32]| {
        let length = 4 * body.len() as u32 + 12;
        [&[kind, length], body, &[length]].concat().iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>()
    };
    let mut capture = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]);
    for name in [b"eth0", b"eth1", b"idle"] {
        capture.extend(block(1, &[1, 0, 2 | 4 << 16, u32::from_le_bytes(*name), 0]));
    }
    for time in dice.arrivals(300.0, 0.0..20.0) {
        let interface = u32::from(dice.within(0.0..1.0) < 0.75);
        capture.extend(block(6, &[interface, 0, (time * 1e6) as u32, 4, 1000, 0]));
    }
    desk.write("two.pcapng", capture);
    let fleet = each_as_alone(&desk, "two.pcapng --buffer 20 --loss 0.01", "--each");
    assert_eq!(names(&fleet), ["eth1", "eth0", "idle"]);
    assert_near(&rows(&fleet)[0]["summary"]["mean_now"], 225.0 * 8000.0, 0.05);
    assert!(rows(&fleet)[2]["error"].is_string());
}

#[test]
#[ignore = "needs ../shared"]
fn real_data_series_of_exports_get_their_own_answers() {
    let path = shared("traces/ms-mongo-minutes.csv.gz");
    let fleet = each_as_alone(&Desk::new(), &format!("{path} {POOL}"), "--each");
    assert!(rows(&fleet).len() == 4 && rows(&fleet).iter().all(|row| row["error"].is_null()));
}
