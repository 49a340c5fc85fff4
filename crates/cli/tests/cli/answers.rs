//! Inputs that any operations team has, and on which a wrong number would look right. Each case from
//! `fixtures/cases/answers` stands beside invented ones of its kind.

use super::invent::{Dice, raw_capture, stamps, table};
use super::*;

const TIMED_POOL: &str = "--service-time 200ms --wait-p99 100ms";
const POOL: &str = "--find servers --wait-p99 100ms";
const LINK: &str = "--buffer 20 --loss 1e-2";
const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// In the line, `%name` stands for a case.
fn size(desk: &Desk, line: &str) -> Value {
    desk.json(&format!("size {}", line.replace('%', "@cases/answers/")))
}

fn servers(desk: &Desk, line: &str) -> f64 {
    number(&size(desk, line)["servers"])
}

#[test]
#[ignore = "long"]
fn counts_grow_where_they_stand() {
    let desk = Desk::new();
    assert_eq!(servers(&desk, &format!("%top-of-hour-x1.csv {TIMED_POOL} --growth 4")), 84.0);
    // With all 23 million arrivals placed, 99% wait within 140 ms for 82 servers, and within 90 ms for 83.
    assert_eq!(servers(&desk, &format!("%top-of-hour-x4.csv {TIMED_POOL}")), 83.0);
    let recommended = [2.0, 2.5, 3.0, 4.0, 5.0].map(|growth| {
        let line = format!("%hourly-counts.csv --service-time 60s --wait-p99 10s --growth {growth}");
        number(&size(&desk, &line)["recommended"]["servers"])
    });
    assert!(recommended.is_sorted() && recommended[0] < recommended[4], "{recommended:?}");
}

/// The pool for so many users as grown from one, over that for so many real ones. `peaks` gives a user's start times.
fn grown_over_real(users: f64, width: f64, peaks: impl Fn(&mut Dice) -> Vec<f64>) -> f64 {
    let (desk, mut dice) = (Desk::new(), Dice::new(7));
    let mut user = |share: f64| {
        let mut times = dice.arrivals(2.0 * share, 0.0..6.0 * HOUR);
        for start in peaks(&mut dice) {
            times.extend(dice.arrivals(30.0 * share, start..start + width));
        }
        times
    };
    desk.write("one.csv", stamps(user(1.0)));
    desk.write("all.csv", stamps((0..users.ceil() as usize).flat_map(|n| user((users - n as f64).min(1.0))).collect()));
    let pool = "--service-time 1s --wait-p99 500ms";
    servers(&desk, &format!("one.csv {pool} --growth {users}")) / servers(&desk, &format!("all.csv {pool}"))
}

#[test]
#[ignore = "long"]
fn arrivals_keep_the_peaks_that_all_users_share_and_part_their_own_bursts() {
    let every =
        |period: f64| (0..(6.0 * HOUR / period) as usize).map(|n| n as f64 * period + 7.0).collect::<Vec<f64>>();
    let random = |dice: &mut Dice| dice.arrivals(1.0 / 120.0, 0.0..6.0 * HOUR);
    for (what, ratio) in [
        ("hourly jobs", grown_over_real(4.0, 90.0, |_| every(HOUR))),
        ("hourly jobs and half the users more", grown_over_real(1.5, 90.0, |_| every(HOUR))),
        ("a timer", grown_over_real(4.0, 5.0, |_| every(300.0))),
        ("a cache that expires", grown_over_real(4.0, 6.0, |_| every(437.0))),
        ("an opening", grown_over_real(4.0, 300.0, |_| vec![2.5 * HOUR])),
        ("own bursts", grown_over_real(4.0, 10.0, random)),
    ] {
        assert!((0.85..1.2).contains(&ratio), "{what}: {ratio}");
    }
}

