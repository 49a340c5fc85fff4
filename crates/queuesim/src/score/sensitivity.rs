//! How a queue's loss and wait respond to each transition rate and each mean of a modulating chain.
//!
//! The backlog is taken as a diffusion on a coarse grid, with each state's drift and variance. That is too rough
//! for the figures themselves, but it is free of noise and gives all derivatives for the price of one solution:
//! for a mean reward g with relative values V, ∂g/∂ln Qᵢⱼ = Σ π(level, i) Qᵢⱼ (V(level, j) − V(level, i)).

use traffic_core::Matrix;
use traffic_core::numerics::{add_scaled, dot, markov};

/// The levels of the grid. Finer ones change the direction of a step too little to pay for their solutions.
const LEVELS: usize = 18;
/// They crowd towards an empty queue as this power, since most waits are short.
const CROWDING: f64 = 1.5;
/// A drift is nudged by this share of the flows that make it.
const NUDGE: f64 = 1e-4;
/// A state has at least this much variance per unit drained, so that no flux is 0.
const LEAST_VARIANCE: f64 = 1e-3;
/// A flux against the drift is taken to fall no further than e to minus this power.
const STEEPEST: f64 = 60.0;

/// Work per unit of time in each state, in mean service times.
pub(super) struct Inflow {
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    /// What the server takes out.
    pub drains: Vec<f64>,
}

/// The rates of moving up from each level, and down from it, per state.
struct Ladder {
    up: Vec<Vec<f64>>,
    down: Vec<Vec<f64>>,
}

/// A chain on (level, state), with its levels censored out from the top down.
struct Solved<'a> {
    rates: &'a Matrix,
    ladder: Ladder,
    /// Per level, the time spent in it before the level below is reached; for level 0, before its likeliest state.
    stays: Vec<Matrix>,
    stationary: Vec<Vec<f64>>,
}

/// The derivatives of the logarithm of one measure.
pub(super) struct Derivatives {
    /// In the logarithm of each transition rate.
    pub rates: Matrix,
    /// In each state's mean inflow.
    pub drifts: Vec<f64>,
    /// In the variance of each state's inflow.
    pub variances: Vec<f64>,
}

impl Inflow {
    fn flow(&self, state: usize) -> f64 {
        self.means[state] + self.drains[state].abs()
    }

    fn variance(&self, state: usize) -> f64 {
        self.variances[state].max(LEAST_VARIANCE * self.flow(state))
    }
}

impl Ladder {
    /// Scharfetter and Gummel's fluxes, which stay positive however strong the drift is.
    fn new(heights: &[f64], inflow: &Inflow, [faster, wider]: [f64; 2]) -> Self {
        let flux = |level: usize, direction: f64| {
            let other = if direction > 0.0 { level + 1 } else { level.max(1) - 1 };
            let (step, width) =
                ((heights[other] - heights[level]).abs(), (heights[level + 1] - heights[level.max(1) - 1]) / 2.0);
            let rate = |state: usize| {
                let drift = inflow.means[state] - inflow.drains[state] + faster * inflow.flow(state);
                let diffusion = 0.5 * (1.0 + wider) * inflow.variance(state) / step;
                let against = (-direction * drift / diffusion).min(STEEPEST);
                diffusion / width * if against.abs() < 1e-9 { 1.0 } else { against / against.exp_m1() }
            };
            (0..inflow.means.len()).map(|state| if other == level { 0.0 } else { rate(state) }).collect()
        };
        Self {
            up: (0..=LEVELS).map(|level| flux(level, 1.0)).collect(),
            down: (0..=LEVELS).map(|level| flux(level, -1.0)).collect(),
        }
    }
}

/// For the loss, and for the mean wait.
pub(super) fn of_queue(rates: &Matrix, inflow: &Inflow, places: f64) -> Option<[Derivatives; 2]> {
    let height = |level: usize| places * (level as f64 / LEVELS as f64).powf(CROWDING);
    let heights: Vec<f64> = (0..=LEVELS + 1).map(height).collect();
    let solved = Solved::new(rates, Ladder::new(&heights, inflow, [0.0; 2]))?;
    let [faster, wider] = [[NUDGE, 0.0], [0.0, NUDGE]].map(|nudges| Ladder::new(&heights, inflow, nudges));
    let derivatives = |reward: &dyn Fn(&Ladder, usize, usize) -> f64| {
        let (mean, values) = solved.values(|level, state| reward(&solved.ladder, level, state));
        let drift = |ladder: &Ladder, level: usize, state: usize| {
            let rise = |other: usize| values[other][state] - values[level][state];
            reward(ladder, level, state) / mean
                + ladder.up[level][state] * rise((level + 1).min(LEVELS))
                + ladder.down[level][state] * rise(level.max(1) - 1)
        };
        let slope = |nudged: &Ladder, state: usize| {
            let change = |level: usize| drift(nudged, level, state) - drift(&solved.ladder, level, state);
            (0..=LEVELS).map(|level| solved.stationary[level][state] * change(level)).sum::<f64>() / NUDGE
        };
        let drifts = (0..rates.order()).map(|state| slope(&faster, state) / inflow.flow(state));
        let variances = (0..rates.order()).map(|state| slope(&wider, state) / inflow.variance(state));
        solved.derivatives(&values, drifts.collect(), variances.collect())
    };
    let loss = derivatives(&|ladder, level, state| if level == LEVELS { ladder.up[LEVELS][state] } else { 0.0 });
    Some([loss?, derivatives(&|_, level, state| inflow.means[state] * (heights[level] + 0.5))?])
}

