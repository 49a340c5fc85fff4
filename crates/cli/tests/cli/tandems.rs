//! Service models, whole distributions, departures and mixes of models, against closed forms and replay.

use serde_json::json;
use traffic_planner::psst::Extended;
use traffic_planner::traffic_core::Seed;

use super::*;

fn map(d0: Value, d1: Value) -> String {
    json!({"version": 1, "kind": "map", "d0": d0, "d1": d1}).to_string()
}

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("poisson.json", map(json!([[-4]]), json!([[4]])));
    // Four a second, in bursts.
    desk.write("bursty.json", map(json!([[-7.5, 0.5], [0.5, -1.5]]), json!([[7, 0], [0, 1]])));
    desk.write("exponential.json", map(json!([[-5]]), json!([[5]])));
    desk.write(
        "erlang.json",
        map(json!([[-18, 18, 0], [0, -18, 18], [0, 0, -18]]), json!([[0, 0, 0], [0, 0, 0], [18, 0, 0]])),
    );
    // One service in a hundred takes a thousand times as long.
    desk.write("hyper.json", map(json!([[-100, 0], [0, -0.1]]), json!([[99, 1], [0.099, 0.001]])));
    desk.write("runs.json", map(json!([[-20, 0], [0, -4]]), json!([[18, 2], [0.4, 3.6]])));
    desk
}

fn rows(desk: &Desk, name: &str) -> Vec<Vec<f64>> {
    desk.read(name).lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}

#[test]
fn phase_type_service_waits_as_pollaczek_and_khinchine_say() {
    let desk = desk();
    for (file, mean, square) in [("erlang", 1.0 / 6.0, 12.0 / 324.0), ("hyper", 0.1099, 0.99 * 2e-4 + 0.01 * 200.0)] {
        let found = desk.json(&format!("queue poisson.json --service-model {file}.json"));
        assert_eq!((&found["method"], &found["warnings"]), (&json!("exact"), &json!([])));
        assert_near(&found["mean_wait"], 4.0 * square / (2.0 * (1.0 - 4.0 * mean)), 1e-9);
        assert_near(&found["queue_lengths"][0], 1.0 - 4.0 * mean, 1e-9);
        // A speed rescales the law.
        let slower = desk.json(&format!("queue poisson.json --service-model {file}.json --utilization 0.9"));
        assert_near(&slower["mean_wait"], 4.0 * square * (0.225 / mean).powi(2) / 0.2, 1e-8);
    }
}

#[test]
fn an_exponential_service_model_gives_the_quantiles_of_mm1_and_the_loss_of_mm1k() {
    let desk = desk();
    let found = desk.json("queue poisson.json --service-model exponential.json");
    assert_near(&found["wait_p99"], 80f64.ln(), 5e-4);
    assert_near(&found["response_at_percentile"], 100f64.ln(), 5e-4);
    for places in [1, 10, 200] {
        let bounded = desk.json(&format!("queue poisson.json --service-model exponential.json --buffer {places}"));
        assert_near(&bounded["loss"], 0.2 * 0.8f64.powi(places) / (1.0 - 0.8f64.powi(places + 1)), 1e-9);
    }
    let sized = desk.json("size poisson.json --service-model exponential.json --loss 1e-3");
    assert_eq!(sized["buffer"], 24);
}

#[test]
#[ignore = "long"]
fn correlated_service_and_batches_agree_with_a_replay() {
    let desk = desk();
    let marks = json!([{"batch": 1, "rates": [[1]]}, {"batch": 3, "rates": [[1]]}]);
    desk.write("batches.json", json!({"version": 1, "kind": "bmap", "d0": [[-2]], "marks": marks}).to_string());
    for arrivals in ["bursty", "batches"] {
        desk.text(&format!("generate {arrivals}.json --arrivals 3e6 -o trace.cache"));
        let exact = desk.json(&format!("queue {arrivals}.json --service-model runs.json"));
        let replay = desk.json("queue trace.cache --service-model runs.json --ties batch");
        for key in ["mean_wait", "wait_p99", "response_at_percentile"] {
            assert_near(&replay[key], number(&exact[key]), 0.03);
        }
    }
    assert!(desk.refusal("queue bursty.json --service-model runs.json --servers 2").contains("generate a trace"));
    assert_eq!(desk.json("queue bursty.json --service-model erlang.json --servers 2")["method"], "simulate");
    desk.ends_with(2, "queue bursty.json --service-model runs.json --service exponential");
    assert!(desk.refusal("queue bursty.json --service-model batches.json").contains("batches"));
}

