//! Traffic that must run far below full load: bursts at a line rate, between long silences.

use traffic_planner::traces;
use traffic_planner::traffic_core::{Trace, stats};

use super::*;

/// Bursts of about 50 packets, 20 µs apart, each second.
const SOURCE: &str = r#"{"version": 1, "kind": "pareto-on-off", "rate": 50000, "mean_on": 0.001, "mean_off": 1, "shape": 2.5,
    "sizes": {"values": [64, 1500], "weights": [1, 3]}}"#;

fn ties(trace: &Trace) -> f64 {
    trace.gaps().filter(|&gap| gap == 0.0).count() as f64 / trace.arrivals() as f64
}

#[test]
#[ignore = "long"]
fn the_model_of_bursts_needs_what_they_need_and_has_their_gaps() {
    let desk = Desk::new();
    desk.write("source.json", SOURCE);
    desk.text("generate source.json --arrivals 20000 -o t.csv");
    let fit = desk.json("fit t.csv -o m.json");
    assert!(desk.read("m.json").contains("per-arrival") && desk.read("m.json").len() < 256_000);
    assert!(number(&fit["capacity_error"]["typical"]) < 1.12 && number(&fit["states"]) <= 64.0, "{fit}");

    let need = |file: &str| desk.json(&format!("size {file} --buffer 20 --loss 0.01 --service size --budget 2e6"));
    assert!(number(&need("t.csv")["utilization"]) < 0.01);
    assert_near(&need("m.json")["link_rate"], number(&need("t.csv")["link_rate"]), 0.12);

    desk.text("generate m.json --arrivals 400k -o load.csv");
    let [trace, load] = ["t.csv", "load.csv"].map(|file| traces::read(desk.path(file)).unwrap());
    assert_near(&fit["rate"], trace.rate(), 0.01);
    assert!(ties(&trace) == 0.0 && ties(&load) == 0.0);
    let times = [1e-5, 3e-5, 1e-3, 0.7, 1.5];
    for (own, model) in stats::gap_tail(&trace, &times).into_iter().zip(stats::gap_tail(&load, &times)) {
        assert!((own - model).abs() < 0.01, "{own} against {model}");
    }

    assert_near(&desk.json("stats m.json --scale 2")["rate"], 2.0 * trace.rate(), 0.01);
    assert!(number(&desk.json("queue m.json --sources 3 --utilization 0.01 --buffer 20 --budget 1e6")["loss"]) > 0.0);
    assert!(desk.json("export m.json")["warnings"].to_string().contains("nearest MAP"));
}

#[test]
fn a_model_of_batches_has_no_more_ties_than_they_have() {
    let desk = Desk::new();
    desk.write(
        "b.json",
        r#"{"version": 1, "kind": "bmap", "d0": [[-31, 1], [2, -7]],
        "marks": [{"batch": 1, "rates": [[20, 0], [0, 5]]}, {"batch": 6, "rates": [[10, 0], [0, 0]]}]}"#,
    );
    desk.text("generate b.json --arrivals 8000 -o t.csv");
    desk.text("fit t.csv --no-score -o m.json");
    let model = traffic_planner::traffic_core::Model::from_json(&desk.read("m.json")).unwrap();
    let traffic_planner::traffic_core::Form::PerArrival(chain) = model.form() else { panic!("{}", model.family()) };
    let (own, measured) = (1.0 - chain.gap_tail(0.0), ties(&traces::read(desk.path("t.csv")).unwrap()));
    assert!((0.98 * measured..=measured * 8000.0 / 7999.0 + 1e-12).contains(&own), "{own} against {measured}");
}

#[test]
fn a_model_that_is_poor_in_capacity_gets_a_warning_and_the_charts_follow_the_answer() {
    let desk = Desk::new();
    desk.write("source.json", SOURCE);
    desk.text("generate source.json --arrivals 20000 -o t.csv");
    let report = desk.json("report t.csv --model poisson --buffer 20 --save-model p.json");
    assert!(number(&report["capacity_error"]["typical"]) > 5.0);
    let load = number(&report["sizing"]["utilization"]);
    let title = report["charts"]["queue"][0]["title"].as_str().unwrap();
    let charted: f64 = title.rsplit(' ').next().unwrap().parse().unwrap();
    assert!((load..1.11 * load).contains(&charted), "{title} for {load}");
    for answer in [report, desk.json("compare t.csv p.json")] {
        assert!(answer["warnings"].to_string().contains("poor guide to this trace's capacity"));
    }
}
