//! Files that releases wrote. They never change, and every later release must open them whole.

use std::collections::BTreeSet;

use traffic_planner::traffic_core::Model;

use super::*;

fn assert_rewritten_whole(name: &str) {
    let text = std::fs::read_to_string(root().join(format!("fixtures/v1/{name}.json"))).unwrap();
    let [file, rewritten] = [text.clone(), Model::from_json(&text).unwrap().to_json()]
        .map(|text| serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(file, rewritten, "{name}");
}

#[test]
#[ignore = "long"]
fn model_files_of_version_1_open_whole() {
    let expected: Value = serde_json::from_str(include_str!("version_1.json")).unwrap();
    for (kind, expected) in expected.as_object().unwrap() {
        let stats = Desk::new().json(&format!("stats @v1/{kind}.json --bin {}", expected["bin"]));
        assert_near(&stats["rate"], number(&expected["rate"]), 1e-9);
        if !expected["deviation"].is_null() {
            assert_near(&stats["scales"][0]["arrivals"]["deviation"], number(&expected["deviation"]), 1e-8);
            assert_near(&stats["mean_size"], number(&expected["mean_size"]), 1e-9);
            assert_rewritten_whole(kind);
        }
    }
}

#[test]
fn caches_of_version_1_open_whole() {
    let desk = Desk::new();
    assert_eq!(
        desk.text("convert @v1/arrivals.cache"),
        "time,size\n0.000000000,60\n0.000000010,1500\n2.500000000,70000\n"
    );
    assert_eq!(desk.json("stats @v1/arrivals.cache")["start"], 1.7e9);
    assert_eq!(
        desk.text("convert @v1/counts.cache"),
        "time,count,bytes\n1700000040.000000000,7,700\n1700000100.000000000,0,0\n1700000160.000000000,9000000000,1\n"
    );
}

#[test]
fn files_with_tokens_and_durations_open_whole() {
    let desk = Desk::new();
    assert_eq!(
        desk.text("convert @v1/durations.cache"),
        "time,size,duration\n0.000000000,700,0.250000000\n1.500000000,12,3.000000000\n"
    );
    assert_rewritten_whole("per-arrival");
    let stats = desk.json("stats @v1/per-arrival.json");
    assert_near(&stats["rate"], 1.0 / (0.75 * 0.0015 + 0.25 * 0.2), 1e-12);
    assert_near(&stats["mean_service"], 1.25, 1e-12);
    assert!(stats["size_unit"] == "tokens" && desk.json("stats @v1/durations.cache")["size_unit"] == "tokens");
}

#[test]
fn files_with_output_lengths_and_prefixes_open_whole() {
    let desk = Desk::new();
    assert_eq!(desk.text("convert @v1/prefixes.cache --to mooncake"), outputs::REQUESTS);
    assert_rewritten_whole("output-lengths");
    let drawn = desk.text("generate @v1/output-lengths.json --arrivals 100 --to mooncake");
    let lengths = |line: &str| {
        let request: Value = serde_json::from_str(line).unwrap();
        ["input_length", "output_length"].map(|key| request[key].as_u64().unwrap())
    };
    let pairs: BTreeSet<[u64; 2]> = drawn.lines().map(lengths).collect();
    assert_eq!(pairs, [[600, 2000], [1100, 900], [1200, 3]].into());
}
