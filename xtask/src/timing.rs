//! Times our work beside a peer's.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use traffic_planner::format::{number, time};

use crate::{Result, markdown_row};

/// Seconds, and the answer.
pub type Timing = (f64, f64);

/// The best of several runs.
pub fn timed(runs: usize, mut work: impl FnMut() -> Result<f64>) -> Result<Timing> {
    let mut once = || {
        let start = Instant::now();
        work().map(|answer| (start.elapsed().as_secs_f64(), answer))
    };
    (1..runs).try_fold(once()?, |best, _| once().map(|next| if next.0 < best.0 { next } else { best }))
}

/// The best of several runs of each of two subjects. They take turns, so that a busy spell of the host slows both.
pub fn timed_in_turn<T>(runs: usize, subjects: [T; 2], work: impl Fn(&T) -> Result<f64>) -> Result<[Timing; 2]> {
    let mut best = [(f64::INFINITY, f64::NAN); 2];
    for _ in 0..runs {
        for (best, subject) in best.iter_mut().zip(&subjects) {
            let next = timed(1, || work(subject))?;
            if next.0 < best.0 {
                *best = next;
            }
        }
    }
    Ok(best)
}

/// Prints a row, if the two answers agree within that share.
pub fn row(work: &str, beside: &str, ours: Timing, theirs: Timing, tolerance: f64) -> Result<()> {
    if (ours.1 / theirs.1 - 1.0).abs() > tolerance || (ours.1 + theirs.1).is_nan() {
        return Err(format!("{work}: the answers differ, {} here and {} from {beside}", ours.1, theirs.1).into());
    }
    let ratio = match theirs.0 / ours.0 {
        ratio @ 1.0.. => format!("{}× as fast", number(ratio)),
        ratio => format!("{}× the time", number(ratio.recip())),
    };
    markdown_row([work, beside, &time(ours.0), &time(theirs.0), &ratio]);
    Ok(())
}

/// Seconds, and the peak resident memory in kB.
pub fn watch(command: &mut Command) -> Result<(f64, u64)> {
    let (start, mut child, mut peak) =
        (Instant::now(), command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?, 0);
    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok())
            .unwrap_or(peak);
        match child.try_wait()? {
            Some(status) if status.success() => return Ok((start.elapsed().as_secs_f64(), peak)),
            Some(status) => return Err(format!("{command:?} ended with {status}").into()),
            None => std::thread::sleep(Duration::from_millis(5)),
        }
    }
}
