use std::path::PathBuf;

use clap::Args;
use traffic_planner::front::{FitOptions, Inputs, ReadOptions, ScoreOption};
use traffic_planner::{Family, Fit, Planner};

use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, Result};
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
    /// psst-extended: the file has the duration and the count of each sojourn, as in section 4.2 of its paper
    #[arg(long, conflicts_with = "durations")]
    sojourns: bool,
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
        let fit = if self.sojourns { self.of_sojourns(console)? } else { self.of_traffic(console)? };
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

    fn of_traffic(&self, console: &Console) -> Result<Fit> {
        let measured = load::measured(&self.traces.paths, &self.read, console)?;
        let settings = load::fit_settings(&self.fit, self.read.bin, console)?.no_score(self.score.no_score);
        let fit = if self.score.durations { Planner::fit_durations } else { Planner::fit };
        Ok(fit(&console.planner, &measured, &settings)?)
    }

    fn of_sojourns(&self, console: &Console) -> Result<Fit> {
        let is_implied = |name: &str| match name {
            "model" => self.fit.model == Some(Family::PsstExtended),
            _ => ["scales", "continuous", "as-printed"].contains(&name),
        };
        if let Some(name) = self.fit.given.iter().chain(&self.read.given).find(|name| !is_implied(name)) {
            return Err(Failure::usage(format!(
                "--sojourns fits psst-extended to a table of two columns, and takes no --{name}"
            ))
            .with_help("leave it out"));
        }
        let [input] = &Inputs::open(&self.traces.paths)?.list[..] else {
            return Err(Failure::usage("--sojourns reads one file").with_help("join them first"));
        };
        Ok(console.planner.fit_sojourns(input, self.fit.scales)?)
    }
}