/// For the chain's own mean inflow.
pub(super) fn of_mean(rates: &Matrix, means: &[f64]) -> Option<Derivatives> {
    let solved = Solved::new(rates, Ladder { up: vec![Vec::new()], down: vec![Vec::new()] })?;
    let (mean, values) = solved.values(|_, state| means[state]);
    solved.derivatives(&values, solved.stationary[0].iter().map(|share| share / mean).collect(), vec![0.0; means.len()])
}

fn entrywise(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a * b).collect()
}

impl<'a> Solved<'a> {
    fn new(rates: &'a Matrix, ladder: Ladder) -> Option<Self> {
        let (n, top) = (rates.order(), ladder.up.len() - 1);
        let (mut within, mut stays) = (rates.clone(), Vec::new());
        for level in (1..=top).rev() {
            let stay = markov::fundamental(&within, &ladder.down[level]);
            for from in 0..n {
                let returns = stay
                    .row(from)
                    .iter()
                    .zip(&ladder.down[level])
                    .map(|(time, down)| ladder.up[level - 1][from] * time * down);
                within
                    .row_mut(from)
                    .iter_mut()
                    .zip(rates.row(from))
                    .zip(returns)
                    .for_each(|((sum, rate), returns)| *sum = rate + returns);
            }
            stays.push(stay);
        }
        let mut stationary = vec![markov::stationary(&within).ok()?];
        let likeliest = (0..n).max_by(|&a, &b| stationary[0][a].total_cmp(&stationary[0][b]))?;
        stays
            .push(markov::fundamental(&within, &(0..n).map(|state| f64::from(state == likeliest)).collect::<Vec<_>>()));
        stays.reverse();
        (1..=top).for_each(|level| {
            stationary.push(stays[level].after_row(&entrywise(&stationary[level - 1], &ladder.up[level - 1])))
        });
        let total: f64 = stationary.iter().flatten().sum();
        stationary.iter_mut().flatten().for_each(|mass| *mass /= total);
        Some(Self { rates, ladder, stays, stationary })
    }

    /// The mean reward, and the relative values of the reward over its mean.
    fn values(&self, reward: impl Fn(usize, usize) -> f64) -> (f64, Vec<Vec<f64>>) {
        let (n, top) = (self.rates.order(), self.stays.len() - 1);
        let mut values: Vec<Vec<f64>> =
            (0..=top).map(|level| (0..n).map(|state| reward(level, state)).collect()).collect();
        let mean: f64 = values.iter().zip(&self.stationary).map(|(gains, masses)| dot(gains, masses)).sum();
        values.iter_mut().flatten().for_each(|gain| *gain = *gain / mean - 1.0);
        // Each level takes in what is gained above it, and the values then follow from the bottom up.
        for level in (0..top).rev() {
            let above = entrywise(&self.ladder.up[level], &self.stays[level + 1].times_column(&values[level + 1]));
            add_scaled(&mut values[level], 1.0, &above);
        }
        for level in 0..=top {
            let below = entrywise(&self.ladder.down[level], &values[level.max(1) - 1]);
            add_scaled(&mut values[level], 1.0, &below);
            values[level] = self.stays[level].times_column(&values[level]);
        }
        (mean, values)
    }

    fn derivatives(&self, values: &[Vec<f64>], drifts: Vec<f64>, variances: Vec<f64>) -> Option<Derivatives> {
        let mut rates = Matrix::zeros(drifts.len());
        for (masses, values) in self.stationary.iter().zip(values) {
            for (from, mass) in masses.iter().enumerate() {
                let changes =
                    self.rates.row(from).iter().zip(values).map(|(rate, value)| mass * rate * (value - values[from]));
                rates.row_mut(from).iter_mut().zip(changes).for_each(|(sum, change)| *sum += change);
            }
        }
        rates
            .entries()
            .iter()
            .chain(&drifts)
            .chain(&variances)
            .all(|derivative| derivative.is_finite())
            .then_some(Derivatives { rates, drifts, variances })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_of_the_mean_match_the_two_state_closed_form() {
        let (a, b, rewards) = (0.7, 0.3, [50.0, 5.0]);
        let derivatives = of_mean(&Matrix::from_rows(&[[0.0, a], [b, 0.0]]).unwrap(), &rewards).unwrap().rates;
        let expected = a * b * (rewards[1] - rewards[0]) / ((a + b) * (b * rewards[0] + a * rewards[1]));
        assert!((derivatives[(0, 1)] - expected).abs() < 1e-12 && (derivatives[(1, 0)] + expected).abs() < 1e-12);
    }

    #[test]
    fn derivatives_of_loss_and_wait_are_near_the_exact_ones() {
        let rates = |leave: f64| Matrix::from_rows(&[[0.0, leave], [0.01, 0.0]]).unwrap();
        let exact = |leave: f64| {
            crate::Queue::service_time(1.0)
                .buffer(60)
                .solve(&traffic_core::Continuous::mmpp(&rates(leave), &[2.0, 0.2]).unwrap().into())
                .unwrap()
        };
        let (before, after) = (exact(0.03), exact(0.0303));
        let [loss, wait] = of_queue(
            &rates(0.03),
            &Inflow { means: vec![2.0, 0.2], variances: vec![2.0, 0.2], drains: vec![1.0; 2] },
            60.0,
        )
        .unwrap();
        // The exact loss and wait are per arrival, and the arrivals fall too.
        let arrivals = of_mean(&rates(0.03), &[2.0, 0.2]).unwrap().rates[(0, 1)];
        assert!(
            ((loss.rates[(0, 1)] - arrivals) / ((after.loss / before.loss).ln() / 1.01f64.ln()) - 1.0).abs() < 0.15
        );
        assert!(
            ((wait.rates[(0, 1)] - arrivals) / ((after.mean_wait / before.mean_wait).ln() / 1.01f64.ln()) - 1.0).abs()
                < 0.3
        );
    }
}
