//! One iteration: the E-step of (9) to (12), and the M-step of (13).
//!
//! The expected statistics are derivatives of the log-likelihood L: sᵢ = ∂L/∂D(0)ᵢᵢ, Tᵢⱼ = D(0)ᵢⱼ ∂L/∂D(0)ᵢⱼ and
//! A(m)ᵢⱼ = D(m)ᵢⱼ ∂L/∂D(m)ᵢⱼ. The smoother gives the gradient in each table entry, and the chain rule carries it
//! down the products to the uniformised series. Every term is non-negative, so nothing cancels.

use std::ops::Range;

use pulp::Simd;
use traffic_core::numerics::kernel::{Job, add_row, dispatch, row_times, total};
use traffic_core::numerics::smoother::Smoother;
use traffic_core::numerics::stack::Stack;
use traffic_core::numerics::{dot, poisson};
use traffic_core::{Continuous, Matrix, Result, Trace};

use crate::observations::Observations;
use crate::parameters::Parameters;
use crate::program::{Program, compile};

/// Terms of the uniformised series, for steps with at most one jump on average.
const TERMS: usize = 21;
/// A rate that is in use never falls below this share of its state's total. That keeps the chain irreducible, and
/// products of rates away from the slow, denormal range.
pub(crate) const RATE_FLOOR: f64 = 1e-20;
/// Ties make the likelihood unbounded: a state could grow infinitely fast. A tie is really a gap below the clock's
/// resolution, so no state may stay for less than this share of it.
pub(crate) const SHORTEST_STAY: f64 = 0.25;

/// A compiled trace, on which iterations run.
pub struct Stepper {
    program: Program,
    smoother: Smoother,
    states: usize,
    vectorised: bool,
    /// What each entry was multiplied by to keep it in range.
    factors: Vec<f64>,
    /// The logarithm of each true matrix over its entry.
    log_scales: Vec<f64>,
    fastest_allowed: f64,
}

/// D(0) uniformised: exp(D0·t) = Σ Poisson(k; rate·t) · powers[k].
struct Uniformised {
    rate: f64,
    powers: Vec<Matrix>,
    /// The Poisson weights of each power of two that is short enough for the series.
    weights: Vec<Vec<f64>>,
}

impl Stepper {
    /// For benchmarks: compiles a trace for MAPs of this many states.
    pub fn for_map(trace: &Trace, states: usize, vectorised: bool) -> Result<Self> {
        let observations = Observations::new(trace, crate::Marks::None)?;
        Ok(Self::new(&observations, &observations.excerpt(usize::MAX), states, vectorised))
    }

    /// For benchmarks: the log-likelihood of a MAP, and its successor.
    pub fn iterate(&mut self, model: &Continuous) -> Option<(f64, Continuous)> {
        let (log_likelihood, next) = self.step(&Parameters::of(model))?;
        Some((log_likelihood, next.to_model(&[traffic_core::Mark::Batch(1)]).ok()?))
    }

    pub(crate) fn new(observations: &Observations, ranges: &[Range<usize>], states: usize, vectorised: bool) -> Self {
        let (program, symbols) = compile(observations, ranges, states);
        let entries = program.uses.len();
        let fastest_allowed =
            program.tie_resolution.map_or(0.5 / program.finest, |resolution| 1.0 / (SHORTEST_STAY * resolution));
        let smoother = Smoother::new(symbols, entries, states, vectorised);
        Self {
            program,
            smoother,
            states,
            vectorised,
            factors: vec![1.0; entries],
            log_scales: vec![0.0; entries],
            fastest_allowed,
        }
    }

    pub(crate) fn gaps(&self) -> usize {
        self.program.gaps
    }

    /// The limit on a state's total rate, if the trace has ties.
    pub(crate) fn rate_limit(&self) -> Option<f64> {
        self.program.tie_resolution.map(|_| self.fastest_allowed)
    }

    /// Lets a start that is already faster than the limit stay so; slowing it down could lower the likelihood.
    pub(crate) fn allow(&mut self, start: &Parameters) {
        self.fastest_allowed = start.leaving().into_iter().fold(self.fastest_allowed, f64::max);
    }

