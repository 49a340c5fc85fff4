//! Section 4.2 of Liu, Choulakian, Almhana and McGorman: the continuous model, from its sojourns and their counts.

use rand::RngExt;
use rand_distr::{Exp1, Poisson};
use traffic_core::numerics::alias::pick;
use traffic_core::numerics::optimise::simplex;
use traffic_core::numerics::{mean, poisson};
use traffic_core::{Continuous, Mark, Matrix, Result, Seed, require};

use crate::Extended;

/// The starts of the search are compared on so many sojourns.
const TRIAL_SOJOURNS: usize = 2000;
const TRIAL_STEPS: usize = 120;
const FINAL_STEPS: usize = 400;
/// The ratios between time scales from which it starts.
const FIRST_EPSILONS: [f64; 3] = [0.1, 0.35, 0.8];

/// The time between two switches of any chain, with the packets in it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sojourn {
    /// Seconds.
    pub duration: f64,
    /// By (36): one for each chain that is on, and a Poisson number more.
    pub count: u64,
}

impl Sojourn {
    /// A sojourn of so many seconds, with so many packets.
    pub fn new(duration: f64, count: u64) -> Self {
        Self { duration, count }
    }
}

impl Extended {
    /// λ(i): the rate at which the continuous model leaves each state.
    fn leaving(&self) -> Vec<f64> {
        (0..2 << self.m).map(|state| self.switching_rates(state).iter().sum()).collect()
    }

    /// The rate at which each chain switches in this state, whose highest bit is the first chain.
    fn switching_rates(&self, state: usize) -> Vec<f64> {
        let rate = |level: usize| {
            let is_on = state >> (self.m - level) & 1 == 1;
            (if is_on { self.q } else { self.p }) / self.epsilon.powi(level as i32)
        };
        (0..=self.m).map(rate).collect()
    }

    /// (38): the stationary distribution of the states at the jumps.
    fn at_jumps(&self, leaving: &[f64]) -> Vec<f64> {
        let mut shares: Vec<f64> =
            leaving.iter().enumerate().map(|(state, rate)| rate * self.stationary(state.count_ones())).collect();
        traffic_core::numerics::normalise(&mut shares);
        shares
    }

    /// The logarithm of the likelihood (37), with the states taken as independent draws from (38).
    ///
    /// It is (39) with the factors C λ(i)² that the paper drops on the way. They depend on p, q and ε, and without them
    /// the likeliest chains would never switch.
    pub fn sojourn_log_likelihood(&self, sojourns: &[Sojourn]) -> Result<f64> {
        self.checked()?;
        check(sojourns)?;
        Ok(self.log_likelihood_of(sojourns))
    }

    fn log_likelihood_of(&self, sojourns: &[Sojourn]) -> f64 {
        let leaving = self.leaving();
        let heights: Vec<f64> =
            self.at_jumps(&leaving).iter().zip(&leaving).map(|(share, rate)| (share * rate).ln()).collect();
        let (mut of_count, mut logs) = (vec![0.0; self.m + 2], vec![0.0; leaving.len()]);
        let mut total = 0.0;
        for &Sojourn { duration, count } in sojourns {
            for (on, log) in of_count.iter_mut().enumerate() {
                let mean = on as f64 * self.lambda * duration;
                *log =
                    count.checked_sub(on as u64).map_or(f64::NEG_INFINITY, |rest| poisson::ln_probability(rest, mean));
            }
            for (state, log) in logs.iter_mut().enumerate() {
                *log = heights[state] - leaving[state] * duration + of_count[state.count_ones() as usize];
            }
            let best = logs.iter().fold(f64::MIN, |a, &b| a.max(b));
            total += best + logs.iter().map(|log| (log - best).exp()).sum::<f64>().ln();
        }
        total
    }

    /// Successive sojourns of the continuous model, from a typical jump on.
    pub fn sample_sojourns(&self, count: usize, seed: Seed) -> Result<Vec<Sojourn>> {
        self.checked()?;
        require!(
            count <= traffic_core::MAX_SLOTS,
            "{count} sojourns are above the limit of {}",
            traffic_core::MAX_SLOTS
        );
        let (leaving, mut generator) = (self.leaving(), seed.generator());
        let mut state = pick(&self.at_jumps(&leaving), &mut generator);
        let mut sojourns = Vec::with_capacity(count);
        for _ in 0..count {
            let (on, duration) = (state.count_ones(), generator.sample::<f64, _>(Exp1) / leaving[state]);
            let more = Poisson::new(f64::from(on) * self.lambda * duration).map_or(0.0, |law| generator.sample(law));
            sojourns.push(Sojourn { duration, count: u64::from(on) + more as u64 });
            state ^= 1 << (self.m - pick(&self.switching_rates(state), &mut generator));
        }
        Ok(sojourns)
    }

    /// The continuous model with the counts of (36): each sojourn also starts with a packet for each chain that is on.
    pub fn with_opening_packets(&self) -> Result<Continuous> {
        let plain = self.continuous()?;
        let entering = |on: u32| {
            let rate =
                |from: usize, to: usize| if from != to && to.count_ones() == on { plain.d0()[(from, to)] } else { 0.0 };
            Matrix::from_fn(plain.states(), rate)
        };
        let batch =
            |on: u32| (Mark::Batch(on), if on == 1 { entering(1).plus(1.0, &plain.d1()) } else { entering(on) });
        Continuous::balanced(entering(0), (1..=self.m as u32 + 1).map(batch).collect())
    }
}

pub(crate) fn check(sojourns: &[Sojourn]) -> Result<()> {
    for (index, Sojourn { duration, .. }) in sojourns.iter().enumerate() {
        require!(
            *duration > 0.0 && duration.is_finite(),
            "sojourn {} lasts {duration} s; it must be above 0",
            index + 1
        );
    }
    Ok(())
}

/// The likeliest parameters with this m, and their log-likelihood. The sojourns are sound.
pub(crate) fn likeliest(sojourns: &[Sojourn], m: usize) -> (Extended, f64) {
    let durations: Vec<f64> = sojourns.iter().map(|sojourn| sojourn.duration).collect();
    let usual = mean(&durations);
    let counts: Vec<f64> = sojourns.iter().map(|sojourn| sojourn.count as f64).collect();
    // The search is over logarithms, and an ε above 1 is its reciprocal with the chains in the other order.
    let model = |x: &[f64]| {
        let epsilon = (-x[3].abs()).exp();
        let speed = usual * (0..=m as i32).map(|level| epsilon.powi(-level)).sum::<f64>();
        Extended { m, p: x[0].exp() / speed, q: x[1].exp() / speed, lambda: x[2].exp() / usual, epsilon }
    };
    let search = |start: &[f64], step: f64, steps: usize, sojourns: &[Sojourn]| {
        simplex(start, step, steps, |x| -model(x).log_likelihood_of(sojourns))
    };
    // Half of the chains are on at first.
    let lambda = (2.0 * mean(&counts) / (m + 1) as f64 - 1.0).max(0.1);
    let trial = &sojourns[..sojourns.len().min(TRIAL_SOJOURNS)];
    let trials = FIRST_EPSILONS.map(|epsilon| search(&[0.0, 0.0, lambda.ln(), epsilon.ln()], 0.5, TRIAL_STEPS, trial));
    let best = trials.iter().fold(&trials[0], |best, trial| if trial.1 < best.1 { trial } else { best });
    let (found, cost) = search(&best.0, 0.1, FINAL_STEPS, sojourns);
    (model(&found), -cost)
}
