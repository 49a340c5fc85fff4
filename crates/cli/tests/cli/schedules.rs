//! Schedules, plans typed by hand, and autoscalers.

use std::f64::consts::TAU;

use super::invent::{Dice, MONDAY, table};
use super::*;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;
const WEEK: f64 = 7.0 * DAY;
const POOL: &str = "--service-time 60s --service exponential";
const TARGET: &str = "--wait 10s --percentile 90";

/// Requests a second: a peak at 14:00, and a third of that at weekends.
fn office(time: f64) -> f64 {
    let day = if time.rem_euclid(WEEK) < 5.0 * DAY { 1.0 } else { 1.0 / 3.0 };
    day * (0.3 + 0.25 * (TAU * (time - 14.0 * HOUR) / DAY).cos())
}

/// Counts per five minutes, over these weeks from [`MONDAY`].
fn write_weeks(desk: &Desk, name: &str, weeks: std::ops::Range<i32>, rate: impl Fn(f64) -> f64) {
    let mut dice = Dice::new(weeks.end.unsigned_abs().into());
    let times = (weeks.start * 2016..weeks.end * 2016).map(|index| f64::from(index) * 300.0);
    desk.write(name, table("requests", times.map(|time| (time, dice.count(300.0 * rate(time + 150.0))))));
}

fn size_at(schedule: &Value, time: f64) -> f64 {
    let (steps, time) = (schedule["schedule"].as_array().unwrap(), time % number(&schedule["period"]));
    number(&steps.iter().rfind(|step| number(&step["offset"]) <= time).unwrap_or(steps.last().unwrap())["servers"])
}

#[test]
#[ignore = "long"]
fn a_schedule_follows_the_week_and_holds_in_the_next() {
    let desk = Desk::new();
    write_weeks(&desk, "past.csv", 0..3, office);
    write_weeks(&desk, "next.csv", 3..4, office);
    let found = desk.json(&format!("schedule past.csv {POOL} {TARGET} -o plan.csv -o plan.json -o plan.html"));
    assert_eq!((found["schedule"].as_array().unwrap().len(), number(&found["period"])), (168, WEEK));
    let hours: f64 = (0..168).map(|hour| size_at(&found, f64::from(hour) * HOUR)).sum();
    assert_near(&found["server_hours"], hours, 1e-9);
    let fixed = number(&desk.json(&format!("size past.csv {POOL} {TARGET}"))["recommended"]["servers"]);
    assert_near(&found["saving"], 1.0 - hours / 168.0 / fixed, 1e-9);
    assert!(number(&found["saving"]) > 0.35);
    for time in (0..168).map(|hour| (f64::from(hour) + 0.5) * HOUR) {
        let (size, load) = (size_at(&found, time), 60.0 * office(time));
        assert!(size > load && size < 1.6 * load + 10.0, "{size} for a load of {load} at {time}");
    }
    let [by_csv, by_json] =
        ["csv", "json"].map(|form| desk.json(&format!("queue next.csv {POOL} --wait 10s --schedule plan.{form}")));
    assert!(by_csv == by_json && number(&by_csv["share_within"]) >= 0.9);
    assert_near(&by_csv["server_hours"], hours, 1e-9);
    assert!(desk.read("plan.html").contains("<svg"));
}

#[test]
#[ignore = "long"]
fn like_days_get_one_plan_and_a_trend_raises_it_until_the_horizon() {
    let desk = Desk::new();
    write_weeks(&desk, "growing.csv", 0..5, |time| office(time % DAY) * 1.05f64.powf(time / WEEK));
    let [soon, later] =
        ["1week", "8weeks"].map(|ahead| desk.json(&format!("schedule growing.csv {POOL} {TARGET} --horizon {ahead}")));
    assert_eq!(number(&soon["period"]), DAY);
    assert!(number(&later["server_hours"]) > 1.3 * number(&soon["server_hours"]));
    write_weeks(&desk, "last.csv", 12..13, |time| office(time % DAY) * 1.05f64.powf(time / WEEK));
    let share = |plan: &Value| {
        desk.write("plan.json", plan.to_string());
        number(&desk.json(&format!("queue last.csv {POOL} --wait 10s --schedule plan.json"))["share_within"])
    };
    assert!(share(&later) >= 0.9 && share(&soon) < 0.9);
}

