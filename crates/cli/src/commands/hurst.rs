use clap::Args;
use traffic_planner::format;
use traffic_planner::front::{HurstOptions, Inputs, ReadOptions};
use traffic_planner::traces::{Moment, Reader};

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::flags::{Flags, Traces};
use crate::load;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    #[command(flatten)]
    hurst: Flags<HurstOptions>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let settings = self.hurst.settings(self.read.bin);
        let (inputs, reader) = (Inputs::open(&self.traces.paths)?, self.read.reader()?);
        let estimates = match self.bare_series(&inputs, &reader, console)? {
            Some(series) => console.planner.hurst_of_series(&series, &settings)?,
            None => console.planner.hurst(&load::read(&inputs, &reader, console)?, &settings)?,
        };
        console.show(&estimates, &estimates.warnings)
    }

    /// The values within the window, if the input is one column of real numbers.
    fn bare_series(&self, inputs: &Inputs, reader: &Reader, console: &Console) -> Result<Option<Vec<f64>>> {
        let [input] = &inputs.list[..] else { return Ok(None) };
        if input.model_text()?.is_some() {
            return Ok(None);
        }
        let Some((mut series, warnings)) = reader.read_series_with_doubts(input)? else { return Ok(None) };
        let index = |moment: Moment| match moment {
            Moment::Offset(seconds) => Ok((seconds / self.read.bin.unwrap_or(1.0) - 1e-9).ceil() as usize),
            _ => Err(Failure::new("a bare column has no dates")
                .with_help("give --from and --until as times after its start")),
        };
        if let Some(until) = self.read.until {
            series.truncate(index(until)?);
        }
        if let Some(from) = self.read.from {
            series.drain(..index(from)?.min(series.len()));
        }
        let length = format::whole(series.len() as u64);
        console.note(format!("read {}: one column, a series of {length} values", input.name()));
        console.doubt(warnings);
        Ok(Some(series))
    }
}
