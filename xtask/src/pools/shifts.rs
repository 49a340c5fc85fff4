//! The same requests under one plan of shifts, through our engine and through Ciw.

use queuesim::Queue;
use queuesim::inner::{Member, Policy, Scaling, Timetable};
use serde_json::json;
use traffic_core::numerics::mean;

use super::ciw::{differing, our_waits};
use super::invented_log;
use crate::python::Python;
use crate::{Result, markdown_header, markdown_row};

/// A shift lasts for so many seconds, which is 600 mean services.
const SHIFT: f64 = 60.0;
/// About ten servers are busy, so some shifts leave a backlog to the next.
const SIZES: [usize; 8] = [13, 9, 14, 11, 8, 16, 10, 12];
/// The seconds without any server between two shifts, by which the old ones have all finished.
const BREAK: f64 = 3.0;
/// Ciw's own shifts overlap for a moment at each change, so its mean wait may be shorter by this share.
const OVERLAP: f64 = 0.05;

pub fn python() -> Result<Python> {
    Python::with(&[&["ciw==3.2.7"], &["pyworkforce==0.5.1"]])
}

/// Prints the table, and returns what differs.
pub fn compare() -> Result<Vec<String>> {
    let (log, mut misses) = (invented_log(45_000, 100.0)?, Vec::new());
    let shifts: Vec<(f64, usize)> = (0u32..).map(|number| f64::from(number) * SHIFT).zip(SIZES).collect();
    let with_breaks = shifts.iter().flat_map(|&(start, size)| [(start, size), (start + SHIFT - BREAK, 0)]);
    let with_breaks: Vec<(f64, usize)> = with_breaks.take(2 * SIZES.len() - 1).collect();
    println!();
    markdown_header(&["Plan", "Requests whose wait differs", "Our mean wait", "Ciw's"]);
    for (label, orders, keeps_servers, must_be_equal) in [
        ("Shifts with breaks", &with_breaks, false, true),
        ("Shifts that follow each other; Ciw keeps its servers", &shifts, true, true),
        ("The same; Ciw replaces every server", &shifts, false, false),
    ] {
        let timetable = Timetable { origin: log.start_nanos(), orders: orders[..].into() };
        let scaling = Scaling { policy: Policy::Timetable(Member::Server, timetable), start_delay: 0.0 };
        let ours = our_waits(&Queue::recorded().design().scaled(scaling)?, &log)?;
        let input = json!({
            "times": log.times_nanos(), "durations": log.durations_nanos(), "orders": orders, "keeps_servers": keeps_servers,
        });
        let theirs: Vec<Option<f64>> = serde_json::from_value(python()?.run("shifts.py", "ciw", &input)?)?;
        let [own, other] = [&ours, &theirs].map(|waits| mean(&waits.iter().flatten().copied().collect::<Vec<_>>()));
        let differing = differing(&ours, &theirs);
        markdown_row([label, &differing.to_string(), &format!("{own:.4}"), &format!("{other:.4}")]);
        let agree = if must_be_equal { differing == 0 } else { ((1.0 - OVERLAP) * own..=own).contains(&other) };
        misses.extend((!agree).then(|| format!("{label}: the waits differ")));
    }
    Ok(misses)
}