#[test]
#[ignore = "long"]
fn one_spike_in_one_night_does_not_raise_the_whole_week() {
    let (desk, spike) = (Desk::new(), 9.0 * DAY + 2.0 * HOUR..9.0 * DAY + 3.0 * HOUR);
    write_weeks(&desk, "calm.csv", 0..4, office);
    write_weeks(&desk, "spiked.csv", 0..4, |time| if spike.contains(&time) { 0.5 } else { office(time) });
    let [calm, spiked] =
        ["calm", "spiked"].map(|name| desk.json(&format!("schedule {name}.csv {POOL} --wait-p99 10s")));
    assert!(
        has_code(&spiked, "schedule_lone_spike")
            && warns(&spiked, "Wed 02:00")
            && !has_code(&calm, "schedule_lone_spike")
    );
    assert_near(&spiked["server_hours"], number(&calm["server_hours"]), 0.05);
    assert!(size_at(&spiked, 2.0 * DAY + 2.5 * HOUR) > 2.0 * size_at(&calm, 2.0 * DAY + 2.5 * HOUR));
}

#[test]
#[ignore = "long"]
fn with_little_history_or_no_cycle_a_fixed_pool_is_the_answer() {
    let desk = Desk::new();
    write_weeks(&desk, "flat.csv", 0..3, |_| 0.3);
    write_weeks(&desk, "week.csv", 0..1, office);
    for (file, code) in [("flat.csv", "fixed_pool_no_cycle"), ("week.csv", "fixed_pool_short_history")] {
        let found = desk.json(&format!("schedule {file} {POOL} {TARGET}"));
        let fixed = &desk.json(&format!("size {file} {POOL} {TARGET}"))["recommended"]["servers"];
        assert!(has_code(&found, code) && found["is_fixed"] == true, "{found}");
        assert_eq!(found["schedule"], serde_json::json!([{"offset": 0.0, "servers": fixed}]));
        assert!(desk.refusal(&format!("schedule {file} {POOL} {TARGET} --to keda")).contains("nothing to schedule"));
    }
}

#[test]
#[ignore = "long"]
fn rises_are_ordered_early_and_the_sizes_keep_their_bounds() {
    let desk = Desk::new();
    write_weeks(&desk, "past.csv", 0..3, |time| if (9.0..17.0).contains(&(time % DAY / HOUR)) { 0.5 } else { 0.05 });
    let found = |more: &str| desk.json(&format!("schedule past.csv {POOL} {TARGET}{more}"));
    let (at_once, early, bounded) = (found(""), found(" --start-delay 20min"), found(" --min-servers 15"));
    assert!(size_at(&at_once, 8.7 * HOUR) < 15.0 && size_at(&early, 8.7 * HOUR) > 30.0);
    assert!(size_at(&early, 8.6 * HOUR) < 15.0 && size_at(&early, 18.0 * HOUR) < 15.0);
    assert_eq!(size_at(&bounded, 3.0 * HOUR), 15.0);
    let capped = found(" --max-servers 31");
    assert!(size_at(&capped, 12.0 * HOUR) == 31.0 && has_code(&capped, "schedule_capped"));
    assert!(capped["confidence"].is_null());
}

#[test]
#[ignore = "long"]
fn a_schedule_keeps_local_time_across_a_change_of_the_clocks() {
    // New York went from UTC−5 to UTC−4 at 07:00 UTC on Sunday 8 March 2026.
    let local = |time: f64| time - if time < 6.0 * DAY + 7.0 * HOUR { 5.0 * HOUR } else { 4.0 * HOUR };
    let rate = |time: f64| if (9.0..17.0).contains(&(local(time).rem_euclid(DAY) / HOUR)) { 0.5 } else { 0.05 };
    let desk = Desk::new();
    write_weeks(&desk, "past.csv", -1..2, rate);
    let found = desk.json(&format!("schedule past.csv {POOL} {TARGET} --time-zone America/New_York -o plan.csv"));
    let is_large = |hour: f64| size_at(&found, hour * HOUR) > 30.0;
    assert_eq!([8.5, 9.5, 16.5, 17.5].map(is_large), [false, true, true, false]);
    assert_eq!(found["time_zone"], "America/New_York");
    // The plan's file has its zone.
    let replay = desk.json(&format!("queue past.csv {POOL} --wait 10s --schedule plan.csv"));
    assert!(number(&replay["share_within"]) > 0.9);
    let in_utc = desk.json(&format!("schedule past.csv {POOL} {TARGET}"));
    assert!(has_code(&in_utc, "schedule_without_zone"));
    assert!(number(&in_utc["saving"]) < number(&found["saving"]));
}

