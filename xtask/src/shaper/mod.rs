//! Checks `size` and `queue` against the real queues of Linux.

mod namespace;
mod priority;

use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use traffic_planner::format::{bit_rate, share};

use self::namespace::Namespace;
use crate::{Result, markdown_header, markdown_row, output_of, target, traffic_binary};

/// Bursts of 10 ms at four times the usual rate, at a speed that tcpreplay keeps to.
const MODEL: &str = r#"{"version": 1, "kind": "map", "d0": [[-6100, 100], [20, -1520]], "d1": [[6000, 0], [0, 1500]],
    "sizes": {"values": [100, 600, 1500], "weights": [3, 2, 5]}}"#;
const PERIOD: &str = "20s";
const BUFFER_BYTES: u32 = 64_000;
/// A full bucket lets so many bytes pass at once, so it is a part of the buffer. A small one loses tokens to late timers.
const BUCKET_BYTES: u32 = 16_000;
/// A burst and a buffer are sized for this loss at this rate, and must lose within this factor of it.
const LOSS: f64 = 0.01;
const RATE: f64 = 24e6;
const MOST_FACTOR: f64 = 1.3;

struct Rig {
    namespace: Namespace,
    binary: PathBuf,
    folder: PathBuf,
}

pub fn run() -> Result<()> {
    let rig = Rig { namespace: Namespace::create()?, binary: traffic_binary()?, folder: target().join("shaper") };
    rig.namespace.wire()?;
    std::fs::create_dir_all(&rig.folder)?;
    let outcome = rig.measure();
    std::fs::remove_dir_all(&rig.folder)?;
    outcome
}

/// A shaper with so many bytes in its bucket and its line together.
fn with_buffer(rate: f64, bytes: u64) -> Vec<String> {
    let limit = bytes.saturating_sub(BUCKET_BYTES.into());
    vec![format!("tc qdisc add dev eth0 root tbf rate {rate:.0}bit burst {BUCKET_BYTES} limit {limit}")]
}

fn number(answer: &Value, key: &str) -> Result<f64> {
    Ok(answer[key].as_f64().ok_or(format!("the answer has no {key}"))?)
}

fn commands_of(answer: &Value) -> Result<Vec<String>> {
    Ok(serde_json::from_value(answer["tc"].clone())?)
}

impl Rig {
    fn traffic(&self, line: &str) -> Result<Value> {
        let text = output_of(Command::new(&self.binary).current_dir(&self.folder).args(line.split(' ')).arg("--json"))?;
        Ok(serde_json::from_str(&text)?)
    }

    /// What enters the bridge is left in entry.pcap.
    fn loss(&self, commands: &[String], name: &str, interfaces: &[&str]) -> Result<f64> {
        let packets = number(&self.traffic(&format!("stats {name}.pcap"))?, "arrivals")? as u64;
        self.namespace.loss(commands, &self.folder.join(format!("{name}.pcap")), packets, interfaces)
    }

    fn measure(&self) -> Result<()> {
        std::fs::write(self.folder.join("model.json"), MODEL)?;
        self.traffic(&format!("generate model.json --duration {PERIOD} --seed 1 -o first.pcap"))?;
        self.traffic(&format!("generate model.json --duration {PERIOD} --seed 2 -o next.pcap"))?;
        self.rates()?;
        let mut misses = self.rooms()?;
        misses.extend(priority::compare(self)?);
        self.other_commands()?;
        if misses.is_empty() { Ok(()) } else { Err(misses.join("; ").into()) }
    }

    fn rates(&self) -> Result<()> {
        markdown_header(&["Target", "Link", "Rate", "Period", "`queue`, as written", "`queue`, as sent", "`tbf`"]);
        for loss in [1e-2, 1e-3] {
            let queue = format!("--service size --buffer {BUFFER_BYTES}B");
            let advice = self.traffic(&format!("size first.pcap {queue} --loss {loss}"))?;
            for (link, answer, period) in [
                ("The least", &advice, "first"),
                ("Recommended", &advice["recommended"], "next"),
                ("Assuming Poisson", &advice["poisson"], "first"),
            ] {
                let rate = number(answer, "link_rate")?;
                let replayed = |name: &str| {
                    number(&self.traffic(&format!("queue {name}.pcap {queue} --link-rate {rate}"))?, "loss")
                };
                let measured = self.loss(&with_buffer(rate, BUFFER_BYTES.into()), period, &["entry"])?;
                let [as_written, as_sent, measured] = [replayed(period)?, replayed("entry")?, measured].map(share);
                markdown_row([&share(loss), link, &bit_rate(rate), period, &as_written, &as_sent, &measured]);
            }
        }
        Ok(())
    }

    /// As a user would, it sizes from a capture of what is really sent. The file is then sent again.
    fn rooms(&self) -> Result<Vec<String>> {
        self.loss(&with_buffer(RATE, BUFFER_BYTES.into()), "first", &["entry"])?;
        let question = format!("size entry.pcap --link-rate {RATE} --loss {LOSS}");
        let shaper = self.traffic(&format!("{question} --buffer 16kB --find burst"))?;
        let buffer = number(&self.traffic(&format!("{question} --find buffer-bytes"))?, "buffer_bytes")?;
        let mut misses = Vec::new();
        println!();
        markdown_header(&["Sized for 1% loss", "Bytes", "`tbf` loses"]);
        for (what, bytes, commands) in [
            ("A shaper's burst", number(&shaper, "burst")?, commands_of(&shaper)?),
            ("A buffer", buffer, with_buffer(RATE, buffer as u64)),
        ] {
            let loss = self.loss(&commands, "first", &["entry"])?;
            markdown_row([what, &bytes.to_string(), &share(loss)]);
            misses
                .extend(((loss / LOSS).max(LOSS / loss) > MOST_FACTOR).then(|| format!("{what} lost {}", share(loss))));
        }
        Ok(misses)
    }

    /// Linux must take the other commands that we print.
    fn other_commands(&self) -> Result<()> {
        for design in [
            "--burst 16kB --buffer 50",
            "--burst 16kB --buffer 64kB --priority next.pcap",
            "--buffer 64kB",
            "--burst 16kB --no-waiting",
        ] {
            for command in commands_of(&self.traffic(&format!("queue first.pcap --link-rate 20Mbps {design}"))?)? {
                if let Err(error) = self.namespace.run(&command) {
                    println!("\nThis kernel does not take `{command}`: {error}");
                    break;
                }
            }
            // There is none after a policer.
            self.namespace.run("tc qdisc del dev eth0 root").ok();
        }
        Ok(())
    }
}