    /// The log-likelihood of the parameters, and the next ones.
    pub(crate) fn step(&mut self, parameters: &Parameters) -> Option<(f64, Parameters)> {
        let mut parameters = parameters.clone();
        self.limit_rates(&mut parameters);
        let uniformised = self.fill_table(&parameters)?;
        let pass = self.smoother.pass(&parameters.initial)?;
        let log_likelihood = pass.log_likelihood + dot(&self.program.uses, &self.log_scales);
        let (times, mut next) = self.expectations(&parameters, &uniformised);
        next.initial = pass.first_state.iter().map(|share| share.max(RATE_FLOOR)).collect();
        maximise(&mut next, &times, &parameters);
        self.limit_rates(&mut next);
        (log_likelihood.is_finite() && next.leaving().iter().all(|rate| rate.is_normal()))
            .then_some((log_likelihood, next))
    }

    /// For a fixed total rate the best shares are the same, so this is the M-step under the limit.
    pub(crate) fn limit_rates(&self, parameters: &mut Parameters) {
        for (state, total) in
            parameters.leaving().into_iter().enumerate().filter(|state| state.1 > self.fastest_allowed)
        {
            parameters
                .matrices_mut()
                .flat_map(|rates| rates.row_mut(state))
                .for_each(|rate| *rate *= self.fastest_allowed / total);
        }
    }

    fn fill_table(&mut self, parameters: &Parameters) -> Option<Uniformised> {
        let (program, leaving) = (&self.program, parameters.leaving());
        let rate = leaving.iter().fold(0.0, |a: f64, &b| a.max(b));
        (rate.is_normal() && rate * program.finest <= 1.0).then_some(())?;
        let jumps = Matrix::from_fn(self.states, |from, to| {
            if from == to { 1.0 - leaving[from] / rate } else { parameters.hidden[(from, to)] / rate }
        });
        let powers: Vec<Matrix> =
            std::iter::successors(Some(Matrix::identity(self.states)), |power| Some(power.times(&jumps)))
                .take(TERMS)
                .collect();
        let table = self.smoother.table_mut();
        for (index, rates) in parameters.marked.iter().enumerate() {
            let size = rates.row_sums().into_iter().fold(f64::MIN_POSITIVE, f64::max);
            table.set(index, &rates.scaled(1.0 / size));
            self.log_scales[index] = size.ln();
        }
        let mut weights = Vec::new();
        let mut products = Vec::new();
        for power in 0..program.powers {
            let (index, mean) = (program.marks + power, rate * program.finest * 2f64.powi(power as i32));
            if mean > 1.0 {
                products.push([index as u16 - 1; 2]);
                continue;
            }
            let own: Vec<f64> = (0..TERMS as u64).map(|jumps| poisson::ln_probability(jumps, mean).exp()).collect();
            table.set(
                index,
                &powers
                    .iter()
                    .zip(&own)
                    .fold(Matrix::zeros(self.states), |sum, (power, weight)| sum.plus(*weight, power)),
            );
            self.log_scales[index] = 0.0;
            weights.push(own);
        }
        products.extend(&program.products);
        dispatch(
            Multiply { table, products: &products, factors: &mut self.factors, log_scales: &mut self.log_scales },
            self.states,
            self.vectorised,
        );
        Some(Uniformised { rate, powers, weights })
    }

