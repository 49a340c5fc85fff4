use clap::Args;
use traffic_planner::front::{ReadOptions, StatsOptions, WhatIf};

use crate::console::Console;
use crate::failure::Result;
use crate::flags::{Flags, Subjects};
use crate::load;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    stats: Flags<StatsOptions>,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let loaded = load::either(&self.subjects.paths, &self.read, self.read.reader()?, &self.what_if, console)?;
        let settings = self.stats.settings(self.read.bin);
        let statistics = console.planner.statistics(loaded.subject(), &settings)?;
        console.show(&statistics, &statistics.warnings)
    }
}
