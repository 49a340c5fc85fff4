//! Baum-Welch for slotted models: the dMMPP, and the polish of any other.

use rand::RngExt;
use traffic_core::numerics::ascent::{Ascent, Budget, ascend};
use traffic_core::numerics::kernel::MAX_KERNEL_STATES;
use traffic_core::numerics::smoother::Smoother;
use traffic_core::numerics::{block_means, dot, normalise, poisson};
use traffic_core::{
    CountLaw, CountSeries, Discrete, Error, Fitted, Matrix, Model, Result, Seed, SlotState, Slotted, message, require,
};

use crate::regimes::Palette;

/// A count is at least this likely in one state, relative to the likeliest, so that no sequence is impossible.
const EMISSION_FLOOR: f64 = 1e-100;
/// A transition that is in use stays at least this likely, so that the chain stays irreducible.
const TRANSITION_FLOOR: f64 = 1e-15;

/// Maximum-likelihood fitting of a hidden Markov chain to counts per slot.
#[derive(Debug, Clone)]
pub struct BaumWelch {
    states: usize,
    start: Option<Slotted>,
    budget: Budget,
    seed: Seed,
}

impl BaumWelch {
    /// A dMMPP: this many states, with Poisson counts.
    pub fn new(states: usize) -> Self {
        Self {
            states,
            start: None,
            budget: Budget { iterations: 300, tolerance: 1e-7, accelerate: true },
            seed: Seed::default(),
        }
    }

    /// Goes on from this model. Poisson counts stay Poisson and tables stay tables; sizes and spacing are kept.
    pub fn from_start(start: Slotted) -> Self {
        let states = start.states().len();
        Self { start: Some(start), ..Self::new(states) }
    }

    /// Sets the most iterations; 300 by default.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { budget: Budget { iterations, ..self.budget }, ..self }
    }

    /// Sets the gain per iteration, relative to the log-likelihood, below which to stop; 1e-7 by default.
    ///
    /// With 0, exactly the given number of plain iterations run, from one start.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { budget: Budget { tolerance, ..self.budget }, ..self }
    }

    /// Sets the seed of the starts.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Fits the counts.
    pub fn fit(&self, series: &CountSeries) -> Result<Fitted> {
        self.budget.check()?;
        if self.states > MAX_KERNEL_STATES {
            return Err(Error::TooLarge(format!(
                "{} states are above the limit of {MAX_KERNEL_STATES} for Baum-Welch",
                self.states
            )));
        }
        require!(
            self.states > 0 && series.counts().len() >= 2 && series.arrivals() > 0,
            "a fit needs at least one state, two slots and one arrival"
        );
        let mut chain = Chain::new(series, self.states, self.start.as_ref())?;
        let start = match &self.start {
            Some(start) => chain.flattened(start),
            None => self.best_start(series, &mut chain),
        };
        let ascent = chain.climb(start, self.budget).ok_or_else(|| {
            Error::Unsuitable("the starting model gives these counts no likelihood; start from none".to_owned())
        })?;
        let (_, transitions, emissions) = chain.unflattened(&ascent.parameters);
        let state = |(index, emission): (usize, Vec<f64>)| {
            let law =
                if chain.tabulated { CountLaw::Table(chain.table(&emission)?) } else { CountLaw::Poisson(emission[0]) };
            Ok(self.start.as_ref().map_or_else(
                || SlotState::new(law.clone()),
                |start| start.states()[index].clone().with_counts(law.clone()),
            ))
        };
        let model = Slotted::new(
            series.slot(),
            transitions,
            emissions.into_iter().enumerate().map(state).collect::<Result<_>>()?,
        )?;
        let error = model.mean_count() / (series.rate() * series.slot()) - 1.0;
        let warnings = Vec::from_iter((error.abs() > 0.05).then(|| {
            message!(
                "rate_is_off",
                "the model's long-run rate is {percent:+.0}% off, so the counts are few or not stationary; try regimes",
                percent = 100.0 * error
            )
        }));
        let (means, shares): (Vec<f64>, _) =
            (model.states().iter().map(|state| state.counts().mean()).collect(), model.stationary().to_vec());
        let model = Model::from(model)
            .in_family("dmmpp")
            .with_parameter("slot", series.slot())
            .with_parameter("means", means)
            .with_parameter("stationary", shares);
        Ok(Fitted::new(model.or_sizes(series.size_summary())?, warnings, Some(ascent)))
    }

    /// Starts spread the states over the quantiles of the counts, smoothed over different spans.
    fn best_start(&self, series: &CountSeries, chain: &mut Chain) -> Vec<f64> {
        let (n, values) = (self.states, series.values());
        let mut generator = self.seed.generator();
        let mut start = |block: usize| {
            let mut means = block_means(&values, block.min(values.len()));
            means.sort_by(f64::total_cmp);
            let floor = 0.05 * traffic_core::numerics::mean(&means);
            let leave = 0.2 / block as f64;
            let transitions = Matrix::from_fn(n, |from, to| if from == to { 1.0 - leave } else { leave / n as f64 });
            let mean = |state: usize| {
                let share = (state as f64 + generator.random_range(0.3..0.9)) / n as f64;
                means[(share * means.len() as f64) as usize] + floor * share
            };
            [vec![1.0; n], transitions.entries().to_vec(), (0..n).map(mean).collect()].concat()
        };
        if self.budget.tolerance == 0.0 {
            return start(1);
        }
        let trials =
            [1, 4, 32].map(&mut start).map(|start| chain.climb(start, Budget { iterations: 15, ..self.budget }));
        trials
            .into_iter()
            .flatten()
            .max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood))
            .map_or_else(|| start(1), |best| best.parameters)
    }
}

