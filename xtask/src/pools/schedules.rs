//! How long a schedule takes, from a month of counts per minute.

use std::process::Command;

use super::speed::minutes;
use crate::timing::watch;
use crate::{Result, markdown_header, markdown_row, target, traffic_binary};

/// Requests a second, each with a service time that keeps 10 to 10,000 servers busy.
const LOADS: [(f64, &str); 5] = [(0.1, "100s"), (10.0, "2s"), (1e3, "100ms"), (1e5, "10ms"), (1e7, "1ms")];
const POOLS: [(&str, &str); 3] =
    [("One line", ""), ("Replicas", " --servers 8"), ("With an autoscaler", " --servers 8 --autoscale")];
const MOST_SECONDS: f64 = 30.0;

/// Prints the table, and returns what took too long.
pub fn measure() -> Result<Vec<String>> {
    let (binary, folder, mut misses) = (traffic_binary()?, target().join("pools"), Vec::new());
    std::fs::create_dir_all(&folder)?;
    println!();
    markdown_header(&[&["Requests a second"], &POOLS.map(|pool| pool.0)[..]].concat());
    for (rate, service) in LOADS {
        std::fs::write(folder.join("month.csv"), minutes(30, rate)?)?;
        let mut row = vec![rate.to_string()];
        for (label, pool) in POOLS {
            let line =
                format!("schedule month.csv --service-time {service} --service exponential --wait-p99 {service}{pool}");
            let seconds = watch(Command::new(&binary).current_dir(&folder).args(line.split(' ')))?.0;
            row.push(format!("{seconds:.1} s"));
            misses.extend((seconds > MOST_SECONDS).then(|| format!("{label} at {rate} a second took {seconds:.0} s")));
        }
        markdown_row(row);
    }
    std::fs::remove_dir_all(folder)?;
    Ok(misses)
}
