use std::path::PathBuf;

use clap::Args;
use traces::Traffic;
use traces::sources::{EXAMPLES, Source};
use traffic_core::Process;

use crate::args::{QueueOptions, ReadOptions, TargetOptions, WhatIf};
use crate::context::Stream;
use crate::failure::{Failure, Result};
use crate::fit::FitOptions;
use crate::measured::Measured;
use crate::output::Output;
use crate::report::Report;
use crate::{Context, load};

const DEMO_SOURCE: &str = "sessions";
const DEMO_ARRIVALS: usize = 200_000;

#[derive(Args)]
pub struct Options {
    /// A capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE", required_unless_present = "demo")]
    paths: Vec<PathBuf>,
    /// Report on built-in synthetic traffic
    #[arg(long, conflicts_with = "paths")]
    demo: bool,
    /// Where to write the page
    #[arg(short, long, value_name = "FILE", default_value = "report.html")]
    output: PathBuf,
    /// Also save the fitted model
    #[arg(long, value_name = "FILE")]
    save_model: Option<PathBuf>,
    #[command(flatten)]
    target: TargetOptions,
    #[command(flatten)]
    queue: QueueOptions,
    #[command(flatten)]
    what_if: WhatIf,
    #[command(flatten)]
    fit: FitOptions,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        if self.save_model.as_ref() == Some(&self.output) {
            return Err(Failure::usage("the page and the model cannot go to the same file"));
        }
        let inputs: Vec<PathBuf> = self.paths.iter().chain(&self.fit.init).cloned().collect();
        let page = Output::create(&self.output, &inputs, context)?;
        let model_file = self.save_model.as_deref().map(|path| Output::create(path, &inputs, context)).transpose()?;
        let measured = if self.demo { demo(context)? } else { load::measured(&self.paths, &self.read, context)? };
        let measured = WhatIf { sources: None, ..self.what_if }.apply_to_measured(measured)?;
        let request = crate::report::Request {
            target: &self.target,
            queue: &self.queue,
            fit: &self.fit,
            read: &self.read,
            sources: self.what_if.sources,
        };
        let report = Report::make(&measured, &request, context)?;

        let piped = page.is_standard() || model_file.as_ref().is_some_and(Output::is_standard);
        let summary = format!("{}\nThe report is in {}\n", report.summary, crate::format::printable(page.name()));
        model_file.into_iter().try_for_each(|file| file.write_text(&report.model.to_json()))?;
        page.write_text(&report.html)?;
        context.answer(report.json, if piped { "" } else { &summary })
    }
}

fn demo(context: &Context) -> Result<Measured> {
    let text = EXAMPLES.iter().find(|example| example.0 == DEMO_SOURCE).map_or("", |example| example.1);
    let trace = Source::from_json(text)?.sample(DEMO_ARRIVALS, context.seed(Stream::Reading))?;
    let mut measured = Measured::new("synthetic demo traffic", Traffic::Arrivals(trace));
    measured.description = "synthetic: drawn from the example source of sessions, connections and packets".to_owned();
    context.warn("this is synthetic demo traffic, not a measurement");
    Ok(measured)
}
