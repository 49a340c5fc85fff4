use clap::{Args, ValueEnum};
use traffic_planner::Solver;

use crate::console::Console;
use crate::failure::Result;
use crate::load::Loaded;
use crate::options::queue::QueueOptions;
use crate::options::read::{ReadOptions, Subjects};
use crate::options::what_if::WhatIf;

#[derive(Debug, Clone, Copy, ValueEnum)]
enum MethodChoice {
    /// Solve a continuous model's equations
    Exact,
    /// Sample the model, with 95% intervals
    Simulate,
}

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    subjects: Subjects,
    /// How to evaluate a model [default: exact where that is possible and quick]
    #[arg(long)]
    method: Option<MethodChoice>,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let solver = match self.method {
            Some(MethodChoice::Exact) => Solver::Exact,
            Some(MethodChoice::Simulate) => Solver::Simulate,
            None => Solver::Best,
        };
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
