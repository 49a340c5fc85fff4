use clap::Args;
use traffic_planner::front::{BurstsOption, LevelOption, Predicted, QueueOptions, ReadOptions, SolverOption, WhatIf};

use crate::console::Console;
use crate::failure::Result;
use crate::flags::{Flags, Subjects};
use crate::load;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    method: Flags<SolverOption>,
    #[command(flatten)]
    queue: Flags<QueueOptions>,
    #[command(flatten)]
    level: Flags<LevelOption>,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let solver = self.method.solver();
        let loaded = load::workload(
            &self.subjects.paths,
            (&self.read, &self.bursts),
            self.read.modelling_reader()?,
            &self.what_if,
            console,
        )?;
        match loaded.queue(&console.planner, &self.level.systems(&self.queue), solver)? {
            Predicted::One(prediction) => console.show(&*prediction, &prediction.warnings),
            Predicted::Several(sweep) => console.show(&sweep, &sweep.warnings),
        }
    }
}
