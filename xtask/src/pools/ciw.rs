//! The same arrivals and durations through our engine and through Ciw.

use queuesim::inner::{Design, Fate};
use queuesim::{Balancer, Queue};
use serde::Deserialize;
use serde_json::json;
use traffic_core::numerics::{mean, variance};
use traffic_core::{Seed, Trace};

use super::invented_log;
use crate::python::Python;
use crate::{Result, markdown_header, markdown_row};

/// Ciw keeps time in seconds, so its waits are right to about this.
const ROUNDING: f64 = 1e-7;
/// With any chance in it, each side makes this many runs,
const RUNS: u64 = 20;
/// and their means may differ by so many standard errors. Sound sides then fail a figure about once in a thousand.
const STANDARD_ERRORS: f64 = 3.6;

#[derive(Deserialize)]
pub struct Runs {
    /// Of the quickest.
    pub seconds: f64,
    /// For each run, each request's wait; `None` if it was refused or left.
    pub waits: Vec<Vec<Option<f64>>>,
}

pub fn by_ciw(design: &Design, log: &Trace, runs: u64) -> Result<Runs> {
    let input = json!({
        "times": log.times_nanos(), "durations": log.durations_nanos(), "runs": runs,
        "replicas": design.replicas.live(), "servers": design.servers(), "balancer": design.replicas.balancer.to_string(),
        "places": if let queuesim::Buffer::Places(places) = design.room() { Some(places) } else { None },
        "patience": design.clients.patience,
    });
    Ok(serde_json::from_value(Python::with(&[&["ciw==3.2.7"]])?.run("pools.py", "run", &input)?)?)
}

pub fn our_waits(design: &Design, log: &Trace) -> Result<Vec<Option<f64>>> {
    Ok(design
        .fates(log)?
        .into_iter()
        .map(|(fate, _)| if let Fate::Served(wait) = fate { Some(wait) } else { None })
        .collect())
}

/// The requests whose fates differ.
pub fn differing(ours: &[Option<f64>], theirs: &[Option<f64>]) -> usize {
    let differ = |(own, other): &(&Option<f64>, &Option<f64>)| match (own, other) {
        (Some(own), Some(other)) => (own - other).abs() > ROUNDING,
        _ => own != other,
    };
    ours.iter().zip(theirs).filter(differ).count() + ours.len().abs_diff(theirs.len())
}

/// Prints the table, and returns what differs.
pub fn compare() -> Result<Vec<String>> {
    let (log, pool) = (invented_log(10_000, 100.0)?, Queue::recorded().servers(3));
    let mut misses = Vec::new();
    markdown_header(&["Design", "Figure", "Ours", "Ciw"]);
    for balancer in [Balancer::RoundRobin, Balancer::LeastConnections] {
        for (label, queue) in [("no bound", pool), ("5 places", pool.buffer(5))] {
            let (design, label) = (queue.replicas(5, balancer).design(), format!("{balancer}, {label}"));
            let differing = differing(&our_waits(&design, &log)?, &by_ciw(&design, &log, 1)?.waits[0]);
            markdown_row([&label[..], "requests whose wait or loss differs", &differing.to_string(), ""]);
            misses.extend((differing > 0).then(|| format!("{label} differs from Ciw")));
        }
    }
    for (label, queue) in [
        ("random", pool.replicas(6, Balancer::Random)),
        ("one line, patience", pool.servers(11).patience(0.3)),
        ("round-robin, patience", pool.replicas(4, Balancer::RoundRobin).patience(0.3)),
        ("least-connections, patience", pool.replicas(4, Balancer::LeastConnections).patience(0.3)),
    ] {
        let ours =
            (0..RUNS).map(|run| our_waits(&queue.seed(Seed::new(run)).design(), &log)).collect::<Result<Vec<_>>>()?;
        let theirs = by_ciw(&queue.design(), &log, RUNS)?.waits;
        for (name, figure) in FIGURES.into_iter().take(if queue.design().clients.give_up() { 3 } else { 2 }) {
            let [own, other] = [&ours, &theirs].map(|runs| runs.iter().map(|run| figure(run)).collect::<Vec<f64>>());
            let error = ((variance(&own) + variance(&other)) / (RUNS - 1) as f64).sqrt();
            markdown_row([label, name, &format!("{:.5}", mean(&own)), &format!("{:.5} ± {error:.5}", mean(&other))]);
            let agree = (mean(&own) - mean(&other)).abs() <= STANDARD_ERRORS * error;
            misses.extend((!agree).then(|| format!("{label}: the {name} differs from Ciw's")));
        }
    }
    Ok(misses)
}

type Figure = fn(&[Option<f64>]) -> f64;
const FIGURES: [(&str, Figure); 3] = [
    ("mean wait", |waits| mean(&waits.iter().flatten().copied().collect::<Vec<_>>())),
    ("share within 50 ms", |waits| {
        waits.iter().flatten().filter(|&&wait| wait <= 0.05).count() as f64 / waits.len() as f64
    }),
    ("share abandoned", |waits| waits.iter().filter(|wait| wait.is_none()).count() as f64 / waits.len() as f64),
];
