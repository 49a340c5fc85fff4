//! The public traces in ../shared. `cargo xtask validate --data` holds the checks against other programs.

use super::*;

fn trace(name: &str) -> String {
    shared(&format!("traces/{name}"))
}

#[test]
#[ignore = "needs ../shared"]
fn every_trace_opens_without_options() {
    let listed = [
        ("bellcore-pAug89-gaps.txt.gz", 1_000_000, false, false),
        ("bellcore-pAug89-head.TL.gz", 100_001, true, false),
        ("dec-pkt-1-udp-gaps.txt.gz", 829_758, false, true),
        ("tractor-meet.csv.gz", 68_213, true, false),
        ("azure-llm-conv.csv.gz", 19_366, true, false),
        ("mooncake-conversation.jsonl.gz", 12_031, true, true),
        ("nasa-access-head.log.gz", 1877, true, true),
    ];
    for (name, arrivals, sized, coarse) in listed {
        let path = trace(name);
        let stats = Desk::new().json(&format!("stats {path}"));
        assert!(stats["arrivals"] == arrivals && stats["bytes"].is_u64() == sized, "{name}");
        assert_eq!(stats["warnings"].to_string().contains("coarse"), coarse, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_service_time_sized_on_bellcore_is_within_two_percent_of_the_longest() {
    let path = trace("bellcore-pAug89-gaps.txt.gz");
    let desk = Desk::new();
    let time = number(&desk.json(&format!("size {path} --buffer 100 --loss 1e-3"))["service_time"]);
    let loss = |time: f64| number(&desk.json(&format!("queue {path} --buffer 100 --service-time {time}"))["loss"]);
    assert!(loss(time) <= 1e-3 && loss(1.02 * time) > 1e-3);
}

#[test]
#[ignore = "needs ../shared"]
fn the_pool_for_the_grid_jobs_is_that_of_a_plain_replay() {
    let path = trace("lcg-jobs.csv.gz");
    let table = std::io::read_to_string(flate2::read::GzDecoder::new(std::fs::File::open(&path).unwrap())).unwrap();
    let expected = pools::fewest_by_plain_replay(&table, 600.0, 0.95);
    for ties in ["", " --ties batch"] {
        let sized = Desk::new().json(&format!("size {path} --find servers --wait 10min --percentile 95{ties}"));
        assert_eq!(sized["servers"], expected);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_fit_by_the_distribution_has_a_variance_like_bellcore() {
    answers::assert_fit_keeps_the_variance(&Desk::new(), &trace("bellcore-pAug89-head.TL.gz"));
}
