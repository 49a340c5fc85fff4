//! A report as JSON.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::decide::solution::Solution;
use crate::json::{ToJson, codes, estimate_without_diagram};
use crate::render::report::VERSION;
use crate::report::findings::Report;
use crate::report::opinions::Opinions;
use crate::report::rehearsal::Rehearsal;
use crate::spelling::as_flag;

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (origin, fit, decision, forecast) = (&self.origin, &self.fit, &self.decision, self.forecast.as_ref());
        let estimates = self.hurst.iter().flat_map(|hurst| &hurst.estimates);
        let capacities = forecast.and_then(|forecast| forecast.capacities.as_ref());
        let mut object = json!({
            "file": origin.file, "read_as": origin.read_as, "command": self.command, "seed": origin.seed,
            "version": VERSION,
            "arrivals": origin.arrivals, "duration": origin.duration, "rate": origin.rate, "bytes": origin.total_size,
            "answers": self.cards(as_flag), "steadiness": self.steadiness, "bin": self.bin,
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
        object["recommendation"] = json!(self.sentence(as_flag));
        object["recommended"] = json!(decision.recommended());
        object["trend"] = json!(decision.trend);
        object["runs_out"] = json!(decision.runs_out);
        object["balancing"] = json!(decision.balancing);
        object["worst_window"] = json!(decision.worst_window);
        object["solutions"] = json!(self.solutions);
        object["warning_codes"] = json!(codes(&self.warnings));
        object["directions"] = json!(self.directions);
        object["bytes_counted"] = json!(origin.bytes_counted);
        object["evidence"] = origin.evidence.to_json_value();
        object["usual"] = json!(decision.usual);
        object["own_test"] = json!(self.rehearsal.as_ref().map(own_test_json));
        let peaks = self.peaks.as_ref();
        object["bursts"] = json!(peaks.and_then(|peaks| Some(&peaks.bursts.as_ref()?.bursts)));
        object["peak_rates"] = json!(peaks.map(|peaks| &peaks.rates));
        object["bucket_curve"] = json!(peaks.map(|peaks| &peaks.curve));
        object["classes"] = json!(decision.headline().map(|answer| &answer.performance.classes));
        if let (Some(object), Value::Object(link)) = (object.as_object_mut(), json!(decision.link)) {
            object.extend(link);
        }
        object.serialize(serializer)
    }
}

/// The keys of `size`'s pool, and the model's answer.
fn pool_json(pool: &Opinions) -> Option<Value> {
    let (answer, poisson, erlang_c) = (pool.headline()?.clone(), pool.poisson.clone(), pool.erlang.clone());
    let (recommended, usual) = (pool.recommended().cloned(), pool.usual.clone());
    let mut object = json!(Solution {
        horizon: None,
        need_now: None,
        link: pool.link.clone(),
        balancing: pool.balancing.clone(),
        worst_window: pool.worst_window,
        target: pool.target,
        answer,
        recommended,
        trend: pool.trend,
        runs_out: pool.runs_out,
        usual,
        poisson,
        erlang_c
    });
    object["from_model"] = json!(pool.from_model);
    Some(object)
}

fn own_test_json(test: &Rehearsal) -> Value {
    json!({"recommended": test.recommended, "second_half": test.ahead, "held": test.held, "least_held": test.least_held})
}
