//! The system to buy, and what growth does to it.

use super::*;

const POISSON: &str = r#"{"version": 1, "kind": "poisson", "rate": 300}"#;
const LINK: &str = "--buffer 20 --loss 1e-2";
const MINUTES_PER_DAY: usize = 1440;

/// A table with one row a minute, from midnight on Monday 2 March 2026.
fn minutes(column: &str, rows: usize, value: impl Fn(usize) -> f64) -> String {
    let rows = (0..rows).map(|minute| format!("{},{}\n", 1_772_409_600 + 60 * minute, value(minute).round()));
    format!("timestamp,{column}\n{}", rows.collect::<String>())
}

fn daily(minute: usize) -> f64 {
    let noise = minute * minute % 101 % 7;
    30.0 + 20.0 * (std::f64::consts::TAU * minute as f64 / MINUTES_PER_DAY as f64).sin() + noise as f64
}

fn rate(answer: &Value) -> f64 {
    number(&answer["service_time"]).recip()
}

#[test]
fn steady_traffic_pays_little_and_its_next_period_holds() {
    let desk = Desk::new();
    desk.write("p.json", POISSON);
    desk.text("generate p.json --arrivals 100k -o past.cache");
    let advice = desk.json(&format!("size past.cache {LINK}"));
    let recommended = &advice["recommended"];
    // Its burstiness is what the exact M/D/1/K queue needs, and only chance makes one eighth needier than another.
    let burstiness = rate(&desk.json("size p.json --buffer 20 --loss 1e-3")) / 300.0;
    assert_near(&recommended["signs"]["burstiness"], burstiness, 0.03);
    assert!((1.0..1.05).contains(&number(&recommended["signs"]["episode"])), "{recommended}");
    assert_near(&recommended["margin"], 0.13f64.exp() * burstiness.powf(0.17), 0.04);
    assert!(recommended["confidence"] == 0.9);
    assert_near(&recommended["margin"], rate(recommended) / rate(&advice), 1e-9);
    let next = desk.json(&format!("queue p.json --buffer 20 --service-time {}", recommended["service_time"]));
    assert!(number(&next["loss"]) < 1e-2);
    assert!(desk.json(&format!("size p.json {LINK}"))["recommended"].is_null());
}

#[test]
fn the_margin_follows_the_variation_and_the_confidence() {
    let desk = Desk::new();
    // Dense counts need their highest rate, so the eighths need 1.2 and 0.8 of the mean in turn.
    desk.write("c.csv", minutes("count", 800, |minute| if minute / 100 % 2 == 0 { 9e6 } else { 6e6 }));
    let at = |confidence: f64| desk.json(&format!("size c.csv --buffer 1000 --loss 1e-4 --confidence {confidence}"));
    let deviation = 1.5f64.ln() / 2.0 * (8.0f64 / 7.0).sqrt();
    assert_near(&at(0.9)["recommended"]["variation"], deviation, 0.05);
    assert_near(&at(0.9)["recommended"]["margin"], 0.13f64.exp() * 1.5f64.powf(0.73) * 1.2f64.powf(0.17), 0.02);
    let margins = [0.5, 0.7, 0.9, 0.95, 0.99].map(|confidence| number(&at(confidence)["recommended"]["margin"]));
    assert!(margins[0] == 1.0 && margins.is_sorted_by(|a, b| a < b));
    assert!(warns(&at(0.99), "extrapolation") && !warns(&at(0.95), "extrapolation"));
    assert!(at(0.9999)["recommended"].is_null() && warns(&at(0.9999), "lower --confidence"));
    for confidence in ["0.4", "1", "90"] {
        desk.ends_with(2, &format!("size c.csv {LINK} --confidence {confidence}"));
    }
}

