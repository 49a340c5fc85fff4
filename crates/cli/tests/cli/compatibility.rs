//! Files that releases wrote. They never change, and every later release must open them whole.

use traffic_planner::traffic_core::Model;

use super::*;

#[test]
fn model_files_of_version_1_open_whole() {
    let expected: Value = serde_json::from_str(include_str!("version_1.json")).unwrap();
    for (kind, expected) in expected.as_object().unwrap() {
        let stats = Desk::new().json(&format!("stats @v1/{kind}.json --bin {}", expected["bin"]));
        assert_near(&stats["rate"], number(&expected["rate"]), 1e-9);
        if !expected["deviation"].is_null() {
            assert_near(&stats["scales"][0]["arrivals"]["deviation"], number(&expected["deviation"]), 1e-8);
            assert_near(&stats["mean_size"], number(&expected["mean_size"]), 1e-9);
            let text = std::fs::read_to_string(root().join(format!("fixtures/v1/{kind}.json"))).unwrap();
            let [file, rewritten] = [text.clone(), Model::from_json(&text).unwrap().to_json()]
                .map(|text| serde_json::from_str::<Value>(&text).unwrap());
            assert_eq!(file, rewritten, "{kind}");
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
        "time,count,bytes\n0.000000000,7,700\n60.000000000,0,0\n120.000000000,9000000000,1\n"
    );
}

#[test]
fn files_with_tokens_and_durations_open_whole() {
    let desk = Desk::new();
    assert_eq!(
        desk.text("convert @v1/durations.cache"),
        "time,size,duration\n0.000000000,700,0.250000000\n1.500000000,12,3.000000000\n"
    );
    let text = std::fs::read_to_string(root().join("fixtures/v1/per-arrival.json")).unwrap();
    let [file, rewritten] = [text.clone(), Model::from_json(&text).unwrap().to_json()]
        .map(|text| serde_json::from_str::<Value>(&text).unwrap());
    assert_eq!(file, rewritten);
    let stats = desk.json("stats @v1/per-arrival.json");
    assert_near(&stats["rate"], 1.0 / (0.75 * 0.0015 + 0.25 * 0.2), 1e-12);
    assert_near(&stats["mean_service"], 1.25, 1e-12);
    assert!(stats["size_unit"] == "tokens" && desk.json("stats @v1/durations.cache")["size_unit"] == "tokens");
}