#[test]
fn a_fit_to_a_logs_durations_keeps_their_runs() {
    let desk = desk();
    for (service, family) in [("runs", "erlang-hmm"), ("erlang", "ph")] {
        desk.text(&format!("generate {service}.json --arrivals 30000 -o gaps.txt"));
        let log: String = desk.read("gaps.txt").lines().zip(0..).map(|(gap, time)| format!("{time},{gap}\n")).collect();
        desk.write("log.csv", format!("time,duration\n{log}"));
        assert_eq!(
            desk.json("fit log.csv --values times --duration-unit s --durations --states 3 -o fitted.json")["model"],
            family
        );
        let [truth, fitted] =
            [service, "fitted"].map(|own| desk.json(&format!("queue poisson.json --service-model {own}.json")));
        assert_near(&fitted["mean_wait"], number(&truth["mean_wait"]), 0.15);
    }
    assert!(desk.refusal("fit gaps.txt --durations").contains("--duration-column"));
}

#[test]
#[ignore = "long"]
fn the_whole_distributions_of_mm1_come_from_its_model_and_from_a_trace() {
    let desk = desk();
    desk.text("generate poisson.json --arrivals 2e6 -o trace.cache");
    for (input, tolerance) in [("poisson.json", 1e-9), ("trace.cache", 5e-3)] {
        desk.text(&format!("queue {input} --service-time 125ms --service exponential --lengths n.csv --waits w.csv"));
        let (lengths, waits) = (rows(&desk, "n.csv"), rows(&desk, "w.csv"));
        assert!(lengths.len() > 15 && waits.len() > 200);
        for row in lengths {
            let share = 0.5f64.powf(row[0] + 1.0);
            assert!((row[1] - share).abs() < tolerance && (row[2] - share).abs() < tolerance, "{row:?}");
        }
        assert!(waits.iter().all(|row| (row[1] - 0.5 * (-4.0 * row[0]).exp()).abs() < tolerance));
    }
    assert!(has_code(
        &desk.json("queue poisson.json --service-time 125ms --service lognormal --service-cv 1 --lengths n.csv"),
        "lengths_are_sampled"
    ));
    assert!((rows(&desk, "n.csv")[0][1] - 0.5).abs() < 5e-3);
    desk.ends_with(2, "queue poisson.json --utilization 0.5,0.6 --lengths n.csv");
}

#[test]
fn the_departures_of_mm1_and_mmc_are_poisson_however_they_are_truncated() {
    let desk = desk();
    for (queue, error) in [("200ms --states 6", 0.8f64.powi(6)), ("200ms", 1e-9), ("500ms --servers 3", 1e-9)] {
        let made = desk.json(&format!(
            "export poisson.json --departures --service exponential --service-time {queue} --to model -o out.json"
        ));
        assert_near(&made["truncation_error"], error, if error > 1e-3 { 1e-9 } else { 0.4 });
        assert_eq!(has_code(&made, "departures_are_truncated"), error > 1e-3);
        let next = desk.json("queue out.json --service-time 125ms");
        assert_near(&next["mean_wait"], 0.0625, 1e-6);
    }
    assert!(desk.refusal("export poisson.json --departures --service-time 200ms").contains("exponential"));
    desk.ends_with(2, "export poisson.json --service-time 200ms");
}

#[test]
#[ignore = "long"]
fn a_tandem_of_models_waits_as_a_tandem_of_traces_does() {
    let desk = desk();
    desk.text("generate bursty.json --arrivals 3e6 -o in.cache");
    for first in ["--service-model erlang.json", "--service-time 200ms --service exponential --buffer 8"] {
        let made = desk.json(&format!("export bursty.json --departures {first} -o out.json"));
        assert_eq!(made["truncation_error"] == 0.0, first.contains("buffer"));
        let lost = number(&desk.json(&format!("queue in.cache {first} --departures out.cache"))["loss"]);
        assert_near(&made["rate"], 4.0 * (1.0 - lost), 5e-3);
        let [exact, replay] = ["out.json", "out.cache --seed 2"]
            .map(|input| desk.json(&format!("queue {input} --service-time 180ms --service exponential")));
        assert_eq!(exact["method"], "exact");
        assert_near(&replay["mean_wait"], number(&exact["mean_wait"]), 0.03);
    }
}

#[test]
fn departures_keep_their_sizes_and_leave_a_service_or_their_tokens_later() {
    let desk = Desk::new();
    desk.write("in.csv", "time,size\n0,1000\n0.001,500\n0.002,2000\n1,100\n");
    desk.text("queue in.csv --link-rate 800kbps --buffer 2 --departures out.csv");
    let gaps = |rows: Vec<Vec<f64>>| {
        rows.iter().map(|row| [((row[0] - rows[0][0]) * 1e3).round(), row[1]]).collect::<Vec<_>>()
    };
    assert_eq!(gaps(rows(&desk, "out.csv")), [[0.0, 1000.0], [5.0, 500.0], [991.0, 100.0]]);
    desk.text("queue in.csv --link-rate 800kbps --burst 2000B --departures out.csv");
    assert_eq!(gaps(rows(&desk, "out.csv")), [[0.0, 1000.0], [1.0, 500.0], [15.0, 2000.0], [1000.0, 100.0]]);
}

