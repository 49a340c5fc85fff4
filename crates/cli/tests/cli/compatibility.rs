//! Files that release 0.1 wrote. They never change, and every later release must open them whole.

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
