use clap::Args;
use traffic_planner::Error;

use crate::console::Console;
use crate::failure::Result;
use crate::load::Loaded;
use crate::options::queue::{QueueOptions, TargetOptions};
use crate::options::read::{ReadOptions, Subjects};
use crate::options::what_if::WhatIf;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    #[command(flatten)]
    target: TargetOptions,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        if !self.target.is_given() {
            return Err(Error::NoTarget.into());
        }
        let question = self.target.question(&self.queue, &self.what_if)?;
        let loaded =
            Loaded::open(&self.subjects.paths, &self.read, self.read.sizing_reader()?, &self.what_if, console)?;
        let advice = console.planner.size(loaded.subject(), &question)?;
        console.show(&advice, &advice.warnings)
    }
}
