//! Fits, comparisons and their errors as tables.

use std::fmt::{Display, Formatter, Result};

use queuesim::{CapacityCell, CapacityError, Cell, Errors, QueueError};
use serde_json::Value;
use traffic_core::Model;

use crate::fit::auto::Candidate;
use crate::fit::run::Fit;
use crate::format::{self, Table};
use crate::network::departures::Departures;
use crate::render::Text;
use crate::report::comparison::{Compared, Comparison};

const CAPACITY_CORNER: &str = "capacity error (1 is perfect)";
const ERRORS_CORNER: &str = "queue error (1 is perfect)";

const BOUND_NOTE: &str = "≥ marks a lower bound: a loss, a wait or a speed was too small to measure, or a capacity \
    error reached its cap of 100.";

impl Compared {
    fn has_bound(&self) -> bool {
        let QueueError { by_count, by_size, .. } = &self.queue_error;
        let mut cells = std::iter::once(by_count).chain(by_size).flat_map(|errors| &errors.cells);
        cells.any(|cell| cell.loss_is_floored || cell.wait_is_floored)
            || self.capacity_error.iter().flat_map(|error| &error.cells).any(CapacityCell::is_capped)
    }
}

impl Fit {
    /// The text, with further facts after the model's own.
    #[doc(hidden)]
    pub fn text_with(&self, more: &[(&str, &str)]) -> String {
        let mut facts = self.facts();
        for &(label, value) in more {
            facts.fact(label, value);
        }
        let mut tables = vec![facts];
        if let Some(error) = &self.capacity_error {
            tables.push(capacity_table(CAPACITY_CORNER, [("against its own trace", Some(error))]));
        }
        if let Some(standard) = &self.queue_error {
            let rows = [("standard queues", Some(standard)), ("other queues", self.held_out_error.as_ref())];
            tables.push(errors_table(ERRORS_CORNER, rows));
        }
        if self.candidates.len() > 1 {
            tables.push(candidates_table(&self.candidates));
        }
        tables.iter().map(Table::to_string).collect::<Vec<_>>().join("\n")
    }

    fn facts(&self) -> Table {
        let mut facts = Table::default();
        facts.fact("model", kind(&self.model));
        let [own, measured] = [self.rate, self.traffic_rate].map(|rate| format::digits(rate, 4));
        facts.fact("mean rate", format!("{own}/s; the trace's is {measured}/s"));
        for (name, value) in self.model.parameters() {
            facts.fact(name, parameter(value));
        }
        if let Some(log_likelihood) = self.log_likelihood {
            let (iterations, reason) = (self.iterations, self.stop_reason);
            facts.fact("log-likelihood", format!("{log_likelihood:.2} after {iterations} iterations ({reason})"));
        }
        if let Some(error) = self.variance_error {
            facts.fact("variance", format!("typically within a factor of {} over time scales", format::factor(error)));
        }
        facts
    }
}

impl Text for Fit {}

impl Display for Fit {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&self.text_with(&[]))
    }
}

impl Text for Departures {}

impl Display for Departures {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (states, top, rate) = (self.states, self.truncated_at, format::digits(self.rate, 4));
        write!(out, "The departures are a MAP of {states} states, with {rate} a second. ")?;
        if self.truncation_error == 0.0 {
            return writeln!(out, "It is exact.");
        }
        let error = format::number(self.truncation_error);
        writeln!(
            out,
            "It takes any queue longer than {top} as {top}. The queue is longer for {error} of the time, which is the truncation's error."
        )
    }
}

impl Comparison {
    /// `None` if the traffic is too short.
    pub(super) fn capacity_summary(&self) -> Option<Table> {
        self.models.first()?.capacity_error.as_ref()?;
        Some(capacity_table(
            CAPACITY_CORNER,
            self.models.iter().map(|model| (&model.file[..], model.capacity_error.as_ref())),
        ))
    }

    pub(super) fn summary(&self) -> Table {
        errors_table(ERRORS_CORNER, self.models.iter().map(|model| (&model.file[..], Some(&model.queue_error))))
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        if let Some(table) = self.capacity_summary() {
            writeln!(out, "{table}")?;
        }
        write!(out, "{}", self.summary())?;
        if self.models.iter().any(Compared::has_bound) {
            writeln!(out, "\n{BOUND_NOTE}")?;
        }
        for model in &self.models {
            writeln!(out, "\n{}", format::printable(&model.file))?;
            if let Some(error) = &model.capacity_error {
                writeln!(out, "{}", capacity_cells_table(error))?;
            }
            write!(out, "{}", cells_table(&model.queue_error.by_count))?;
        }
        Ok(())
    }
}

/// "regimes, 64 states".
pub(super) fn kind(model: &Model) -> String {
    format!("{}, {}", model.family(), format::states(model.states()))
}

