//! Runs an EM map to convergence, accelerated by SQUAREM (Varadhan and Roland, 2008).

use crate::stop::StopReason;

/// Where an ascent ended.
#[derive(Debug, Clone)]
pub struct Ascent {
    pub parameters: Vec<f64>,
    /// Of `parameters` themselves.
    pub log_likelihood: f64,
    /// The log-likelihood of each accepted point, from the start on. It never falls, but for rounding.
    pub history: Vec<f64>,
    pub iterations: usize,
    pub stop_reason: StopReason,
}

/// How long to iterate.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    pub iterations: usize,
    /// The gain per iteration, relative to the log-likelihood, below which to stop. With 0 there is no
    /// acceleration either, so that exactly `iterations` plain steps are taken.
    pub tolerance: f64,
    pub accelerate: bool,
}

impl Budget {
    pub fn check(self) -> crate::Result<Self> {
        crate::require!(self.tolerance >= 0.0, "the tolerance must be at or above 0, not {}", self.tolerance);
        Ok(self)
    }
}

/// Iterates `step`, which gives the log-likelihood of non-negative parameters and their successor.
///
/// `step` must accept any positive values where the start has them, because extrapolation ignores constraints.
/// The result is `None` if the start itself has no likelihood.
pub fn ascend(
    start: Vec<f64>,
    budget: Budget,
    mut step: impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)>,
) -> Option<Ascent> {
    let (log_likelihood, mut next) = step(&start)?;
    let mut ascent = Ascent::at(start, log_likelihood);
    let mut longest_leap = 4.0;
    while ascent.iterations < budget.iterations {
        crate::interrupt::checkpoint();
        let (before, spent) = (ascent.log_likelihood, ascent.iterations);
        let Some((value, after)) = step(&next) else {
            ascent.stop_reason = StopReason::Stalled;
            break;
        };
        let previous = ascent.accept(std::mem::replace(&mut next, after), value);
        if budget.accelerate && budget.tolerance > 0.0 && ascent.iterations + 2 <= budget.iterations {
            let (leap, length) = extrapolate(&previous, &ascent.parameters, &next, longest_leap);
            // One plain step settles the leap; the leap is kept only if that is no worse than where it began.
            let settled = step(&leap).and_then(|(_, settled)| Some((step(&settled)?, settled)));
            ascent.iterations += 1;
            match settled {
                Some(((value, after), settled)) if value >= ascent.log_likelihood => {
                    ascent.accept(settled, value);
                    next = after;
                    longest_leap *= if length >= longest_leap { 2.0 } else { 1.0 };
                }
                _ => {
                    ascent.iterations += 1;
                    longest_leap = (length / 4.0).max(1.0);
                }
            }
        }
        let gain = (ascent.log_likelihood - before) / (ascent.iterations - spent) as f64;
        if budget.tolerance > 0.0 && gain <= budget.tolerance * ascent.log_likelihood.abs() {
            ascent.stop_reason = StopReason::Converged;
            break;
        }
    }
    Some(ascent)
}

/// Takes plain steps until `change` of two successive points is at most the tolerance, unless that is 0.
pub fn ascend_until_still(
    start: Vec<f64>,
    budget: Budget,
    change: impl Fn(&[f64], &[f64]) -> f64,
    mut step: impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)>,
) -> Option<Ascent> {
    let (log_likelihood, mut next) = step(&start)?;
    let mut ascent = Ascent::at(start, log_likelihood);
    while ascent.iterations < budget.iterations && ascent.stop_reason == StopReason::IterationLimit {
        let Some((value, after)) = step(&next) else {
            ascent.stop_reason = StopReason::Stalled;
            break;
        };
        let previous = ascent.accept(std::mem::replace(&mut next, after), value);
        if budget.tolerance > 0.0 && change(&previous, &ascent.parameters) <= budget.tolerance {
            ascent.stop_reason = StopReason::Converged;
        }
    }
    Some(ascent)
}

impl Ascent {
    pub fn at(parameters: Vec<f64>, log_likelihood: f64) -> Self {
        let history = vec![log_likelihood];
        Self { parameters, log_likelihood, history, iterations: 0, stop_reason: StopReason::IterationLimit }
    }

    fn accept(&mut self, parameters: Vec<f64>, log_likelihood: f64) -> Vec<f64> {
        self.iterations += 1;
        self.log_likelihood = log_likelihood;
        self.history.push(log_likelihood);
        std::mem::replace(&mut self.parameters, parameters)
    }
}

/// The squared extrapolation of three successive points and its step length.
///
/// It works on square roots: there, parameters that are dying away do not dictate the step, as they would in
/// logarithms, and large ones do not drown the rest.
fn extrapolate(first: &[f64], second: &[f64], third: &[f64], longest: f64) -> (Vec<f64>, f64) {
    let differences = || {
        first
            .iter()
            .zip(second)
            .zip(third)
            .map(|((a, b), c)| (a.sqrt(), b.sqrt() - a.sqrt(), c.sqrt() - 2.0 * b.sqrt() + a.sqrt()))
    };
    let (change, curvature) = differences().fold((0.0, 1e-300), |sums, (_, r, v)| (sums.0 + r * r, sums.1 + v * v));
    let length = (change / curvature).sqrt().clamp(1.0, longest);
    let leap = |((root, r, v), plain): ((f64, f64, f64), &f64)| {
        (root + 2.0 * length * r + length * length * v).max(0.0).powi(2).max(0.05 * plain)
    };
    (differences().zip(third).map(leap).collect(), length)
}
