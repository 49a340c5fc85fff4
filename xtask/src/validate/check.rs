//! A check, and the bench on which a paper's checks and figures collect.

use std::ops::RangeInclusive;

use serde::Serialize;
use traffic_core::{Procedure, Trace};
use traffic_planner::format::{Table, digits};
use traffic_planner::render::chart::Chart;

use crate::Result;
use crate::data::Data;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Pass,
    Fail,
    /// The paper's figure or formula is wrong, and the corrected one holds.
    Differs,
    /// The paper's claim does not come out here, and our value is where it was recorded.
    NotReproduced,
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

/// Why a claim is not reproduced, with the evidence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case", tag = "lies_in", content = "evidence")]
pub enum Cause {
    Method(&'static str),
    /// It lies in the traffic that stands in for the authors'.
    Data(&'static str),
    Unknown(&'static str),
}

/// Claims that are not reproduced: how the procedure and the name of each check start, and the range of our value.
pub type Misses = &'static [(&'static str, RangeInclusive<f64>)];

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
    /// `printed` or `improved`, where a paper's method has both; `evidence` for a check of ours that explains a miss.
    pub procedure: Option<&'static str>,
    /// For a claim that is not reproduced: the range in which our value must stay.
    pub held: Option<[f64; 2]>,
    pub cause: Option<Cause>,
    /// What a wrong model or wrong traffic measures. It must fail the check.
    pub control: Option<f64>,
}

impl Check {
    /// NaN fails every comparison.
    fn is_met_by(&self, value: f64) -> bool {
        let (Some(expected), Some(tolerance)) = (self.expected, self.tolerance) else { return false };
        match self.comparison {
            Comparison::Within => (value - expected).abs() <= tolerance,
            Comparison::AtMost => value <= expected,
            Comparison::AtLeast => value >= expected,
        }
    }

    /// A check that its control passes shows nothing, and fails.
    pub fn control(&mut self, value: f64) -> &mut Self {
        self.control = Some(value);
        if self.has_idle_control() {
            self.status = Status::Fail;
        }
        self
    }

    fn has_idle_control(&self) -> bool {
        self.control.is_some_and(|value| value.is_nan() || self.is_met_by(value))
    }

    /// It is no claim of the paper, and is not counted as one.
    pub fn as_evidence(&mut self) {
        self.procedure = Some(EVIDENCE);
    }

    /// Marks the expected value as a correction of the paper's. The check must still hold.
    pub fn differs(&mut self, reason: &str) {
        self.status = if self.status == Status::Pass { Status::Differs } else { self.status };
        self.reason = Some(format!("differs: {reason}"));
    }

    /// Records that the paper's claim is missed. The check fails if our value leaves the range, or meets the claim.
    pub fn not_reproduced(&mut self, held: RangeInclusive<f64>, cause: Cause) {
        let is_missed = |value: f64| held.contains(&value) && !self.is_met_by(value);
        let is_as_recorded = self.measured.is_some_and(is_missed) && !self.has_idle_control();
        self.status = if is_as_recorded { Status::NotReproduced } else { Status::Fail };
        self.held = Some([*held.start(), *held.end()]);
        self.cause = Some(cause);
        self.reason = Some(match cause {
            Cause::Method(evidence) => format!("not-reproduced, because of the method: {evidence}"),
            Cause::Data(evidence) => format!("not-reproduced, because of the data: {evidence}"),
            Cause::Unknown(evidence) => format!("not-reproduced, for an unknown cause: {evidence}"),
        });
    }

    /// Like [`Self::not_reproduced`], if the check is among these.
    pub fn unless_among(&mut self, misses: Misses, cause: Cause) {
        let full_name = format!("{}: {}", self.procedure.unwrap_or_default(), self.name);
        if let Some((_, held)) = misses.iter().find(|miss| full_name.starts_with(miss.0)) {
            self.not_reproduced(held.clone(), cause);
        }
    }

    pub fn leeway(&self) -> String {
        match (self.held, self.tolerance) {
            (Some([low, high]), _) => format!("ours {} to {}", digits(low, 3), digits(high, 3)),
            (None, Some(tolerance)) => digits(tolerance, 2),
            (None, None) => "-".to_owned(),
        }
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
    /// That of the checks to come.
    pub procedure: Option<Procedure>,
    pub checks: Vec<Check>,
    pub charts: Vec<Chart>,
    pub tables: Vec<(String, Table)>,
}

impl<'a> Bench<'a> {
    pub fn new(paper: &'static str, data: Data<'a>, quick: bool) -> Self {
        Self { paper, data, quick, procedure: None, checks: Vec::new(), charts: Vec::new(), tables: Vec::new() }
    }

    fn judge(
        &mut self,
        name: &str,
        comparison: Comparison,
        expected: f64,
        measured: f64,
        tolerance: f64,
    ) -> &mut Check {
        let check = self.checks.push_mut(Check {
            paper: self.paper,
            name: name.to_owned(),
            expected: Some(expected),
            measured: Some(measured),
            tolerance: Some(tolerance),
            comparison,
            status: Status::Fail,
            reason: None,
            procedure: self
                .procedure
                .map(|procedure| if procedure == Procedure::Printed { "printed" } else { "improved" }),
            held: None,
            cause: None,
            control: None,
        });
        if check.is_met_by(measured) {
            check.status = Status::Pass;
        }
        check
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
                procedure: None,
                held: None,
                cause: None,
                control: None,
            });
        }
        found
    }

    pub fn trace(&mut self, name: &str, file: &str) -> Result<Option<Trace>> {
        Ok(self.needs(name, file, self.data.trace(file)?))
    }
}

pub const EVIDENCE: &str = "evidence";

/// The paper's own first.
pub const PROCEDURES: [Procedure; 2] = [Procedure::Printed, Procedure::Improved];

/// The larger over the smaller.
pub fn factor(a: f64, b: f64) -> f64 {
    if a > b { a / b } else { b / a }
}

/// A bound on a factor of error: the paper's, or half of a Poisson process's error in the logarithm, if that is less.
pub fn beyond_poisson(bound: f64, of_poisson: f64) -> f64 {
    bound.min(of_poisson.sqrt())
}

/// The largest of some values; NaN if any is.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(f64::NEG_INFINITY, |largest, value| if value > largest || value.is_nan() { value } else { largest })
}

#[test]
fn a_miss_holds_on_both_sides_and_never_once_the_claim_is_met() {
    let mut bench = Bench::new("paper", Data(None), true);
    for measured in [0.5, 2.5, 4.0, 9.0, f64::NAN] {
        bench.at_most("factor", 2.0, measured).not_reproduced(3.0..=5.0, Cause::Unknown(""));
    }
    let statuses: Vec<Status> = bench.checks.iter().map(|check| check.status).collect();
    assert_eq!(statuses, [Status::Fail, Status::Fail, Status::NotReproduced, Status::Fail, Status::Fail]);
}

#[test]
fn a_check_that_its_control_passes_fails() {
    let mut bench = Bench::new("paper", Data(None), true);
    let statuses = [3.0, 1.5, f64::NAN].map(|control| bench.at_most("factor", 2.0, 1.0).control(control).status);
    assert_eq!(statuses, [Status::Pass, Status::Fail, Status::Fail]);
}
