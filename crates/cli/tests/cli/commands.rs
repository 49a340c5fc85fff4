//! What each command answers.

use super::*;

#[test]
fn stats_of_a_small_trace_are_those_worked_on_paper() {
    let desk = Desk::new();
    desk.write("t.csv", "time,size\n0,10\n1,20\n3,30\n6,40\n");
    let stats = desk.json("stats t.csv");
    assert_eq!(
        [&stats["arrivals"], &stats["duration"], &stats["rate"], &stats["bytes"]].map(number),
        [4.0, 6.0, 0.5, 100.0]
    );
    assert_near(&stats["gap_moments"][2], 12.0, 1e-12);
    assert_near(&stats["gap_scv"], 1.0 / 6.0, 1e-12);
    let queue = desk.json("queue t.csv --service-time 2500ms --buffer 2");
    assert_eq!([&queue["lost"], &queue["mean_wait"]].map(number), [0.0, 1.25]);
}

#[test]
fn standard_input_reads_like_a_file() {
    let desk = Desk::new();
    let piped = desk
        .command("stats - --json")
        .stdin(std::fs::File::open(root().join("fixtures/uplink.pcap")).unwrap())
        .output()
        .unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&piped.stdout).unwrap(), desk.json("stats @uplink.pcap"));
}

#[test]
#[ignore = "long"]
fn every_family_can_be_saved_described_sampled_queued_and_compared() {
    let desk = Desk::new();
    let families = "poisson mmpp2-cdf mmpp2-moments multiscale regimes dmmpp cmpp bmap map mmpp psst psst-extended \
        ph-moments ph erlang-hmm";
    desk.write("m.json", MMPP2.replace("]]}", r#"]], "sizes": {"values": [64, 1500], "weights": [1, 1]}}"#));
    desk.text("generate m.json --arrivals 6000 -o t.csv");
    for family in families.split(' ') {
        let fit = desk.json(&format!("fit t.csv --model {family} --states 4 --no-score -o m.json"));
        assert!(fit["model"] == family && fit["parameters"].is_object() && fit["queue_error"].is_null());
        assert_near(&desk.json("stats m.json")["mean_size"], 782.0, 0.05);
        assert_eq!(desk.text("generate m.json --arrivals 50").lines().count(), 51);
        assert!(number(&desk.json("queue m.json --utilization 0.9 --buffer 10 --budget 1e5")["loss"]) > 0.0);
        assert!(desk.text("export m.json").contains("D0 = ["));
    }
    assert_eq!(desk.json("compare t.csv m.json")["models"][0]["cells"].as_array().unwrap().len(), 8);
}

#[test]
fn the_fits_of_other_tools_match_refuse_and_go_on() {
    let desk = Desk::new();
    desk.write("m.json", r#"{"version": 1, "kind": "map", "d0": [[-58, 8], [2, -7]], "d1": [[40, 10], [1, 4]]}"#);
    desk.text("generate m.json --arrivals 20000 -o t.csv");
    desk.text("fit t.csv --model map2-moments --no-score -o two.json");
    let (measured, exact) = (desk.json("stats t.csv"), desk.json("stats two.json"));
    assert_near(&exact["gap_moments"][2], number(&measured["gap_moments"][2]), 1e-9);
    assert_near(&exact["gap_correlations"][0], number(&measured["gap_correlations"][0]), 1e-9);
    desk.write("even.txt", "0.9\n1.1\n".repeat(50));
    assert!(desk.refusal("fit even.txt --values gaps --model map2-moments").contains("at least 0.5"));

    let steps = |options: &str| desk.json(&format!("fit t.csv {options} --tolerance 0 --no-score"));
    steps("--model erlang-hmm --states 3 --iterations 4 -o four.json");
    let (resumed, whole) =
        (steps("--init four.json --iterations 3"), steps("--model erlang-hmm --states 3 --iterations 7"));
    assert_near(&resumed["log_likelihood"], number(&whole["log_likelihood"]), 1e-12);
    assert!(desk.refusal("fit t.csv --model ph --init two.json").contains("only from a model that it has fitted"));
}

#[test]
fn the_automatic_fit_predicts_bursty_traffic_and_leaves_poisson_alone() {
    let desk = Desk::new();
    desk.write("p.json", r#"{"version": 1, "kind": "poisson", "rate": 300}"#);
    desk.text("generate p.json --arrivals 30000 -o p.csv");
    assert_eq!(desk.json("fit p.csv")["model"], "poisson");
    let fit = desk.json("fit @gaps.txt --continuous -o m.json");
    assert!(number(&fit["queue_error"]["wait_typical"]) < 1.3 && number(&fit["states"]) <= 64.0);
    assert_eq!(desk.json("queue m.json --utilization 0.5 --buffer 20")["method"], "exact");
}

#[test]
#[ignore = "long"]
fn results_do_not_depend_on_the_threads() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    desk.text("generate m.json --arrivals 150000 -o t.cache");
    for line in [
        "fit t.cache --model map --states 5 --iterations 9 --no-score -o -",
        "queue m.json --utilization 0.6 --buffer 9 --method simulate --json",
        "report @requests.csv -o -",
    ] {
        assert_eq!(desk.text(&format!("{line} --threads 1")), desk.text(&format!("{line} --threads 3")), "{line}");
    }
}

#[test]
fn the_report_is_self_contained_and_keeps_names_as_text() {
    let desk = Desk::new();
    let table = std::fs::read_to_string(root().join("fixtures/requests.csv")).unwrap();
    desk.write("<i>&.csv", table.replace("bytes", "<script>bytes"));
    let report = desk.json("report <i>&.csv --loss 0.02 --buffer 10 --save-model m.json");
    let page = desk.read("report.html");
    assert!(
        page.contains("&lt;i&gt;&amp;.csv")
            && page.contains("&lt;script&gt;bytes")
            && !page.contains("<script")
            && !page.contains("://")
    );
    assert!(page.matches("<svg class=\"chart\"").count() >= 12 && !page.contains("NaN"));
    let replay = desk.json(&format!("queue <i>&.csv --link-rate {} --buffer 10", report["sizing"]["link_rate"]));
    assert!(number(&replay["loss"]) <= 0.02 && desk.read("m.json").contains("\"version\": 1"));
}

#[test]
fn a_billion_counted_requests_are_never_expanded() {
    let desk = Desk::new();
    let rows = (0..2000).map(|minute: u64| {
        format!(
            "{},{}\n",
            1_700_000_000 + 60 * minute,
            400_000 + minute * 7919 % 1000 * 150 + minute / 100 % 2 * 300_000
        )
    });
    desk.write("c.csv", rows.fold("timestamp,count\n".to_owned(), |text, row| text + &row));
    let report = desk.json("report c.csv");
    assert!(
        number(&report["arrivals"]) > 1e9
            && report["sizing"]["method"] == "fluid"
            && number(&report["queue_error"]["loss_typical"]) < 1.5
    );
    assert!(desk.refusal("fit c.csv --model map").contains("only counts"));
}

#[test]
fn sizing_picks_its_unknown_from_what_is_given() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    let rate = desk.json("size m.json --buffer 100 --loss 1e-9");
    assert!(number(&rate["loss"]) <= 1e-9 && number(&rate["poisson"]["real_loss"]) > 1e-2);
    assert_near(
        &desk.json("size m.json --buffer 100 --loss 1e-9 --scale 2")["service_time"],
        number(&rate["service_time"]) / 2.0,
        1e-9,
    );
    assert_eq!(desk.json(&format!("size m.json --service-time {} --loss 1e-9", rate["service_time"]))["buffer"], 100);
    assert!(
        number(&desk.json("size m.json --service-time 1 --service exponential --wait-p99 100ms")["servers"]) > 50.0
    );
    let sources =
        number(&desk.json("size m.json --service-time 1ms --buffer 50 --loss 1e-6 --find sources")["sources"]);
    let loss = |sources: f64| {
        number(&desk.json(&format!("queue m.json --service-time 1ms --buffer 50 --sources {sources}"))["loss"])
    };
    assert!(loss(sources) <= 1e-6 && loss(sources + 1.0) > 1e-6);
    assert!(
        desk.json("size @gaps.txt --buffer 50 --loss 1e-7")["warnings"][0]
            .as_str()
            .unwrap()
            .contains("finer than this trace can show")
    );
}

#[test]
fn lists_give_a_table_and_hurst_takes_real_numbers() {
    let desk = Desk::new();
    assert_eq!(
        desk.json("queue @gaps.txt --utilization 0.5,0.7 --buffer 10,100,1000")["rows"].as_array().unwrap().len(),
        6
    );
    let noise = traffic_planner::traces::sources::fractional_gaussian_noise(
        0.7,
        8192,
        traffic_planner::traffic_core::Seed::new(1),
    )
    .unwrap();
    desk.write("noise.txt", noise.iter().map(|value| format!("{value}\n")).collect::<String>());
    let estimates = desk.json("hurst noise.txt")["estimates"].clone();
    assert_eq!((estimates.as_array().unwrap().len(), &estimates[1]["method"]), (8, &"whittle".into()));
    assert_near(&estimates[1]["h"], 0.7, 0.04);
}

#[test]
fn every_command_has_an_example_in_its_help() {
    for command in
        "report stats hurst fit generate queue size compare convert export schedule bursts man completions".split(' ')
    {
        let help = Desk::new().text(&format!("{command} --help")).replace("Examples:", "Example:");
        assert!(help.contains(&format!("Example:\n  traffic {command} ")), "{command}");
    }
}
