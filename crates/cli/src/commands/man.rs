//! Manual pages, made from the same definitions as `--help`.

use std::path::PathBuf;

use clap::{Args, Command};
use clap_mangen::Man;

use crate::console::Console;
use crate::failure::{Failure, Result};

#[derive(Args)]
pub struct Options {
    /// The command whose page to print [default: the page of traffic itself]
    #[arg(value_name = "COMMAND")]
    name: Option<String>,
    /// Write all pages into this folder instead
    #[arg(short, long, value_name = "DIR", conflicts_with = "name")]
    output: Option<PathBuf>,
}

impl Options {
    pub fn run(self, traffic: Command, console: &Console) -> Result<()> {
        let mut traffic = traffic.disable_help_subcommand(true);
        if let Some(folder) = self.output {
            let name = folder.display().to_string();
            let written = std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(traffic, &folder));
            written.map_err(|error| Failure::from(error).in_file(&name))?;
            console.note(format!("wrote the manual pages to {name}"));
            return console.answer(&serde_json::json!({"output": name}), "");
        }
        traffic.build();
        let command = match &self.name {
            None => &traffic,
            Some(name) => traffic.find_subcommand(name).ok_or_else(|| {
                Failure::usage(format!("there is no command {name}")).with_help("traffic -h lists them")
            })?,
        };
        let mut page = Vec::new();
        Man::new(command.clone()).render(&mut page)?;
        let page = String::from_utf8_lossy(&page);
        console.answer(&serde_json::json!({"text": page}), &page)
    }
}
