//! Pools as people build them: replicas, clients that give up, and targets for each day.

use super::invent::{Dice, table};
use super::*;

const LOG: &str = "@cases/queues/requests-with-durations.csv";
const POISSON: &str = r#"{"version": 1, "kind": "map", "d0": [[-0.5]], "d1": [[0.5]]}"#;

#[test]
#[ignore = "long"]
fn the_replicas_that_are_found_hold_and_one_fewer_do_not() {
    let desk = Desk::new();
    let sized = |more: &str| desk.json(&format!("size {LOG} --servers 2 --response 2.5s --find replicas{more}"));
    let advice = sized("");
    let (least, balancing) = (advice["replicas"].as_u64().unwrap(), &advice["balancing"]);
    let queue = |replicas: u64| desk.json(&format!("queue {LOG} --servers 2 --replicas {replicas}"));
    assert!(
        number(&queue(least)["response_at_percentile"]) <= 2.5
            && number(&queue(least - 1)["response_at_percentile"]) > 2.5
    );
    assert!(advice["recommended"]["replicas"].as_u64() > Some(least) && advice["balancer"] == "round-robin");

    // What it says of the other ways is what they give by themselves.
    let shared = desk.json(&format!("size {LOG} --response 2.5s --find servers"));
    assert!(balancing["shared_line"] == shared["servers"] && balancing["servers"] == 2 * least);
    for other in balancing["others"].as_array().unwrap() {
        assert_eq!(
            other["replicas"],
            sized(&format!(" --balancer {}", other["balancer"].as_str().unwrap()))["replicas"]
        );
    }
    let in_one_line = desk.json(&format!("queue {LOG} --servers {}", 2 * least));
    assert_eq!(queue(least)["shared_line"]["mean_response"], in_one_line["mean_response"]);

    // Without one of three zones, two thirds are left, rounded down.
    assert_eq!(sized(" --spare 2")["replicas"], least + 2);
    let zoned = sized(" --zones 3");
    assert!(zoned["replicas"] == (3 * least).div_ceil(2) && zoned["mean_wait"] == advice["mean_wait"]);
    let report = desk.json(&format!("report {LOG} --servers 2 --response 2.5s --zones 3 --model poisson"));
    assert_eq!(report["recommended"]["replicas"], zoned["recommended"]["replicas"]);
    assert!(
        report["recommendation"].as_str().unwrap().contains("round-robin")
            && desk.read("report.html").contains("one shared queue")
    );
}

#[test]
fn a_pool_that_would_not_recover_says_so_and_is_not_recommended() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let mut times = [dice.arrivals(50.0, 0.0..600.0), dice.arrivals(100.0, 200.0..215.0)].concat();
    times.sort_by(f64::total_cmp);
    desk.write("log.csv", table("duration_s", times.into_iter().map(|time| (time, 0.2))));
    let clients = "--timeout 1s --retries 2";
    let [patient, retrying] =
        ["--timeout 1s", clients].map(|clients| desk.json(&format!("queue log.csv --servers 20 {clients}")));
    assert!(number(&patient["loss"]) < 0.15 && patient["attempts"] == 1.0 && patient["recovers"].is_null());
    assert!(
        number(&retrying["loss"]) > 0.6 && retrying["recovers"] == false && has_code(&retrying, "does_not_recover")
    );

    let advice = desk.json(&format!("size log.csv {clients} --loss 0.05"));
    let recommended = desk.json(&format!("queue log.csv {clients} --servers {}", advice["recommended"]["servers"]));
    assert!(advice["recovers"] == true && number(&advice["loss"]) <= 0.05 && number(&advice["servers"]) > 20.0);
    assert!(number(&recommended["utilization"]) < 1.0 / 3.0 && !has_code(&recommended, "retries_near_a_cliff"));
    assert!(desk.refusal("size log.csv --timeout 100ms --loss 0.05").contains("by their service alone"));
}

#[test]
fn a_call_centre_gets_erlang_a_and_its_service_level() {
    let desk = Desk::new();
    desk.write("calls.json", POISSON);
    // With as much patience as service, the number in the system is Poisson, here with a mean of 2.
    let centre = desk.json("queue calls.json --service-time 4s --patience 4s --servers 2 --wait 0s");
    assert_eq!(centre["method"], "exact");
    assert_near(&centre["abandoned"], 2.0 * (-2f64).exp(), 1e-6);
    assert_near(&centre["share_within"], 3.0 * (-2f64).exp(), 1e-6);
    // M/M/1 at a load of 0.5.
    let plain = desk.json("queue calls.json --service-time 1s --service exponential --wait 2s");
    assert_near(&plain["share_within"], 1.0 - 0.5 * (-1f64).exp(), 1e-6);

    let sized = |targets: &str| {
        desk.json(&format!("size calls.json --service-time 3min --patience 2min --percentile 80 {targets}"))
    };
    let [loose, strict] = ["--wait 20s --loss 0.1", "--wait 20s --loss 0.01"].map(sized);
    assert!(loose["binds"] == "wait" && strict["binds"] == "loss" && sized("--wait 20s")["binds"].is_null());
    assert!(number(&loose["share_within"]) >= 0.8 && number(&loose["servers"]) < number(&loose["erlang_c"]["servers"]));
    let fewer = desk.json(&format!(
        "queue calls.json --service-time 3min --patience 2min --wait 20s --servers {}",
        number(&loose["servers"]) - 1.0
    ));
    assert!(number(&fewer["share_within"]) < 0.8);
}

