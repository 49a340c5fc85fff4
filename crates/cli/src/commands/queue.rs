use std::path::PathBuf;

use clap::Args;
use traffic_planner::Plan;
use traffic_planner::front::{
    BurstsOption, Inputs, LevelOption, Predicted, QueueOptions, ReadOptions, ScalingOptions, SolverOption, WhatIf,
};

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
    /// Replay under this plan: that of traffic schedule, or rows such as Mon-Fri,08:00,12
    #[arg(long, value_name = "FILE", help_heading = "Scaling")]
    schedule: Option<PathBuf>,
    #[command(flatten)]
    scaling: Flags<ScalingOptions>,
    #[command(flatten)]
    classes: load::Classes,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let (solver, settings) = (self.method.solver(), self.scaling.if_scaled(self.schedule.is_some())?);
        let plan = Inputs::open(self.schedule.as_slice())?.list.first().map(Plan::read).transpose()?;
        let scaling = settings.as_ref().map(|settings| (plan.as_ref(), settings));
        let reading = (&self.read, &*self.bursts, self.read.modelling_reader()?);
        let loaded =
            self.classes.offered(&self.subjects.paths, reading, (&self.queue, None), &self.what_if, console)?;
        match loaded.queue(&console.planner, &self.level.systems(&self.queue), solver, scaling)? {
            Predicted::One(prediction) => console.show(&*prediction, &prediction.warnings),
            Predicted::Several(sweep) => console.show(&sweep, &sweep.warnings),
        }
    }
}
