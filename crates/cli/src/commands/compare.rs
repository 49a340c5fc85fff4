use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use traffic_core::{Model, Process};

use crate::Context;
use crate::args::ReadOptions;
use crate::failure::{Failure, Result};
use crate::fit::score::{self, Scores};
use crate::load::{self, Inputs};
use crate::output::Output;
use crate::report::figures::{Contender, Evidence};
use crate::report::page::Page;

#[derive(Args)]
pub struct Options {
    /// A trace, in one or more files, and then the model files
    #[arg(value_name = "TRACE MODEL", required = true, num_args = 2..)]
    paths: Vec<PathBuf>,
    /// Also write the charts as an HTML page
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        let output = self.output.as_deref().map(|path| Output::create(path, &self.paths, context)).transpose()?;
        let (mut inputs, mut models) = (Inputs::open(&self.paths)?, Vec::new());
        for input in inputs.list.split_off(1) {
            match load::parse_source(&input)? {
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
            return Err(Failure::new("none of the files after the first is a model file")
                .with_help("make one with: traffic fit TRACE -o model.json"));
        }
        let measured = inputs.read(&self.read.reader(context)?, context)?;
        let (mut summary, mut details, mut list) =
            (score::errors_table("queue error (1 is perfect)"), Vec::new(), Vec::<Value>::new());
        for (name, source) in &models {
            let Scores { standard, held_out } = Scores::of(source, &measured, context)?;
            let ratio = source.rate() / measured.traffic.rate();
            context.warn_all(
                ((ratio - 1.0).abs() > 0.05).then(|| format!("{name} runs at {ratio:.3} times the trace's rate")),
            );
            score::push_errors(&mut summary, name, &standard);
            details.push((name, score::cells_table(&standard.by_count)));
            list.push(json!({
                "file": name, "model": source.family(), "states": source.as_model().map(Model::states), "rate": source.rate(),
                "queue_error": score::error_json(&standard), "held_out_error": held_out.as_ref().map(score::error_json),
                "cells": score::cells_json(&standard.by_count), "cells_by_size": standard.by_size.as_ref().map(score::cells_json),
            }));
        }
        if let Some(output) = output {
            let contenders: Vec<Contender> = models
                .iter()
                .enumerate()
                .map(|(index, (name, source))| Contender::model(name, source, index))
                .collect();
            let mut page = Page::new("Model comparison", &measured.name);
            page.heading("Queue error").paragraph(crate::report::QUEUE_ERROR).table(&summary);
            Evidence::gather(&measured, &contenders, crate::report::Focus::usual(&measured, context)?, context)?
                .add_to(&mut page);
            details.iter().for_each(|(name, table)| _ = page.folded(&format!("The cells of {name}"), table));
            crate::report::add_provenance(&mut page, &measured, context);
            let piped = output.is_standard();
            output.write_text(&page.finish())?;
            if piped {
                return Ok(());
            }
        }
        let text = details.iter().fold(summary.to_string(), |text, (name, table)| {
            format!("{text}\n{}\n{table}", crate::format::printable(name))
        });
        context.answer(json!({"models": list}), &text)
    }
}