fn parameter(value: &Value) -> String {
    match value {
        Value::Array(items) => items.iter().map(parameter).collect::<Vec<_>>().join(", "),
        Value::Number(number) if number.is_f64() => format::digits(number.as_f64().unwrap_or(0.0), 5),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// A row for each error that is present.
pub(super) fn capacity_table<'a>(
    corner: &str,
    rows: impl IntoIterator<Item = (&'a str, Option<&'a CapacityError>)>,
) -> Table {
    let mut table = Table::with_header(&[corner, "typical", "worst"]);
    for (label, error) in rows {
        let Some(error) = error else { continue };
        let is_capped = error.cells.iter().any(CapacityCell::is_capped);
        table.push([label.to_owned(), bounded(error.typical, is_capped), bounded(error.worst, is_capped)]);
    }
    table
}

pub(super) fn capacity_cells_table(error: &CapacityError) -> Table {
    let mut table = Table::with_header(&["buffer", "loss", "trace needs", "model needs", "error"]);
    let speed = |speed: f64| format!("{} × the mean", format::digits(speed, 3));
    for cell in &error.cells {
        table.push([
            format::whole(cell.buffer),
            format::share(cell.loss),
            speed(cell.trace_speed),
            cell.model_speed.map_or_else(|| "no speed is enough".to_owned(), speed),
            bounded(cell.error, cell.is_capped()),
        ]);
    }
    table
}

/// A row for each error that is present, and another if it has one by size.
pub(super) fn errors_table<'a>(
    corner: &str,
    rows: impl IntoIterator<Item = (&'a str, Option<&'a QueueError>)>,
) -> Table {
    let mut table = Table::with_header(&[corner, "loss, typical", "loss, worst", "wait, typical", "wait, worst"]);
    let mut row = |label: String, errors: &Errors| {
        let any = |test: &dyn Fn(&Cell) -> bool| errors.cells.iter().any(test);
        let losses = [
            bounded(errors.loss_typical, any(&|cell| cell.loss_is_floored)),
            bounded(errors.loss_worst, any(&|cell| cell.loss_is_floored && cell.loss_error == Some(errors.loss_worst))),
        ];
        let losses = losses.map(|text| if errors.has_loss() { text } else { optional_factor(None) });
        let waits = [
            bounded(errors.wait_typical, any(&|cell| cell.wait_is_floored)),
            bounded(errors.wait_worst, any(&|cell| cell.wait_is_floored && cell.wait_error == errors.wait_worst)),
        ];
        table.push(std::iter::once(label).chain(losses).chain(waits));
    };
    for (label, error) in rows {
        let Some(error) = error else { continue };
        row(label.to_owned(), &error.by_count);
        if let Some(by_size) = &error.by_size {
            row(format!("{label}, by size"), by_size);
        }
    }
    table
}

/// An error that a floor or a cap has cut is marked as a lower bound.
fn bounded(factor: f64, is_bound: bool) -> String {
    format!("{}{}", if is_bound { "≥ " } else { "" }, format::factor(factor))
}

fn optional_factor(factor: Option<f64>) -> String {
    factor.map_or_else(|| "-".to_owned(), format::factor)
}

pub(super) fn cells_table(errors: &Errors) -> Table {
    let header = ["load", "buffer", "trace loss", "model loss", "error", "trace wait", "model wait", "error"];
    let mut table = Table::with_header(&header);
    for cell in &errors.cells {
        table.push([
            format::number(cell.utilization),
            format::whole(cell.buffer),
            format::share(cell.trace_loss),
            format::share(cell.model_loss),
            cell.loss_error.map_or_else(|| optional_factor(None), |error| bounded(error, cell.loss_is_floored)),
            format::time(cell.trace_wait),
            format::time(cell.model_wait),
            bounded(cell.wait_error, cell.wait_is_floored),
        ]);
    }
    table
}

pub(super) fn candidates_table(candidates: &[Candidate]) -> Table {
    let mut table =
        Table::with_header(&["candidate", "states", "capacity, typical", "loss, typical", "wait, typical", ""]);
    for candidate in candidates {
        let errors = candidate.queue_error.as_ref().map(|error| &error.by_count);
        table.push([
            [&[&candidate.model[..]], &candidate.refinements[..]].concat().join(", "),
            candidate.states.to_string(),
            optional_factor(candidate.capacity_error.as_ref().map(|error| error.typical)),
            optional_factor(errors.filter(|errors| errors.has_loss()).map(|errors| errors.loss_typical)),
            optional_factor(errors.map(|errors| errors.wait_typical)),
            if candidate.chosen { "chosen" } else { "" }.to_owned(),
        ]);
    }
    table
}
