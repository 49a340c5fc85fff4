//! Server pools, durations, and the units in which answers are given.

use super::*;

const LOG: &str = "@cases/queues/requests-with-durations.csv";

/// The fewest servers that keep this share of the waits within `limit`, for a table that starts `time,duration`.
pub fn fewest_by_plain_replay(table: &str, limit: f64, share: f64) -> usize {
    let job = |line: &str| {
        let mut cells = line.split(',').map(|cell| cell.parse::<f64>().unwrap());
        (cells.next().unwrap(), cells.next().unwrap())
    };
    let jobs: Vec<(f64, f64)> = table.lines().skip(1).map(job).collect();
    let is_enough = |servers: usize| {
        // Kept in falling order, so that the last is free first.
        let (mut free, mut in_time) = (vec![0.0f64; servers], 0.0);
        for &(arrival, duration) in &jobs {
            let start = free.pop().unwrap().max(arrival);
            in_time += f64::from(start - arrival <= limit);
            free.insert(free.partition_point(|&other| other > start + duration), start + duration);
        }
        in_time >= share * jobs.len() as f64
    };
    let candidates: Vec<usize> = (1..10_000).collect();
    candidates[candidates.partition_point(|&servers| !is_enough(servers))]
}

fn poisson(desk: &Desk, rate: f64) {
    desk.write("p.json", format!(r#"{{"version": 1, "kind": "poisson", "rate": {rate}}}"#));
}

#[test]
fn a_call_centre_matches_the_erlang_tables() {
    let desk = Desk::new();
    // 10 erlangs: 14 agents answer 88.8% within 20 s and 13 answer 79.6%; 18 lines lose 0.71% and 17 lose 1.29%.
    poisson(&desk, 1.0 / 18.0);
    let agents = desk.json("size p.json --service-time 3min --service exponential --wait 20s --percentile 80");
    assert!(agents["servers"] == 14 && agents["percentile"] == 80.0 && number(&agents["wait_at_percentile"]) <= 20.0);
    for service in ["deterministic", "exponential", "lognormal --service-cv 3"] {
        let lines = desk.json(&format!("size p.json --service-time 3min --no-waiting --loss 0.01 --service {service}"));
        assert!(lines["servers"] == 18 && lines["buffer"] == 18);
        assert_near(&lines["loss"], 0.007142, 1e-3);
    }
}

#[test]
fn lognormal_service_has_the_wait_of_pollaczek_and_khinchine() {
    let desk = Desk::new();
    poisson(&desk, 0.5);
    let queue = "queue p.json --service-time 1 --service lognormal --service-cv 2";
    assert_near(&desk.json(queue)["mean_wait"], 2.5, 0.04);
    assert!(desk.text(&format!("{queue} --budget 1e5")).contains("lognormal, with a mean of 1 s"));
    desk.ends_with(2, "queue p.json --service-time 1 --service lognormal");
}

#[test]
#[ignore = "long"]
fn a_buffer_given_as_a_time_is_what_drains_in_it() {
    let desk = Desk::new();
    let link = "queue @uplink.csv --link-rate 8Mbps --buffer";
    assert_eq!(desk.json(&format!("{link} 20ms")), desk.json(&format!("{link} 20000B")));
    let sized = desk.json("size @uplink.csv --buffer 20ms --loss 0.01 --service size");
    assert_near(&sized["buffer_bytes"], 0.02 * number(&sized["link_rate"]) / 8.0, 1e-3);
}

#[test]
fn erlang_c_stands_beside_the_answer_with_what_it_really_gives() {
    let desk = Desk::new();
    let sized = desk.json("size @gaps.txt --service-time 20s --wait-p99 2s");
    let (erlang, rate) = (&sized["erlang_c"], number(&desk.json("stats @gaps.txt")["rate"]));
    poisson(&desk, rate);
    let formula = desk.json("size p.json --service-time 20s --wait-p99 2s --service exponential");
    let really = desk.json(&format!("queue @gaps.txt --service-time 20s --servers {}", erlang["servers"]));
    assert!(erlang["servers"] == formula["servers"] && erlang["real_wait_p99"] == really["wait_p99"]);
}

#[test]
fn each_queue_of_an_answer_has_its_own_figures() {
    let desk = Desk::new();
    let question = "size @uplink.csv --buffer 100 --loss 1e-3";
    let (sized, mean_size) = (desk.json(question), number(&desk.json("stats @uplink.csv")["mean_size"]));
    for (key, service) in [("by_size", "size"), ("by_count", "deterministic")] {
        let own = &sized[key];
        assert_near(&own["link_rate"], 8.0 * mean_size / number(&own["service_time"]), 1e-9);
        let queue =
            format!("queue @uplink.csv --buffer 100 --service-time {} --service {service}", own["service_time"]);
        assert_eq!(desk.json(&queue)["loss"], own["loss"]);
    }
    assert!(sized["link_rate"] == sized["by_size"]["link_rate"]);
    assert!(sized["service_time"] == sized["by_count"]["service_time"]);
    assert!(needed(&desk.text(question)).ends_with("bit/s"));
}

fn needed(text: &str) -> &str {
    text.lines()
        .find_map(|line| line.strip_prefix("needs"))
        .unwrap()
        .trim()
        .trim_start_matches("a buffer of ")
        .trim_end_matches(", with no margin")
}

#[test]
fn whatever_size_prints_queue_accepts_and_it_meets_the_target() {
    let desk = Desk::new();
    desk.text("fit @cases/queues/llm-tokens.csv --model poisson -o tokens.json");
    desk.text("convert @cases/queues/llm-tokens.csv -o tokens.cache");
    for (given, option, unit) in [
        ("@uplink.csv --buffer 20", "--link-rate", "bit/s"),
        ("@gaps.txt --buffer 20", "--link-rate", "arrivals/s"),
        ("@cases/queues/llm-tokens.csv --buffer 5", "--link-rate", "tokens/s"),
        ("tokens.cache --buffer 5", "--link-rate", "tokens/s"),
        ("tokens.json --buffer 5", "--link-rate", "tokens/s"),
        ("@uplink.csv --link-rate 20Mbps", "--buffer", "packets"),
        ("@gaps.txt --service-time 20s --no-waiting", "--servers", "servers"),
    ] {
        let text = desk.text(&format!("size {given} --loss 0.02"));
        let output = desk.command(&format!("queue {given} --json {option}")).arg(needed(&text)).output().unwrap();
        let loss = number(&serde_json::from_slice::<Value>(&output.stdout).unwrap()["loss"]);
        assert!(needed(&text).ends_with(unit) && loss <= 0.02, "{text} gives {loss}");
    }
}

#[test]
#[ignore = "long"]
fn durations_travel_through_caches_models_and_generated_load() {
    let desk = Desk::new();
    let mean = number(&desk.json(&format!("stats {LOG}"))["mean_service"]);
    assert!(desk.json("stats @uplink.csv")["mean_service"].is_null());
    desk.text(&format!("convert {LOG} -o log.cache"));
    desk.text("convert log.cache -o log.csv");
    desk.text("fit log.csv --model poisson -o m.json");
    desk.text("generate m.json --arrivals 200k -o load.csv");
    assert!(desk.read("load.csv").starts_with("time,size,duration\n"));
    for (file, tolerance) in [("log.cache", 1e-12), ("log.csv", 1e-12), ("m.json", 1e-6), ("load.csv", 0.02)] {
        assert_near(&desk.json(&format!("stats {file}"))["mean_service"], mean, tolerance);
    }
    let servers =
        |file: &str| desk.json(&format!("size {file} --find servers --wait 50ms --percentile 90"))["servers"].clone();
    assert_eq!(servers("m.json"), servers("load.csv"));
}

#[test]
fn a_report_on_durations_leads_with_the_pool() {
    let desk = Desk::new();
    let report = desk.json(&format!("report {LOG} --wait-p99 100ms"));
    let servers = &desk.json(&format!("size {LOG} --wait-p99 100ms --find servers"))["servers"];
    assert!(report["pool"]["servers"] == *servers && report["sizing"]["servers"] == 1);
    let page = desk.read("report.html");
    assert!(page.find(&format!("{servers} servers")).unwrap() < page.find("<h2").unwrap() && page.contains("Erlang C"));
}
