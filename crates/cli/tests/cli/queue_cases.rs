//! The files in fixtures/cases/queues: each tempts `size` or `queue` into an answer that is too small.

use super::*;

fn answer(line: &str) -> Value {
    Desk::new().json(&line.replace('@', "@cases/queues/"))
}

#[track_caller]
fn assert_covers(interval: &Value, value: f64) {
    assert!((number(&interval[0])..=number(&interval[1])).contains(&value), "{interval} misses {value}");
}

#[test]
fn a_strict_target_keeps_the_bursts_within_a_slot() {
    for loss in ["1e-2", "1e-7", "1e-12"] {
        let sized = answer(&format!("size @slotted-batches.json --service-time 20ms --loss {loss}"));
        assert!(sized["buffer"] == 20 && sized["method"] != "exact", "{sized}");
    }
}

#[test]
#[ignore = "long"]
fn a_daily_burst_is_sized_for_on_every_seed() {
    for seed in 1..=3 {
        let sized = answer(&format!("size @daily-burst.json --service-time 10ms --wait-p99 10ms --seed {seed}"));
        assert_eq!(sized["servers"], 31);
    }
}

#[test]
fn a_simulation_sees_the_daily_burst() {
    let queue = "queue @daily-burst.json --service-time 0.5ms --buffer 5";
    assert_near(&answer(queue)["loss"], 0.00904, 1e-3);
    assert_covers(&answer(&format!("{queue} --method simulate --seed 4"))["loss_ci"], 0.00904);
}

#[test]
fn a_large_pool_is_sized_full() {
    let sized = answer("size @poisson1000.json --service-time 30s --wait-p99 100ms");
    assert!((30_301.0..30_330.0).contains(&number(&sized["servers"])), "{}", sized["servers"]);
}

#[test]
#[ignore = "long"]
fn a_large_pool_is_simulated_full() {
    let queue = "queue @poisson1000.json --service-time 100s --servers 100300 --service exponential";
    assert_near(&answer(queue)["mean_wait"], 0.0816, 1e-3);
    assert_covers(&answer(&format!("{queue} --method simulate"))["mean_wait_ci"], 0.0816);
}

#[test]
fn dense_counts_queue_at_random() {
    let counts = "@counts-per-minute-1day.txt --values counts --bin 1min";
    let sized = answer(&format!("size {counts} --service-time 200ms --wait-p99 100ms --service exponential"));
    assert!(sized["servers"] == 15 && sized["erlang_c"]["servers"] == 15);
}

#[test]
fn a_short_trace_is_not_sized_into_overload() {
    assert!(number(&answer("size @poisson-100rps-20s.txt --buffer 1000 --loss 1e-2")["utilization"]) <= 1.0 / 0.99);
}

#[test]
fn a_coarse_clock_neither_shrinks_the_pool_nor_loses_the_rate() {
    assert_eq!(answer("size @poisson-5rps-whole-seconds.txt --service-time 1s --wait-p99 100ms")["servers"], 11);
    for family in ["mmpp", "map"] {
        assert_near(&answer(&format!("fit @poisson-5rps-whole-seconds.txt --model {family}"))["rate"], 4.97, 2e-3);
    }
    let as_batches = "fit @cases/queues/poisson-5rps-whole-seconds.txt --model mmpp --ties batch";
    assert!(Desk::new().refusal(as_batches).contains("lost the rate"));
}

#[test]
fn a_rate_in_tokens_is_not_one_in_bits() {
    for rate in ["10000tokens/s", "10000"] {
        let queue = answer(&format!("queue @llm-tokens.csv --link-rate {rate}"));
        assert_near(&queue["utilization"], 0.5, 5e-3);
        assert!(queue["size_unit"] == "tokens" && queue["warnings"].to_string().contains("batching"));
    }
    assert!(Desk::new().refusal("queue @cases/queues/llm-tokens.csv --link-rate 1Mbps").contains("tokens"));
}

#[test]
fn a_fit_that_has_lost_the_rate_writes_no_file() {
    let desk = Desk::new();
    assert!(desk.refusal("fit @cases/queues/five-arrivals.txt --model dmmpp -o m.json").contains("lost the rate"));
    assert_eq!(desk.files(), 0);
}

#[test]
fn a_loss_error_without_a_scored_cell_is_none() {
    let error = &answer("compare @poisson-100rps-20s.txt @poisson1.json")["models"][0]["queue_error"];
    assert!(error["loss_typical"].is_null() && error["loss_worst"].is_null() && number(&error["wait_typical"]) > 100.0);
}

#[test]
fn a_pool_takes_its_service_times_from_the_log() {
    let sized = answer("size @requests-with-durations.csv --wait-p99 100ms --find servers");
    let table = std::fs::read_to_string(root().join("fixtures/cases/queues/requests-with-durations.csv")).unwrap();
    assert_eq!(sized["servers"], pools::fewest_by_plain_replay(&table, 0.1, 0.99));
    assert_eq!(sized["service"], "recorded");
}
