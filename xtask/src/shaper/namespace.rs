//! A private network in which tcpreplay sends a file through a bridge into a queue of Linux's.
//!
//! ```text
//! tcpreplay -> sender = entry -> bridge -> [queue] eth0 = receiver
//! ```
//!
//! The queue is one hop on, because tcpreplay sends again what its own interface drops.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::{Result, output_of};

/// A network namespace that lives as long as its one process, which ends with this one at the latest.
pub struct Namespace(Child);

impl Namespace {
    pub fn create() -> Result<Self> {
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

    pub fn run(&self, line: &str) -> Result<String> {
        output_of(&mut self.command(line))
    }

    /// No interface gets an address, so none sends anything of its own.
    pub fn wire(&self) -> Result<()> {
        self.run("ip link add sender type veth peer name entry")?;
        self.run("ip link add eth0 type veth peer name receiver")?;
        self.run("ip link add span type bridge mcast_snooping 0")?;
        self.run("ip link set entry master span")?;
        self.run("ip link set eth0 master span")?;
        for interface in ["sender", "entry", "span", "eth0", "receiver"] {
            // It fails only where there is no IPv6 to keep quiet.
            self.run(&format!("ip link set {interface} addrgenmode none")).ok();
            self.run(&format!("ip link set {interface} up"))?;
        }
        Ok(())
    }

    /// Starts to record so many packets on an interface. It gives up after a minute.
    fn record(&self, interface: &str, path: &Path, packets: u64) -> Result<Child> {
        let line = format!("timeout 60 tcpdump -Z root -i {interface} -s 64 -B 32768 -c {packets} -w");
        let mut tcpdump = self.command(&line).arg(path).stderr(Stdio::piped()).spawn()?;
        let line = first_line(tcpdump.stderr.as_mut())?;
        if line.contains("listening") { Ok(tcpdump) } else { Err(format!("tcpdump does not start: {line}").into()) }
    }

    /// Sends a file through what these `tc` commands set on eth0, and gives the share that is dropped. The packets are
    /// recorded beside it, on each of these interfaces and under its name.
    pub fn loss(&self, commands: &[String], pcap: &Path, packets: u64, interfaces: &[&str]) -> Result<f64> {
        for command in commands {
            self.run(command)?;
        }
        let record = |name: &&str| self.record(name, &pcap.with_file_name(format!("{name}.pcap")), packets);
        let recorders = interfaces.iter().map(record).collect::<Result<Vec<_>>>()?;
        let sent = output_of(self.command("tcpreplay --quiet --preload-pcap --no-flow-stats --intf1 sender").arg(pcap));
        for mut recorder in recorders {
            if !recorder.wait()?.success() {
                return Err(sent.err().unwrap_or_else(|| "tcpdump missed packets".into()));
            }
        }
        let tally: Value = serde_json::from_str(&self.run("tc -s -j qdisc show dev eth0")?)?;
        self.run("tc qdisc del dev eth0 root")?;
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