    /// The expected time in each state, and the expected number of each transition.
    fn expectations(&mut self, parameters: &Parameters, uniformised: &Uniformised) -> (Vec<f64>, Parameters) {
        let Program { marks, powers, .. } = self.program;
        let squarings = (marks + uniformised.weights.len()..marks + powers).map(|index| [index as u16 - 1; 2]);
        let products: Vec<[u16; 2]> = squarings.chain(self.program.products.iter().copied()).collect();
        let (table, transposed, gradient) = self.smoother.results();
        dispatch(
            Differentiate { transposed, gradient, products: &products, factors: &self.factors },
            self.states,
            self.vectorised,
        );

        // Back through powers[k] = powers[k − 1] · jumps, from the highest k down.
        let leaves: Vec<Matrix> = (0..uniformised.weights.len()).map(|power| gradient.get(marks + power)).collect();
        let jumps_transposed = uniformised.powers[1].transposed();
        let (mut in_power, mut in_jumps) = (Matrix::zeros(self.states), Matrix::zeros(self.states));
        for k in (1..TERMS).rev() {
            leaves.iter().zip(&uniformised.weights).for_each(|(leaf, weights)| in_power.add_scaled(weights[k], leaf));
            in_jumps.add_product(1.0 / uniformised.rate, &uniformised.powers[k - 1].transposed(), &in_power);
            in_power = in_power.times(&jumps_transposed);
        }
        let entrywise = |a: &Matrix, b: &Matrix| Matrix::from_fn(self.states, |i, j| a[(i, j)] * b[(i, j)]);
        let marked = (0..marks).map(|mark| entrywise(&table.get(mark), &gradient.get(mark))).collect();
        let times = (0..self.states).map(|state| in_jumps[(state, state)]).collect();
        (times, Parameters { initial: Vec::new(), hidden: entrywise(&parameters.hidden, &in_jumps), marked })
    }
}

/// Turns expected counts into rates. A state that has fallen out of use keeps the rates that it had.
fn maximise(counts: &mut Parameters, times: &[f64], before: &Parameters) {
    for (state, total) in counts.leaving().into_iter().enumerate() {
        let in_use = times[state] > 1e-150 && (total / times[state]).is_normal() && total > 1e-100;
        let rows = counts.matrices_mut().zip(before.matrices());
        for (count, &old) in rows.flat_map(|(counts, before)| counts.row_mut(state).iter_mut().zip(before.row(state))) {
            *count = if in_use && old > 0.0 { count.max(RATE_FLOOR * total) / times[state] } else { old };
        }
    }
}

/// Computes the table's last entries as products, each scaled so that its largest row sums to 1.
struct Multiply<'a> {
    table: &'a mut Stack,
    products: &'a [[u16; 2]],
    factors: &'a mut [f64],
    log_scales: &'a mut [f64],
}

impl Job for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const W: usize>(self, simd: S, states: usize) {
        let table = self.table.values_mut().as_chunks_mut::<W>().0;
        for (index, factors) in (self.factors.len() - self.products.len()..).zip(self.products) {
            let [left, right] = factors.map(usize::from);
            let (earlier, product) = table.split_at_mut(index * states);
            let mut largest = 0.0f64;
            for (row, own) in product[..states].iter_mut().zip(&earlier[left * states..]) {
                *row = row_times(simd, own, &earlier[right * states..][..states]);
                largest = largest.max(total(simd, row));
            }
            let factor = 1.0 / largest;
            product[..states].as_flattened_mut().iter_mut().for_each(|entry| *entry *= factor);
            self.factors[index] = factor;
            self.log_scales[index] = self.log_scales[left] + self.log_scales[right] + largest.ln();
        }
    }
}

/// Passes each product's gradient on to its two factors.
struct Differentiate<'a> {
    transposed: &'a Stack,
    gradient: &'a mut Stack,
    products: &'a [[u16; 2]],
    factors: &'a [f64],
}

impl Job for Differentiate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const W: usize>(self, simd: S, states: usize) {
        let transposed = self.transposed.values().as_chunks::<W>().0;
        let gradient = self.gradient.values_mut().as_chunks_mut::<W>().0;
        for (index, factors) in (self.factors.len() - self.products.len()..self.factors.len()).zip(self.products).rev()
        {
            let [left, right] = factors.map(|factor| usize::from(factor) * states);
            let (earlier, own) = gradient.split_at_mut(index * states);
            for row in 0..states {
                let to_left = row_times(simd, &own[row], &transposed[right..][..states]);
                add_row(simd, &mut earlier[left + row], self.factors[index], &to_left);
                let to_right = row_times(simd, &transposed[left + row], &own[..states]);
                add_row(simd, &mut earlier[right + row], self.factors[index], &to_right);
            }
        }
    }
}