#[test]
#[ignore = "long"]
fn one_long_request_holds_one_server() {
    let desk = Desk::new();
    let long = size(&desk, &format!("%one-long.csv {POOL}"));
    assert!(long["servers"] == 11 && warns(&long, "line 1502"));
    assert_eq!(servers(&desk, &format!("%plain.csv {POOL}")), 11.0);

    // nginx stamps the end, so a week-long stream would begin a week before the log.
    let requests = Dice::new(1).requests(20.0, 200.0, 0.3);
    let log = |extra: &[(f64, f64)]| {
        let ends = requests.iter().map(|(start, lasting)| (start + lasting, *lasting));
        table("request_time", ends.chain(extra.iter().copied())).replace("timestamp", "msec")
    };
    desk.write("plain.csv", log(&[]));
    desk.write("stream.csv", log(&[(150.0, 7.0 * DAY)]));
    let (plain, stream) = (size(&desk, &format!("plain.csv {POOL}")), size(&desk, &format!("stream.csv {POOL}")));
    assert!((0.0..=1.0).contains(&(number(&stream["servers"]) - number(&plain["servers"]))));
    assert!(stream["recommended"].is_object() && warns(&stream, &format!("line {}", requests.len() + 2)));
    let grown = |file: &str| servers(&desk, &format!("{file} {POOL} --growth 12"));
    assert!(grown("stream.csv") <= grown("plain.csv") + 12.0);
}

#[test]
#[ignore = "long"]
fn requests_that_all_outlast_the_log_are_no_outliers() {
    let desk = Desk::new();
    let mut dice = Dice::new(2);
    desk.write("calls.csv", table("duration_s", dice.arrivals(5.0, 0.0..100.0).into_iter().map(|time| (time, 1000.0))));
    let advice = size(&desk, &format!("calls.csv {POOL}"));
    assert!(number(&advice["servers"]) > 4500.0 && warns(&advice, "keep coming"));
}

#[test]
fn a_stray_stamp_is_named_and_left_out_of_sizing_alone() {
    let desk = Desk::new();
    let (plain, stray) = (size(&desk, &format!("%plain.csv {POOL}")), size(&desk, &format!("%stray-day.csv {POOL}")));
    assert!(
        stray["recommended"] == plain["recommended"] && plain["recommended"].is_object() && warns(&stray, "line 2:")
    );
    let stats = desk.json("stats @cases/answers/stray-day.csv");
    assert!(stats["arrivals"] == 2994 && warns(&stats, "line 2:"));

    let minutes = |extra: &[f64]| {
        table("count", (0..600).map(|n| 60.0 * f64::from(n)).chain(extra.iter().copied()).map(|time| (time, 600.0)))
    };
    desk.write("plain.csv", minutes(&[]));
    desk.write("late.csv", minutes(&[3.0 * DAY]));
    let [plain, late] = ["plain", "late"].map(|name| size(&desk, &format!("{name}.csv {TIMED_POOL}")));
    assert!(late["recommended"] == plain["recommended"] && warns(&late, "line 602"));
}

#[test]
fn one_huge_size_is_named() {
    let desk = Desk::new();
    let times = Dice::new(3).arrivals(10.0, 0.0..100.0);
    let size_of = |(index, time): (usize, f64)| (time, if index == 40 { 4e9 } else { 900.0 });
    desk.write("sizes.csv", table("bytes", times.into_iter().enumerate().map(size_of)));
    let advice = size(&desk, &format!("sizes.csv {LINK}"));
    assert!(warns(&advice, "line 42: this one record") && advice["recommended"].is_null());
}

#[test]
#[ignore = "long"]
fn late_polls_and_a_change_of_step_make_no_peak() {
    let desk = Desk::new();
    assert_near(&size(&desk, "%late-polls.csv --buffer 1000 --loss 1e-3")["link_rate"], 1e7, 0.01);
    assert_eq!(servers(&desk, &format!("%two-steps.csv {TIMED_POOL}")), 14.0);

    // 1 Gbit/s throughout, polled at one step and then at another, and now and then late.
    for (first, second) in [(300.0, 60.0), (30.0, 120.0), (300.0, 120.0), (60.0, 60.0)] {
        let on_time =
            (0..200).map(|n| f64::from(n) * first).chain((0..200).map(|n| 200.0 * first + f64::from(n) * second));
        let times: Vec<f64> =
            on_time.enumerate().map(|(n, time)| time + if n % 37 == 20 { 14.0 } else { 0.0 }).collect();
        let gaps = || times.windows(2).map(|pair| (pair[0], pair[1], 1.25e8 * (pair[1] - pair[0])));
        for (form, text) in [
            ("counter", table("ifHCInOctets", times.iter().map(|&time| (time, 9e9 + 1.25e8 * time)))),
            ("stamped at the start", table("bytes", gaps().map(|(start, _, bytes)| (start, bytes)))),
            ("stamped at the end", table("bytes", gaps().map(|(_, end, bytes)| (end, bytes)))),
            ("rate", table("Mbps", times.iter().map(|&time| (time, 1000.0)))),
        ] {
            desk.write("polls.csv", text);
            let rate = number(&size(&desk, "polls.csv --buffer 10000 --loss 1e-4")["link_rate"]);
            assert!((rate / 1e9 - 1.0).abs() < 0.02, "{form}, {first} s then {second} s: {rate}");
        }
    }
}