#[test]
fn a_server_that_goes_off_finishes_its_request_and_the_backlog_passes_on() {
    let desk = Desk::new();
    // Two servers until 01:00, none until 02:00, and then one.
    let requests = [(3000.0, 1800.0), (3100.0, 1800.0), (3200.0, 100.0), (3700.0, 100.0)];
    desk.write("log.csv", table("duration_s", requests));
    for plan in [
        "time,servers\n00:00,2\n01:00,0\n02:00,1\n",
        "offset;agents\r\n0;2\r\n1h;0\r\n7200;1\r\n",
        "# typed by hand\nMon-Fri 0:00 2\nMon 1:00 0\nmonday 2am 1\n",
        r#"[{"offset": 7200, "servers": 1}, {"offset": 0, "servers": 2}, {"offset": 3600, "servers": 0}]"#,
    ] {
        desk.write("plan.txt", plan);
        let replay = desk.json("queue log.csv --schedule plan.txt");
        assert_near(&replay["mean_wait"], (4000.0 + 3600.0) / 4.0, 1e-9);
        assert_eq!(number(&replay["loss"]), 0.0);
    }
}

#[test]
fn a_faulty_plan_is_refused_with_its_line() {
    let desk = Desk::new();
    desk.write("log.csv", table("duration_s", [(0.0, 1.0), (5.0, 1.0)]));
    for (plan, words) in [
        ("time,servers\n08:00,2\n08:00,3\n", "line 3: an earlier row has the same time"),
        ("time,servers\n08:00,2.5\n", "line 2: 2.5 is not a whole number"),
        ("time,servers\n25:00,2\n", "line 2: 25:00 is not a time of day"),
        ("day,time,servers\nMon,08:00,2\n,09:00,3\n", "line 3: some rows name their days"),
        ("8,2\n", "could be an hour or seconds"),
        ("from,until,servers\n08:00,17:00,2\n", "until"),
        ("time,servers\n08:00,0\n", "needs a server"),
        ("", "plan.txt"),
    ] {
        desk.write("plan.txt", plan);
        let refusal = desk.refusal("queue log.csv --schedule plan.txt");
        assert!(refusal.contains(words), "{refusal}");
    }
}

/// Whether this line of cron fires at that minute from Monday 00:00.
fn fires(cron: &str, minute: usize) -> bool {
    let fields: Vec<&str> = cron.split(' ').collect();
    assert_eq!((fields.len(), fields[2], fields[3]), (5, "*", "*"));
    let has = |field: &str, value: usize| field == "*" || field.split(',').any(|own| own.parse() == Ok(value));
    has(fields[0], minute % 60) && has(fields[1], minute / 60 % 24) && has(fields[4], (minute / 1440 + 1) % 7)
}

#[test]
#[ignore = "long"]
fn the_files_for_keda_and_aws_never_order_less_than_the_plan() {
    const MINUTES: usize = 7 * 1440;
    let desk = Desk::new();
    write_weeks(&desk, "past.csv", 0..3, office);
    let line = format!("schedule past.csv {POOL} {TARGET} --servers 4 --start-delay 90s --time-zone Europe/Paris");
    let found = desk.json(&format!("{line} -o keda.yaml"));
    let planned: Vec<f64> = (0..MINUTES).map(|minute| size_at(&found, minute as f64 * 60.0)).collect();
    let assert_covers = |sizes: Vec<f64>| {
        assert!(sizes.iter().zip(&planned).all(|(size, planned)| size >= planned));
        assert!(sizes.iter().sum::<f64>() <= 1.05 * planned.iter().sum::<f64>());
    };

    let keda = desk.read("keda.yaml");
    let values = |key: &str| -> Vec<&str> {
        keda.lines().filter_map(|line| line.trim().strip_prefix(key)).map(|own| own.trim_matches([' ', '"'])).collect()
    };
    let mut sizes = vec![values("minReplicaCount:")[0].parse::<f64>().unwrap(); MINUTES];
    for ((start, end), size) in values("start:").into_iter().zip(values("end:")).zip(values("desiredReplicas:")) {
        let mut is_active = false;
        for minute in (0..2 * MINUTES).map(|minute| minute % MINUTES) {
            is_active = fires(start, minute) || is_active && !fires(end, minute);
            sizes[minute] = sizes[minute].max(if is_active { size.parse().unwrap() } else { 0.0 });
        }
    }
    assert_covers(sizes);
    assert!(values("timezone:").iter().all(|&zone| zone == "Europe/Paris"));

    let aws: Value = serde_json::from_str(&desk.text(&format!("{line} --to aws --name web"))).unwrap();
    let (actions, mut size) = (aws["ScheduledUpdateGroupActions"].as_array().unwrap(), 0.0);
    assert!(aws["AutoScalingGroupName"] == "web" && actions.len() <= 50);
    let after = |minute: usize| {
        let mut due = actions.iter().filter(|action| fires(action["Recurrence"].as_str().unwrap(), minute % MINUTES));
        size = due.next().map_or(size, |action| number(&action["DesiredCapacity"]));
        assert!(due.next().is_none(), "AWS refuses two actions at one time");
        size
    };
    assert_covers((0..2 * MINUTES).map(after).collect::<Vec<_>>().split_off(MINUTES));
}

