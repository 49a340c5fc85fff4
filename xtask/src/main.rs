//! The project's tasks: `cargo xtask --help`.

mod accuracy;
mod api;
mod backtest;
mod data;
mod exports;
mod fixtures;
mod fleet;
mod forecasts;
mod hurst_table;
mod invented;
mod links;
mod peers;
mod pools;
mod python;
mod reports;
mod scale;
mod shaper;
mod timing;
mod validate;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::Parser;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Parser)]
#[command(bin_name = "cargo xtask", about = "The project's tasks")]
enum Task {
    /// Write the seeded synthetic files in fixtures/
    Fixtures {
        /// Only check that they are up to date
        #[arg(long)]
        check: bool,
    },
    /// Check that no released public item is removed or changed
    Api(api::Options),
    /// Run the papers' experiments, and judge them
    Validate(validate::Options),
    /// Measure the errors that docs/accuracy.md and docs/models.md state
    Accuracy(accuracy::Options),
    /// Size on one period of each real trace and replay the next, for docs/recommendation.md
    Backtest(backtest::Options),
    /// Measure the bias, error and coverage of the Hurst estimators, for docs/hurst.md
    HurstTable,
    /// Time this project beside other tools, on the same input
    BenchPeers(peers::Options),
    /// Time every command, and measure its memory, on long traces
    Scale(scale::Options),
    /// Time `size --each` on a thousand series, beside Prophet on a few
    Fleet(fleet::Options),
    /// Hold replicas and patience against Ciw and a real nginx, and time the event engine
    Pools(pools::Options),
    /// Open our exports with line-solver and BuTools, and compare the answers
    Exports,
    /// Send written pcaps into Linux's tbf and htb as `size` set them, in a network namespace; needs root
    Shaper,
    /// Time `bursts` beside `stats`, and token buckets and byte buffers beside the plain replay
    Links,
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Fixtures { check } => fixtures::run(check),
        Task::Api(options) => api::run(&options),
        Task::Validate(options) => validate::run(&options),
        Task::Accuracy(options) => accuracy::run(&options),
        Task::Backtest(options) => backtest::run(&options),
        Task::HurstTable => hurst_table::run(),
        Task::BenchPeers(options) => peers::run(&options),
        Task::Scale(options) => scale::run(&options),
        Task::Fleet(options) => fleet::run(&options),
        Task::Pools(options) => pools::run(&options),
        Task::Exports => exports::run(),
        Task::Links => links::run(),
        Task::Shaper => shaper::run(),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is a folder of the workspace")
}

/// The folder that holds the build profiles, wherever it has been put.
fn target() -> PathBuf {
    std::env::current_exe()
        .ok()
        .and_then(|exe| Some(exe.parent()?.parent()?.to_owned()))
        .unwrap_or_else(|| root().join("target"))
}

/// Runs a command, and returns its standard output.
fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output().map_err(|error| format!("cannot run {name}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{name} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// Builds the command-line tool, and returns its path.
fn traffic_binary() -> Result<PathBuf> {
    output_of(Command::new(env!("CARGO")).current_dir(root()).args(["build", "--release", "--bin", "traffic"]))?;
    Ok(target().join("release").join("traffic"))
}

fn markdown_row<Cell: AsRef<str>>(cells: impl IntoIterator<Item = Cell>) {
    println!("|{}", cells.into_iter().map(|cell| format!(" {} |", cell.as_ref())).collect::<String>());
}

fn markdown_header(names: &[&str]) {
    markdown_row(names);
    println!("|{}", "---|".repeat(names.len()));
}
