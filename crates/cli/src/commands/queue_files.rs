//! The files that `queue` writes beside its answer.

use std::path::PathBuf;

use clap::Args;
use traffic_planner::traces::{Columns, Format};
use traffic_planner::{Prediction, System, format};

use crate::commands::write::{Destination, check_rows};
use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, Result};
use crate::output::{Output, are_one};

const TABLE: Content = Content::new("CSV", &["csv"]);

#[derive(Args)]
#[command(next_help_heading = "Files")]
pub struct QueueFiles {
    /// Write the distribution of the number in the system, as CSV
    #[arg(long, value_name = "FILE")]
    lengths: Option<PathBuf>,
    /// Write the distribution of the wait, as CSV
    #[arg(long, value_name = "FILE")]
    waits: Option<PathBuf>,
    /// Write what leaves the queue as a trace, in a format of traffic convert
    #[arg(long, value_name = "FILE")]
    departures: Option<PathBuf>,
}

pub struct OpenFiles {
    lengths: Option<Output>,
    waits: Option<Output>,
    departures: Option<(Destination, Output, Format)>,
}

impl QueueFiles {
    pub fn asked_of(&self, system: System) -> System {
        system.distributions(self.lengths.is_some() || self.waits.is_some()).departures(self.departures.is_some())
    }

    pub fn open(&self, inputs: &[PathBuf], bin: Option<f64>, console: &Console) -> Result<OpenFiles> {
        let paths: Vec<&PathBuf> = [&self.lengths, &self.waits, &self.departures].into_iter().flatten().collect();
        if (1..paths.len()).any(|last| paths[..last].iter().any(|other| are_one(other, paths[last]))) {
            return Err(Failure::usage("two of --lengths, --waits and --departures go to the same file")
                .with_help("give each its own"));
        }
        let table = |path: &PathBuf| Output::create(path, TABLE, inputs, console);
        let trace = |path: &PathBuf| -> Result<_> {
            let destination = Destination::file(path);
            let (output, format) = destination.open(inputs, bin, console)?;
            Ok((destination, output, format))
        };
        Ok(OpenFiles {
            lengths: self.lengths.as_ref().map(table).transpose()?,
            waits: self.waits.as_ref().map(table).transpose()?,
            departures: self.departures.as_ref().map(trace).transpose()?,
        })
    }
}

impl OpenFiles {
    pub fn is_piped(&self) -> bool {
        self.lengths.iter().chain(&self.waits).chain(self.departures.iter().map(|own| &own.1)).any(Output::is_standard)
    }

    pub fn write(self, prediction: &Prediction, console: &Console) -> Result<()> {
        if let Some((output, lengths)) = self.lengths.zip(prediction.length_distribution.as_ref()) {
            let rows: String =
                lengths.iter().map(|own| format!("{},{:?},{:?}\n", own.length, own.share, own.above)).collect();
            output.write_text(&format!("length,share,above\n{rows}"))?;
        }
        if let Some((output, waits)) = self.waits.zip(prediction.wait_distribution.as_ref()) {
            let rows: String = waits.iter().map(|own| format!("{:?},{:?}\n", own.wait, own.above)).collect();
            output.write_text(&format!("wait,above\n{rows}"))?;
        }
        if let Some(((destination, mut output, form), trace)) = self.departures.zip(prediction.departures.as_ref()) {
            if let Format::Counts(bin) = form {
                check_rows(trace.duration(), bin)?;
            }
            let columns = Columns::of_trace(trace);
            let count =
                destination.fill((&mut output, form), columns, console, |writer| Ok(writer.write_trace(trace)?))?;
            let note = (!output.is_standard())
                .then(|| format!("wrote {} departures to {}", format::whole(count), output.name()));
            output.commit()?;
            note.into_iter().for_each(|note| console.note(note));
        }
        Ok(())
    }
}