#[test]
#[ignore = "long"]
fn the_worst_day_is_named_and_a_target_for_each_day_covers_it() {
    let (desk, mut dice) = (Desk::new(), Dice::new(2));
    // From noon on Monday 2 March. Friday is busier by a third.
    let count = |slot: u32| (300.0 * f64::from(slot), dice.count(if slot / 288 == 4 { 8000.0 } else { 6000.0 }));
    desk.write("days.csv", table("requests", (144..20 * 288).map(count)));
    for pool in ["--find servers", "--servers 4 --find replicas --balancer least-connections"] {
        let question = format!("days.csv --service-time 2s --service exponential --wait 1s --percentile 95 {pool}");
        let (whole, daily) =
            (desk.json(&format!("size {question}")), desk.json(&format!("size {question} --in-each 1day")));
        let worst = &whole["worst_window"];
        assert!(worst["start"] == "2026-03-06T00:00:00Z" && worst["missed"] == 1 && worst["windows"] == 20, "{worst}");
        assert!(daily["worst_window"]["missed"] == 0 && number(&daily["utilization"]) < number(&whole["utilization"]));
        assert_eq!(daily["solutions"][0]["target"]["in_each"], 86_400.0);
    }
    assert!(desk.refusal("size days.csv --service-time 2s --wait 1s --in-each 1min").contains("cannot show windows"));
}

#[test]
#[ignore = "long"]
fn replicas_take_growth_a_horizon_a_date_and_a_sample() {
    let desk = Desk::new();
    let pool = "@services.csv --series checkout --service-time 200ms --service exponential --servers 8 --response 1.2s";
    let replicas = |more: &str| number(&desk.json(&format!("size {pool} --spare 1 {more}"))["recommended"]["replicas"]);
    let soon = replicas("--horizon 1week");
    assert!(replicas("--horizon 13weeks") > 1.5 * soon && replicas("--horizon 1week --growth 2") > 1.7 * soon);

    let dated = desk.json(&format!("size {pool} --replicas {soon} --spare 1 --find date"));
    assert!(dated["runs_out"]["already"] == false && number(&dated["recommended"]["replicas"]) > soon);
    assert!(number(&desk.json(&format!("size {pool} --replicas {soon} --spare 1 --find growth"))["growth"]) > 1.0);
    let filled = desk.json(&format!(
        "size @counts.txt --values counts --bursts-from {LOG} --servers 4 --response 3s --find replicas"
    ));
    assert!(filled["service"] == "recorded" && number(&filled["response_at_percentile"]) <= 3.0);
}

#[test]
fn what_no_method_can_answer_is_refused_by_name() {
    let desk = Desk::new();
    desk.write("calls.json", POISSON);
    for (line, words) in [
        ("queue calls.json --service-time 1s --replicas 2 --method exact", "several replicas"),
        ("queue calls.json --service-time 1s --retries 2", "--timeout"),
        ("queue calls.json --service-time 1s --balancer random", "--replicas"),
        ("queue calls.json --service-time 1s --replicas 2 --spare 2", "none of 2 replicas"),
        ("size calls.json --service-time 1s --wait 1s --in-each 1day", "--in-each"),
        ("size calls.json --service-time 1s --timeout 9s --loss 0.1 --find buffer", "--timeout"),
        ("size calls.json --service-time 1s --zones 3 --wait 1s --find servers", "--replicas"),
        ("size calls.json --service-time 1s --response 0.5s --find replicas", "by their service alone"),
    ] {
        assert!(desk.refusal(line).contains(words), "{line}");
    }
    desk.ends_with(2, "queue calls.json --service-time 1s --timeout 1s --patience 1s");
}

#[test]
fn the_page_draws_a_given_pools_need_in_proportion_to_the_traffic() {
    let desk = Desk::new();
    let pool = "--servers 60 --service-time 200ms --service exponential --response 1.2s --find date";
    desk.text(&format!("report @services.csv --series checkout {pool} --model poisson"));
    let page = desk.read("report.html");
    let chart = page.split_once("Capacity needed over time").unwrap().1;
    let path_after = |start: &str| -> Vec<f64> {
        let path = chart.split_once(start).unwrap().1.split_once('"').unwrap().0;
        path.split([' ', 'V', 'H']).filter_map(|number| number.parse().ok()).collect()
    };
    let (floor, needs) = (path_after("class=\"frame\" d=\"M")[2], path_after("class=\"trace\"><path d=\"M"));
    // The traffic grows by 4% a week, and the last eighth comes 8¾ weeks after the first.
    let rise = (floor - needs[needs.len() - 1]) / (floor - needs[1]);
    assert!((rise / 1.04_f64.powf(8.75) - 1.0).abs() < 0.1, "{rise}");
}
