//! Calls and bulk traffic under `htb` with priorities, beside `queue --priority`.

use traces::{Dscp, Input, Reader};
use traffic_core::numerics::mean;
use traffic_planner::format::time;

use super::{PERIOD, Rig, number};
use crate::{Result, markdown_header, markdown_row};

/// A full packet takes 3 ms, beside which the kernel's timers are late by little.
const RATE: f64 = 4e6;
const CALL_BYTES: u32 = 200;
const CALLS: &str =
    r#"{"version": 1, "kind": "map", "d0": [[-300]], "d1": [[300]], "sizes": {"values": [200], "weights": [1]}}"#;
const BULK: &str = r#"{"version": 1, "kind": "map", "d0": [[-520, 20], [5, -105]], "d1": [[500, 0], [0, 100]],
    "sizes": {"values": [1500], "weights": [1]}}"#;
const EXPEDITED: u8 = 46 << 2;
/// Each delay must be within this factor of ours.
const MOST_FACTOR: f64 = 1.3;

/// Neither class has a rate of its own, so both borrow, and the one with the lower `prio` goes first. With next to no
/// burst a packet leaves when the one before has had its time, as its service would start on a link.
fn commands() -> Vec<String> {
    let ceiling = format!("ceil {RATE}bit cburst 1b");
    let mut commands = vec![
        "tc qdisc add dev eth0 root handle 1: htb default 3".to_owned(),
        format!("tc class add dev eth0 parent 1: classid 1:1 htb rate {RATE}bit burst 1b {ceiling} quantum 1500"),
    ];
    for class in [2, 3] {
        let own = format!("rate 8bit burst 1b ceil 1gbit prio {class} quantum 1500");
        commands.push(format!("tc class add dev eth0 parent 1:1 classid 1:{class} htb {own}"));
        commands.push(format!("tc qdisc add dev eth0 parent 1:{class} pfifo limit 10000"));
    }
    commands.push(format!(
        "tc filter add dev eth0 parent 1: protocol ip u32 match ip dsfield {EXPEDITED:#x} 0xfc flowid 1:2"
    ));
    commands
}

/// Marks the calls in a pcap of ours, and mends their headers' checksums (RFC 1624).
fn mark_calls(pcap: &mut [u8]) {
    let (mut at, word) = (24, |bytes: &[u8]| u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]));
    while at < pcap.len() {
        let header = at + 16 + 14;
        if word(&pcap[at + 12..]) == CALL_BYTES {
            let sum = u32::from(!u16::from_be_bytes([pcap[header + 10], pcap[header + 11]])) + u32::from(EXPEDITED);
            pcap[header + 1] = EXPEDITED;
            pcap[header + 10..][..2].copy_from_slice(&(!((sum + (sum >> 16)) as u16)).to_be_bytes());
        }
        at += 16 + word(&pcap[at + 8..]) as usize;
    }
}

/// Of one class on an interface, in nanoseconds.
fn stamps(rig: &Rig, interface: &str, class: u8) -> Result<Vec<i64>> {
    let input = Input::path(rig.folder.join(format!("{interface}.pcap")));
    let trace = Reader::new().dscp("EF".parse::<Dscp>()?).read(&[input])?.into_trace()?;
    let own = trace.times_nanos().iter().zip(trace.classes().unwrap_or(&[])).filter(|own| *own.1 == class);
    Ok(own.map(|own| trace.start_nanos() + own.0).collect())
}

/// Prints the table, and returns what differs.
pub(super) fn compare(rig: &Rig) -> Result<Vec<String>> {
    for (seed, (name, model)) in [("calls", CALLS), ("bulk", BULK)].into_iter().enumerate() {
        std::fs::write(rig.folder.join("model.json"), model)?;
        rig.traffic(&format!("generate model.json --duration {PERIOD} --seed {seed} -o {name}.pcap"))?;
    }
    rig.traffic("convert calls.pcap bulk.pcap -o both.pcap")?;
    let mut pcap = std::fs::read(rig.folder.join("both.pcap"))?;
    mark_calls(&mut pcap);
    std::fs::write(rig.folder.join("both.pcap"), pcap)?;
    rig.loss(&commands(), "both", &["entry", "receiver"])?;
    let ours = rig.traffic(&format!("queue entry.pcap --dscp EF --priority --link-rate {RATE}"))?;

    let mut misses = Vec::new();
    println!();
    markdown_header(&["Class", "Wait", "`queue --priority`", "`htb`", "`queue`, in one FIFO"]);
    for (class, name) in [(0, "Calls"), (1, "Bulk")] {
        let (came, left) = (stamps(rig, "entry", class)?, stamps(rig, "receiver", class)?);
        let mut waits: Vec<f64> = came.iter().zip(&left).map(|(came, left)| (left - came) as f64 / 1e9).collect();
        waits.sort_by(f64::total_cmp);
        let high = waits[(0.99 * waits.len() as f64) as usize];
        for (label, key, measured) in [("mean", "mean_wait", mean(&waits)), ("99th percentile", "wait_p99", high)] {
            let [own, fifo] =
                [&ours, &ours["one_fifo"]].map(|answer| number(&answer["classes"][usize::from(class)], key));
            let own = own?;
            markdown_row([name, label, &time(own), &time(measured), &time(fifo?)]);
            let differs = (own / measured).max(measured / own) > MOST_FACTOR;
            misses.extend(differs.then(|| format!("{name}: the {label} of the wait differs under htb")));
        }
    }
    Ok(misses)
}