#[test]
fn a_mix_of_models_is_one_model_and_is_solved() {
    let desk = desk();
    let queue = "--service-time 40ms --service exponential --buffer 20";
    desk.text("export bursty.json poisson.json --mix 2,3 -o mix.json");
    // Two bursty sources have 0, 1 or 2 in their fast state.
    desk.write(
        "by-hand.json",
        map(json!([[-15, 1, 0], [0.5, -21, 0.5], [0, 1, -27]]), json!([[14, 0, 0], [0, 20, 0], [0, 0, 26]])),
    );
    let expected = number(&desk.json(&format!("queue by-hand.json {queue}"))["loss"]);
    for input in ["mix.json", "bursty.json poisson.json --mix 2,3 --budget 1e6"] {
        let found = desk.json(&format!("queue {input} {queue}"));
        assert_eq!(found["method"], "exact");
        assert_near(&found["loss"], expected, 1e-9);
    }
    assert!(desk.refusal("export bursty.json poisson.json --mix 2.5,1").contains("whole numbers"));
    desk.ends_with(2, "export bursty.json poisson.json");
}

#[test]
fn sojourns_give_the_extended_model_that_made_them() {
    let (desk, truth) = (Desk::new(), Extended::new(1, 0.5, 0.8, 3.0, 0.25).unwrap());
    let sojourns = truth.sample_sojourns(5000, Seed::new(1)).unwrap();
    let table: String = sojourns.iter().map(|own| format!("{},{}\n", own.count, own.duration)).collect();
    desk.write("sojourns.csv", format!("count,duration\n{table}"));
    let found = desk.json("fit sojourns.csv --sojourns --scales 2 -o model.json");
    assert_near(&found["parameters"]["lambda"], 3.0, 0.05);
    desk.write("bad.csv", "duration,count\n0.5,2\n0.1,2.5\n");
    assert!(desk.refusal("fit bad.csv --sojourns").contains("line 3"));
    desk.write("bad.csv", "duration,count\n0.5,2\n#DIV/0!,2\n");
    assert!(desk.refusal("fit bad.csv --sojourns").contains("line 3"));
    desk.ends_with(2, "fit sojourns.csv --sojourns --model cmpp");
}

#[test]
#[ignore = "long"]
fn a_papers_fit_gives_its_fast_states_the_large_packets() {
    let desk = Desk::new();
    let state = |mean: f64, size: u32| json!({"poisson": mean, "sizes": {"values": [size], "weights": [1]}});
    let source = json!({"version": 1, "kind": "slotted", "slot": 0.1, "transitions": [[0.9, 0.1], [0.03, 0.97]], "states": [state(60.0, 1400), state(15.0, 100)]});
    desk.write("source.json", source.to_string());
    desk.text("generate source.json --arrivals 2e5 -o trace.cache");
    let wait = |input: &str| {
        number(&desk.json(&format!("queue {input} --link-rate 5Mbps --buffer 300 --precision 0.05"))["mean_wait"])
    };
    let truth = wait("trace.cache");
    for family in ["mmpp2-cdf", "mmpp2-moments", "cmpp", "cmpp --as-printed", "multiscale --scales 5"] {
        desk.text(&format!("fit trace.cache --no-score --model {family} -o model.json"));
        let mut fit: Value = serde_json::from_str(&desk.read("model.json")).unwrap();
        assert!(fit["state_sizes"].is_array() && fit["sizes"].is_object() && fit["kind"] != "bmap", "{family}");
        desk.text("export model.json --to model -o again.json");
        assert_eq!(desk.read("model.json"), desk.read("again.json"));
        // Without them the fast state does not fill the link.
        fit.as_object_mut().unwrap().remove("state_sizes");
        desk.write("pooled.json", fit.to_string());
        let (own, pooled) = (wait("model.json"), wait("pooled.json"));
        assert!(pooled < own / 10.0 && own < 2.0 * truth, "{family}: {own} and {pooled} for {truth}");
        // The printed CMPP takes its rates from noisy counts, which blurs the two levels, so it is overloaded too seldom.
        assert!(own > truth / 2.0 || family.ends_with("printed"), "{family}: {own} for {truth}");
    }
    desk.text("fit trace.cache --no-score --model mmpp2-cdf -o model.json");
    assert!(has_code(&desk.json("queue model.json --link-rate 5Mbps --buffer 20 --method exact"), "sizes_are_pooled"));
    assert!(!desk.text("export model.json").contains("Dmark"));
    for options in ["--init model.json --iterations 1", "--model mmpp2-cdf --continuous"] {
        let file = desk.text(&format!("fit trace.cache --no-score {options} -o -"));
        assert!(file.contains(r#""kind": "map""#) && !file.contains("state_sizes"), "{options}");
    }
}
