//! How fast the engine is, and how long it takes to size replicas from a dense week.

use std::f64::consts::TAU;
use std::process::Command;

use queuesim::{Balancer, Queue};
use rand::RngExt;
use rand_distr::Poisson;
use traffic_core::{Seed, Trace};

use super::ciw::{by_ciw, differing, our_waits};
use super::invented_log;
use crate::timing::{timed, watch};
use crate::{Result, markdown_header, markdown_row, target, traffic_binary};

/// Each replica has this many servers, which this many requests a second keep 70% busy.
const SERVERS_EACH: usize = 4;
const RATE_EACH: f64 = 28.0;
/// The targets: requests a second, the ratio to Ciw, and the seconds for the week.
const LEAST_RATE: f64 = 5e6;
const LEAST_RATIO: f64 = 200.0;
const MOST_SECONDS: f64 = 20.0;
/// With a hundred times the replicas, least-connections may take this many times as long.
const MOST_SLOWING: f64 = 5.0;

const WEEK: &str =
    "size week.csv --service-time 200ms --service exponential --servers 8 --response 1.2s --find replicas";

fn seconds_for(log: &Trace, replicas: usize, balancer: Balancer) -> Result<f64> {
    let queue = Queue::recorded().servers(SERVERS_EACH).replicas(replicas, balancer).with_responses();
    Ok(timed(5, || Ok(queue.replay(log)?.mean_wait))?.0)
}

/// Prints the table, and returns the targets that were missed.
pub fn measure() -> Result<Vec<String>> {
    let mut misses = Vec::new();
    let mut row = |work: &str, result: String, is_met: bool| {
        markdown_row([work, &result]);
        misses.extend((!is_met).then(|| format!("{work}: {result}")));
    };
    println!();
    markdown_header(&["Work, on one core", "Result"]);
    let rate_of = |replicas: usize, balancer: Balancer| -> Result<f64> {
        let log = invented_log(3_000_000, RATE_EACH * replicas as f64)?;
        Ok(log.arrivals() as f64 / seconds_for(&log, replicas, balancer)?)
    };
    let millions = |rate: f64| format!("{:.1} million requests a second", rate / 1e6);
    let rate = rate_of(100, Balancer::RoundRobin)?;
    row("100 replicas, round-robin", millions(rate), rate >= LEAST_RATE);

    let log = invented_log(30_000, RATE_EACH * 100.0)?;
    let design = Queue::recorded().servers(SERVERS_EACH).replicas(100, Balancer::RoundRobin).design();
    let (theirs, ours) = (by_ciw(&design, &log, 2)?, seconds_for(&log, 100, Balancer::RoundRobin)?);
    let (ratio, agree) = (theirs.seconds / ours, differing(&our_waits(&design, &log)?, &theirs.waits[0]) == 0);
    row("The same beside Ciw, with equal waits", format!("{ratio:.0} times as fast"), agree && ratio >= LEAST_RATIO);

    let among_few = rate_of(10, Balancer::LeastConnections)?;
    row("10 replicas, least-connections", millions(among_few), true);
    for replicas in [100, 1000] {
        let rate = rate_of(replicas, Balancer::LeastConnections)?;
        row(&format!("{replicas} replicas, least-connections"), millions(rate), rate * MOST_SLOWING >= among_few);
    }

    let (binary, folder) = (traffic_binary()?, target().join("pools"));
    std::fs::create_dir_all(&folder)?;
    std::fs::write(folder.join("week.csv"), minutes(7, 500.0)?)?;
    for more in ["", " --balancer least-connections --timeout 2s --retries 2 --in-each 1day"] {
        let seconds = watch(Command::new(&binary).current_dir(&folder).args(format!("{WEEK}{more}").split(' ')))?.0;
        row(&format!("`{WEEK}{more}`, on all cores"), format!("{seconds:.1} s"), seconds <= MOST_SECONDS);
    }
    std::fs::remove_dir_all(folder)?;
    Ok(misses)
}

/// Counts per minute with a daily cycle, at a mean of so many requests a second.
pub(super) fn minutes(days: u32, rate: f64) -> Result<String> {
    let (mut generator, mut table) = (Seed::new(1).generator(), String::from("time,requests\n"));
    for minute in 0..days * 1440 {
        let mean =
            60.0 * rate * (1.0 - 0.6 * (TAU * f64::from(minute) / 1440.0).cos()) * generator.random_range(0.97..1.03);
        table += &format!("{},{}\n", 1_704_067_200 + 60 * minute, generator.sample(Poisson::new(mean)?));
    }
    Ok(table)
}
