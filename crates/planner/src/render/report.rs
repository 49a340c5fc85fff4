//! A report as a summary, as JSON and as a page; and the page of a comparison.

use queuesim::QueueError;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use traffic_core::SizeUnit;

use crate::advise::size::Solution;
use crate::format::{self, Table};
use crate::json::{ToJson, estimate_without_diagram};
use crate::render::advice::goal;
use crate::render::figures::Figures;
use crate::render::fit::{candidates_table, capacity_cells_table, capacity_table, cells_table, errors_table};
use crate::render::hurst;
use crate::render::page::Page;
use crate::report::comparison::Comparison;
use crate::report::decision::Decision;
use crate::report::findings::Report;
use crate::report::origin::Origin;

const VERSION: &str = env!("CARGO_PKG_VERSION");

const CAPACITY_ERROR: &str = "The capacity error is the factor between the least speed that a model calls for and the \
    one that the trace needs, so 1 is perfect. It is taken with 20 to 1,000 places, for losses from 1% to 0.01%. \
    Typical is the geometric mean.";
const OWN_TRACE: &str = "These errors compare the model with the trace that it was fitted to.";
const QUEUE_ERROR: &str = "The queue error is the factor between their loss or wait in the same queue, at loads from 0.3 \
    to 0.9 and with 10 to 10,000 places. It says little about traffic that must run at a lower load.";
const FORECAST: &str =
    "A fit is not a forecast. No model of the past can be expected to do better than the past itself does:";
const CANDIDATES: &str = "The smallest model that is not clearly worse than the best is chosen, on other cells than \
    these errors are from.";

impl Report {
    /// The page: one HTML file that loads nothing.
    pub fn html(&self) -> String {
        let mut page = Page::new("Traffic report", &format!("{} · {}", self.origin.file, extent(&self.origin)));
        page.cards(&self.cards()).warnings(&self.warnings);
        page.heading("Sizing").table(&self.lead().table());
        if self.pool.is_some() {
            let goal = goal(self.decision.target);
            page.paragraph(&format!("Without the durations, as one server of any speed, to {goal}:"))
                .table(&self.decision.table());
        }
        if let Some(standard) = &self.fit.queue_error {
            self.add_errors(&mut page, standard);
        }
        self.figures().add_to(&mut page);
        if let Some(analysis) = &self.hurst {
            let meaning = "At 0.5 bursts average out quickly; towards 1 they persist at every time scale.";
            page.heading("The Hurst parameter")
                .paragraph(&format!("From the counts per {}. {meaning}", format::time(self.bin)))
                .table(&hurst::table(&analysis.estimates, self.bin))
                .warnings(&analysis.warnings);
        }
        if !self.fit.candidates.is_empty() {
            page.heading("The candidates").paragraph(CANDIDATES).table(&candidates_table(&self.fit.candidates));
        }
        add_provenance(&mut page, &self.origin, self.command.as_deref());
        page.finish()
    }

    fn add_errors(&self, page: &mut Page, standard: &QueueError) {
        let rows = [
            ("the model", Some(standard)),
            ("the model, on other cells", self.fit.held_out_error.as_ref()),
            ("Poisson", self.poisson.queue.as_ref()),
        ];
        page.heading("How far to trust the model").paragraph(OWN_TRACE);
        if let Some(error) = &self.fit.capacity_error {
            let rows = [("the model", Some(error)), ("Poisson", self.poisson.capacity.as_ref())];
            page.paragraph(CAPACITY_ERROR).table(&capacity_table("capacity error", rows));
            page.folded("The cells behind the capacity error", &capacity_cells_table(error));
        }
        page.paragraph(QUEUE_ERROR).table(&errors_table("queue error", rows));
        page.folded("The cells behind the queue error", &cells_table(&standard.by_count));
        if let Some(forecast) = &self.forecast {
            let labels = ["a model of the first half", "the first half itself"];
            page.paragraph(FORECAST);
            if let Some(errors) = &forecast.capacities {
                page.table(&capacity_table(
                    "capacity for the second half",
                    labels.into_iter().zip(errors.iter().map(Some)),
                ));
            }
            let errors = [Some(&forecast.model_of_first_half), Some(&forecast.first_half)];
            page.table(&errors_table("queues of the second half", labels.into_iter().zip(errors)));
        }
    }

