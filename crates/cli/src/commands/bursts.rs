use clap::Args;
use traffic_planner::front::{Inputs, MicroburstOptions, ReadOptions};

use crate::console::Console;
use crate::failure::Result;
use crate::flags::{Flags, Traces};
use crate::load::reading_line;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    #[command(flatten)]
    link: Flags<MicroburstOptions>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let (settings, inputs) = (self.link.settings()?, Inputs::open(&self.traces.paths)?);
        console.progress(format!("reading {}", inputs.name()));
        let found = console.planner.bursts(&inputs.list, &self.read.reader()?, settings)?;
        console.note(reading_line(&inputs.name(), &found.read_as, Some(found.arrivals), found.duration));
        console.show(&found, &found.warnings)
    }
}
