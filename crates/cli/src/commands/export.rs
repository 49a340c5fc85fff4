use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;
use traffic_planner::traces::{self, MatrixFormat};

use crate::console::Console;
use crate::extension::{Content, Extension};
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
    /// A model file for LINE's load_model (.json)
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
        let extension = self.output.as_deref().map(|path| Extension::of(path).format);
        let (format, content) = match (self.to, extension.as_deref()) {
            (Some(To::Numpy), _) | (None, Some("py")) => {
                (MatrixFormat::Numpy, Content::new("a Python module", &["py"]))
            }
            (Some(To::Line), _) | (None, Some("json")) => (MatrixFormat::Line, Content::new("LINE's JSON", &["json"])),
            _ => (MatrixFormat::Matlab, Content::new("a MATLAB script", &["m"])),
        };
        let content = Content { is_chosen: self.to.is_some(), ..content };
        let output = self
            .output
            .as_deref()
            .map(|path| Output::create(path, content, std::slice::from_ref(&self.model), console))
            .transpose()?;
        let (text, warnings) = traces::export_with_doubts(&load::markov_model(&self.model, console)?, format)?;
        console.doubt(warnings);
        let Some(output) = output else { return console.answer(&json!({"text": text}), &text) };
        let answer = json!({"output": output.name()});
        output.write_text(&text)?;
        console.answer(&answer, "")
    }
}