    fn figures(&self) -> Figures {
        Figures::of(&self.evidence, self.origin.size_unit)
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for card in self.cards() {
            writeln!(out, "{}: {}\n{}", card.question, card.answer, format::wrapped(&card.detail))?;
        }
        Ok(())
    }
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (origin, fit, decision, forecast) = (&self.origin, &self.fit, &self.decision, self.forecast.as_ref());
        let estimates = self.hurst.iter().flat_map(|hurst| &hurst.estimates);
        let capacities = forecast.and_then(|forecast| forecast.capacities.as_ref());
        let object = json!({
            "file": origin.file, "read_as": origin.read_as, "command": self.command, "seed": origin.seed,
            "version": VERSION,
            "arrivals": origin.arrivals, "duration": origin.duration, "rate": origin.rate, "bytes": origin.total_size,
            "answers": self.cards(), "steadiness": self.steadiness, "bin": self.bin,
            "estimates": estimates.map(estimate_without_diagram).collect::<Value>(),
            "hurst_warnings": self.hurst.as_ref().map(|hurst| &hurst.warnings),
            "model": fit.model.family(), "states": fit.model.states(), "parameters": fit.model.parameters(),
            "candidates": fit.candidates,
            "capacity_error": fit.capacity_error.to_json_value(),
            "poisson_capacity_error": self.poisson.capacity.to_json_value(),
            "forecast_capacity_error": capacities.map(|errors| errors[0].to_json_value()),
            "halves_capacity_error": capacities.map(|errors| errors[1].to_json_value()),
            "queue_error": fit.queue_error.to_json_value(),
            "held_out_error": fit.held_out_error.to_json_value(),
            "cells": fit.queue_error.as_ref().map(|error| error.by_count.cells.to_json_value()),
            "poisson_error": self.poisson.queue.to_json_value(),
            "forecast_error": forecast.map(|forecast| forecast.model_of_first_half.to_json_value()),
            "halves_error": forecast.map(|forecast| forecast.first_half.to_json_value()),
            "size_unit": origin.total_size.map(|_| origin.size_unit.name()), "mean_service": origin.mean_service,
            "target": decision.target.to_json_value(),
            "sizing": decision.headline(),
            "sizing_from_trace": decision.from_trace,
            "sizing_from_model": decision.from_model,
            "sizing_from_poisson": decision.poisson,
            "erlang_c": decision.erlang,
            "pool": self.pool.as_ref().and_then(pool_json),
            "charts": self.figures(),
            "warnings": self.warnings,
        });
        object.serialize(serializer)
    }
}

impl Comparison {
    /// The page: one HTML file that loads nothing. It has charts if they were gathered.
    pub fn html(&self) -> String {
        let mut page = Page::new("Model comparison", &self.origin.file);
        if let Some(table) = self.capacity_summary() {
            page.heading("Capacity error").paragraph(CAPACITY_ERROR).table(&table);
        }
        page.heading("Queue error").paragraph(QUEUE_ERROR).table(&self.summary());
        if let Some(evidence) = &self.evidence {
            Figures::of(evidence, self.origin.size_unit).add_to(&mut page);
        }
        for model in &self.models {
            if let Some(error) = &model.capacity_error {
                page.folded(&format!("The capacities of {}", model.file), &capacity_cells_table(error));
            }
            page.folded(&format!("The cells of {}", model.file), &cells_table(&model.queue_error.by_count));
        }
        add_provenance(&mut page, &self.origin, self.command.as_deref());
        page.finish()
    }
}

/// The keys of `size`'s pool, and the model's answer.
fn pool_json(pool: &Decision) -> Option<Value> {
    let (answer, poisson, erlang_c) = (pool.headline()?.clone(), pool.poisson.clone(), pool.erlang.clone());
    let mut object = json!(Solution { target: pool.target, answer, poisson, erlang_c });
    object["from_model"] = json!(pool.from_model);
    Some(object)
}

fn extent(origin: &Origin) -> String {
    let volume = match (origin.total_size.map(|total| total as f64 / origin.duration), origin.size_unit) {
        (Some(rate), SizeUnit::Bytes) => format!(", {}", format::bit_rate(8.0 * rate)),
        (Some(rate), unit) => format!(", {} {unit}/s", format::number(rate)),
        (None, _) => String::new(),
    };
    let (arrivals, duration) = (format::whole(origin.arrivals), format::time(origin.duration));
    format!("{arrivals} arrivals in {duration}, on average {}/s{volume}", format::number(origin.rate))
}

fn add_provenance(page: &mut Page, origin: &Origin, command: Option<&str>) {
    let mut facts = Table::default();
    facts.fact("file", &origin.file);
    facts.fact("read as", &origin.read_as);
    facts.fact("traffic", extent(origin));
    if let Some(command) = command {
        facts.fact("command", command);
    }
    facts.fact("seed", origin.seed.to_string());
    facts.fact("version", format!("traffic {VERSION}"));
    page.heading("How this page was made").table(&facts);
}
