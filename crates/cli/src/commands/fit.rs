use std::path::PathBuf;

use clap::Args;
use traffic_planner::front::{FitOptions, ReadOptions, ScoreOption};

use crate::console::Console;
use crate::extension::Content;
use crate::failure::Result;
use crate::flags::{Flags, Traces};
use crate::load;
use crate::output::Output;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    /// Where to save the model
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    score: Flags<ScoreOption>,
    #[command(flatten)]
    fit: Flags<FitOptions>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let inputs: Vec<PathBuf> = self.traces.paths.iter().chain(&self.fit.init).cloned().collect();
        let output =
            self.output.as_deref().map(|path| Output::create(path, Content::MODEL, &inputs, console)).transpose()?;
        let measured = load::measured(&self.traces.paths, &self.read, console)?;
        let settings = load::fit_settings(&self.fit, self.read.bin, console)?.no_score(self.score.no_score);
        let fit = console.planner.fit(&measured, &settings)?;
        console.warn(&fit.warnings);

        let text = fit.text_with(&[("saved", output.as_ref().map_or("no; -o FILE saves the model", Output::name))]);
        if let Some(output) = output {
            let piped = output.is_standard();
            output.write_text(&fit.model.to_json())?;
            if piped {
                text.lines().for_each(|line| console.note(line));
                return Ok(());
            }
        }
        console.answer(&fit, text)
    }
}
