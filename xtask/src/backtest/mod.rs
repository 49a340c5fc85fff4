//! Sizes on one period of each real trace and replays the next. `docs/recommendation.md` has the method.

mod cases;
mod cost;
mod gaussian;
mod growth;
mod tables;

use std::path::{Path, PathBuf};

use traffic_planner::{Measured, Planner};

use crate::Result;
use crate::data::Data;

/// Files among the traces that are not traffic over time.
const NOT_TRAFFIC: [&str; 3] = ["README.md", "ethernet-bins.txt", "nile-minima.txt"];

#[derive(clap::Args)]
pub struct Options {
    /// A folder of traces, or one that holds `traces`
    #[arg(long, value_name = "DIR")]
    data: PathBuf,
    /// Run only this part
    #[arg(long)]
    only: Option<Part>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// How often each rule holds, and its cost over hindsight
    Rules,
    /// All clients, predicted from some
    Growth,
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
        match Planner::new().read(&path) {
            Ok(measured) => traces.push(measured),
            Err(error) => eprintln!("left out: {error}"),
        }
    }
    if traces.is_empty() { Err(format!("there are no traces in {}", folder.display()).into()) } else { Ok(traces) }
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
