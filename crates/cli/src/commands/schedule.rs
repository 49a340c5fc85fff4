use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use traffic_planner::front::{
    BurstsOption, EveryOption, QueueOptions, ReadOptions, ScalingOptions, TargetOptions, WhatIf,
};
use traffic_planner::{Error, Schedule};

use crate::console::Console;
use crate::extension::{Content, Extension};
use crate::failure::{Failure, Result};
use crate::flags::{Flags, Traces};
use crate::load;
use crate::output::Output;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    /// Also write the schedule: as .csv, .json, a page (.html) or KEDA's .yaml; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    /// The form of the one output, which goes to standard output without --output [default: by the file's name]
    #[arg(long, value_name = "FORM")]
    to: Option<Form>,
    /// The Deployment or the Auto Scaling group to scale [default: from the series or the file]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    #[command(flatten)]
    every: Flags<EveryOption>,
    #[command(flatten)]
    scaling: Flags<ScalingOptions>,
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Form {
    Csv,
    Json,
    Html,
    /// A KEDA ScaledObject with cron triggers
    Keda,
    /// The scheduled actions of an EC2 Auto Scaling group
    Aws,
}

impl Form {
    fn of(path: &Path) -> Self {
        match &Extension::of(path).format[..] {
            "html" | "htm" => Self::Html,
            "json" => Self::Json,
            "yaml" | "yml" => Self::Keda,
            _ => Self::Csv,
        }
    }

    fn content(self) -> Content {
        match self {
            Self::Csv => Content::new("a schedule as CSV", &["csv"]),
            Self::Json => Content::new("a schedule as JSON", &["json"]),
            Self::Html => Content::PAGE,
            Self::Keda => Content::new("a ScaledObject as YAML", &["yaml", "yml"]),
            Self::Aws => Content::new("scheduled actions as JSON", &["json"]),
        }
    }

    fn text(self, schedule: &Schedule, name: Option<&str>, console: &Console) -> Result<String> {
        let (text, doubts) = match self {
            Self::Csv => return Ok(schedule.csv()),
            Self::Json => {
                return Ok(serde_json::to_string(schedule).map_err(|error| Failure::new(error.to_string()))? + "\n");
            }
            Self::Html => return Ok(schedule.html()),
            Self::Keda => schedule.keda(name)?,
            Self::Aws => schedule.aws(name)?,
        };
        console.doubt(doubts);
        Ok(text)
    }
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        if !self.target.is_given() {
            return Err(Error::NoTarget.into());
        }
        let question = self.target.question(&self.queue, &self.what_if)?;
        let (files, forms) = self.created(console)?;
        let (paths, reader) = (&self.traces.paths, self.read.modelling_reader()?);
        let loaded = load::workload(paths, (&self.read, &self.bursts), reader, &self.what_if, console)?;
        let mut schedule =
            loaded.schedule(&console.planner, &question, &self.scaling.settings().every(self.every.every))?;
        if let Some(series) = self.read.one_series() {
            schedule.name_series(series);
        }
        console.warn(&schedule.warnings);
        let texts: Result<Vec<String>> =
            forms.iter().map(|form| form.text(&schedule, self.name.as_deref(), console)).collect();
        let is_piped = files.iter().any(Output::is_standard);
        for (file, text) in files.into_iter().zip(texts?) {
            file.write_text(&text)?;
        }
        console.answer(&schedule, if is_piped { String::new() } else { schedule.to_string() })
    }

    fn created(&self, console: &Console) -> Result<(Vec<Output>, Vec<Form>)> {
        let outputs = match (&self.output[..], self.to) {
            ([], Some(_)) => vec![PathBuf::from("-")],
            ([_, _, ..], Some(_)) => {
                return Err(Failure::usage("--to is the form of one output, and there are several")
                    .with_help("run once for each"));
            }
            (outputs, _) => outputs.to_vec(),
        };
        let forms: Vec<Form> = outputs.iter().map(|path| self.to.unwrap_or_else(|| Form::of(path))).collect();
        if self.name.is_some() && !forms.iter().any(|form| matches!(form, Form::Keda | Form::Aws)) {
            return Err(Failure::usage("--name is what KEDA or AWS is to scale").with_help("add --to keda or --to aws"));
        }
        let inputs: Vec<PathBuf> = self.traces.paths.iter().chain(&self.bursts.sample).cloned().collect();
        let contents = forms.iter().map(|form| Content { is_chosen: self.to.is_some(), ..form.content() });
        Ok((Output::create_all(&outputs, contents, &inputs, console)?, forms))
    }
}
