//! One module per command: its options, and its calls to the planner.

mod bursts;
mod compare;
mod convert;
mod each;
mod export;
mod fit;
mod generate;
mod hurst;
mod man;
mod provenance;
mod queue;
mod queue_files;
mod report;
mod schedule;
mod size;
mod stats;
mod suggest;
mod write;

use clap::{CommandFactory, Parser, Subcommand};

use crate::console::Console;
use crate::failure::Result;

/// Sizes links, buffers and server pools from a capture, a log or a monitoring export. It also fits Markov models to
/// them, and generates load.
#[derive(Parser)]
#[command(
    name = "traffic",
    version,
    max_term_width = 110,
    after_help = "Example:\n  traffic report uplink.pcapng -o report.html\n  traffic report --demo"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object, with times in seconds
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "General")]
    pub threads: Option<u16>,
    /// Seed of all random draws
    #[arg(long, global = true, value_name = "N", default_value_t = 1, help_heading = "General")]
    pub seed: u64,
    /// Print every warning as it arises; size, report, schedule and queue otherwise end with the three that matter most
    #[arg(long, global = true, help_heading = "General")]
    pub all_warnings: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// What to buy for this traffic, with charts and the evidence, as one HTML page
    #[command(
        after_help = "Example:\n  traffic report uplink.pcapng -o report.html --loss 1e-4 --buffer 250\n  traffic report --demo"
    )]
    Report(Box<report::Options>),
    /// Statistics of gaps, counts and sizes, for a trace or a model
    #[command(after_help = "Example:\n  traffic stats uplink.pcapng --bin 10ms")]
    Stats(stats::Options),
    /// Estimate the Hurst parameter, with intervals and warnings
    #[command(after_help = "Example:\n  traffic hurst uplink.pcapng --bin 100ms --method wavelet,whittle")]
    Hurst(hurst::Options),
    /// Fit a model, and measure how well it predicts the trace's queue
    #[command(
        after_help = "Example:\n  traffic fit uplink.pcapng -o model.json\n  traffic fit gaps.txt --model map --states 4 -o map.json"
    )]
    Fit(fit::Options),
    /// Write synthetic traffic from a model, or from a series with the bursts of a sample
    #[command(after_help = "Example:\n  traffic generate model.json --duration 10min --scale 2 -o load.pcap")]
    Generate(generate::Generate),
    /// Loss and delay in a system that you describe; lists of loads and buffers give a table
    #[command(
        after_help = "Example:\n  traffic queue uplink.pcapng --link-rate 100Mbps --buffer 250\n  traffic queue model.json --utilization 0.5,0.7 --buffer 10,100,1000"
    )]
    Queue(Box<queue::Options>),
    /// The link, buffer or pool that meets a target, with a margin for the next period
    #[command(
        after_help = "Example:\n  traffic size uplink.pcapng --buffer 100 --loss 1e-3\n  traffic size requests.csv --service-time 2s --wait-p99 500ms\n  traffic size ports.csv --each --capacities speeds.csv --buffer 50ms --loss 1e-3 -o ports.html\n  traffic size model.json --link-rate 1Gbps --buffer 1000 --loss 1e-6 --find sources"
    )]
    Size(Box<size::Options>),
    /// The servers or replicas for each hour of the week, as a table, a page, or for KEDA or AWS
    #[command(
        after_help = "Example:\n  traffic schedule calls.csv --service-time 4min --service exponential --wait 20s --percentile 80 -o shifts.csv\n  traffic schedule requests.csv --service-time 200ms --servers 8 --wait-p99 100ms --start-delay 2min --to keda"
    )]
    Schedule(Box<schedule::Options>),
    /// The worst microbursts in a capture: when they came, what they lost, and who sent them
    #[command(
        after_help = "Example:\n  traffic bursts uplink.pcapng --link-rate 1Gbps --buffer 512kB --overhead ethernet"
    )]
    Bursts(Box<bursts::Options>),
    /// Score models by the capacity, loss and delay that they predict for a trace
    #[command(after_help = "Example:\n  traffic compare uplink.pcapng mine.json theirs.json -o comparison.html")]
    Compare(compare::Options),
    /// Write a trace in another format
    #[command(
        after_help = "Example:\n  traffic convert uplink.pcapng --port 443 -o uplink.csv\n  traffic convert access.log --to counts --bin 1min"
    )]
    Convert(convert::Convert),
    /// Write a model, a mix of models or a queue's departures, for MATLAB, NumPy, LINE or this tool
    #[command(after_help = "Examples:\n  traffic export model.json -o model.m\n  \
        traffic export model.json --departures --service-time 5ms --service exponential -o next.json")]
    Export(export::Options),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  traffic completions bash > ~/.local/share/bash-completion/completions/traffic")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print a manual page, or write all of them to a folder
    #[command(after_help = "Example:\n  traffic man size | man -l -\n  traffic man -o ~/.local/share/man/man1")]
    Man(man::Options),
}

impl Command {
    /// Whether its answer is one to act on, which should not be lost among warnings.
    pub fn is_decision(&self) -> bool {
        matches!(self, Self::Size(_) | Self::Report(_) | Self::Schedule(_) | Self::Queue(_))
    }

    pub fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Report(options) => options.run(console),
            Self::Stats(options) => options.run(console),
            Self::Hurst(options) => options.run(console),
            Self::Fit(options) => options.run(console),
            Self::Generate(options) => options.run(console),
            Self::Queue(options) => options.run(console),
            Self::Size(options) => options.run(console),
            Self::Schedule(options) => options.run(console),
            Self::Bursts(options) => options.run(console),
            Self::Compare(options) => options.run(console),
            Self::Convert(options) => options.run(console),
            Self::Export(options) => options.run(console),
            Self::Man(options) => options.run(Arguments::command(), console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "traffic", &mut script);
                let script = String::from_utf8_lossy(&script);
                console.answer(&serde_json::json!({"text": script}), &script)
            }
        }
    }
}