#[test]
fn exports_of_one_series_are_joined_and_those_of_two_hosts_are_added() {
    let desk = Desk::new();
    assert_eq!(servers(&desk, &format!("%export-a.csv %export-b.csv {TIMED_POOL}")), 14.0);

    let mut dice = Dice::new(4);
    let mut minutes = || (0..600).map(|n| (60.0 * f64::from(n), dice.count(3000.0))).collect::<Vec<_>>();
    let (host, other) = (minutes(), minutes());
    let total = |rows: &[(f64, f64)]| rows.iter().map(|row| row.1).sum::<f64>();
    desk.write("recent.csv", table("count", host[400..].iter().copied()));
    desk.write("coarse.csv", table("count", host[..500].chunks(5).map(|rows| (rows[0].0, total(rows)))));
    let joined = desk.json("stats coarse.csv recent.csv");
    assert!(number(&joined["arrivals"]) == total(&host) && joined["bin"] == 60.0 && warns(&joined, "joined"));

    desk.write("host.csv", table("count", host.iter().copied()));
    desk.write("other.csv", table("count", other.iter().map(|&(time, count)| (time + 20.0, count))));
    let added = desk.json("stats host.csv other.csv");
    assert!(
        number(&added["arrivals"]) == total(&host) + total(&other) && added["bin"] == 60.0 && warns(&added, "added")
    );
    assert!(warns(&desk.json("stats host.csv host.csv"), "twice"));
}

#[test]
fn arrivals_in_two_files_count_once() {
    let desk = Desk::new();
    let twice = size(&desk, &format!("%plain.csv %plain.csv {POOL}"));
    assert!(twice["servers"] == 11 && warns(&twice, "twice"));

    // Whole seconds, so that files are cut between rows of one stamp.
    let times: Vec<f64> = Dice::new(5).arrivals(9.0, 0.0..300.0).into_iter().map(f64::floor).collect();
    desk.write("a.csv", stamps(times[..1500].to_vec()));
    desk.write("b.csv", stamps(times[1000..].to_vec()));
    desk.write("other.csv", stamps(Dice::new(6).arrivals(9.0, 0.0..300.0).into_iter().map(f64::floor).collect()));
    assert_eq!(desk.json("stats b.csv a.csv")["arrivals"], times.len());
    assert_eq!(desk.json("convert a.csv b.csv -o both.csv")["arrivals"], times.len());
    let alone = number(&desk.json("stats other.csv")["arrivals"]);
    assert_eq!(number(&desk.json("stats a.csv other.csv")["arrivals"]), 1500.0 + alone);
    assert!(warns(&desk.json("stats @gaps.txt @gaps.txt"), "twice"));
}

#[test]
fn files_of_different_days_are_said_to_follow_each_other_and_rotated_ones_are_not() {
    let desk = Desk::new();
    assert!(warns(&size(&desk, &format!("%monday.pcap %friday.pcap {LINK}")), "do not overlap in time"));
    let mut dice = Dice::new(8);
    for (name, start) in [("first", 0.0), ("rotated", 100.0), ("later", 1000.0)] {
        desk.write(&format!("{name}.csv"), stamps(dice.arrivals(10.0, start..start + 100.0)));
    }
    for command in ["stats", "convert -o out.csv"] {
        assert!(warns(&desk.json(&format!("{command} later.csv first.csv")), "first.csv and later.csv do not overlap"));
        assert!(!warns(&desk.json(&format!("{command} first.csv rotated.csv")), "overlap"));
    }
}

fn quiet_direction(advice: &Value) -> &Value {
    let rate = |way: &&Value| number(&way["link_rate"]);
    advice["directions"].as_array().unwrap().iter().min_by(|a, b| rate(a).total_cmp(&rate(b))).unwrap()
}

