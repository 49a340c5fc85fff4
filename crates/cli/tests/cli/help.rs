//! What a newcomer meets first: the short help, the suggested commands, and the order of an answer.

use super::*;

fn commands(desk: &Desk) -> Vec<String> {
    let help = desk.text("--help");
    let listed = help.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
    names.filter(|&name| name != "help").map(str::to_owned).collect()
}

#[test]
fn the_short_help_fits_a_screen_and_names_only_real_options() {
    let desk = Desk::new();
    let overview = desk.text("-h");
    assert!(overview.lines().count() <= 25 && overview.lines().all(|line| line.len() <= 80));
    for command in commands(&desk) {
        assert!(overview.contains(&format!(" {command}")), "{command}");
        let (short, long) = (desk.text(&format!("{command} -h")), desk.text(&format!("{command} --help")));
        assert!(short.lines().count() <= 24, "{command}");
        if ["completions", "man"].contains(&command.as_str()) {
            continue;
        }
        assert!(short.lines().all(|line| line.len() <= 80) && long.len() > short.len(), "{command}");
        assert_eq!(short.matches(&format!("\n  traffic {command} ")).count(), 2, "{command}");
        for flag in short.split_whitespace().filter(|word| word.starts_with("--")) {
            let flag = flag.trim_end_matches([',', ';', '.']);
            assert!(long.split_whitespace().any(|word| word == flag), "{command} has no {flag}");
        }
    }
}

#[test]
#[ignore = "long"]
fn size_without_a_target_says_what_it_read_and_offers_commands_that_work() {
    let desk = Desk::new();
    desk.write("model.json", MMPP2);
    for (input, suits) in [
        ("@gaps.txt", "--service-time 200ms"),
        ("@uplink.pcap", "--buffer 100 --loss 1e-3"),
        ("@uplink.pcap --link-rate 20Mbps", "--find buffer"),
        ("@uplink.pcap --buffer 20", "--buffer 20 --loss 1e-3\n"),
        ("@cases/queues/requests-with-durations.csv", "--find servers"),
        ("@cases/answers/growing-28-days.csv", "traffic schedule"),
        ("model.json --service-time 10ms --servers 2", "--find growth"),
    ] {
        let said = String::from_utf8(desk.ends_with(2, &format!("size {input}")).stderr).unwrap();
        assert!(said.contains(suits) && said.starts_with("read ") != input.starts_with("model"), "{said}");
        let offered: Vec<&str> = said.lines().filter_map(|line| line.strip_prefix("    traffic ")).collect();
        assert!((1..=3).contains(&offered.len()), "{said}");
        // The path is as the shell would take it, which this desk would not.
        let (command, rest) = offered[0].split_once(' ').unwrap();
        let file = input.split(' ').next().unwrap();
        desk.text(&format!("{command} {file} {}", &rest[rest.find("--").unwrap()..]));
    }
}

#[test]
#[ignore = "long"]
fn an_answer_leads_with_the_decision_and_ends_with_at_most_three_warnings() {
    let desk = Desk::new();
    // It is short, has a bad line and a row out of order, and is sized for constant service and more users.
    let mut times = invent::Dice::new(1).arrivals(50.0, 0.0..60.0);
    times.swap(10, 11);
    let rows: String = times.iter().map(|time| format!("{time:.6}\n")).collect();
    desk.write("odd.csv", format!("time\n{rows}oops\n61\n"));
    let question = "size odd.csv --skip-bad-lines --service-time 1s --wait-p99 1s --loss 1e-5 --buffer 500";
    let all = desk.json(question)["warnings"].as_array().unwrap().len();
    assert!(all > 3);

    let output = desk.ends_with(0, question);
    let (answer, notes) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(answer.starts_with("recommended"), "{answer}");
    assert_eq!(notes.matches("warning: ").count(), 3, "{notes}");
    assert!(notes.contains("oops") && notes.contains(&format!("--all-warnings shows {} more: ", all - 3)), "{notes}");
    assert!(notes.lines().last().unwrap().contains("shorter than day"), "{notes}");
    let notes = String::from_utf8(desk.ends_with(0, &format!("{question} --all-warnings")).stderr).unwrap();
    assert_eq!(notes.matches("warning: ").count(), all);
}

#[test]
fn a_report_prints_its_decision_once_and_before_the_fit() {
    let desk = Desk::new();
    let question = "report @uplink.csv --buffer 50 --loss 1e-2";
    let text = desk.text(&format!("{question} --model poisson"));
    let lead = text.lines().next().unwrap();
    assert!(lead.contains("provision") && text.matches(lead).count() == 1, "{text}");
    assert!(desk.read("report.html").contains(lead));
    // This fit fails, and by then the decision is out.
    desk.write("start.json", MMPP2);
    let failed = desk.ends_with(1, &format!("{question} --model dmmpp --init start.json"));
    assert_eq!(String::from_utf8(failed.stdout).unwrap().trim_end(), lead);
}

#[test]
fn every_command_has_a_manual_page_with_its_options() {
    let desk = Desk::new();
    desk.text("man -o pages");
    for command in commands(&desk) {
        assert!(desk.read(&format!("pages/traffic-{command}.1")).contains(".SH OPTIONS"), "{command}");
    }
    assert!(desk.text("man size").contains(r"\-\-horizon") && desk.text("man") == desk.read("pages/traffic.1"));
    desk.ends_with(2, "man sise");
}
