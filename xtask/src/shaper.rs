//! Checks `size` against a real queue: tcpreplay sends a written pcap through a bridge into Linux's token bucket.
//!
//! ```text
//! tcpreplay -> sender = entry -> bridge -> [tbf] exit = receiver
//! ```
//!
//! The bucket is one hop on, because tcpreplay sends again what its own interface drops.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;
use traffic_planner::format::{bit_rate, share};

use crate::{Result, markdown_header, markdown_row, output_of, target, traffic_binary};

/// Bursts of 10 ms at four times the usual rate, at a speed that tcpreplay keeps to.
const MODEL: &str = r#"{"version": 1, "kind": "map", "d0": [[-6100, 100], [20, -1520]], "d1": [[6000, 0], [0, 1500]],
    "sizes": {"values": [100, 600, 1500], "weights": [3, 2, 5]}}"#;
const PERIOD: &str = "20s";
const BUFFER_BYTES: u32 = 64_000;
/// A full bucket lets so many bytes pass at once, so it is a part of the buffer. A small one loses tokens to late timers.
const BUCKET_BYTES: u32 = 16_000;

/// A network namespace that lives as long as its one process, which ends with this one at the latest.
struct Namespace(Child);

impl Namespace {
    fn create() -> Result<Self> {
        let mut holder = Command::new("unshare");
        holder.args(["--net", "sh", "-c", "echo ready; exec cat"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut namespace = Self(holder.spawn().map_err(|error| format!("cannot run unshare: {error}"))?);
        let line = first_line(namespace.0.stdout.as_mut())?;
        if line.trim() != "ready" || std::fs::read_link(namespace.path())? == std::fs::read_link("/proc/self/ns/net")? {
            return Err("cannot make a network namespace; this task needs root".into());
        }
        Ok(namespace)
    }

    fn path(&self) -> String {
        format!("/proc/{}/ns/net", self.0.id())
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new("nsenter");
        command.arg(format!("--net={}", self.path())).args(line.split(' '));
        command
    }

    fn run(&self, line: &str) -> Result<String> {
        output_of(&mut self.command(line))
    }

    /// No interface gets an address, so none sends anything of its own.
    fn wire(&self) -> Result<()> {
        self.run("ip link add sender type veth peer name entry")?;
        self.run("ip link add exit type veth peer name receiver")?;
        self.run("ip link add span type bridge mcast_snooping 0")?;
        self.run("ip link set entry master span")?;
        self.run("ip link set exit master span")?;
        for interface in ["sender", "entry", "span", "exit", "receiver"] {
            // It fails only where there is no IPv6 to keep quiet.
            self.run(&format!("ip link set {interface} addrgenmode none")).ok();
            self.run(&format!("ip link set {interface} up"))?;
        }
        Ok(())
    }

    /// Starts to record so many packets as they enter the bridge. It gives up after a minute.
    fn record(&self, path: &Path, packets: u64) -> Result<Child> {
        let mut tcpdump = self.command(&format!("timeout 60 tcpdump -Z root -i entry -s 64 -B 32768 -c {packets} -w"));
        let mut tcpdump = tcpdump.arg(path).stderr(Stdio::piped()).spawn()?;
        let line = first_line(tcpdump.stderr.as_mut())?;
        if line.contains("listening") { Ok(tcpdump) } else { Err(format!("tcpdump does not start: {line}").into()) }
    }

    /// The share of a file's packets that a shaper at so many bits per second drops.
    fn loss(&self, pcap: &Path, packets: u64, rate: f64) -> Result<f64> {
        let limit = BUFFER_BYTES - BUCKET_BYTES;
        self.run(&format!("tc qdisc add dev exit root tbf rate {rate:.0}bit burst {BUCKET_BYTES} limit {limit}"))?;
        output_of(self.command("tcpreplay --quiet --preload-pcap --no-flow-stats --intf1 sender").arg(pcap))?;
        let tally: Value = serde_json::from_str(&self.run("tc -s -j qdisc show dev exit")?)?;
        self.run("tc qdisc del dev exit root")?;
        let [sent, waiting, dropped] = ["packets", "qlen", "drops"].map(|key| tally[0][key].as_u64().unwrap_or(0));
        if sent + waiting + dropped != packets {
            return Err(format!("{} of {packets} packets reached the shaper", sent + waiting + dropped).into());
        }
        Ok(dropped as f64 / packets as f64)
    }
}

fn first_line(output: Option<impl Read>) -> Result<String> {
    let mut line = String::new();
    BufReader::new(output.ok_or("the command has no output")?).read_line(&mut line)?;
    Ok(line)
}

impl Drop for Namespace {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.0.wait().ok();
    }
}

pub fn run() -> Result<()> {
    let namespace = Namespace::create()?;
    namespace.wire()?;
    let (binary, folder) = (traffic_binary()?, target().join("shaper"));
    std::fs::create_dir_all(&folder)?;
    let outcome = measure(&namespace, &binary, &folder);
    std::fs::remove_dir_all(folder)?;
    outcome
}

fn measure(namespace: &Namespace, binary: &Path, folder: &Path) -> Result<()> {
    let traffic = |line: &str| -> Result<Value> {
        let text = output_of(Command::new(binary).current_dir(folder).args(line.split(' ')).arg("--json"))?;
        Ok(serde_json::from_str(&text)?)
    };
    std::fs::write(folder.join("model.json"), MODEL)?;
    traffic(&format!("generate model.json --duration {PERIOD} --seed 1 -o first.pcap"))?;
    traffic(&format!("generate model.json --duration {PERIOD} --seed 2 -o next.pcap"))?;
    markdown_header(&["Target", "Link", "Rate", "Period", "`queue`, as written", "`queue`, as sent", "`tbf`"]);
    for loss in [1e-2, 1e-3] {
        let queue = format!("--service size --buffer {BUFFER_BYTES}B");
        let advice = traffic(&format!("size first.pcap {queue} --loss {loss}"))?;
        for (link, answer, period) in [
            ("The least", &advice, "first"),
            ("Recommended", &advice["recommended"], "next"),
            ("Assuming Poisson", &advice["poisson"], "first"),
        ] {
            let rate = answer["link_rate"].as_f64().ok_or("size gave no link rate")?;
            let replayed = |name: &str| -> Result<(u64, f64)> {
                let outcome = traffic(&format!("queue {name}.pcap {queue} --link-rate {rate}"))?;
                Ok(outcome["arrivals"].as_u64().zip(outcome["loss"].as_f64()).ok_or("queue gave no loss")?)
            };
            let (packets, as_written) = replayed(period)?;
            let mut recorder = namespace.record(&folder.join("sent.pcap"), packets)?;
            let measured = namespace.loss(&folder.join(format!("{period}.pcap")), packets, rate);
            if !recorder.wait()?.success() {
                return Err(measured.err().unwrap_or_else(|| "tcpdump missed packets".into()));
            }
            let [as_written, as_sent, measured] = [as_written, replayed("sent")?.1, measured?].map(share);
            markdown_row([&share(loss), link, &bit_rate(rate), period, &as_written, &as_sent, &measured]);
        }
    }
    Ok(())
}
