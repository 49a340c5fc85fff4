//! A target on the response time: the wait plus the service.

use super::*;

const POISSON: &str = "@cases/queues/poisson1.json";

#[test]
fn the_response_time_of_mm1_is_exponential() {
    let desk = Desk::new();
    let line = format!("queue {POISSON} --service-time 0.8 --service exponential --percentile 95");
    for (method, tolerance) in [("exact", 1e-3), ("simulate", 0.03)] {
        let answer = desk.json(&format!("{line} --method {method}"));
        assert_near(&answer["mean_response"], 4.0, tolerance);
        assert_near(&answer["response_at_percentile"], 4.0 * 20f64.ln(), tolerance);
    }
    // The 99th percentile is ln 100 / (μ − λ).
    let least = desk.json(&format!("size {POISSON} --service exponential --response 2s"));
    assert_near(&least["service_time"], 1.0 / (1.0 + 100f64.ln() / 2.0), 2e-3);
    let target = &least["solutions"][0]["target"];
    assert_eq!((&target["response"], &target["percentile"]), (&2.0.into(), &99.0.into()));
}

#[test]
#[ignore = "long"]
fn five_requests_have_the_responses_that_are_worked_out_by_hand() {
    let desk = Desk::new();
    desk.write("log.csv", "time_s,duration_s\n0,4\n1,1\n1.5,2\n2,0.5\n10,1\n");
    // Two servers: the ends are 4, 2, 4, 4.5 and 11.
    let answer = desk.json("queue log.csv --servers 2 --percentile 80");
    assert_near(&answer["mean_response"], (4.0 + 1.0 + 2.5 + 2.5 + 1.0) / 5.0, 1e-9);
    assert_near(&answer["response_at_percentile"], 2.5, 1e-3);
    // With three, only the fourth could wait, and it comes as the second ends.
    assert_eq!(desk.json("size log.csv --find servers --response 2s --percentile 80")["servers"], 3);
    assert_eq!(desk.json("size log.csv --find servers --response 2.5s --percentile 80")["servers"], 2);
}

#[test]
fn a_target_below_the_service_times_is_refused_with_the_best_that_any_pool_can_do() {
    let desk = Desk::new();
    let line = format!("size {POISSON} --service-time 1s --service exponential --response 3s");
    assert!(desk.refusal(&line).contains("99% of the responses are only within 4.6052 s"));
    desk.write("log.csv", "time_s,duration_s\n0,4\n1,1\n1.5,2\n2,0.5\n10,1\n");
    assert!(desk.refusal("size log.csv --find servers --response 1.9s --percentile 80").contains("within 2.0000 s"));
}

#[test]
#[ignore = "long"]
fn the_least_pool_meets_every_target_and_one_server_fewer_does_not() {
    let (desk, log) = (Desk::new(), "@cases/queues/requests-with-durations.csv");
    let queue = |servers: u64| desk.json(&format!("queue {log} --servers {servers} --percentile 95"));
    let limit = 1.05 * number(&queue(1000)["response_at_percentile"]);
    let question = format!("{log} --response {limit} --percentile 95");
    let least = desk.json(&format!("size {question}"))["pool"]["servers"].as_u64().unwrap();
    assert!(number(&queue(least)["response_at_percentile"]) <= limit * 1.001);
    assert!(number(&queue(least - 1)["response_at_percentile"]) > limit);
    assert!(desk.json(&format!("size {question} --wait 0s"))["pool"]["servers"].as_u64().unwrap() > least);

    let report = desk.json(&format!("report {question} --model poisson"));
    assert_eq!(report["pool"]["servers"], least);
    assert!(report["recommendation"].as_str().unwrap().contains("keep 95% of responses within"));
    assert!(desk.read("report.html").contains("response p95"));
}

#[test]
fn services_that_may_outgrow_the_response_time_get_no_recommendation() {
    let desk = Desk::new();
    // One request a second, each of which takes the time of its eighth of the log.
    let log = |times: [f64; 2]| {
        let rows = (0..800).map(|index| format!("{index},{}\n", times[index / 100 % 2]));
        format!("time_s,duration_s\n{}", rows.collect::<String>())
    };
    desk.write("even.csv", log([4.0, 4.0]));
    desk.write("uneven.csv", log([1.0, 4.0]));
    for deadline in ["--response 6s", "--timeout 6s --loss 0.01"] {
        assert!(
            desk.json(&format!("size even.csv --values times --find servers {deadline}"))["recommended"].is_object()
        );
        let answer = desk.json(&format!("size uneven.csv --values times --find servers {deadline}"));
        assert!(answer["recommended"].is_null());
        assert!(has_code(&answer, "no_recommendation_long_services"));
    }
    // The logarithms are ln 2 from their mean, so the drift is exp(1.886 ln 2 √(2/7)) = 2.01, and 4 s may be 8.04.
    assert!(desk.json("size uneven.csv --values times --find servers --response 8s")["recommended"].is_null());
    assert!(desk.json("size uneven.csv --values times --find servers --response 8.1s")["recommended"].is_object());
}
