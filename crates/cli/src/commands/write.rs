//! Where `generate` and `convert` write, and in which format.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use serde_json::json;
use traffic_planner::format;
use traffic_planner::traces::{Columns, Format, Writer};
use traffic_planner::traffic_core::{self, message};

use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, Result};
use crate::output::Output;

const USUAL_OUTPUT_TOKENS: u32 = 128;

#[derive(Debug, Clone, Copy, ValueEnum)]
enum To {
    /// `time`, with `size` and `duration` if there are such (.csv)
    Csv,
    /// One gap per line, for JMT, BuTools and KPC-Toolbox (.txt, .gaps)
    Gaps,
    /// `time,count` per --bin (.counts)
    Counts,
    /// UDP frames, for tcpreplay and simulators (.pcap)
    Pcap,
    /// ns-3's UdpTraceClient file (.ns3)
    #[value(alias = "ns-3")]
    Ns3,
    /// Mooncake JSON Lines, for inference load generators (.jsonl)
    #[value(alias = "jsonl")]
    Mooncake,
    /// The binary cache, for traces that are read often (.cache)
    Cache,
}

#[derive(Args)]
pub struct Destination {
    /// Where to write; a name that ends in .gz is compressed [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: by the extension, else csv]
    #[arg(long)]
    to: Option<To>,
    /// mooncake: the output_length of every request [default: its own, else 128]
    #[arg(long, value_name = "N")]
    output_tokens: Option<u32>,
}

impl Destination {
    /// In the format that its name says.
    pub fn file(path: &Path) -> Self {
        Self { output: Some(path.to_owned()), to: None, output_tokens: None }
    }

    pub fn open(&self, inputs: &[PathBuf], bin: Option<f64>, console: &Console) -> Result<(Output, Format)> {
        let path = self.output.as_deref().unwrap_or(Path::new("-"));
        let format = match (self.to, Format::of_path(path)) {
            (Some(To::Counts), _) | (None, Some(Format::Counts(_))) => Format::Counts(bin.unwrap_or(1.0)),
            (Some(To::Mooncake), _) | (None, Some(Format::Mooncake(_))) => {
                Format::Mooncake(self.output_tokens.unwrap_or(USUAL_OUTPUT_TOKENS))
            }
            (Some(To::Gaps), _) => Format::Gaps,
            (Some(To::Pcap), _) => Format::Pcap,
            (Some(To::Ns3), _) => Format::Ns3,
            (Some(To::Cache), _) => Format::Cache,
            (None, Some(format)) => format,
            (Some(To::Csv) | None, _) => Format::Csv,
        };
        let content = Content { is_chosen: self.to.is_some(), ..content_of(format) };
        Ok((Output::create(path, content, inputs, console)?, format))
    }

    /// Writes the arrivals that `feed` hands over, and reports.
    pub fn write(
        &self,
        (mut output, format): (Output, Format),
        columns: Columns,
        console: &Console,
        feed: impl FnOnce(&mut Writer<&mut Output>) -> Result<()>,
    ) -> Result<()> {
        let arrivals = self.fill((&mut output, format), columns, console, feed)?;
        finish(output, Some(arrivals), console)
    }

    /// Likewise, but it only returns their number, and leaves the output open.
    pub fn fill(
        &self,
        (output, format): (&mut Output, Format),
        mut columns: Columns,
        console: &Console,
        feed: impl FnOnce(&mut Writer<&mut Output>) -> Result<()>,
    ) -> Result<u64> {
        match (format, self.output_tokens) {
            (Format::Mooncake(_), Some(_)) => columns = columns.without_output_lengths(),
            (Format::Mooncake(tokens), None) if !columns.has_output_lengths() => {
                console.doubt([message!(
                    "default_output_length",
                    "the traffic has no output lengths, so each is {tokens}; `output-tokens` sets that",
                    tokens
                )]);
            }
            _ => {}
        }
        if output.is_standard() {
            console.clear_progress()
        } else {
            console.progress(format!("writing {}", output.name()))
        }
        let mut writer = Writer::with_columns(output, format, columns)?;
        feed(&mut writer)?;
        let arrivals = writer.arrivals();
        console.doubt(writer.finish_with_doubts()?);
        Ok(arrivals)
    }
}

fn content_of(format: Format) -> Content {
    match format {
        Format::Gaps => Content::new("a column of gaps", &["txt", "csv", "tsv"]),
        Format::Pcap => Content::new("a pcap capture", &["pcap"]),
        Format::Ns3 => Content::new("a trace for ns-3", &["ns3"]),
        Format::Mooncake(_) => Content::new("JSON Lines", &["jsonl", "ndjson"]),
        Format::Cache => Content::new("a binary cache", &["cache"]),
        _ => Content::new("CSV", &["csv"]),
    }
}

/// `arrivals` is `None` for bytes alone.
pub fn finish(output: Output, arrivals: Option<u64>, console: &Console) -> Result<()> {
    let name = output.name().to_owned();
    output.commit()?;
    if name != "-" {
        let what =
            arrivals.map_or("bytes per interval".to_owned(), |count| format!("{} arrivals", format::whole(count)));
        console.note(format!("wrote {what} to {name}"));
    }
    console.answer(&json!({"output": name, "arrivals": arrivals}), "")
}

pub fn check_rows(duration: f64, bin: f64) -> Result<()> {
    let (rows, most) = (duration / bin, traffic_core::MAX_SLOTS);
    if rows > most as f64 {
        return Err(Failure::new(format!(
            "bins of {} give {rows:.1e} rows, above the limit of {most}",
            format::time(bin)
        ))
        .with_help("choose a longer --bin"));
    }
    Ok(())
}
