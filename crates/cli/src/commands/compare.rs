use std::path::PathBuf;

use clap::Args;
use traffic_planner::front::{Inputs, ReadOptions};
use traffic_planner::traces::sources::Source;

use crate::commands::provenance::command_line;
use crate::console::Console;
use crate::extension::Content;
use crate::failure::{Failure, MAKE_A_MODEL, Result};
use crate::flags::Flags;
use crate::load;
use crate::output::Output;

#[derive(Args)]
pub struct Options {
    /// A trace, in one or more files, and then the model files
    #[arg(value_name = "TRACE MODEL", required = true, num_args = 2..)]
    paths: Vec<PathBuf>,
    /// Also write the charts as an HTML page
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Options {
    pub fn run(self, console: &Console) -> Result<()> {
        let output =
            self.output.as_deref().map(|path| Output::create(path, Content::PAGE, &self.paths, console)).transpose()?;
        let mut inputs = Inputs::open(&self.paths)?;
        let models = take_models(&mut inputs, console)?;
        let models: Vec<(&str, &Source)> = models.iter().map(|(name, source)| (&name[..], source)).collect();
        let measured = load::read(&inputs, &self.read.modelling_reader()?, console)?;
        let Some(output) = output else {
            let comparison = console.planner.compare(&measured, &models)?;
            return console.show(&comparison, &comparison.warnings);
        };
        let mut comparison = console.planner.compare_with_charts(&measured, &models)?;
        comparison.command = Some(command_line(&console.words));
        console.warn(&comparison.warnings);
        let piped = output.is_standard();
        output.write_text(&comparison.html())?;
        if piped { Ok(()) } else { console.answer(&comparison, &comparison) }
    }
}

/// Reads the model files at the end of the list, and leaves the files of the trace.
fn take_models(inputs: &mut Inputs, console: &Console) -> Result<Vec<(String, Source)>> {
    let mut models = Vec::new();
    for input in inputs.list.split_off(1) {
        match console.planner.read_model(&input)? {
            Some(source) => models.push((input.name().to_owned(), source)),
            None if models.is_empty() => inputs.list.push(input),
            None => {
                return Err(Failure::new("this is not a model file")
                    .in_file(input.name())
                    .with_help("give the trace first, and then the models"));
            }
        }
    }
    if models.is_empty() {
        return Err(Failure::new("none of the files after the first is a model file").with_help(MAKE_A_MODEL));
    }
    Ok(models)
}
