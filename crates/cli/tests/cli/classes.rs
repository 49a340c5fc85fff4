//! Mixes, priority, token buckets, buffers in bytes, speeds and microbursts.

use super::invent::{Dice, MONDAY, raw_capture, table};
use super::*;

type Packet = (f64, [u8; 4], [u8; 4], u16);

const FAR: [u8; 4] = [192, 0, 2, 1];

fn call(seconds: u32) -> Vec<Packet> {
    let mut dice = Dice::new(1);
    (0..50 * seconds)
        .map(|index| (0.02 * f64::from(index) + dice.within(0.0..0.002), [10, 0, 0, 5], FAR, 200))
        .collect()
}

/// Each frame is a burst, and every thirtieth is a large one.
fn video(seconds: u32) -> Vec<Packet> {
    let (mut dice, mut packets) = (Dice::new(2), Vec::new());
    for frame in 0..30 * seconds {
        let (start, count) =
            (f64::from(frame) / 30.0 + dice.within(0.0..0.003), dice.count(if frame % 30 == 0 { 40.0 } else { 6.0 }));
        packets.extend((0..count as u32).map(|index| (start + f64::from(index) * 1e-5, [10, 0, 0, 6], FAR, 1200)));
    }
    packets
}

fn office() -> Desk {
    let desk = Desk::new();
    desk.write("call.pcap", raw_capture(call(20)));
    desk.write("video.pcap", raw_capture(video(60)));
    desk
}

#[test]
fn a_mix_has_so_many_times_each_input_and_repeats_the_shorter() {
    let desk = office();
    let alone = desk.json("queue video.pcap --link-rate 50Mbps");
    let mix = desk.json("queue call.pcap video.pcap --mix 30,4 --link-rate 50Mbps --buffer 40kB");
    let classes = mix["classes"].as_array().unwrap();
    assert_eq!([&classes[0]["name"], &classes[1]["name"]], ["call.pcap", "video.pcap"]);
    assert_near(&classes[0]["arrivals"], 30.0 * 50.0 * 60.0, 0.002);
    assert_near(&classes[1]["arrivals"], 4.0 * number(&alone["arrivals"]), 0.002);
    for key in ["arrivals", "lost", "utilization"] {
        assert_near(&mix[key], classes.iter().map(|class| number(&class[key])).sum(), 1e-9);
    }
    assert!(has_code(&mix, "input_repeated") && warns(&mix, "call.pcap lasts 20 s"));
    let one = desk.json("queue video.pcap --mix 1 --link-rate 50Mbps");
    assert_near(&one["mean_wait"], number(&alone["mean_wait"]), 1e-9);
}

#[test]
#[ignore = "long"]
fn priority_meets_each_classes_target_with_less_than_one_fifo() {
    let desk = office();
    let (link, targets) = ("call.pcap video.pcap --mix 10,3 --buffer 200kB", "--wait-p99 call=2ms --loss 2=1e-3");
    let [first, fifo] = [" --priority", ""].map(|more| desk.json(&format!("size {link} {targets}{more}")));
    assert_eq!(first["one_fifo"]["link_rate"], fifo["link_rate"]);
    assert!(number(&first["link_rate"]) < 0.3 * number(&fifo["link_rate"]));
    let meets = |rate: f64| {
        let classes = &desk.json(&format!("queue {link} --priority --link-rate {rate}"))["classes"];
        number(&classes[0]["wait_p99"]) <= 0.002 * 1.001 && number(&classes[1]["loss"]) <= 1e-3
    };
    assert!(meets(number(&first["link_rate"])) && !meets(0.98 * number(&first["link_rate"])));
    assert!(number(&first["recommended"]["link_rate"]) > number(&first["link_rate"]));
    let report = desk.json(&format!("report {link} {targets} --priority --model poisson"));
    assert_eq!(report["recommended"]["link_rate"], first["recommended"]["link_rate"]);
    assert!(report["recommendation"].as_str().unwrap().contains("within 2 ms for call.pcap"));
}

