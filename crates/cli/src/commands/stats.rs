use clap::Args;
use traffic_planner::StatisticsSettings;

use crate::console::Console;
use crate::failure::Result;
use crate::load::Loaded;
use crate::options::read::{ReadOptions, Subjects};
use crate::options::what_if::WhatIf;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    /// How many lags of correlation to give
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    lags: u16,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let loaded = Loaded::open(&self.subjects.paths, &self.read, self.read.reader()?, &self.what_if, console)?;
        let settings = StatisticsSettings::new().bin(self.read.bin).lags(usize::from(self.lags));
        let statistics = console.planner.statistics(loaded.subject(), &settings)?;
        console.show(&statistics, &statistics.warnings)
    }
}