#[test]
fn downloads_stay_out_of_the_upstream_figure() {
    let desk = Desk::new();
    assert_near(&quiet_direction(&size(&desk, &format!("%gateway.pcap {LINK}")))["link_rate"], 97.8e3, 1e-3);

    // No link-layer addresses, clients in two networks, and one server with nearly all the bytes.
    let (clients, mut dice) = ([[10, 1, 0, 5], [10, 1, 0, 9], [192, 168, 7, 2]], Dice::new(9));
    let mut packets = Vec::new();
    for (server, rate) in [([203, 0, 113, 1], 100.0), ([198, 51, 100, 7], 2.0), ([192, 0, 2, 80], 1.0)] {
        for client in clients {
            for time in dice.arrivals(rate, 0.0..10.0) {
                packets.extend([(time, server, client, 1500), (time + 0.001, client, server, 52)]);
            }
        }
    }
    desk.write("raw.pcap", raw_capture(packets.clone()));
    let advice = size(&desk, &format!("raw.pcap {LINK}"));
    let upstream = size(&desk, &format!("raw.pcap {LINK} --source 10.0.0.0/8,192.168.0.0/16"));
    assert_eq!(quiet_direction(&advice)["link_rate"], upstream["link_rate"]);
    let option = quiet_direction(&advice)["option"].as_str().unwrap();
    assert_eq!(size(&desk, &format!("raw.pcap {LINK} {option}"))["link_rate"], upstream["link_rate"]);

    // Three hosts that all talk to each other have no two sides.
    packets.clear();
    for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 1), (2, 0), (0, 2)] {
        packets.extend(dice.arrivals(50.0, 0.0..10.0).into_iter().map(|time| (time, clients[from], clients[to], 900)));
    }
    desk.write("mesh.pcap", raw_capture(packets));
    let mesh = size(&desk, &format!("mesh.pcap {LINK}"));
    assert!(mesh["directions"] == Value::Array(vec![]) && warns(&mesh, "no split") && warns(&mesh, "--source"));
}

#[test]
fn a_trend_is_carried_forward_or_withholds_the_chance() {
    let desk = Desk::new();
    let [whole, shorter] =
        ["", " --until 27days"].map(|until| size(&desk, &format!("%growing-28-days.csv {TIMED_POOL}{until}")));
    let weekly = |advice: &Value, days: f64| number(&advice["recommended"]["for_trend"]).powf(7.0 / days);
    assert!(weekly(&whole, 28.0) > 1.05 && (weekly(&whole, 28.0) / weekly(&shorter, 27.0) - 1.0).abs() < 0.005);
    assert!(warns(&whole, "clear trend") && warns(&shorter, "clear trend"));

    let fast = size(&desk, &format!("%growing-fast.csv {TIMED_POOL}"));
    assert!(fast["recommended"].is_null() && warns(&fast, "46% a week") && warns(&fast, "--growth 6.6"));
    let followed = size(&desk, &format!("%growing-fast.csv {TIMED_POOL} --growth 6.6"));
    assert!(followed["recommended"].is_object() && !warns(&followed, "--growth"));

    // Sized on four weeks that grow by 12% each, the pool holds in the next four.
    let hours = |from: u32, until: u32, weekly: f64| {
        let level = |time: f64| weekly.powf(time / DAY / 7.0) * (2.0 + (time / DAY * std::f64::consts::TAU).sin());
        table(
            "count",
            (24 * from..24 * until).map(|n| f64::from(n) * HOUR).map(|time| (time, (1e5 * level(time)).round())),
        )
    };
    desk.write("past.csv", hours(0, 28, 1.12));
    desk.write("next.csv", hours(28, 56, 1.12));
    let recommended = number(&size(&desk, &format!("past.csv {TIMED_POOL}"))["recommended"]["servers"]);
    assert!((1.0..1.3).contains(&(recommended / servers(&desk, &format!("next.csv {TIMED_POOL}")))));
    desk.write("falling.csv", hours(0, 28, 0.5));
    assert!(warns(&size(&desk, &format!("falling.csv {TIMED_POOL}")), "falls by 94%"));
}

#[test]
fn a_hundred_packets_get_no_chance() {
    let desk = Desk::new();
    desk.write("few.csv", stamps(Dice::new(10).arrivals(1.0, 0.0..200.0)[..100].to_vec()));
    assert!(!desk.text(&format!("size few.csv {LINK}")).contains("90%"));
}

