//! Times `size --each` on an invented fleet: 90 days at 5 minutes of each series.

use std::f64::consts::TAU;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};
use traffic_core::numerics::mean;
use traffic_core::{CountSeries, Seed};
use traffic_planner::format::number;

use crate::forecasts::{Tool, forecast};
use crate::timing::watch;
use crate::{Result, markdown_header, markdown_row, target, traffic_binary};

const SLOT: usize = 300;
const PER_DAY: usize = 288;
const DAYS: usize = 90;
/// Monday, 1 January 2024.
const START: usize = 1_704_067_200;
/// The targets for a thousand series.
const MOST_SECONDS: f64 = 60.0;
const MOST_KILOBYTES: u64 = 2_000_000;
/// Prophet forecasts this many of the services.
const FEW: usize = 3;
/// A port carries this many bytes for each request of the service with its number.
const BYTES_PER_REQUEST: u64 = 200_000;

const QUESTIONS: [(&str, &str); 4] = [
    ("Pools until a horizon", "services.csv --service-time 200ms --wait-p99 100ms --horizon 13weeks"),
    ("Pools' dates", "services.csv --service-time 200ms --service exponential --response 1s --capacities pools.csv"),
    ("Links until a horizon", "ports.csv --buffer 1000 --loss 1e-3 --horizon 13weeks"),
    ("Links' dates", "ports.csv --buffer 50ms --loss 1e-3 --capacities speeds.csv"),
];

#[derive(clap::Args)]
pub struct Options {
    /// The number of series
    #[arg(long, default_value_t = 1000)]
    series: u64,
    /// Leave out Prophet, which is otherwise installed
    #[arg(long)]
    alone: bool,
    /// Write the files here, and keep them
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<()> {
    let (binary, folder) = (traffic_binary()?, options.keep.clone().unwrap_or_else(|| target().join("fleet")));
    std::fs::create_dir_all(&folder)?;
    let fleet: Vec<Vec<u64>> = (0..options.series).map(|index| invent(Seed::new(index))).collect();
    write_files(&folder, &fleet)?;
    let size = |question: &str, threads: &str| {
        let more = ["--each", "--threads", threads, "--json", "-o", "fleet.html"];
        watch(Command::new(&binary).current_dir(&folder).arg("size").args(question.split(' ')).args(more))
    };

    let mut misses = Vec::new();
    markdown_header(&["Question", "Time on two cores", "Memory"]);
    for (label, question) in QUESTIONS {
        let (seconds, kilobytes) = size(question, "2")?;
        markdown_row([label.to_owned(), format!("{seconds:.0} s"), format!("{} MB", kilobytes / 1000)]);
        misses.extend(
            (options.series <= 1000 && (seconds > MOST_SECONDS || kilobytes > MOST_KILOBYTES)).then_some(label),
        );
    }
    if !options.alone {
        let few = &fleet[..FEW.min(fleet.len())];
        write_files(&folder, few)?;
        let history = |counts: &Vec<u64>| {
            let series = CountSeries::new(SLOT as f64, counts.clone(), None)?;
            Ok((series.starting_at(START as i64 * 1_000_000_000), 91 * PER_DAY))
        };
        let theirs =
            mean(&forecast(Tool::Prophet, &few.iter().map(history).collect::<Result<Vec<_>>>()?, false)?.seconds);
        let ours = size(QUESTIONS[0].1, "1")?.0 / few.len() as f64;
        let [ours, theirs, ratio] = [ours, theirs, theirs / ours].map(number);
        println!(
            "\nA series takes {ours} s to read and size on one core, and {theirs} s for Prophet to forecast: {ratio} times."
        );
    }
    if options.keep.is_none() {
        std::fs::remove_dir_all(folder)?;
    }
    if misses.is_empty() { Ok(()) } else { Err(format!("over a minute or 2 GB: {}", misses.join(", ")).into()) }
}

/// From one request in 10 s to a thousand a second, with a daily and a weekly cycle, a trend and noise.
fn invent(seed: Seed) -> Vec<u64> {
    let mut generator = seed.generator();
    let level = SLOT as f64 * 10f64.powf(generator.random_range(-1.0..3.0));
    let (per_week, swing): (f64, f64) = (generator.random_range(0.99..1.04), generator.random_range(0.2..0.8));
    let mut counts = Vec::new();
    for day in 0..DAYS {
        let noise: f64 = generator.sample(StandardNormal);
        let own = level * per_week.powf(day as f64 / 7.0) * (0.04 * noise).exp() * if day % 7 < 5 { 1.0 } else { 0.6 };
        for slot in 0..PER_DAY {
            let noise: f64 = generator.sample(StandardNormal);
            let mean = own * (1.0 - swing * (TAU * slot as f64 / PER_DAY as f64).cos()) * (0.03 * noise).exp();
            counts.push(Poisson::new(mean).map_or(0.0, |law| generator.sample(law)) as u64);
        }
    }
    counts
}

/// The services have a row for each value, poll by poll, and the ports a column each. All have twice their peak.
fn write_files(folder: &Path, fleet: &[Vec<u64>]) -> Result<()> {
    let create = |name: &str, header: &str| -> Result<_> {
        let mut file = BufWriter::new(std::fs::File::create(folder.join(name))?);
        writeln!(file, "{header}")?;
        Ok(file)
    };
    let names: String = (0..fleet.len()).map(|index| format!(",port{index} bytes")).collect();
    let (mut services, mut ports) =
        (create("services.csv", "time,service,requests")?, create("ports.csv", &format!("time{names}"))?);
    for slot in 0..DAYS * PER_DAY {
        let time = START + slot * SLOT;
        write!(ports, "{time}")?;
        for (index, counts) in fleet.iter().enumerate() {
            writeln!(services, "{time},service{index},{}", counts[slot])?;
            write!(ports, ",{}", counts[slot] * BYTES_PER_REQUEST)?;
        }
        writeln!(ports)?;
    }
    let (mut pools, mut speeds) = (create("pools.csv", "name,servers")?, create("speeds.csv", "name,link_rate")?);
    for (index, counts) in fleet.iter().enumerate() {
        let rate = 2.0 * counts.iter().copied().max().unwrap_or(0) as f64 / SLOT as f64;
        writeln!(pools, "service{index},{}", (0.2 * rate).ceil() + 1.0)?;
        writeln!(speeds, "port{index} bytes,{:.0}", 8.0 * BYTES_PER_REQUEST as f64 * rate)?;
    }
    Ok([services, ports, pools, speeds].iter_mut().try_for_each(Write::flush)?)
}