#[test]
fn a_recommended_buffer_or_pool_is_above_the_least_and_queue_agrees() {
    let desk = Desk::new();
    let buffer = desk.json("size @uplink.csv --link-rate 20Mbps --loss 1e-3");
    let pool = desk.json("size @cases/queues/requests-with-durations.csv --find servers --wait-p99 100ms");
    assert!(number(&buffer["recommended"]["buffer"]) > number(&buffer["buffer"]));
    assert!(number(&pool["recommended"]["servers"]) > number(&pool["servers"]));
    let replay =
        desk.json(&format!("queue @uplink.csv --link-rate 20Mbps --buffer {}", buffer["recommended"]["buffer"]));
    assert_eq!(replay["loss"], buffer["recommended"]["loss"]);
    // The peak of 50 a minute is just under this speed, and the margin takes it far over.
    desk.write("c.csv", minutes("count", 3 * MINUTES_PER_DAY, daily));
    assert!(
        warns(&desk.json("size c.csv --service-time 1s --loss 1e-3"), "with the smaller buffer is just as safe")
            && !warns(&buffer, "as safe")
    );
    desk.write("c.csv", minutes("count", 800, |_| 60.0));
    let tight = desk.json("size c.csv --utilization 0.95 --loss 1e-3");
    assert!(tight["recommended"].is_null() && warns(&tight, "serve faster"));
}

#[test]
fn one_event_or_a_few_arrivals_get_no_number() {
    let desk = Desk::new();
    desk.write("event.csv", minutes("count", 800, |minute| if (420..430).contains(&minute) { 3000.0 } else { 20.0 }));
    desk.write("few.csv", "time\n0\n1.5\n2\n4.1\n");
    for (file, reason) in [("event.csv", "a single event sets the size"), ("few.csv", "measure for longer")] {
        let advice = desk.json(&format!("size {file} {LINK}"));
        assert!(advice["recommended"].is_null() && advice["service_time"].is_number() && warns(&advice, reason));
    }
    let report = desk.json(&format!("report event.csv {LINK} --model poisson"));
    assert!(report["recommendation"].as_str().unwrap().contains("no recommendation"));
}

#[test]
fn a_short_period_and_a_trend_are_named_and_a_cycle_is_no_trend() {
    let desk = Desk::new();
    let said = |days: f64, rise: f64| {
        let rows = (days * MINUTES_PER_DAY as f64) as usize;
        let value = |minute: usize| daily(minute) * (1.0 + rise * (minute as f64 / rows as f64 - 0.5));
        desk.write("c.csv", minutes("count", rows, value));
        let advice = desk.json(&format!("size c.csv {LINK}"));
        ["a daily or a weekly peak", "show a weekly peak", "rises by", "falls by"].map(|words| warns(&advice, words))
    };
    assert_eq!(said(0.5, 0.0), [true, false, false, false]);
    assert_eq!(said(3.0, 0.0), [false, true, false, false]);
    assert_eq!(said(8.0, 0.0), [false; 4]);
    assert_eq!(said(8.0, 0.3), [false, false, true, false]);
    assert_eq!(said(8.0, -0.3), [false, false, false, true]);
}

#[test]
fn the_usual_rules_are_those_worked_on_paper() {
    let desk = Desk::new();
    // Of 100 polls, five have 40 arrivals a second, two have 20, and the others 10.
    let per_second = |minute: usize| [40.0, 20.0, 10.0][usize::from(minute >= 25) + usize::from(minute >= 35)];
    desk.write("c.csv", minutes("count", 500, |minute| 60.0 * per_second(minute)));
    let usual = &desk.json(&format!("size c.csv {LINK}"))["usual"];
    assert_near(&usual["service_time"], 1.0 / 30.0, 1e-9);
    assert_eq!(usual["meets_target"], false);
    // The busiest hour has 24.17 a second. For 10 Erlang and 1% of calls lost, Erlang B's tables give 18 lines.
    let pool = desk.json(&format!("size c.csv --service-time {} --no-waiting --loss 1e-2", 10.0 * 60.0 / 1450.0));
    assert_eq!(pool["usual"]["servers"], 18);
}

