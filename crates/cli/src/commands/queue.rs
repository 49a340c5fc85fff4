use std::path::PathBuf;

use clap::Args;
use traffic_planner::Plan;
use traffic_planner::front::{
    BurstsOption, Inputs, LevelOption, Predicted, QueueOptions, ReadOptions, ScalingOptions, SolverOption, WhatIf,
};

use crate::commands::queue_files::QueueFiles;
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
    service: load::ServiceModel,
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
    files: QueueFiles,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let (solver, settings) = (self.method.solver(), self.scaling.if_scaled(self.schedule.is_some())?);
        let plan = Inputs::open(self.schedule.as_slice())?.list.first().map(Plan::read).transpose()?;
        let scaling = settings.as_ref().map(|settings| (plan.as_ref(), settings));
        let reading = (&self.read, &*self.bursts, self.read.modelling_reader()?);
        let others = [&self.schedule, &self.service.service_model, &self.bursts.sample].into_iter().flatten();
        let inputs: Vec<PathBuf> = self.subjects.paths.iter().chain(others).cloned().collect();
        let files = self.files.open(&inputs, self.read.bin, console)?;
        let (service, queue) = self.service.read(&self.queue, console)?;
        let loaded = self.classes.offered(&self.subjects.paths, reading, (&queue, None), &self.what_if, console)?;
        let loaded = loaded.served_by(&console.planner, service.as_ref())?;
        let systems: Vec<_> = self.level.systems(&queue).into_iter().map(|own| self.files.asked_of(own)).collect();
        match loaded.queue(&console.planner, &systems, solver, scaling)? {
            Predicted::One(prediction) if files.is_piped() => {
                console.warn(&prediction.warnings);
                prediction.to_string().lines().for_each(|line| console.note(line));
                files.write(&prediction, console)
            }
            Predicted::One(prediction) => {
                files.write(&prediction, console)?;
                console.show(&*prediction, &prediction.warnings)
            }
            Predicted::Several(sweep) => console.show(&sweep, &sweep.warnings),
        }
    }
}