#[test]
#[ignore = "long"]
fn a_series_name_stays_text_in_every_file() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let name = "<b>a\":\"#{x}\u{2028}'&";
    let row = |time: f64| format!("{}\t{name}\t{}\n", MONDAY + time, dice.count(3600.0 * office(time)));
    let rows: String = (0..3 * 168).map(|hour| f64::from(hour) * HOUR).map(row).collect();
    desk.write("many.tsv", format!("timestamp\tservice\trequests\n{rows}"));
    let line = format!("schedule many.tsv --series {name} {POOL} {TARGET}");
    desk.text(&format!("{line} -o keda.yaml -o page.html"));
    let keda = desk.read("keda.yaml");
    assert!(keda.contains(r##"traffic/source: "<b>a\":\"#{x}\U00002028'&""##) && keda.is_ascii(), "{keda}");
    assert!(keda.contains("name: \"b-a-----x\"") && !desk.read("page.html").contains("<b>a"));
    let aws: Value = serde_json::from_str(&desk.text(&format!("{line} --to aws"))).unwrap();
    assert_eq!(aws["AutoScalingGroupName"], name);
    assert!(desk.refusal(&format!("{line} --to keda --name Web_1")).contains("cannot name a Deployment"));
}

#[test]
#[ignore = "long"]
fn the_autoscalers_target_is_the_highest_that_holds_and_falls_with_the_start_delay() {
    let (desk, mut dice) = (Desk::new(), Dice::new(1));
    let rate = |minute: f64| 40.0 * (1.5 - (TAU * minute / 60.0).cos());
    desk.write(
        "day.csv",
        table("requests", (0..240).map(f64::from).map(|own| (60.0 * own, dice.count(60.0 * rate(own))))),
    );
    let pool = "day.csv --service-time 1s --service exponential --servers 4";
    let highest = |delay: &str| {
        let found = desk.json(&format!("size {pool} --wait-p99 2s --autoscale --start-delay {delay}"));
        let highest = number(&found["autoscaler"]["highest"]);
        let wait = |target: f64| {
            number(&desk.json(&format!("queue {pool} --autoscale {target:.2} --start-delay {delay}"))["wait_p99"])
        };
        assert!(wait(highest) <= 2.0 && wait(highest + 0.03) > 2.0, "{highest}");
        assert!(number(&found["autoscaler"]["recommended"]) < highest);
        highest
    };
    assert!(highest("5min") < 0.85 * highest("0"));
}

#[test]
fn settings_that_cannot_apply_are_refused_by_name() {
    let desk = Desk::new();
    write_weeks(&desk, "past.csv", 0..1, office);
    desk.write("plan.csv", "time,servers\n00:00,40\n");
    desk.write("model.json", MMPP2);
    for (line, words) in [
        ("queue past.csv --start-delay 1min", "--start-delay"),
        ("size past.csv --wait-p99 1s --min-replicas 2", "--min-replicas"),
        ("queue past.csv --schedule plan.csv --autoscale 0.5", "--autoscale"),
        ("queue past.csv --schedule plan.csv --max-replicas 5", "--max-replicas"),
        ("queue past.csv --autoscale", "target utilisation"),
        ("queue past.csv --autoscale 0.5 --spare 1", "--spare"),
        ("queue model.json --autoscale 0.5", "model"),
        ("schedule past.csv --wait-p99 1s --find rate", "--find"),
        ("schedule past.csv --wait-p99 1s --replicas 3", "--replicas"),
        ("schedule past.csv --wait-p99 1s --scale 2", "--scale"),
        ("schedule past.csv --wait-p99 1s --every 1min", "--every"),
        ("schedule past.csv --wait-p99 1s --every 7h", "divide a day"),
        ("schedule past.csv --wait-p99 1s --name web", "--name"),
    ] {
        let output = desk.command(&format!("{line} {POOL}")).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && complaint.contains(words), "{line}: {complaint}");
    }
}