#[test]
fn models_with_priority_wait_as_cobham_says() {
    let desk = Desk::new();
    desk.write("one.json", r#"{"version": 1, "kind": "map", "d0": [[-100]], "d1": [[100]]}"#);
    let line = "one.json one.json --mix 3,4 --priority --service-time 1ms";
    let found = desk.json(&format!("queue {line}"));
    let residual = 700.0 * 1e-6 / 2.0;
    assert_near(&found["classes"][0]["mean_wait"], residual / 0.7, 0.01);
    assert_near(&found["classes"][1]["mean_wait"], residual / 0.7 / 0.3, 0.02);
    assert_near(&found["one_fifo"]["mean_wait"], residual / 0.3, 0.02);
    let sized = desk.json("size one.json one.json --priority --wait-p99 1=1ms --budget 1e5");
    assert!(sized["recommended"].is_null() && has_code(&sized, "models_sampled"));
}

#[test]
fn the_growth_of_one_class_leaves_the_others_alone() {
    let desk = office();
    let link = "call.pcap video.pcap --mix 10,2 --link-rate 20Mbps --buffer 200kB";
    let found = desk.json(&format!("size {link} --loss 1e-3 --find growth --grow call"));
    let (growth, today) = (number(&found["growth"]), desk.json(&format!("queue {link}")));
    // The whole could not grow so far: that would be a load of over 2.
    assert!(growth * number(&today["utilization"]) > 2.0);
    assert_eq!(found["classes"][1]["arrivals"], today["classes"][1]["arrivals"]);
    assert_near(&found["classes"][0]["arrivals"], growth * number(&today["classes"][0]["arrivals"]), 0.001);
    assert_near(&found["grown_users"], 10.0 * growth, 1e-9);
    assert_eq!(desk.json(&format!("queue {link} --growth {growth} --grow call"))["loss"], found["loss"]);
}

#[test]
fn a_capture_splits_by_dscp_as_its_parts_would_mix() {
    let desk = office();
    let mut bytes = raw_capture([call(60), video(60), vec![(1.0, [10, 0, 0, 7], FAR, 900)]].concat());
    for record in bytes[24..].chunks_mut(16 + 28) {
        record[16 + 1] = [46, 34, 8][usize::from(record[16 + 15] - 5)] << 2;
    }
    desk.write("all.pcap", bytes);
    let names = |found: &Value| {
        found["classes"].as_array().unwrap().iter().map(|own| own["name"].to_string()).collect::<String>()
    };
    let found = desk.json("queue all.pcap --priority --link-rate 5Mbps --dscp");
    assert_eq!(names(&found), r#""EF""AF41""CS1""#);
    assert_eq!(found["classes"][0]["arrivals"], 3000);
    // A call waits for at most the one packet in service.
    assert!(number(&found["classes"][0]["wait_quantiles"][4]["wait"]) <= 1200.0 * 8.0 / 5e6 * 1.001);
    let listed = desk.json("queue all.pcap --link-rate 5Mbps --dscp af41+8,CS5");
    assert!(names(&listed) == r#""AF41+CS1""CS5""rest""# && has_code(&listed, "empty_class"));
}

#[test]
fn both_directions_of_a_mix_are_sized_apart() {
    let desk = office();
    let replies = call(60).into_iter().map(|(time, source, destination, _)| (time + 0.01, destination, source, 100));
    desk.write("talk.pcap", raw_capture(call(60).into_iter().chain(replies).collect()));
    let found = desk.json("size talk.pcap video.pcap --mix 5,1 --buffer 50kB --loss 1e-2");
    let one_way = desk.json("size talk.pcap video.pcap --mix 5,1 --buffer 50kB --loss 1e-2 --destination 192.0.2.1");
    assert_eq!(found["directions"][0]["link_rate"], one_way["link_rate"]);
    assert!(found["directions"][1]["classes"][1]["arrivals"] == 0 && has_code(&found, "directions_paired_by_load"));
}

#[test]
fn a_bucket_for_no_loss_is_the_greatest_excess_over_its_rate() {
    let (desk, mut packets) = (office(), video(60));
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut excess, mut greatest, mut last) = (0.0f64, 0.0f64, 0.0);
    for (time, _, _, size) in packets {
        (excess, last) = ((excess - (time - last) * 4e6 / 8.0).max(0.0) + f64::from(size), time);
        greatest = greatest.max(excess);
    }
    let found = desk.json("size video.pcap --link-rate 4Mbps --no-waiting --loss 0 --find burst");
    assert_near(&found["burst"], greatest, 1e-4);
    let (burst, advised) = (&found["burst"], &found["recommended"]["burst"]);
    assert!(number(advised) > 1.1 * number(burst));
    assert!(
        found["recommended"]["tc"][1].as_str().unwrap().contains(&format!("police rate 4000000bit burst {advised} "))
    );
    assert_near(
        &desk.json(&format!("size video.pcap --burst {burst}B --no-waiting --loss 0"))["link_rate"],
        4e6,
        0.002,
    );

    // A shaper's longest wait is the excess that its burst does not cover.
    let shaped = desk.json("queue video.pcap --link-rate 4Mbps --burst 16kB");
    assert_near(&shaped["wait_quantiles"][4]["wait"], (greatest - 16_000.0) * 8.0 / 4e6, 0.06);
    // Where no packet waited, the next period's still may, and the limit of `tbf` must not drop them.
    let idle = desk.json("queue video.pcap --link-rate 80Mbps --burst 1MB");
    assert!(idle["tc"][0].as_str().unwrap().ends_with("burst 1000000 limit 11000000"), "{}", idle["tc"]);
    let policed = desk.json("queue video.pcap --link-rate 4Mbps --burst 1000B --no-waiting");
    assert!(
        policed["loss"] == 1.0
            && has_code(&policed, "packets_above_burst")
            && has_code(&policed, "no_back_off_at_policer")
    );

    let report = desk.json("report video.pcap --burst 30kB --no-waiting --loss 0.01 --model poisson");
    let curve = report["bucket_curve"].as_array().unwrap();
    assert!(curve.len() > 4 && curve.is_sorted_by(|a, b| number(&a["link_rate"]) >= number(&b["link_rate"])));
    assert!(desk.read("report.html").contains("Rate against burst"));
}

#[test]
#[ignore = "long"]
fn a_port_is_the_slowest_speed_above_the_recommendation_and_has_a_date() {
    let (desk, mut dice) = (office(), Dice::new(3));
    let question = "size video.pcap --buffer 30kB --loss 1e-3 --service size";
    let plain = desk.json(question);
    let needed = number(&plain["recommended"]["link_rate"]);
    assert!(needed > 1e8 && plain["ethernet_speed"] == 1e9);
    let found = desk.json(&format!("{question} --speeds 10Gbps,{},{}", 0.99 * needed, 2.0 * needed));
    assert_eq!((number(&found["recommended"]["link_rate"]), &found["link_rate"]), (2.0 * needed, &plain["link_rate"]));
    assert!(number(&found["port"]["growth"]) > 1.5 && found["port"]["runs_out"].is_null());
    let none = desk.json(&format!("{question} --speeds 1Mbps"));
    assert!(none["recommended"].is_null() && has_code(&none, "no_speed_is_enough"));

    // 300 Mbit/s that grows by 5% a week fills a gigabit after 24.7 weeks.
    let bytes = |hour: f64| 3e8 / 8.0 * 3600.0 * 1.05f64.powf(hour / 168.0);
    let hours = (0..8 * 168).map(f64::from).map(|hour| (3600.0 * hour, (bytes(hour) * dice.within(0.99..1.0)).round()));
    desk.write("port.csv", table("bytes", hours));
    let dated = desk.json("size port.csv --buffer 1GB --loss 1e-4 --speeds 100Mbps,1Gbps,10Gbps");
    assert_eq!(dated["port"]["link_rate"], 1e9);
    let expected = dated["port"]["runs_out"]["expected"].as_str().unwrap();
    assert!(("2026-08-10".."2026-09-01").contains(&expected), "{expected}");
}

#[test]
#[ignore = "long"]
fn a_planted_burst_is_listed_first_with_its_time_its_frames_and_its_sender() {
    let (desk, mut dice) = (Desk::new(), Dice::new(4));
    let quiet = dice.arrivals(2000.0, 0.0..20.0).into_iter().zip((0..=255).cycle());
    let mut packets: Vec<Packet> = quiet.map(|(time, host)| (time, [10, 0, 1, host], FAR, 500)).collect();
    let (first, before) = (packets[0].0, packets.iter().filter(|packet| packet.0 < 12.5).count());
    packets.extend((0..200).map(|index| (12.5 + f64::from(index) * 2e-6, [10, 9, 9, 9], FAR, 1500)));
    let bytes = raw_capture(packets);
    desk.write("port.pcap", &bytes);
    let found = desk.json("bursts port.pcap --link-rate 1Gbps --buffer 100kB");
    let worst = &found["bursts"][0];
    assert!(
        (number(&worst["start"]) - (12.5 - first)).abs() < 2e-5
            && worst["date"].as_str().unwrap().starts_with("2026-03-02T00:00:12.5")
    );
    assert!(worst["frames"][0] == before + 1 && worst["top"][0]["source"] == "10.9.9.9");
    assert_eq!(worst["top"][0]["ports"], serde_json::json!([443, 51201]));
    assert_eq!(worst["lost"], desk.json("queue port.pcap --link-rate 1Gbps --buffer 100kB")["lost"]);
    let peak = &desk.json("bursts port.pcap --link-rate 1Gbps")["bursts"][0]["peak_bytes"];
    assert_eq!(*peak, desk.json("size port.pcap --link-rate 1Gbps --loss 0 --find buffer-bytes")["buffer_bytes"]);

    // Neither a few records out of order nor all of them change it.
    let mut records: Vec<&[u8]> = bytes[24..].chunks(16 + 28).collect();
    records.swap(100, 130);
    desk.write("few.pcap", [&bytes[..24], &records.concat()].concat());
    records.reverse();
    desk.write("all.pcap", [&bytes[..24], &records.concat()].concat());
    for file in ["few", "all"] {
        let other = &desk.json(&format!("bursts {file}.pcap --link-rate 1Gbps"))["bursts"][0];
        assert_eq!((&other["peak_bytes"], &other["start"]), (peak, &worst["start"]));
    }

    let report = desk.json("report port.pcap --link-rate 1Gbps --loss 1e-3 --find buffer-bytes --model poisson");
    assert_eq!(report["bursts"][0]["top"][0]["source"], "10.9.9.9");
    assert_near(&report["peak_rates"][0]["rate"], 1500.0 * 8.0 / 2e-6, 0.03);
    assert_near(&report["peak_rates"][5]["rate"], 2000.0 * 500.0 * 8.0, 0.06);
}

#[test]
fn bursts_keep_directions_apart_and_a_tables_names_stay_text() {
    let desk = Desk::new();
    links::write_duplex(&desk);
    let both = desk.json("bursts both.pcap --link-rate 10Mbps --top 1");
    let one = desk.json("bursts both.pcap --link-rate 10Mbps --top 1 --source 192.0.2.1");
    assert_eq!(both["bursts"][0]["direction"], "from 192.0.2.1");
    assert_eq!(both["bursts"][0]["peak_bytes"], one["bursts"][0]["peak_bytes"]);

    let row = |index: u32| match index {
        500..510 => format!("{:.6},1500,<b>x\n", MONDAY + 4.995 + f64::from(index - 500) * 1e-6),
        _ => format!("{:.6},100,c{}\n", MONDAY + f64::from(index) * 0.01 + f64::from(index % 7) * 1e-6, index % 5),
    };
    desk.write("rows.csv", format!("time,length,client\n{}", (0..1000).map(row).collect::<String>()));
    let worst = &desk.json("bursts rows.csv --link-rate 10Mbps")["bursts"][0];
    assert_eq!((&worst["top"][0]["source"], &worst["top"][0]["bytes"]), (&"<b>x".into(), &15_000.into()));
    assert_eq!(worst["frames"], serde_json::json!([502, 511]));
    desk.text("report rows.csv --buffer 5 --loss 1e-3 --model poisson");
    assert!(desk.read("report.html").contains("&lt;b&gt;x"));
}

#[test]
fn what_a_link_cannot_do_is_refused_by_name() {
    let desk = office();
    desk.write("model.json", MMPP2);
    for (line, words) in [
        ("queue call.pcap video.pcap --mix 3 --link-rate 1Gbps", "1 factors for 2 inputs"),
        ("queue call.pcap --priority --link-rate 1Gbps", "--priority"),
        ("queue call.pcap video.pcap --priority --no-waiting --link-rate 1Gbps", "--no-waiting"),
        ("queue call.pcap video.pcap --mix 1,1 --link-rate 1Gbps --replicas 2", "--replicas"),
        ("queue call.pcap --burst 16kB --link-rate 1Gbps --servers 2", "--burst"),
        ("queue call.pcap video.pcap --mix 1,1 --link-rate 1Gbps --grow call", "--grow"),
        ("queue call.pcap model.json --mix 1,1 --link-rate 1Gbps", "sizes"),
        ("queue @uplink.csv --link-rate 1Gbps --dscp EF", "--dscp"),
        ("queue call.pcap --link-rate 1Gbps --dscp EF,46", "twice"),
        ("size call.pcap --wait-p99 call=1ms", "this traffic has none"),
        ("size call.pcap video.pcap --mix 1,1 --wait-p99 voice=1ms", "call.pcap, video.pcap"),
        ("size call.pcap --wait-p99 1ms --link-rate 1Gbps --speeds 1Gbps", "--speeds"),
        ("size call.pcap --loss 0.01 --link-rate 1Gbps --burst 16kB --find burst", "--burst"),
        ("size call.pcap --loss 0.01 --link-rate 1Gbps --burst 16kB --no-waiting --find buffer-bytes", "no buffer"),
        ("size @services.csv --each --mix 1 --wait-p99 1s", "--mix"),
        ("bursts call.pcap", "--link-rate"),
        ("bursts @services.csv --series search --link-rate 1Gbps", "counts per interval"),
    ] {
        let output = desk.command(line).output().unwrap();
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && complaint.contains(words), "{line}: {complaint}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_data_halves_of_a_links_hosts_need_what_the_whole_needs() {
    let (path, desk) = (shared("traces/auckland-wan.csv.gz"), Desk::new());
    let text = String::from_utf8(Command::new("gzip").args(["-dc", &path]).output().unwrap().stdout).unwrap();
    let host = |row: &str| row.rsplit_once(",c").and_then(|own| own.1.parse::<u32>().ok());
    for half in 0..2 {
        let rows = text.lines().filter(|row| host(row).is_none_or(|number| number % 2 == half));
        desk.write(&format!("{half}.csv"), rows.map(|row| format!("{row}\n")).collect::<String>());
    }
    for question in ["--buffer 20 --loss 1e-2", "--buffer 64kB --loss 1e-3", "--wait-p99 20ms"] {
        let [whole, mix] =
            [&path, "0.csv 1.csv --mix 1,1"].map(|inputs| desk.json(&format!("size {inputs} {question}")));
        let ratio = number(&mix["link_rate"]) / number(&whole["link_rate"]);
        assert!(ratio.max(ratio.recip()) <= 1.2, "{question}: {ratio}");
    }
}
