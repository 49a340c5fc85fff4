//! Sizing a link from a capture. `traces/tests/captures.rs` has each kind of capture; the cases are in ../shared.

use super::*;

/// A written capture in which every third packet goes the other way.
pub(super) fn write_duplex(desk: &Desk) {
    desk.text("convert @uplink.csv -o one.pcap");
    let (mut bytes, mut at, mut index) = (std::fs::read(desk.path("one.pcap")).unwrap(), 24, 0);
    while at < bytes.len() {
        if index % 3 == 0 {
            bytes[at + 16 + 26..][..8].rotate_left(4);
        }
        at += 16 + u32::from_le_bytes(bytes[at + 8..at + 12].try_into().unwrap()) as usize;
        index += 1;
    }
    desk.write("both.pcap", bytes);
}

#[test]
#[ignore = "long"]
fn each_direction_needs_what_its_filter_gives() {
    let desk = Desk::new();
    write_duplex(&desk);
    for changes in ["", " --scale 2", " --overhead ethernet"] {
        let question = format!("both.pcap --buffer 20 --loss 1e-2{changes}");
        let (size, report) =
            (desk.json(&format!("size {question}")), desk.json(&format!("report {question} --model poisson")));
        for way in 0..2 {
            let need = &size["directions"][way];
            let alone = desk.json(&format!("size {question} {}", need["option"].as_str().unwrap()));
            assert!(
                alone["directions"] == Value::Array(vec![]) && number(&need["link_rate"]) < number(&size["link_rate"])
            );
            for answer in [need, &report["directions"][way]] {
                assert_eq!(answer["link_rate"], alone["link_rate"]);
                assert_eq!(answer["recommended"]["link_rate"], alone["recommended"]["link_rate"]);
            }
        }
        assert!(report["recommendation"].as_str().unwrap().contains("on a duplex link: from 192.0.2.1, provision"));
    }
    let grown = |growth: u32| desk.json(&format!("size both.pcap --buffer 20 --loss 1e-2 --growth {growth}"));
    assert!(number(&grown(4)["directions"][1]["link_rate"]) > 1.2 * number(&grown(1)["directions"][1]["link_rate"]));
    assert!(desk.text("size both.pcap --buffer 20 --loss 1e-2").starts_with("On a duplex link"));
}

#[test]
fn every_link_rate_says_which_bytes_it_counts() {
    let desk = Desk::new();
    for (command, counted) in [
        ("size @uplink.pcap --buffer 20 --loss 0.05", "without FCS, preamble and gap"),
        ("queue @uplink.pcap --link-rate 10Mbps --overhead ethernet", "with padding, FCS, preamble and gap"),
        ("size @uplink.csv --buffer 20 --loss 0.05 --overhead 8", "plus 8 bytes"),
        ("report @uplink.csv --model poisson --save-model m.json", "with nothing added"),
        ("size m.json --buffer 20 --loss 0.05", "with nothing added"),
    ] {
        assert!(desk.text(command).split_whitespace().collect::<Vec<_>>().join(" ").contains(counted), "{command}");
    }
    desk.ends_with(2, "size m.json --buffer 20 --loss 0.05 --overhead ethernet");
}

