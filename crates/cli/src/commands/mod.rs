//! One module per command: its options, its work and its two forms of output.

mod compare;
mod export;
mod fit;
pub mod hurst;
mod queue;
mod report;
pub mod size;
mod stats;
mod write;

use clap::{CommandFactory, Subcommand};

use crate::Context;
use crate::failure::Result;

#[derive(Subcommand)]
pub enum Command {
    /// Measure a trace, fit a model, size the system, and write it all as one HTML page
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
    /// Write synthetic traffic from a model
    #[command(after_help = "Example:\n  traffic generate model.json --duration 10min --scale 2 -o load.pcap")]
    Generate(write::Generate),
    /// Loss and delay in a FIFO queue; lists of loads and buffers give a table
    #[command(
        after_help = "Example:\n  traffic queue uplink.pcapng --link-rate 100Mbps --buffer 250\n  traffic queue model.json --utilization 0.5,0.7 --buffer 10,100,1000"
    )]
    Queue(queue::Options),
    /// The least link rate, buffer or number of servers that meets a target
    #[command(
        after_help = "Example:\n  traffic size uplink.pcapng --buffer 100 --loss 1e-3\n  traffic size requests.csv --service-time 2s --wait-p99 500ms\n  traffic size model.json --link-rate 1Gbps --buffer 1000 --loss 1e-6 --find sources"
    )]
    Size(size::Options),
    /// The queue error of models against a trace
    #[command(after_help = "Example:\n  traffic compare uplink.pcapng mine.json theirs.json -o comparison.html")]
    Compare(compare::Options),
    /// Write a trace in another format
    #[command(
        after_help = "Example:\n  traffic convert uplink.pcapng --port 443 -o uplink.csv\n  traffic convert access.log --to counts --bin 1min"
    )]
    Convert(write::Convert),
    /// Write a model's D0 and D1 for MATLAB, NumPy or LINE
    #[command(after_help = "Example:\n  traffic export model.json -o model.m")]
    Export(export::Options),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  traffic completions bash > ~/.local/share/bash-completion/completions/traffic")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Report(options) => options.run(context),
        Command::Stats(options) => options.run(context),
        Command::Hurst(options) => options.run(context),
        Command::Fit(options) => options.run(context),
        Command::Generate(options) => options.run(context),
        Command::Queue(options) => options.run(context),
        Command::Size(options) => options.run(context),
        Command::Compare(options) => options.run(context),
        Command::Convert(options) => options.run(context),
        Command::Export(options) => options.run(context),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut crate::args::Arguments::command(), "traffic", &mut script);
            let script = String::from_utf8_lossy(&script);
            context.answer(serde_json::json!({"text": script}), &script)
        }
    }
}
