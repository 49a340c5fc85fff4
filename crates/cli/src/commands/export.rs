use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;
use traffic_planner::traces::{self, MatrixFormat};

use crate::console::Console;
use crate::failure::Result;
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
    /// LINE's JSON for a MAP (.json)
    Line,
}

#[derive(Args)]
pub struct Options {
    /// A model file
    model: PathBuf,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format [default: by the extension, else matlab]
    #[arg(long)]
    to: Option<To>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let extension = self.output.as_deref().and_then(|path| path.extension()?.to_str());
        let format = match (self.to, extension) {
            (Some(To::Numpy), _) | (None, Some("py")) => MatrixFormat::Numpy,
            (Some(To::Line), _) | (None, Some("json")) => MatrixFormat::Line,
            _ => MatrixFormat::Matlab,
        };
        let output = self
            .output
            .as_deref()
            .map(|path| Output::create(path, std::slice::from_ref(&self.model), console))
            .transpose()?;
        let (text, warnings) = traces::export(&load::markov_model(&self.model, console)?, format)?;
        console.warn(warnings);
        let Some(output) = output else { return console.answer(&json!({"text": text}), &text) };
        let answer = json!({"output": output.name()});
        output.write_text(&text)?;
        console.answer(&answer, "")
    }
}
