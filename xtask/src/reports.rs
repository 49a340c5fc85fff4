//! `traffic report` and `traffic size`, beside a build of an earlier release.

use std::path::{Path, PathBuf};
use std::process::Command;

use rand::RngExt;
use rand_distr::{Poisson, StandardNormal};
use serde_json::Value;
use traffic_core::Seed;

use crate::data::{BELLCORE, Data, YOUTUBE};
use crate::timing::{row, timed_in_turn};
use crate::{Result, output_of, root, target, traffic_binary};

const RELEASE: &str = "734b6ce";
/// The two size the same queue by replay, so they must find the same step of their search.
const AGREEMENT: f64 = 1e-9;
const RUNS: usize = 3;

pub fn run(data: Data) -> Result<()> {
    let (folder, beside) = (target().join(format!("release-{RELEASE}")), format!("release {RELEASE}"));
    let (ours, theirs) = (traffic_binary()?, build_release(&folder)?);
    std::fs::write(folder.join("season.csv"), season()?)?;
    let inputs = [
        ("the fixture of 25,000 rows", Some(root().join("fixtures/uplink.csv"))),
        ("Bellcore", data.path(BELLCORE)),
        ("YouTube", data.path(YOUTUBE)),
        ("counts per minute of 90 days", Some(folder.join("season.csv"))),
    ];
    for (name, input) in inputs {
        let Some(input) = input.map(std::path::absolute).transpose()? else { continue };
        let [new, old] = timed_in_turn(RUNS, [&ours, &theirs], |binary| {
            let json = output_of(Command::new(binary).current_dir(&folder).args(["report", "--json"]).arg(&input))?;
            let service_time = serde_json::from_str::<Value>(&json)?["sizing"]["service_time"].as_f64();
            Ok(service_time.ok_or("the report has no answer")?)
        })?;
        // Dense counts are no longer worked out by the same method.
        let agreement = if input.ends_with("season.csv") { 0.03 } else { AGREEMENT };
        row(&format!("`traffic report`, {name}"), &beside, new, old, agreement)?;
    }

    let source = root().join("crates/traces/sources/pareto-on-off.json");
    let generate = ["generate", "--arrivals", "2e7", "-o", "long.cache"];
    output_of(Command::new(&theirs).current_dir(&folder).args(generate).arg(source))?;
    let [new, old] = timed_in_turn(RUNS, [&ours, &theirs], |binary| {
        let question = ["size", "long.cache", "--buffer", "100", "--loss", "1e-3", "--json"];
        let json = output_of(Command::new(binary).current_dir(&folder).args(question))?;
        Ok(serde_json::from_str::<Value>(&json)?["link_rate"].as_f64().ok_or("size has no answer")?)
    })?;
    row("`traffic size`, 20 million Pareto on/off arrivals", &beside, new, old, AGREEMENT)?;
    Ok(std::fs::remove_file(folder.join("long.cache"))?)
}

fn build_release(folder: &Path) -> Result<PathBuf> {
    if !folder.join("Cargo.toml").exists() {
        eprintln!("building {RELEASE} in {}", folder.display());
        std::fs::create_dir_all(folder)?;
        let archive = folder.join("source.tar");
        output_of(Command::new("git").current_dir(root()).args(["archive", RELEASE, "-o"]).arg(&archive))?;
        output_of(Command::new("tar").current_dir(folder).arg("-xmf").arg(&archive))?;
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(folder).env("CARGO_TARGET_DIR", folder.join("target"));
    output_of(cargo.args(["build", "--locked", "--release", "--bin", "traffic"]))?;
    Ok(folder.join("target/release/traffic"))
}

/// About a billion requests, with a daily cycle and a rate that wanders over minutes and over hours.
fn season() -> Result<String> {
    let (mut generator, mut text) = (Seed::new(1).generator(), "timestamp,count\n".to_owned());
    let (mut quick, mut slow) = (0.0f64, 0.0f64);
    for minute in 0..90 * 1440 {
        quick = 0.95 * quick + 0.03 * generator.sample::<f64, _>(StandardNormal);
        slow = 0.999 * slow + 0.006 * generator.sample::<f64, _>(StandardNormal);
        let daily = 1.0 + 0.5 * (std::f64::consts::TAU * f64::from(minute) / 1440.0).sin();
        let count: f64 = generator.sample(Poisson::new(9000.0 * daily * (quick + slow).exp())?);
        text += &format!("{},{count}\n", 1_700_000_040 + 60 * minute);
    }
    Ok(text)
}
