//! What must hold for `size` on any traffic, tried on seeded random traffic.

use std::f64::consts::TAU;

use super::invent::{Dice, stamps, table};
use super::*;

const DAY: f64 = 86_400.0;
const POOL: &str = "--service-time 500ms --service deterministic";

/// Writes a trace, a series and a model of about 20 arrivals a second, and returns their names.
fn subjects(desk: &Desk, dice: &mut Dice) -> [&'static str; 3] {
    let mut times = dice.arrivals(12.0, 0.0..600.0);
    for start in dice.arrivals(0.1, 0.0..590.0) {
        let (rate, lasting) = (dice.within(20.0..80.0), dice.exponential(1.5));
        times.extend(dice.arrivals(rate, start..start + lasting));
    }
    desk.write("trace.csv", stamps(times));
    let swing = dice.within(0.1..0.8);
    let mut count = |time: f64| {
        let level = (1.0 + swing * (time / 900.0).sin()) * (0.15 * dice.normal()).exp();
        (time, dice.count(200.0 * level))
    };
    desk.write("series.csv", table("count", (0..500).map(|n| count(10.0 * f64::from(n)))));
    let (high, leaving) = (dice.within(25.0..60.0), dice.within(0.5..3.0));
    let d0 = format!("[[{}, {leaving}], [1, -11]]", -high - leaving);
    desk.write("model.json", format!(r#"{{"version": 1, "kind": "map", "d0": {d0}, "d1": [[{high}, 0], [0, 10]]}}"#));
    ["trace.csv", "series.csv", "model.json"]
}

/// Neither the least nor the recommended system may shrink from one of these to the next.
#[track_caller]
fn assert_rises(desk: &Desk, line: &str, steps: &[&str]) {
    let amount = |answer: &Value| match answer["servers"].as_f64() {
        _ if line.contains("--find buffer") => answer["buffer"].as_f64(),
        Some(1.0) => Some(number(&answer["service_time"]).recip()),
        servers => servers,
    };
    let answers: Vec<Value> = steps.iter().map(|step| desk.json(&format!("size {line} {step}"))).collect();
    let least: Vec<f64> = answers.iter().filter_map(amount).collect();
    let recommended: Vec<f64> = answers.iter().filter_map(|advice| amount(&advice["recommended"])).collect();
    assert!(least.is_sorted() && recommended.is_sorted(), "{line} {steps:?}: {least:?}, {recommended:?}");
    // Counts may hide bursts that a small buffer feels. Then they get none.
    let withheld = answers.iter().filter(|advice| advice["is_lower_bound"] == true).count();
    assert!(withheld == 0 || line.contains("series.csv") && line.contains("--find buffer"), "{line}");
    assert_eq!(recommended.len() + withheld, if line.contains(".json") { 0 } else { steps.len() }, "{line}");
}

#[test]
#[ignore = "long"]
fn more_growth_a_tighter_target_or_a_higher_confidence_never_lowers_the_answer() {
    let growths = ["--growth 0.5", "--growth 1", "--growth 1.3", "--growth 2", "--growth 3"];
    let losses = ["--loss 0.02", "--loss 0.01", "--loss 0.008", "--loss 0.001"];
    let confidences = ["--confidence 0.5", "--confidence 0.89", "--confidence 0.9", "--confidence 0.95"];
    for seed in 0..3 {
        let desk = Desk::new();
        for file in subjects(&desk, &mut Dice::new(seed)) {
            let effort = if file.ends_with(".json") { " --budget 1000000" } else { "" };
            // The series is too ragged to speak for a buffer of 30.
            let places = if file == "series.csv" { 120 } else { 30 };
            let (pool, link) = (format!("{file} {POOL}{effort}"), format!("{file} --buffer {places}{effort}"));
            assert_rises(&desk, &format!("{pool} --wait-p99 200ms"), &growths);
            assert_rises(&desk, &format!("{link} --loss 0.01"), &growths);
            assert_rises(
                &desk,
                &pool,
                &["--wait 1s --percentile 90", "--wait-p99 1s", "--wait-p99 800ms", "--wait-p99 50ms"],
            );
            assert_rises(&desk, &link, &losses);
            assert_rises(&desk, &format!("{file} --service-time 10ms --find buffer"), &losses);
            assert_rises(&desk, &format!("{link} --loss 0.01"), &confidences);
        }
    }
}

#[track_caller]
fn assert_alike(first: &Value, second: &Value) {
    for (first, second) in [(first, second), (&first["recommended"], &second["recommended"])] {
        assert_near(&first["service_time"], number(&second["service_time"]), 0.03);
    }
}

#[test]
#[ignore = "long"]
fn the_stamps_of_a_steady_counter_do_not_change_the_answer() {
    for seed in 0..8 {
        let (desk, mut dice) = (Desk::new(), Dice::new(seed));
        let (step, rate, lateness) = (dice.within(10.0..300.0).round(), dice.within(1e7..1e9), dice.within(0.02..0.9));
        let mut size = |is_late: bool, is_read_late: bool| {
            let mut poll = |n: u32| {
                let due = f64::from(n) * step;
                let stamp =
                    if is_late { due + dice.within(0.0..1.0).powi(seed as i32 % 4 + 1) * lateness * step } else { due };
                (stamp, (1e12 + rate * if is_read_late { stamp } else { due }).round())
            };
            desk.write("polls.csv", table("ifHCInOctets", (0..300).map(&mut poll)));
            desk.json("size polls.csv --buffer 50ms --loss 1e-3")
        };
        let on_time = size(false, false);
        assert_alike(&size(true, true), &on_time);
        // Only the stamp is late. Beyond half a step, nothing says which poll it was.
        if lateness < 0.45 {
            assert_alike(&size(true, false), &on_time);
        }
    }
}

#[test]
#[ignore = "long"]
fn cutting_a_series_into_overlapping_files_does_not_change_the_answer() {
    for seed in 0..9 {
        let (desk, mut dice) = (Desk::new(), Dice::new(seed));
        let (column, mut total) = (["count", "rps", "requests_total"][seed as usize % 3], 5e6);
        let mut row = |time: f64| {
            let level = (2.0 + (time / 5000.0).sin()) * (0.2 * dice.normal()).exp();
            let count = dice.count(300.0 * level);
            total += count;
            (time, [count, (count / 0.6).round() / 100.0, total][seed as usize % 3])
        };
        let rows: Vec<(f64, f64)> = (0..600).map(|n| row(60.0 * f64::from(n))).collect();
        desk.write("whole.csv", table(column, rows.iter().copied()));
        let mut overlap = || dice.within(1.0..150.0) as usize;
        for (name, range) in [("a", 0..200 + overlap()), ("b", 200..400 + overlap()), ("c", 400 - overlap()..600)] {
            desk.write(&format!("{name}.csv"), table(column, rows[range].iter().copied()));
        }
        let size = |files: &str| desk.json(&format!("size {files} --buffer 600 --loss 1e-3"));
        assert_alike(&size(["a.csv b.csv c.csv", "c.csv a.csv b.csv"][seed as usize % 2]), &size("whole.csv"));
    }
}

#[test]
#[ignore = "long"]
fn one_added_record_moves_a_pool_by_little_more_than_one_server() {
    for seed in 0..16 {
        let (desk, mut dice) = (Desk::new(), Dice::new(seed));
        let (rate, mean) = (dice.within(5.0..30.0), dice.within(0.05..1.5));
        let mut requests = dice.requests(rate, 300.0, mean);
        let size = |requests: &[(f64, f64)]| {
            desk.write("log.csv", table("duration_s", requests.iter().copied()));
            let advice = desk.json("size log.csv --find servers --wait-p99 100ms");
            [number(&advice["servers"]), number(&advice["recommended"]["servers"])]
        };
        let before = size(&requests);
        let time =
            [dice.within(0.0..300.0), -(10f64.powf(dice.within(1.0..7.0))), 300.0 + 10f64.powf(dice.within(1.0..7.0))];
        requests.push((time[seed as usize % 3], 10f64.powf(dice.within(0.0..7.0))));
        let after = size(&requests);
        let moved = [0, 1].map(|which| (after[which] - before[which]).abs());
        assert!(moved[0] <= 1.0 && moved[1] <= 2.0, "seed {seed}: from {before:?} to {after:?}");
    }
}

/// Hourly counts under a daily and a weekly cycle, whose days differ by about 3% and take after each other.
fn weeks(days: u32, weekly_growth: f64, dice: &mut Dice) -> String {
    let (first_day, mut mood, mut rows) = (dice.within(0.0..7.0) as u32, 0.0, Vec::new());
    for day in first_day..first_day + days {
        mood = 0.3 * mood + 0.03 * dice.normal();
        let level = weekly_growth.powf(f64::from(day) / 7.0) * if day % 7 < 5 { 1.0 } else { 0.55 };
        for hour in 0..24 {
            let share = f64::from(hour) / 24.0;
            let mean = 1e9 * level * (1.0 - 0.6 * (TAU * share).cos()) * (mood + 0.1 * dice.normal()).exp();
            rows.push(((f64::from(day) + share) * DAY, mean.round()));
        }
    }
    table("count", rows)
}

#[test]
#[ignore = "long"]
fn growth_of_8_percent_a_week_is_a_trend_at_every_length_and_none_is_seldom_one() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let mut has_trend = |days: u32, weekly_growth: f64| {
        desk.write("weeks.csv", weeks(days, weekly_growth, &mut dice));
        warns(&desk.json("size weeks.csv --buffer 10000000 --loss 1e-3"), "clear trend")
    };
    assert!((21..=35).all(|days| has_trend(days, 1.08)));
    assert!((0..60).filter(|run| has_trend(21 + run % 15, 1.0)).count() <= 6);
}