#[test]
fn two_outputs_that_are_one_file_and_names_that_mislead_are_refused() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("sub")).unwrap();
    desk.write("old", "kept");
    std::fs::hard_link(desk.path("old"), desk.path("twin")).unwrap();
    let mut pairs = vec![("same", "./same"), ("same", "sub/../same"), ("old", "twin")];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("same", desk.path("link")).unwrap();
        pairs.extend([("same", "link"), ("-", "/dev/stdout")]);
    }
    for (page, model) in pairs {
        // The input is missing, so this comes before any work.
        let output = desk.ends_with(2, &format!("report missing.csv -o {page} --save-model {model}"));
        assert!(String::from_utf8_lossy(&output.stderr).contains("same file"), "{page} {model}");
    }
    assert!(!desk.path("same").exists() && desk.read("old") == "kept");
    desk.write("m.json", MMPP2);
    for line in ["export m.json -o m.jsimg", "export m.json -o m.js", "fit @uplink.csv -o m.js"] {
        desk.ends_with(2, line);
    }
}

pub fn assert_fit_keeps_the_variance(desk: &Desk, file: &str) {
    desk.text(&format!("fit {file} --model mmpp2-cdf --no-score -o m.json"));
    let [own, measured] = ["m.json", file].map(|file| number(&desk.json(&format!("stats {file}"))["gap_scv"]));
    assert!((0.1..10.0).contains(&(own / measured)), "{file}: {own} against {measured}");
}

#[test]
fn a_fit_has_a_variance_like_its_trace_or_is_refused() {
    let desk = Desk::new();
    let mut dice = Dice::new(11);
    // Tight bursts between gaps that are all much alike, which two exponentials fit badly.
    let bursts = (0..400).flat_map(|n| dice.arrivals(400.0, f64::from(n)..f64::from(n) + 0.9)).collect();
    desk.write("bursts.csv", stamps(bursts));
    assert_fit_keeps_the_variance(&desk, "bursts.csv");
    let spikes = (0..400).flat_map(|n| dice.arrivals(20_000.0, f64::from(n)..f64::from(n) + 0.005)).collect();
    desk.write("spikes.csv", stamps(spikes));
    let poisson = desk.json("fit spikes.csv --model poisson --no-score");
    assert!(warns(&poisson, "times the trace's variance"));
}

#[test]
fn errors_at_a_floor_or_a_cap_are_marked() {
    let desk = Desk::new();
    desk.write("slow.json", r#"{"version": 1, "kind": "poisson", "rate": 1e-4}"#);
    let compared = &desk.json("compare @gaps.txt slow.json")["models"][0];
    assert_eq!(compared["capacity_error"]["cells"][0]["is_capped"], true);
    assert!(number(&compared["queue_error"]["loss_floored_cells"]) > 0.0);
    assert!(desk.text("compare @gaps.txt slow.json").contains("≥ 62.5"));
}

#[test]
fn bytes_alone_show_no_packets_and_converted_counts_keep_their_start() {
    let desk = Desk::new();
    let stats = desk.json("stats @cases/answers/late-polls.csv");
    assert!(["rate", "arrivals", "count_distribution"].iter().all(|key| stats[key].is_null()));
    let text = desk.text("stats @cases/answers/late-polls.csv");
    assert!(text.contains("10 Mbit/s") && !text.contains("arrivals in"), "{text}");
    for copy in ["copy.csv", "copy.counts"] {
        desk.text(&format!("convert @cases/answers/hourly-counts.csv -o {copy}"));
        assert_eq!(desk.json(&format!("stats {copy}"))["start"], 1_709_510_400.0);
    }
}

#[test]
fn a_bare_service_time_says_that_it_is_constant() {
    let desk = Desk::new();
    desk.write("p.json", r#"{"version": 1, "kind": "poisson", "rate": 50}"#);
    // For 10 Erlang and 99% within half a service time, Erlang C gives 15 servers.
    assert!(warns(&size(&desk, &format!("p.json {TIMED_POOL}")), "the least pool is 15"));
    assert!(!warns(&size(&desk, &format!("p.json {TIMED_POOL} --service deterministic")), "constant service"));
}
