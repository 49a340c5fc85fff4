//! The errors that are reported for a model, and how they are shown.

use queuesim::{Errors, Grid, QueueError};
use serde_json::{Value, json};
use traffic_core::stats::{Moments, Quantity};
use traffic_core::{Model, Process};

use super::Candidate;
use crate::Context;
use crate::context::Stream;
use crate::failure::Result;
use crate::format::{self, Table};
use crate::measured::{Measured, yardstick};

/// Above this typical error a model is called poor.
pub const POOR: f64 = 2.0;

/// From fresh draws, on cells that no search has seen.
pub struct Scores {
    pub standard: QueueError,
    pub held_out: Option<QueueError>,
}

impl Scores {
    pub fn of(process: &dyn Process, measured: &Measured, context: &Context) -> Result<Self> {
        context.progress("measuring the queue error");
        let demand = measured.demand(context)?;
        let score = |grid: Grid| {
            yardstick(demand, &grid).map(|yardstick| yardstick.score(process, context.seed(Stream::Scoring)))
        };
        Ok(Self { standard: score(Grid::standard())?, held_out: score(Grid::held_out()).ok() })
    }

    /// The scores, or a warning if the trace is too short for any. A poor model gets a warning too.
    pub fn or_warn(model: &Model, measured: &Measured, context: &Context) -> Option<Self> {
        let scores =
            Self::of(model, measured, context).inspect_err(|failure| context.warn(failure.to_string())).ok()?;
        let Errors { loss_typical, wait_typical, .. } = scores.standard.by_count;
        if loss_typical.max(wait_typical) > POOR {
            context.warn(format!(
                "the model predicts this trace's queue poorly: loss is typically off by a factor of {} and wait by {}; size from the trace itself",
                format::factor(loss_typical),
                format::factor(wait_typical)
            ));
        }
        Some(scores)
    }

    pub fn table(&self) -> Table {
        let mut table = errors_table("queue error (1 is perfect)");
        push_errors(&mut table, "standard cells", &self.standard);
        self.held_out.iter().for_each(|error| push_errors(&mut table, "held-out cells", error));
        table
    }
}

pub fn errors_table(corner: &str) -> Table {
    Table::with_header(&[corner, "loss, typical", "loss, worst", "wait, typical", "wait, worst"])
}

pub fn push_errors(table: &mut Table, label: &str, error: &QueueError) {
    let row = |label: String, errors: &Errors| {
        std::iter::once(label)
            .chain([errors.loss_typical, errors.loss_worst, errors.wait_typical, errors.wait_worst].map(format::factor))
    };
    table.push(row(label.to_owned(), &error.by_count));
    error.by_size.iter().for_each(|errors| table.push(row(format!("{label}, by size"), errors)));
}

pub fn cells_table(errors: &Errors) -> Table {
    let mut table = Table::with_header(&[
        "load",
        "buffer",
        "trace loss",
        "model loss",
        "error",
        "trace wait",
        "model wait",
        "error",
    ]);
    for cell in &errors.cells {
        let loss_error = cell.loss_error.map_or_else(|| "-".to_owned(), format::factor);
        let losses = [
            format::number(cell.utilization),
            format::whole(cell.buffer),
            format::share(cell.trace_loss),
            format::share(cell.model_loss),
            loss_error,
        ];
        table.push(losses.into_iter().chain([
            format::time(cell.trace_wait),
            format::time(cell.model_wait),
            format::factor(cell.wait_error),
        ]));
    }
    table
}

pub fn error_json(error: &QueueError) -> Value {
    let summary = |errors: &Errors| json!({"loss_typical": errors.loss_typical, "loss_worst": errors.loss_worst, "wait_typical": errors.wait_typical, "wait_worst": errors.wait_worst});
    let mut object = summary(&error.by_count);
    object["by_size"] = error.by_size.as_ref().map(summary).into();
    object
}

pub fn cells_json(errors: &Errors) -> Value {
    let cell = |cell: &queuesim::Cell| {
        json!({
            "utilization": cell.utilization, "buffer": cell.buffer, "service_time": cell.service_time,
            "trace_loss": cell.trace_loss, "model_loss": cell.model_loss, "loss_error": cell.loss_error,
            "trace_wait": cell.trace_wait, "model_wait": cell.model_wait, "wait_error": cell.wait_error,
        })
    };
    errors.cells.iter().map(cell).collect()
}

/// The candidates as a table and as JSON. The chosen one shows the reported error.
pub fn candidates(candidates: &[Candidate], scores: Option<&Scores>) -> (Table, Value) {
    let mut table = Table::with_header(&["candidate", "states", "loss, typical", "wait, typical", ""]);
    let mut list = Vec::new();
    for Candidate { model, error, chosen } in candidates {
        let error = if *chosen { scores.map(|scores| &scores.standard) } else { error.as_ref() };
        let steps = ["polished", "calibrated"].into_iter().filter(|&step| model.parameters().contains_key(step));
        let name = std::iter::once(model.family()).chain(steps).collect::<Vec<_>>().join(", ");
        let typical = |pick: fn(&Errors) -> f64| {
            error.map_or_else(|| "-".to_owned(), |error| format::factor(pick(&error.by_count)))
        };
        table.push([
            name,
            model.states().to_string(),
            typical(|e| e.loss_typical),
            typical(|e| e.wait_typical),
            if *chosen { "chosen" } else { "" }.to_owned(),
        ]);
        list.push(json!({"model": model.family(), "states": model.states(), "queue_error": error.map(error_json), "chosen": chosen}));
    }
    (table, list.into())
}

/// The typical factor between the model's variance of counts and the traffic's, from a few gaps to a 24th of it.
pub fn variance_error(model: &Model, measured: &Measured) -> f64 {
    let (rate, duration) = (measured.traffic.rate(), measured.traffic.duration());
    let finest = measured.bin_near((4.0 / rate).max(duration / 1e6).max(model.slot().unwrap_or(0.0)));
    let coarser = |series: &traffic_core::CountSeries| series.aggregated(6).ok();
    let log_ratio = |series: traffic_core::CountSeries| {
        let seen = Moments::of(series.counts().iter().map(|&count| count as f64))?;
        // A slotted model is exact only over whole slots; the index of dispersion changes slowly with the scale.
        let scale = model.slot().map_or(series.slot(), |slot| slot * (series.slot() / slot).round().max(1.0));
        Some(
            (model.count_moments(scale, Quantity::Arrivals)?.dispersion().max(0.05) / seen.dispersion().max(0.05))
                .ln()
                .abs(),
        )
    };
    let scales = std::iter::successors(measured.counts(Some(finest)).ok(), coarser)
        .take_while(|series| series.counts().len() >= 24);
    let logs: Vec<f64> = scales.filter_map(log_ratio).collect();
    if logs.is_empty() { 1.0 } else { traffic_core::numerics::mean(&logs).exp() }
}
