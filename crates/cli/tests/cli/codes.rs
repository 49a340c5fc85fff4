//! Doubts and errors as values, and the one list of solutions.

use traffic_planner::{Planner, Question, System};

use super::*;

fn codes(object: &Value) -> Vec<&str> {
    object["warning_codes"].as_array().unwrap().iter().map(|code| code.as_str().unwrap()).collect()
}

#[test]
fn each_warning_has_its_code_whichever_part_raised_it() {
    let desk = Desk::new();
    desk.write("model.json", MMPP2);
    links::write_duplex(&desk);
    for (line, code, words) in [
        (
            "queue @cases/queues/counts-per-minute-1day.txt --values counts --bin 1min --utilization 0.5",
            "counts_hide_bursts",
            "counts per 60 s",
        ),
        ("queue @cases/queues/poisson-5rps-whole-seconds.txt --utilization 0.5", "coarse_clock", "pass --ties batch"),
        ("size both.pcap --buffer 20 --loss 1e-2", "two_directions", "keep one with --source"),
        ("size @cases/answers/growing-fast.csv --buffer 100 --loss 1e-2", "no_recommendation_steep_trend", "--growth"),
        ("fit @gaps.txt --model multiscale --continuous --no-score", "nearest_mmpp", "MMPP that is nearest"),
        ("convert @requests.csv --to pcap -o out.csv", "misleading_extension", "although its name"),
        ("queue model.json --utilization 0.5 --ties spread", "setting_has_no_effect", "--ties"),
    ] {
        let object = desk.json(line);
        let index = codes(&object).iter().position(|own| *own == code).unwrap_or_else(|| panic!("{line}: {object}"));
        assert!(object["warnings"][index].as_str().unwrap().contains(words), "{line}: {}", object["warnings"]);
    }
}

#[test]
fn the_library_gives_codes_and_facts_and_names_no_flag() {
    let (desk, planner) = (Desk::new(), Planner::new());
    desk.write("bad.csv", "time,bytes\n1.5,100\n2.5,100\n3.1,100\nsoon; later,100\n4.2,100\n");
    let error = planner.read(desk.path("bad.csv")).unwrap_err();
    let message = error.message();
    assert_eq!((message.code(), message.fact("line").unwrap().number()), ("bad_row", Some(5.0)));
    assert!(error.problem().contains("\"soon; later\""), "{error}");
    assert_eq!(error.help().unwrap(), "correct the line, or pass `skip_bad_lines`");
    assert!(desk.refusal("stats bad.csv").ends_with("help: correct the line, or pass --skip-bad-lines\n"));

    let traffic = planner.read(root().join("fixtures/gaps.txt")).unwrap();
    let advice = planner.size(&traffic, &Question::about(System::new().places(50)).loss(1e-7)).unwrap();
    let finer = advice.warnings.iter().find(|warning| warning.code() == "finer_than_measured").unwrap();
    assert_eq!(finer.message().fact("arrivals").unwrap().number(), Some(traffic.traffic().arrivals() as f64));
    assert!(finer.to_string().ends_with("fitted with `continuous`"), "{finer}");
}

#[test]
fn a_refusal_of_the_queues_keeps_its_released_variant() {
    use traffic_planner::{Error, Speed, queuesim};
    let planner = Planner::new();
    let traffic = planner.read(root().join("fixtures/gaps.txt")).unwrap();
    let overloaded = Question::about(System::new().speed(Speed::Utilization(2.0))).loss(1e-3);
    assert!(matches!(planner.size(&traffic, &overloaded), Err(Error::Queue(queuesim::Error::Unreachable(_)))));
    assert!(Desk::new().refusal("size @gaps.txt --utilization 2 --loss 1e-3").ends_with("help: serve faster\n"));
}

#[test]
#[ignore = "long"]
fn size_and_report_give_the_same_solutions() {
    let desk = Desk::new();
    links::write_duplex(&desk);
    for (question, ways) in [
        ("@gaps.txt --buffer 50 --loss 1e-2", "as_given"),
        ("@uplink.pcap --buffer 50 --loss 1e-2", "by_count by_size"),
        ("@uplink.pcap --utilization 0.5 --loss 1e-2", "by_count by_size"),
        ("both.pcap --buffer 20 --loss 1e-2", "by_count by_size by_size by_size"),
        ("@cases/queues/requests-with-durations.csv --wait 100ms --percentile 95", "by_count by_size pool"),
        ("@cases/queues/requests-with-durations.csv --buffer 50 --loss 1e-2", "by_count by_size pool"),
    ] {
        let size = desk.json(&format!("size {question}"));
        let report = desk.json(&format!("report {question} --model poisson"));
        assert!(size["solutions"] == report["solutions"], "{question}");
        let solutions = size["solutions"].as_array().unwrap();
        let listed: Vec<&str> = solutions.iter().map(|solution| solution["serving"].as_str().unwrap()).collect();
        assert_eq!(listed.join(" "), ways, "{question}");
        assert!(solutions.iter().any(|solution| solution["recommended"] == report["recommended"]), "{question}");
        assert!(solutions.iter().any(|solution| solution["service_time"] == size["service_time"]), "{question}");
    }
}
