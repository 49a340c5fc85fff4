use clap::Args;

use crate::console::Console;
use crate::failure::Result;
use crate::load::Loaded;
use crate::options::measure::SolverOption;
use crate::options::queue::QueueOptions;
use crate::options::read::{ReadOptions, Subjects};
use crate::options::what_if::WhatIf;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    method: SolverOption,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let solver = self.method.solver();
        let loaded =
            Loaded::open(&self.subjects.paths, &self.read, self.read.modelling_reader()?, &self.what_if, console)?;
        match &self.queue.systems()[..] {
            [system] => {
                let prediction = console.planner.queue(loaded.subject(), system, solver)?;
                console.show(&prediction, &prediction.warnings)
            }
            systems => {
                let sweep = console.planner.sweep(loaded.subject(), systems, solver)?;
                console.show(&sweep, &sweep.warnings)
            }
        }
    }
}
