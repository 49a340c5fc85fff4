//! `generate` and `convert`: arrivals to a file, one at a time.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use serde_json::json;
use traffic_planner::format;
use traffic_planner::front::{Growth, Inputs, ReadOptions, WhatIf, units};
use traffic_planner::traces::{self, Arrival, Columns, Format, Traffic, Writer};
use traffic_planner::traffic_core::{self, Process, Seed, Trace, message};

use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, Result};
use crate::flags::{Flags, Traces};
use crate::load::{self};
use crate::output::Output;

/// Ten terabytes as CSV.
const MOST_GENERATED: f64 = 1e12;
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
struct Destination {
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
    fn open(&self, inputs: &[PathBuf], bin: Option<f64>, console: &Console) -> Result<(Output, Format)> {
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
    fn write(
        &self,
        (mut output, format): (Output, Format),
        mut columns: Columns,
        console: &Console,
        feed: impl FnOnce(&mut Writer<&mut Output>) -> Result<()>,
    ) -> Result<()> {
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
        let mut writer = Writer::with_columns(&mut output, format, columns)?;
        feed(&mut writer)?;
        let arrivals = writer.arrivals();
        console.doubt(writer.finish_with_doubts()?);
        finish(output, Some(arrivals), console)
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
fn finish(output: Output, arrivals: Option<u64>, console: &Console) -> Result<()> {
    let name = output.name().to_owned();
    output.commit()?;
    if name != "-" {
        let what =
            arrivals.map_or("bytes per interval".to_owned(), |count| format!("{} arrivals", format::whole(count)));
        console.note(format!("wrote {what} to {name}"));
    }
    console.answer(&json!({"output": name, "arrivals": arrivals}), "")
}

#[derive(Args)]
pub struct Generate {
    /// A model file
    model: PathBuf,
    /// How many arrivals to write
    #[arg(long, value_name = "N", value_parser = units::count, required_unless_present = "duration", conflicts_with = "duration")]
    arrivals: Option<u64>,
    /// How long a stretch to write, such as 10min
    #[arg(long, value_parser = units::positive_duration)]
    duration: Option<f64>,
    /// counts: the interval [default: 1s]
    #[arg(long, value_name = "DURATION", value_parser = units::positive_duration)]
    bin: Option<f64>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
}

impl Generate {
    pub fn run(self, console: &Console) -> Result<()> {
        let (mut output, format) = self.destination.open(std::slice::from_ref(&self.model), self.bin, console)?;
        let (source, seed) = (self.what_if.apply(load::source(&self.model, console)?)?, Seed::new(console.seed));
        let expected =
            self.arrivals.map_or_else(|| source.rate() * self.duration.unwrap_or(0.0), |arrivals| arrivals as f64);
        if let Format::Counts(bin) = format {
            check_rows(expected / source.rate(), bin)?;
            // A slotted model's own slots, so that its counts are exactly those of the model.
            let on_grid = source
                .as_model()
                .filter(|model| model.mean_size().is_none())
                .and_then(|model| model.slot())
                .is_some_and(|slot| (bin / slot - (bin / slot).round()).abs() < 1e-9 && bin >= slot);
            if let Some(duration) = self.duration.filter(|duration| on_grid && (1.0..=1e7).contains(&(duration / bin)))
            {
                let series = source.sample_counts(bin, (duration / bin).round() as usize, seed)?;
                traces::write_counts(&mut output, &series, false)?;
                return finish(output, Some(series.arrivals()), console);
            }
        }
        if expected > MOST_GENERATED {
            return Err(Failure::new(format!("{expected:.1e} arrivals are above the limit of {MOST_GENERATED:e}"))
                .with_help("ask for fewer"));
        }
        let end = self.duration.map_or(i64::MAX, |duration| (duration * 1e9).round() as i64);
        if let Some(model) = source.as_model() {
            model.check_sampling(expected.max(1024.0))?;
        }
        let mut durations = source.durations().map(|durations| durations.draws(seed));
        let mut draw_output = source.output_lengths().map(|lengths| lengths.drawer(seed));
        self.destination.write((output, format), Columns::of_process(&source), console, |writer| {
            for arrival in source.arrivals(seed).take(self.arrivals.map_or(usize::MAX, |arrivals| arrivals as usize)) {
                match arrival {
                    Ok((time, size)) if time < end => {
                        let arrival = Arrival::new(time, size, durations.as_mut().and_then(Iterator::next));
                        let output_length = draw_output.as_mut().zip(size).map(|(draw, size)| draw(size));
                        writer.write(arrival.with_output_length(output_length))?
                    }
                    Err(error) if end == i64::MAX => return Err(error.into()),
                    _ => break,
                }
            }
            Ok(())
        })
    }
}

fn check_rows(duration: f64, bin: f64) -> Result<()> {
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

#[derive(Args)]
pub struct Convert {
    #[command(flatten)]
    traces: Traces,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    growth: Flags<Growth>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Convert {
    pub fn run(self, console: &Console) -> Result<()> {
        let (mut output, format) = self.destination.open(&self.traces.paths, self.read.bin, console)?;
        let (inputs, reader) = (Inputs::open(&self.traces.paths)?, self.read.reader()?);
        let check = |duration: f64| if let Format::Counts(bin) = format { check_rows(duration, bin) } else { Ok(()) };
        console.progress(format!("reading {}", inputs.name()));
        if self.growth.factor.is_none()
            && inputs.list[0].model_text()?.is_none()
            && let Some(stream) = reader.stream(&inputs.list)?
            && stream.survey().arrivals >= 2
            && !stream.survey().columns.has_prefixes()
        {
            let survey = stream.survey();
            console.note(load::reading_line(
                &inputs.name(),
                &survey.description,
                Some(survey.arrivals),
                survey.duration,
            ));
            console.doubt(survey.doubts.clone());
            check(if self.read.from.is_none() && self.read.until.is_none() { survey.duration } else { 0.0 })?;
            return self.destination.write((output, format), survey.columns, console, |writer| {
                Ok(stream.for_each_arrival(|arrival| writer.write(arrival))?)
            });
        }
        let measured = load::read(&inputs, &reader, console)?.grown(self.growth.factor.unwrap_or(1.0))?;
        let whole = |output: Output, trace: &Trace| {
            check(trace.duration())?;
            self.destination
                .write((output, format), Columns::of_trace(trace), console, |writer| Ok(writer.write_trace(trace)?))
        };
        match (measured.traffic(), format) {
            (Traffic::Arrivals(trace), _) => whole(output, trace),
            (Traffic::Counts(series), Format::Counts(_) | Format::Cache | Format::Csv) => {
                let rebinned = series.rebinned(self.read.bin.unwrap_or(series.slot()))?;
                let (dropped, unit) = match series.total_size().zip(rebinned.total_size()) {
                    Some((all, kept)) if !series.is_counted() => (all - kept, "bytes"),
                    _ => (series.arrivals() - rebinned.arrivals(), "arrivals"),
                };
                console.doubt((dropped > 0).then(|| {
                    message!(
                        "incomplete_bin",
                        "the last, incomplete bin is left out, with {dropped} {unit}",
                        dropped,
                        unit
                    )
                }));
                traces::write_counts(&mut output, &rebinned, format == Format::Cache)?;
                finish(output, series.is_counted().then(|| rebinned.arrivals()), console)
            }
            (Traffic::Counts(_), _) => {
                console.doubt([message!(
                    "arrivals_placed",
                    "the file has only counts, so arrivals are placed at random within each interval"
                )]);
                whole(output, measured.arrivals()?)
            }
        }
    }
}
