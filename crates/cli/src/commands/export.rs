use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use traffic_planner::Departures;
use traffic_planner::front::{Loaded, QueueOptions};
use traffic_planner::traces::sources::Source;
use traffic_planner::traces::{self, MatrixFormat};
use traffic_planner::traffic_core::Model;

use crate::console::Console;
use crate::extension::{Content, Extension};
use crate::failure::{Failure, Result};
use crate::flags::Flags;
use crate::load;
use crate::output::Output;

#[derive(Debug, Clone, Copy, ValueEnum)]
enum To {
    /// A MATLAB or Octave script (.m), as BuTools and KPC-Toolbox take
    #[value(alias = "octave")]
    Matlab,
    /// A Python module with NumPy arrays (.py)
    #[value(alias = "python")]
    Numpy,
    /// A model file for LINE's load_model (.json)
    Line,
    /// A model file of ours
    Model,
}

#[derive(Args)]
pub struct Options {
    /// A model file, or several for --mix
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<PathBuf>,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: by the extension, else matlab; for --mix and --departures, .json is a model file]
    #[arg(long)]
    to: Option<To>,
    /// Superpose the models, each with so many times its users, such as 30,10
    #[arg(long, value_name = "FACTORS", value_delimiter = ',')]
    mix: Vec<f64>,
    /// Export what leaves the given queue, and not the model itself
    #[arg(long)]
    departures: bool,
    /// The most states of the departures' model [default: 256]
    #[arg(long, value_name = "N", requires = "departures")]
    states: Option<usize>,
    #[command(flatten)]
    queue: Flags<QueueOptions>,
    #[command(flatten)]
    service: load::ServiceModel,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let extension = self.output.as_deref().map(|path| Extension::of(path).format);
        let is_derived = self.departures || !self.mix.is_empty();
        let (format, content) = match (self.to, extension.as_deref()) {
            (Some(To::Model), _) => (None, Content::MODEL),
            (None, Some("json")) if is_derived => (None, Content::MODEL),
            (Some(To::Numpy), _) | (None, Some("py")) => {
                (Some(MatrixFormat::Numpy), Content::new("a Python module", &["py"]))
            }
            (Some(To::Line), _) | (None, Some("json")) => {
                (Some(MatrixFormat::Line), Content::new("LINE's JSON", &["json"]))
            }
            _ => (Some(MatrixFormat::Matlab), Content::new("a MATLAB script", &["m"])),
        };
        let content = Content { is_chosen: self.to.is_some(), ..content };
        let inputs: Vec<PathBuf> = self.models.iter().chain(&self.service.service_model).cloned().collect();
        let output = self.output.as_deref().map(|path| Output::create(path, content, &inputs, console)).transpose()?;
        let (model, mut answer) = self.derived(self.mixed(console)?, console)?;
        let text = match format {
            Some(format) => {
                let (text, warnings) = traces::export_with_doubts(&model, format)?;
                console.doubt(warnings);
                text
            }
            None => model.to_json(),
        };
        let Some(output) = output else {
            answer["text"] = text.as_str().into();
            return console.answer(&answer, &text);
        };
        answer["output"] = output.name().into();
        output.write_text(&text)?;
        console.answer(&answer, "")
    }

    fn mixed(&self, console: &Console) -> Result<Model> {
        if let ([path], []) = (&self.models[..], &self.mix[..]) {
            return load::markov_model(path, console);
        } else if self.mix.len() != self.models.len() {
            return Err(Failure::usage(format!(
                "--mix has {} factors for {} models",
                self.mix.len(),
                self.models.len()
            ))
            .with_help("give one for each, in their order, such as --mix 1,1"));
        }
        let sources = self.models.iter().map(|path| load::source(path, console)).collect::<Result<Vec<_>>>()?;
        Ok(console.planner.superposition(&sources.iter().zip(self.mix.iter().copied()).collect::<Vec<_>>())?)
    }

    /// The model itself or its departures, and what `--json` says of that.
    fn derived(&self, model: Model, console: &Console) -> Result<(Model, Value)> {
        let service = self.service.service_model.as_ref().map(|_| &"service-model");
        let is_idle = |name: &&&str| !self.departures || ["percentile", "budget", "precision"].contains(name);
        if let Some(name) = self.queue.given.iter().chain(service).find(is_idle) {
            let help = if self.departures { "leave it out" } else { "add --departures" };
            return Err(Failure::usage(format!("--{name} has no effect on this export")).with_help(help));
        } else if !self.departures {
            return Ok((model, json!({})));
        }
        let (service, queue) = self.service.read(&self.queue, console)?;
        let arrivals = Loaded::Source(Source::from(model).into()).served_by(&console.planner, service.as_ref())?;
        let departures = arrivals.departures(&console.planner, &queue.systems(), self.states)?;
        console.note(departures.to_string().trim_end());
        console.warn(&departures.warnings);
        let Departures { states, rate, truncated_at, truncation_error, .. } = departures;
        let answer =
            json!({"states": states, "rate": rate, "truncated_at": truncated_at, "truncation_error": truncation_error});
        Ok((departures.model, answer))
    }
}
