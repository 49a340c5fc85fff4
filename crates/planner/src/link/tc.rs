//! The commands that set a design in Linux, as tc-tbf(8), tc-police(8), tc-bfifo(8) and tc-prio(8) give them.

use queuesim::inner::Design;
use queuesim::{Buffer, Outcome, Service};

const DEVICE: &str = "dev eth0";
/// `tbf` must have a limit. Where the design has none, it holds so many times the longest wait seen, and at least so
/// long a wait, because the next period's bursts may be larger and the answer counts on losing none of them.
const AMPLE_WAITS: f64 = 4.0;
const AMPLE_SECONDS: f64 = 1.0;

/// None but for a token bucket, or a link's buffer in bytes. Sizes must be bytes.
pub(crate) fn commands(design: &Design, outcome: &Outcome) -> Vec<String> {
    let bytes_per_second = outcome.mean_size.unwrap_or(0.0) / outcome.service_time;
    // A rate that was given as a round number stays one.
    let rate = format!("rate {:.0}bit", (8.0 * bytes_per_second * (1.0 - 1e-12)).ceil());
    let Some(burst) = design.port.burst else {
        let is_one_link = design.workers() == 1 && design.service() == Service::Size && !design.port.priority;
        return match outcome.buffer {
            Buffer::Bytes(bytes) if is_one_link => vec![format!("tc qdisc replace {DEVICE} root bfifo limit {bytes}")],
            _ => Vec::new(),
        };
    };
    if design.is_policer() {
        // Its own mtu would otherwise drop whatever is above 2 kB.
        let police = format!("police {rate} burst {burst} mtu {burst} conform-exceed drop/pipe");
        return vec![
            format!("tc qdisc add {DEVICE} clsact"),
            format!("tc filter add {DEVICE} ingress matchall action {police}"),
        ];
    }
    let ample =
        ((AMPLE_WAITS * outcome.wait_quantile(1.0)).max(AMPLE_SECONDS) * bytes_per_second).round() as u64 + burst;
    let (limit, line) = match outcome.buffer {
        Buffer::Bytes(bytes) => (bytes, format!("bfifo limit {bytes}")),
        Buffer::Places(places) => (ample, format!("pfifo limit {places}")),
        _ => (ample, format!("bfifo limit {ample}")),
    };
    let mut commands = vec![format!("tc qdisc replace {DEVICE} root handle 1: tbf {rate} burst {burst} limit {limit}")];
    let classes = outcome.classes().len();
    if design.port.priority && classes > 1 {
        let last = format!(" {}", classes - 1).repeat(16);
        commands.push(format!("tc qdisc add {DEVICE} parent 1:1 handle 2: prio bands {classes} priomap{last}"));
        commands.extend((1..=classes).map(|band| format!("tc qdisc add {DEVICE} parent 2:{band} {line}")));
    } else if let Buffer::Places(_) = outcome.buffer {
        commands.push(format!("tc qdisc add {DEVICE} parent 1:1 {line}"));
    }
    commands
}
