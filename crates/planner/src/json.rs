//! The JSON form of the other crates' results, for `#[serde(serialize_with)]`.

use hurst::Estimate;
use queuesim::inner::Requirement;
use queuesim::{Balancer, CapacityCell, CapacityError, Cell, Errors, QueueError, Service, Target};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use traces::Evidence;
use traffic_core::stats::Moments;
use traffic_core::{Discrete, Model, SizeUnit};

use crate::unknown::Unknown;
use crate::warning::Warning;

/// Distributions are listed on at most this many values.
const LISTED_VALUES: usize = 2048;

/// A value of another crate that has a JSON form here.
pub(crate) trait ToJson {
    fn to_json_value(&self) -> Value;
}

pub(crate) fn value<S: Serializer>(value: &impl ToJson, serializer: S) -> Result<S::Ok, S::Error> {
    value.to_json_value().serialize(serializer)
}

pub(crate) fn text<S: Serializer>(value: &impl std::fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// The keys `warnings` and `warning_codes`, for a flattened field.
pub(crate) fn warnings<S: Serializer>(warnings: &[Warning], serializer: S) -> Result<S::Ok, S::Error> {
    json!({"warnings": warnings, "warning_codes": codes(warnings)}).serialize(serializer)
}

pub(crate) fn codes(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::code).collect()
}

/// A stamp in nanoseconds as its day in UTC.
pub(crate) fn date<S: Serializer>(stamp: &Option<i64>, serializer: S) -> Result<S::Ok, S::Error> {
    stamp.map(day).serialize(serializer)
}

/// Likewise, with its time.
pub(crate) fn stamp<S: Serializer>(stamp: &Option<i64>, serializer: S) -> Result<S::Ok, S::Error> {
    stamp.map(traces::format_stamp).serialize(serializer)
}

pub(crate) fn day(stamp: i64) -> String {
    traces::format_stamp(stamp).chars().take_while(|&c| c != 'T').collect()
}

impl ToJson for Unknown {
    fn to_json_value(&self) -> Value {
        match self {
            Self::BufferBytes => "buffer-bytes".into(),
            other => format!("{other:?}").to_lowercase().into(),
        }
    }
}

impl<T: ToJson> ToJson for Option<T> {
    fn to_json_value(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::to_json_value)
    }
}

impl<T: ToJson> ToJson for Vec<T> {
    fn to_json_value(&self) -> Value {
        self.iter().map(T::to_json_value).collect()
    }
}

/// A summary, not the model file.
impl ToJson for Model {
    fn to_json_value(&self) -> Value {
        json!({"model": self.family(), "states": self.states(), "parameters": self.parameters()})
    }
}

impl ToJson for SizeUnit {
    fn to_json_value(&self) -> Value {
        self.name().into()
    }
}

impl ToJson for Evidence {
    fn to_json_value(&self) -> Value {
        let [field, basis] = [format!("{:?}", self.field), format!("{:?}", self.basis)].map(|name| name.to_lowercase());
        json!({"field": field, "column": self.column, "basis": basis})
    }
}

impl ToJson for Service {
    fn to_json_value(&self) -> Value {
        format!("{self:?}").to_lowercase().into()
    }
}

impl ToJson for Balancer {
    fn to_json_value(&self) -> Value {
        self.to_string().into()
    }
}

impl ToJson for Requirement {
    fn to_json_value(&self) -> Value {
        match self {
            Self::Delay(delay) => delay.name().into(),
            other => format!("{other:?}").to_lowercase().into(),
        }
    }
}

impl ToJson for Target {
    fn to_json_value(&self) -> Value {
        json!({
            "loss": self.loss, "wait_p99": self.wait_p99,
            "wait": self.wait().map(|limit| limit.seconds), "response": self.response().map(|limit| limit.seconds),
            "percentile": self.wait().or(self.response()).map(|limit| limit.percentile),
            "in_each": self.window(),
        })
    }
}

impl ToJson for Errors {
    fn to_json_value(&self) -> Value {
        json!({
            "loss_typical": self.has_loss().then_some(self.loss_typical),
            "loss_worst": self.has_loss().then_some(self.loss_worst),
            "wait_typical": self.wait_typical, "wait_worst": self.wait_worst,
            "loss_floored_cells": self.cells.iter().filter(|cell| cell.loss_is_floored).count(),
            "wait_floored_cells": self.cells.iter().filter(|cell| cell.wait_is_floored).count(),
        })
    }
}

impl ToJson for QueueError {
    fn to_json_value(&self) -> Value {
        let mut object = self.by_count.to_json_value();
        object["by_size"] = self.by_size.to_json_value();
        object
    }
}

impl ToJson for CapacityError {
    fn to_json_value(&self) -> Value {
        let cell = |cell: &CapacityCell| {
            json!({
                "buffer": cell.buffer, "loss": cell.loss,
                "trace_speed": cell.trace_speed, "model_speed": cell.model_speed, "error": cell.error,
                "is_capped": cell.is_capped(),
            })
        };
        json!({"typical": self.typical, "worst": self.worst, "cells": self.cells.iter().map(cell).collect::<Value>()})
    }
}

impl ToJson for Cell {
    fn to_json_value(&self) -> Value {
        json!({
            "utilization": self.utilization, "buffer": self.buffer, "service_time": self.service_time,
            "trace_loss": self.trace_loss, "model_loss": self.model_loss, "loss_error": self.loss_error,
            "trace_wait": self.trace_wait, "model_wait": self.model_wait, "wait_error": self.wait_error,
            "loss_is_floored": self.loss_is_floored, "wait_is_floored": self.wait_is_floored,
        })
    }
}

impl ToJson for Moments {
    fn to_json_value(&self) -> Value {
        json!({"mean": self.mean, "deviation": self.deviation(), "skewness": self.skewness, "kurtosis": self.kurtosis})
    }
}

impl ToJson for Discrete {
    fn to_json_value(&self) -> Value {
        let (values, probabilities): (Vec<u64>, Vec<f64>) =
            self.summarised(LISTED_VALUES).iter().filter(|pair| pair.1 > 1e-15).unzip();
        json!({"values": values, "probabilities": probabilities})
    }
}

impl ToJson for Estimate {
    fn to_json_value(&self) -> Value {
        let point = |point: &hurst::Point| json!({"x": point.x, "y": point.y, "half_width": point.half_width, "fitted": point.fitted});
        let mut object = estimate_without_diagram(self);
        object["diagram"] = self.diagram.iter().map(point).collect();
        object
    }
}

pub(crate) fn estimate_without_diagram(estimate: &Estimate) -> Value {
    let interval = estimate.interval();
    json!({
        "method": estimate.method.name(), "h": estimate.h,
        "ci_low": interval.map(|[low, _]| low), "ci_high": interval.map(|[_, high]| high),
        "standard_error": estimate.standard_error, "range": estimate.range, "goodness_of_fit": estimate.goodness_of_fit,
    })
}
