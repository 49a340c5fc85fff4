use std::path::PathBuf;

use clap::Args;
use traffic_planner::Error;
use traffic_planner::front::{
    BurstsOption, EachOptions, QueueOptions, ReadOptions, ScalingOptions, TargetOptions, WhatIf,
};

use crate::commands::each::{self, Sizing};
use crate::commands::provenance::command_line;
use crate::commands::suggest;
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::flags::Flags;
use crate::load;

#[derive(Args)]
pub struct Options {
    /// A model file, or a capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE|MODEL", required_unless_present = "each")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    target: Flags<TargetOptions>,
    #[command(flatten)]
    queue: Flags<QueueOptions>,
    #[command(flatten)]
    service: load::ServiceModel,
    #[command(flatten)]
    scaling: Flags<ScalingOptions>,
    #[command(flatten)]
    classes: load::Classes,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    each: Flags<EachOptions>,
    /// Also write the table of --each, as a page (.html), as .csv or as .json; `-` is CSV on standard output
    #[arg(short, long, value_name = "FILE", requires = "each", help_heading = "Many series")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let scaling = self.scaling.if_scaled(false)?;
        if each::is_asked(&self.each)? {
            if scaling.is_some() {
                return Err(Failure::usage("--autoscale is for one series, and --each sizes many")
                    .with_help("pick one with --series"));
            } else if self.service.service_model.is_some() {
                return Err(Failure::usage("--service-model is for one trace or model, and --each sizes many series")
                    .with_help("give --service lognormal with --service-cv"));
            }
            each::refuse_classes(&self.classes)?;
            let Self { target, queue, what_if, each, bursts, read, .. } = &self;
            return Sizing { target, queue, what_if, each, bursts, read }.run(&self.paths, &self.output, None, console);
        } else if !self.target.is_given() {
            return Err(self.without_target(console));
        }
        let (service, queue) = self.service.read(&self.queue, console)?;
        self.target.check(&queue, &self.what_if)?;
        let (reading, sought) =
            ((&self.read, &*self.bursts, self.read.sizing_reader()?), (&queue, Some(&*self.target)));
        let loaded = self.classes.offered(&self.paths, reading, sought, &self.what_if, console)?;
        let loaded = loaded.served_by(&console.planner, service.as_ref())?;
        let question = self.target.question_for(loaded.class_names(), &queue, &self.what_if)?;
        let advice = loaded.size(&console.planner, &question, scaling.as_ref())?;
        console.show(&advice, &advice.warnings)
    }

    /// Reads the file all the same, to say what it holds and what to ask of it.
    fn without_target(&self, console: &Console) -> Failure {
        let read = || {
            let reading = (&self.read, &*self.bursts, self.read.sizing_reader()?);
            self.classes.offered(&self.paths, reading, (&self.queue, None), &WhatIf::default(), console)
        };
        let mut words = console.words.clone();
        if let Some(place) = words.iter().position(|word| word == "size") {
            words.remove(place);
        }
        let given = [&self.target.given[..], &self.queue.given, &self.what_if.given].concat();
        match read() {
            Ok(loaded) => {
                let line = command_line(&words);
                let arguments = line.strip_prefix("traffic ").unwrap_or(&line);
                Failure::from(Error::NoTarget).with_examples(suggest::lines(&loaded, arguments, &given))
            }
            Err(failure) => failure,
        }
    }
}
