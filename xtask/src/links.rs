//! What finding bursts costs beside `stats`, and a token bucket or a buffer in bytes beside the plain replay.

use std::process::Command;

use queuesim::{Buffer, Demand, Mbps, Queue};

use crate::timing::{timed_in_turn, watch};
use crate::{Result, markdown_header, markdown_row, output_of, root, target, traffic_binary};

const PACKETS: &str = "10M";
const LOAD: f64 = 0.5;
const RUNS: usize = 5;
/// Each may take this many times as long as its peer.
const MOST_RATIO: f64 = 1.5;

pub fn run() -> Result<()> {
    let (binary, folder) = (traffic_binary()?, target().join("links"));
    std::fs::create_dir_all(&folder)?;
    let (source, capture) = (root().join("crates/traces/sources/sessions.json"), folder.join("link.pcap"));
    output_of(Command::new(&binary).arg("generate").arg(source).args(["--arrivals", PACKETS, "-o"]).arg(&capture))?;
    let trace = traces::read(&capture)?;
    let rate = 8.0 * trace.mean_size().ok_or("the capture has no sizes")? * trace.rate() / LOAD;
    let mut misses = Vec::new();
    let mut row = |work: &str, seconds: f64, beside: &str, theirs: f64| {
        markdown_row([work, &format!("{seconds:.3} s"), beside, &format!("{:.2}", seconds / theirs)]);
        misses.extend((seconds > MOST_RATIO * theirs).then(|| format!("{work} is too slow")));
    };
    markdown_header(&["Work", "Time", "Beside", "Ratio"]);

    let lines = ["stats", &format!("bursts --link-rate {rate:.0} --buffer 256kB")];
    let memory = |line: &&str| Ok(watch(Command::new(&binary).args(line.split(' ')).arg(&capture))?.1 as f64);
    let [stats, bursts] = timed_in_turn(RUNS, lines, memory)?;
    row(
        &format!("`bursts`, in {:.0} MB", bursts.1 / 1e3),
        bursts.0,
        &format!("`stats`, in {:.0} MB", stats.1 / 1e3),
        stats.0,
    );

    let link = Queue::link(Mbps(rate / 1e6)).design();
    let replay = |design: &queuesim::inner::Design| Ok(design.evaluate(Demand::Trace(&trace))?.loss);
    let bytes = link.with_room(Buffer::Bytes(256_000));
    for (work, design) in [
        ("A buffer in bytes", bytes.clone()),
        ("A shaper", bytes.with_burst(32_000)),
        ("A policer", link.with_room(Buffer::ServersOnly).with_burst(256_000)),
    ] {
        let [own, plain] = timed_in_turn(RUNS, [design, link.with_places(200)], replay)?;
        row(work, own.0, "A buffer of 200 packets", plain.0);
    }
    std::fs::remove_dir_all(folder)?;
    if misses.is_empty() { Ok(()) } else { Err(misses.join("; ").into()) }
}
