//! Sizes on one period of each real trace and replays the next. `docs/recommendation.md` has the method.

mod cases;
mod cost;
mod gaussian;
mod growth;
mod hidden;
mod horizon;
mod replicas;
mod scaling;
mod tables;

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use traces::{Input, Reader};
use traffic_planner::{Measured, Planner};

use crate::Result;
use crate::data::Data;

/// Files among the traces that are not traffic over time.
const NOT_TRAFFIC: [&str; 3] = ["README.md", "ethernet-bins.txt", "nile-minima.txt"];
/// No more series of one file are taken, so that no source outweighs the rest.
const MOST_SERIES: usize = 4;

#[derive(clap::Args)]
pub struct Options {
    /// A folder of traces, or one that holds `traces`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Run only this part
    #[arg(long)]
    only: Option<Part>,
    /// Also forecast with Prophet and statsforecast, which are installed for it; the first run takes half an hour
    #[arg(long)]
    peers: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// How often each rule holds, and its cost over hindsight
    Rules,
    /// All clients, predicted from some
    Growth,
    /// Arrivals, sized from their counts alone and with a sample
    Bursts,
    /// Weeks of history, and the weeks that follow
    Horizon,
    /// Replicas for a target on the response time
    Replicas,
    /// Schedules from some weeks, in the weeks that follow
    Schedule,
    /// An autoscaler's target from one week, in the next
    Autoscaler,
    /// The time that the recommendation adds
    Cost,
}

pub fn run(options: &Options) -> Result<()> {
    let wants = |part: Part| options.only.is_none_or(|only| only == part);
    let traces = read_all(&options.data)?;
    let mut misses = Vec::new();
    if wants(Part::Rules) {
        misses.extend(tables::print(&cases::run(&traces)?)?);
    }
    if wants(Part::Growth) {
        misses.extend(growth::print(Data(Some(&options.data)))?);
    }
    if wants(Part::Bursts) {
        misses.extend(hidden::print(&traces)?);
    }
    if wants(Part::Horizon) {
        misses.extend(horizon::print(&traces, options.peers)?);
    }
    if wants(Part::Replicas) {
        misses.extend(replicas::print(&traces)?);
    }
    if wants(Part::Schedule) {
        misses.extend(scaling::schedule::print(&traces)?);
    }
    if wants(Part::Autoscaler) {
        misses.extend(scaling::autoscaler::print(&traces)?);
    }
    if wants(Part::Cost) {
        misses.extend(cost::print(&traces)?);
    }
    if misses.is_empty() { Ok(()) } else { Err(misses.join("; ").into()) }
}

fn read_all(folder: &Path) -> Result<Vec<Measured>> {
    let folder = if folder.join("traces").is_dir() { folder.join("traces") } else { folder.to_owned() };
    let entries = folder.read_dir().map_err(|error| format!("cannot read {}: {error}", folder.display()))?;
    let mut paths: Vec<PathBuf> = entries.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.retain(|path| path.is_file() && !NOT_TRAFFIC.iter().any(|name| path.ends_with(name)));
    paths.sort();
    let mut traces = Vec::new();
    for path in paths {
        match read_series_or_trace(&path) {
            Ok(own) => traces.extend(own),
            Err(error) => eprintln!("left out: {error}"),
        }
    }
    if traces.is_empty() { Err(format!("there are no traces in {}", folder.display()).into()) } else { Ok(traces) }
}

/// A packed table whose second column is `series` gives some of its series, evenly spread. Any other file is one trace.
fn read_series_or_trace(path: &Path) -> Result<Vec<Measured>> {
    let table = if path.to_string_lossy().ends_with(".csv.gz") { unzipped(path)? } else { String::new() };
    let mut labels = table.lines().filter_map(|row| row.split(',').nth(1));
    if labels.next() != Some("series") {
        return Ok(vec![Planner::new().read(path)?]);
    }
    let labels: BTreeSet<&str> = labels.collect();
    let stem = path.file_name().unwrap_or_default().to_string_lossy().replace(".csv.gz", "");
    let read = |label: &&str| {
        let input = Input::bytes(&format!("{stem} {label}"), &table);
        Ok(Planner::new().read_with(&[input], &Reader::new().series(label))?)
    };
    // An odd stride takes both of two kinds that alternate.
    labels.iter().step_by((labels.len() / MOST_SERIES) | 1).take(MOST_SERIES).map(read).collect()
}

fn unzipped(path: &Path) -> Result<String> {
    let mut text = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path)?).read_to_string(&mut text)?;
    Ok(text)
}

/// The file's name without its folder and extensions.
fn name_of(measured: &Measured) -> &str {
    let file = measured.name().rsplit(['/', '\\']).next().unwrap_or_default();
    file.split('.').next().unwrap_or_default()
}

/// There must be at least one value.
fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let position = share * (values.len() - 1) as f64;
    f64::midpoint(values[position.floor() as usize], values[position.ceil() as usize])
}
