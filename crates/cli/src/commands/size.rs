use clap::Args;
use traffic_planner::Error;
use traffic_planner::front::{BurstsOption, QueueOptions, ReadOptions, TargetOptions, WhatIf};

use crate::console::Console;
use crate::failure::Result;
use crate::flags::{Flags, Subjects};
use crate::load;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    target: Flags<TargetOptions>,
    #[command(flatten)]
    queue: Flags<QueueOptions>,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        if !self.target.is_given() {
            return Err(Error::NoTarget.into());
        }
        let question = self.target.question(&self.queue, &self.what_if)?;
        let question = if console.json { question } else { question.for_text() };
        let loaded = load::workload(
            &self.subjects.paths,
            (&self.read, &self.bursts),
            self.read.sizing_reader()?,
            &self.what_if,
            console,
        )?;
        let advice = loaded.size(&console.planner, &question)?;
        console.show(&advice, &advice.warnings)
    }
}
