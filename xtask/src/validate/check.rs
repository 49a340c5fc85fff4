//! A check, and the bench on which a paper's checks and figures collect.

use serde::Serialize;
use traffic_core::Trace;
use traffic_planner::format::{Table, digits};
use traffic_planner::render::chart::Chart;

use crate::Result;
use crate::data::Data;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Pass,
    Fail,
    /// The paper's figure is wrong or cannot be repeated, and the corrected one holds.
    Differs,
    NeedsData,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(serde_json::json!(self).as_str().unwrap_or_default())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Comparison {
    Within,
    AtMost,
    AtLeast,
}

#[derive(Debug, Clone, Serialize)]
pub struct Check {
    pub paper: &'static str,
    pub name: String,
    pub expected: Option<f64>,
    pub measured: Option<f64>,
    /// Absolute. It is 0 for a bound.
    pub tolerance: Option<f64>,
    pub comparison: Comparison,
    pub status: Status,
    pub reason: Option<String>,
}

impl Check {
    /// Marks the expected value as a correction of the paper's. The check must still hold.
    pub fn differs(&mut self, reason: &str) {
        self.status = if self.status == Status::Pass { Status::Differs } else { self.status };
        self.reason = Some(format!("differs: {reason}"));
    }

    pub fn expectation(&self) -> String {
        let sign = match self.comparison {
            Comparison::Within => "",
            Comparison::AtMost => "<= ",
            Comparison::AtLeast => ">= ",
        };
        self.expected.map_or_else(|| "-".to_owned(), |expected| format!("{sign}{}", digits(expected, 6)))
    }
}

pub struct Bench<'a> {
    paper: &'static str,
    pub data: Data<'a>,
    pub quick: bool,
    pub checks: Vec<Check>,
    pub charts: Vec<Chart>,
    pub tables: Vec<(String, Table)>,
}

impl<'a> Bench<'a> {
    pub fn new(paper: &'static str, data: Data<'a>, quick: bool) -> Self {
        Self { paper, data, quick, checks: Vec::new(), charts: Vec::new(), tables: Vec::new() }
    }

    /// NaN fails every comparison.
    fn judge(
        &mut self,
        name: &str,
        comparison: Comparison,
        expected: f64,
        measured: f64,
        tolerance: f64,
    ) -> &mut Check {
        let holds = match comparison {
            Comparison::Within => (measured - expected).abs() <= tolerance,
            Comparison::AtMost => measured <= expected,
            Comparison::AtLeast => measured >= expected,
        };
        let status = if holds { Status::Pass } else { Status::Fail };
        let (expected, measured, tolerance) = (Some(expected), Some(measured), Some(tolerance));
        self.checks.push_mut(Check {
            paper: self.paper,
            name: name.to_owned(),
            expected,
            measured,
            tolerance,
            comparison,
            status,
            reason: None,
        })
    }

    pub fn within(&mut self, name: &str, expected: f64, measured: f64, tolerance: f64) -> &mut Check {
        self.judge(name, Comparison::Within, expected, measured, tolerance)
    }

    pub fn relative(&mut self, name: &str, expected: f64, measured: f64, share: f64) -> &mut Check {
        self.within(name, expected, measured, share * expected.abs())
    }

    pub fn at_most(&mut self, name: &str, bound: f64, measured: f64) -> &mut Check {
        self.judge(name, Comparison::AtMost, bound, measured, 0.0)
    }

    pub fn at_least(&mut self, name: &str, bound: f64, measured: f64) -> &mut Check {
        self.judge(name, Comparison::AtLeast, bound, measured, 0.0)
    }

    /// A claim that is true (1) or false (0).
    pub fn holds(&mut self, name: &str, claim: bool) -> &mut Check {
        self.within(name, 1.0, claim.into(), 0.0)
    }

    /// Passes on what is there, and records what is not.
    pub fn needs<T>(&mut self, name: &str, file: &str, found: Option<T>) -> Option<T> {
        if found.is_none() {
            let (status, reason) = (Status::NeedsData, Some(format!("needs-data: {file} in --data DIR")));
            self.checks.push(Check {
                paper: self.paper,
                name: name.to_owned(),
                expected: None,
                measured: None,
                tolerance: None,
                comparison: Comparison::Within,
                status,
                reason,
            });
        }
        found
    }

    pub fn trace(&mut self, name: &str, file: &str) -> Result<Option<Trace>> {
        Ok(self.needs(name, file, self.data.trace(file)?))
    }
}

/// The larger over the smaller.
pub fn factor(a: f64, b: f64) -> f64 {
    if a > b { a / b } else { b / a }
}

/// The largest of some values; NaN if any is.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(f64::NEG_INFINITY, |largest, value| if value > largest || value.is_nan() { value } else { largest })
}
