//! Outputs go where they are sent, are what their names say, and lose nothing without a word.

use super::*;

pub(super) const REQUESTS: &str = r#"{"timestamp": 0, "input_length": 1100, "output_length": 900, "hash_ids": [0, 1, 2]}
{"timestamp": 137, "input_length": 1200, "output_length": 3, "hash_ids": [0, 1, 7]}
{"timestamp": 901, "input_length": 600, "output_length": 2000, "hash_ids": [0, 9]}
"#;

fn warnings(desk: &Desk, line: &str) -> String {
    desk.json(line)["warnings"].to_string()
}

fn requests(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[cfg(unix)]
#[test]
fn an_open_descriptor_is_written_to_and_not_replaced() {
    let desk = Desk::new();
    desk.write("in.csv", "time\n0\n0.25\n0.3\n");
    std::os::unix::fs::symlink("/dev/stdout", desk.path("link")).unwrap();
    for redirected in ["/dev/stdout >> log", "link >> log", "/dev/fd/3 3>> log"] {
        desk.write("log", "earlier\n");
        let script = format!("\"$0\" convert in.csv --to gaps -o {redirected}");
        let shell =
            Command::new("sh").current_dir(desk.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_traffic")]).output();
        assert!(shell.unwrap().status.success());
        assert_eq!(desk.read("log"), "earlier\n0.250000000\n0.050000000\n", "{redirected}");
    }
    let model: Value =
        serde_json::from_str(&desk.text("fit in.csv --model poisson --no-score -o /dev/stdout")).unwrap();
    assert_eq!(model["version"], 1);
}

#[cfg(unix)]
#[test]
fn a_dangling_link_stays_a_link_to_an_ordinary_file() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = Desk::new();
    std::fs::create_dir(desk.path("sub")).unwrap();
    symlink("../real.csv", desk.path("sub/link.csv")).unwrap();
    desk.text("convert @gaps.txt -o sub/link.csv");
    assert!(desk.path("sub/link.csv").is_symlink() && desk.read("real.csv").starts_with("time\n"));
    assert_eq!(desk.path("real.csv").metadata().unwrap().permissions().mode() & 0o111, 0);
    symlink("loop", desk.path("loop")).unwrap();
    assert!(desk.refusal("convert @gaps.txt -o loop").contains("form a loop"));
}

#[test]
fn an_extension_is_honoured_in_any_case_or_refused() {
    let desk = Desk::new();
    desk.write("m.json", MMPP2);
    desk.text("convert @gaps.txt -o X.PCAP.GZ");
    assert!(std::fs::read(desk.path("X.PCAP.GZ")).unwrap().starts_with(&[0x1f, 0x8b]));
    assert!(desk.json("stats X.PCAP.GZ")["read_as"].as_str().unwrap().starts_with("pcap"));
    desk.text("export m.json -o M.PY");
    assert!(desk.read("M.PY").starts_with("import numpy"));
    let files = desk.files();
    for name in ["x.pcapng.gz", "x.PCAPNG", "x.zst", "x.csv.xz", "x.parquet", "x.json", "x.zst --to csv"] {
        desk.ends_with(2, &format!("convert @gaps.txt -o {name}"));
    }
    for command in ["export m.json -o m.mat", "report @gaps.txt -o r.pdf", "fit @gaps.txt -o m.json.bz2"] {
        desk.ends_with(2, command);
    }
    assert_eq!(desk.files(), files);
    assert!(warnings(&desk, "convert @gaps.txt --to csv -o x.pcap").contains("although its name says .pcap"));
}

#[test]
fn requests_keep_their_output_lengths_and_prefixes() {
    let desk = Desk::new();
    desk.write("in.jsonl", REQUESTS);
    desk.write("reversed.jsonl", REQUESTS.lines().rev().collect::<Vec<_>>().join("\n"));
    desk.text("convert in.jsonl -o in.cache");
    for name in ["in.jsonl", "reversed.jsonl", "in.cache"] {
        assert_eq!(desk.text(&format!("convert {name} --to mooncake")), REQUESTS, "{name}");
    }
    assert!(
        requests(&desk.text("convert in.jsonl --to mooncake --output-tokens 7"))
            .iter()
            .all(|one| one["output_length"] == 7)
    );
    assert!(warnings(&desk, "convert in.jsonl -o out.csv").contains("no output lengths"));

    // Other users share prefixes among themselves, and not with the first.
    let grown = requests(&desk.text("convert in.jsonl --to mooncake --growth 2"));
    let starting = |hash: u64| grown.iter().filter(|request| request["hash_ids"][0] == hash).count();
    assert_eq!((grown.len(), starting(0), starting(10)), (6, 3, 3));

    for header in ["TIMESTAMP,ContextTokens,GeneratedTokens", "time,Request tokens,Response tokens"] {
        desk.write(
            "log.csv",
            format!(
                "{header}\n2023-11-16 18:15:46.68,374,44\n2023-11-16 18:15:50.99,0,109\n2023-11-16 18:15:51.22,879,0\n"
            ),
        );
        assert!(warnings(&desk, "convert log.csv -o log.jsonl").contains("2 requests with a length of 0"));
        let lengths = |one: &Value| [number(&one["input_length"]), number(&one["output_length"])];
        assert_eq!(
            requests(&desk.read("log.jsonl")).iter().map(lengths).collect::<Vec<_>>(),
            [[374.0, 44.0], [1.0, 109.0], [879.0, 1.0]]
        );
    }
}

#[test]
fn a_model_draws_input_and_output_lengths_together() {
    let desk = Desk::new();
    // Long documents get short summaries, and short prompts long stories.
    let row = |index: u64| {
        let (input, output) = if index.is_multiple_of(4) { (8000, 20) } else { (100, 900) };
        format!("{}.{:03},{},{}\n", index, index * index % 997, input + index % 50, output + index % 11)
    };
    desk.write("log.csv", format!("time,prompt_tokens,completion_tokens\n{}", (0..4000).map(row).collect::<String>()));
    desk.text("fit log.csv --model mmpp --states 2 --iterations 5 --no-score -o model.json");
    for changes in ["", " --growth 2.5", " --sources 3", " --scale 2"] {
        let drawn = requests(&desk.text(&format!("generate model.json --arrivals 20000 --to mooncake{changes}")));
        assert!(
            drawn.iter().all(|one| (number(&one["input_length"]) > 4000.0) == (number(&one["output_length"]) < 400.0))
        );
        let mean = drawn.iter().map(|one| number(&one["output_length"])).sum::<f64>() / 20_000.0;
        // Its standard error is 0.4%.
        assert_near(&mean.into(), 0.25 * 25.0 + 0.75 * 905.0, 0.02);
    }
}

#[test]
fn a_format_that_changes_the_traffic_says_so() {
    let desk = Desk::new();
    for (rate, name, is_changed) in [
        (5e4, "x.ns3", true),
        (5e4, "x.jsonl", true),
        (5.0, "x.ns3", false),
        (5e5, "x.pcap", true),
        (5e3, "x.pcap", false),
    ] {
        desk.write("m.json", format!(r#"{{"version": 1, "kind": "poisson", "rate": {rate}}}"#));
        let said = warnings(&desk, &format!("generate m.json --arrivals 5000 -o {name}"));
        assert_eq!(said.contains("same instant"), is_changed, "{rate} in {name}");
    }
    desk.write("frames.csv", "time,size\n0,1514\n0.1,1518\n0.3,9000\n");
    assert!(warnings(&desk, "convert frames.csv -o x.pcap").contains("2 frames above the usual MTU"));
    assert!(warnings(&desk, "convert frames.csv -o x.ns3").contains("MaxPacketSize above 9000"));
    assert_eq!(warnings(&desk, "convert frames.csv --until 0.05 -o x.pcap"), "[]");
}

#[test]
fn line_gets_batches_as_a_bmap() {
    let desk = Desk::new();
    let marks = r#"[{"batch": 1, "rates": [[1]]}, {"batch": 4, "rates": [[2]]}]"#;
    desk.write("b.json", format!(r#"{{"version": 1, "kind": "bmap", "d0": [[-3]], "marks": {marks}}}"#));
    let file: Value = serde_json::from_str(&desk.text("export b.json --to line")).unwrap();
    let right = serde_json::json!({"type": "BMAP", "params": {"D": [[[-3.0]], [[1.0]], [[0.0]], [[0.0]], [[2.0]]]}});
    assert_eq!(file["model"]["nodes"][0]["service"]["Traffic"], right);
}
