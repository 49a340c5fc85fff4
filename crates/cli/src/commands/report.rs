use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use traffic_planner::format::printable;
use traffic_planner::front::{
    BurstsOption, EachOptions, FitOptions, Loaded, QueueOptions, ReadOptions, TargetOptions, WhatIf,
};
use traffic_planner::{Error, Measured};

use crate::commands::each::{self, Form, Sizing};
use crate::commands::provenance::command_line;
use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, Result};
use crate::flags::Flags;
use crate::load;
use crate::output::{Output, are_one};

#[derive(Args)]
pub struct Options {
    /// A capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE", required_unless_present_any = ["demo", "each"])]
    paths: Vec<PathBuf>,
    /// Report on built-in synthetic traffic
    #[arg(long, conflicts_with_all = ["paths", "bursts-from", "each", "mix", "grow", "dscp"])]
    demo: bool,
    /// Where to write the page
    #[arg(short, long, value_name = "FILE", default_value = "report.html")]
    output: PathBuf,
    /// Also save the fitted model
    #[arg(long, value_name = "FILE", conflicts_with = "each")]
    save_model: Option<PathBuf>,
    #[command(flatten)]
    target: Flags<TargetOptions>,
    #[command(flatten)]
    queue: Flags<QueueOptions>,
    #[command(flatten)]
    classes: load::Classes,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    each: Flags<EachOptions>,
    #[command(flatten)]
    fit: Flags<FitOptions>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        if each::is_asked(&self.each)? {
            if let Some(name) = self.fit.given.first() {
                return Err(Failure::usage(format!("--{name} is about a model, and --each fits none"))
                    .with_help("leave it out"));
            }
            each::refuse_classes(&self.classes)?;
            let Self { target, queue, what_if, each, bursts, read, .. } = &self;
            let sizing = Sizing { target, queue, what_if, each, bursts, read };
            return sizing.run(&self.paths, std::slice::from_ref(&self.output), Some(Form::Page), console);
        } else if self.save_model.as_ref().is_some_and(|model| are_one(model, &self.output)) {
            return Err(Failure::usage("the page and the model cannot go to the same file")
                .with_help("give --save-model another name"));
        }
        let inputs: Vec<PathBuf> =
            self.paths.iter().chain(&self.fit.init).chain(&self.bursts.sample).cloned().collect();
        let page = Output::create(&self.output, Content::PAGE, &inputs, console)?;
        let model_file = self
            .save_model
            .as_deref()
            .map(|path| Output::create(path, Content::MODEL, &inputs, console))
            .transpose()?;
        let planner = &console.planner;
        let measured = self.measured(console)?;
        let question = self.target.question_for(measured.class_names(), &self.queue, &self.what_if)?;
        let question = question.sources(self.what_if.sources);
        question.check(&*measured)?;

        let settings = load::fit_settings(&self.fit, self.read.bin, console)?.only_shown(model_file.is_none());
        let is_piped = page.is_standard() || model_file.as_ref().is_some_and(Output::is_standard);
        let draft = planner.draft_report(&measured, &question, &settings)?;
        let lead = draft.as_ref().and_then(|draft| draft.lead(planner)).filter(|_| !is_piped && !console.json);
        // A closed pipe must not cost the page.
        let _ = lead.as_deref().map(|lead| console.lead(lead));
        let fit = planner.fit(&measured, &settings)?;
        let mut report = planner.finish_report(&measured, &fit, &question, draft)?;
        report.command = Some(command_line(&console.words));
        console.warn(&report.warnings);

        let summary = format!("{report}\nThe report is in {}\n", printable(page.name()));
        let rest = lead.and_then(|lead| summary.strip_prefix(&lead)).unwrap_or(&summary);
        if let Some(file) = model_file {
            file.write_text(&fit.model.to_json())?;
        }
        page.write_text(&report.html())?;
        console.answer(&report, if is_piped { "" } else { rest })
    }

    /// Copies are left to the model.
    fn measured(&self, console: &Console) -> Result<Arc<Measured>> {
        let what_if = WhatIf { sources: None, ..(*self.what_if).clone() };
        if self.demo {
            return Ok(what_if.grown_and_scaled(console.planner.demo()?)?.into());
        }
        let (reading, sought) =
            ((&self.read, &*self.bursts, self.read.sizing_reader()?), (&*self.queue, Some(&*self.target)));
        match self.classes.offered(&self.paths, reading, sought, &what_if, console)? {
            Loaded::Measured(measured) => Ok(measured),
            Loaded::Source(_) => Err(Failure::from(Error::IsModel).in_file(&self.paths[0].display().to_string())),
        }
    }
}