#[test]
fn bytes_alone_size_a_link_and_survive_convert() {
    let desk = Desk::new();
    desk.write("b.csv", minutes("bytes", 2000, |minute| if minute % 100 < 10 { 7.5e10 } else { 1.5e10 }));
    let advice = desk.json("size b.csv --buffer 20ms --loss 1e-3");
    assert_near(&advice["link_rate"], 1e10, 0.01);
    assert!(number(&advice["recommended"]["link_rate"]) > 1.1e10 && warns(&advice, "only the bytes per"));
    assert_near(&desk.json("size b.csv --buffer 20ms --loss 1e-3 --growth 2")["link_rate"], 2e10, 0.02);
    let report = desk.json("report b.csv --buffer 20ms --loss 1e-3 --model regimes --states 2");
    assert!(report["recommendation"].as_str().unwrap().contains("Gbit/s"));
    assert_near(&report["sizing_from_model"]["link_rate"], 1e10, 0.1);
    for copy in ["b.cache", "copy.counts"] {
        desk.text(&format!("convert b.csv -o {copy}"));
        let stats = desk.json(&format!("stats {copy}"));
        assert!(stats["arrivals"].is_null() && number(&stats["bytes"]) == 4.2e13, "{copy}");
    }
}

#[test]
fn growth_costs_less_than_speed_and_every_command_takes_it() {
    let desk = Desk::new();
    let need = |change: &str| number(&desk.json(&format!("size @uplink.csv {LINK}{change}"))["link_rate"]);
    assert!(need("") < need(" --growth 3") && need(" --growth 3") < 0.9 * need(" --scale 3"));
    assert_eq!(need(" --growth 1"), need(""));

    let arrivals = number(&desk.json("stats @uplink.csv")["arrivals"]);
    desk.text("convert @uplink.csv --growth 1.5 -o more.csv");
    assert_near(&desk.json("stats more.csv")["arrivals"], 1.5 * arrivals, 1e-4);
    let queue = "--link-rate 10Mbps --buffer 20";
    assert_eq!(
        desk.json(&format!("queue more.csv {queue}"))["lost"],
        desk.json(&format!("queue @uplink.csv {queue} --growth 1.5"))["lost"]
    );

    desk.write("p.json", POISSON);
    desk.text("generate p.json --growth 0.5 --duration 200s -o half.csv");
    assert_near(&desk.json("stats half.csv")["rate"], 150.0, 0.02);
    // M/M/1 at a load of 0.75 waits three service times.
    let grown = desk.json("queue p.json --growth 2.5 --service-time 1ms --service exponential");
    assert_near(&grown["mean_wait"], 3e-3, 1e-9);
}

#[test]
fn the_growth_that_is_left_meets_the_target_and_more_does_not() {
    let desk = Desk::new();
    desk.write("p.json", POISSON);
    // Erlang B: 18 lines carry 10.437 Erlang at 1% of calls lost.
    let lines = "--service-time 10ms --service exponential --servers 18 --no-waiting --loss 1e-2 --find growth";
    assert_eq!(desk.json(&format!("size p.json {lines}"))["growth"], 3.47);

    let system = "--link-rate 20Mbps --buffer 50";
    let left = desk.json(&format!("size @uplink.csv {system} --loss 1e-3 --find growth"));
    let loss = |growth: f64| number(&desk.json(&format!("queue @uplink.csv {system} --growth {growth}"))["loss"]);
    assert!(loss(number(&left["growth"])) <= 1e-3 && loss(1.05 * number(&left["growth"])) > 1e-3);
    assert!(number(&left["recommended"]["growth"]) < number(&left["growth"]));
    desk.ends_with(2, &format!("size @uplink.csv {system} --loss 1e-3 --find growth --growth 2"));
}

#[test]
#[ignore = "long"]
fn the_report_leads_with_the_recommendation_and_tests_it_on_its_own_halves() {
    let desk = Desk::new();
    let rows = 8 * MINUTES_PER_DAY;
    let report = |later: f64| {
        desk.write(
            "c.csv",
            minutes("count", rows, |minute| daily(minute) * if minute < rows / 2 { 1.0 } else { later }),
        );
        desk.json(&format!("report c.csv {LINK} --model poisson"))
    };
    assert_eq!(report(2.0)["own_test"]["held"], false);
    let steady = report(1.0);
    assert_eq!(steady["own_test"]["held"], true);
    assert_eq!(steady["recommended"], desk.json(&format!("size c.csv {LINK}"))["recommended"]);

    let page = desk.read("report.html");
    let order = [
        steady["recommendation"].as_str().unwrap(),
        "Capacity needed over time",
        ">4 Mar<",
        "against growth",
        "<details",
    ];
    assert!(order.map(|text| page.find(text).expect(text)).is_sorted());
}
