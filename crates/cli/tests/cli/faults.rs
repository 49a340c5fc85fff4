//! Bad input, huge requests, and interrupted output.

use std::io::Read;
use std::process::Stdio;

use super::*;

#[test]
fn an_unusable_file_gets_one_message_and_leaves_nothing() {
    let desk = Desk::new();
    for (name, content) in [
        ("empty", ""),
        ("one-line", "0.5\n"),
        ("header", "time,size\n"),
        ("prose", "dear reader\nhello\n"),
        ("binary", "\0\0\0\x01\0\0"),
    ] {
        desk.write(name, content);
    }
    for file in ["missing", "empty", "one-line", "header", "prose", "binary"] {
        for command in [
            "report {} -o out",
            "fit {} -o out",
            "convert {} -o out",
            "stats {}",
            "hurst {}",
            "queue {} --utilization 0.5",
            "generate {} --arrivals 5 -o out",
        ] {
            let message = desk.refusal(&command.replace("{}", file));
            assert!(
                message.starts_with(&format!("error: {file}"))
                    && message.lines().count() == 2
                    && message.contains("help:"),
                "{command}: {message}"
            );
        }
    }
    assert_eq!(desk.files(), 5);
}

#[test]
fn bad_usage_ends_with_status_2() {
    for line in [
        "queue @gaps.txt",
        "queue @gaps.txt --service-time 3furlongs",
        "size @gaps.txt",
        "fit @gaps.txt --model nope",
        "fit @gaps.txt --ratio 2",
        "convert @gaps.txt --json",
    ] {
        Desk::new().ends_with(2, line);
    }
}

#[test]
fn huge_requests_are_refused_with_the_limit() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    desk.write(
        "many.json",
        format!(r#"{{"version": 1, "kind": "superposition", "parts": [{}]}}"#, vec![MMPP2; 40].join(",")),
    );
    let families = ["auto", "regimes", "map", "dmmpp", "cmpp", "psst"]
        .map(|family| format!("fit @gaps.txt --model {family} --states 100000"));
    let others = [
        "stats @gaps.txt --bin 1ns",
        "hurst @gaps.txt --bin 1ns",
        "convert @gaps.txt --to counts --bin 1ns",
        "generate m.json --duration 1h --to counts --bin 1ns",
        "export many.json",
        "queue m.json --utilization 0.5 --buffer 1e9 --method exact",
        "queue m.json --utilization 0.5 --buffer 1e15",
        "generate m.json --arrivals 1e15",
        "queue m.json --utilization 0.5 --sources 1e9",
    ];
    for line in families.iter().map(String::as_str).chain(others) {
        assert!(desk.refusal(line).contains("limit"), "{line}");
    }
}

#[test]
fn an_input_is_never_overwritten_and_a_failure_keeps_the_old_output() {
    let desk = Desk::new();
    desk.write("t.csv", "time\n1\n2.5\n4\n");
    desk.write("bad.csv", "time\n1\n2.5\nx\n4\n");
    assert!(desk.refusal("convert t.csv -o ./t.csv").contains("would be overwritten"));
    desk.refusal("convert bad.csv -o t.csv");
    assert_eq!(desk.read("t.csv"), "time\n1\n2.5\n4\n");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    let mut child =
        desk.command("generate m.json --arrivals 1e9").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn a_kill_or_a_full_disk_leaves_no_file() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    let mut child = desk.command("generate m.json --arrivals 1e9 -o out.csv").spawn().unwrap();
    let written =
        |id: u32| std::fs::read_to_string(format!("/proc/{id}/io")).is_ok_and(|io| !io.contains("wchar: 0\n"));
    (0..500).take_while(|_| !written(child.id())).for_each(|_| std::thread::sleep(std::time::Duration::from_millis(4)));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!desk.path("out.csv").exists());
    assert!(desk.refusal("generate m.json --arrivals 1e6 -o /dev/full").contains("No space left"));
}

#[test]
fn a_newer_model_file_and_an_unstable_queue_say_so() {
    let desk = Desk::new();
    desk.write("new.json", MMPP2.replace(": 1,", ": 2,"));
    desk.write("m.json", MMPP2);
    assert!(desk.refusal("stats new.json").contains("version 2, newer"));
    assert!(desk.refusal("queue m.json --service-time 0.1").contains("1.85"));
}
