use clap::Args;

use crate::console::Console;
use crate::failure::Result;
use crate::load::Loaded;
use crate::options::measure::StatsOptions;
use crate::options::read::{ReadOptions, Subjects};
use crate::options::what_if::WhatIf;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    stats: StatsOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let loaded = Loaded::open(&self.subjects.paths, &self.read, self.read.reader()?, &self.what_if, console)?;
        let settings = self.stats.settings(self.read.bin);
        let statistics = console.planner.statistics(loaded.subject(), &settings)?;
        console.show(&statistics, &statistics.warnings)
    }
}