/// Counts as symbols. The parameters are the first state, the transitions, and each state's mean or table.
struct Chain {
    states: usize,
    tabulated: bool,
    palette: Palette,
    uses: Vec<f64>,
    smoother: Smoother,
}

impl Chain {
    fn new(series: &CountSeries, states: usize, start: Option<&Slotted>) -> Result<Self> {
        let tabulated = start
            .is_some_and(|start| start.states().iter().any(|state| !matches!(state.counts(), CountLaw::Poisson(_))));
        let palette = Palette::new(
            &Discrete::of_sample(series.counts().iter().copied())?,
            if tabulated { 48 } else { ((1 << 21) / (states * states)).min(4096) },
        );
        let symbols: Vec<u16> = series.counts().iter().map(|&count| palette.index(count)).collect();
        let mut uses = vec![0.0; palette.values.len()];
        symbols.iter().for_each(|&symbol| uses[usize::from(symbol)] += 1.0);
        Ok(Self { states, tabulated, smoother: Smoother::new(symbols, uses.len(), states, true), palette, uses })
    }

    fn flattened(&self, model: &Slotted) -> Vec<f64> {
        let emission = |state: &SlotState| match state.counts() {
            law if !self.tabulated => vec![law.mean()],
            CountLaw::Table(table) => {
                table.iter().fold(vec![1e-9; self.uses.len()], |mut masses, (count, probability)| {
                    masses[usize::from(self.palette.index(count))] += probability;
                    masses
                })
            }
            law => self.palette.values.iter().map(|&count| law.probability(count) + 1e-9).collect(),
        };
        model
            .stationary()
            .iter()
            .chain(model.transitions().entries())
            .copied()
            .chain(model.states().iter().flat_map(emission))
            .collect()
    }

    fn unflattened(&self, values: &[f64]) -> (Vec<f64>, Matrix, Vec<Vec<f64>>) {
        let n = self.states;
        let (mut initial, mut transitions) =
            (values[..n].to_vec(), Matrix::from_fn(n, |from, to| values[n + from * n + to]));
        normalise(&mut initial);
        transitions.normalise_rows();
        let mut emissions: Vec<Vec<f64>> =
            values[n + n * n..].chunks(if self.tabulated { self.uses.len() } else { 1 }).map(<[f64]>::to_vec).collect();
        emissions.iter_mut().filter(|_| self.tabulated).for_each(|masses| _ = normalise(masses));
        (initial, transitions, emissions)
    }

    /// Masses too small to matter are left out, which keeps the model file small.
    fn table(&self, masses: &[f64]) -> Result<Discrete> {
        let (values, weights) = self
            .palette
            .values
            .iter()
            .zip(masses)
            .map(|(&count, mass)| (count, (mass * 1e7).round()))
            .filter(|pair| pair.1 > 0.0)
            .unzip();
        Discrete::new(values, weights)
    }

    fn climb(&mut self, start: Vec<f64>, budget: Budget) -> Option<Ascent> {
        ascend(start, budget, |values| self.step(values))
    }

    /// A symbol's matrix emits its count and then moves on. Its entries times their gradient are expected counts.
    fn step(&mut self, values: &[f64]) -> Option<(f64, Vec<f64>)> {
        let (n, (initial, transitions, mut emissions)) = (self.states, self.unflattened(values));
        let mut log_scales = Vec::new();
        for (symbol, &count) in self.palette.values.iter().enumerate() {
            let log = |emission: &Vec<f64>| {
                if self.tabulated { emission[symbol].ln() } else { poisson::ln_probability(count, emission[0]) }
            };
            let logs: Vec<f64> = emissions.iter().map(log).collect();
            let best = logs.iter().fold(f64::MIN, |a, &b| a.max(b));
            let likelihoods: Vec<f64> = logs.iter().map(|log| (log - best).exp().max(EMISSION_FLOOR)).collect();
            self.smoother
                .table_mut()
                .set(symbol, &Matrix::from_fn(n, |from, to| likelihoods[from] * transitions[(from, to)]));
            log_scales.push(best);
        }
        let pass = self.smoother.pass(&initial)?;
        let (table, _, gradient) = self.smoother.results();
        let (mut moves, mut occupancy) = (Matrix::zeros(n), vec![Vec::new(); n]);
        for symbol in 0..self.uses.len() {
            let (own, slope) = (table.get(symbol), gradient.get(symbol));
            let expected = Matrix::from_fn(n, |from, to| own[(from, to)] * slope[(from, to)]);
            occupancy.iter_mut().zip(expected.row_sums()).for_each(|(occupancy, slots)| occupancy.push(slots));
            moves.add_scaled(1.0, &expected);
        }
        let counts: Vec<f64> = self.palette.values.iter().map(|&count| count as f64).collect();
        for (state, mut masses) in occupancy.into_iter().enumerate() {
            let slots = normalise(&mut masses);
            // A state that has fallen out of use keeps what it had.
            let in_use = slots > 1e-100;
            if in_use {
                emissions[state] = if self.tabulated { masses } else { vec![dot(&masses, &counts)] };
            }
            for (moved, &old) in moves.row_mut(state).iter_mut().zip(transitions.row(state)) {
                *moved = if in_use && old > 0.0 { (*moved / slots).max(TRANSITION_FLOOR) } else { old };
            }
        }
        let first = pass.first_state.iter().map(|share| share.max(TRANSITION_FLOOR));
        let next: Vec<f64> = first.chain(moves.entries().iter().copied()).chain(emissions.concat()).collect();
        next.iter().all(|value| value.is_finite()).then(|| (pass.log_likelihood + dot(&self.uses, &log_scales), next))
    }
}
