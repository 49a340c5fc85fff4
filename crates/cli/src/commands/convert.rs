use clap::Args;
use traffic_planner::front::{Growth, Inputs, ReadOptions};
use traffic_planner::traces::{self, Columns, Format, Traffic};
use traffic_planner::traffic_core::{Trace, message};

use crate::commands::write::{Destination, check_rows, finish};
use crate::console::Console;
use crate::failure::Result;
use crate::flags::{Flags, Traces};
use crate::load::{self};
use crate::output::Output;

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