#[test]
#[ignore = "needs ../shared"]
fn real_data_cases_of_links_are_right() {
    let (folder, desk) = (shared("cases/links"), Desk::new());
    let run = |command: &str, rest: &str| desk.json(&format!("{command} {folder}/{rest}"));
    let duplex = run("size", "duplex.pcap --buffer 20 --loss 1e-2");
    // The cases give two or three digits.
    for (answer, right) in [
        (&duplex["directions"][0], 8.2e6),
        (&duplex["directions"][1], 8.2e6),
        (&run("size", "gro.pcap --buffer 100 --loss 1e-2 --mtu 1500"), 184e6),
        (&run("size", "acks.pcap --buffer 10 --loss 1e-2 --overhead ethernet"), 662e3),
    ] {
        assert_near(&answer["link_rate"], right, 0.01);
    }
    for (rest, key, right) in [
        ("any.pcap --interface 2", "arrivals", 3000),
        ("any.pcap --interface 3", "arrivals", 3000),
        ("mpls.pcap --port 443", "arrivals", 100),
        ("pppoe.pcap --port 443", "arrivals", 100),
        ("frag.pcap --port 443", "bytes", 123_300),
        ("radiotap.pcap", "bytes", 200),
        ("modified.pcap", "arrivals", 20),
        ("padded.pcap.gz", "arrivals", 20),
        ("eth.pcap.zst", "arrivals", 20),
        ("eth.pcap.lz4", "arrivals", 20),
    ] {
        assert_eq!(run("stats", rest)[key], right, "{rest}");
    }
    for (file, warning) in [("any.pcap", "--interface"), ("gro.pcap", "--mtu"), ("drops.pcapng", "900 of 1000")] {
        assert!(run("stats", file)["warnings"].to_string().contains(warning), "{file}");
    }
}

/// The timed packets that tshark shows for each field's first value, with fragments put together again.
fn dissected(path: &str) -> Vec<Vec<String>> {
    let fields = "frame.time_epoch ip.src ipv6.src ip.dst ipv6.dst ip.proto ipv6.nxt tcp.srcport tcp.dstport \
        udp.srcport udp.dstport sll.ifindex ip.reassembled_in";
    let mut tshark = Command::new("tshark");
    tshark.args(["-2", "-n", "-T", "fields", "-E", "occurrence=f", "-r", path]);
    let output = tshark.args(fields.split_whitespace().flat_map(|field| ["-e", field])).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let mut rows: Vec<Vec<String>> = text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect();
    for index in 0..rows.len() {
        if let Ok(whole) = rows[index][12].parse::<usize>() {
            let ports = rows[whole - 1][7..11].to_vec();
            rows[index].splice(7..11, ports);
        }
    }
    rows.retain(|row| !row[0].is_empty());
    rows
}

#[test]
#[ignore = "needs tshark"]
fn filters_keep_as_many_packets_as_tshark_finds() {
    let desk = Desk::new();
    write_duplex(&desk);
    compare_filters_with_tshark(&desk, vec![desk.path("both.pcap")]);
}

#[test]
#[ignore = "needs tshark and ../shared"]
fn real_data_filters_keep_as_many_packets_as_tshark_finds() {
    let folders = ["captures", "cases/links"].map(shared);
    let entries = folders.iter().flat_map(|folder| Path::new(folder).read_dir().unwrap());
    compare_filters_with_tshark(&Desk::new(), entries.map(|entry| entry.unwrap().path()).collect());
}

fn compare_filters_with_tshark(desk: &Desk, paths: Vec<PathBuf>) {
    let options: [(&str, &[usize]); 6] = [
        ("source", &[1, 2]),
        ("destination", &[3, 4]),
        ("host", &[1, 2, 3, 4]),
        ("protocol", &[5, 6]),
        ("port", &[7, 8, 9, 10]),
        ("interface", &[11]),
    ];
    let mut compared = 0;
    for path in paths.iter().map(|path| path.display().to_string()) {
        let rows = dissected(&path);
        for (option, columns) in options {
            let values = rows.iter().flat_map(|row| columns.iter().map(|&column| &row[column]));
            for value in values.filter(|value| !value.is_empty()).collect::<std::collections::BTreeSet<_>>() {
                let theirs = rows.iter().filter(|row| columns.iter().any(|&column| row[column] == *value)).count();
                let ours = desk.json(&format!("convert {path} --{option} {value} -o kept.csv"));
                assert_eq!(ours["arrivals"], theirs, "{path} --{option} {value}");
                compared += 1;
            }
        }
    }
    println!("{compared} counts agree");
    assert!(compared >= 9);
}
