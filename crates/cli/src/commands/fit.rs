use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use traffic_core::Process;

use crate::args::{ReadOptions, Traces};
use crate::failure::Result;
use crate::fit::score::{self, Scores};
use crate::fit::steadiness::Steadiness;
use crate::fit::{self, Fit, FitOptions};
use crate::format::{self, Table};
use crate::output::Output;
use crate::{Context, load};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    /// Where to save the model
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Skip the queue error
    #[arg(long)]
    no_score: bool,
    #[command(flatten)]
    fit: FitOptions,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        let inputs: Vec<PathBuf> = self.traces.paths.iter().chain(&self.fit.init).cloned().collect();
        let output = self.output.as_deref().map(|path| Output::create(path, &inputs, context)).transpose()?;
        let measured = load::measured(&self.traces.paths, &self.read, context)?;
        let Fit { fitted, candidates } = fit::fit(&measured, &self.fit, self.read.bin, context)?;
        let model = fitted.model();
        let scores = if self.no_score { None } else { Scores::or_warn(model, &measured, context) };
        if !self.no_score || !candidates.is_empty() {
            context.warn_all(
                Steadiness::of(&measured).and_then(|steadiness| steadiness.warning(&measured, self.read.from)),
            );
        }
        let variance_error =
            scores.as_ref().filter(|_| model.states() <= 256).map(|_| score::variance_error(model, &measured));
        let (listed, candidates_json) = score::candidates(&candidates, scores.as_ref());

        let mut facts = Table::default();
        facts.fact("model", format!("{}, {}", model.family(), format::states(model.states())));
        facts.fact(
            "mean rate",
            format!(
                "{}/s; the trace's is {}/s",
                format::digits(model.rate(), 4),
                format::digits(measured.traffic.rate(), 4)
            ),
        );
        model.parameters().iter().for_each(|(name, value)| facts.fact(name, show(value)));
        if let Some(log_likelihood) = fitted.log_likelihood() {
            facts.fact(
                "log-likelihood",
                format!("{log_likelihood:.2} after {} iterations ({})", fitted.iterations(), fitted.stop_reason()),
            );
        }
        variance_error.into_iter().for_each(|error| {
            facts.fact("variance", format!("typically within a factor of {} over time scales", format::factor(error)))
        });
        facts.fact("saved", output.as_ref().map_or("no; -o FILE saves the model", Output::name));
        let tables = [Some(facts), (candidates.len() > 1).then_some(listed), scores.as_ref().map(Scores::table)];
        let text = tables.iter().flatten().map(Table::to_string).collect::<Vec<_>>().join("\n");
        let answer = json!({
            "model": model.family(), "states": model.states(), "parameters": model.parameters(), "rate": model.rate(),
            "log_likelihood": fitted.log_likelihood(), "iterations": fitted.iterations(), "stop_reason": fitted.stop_reason().to_string(),
            "queue_error": scores.as_ref().map(|scores| score::error_json(&scores.standard)),
            "held_out_error": scores.as_ref().and_then(|scores| scores.held_out.as_ref()).map(score::error_json),
            "variance_error": variance_error, "candidates": candidates_json,
        });
        let piped = output.as_ref().is_some_and(Output::is_standard);
        output.into_iter().try_for_each(|output| output.write_text(&model.to_json()))?;
        if piped {
            text.lines().for_each(|line| context.note(line));
            return Ok(());
        }
        context.answer(answer, &text)
    }
}

fn show(value: &Value) -> String {
    match value {
        Value::Array(items) => items.iter().map(show).collect::<Vec<_>>().join(", "),
        Value::Number(number) if number.is_f64() => format::digits(number.as_f64().unwrap_or(0.0), 5),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
