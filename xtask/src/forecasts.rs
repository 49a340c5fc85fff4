//! Forecasts by Prophet and statsforecast, to set ours beside.

use serde::Deserialize;
use serde_json::{Value, json};
use traffic_core::CountSeries;

use crate::Result;
use crate::python::Python;

#[derive(Clone, Copy)]
pub enum Tool {
    Prophet,
    Mstl,
}

/// One entry for each history.
#[derive(Deserialize)]
pub struct Forecasts {
    /// The time that fitting and forecasting took.
    pub seconds: Vec<f64>,
    /// The upper end of the 90% interval, for each interval ahead.
    pub upper: Vec<Vec<u64>>,
}

/// Each history comes with the number of intervals to forecast. With `keep`, a later run takes the same forecasts.
pub fn forecast(tool: Tool, histories: &[(CountSeries, usize)], keep: bool) -> Result<Forecasts> {
    let (name, package) = match tool {
        Tool::Prophet => ("prophet", "prophet==1.5.0"),
        Tool::Mstl => ("mstl", "statsforecast==2.1.1"),
    };
    let case = |(series, ahead): &(CountSeries, usize)| {
        let start = series.start_nanos() / 1_000_000_000;
        json!({"start": start, "slot": series.slot(), "values": series.counts(), "ahead": ahead})
    };
    let input = json!({"keep": keep, "cases": histories.iter().map(case).collect::<Value>()});
    Ok(serde_json::from_value(Python::with(&[&[package]])?.run("forecasts.py", name, &input)?)?)
}
