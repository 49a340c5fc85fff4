//! El Abdouni Khayari, Sadre, Haverkort and Ost, "The pseudo-self-similar traffic model: application and validation".

use traffic_core::numerics::optimise::bisect;
use traffic_core::numerics::{Line, block_means, log_spaced, variance};
use traffic_core::{
    Continuous, CountLaw, CountSeries, Discrete, Error, Fitted, Matrix, Model, Result, SlotState, Slotted, message,
    require,
};

const MOST_STATES: usize = 20;
const LARGEST_A: f64 = 1e12;

/// Robert and Le Boudec's chain: state 0 sends one packet per slot, and n − 1 ever slower states send none.
///
/// From state 0 it enters state i with probability a⁻ⁱ, and returns with probability (q/a)ⁱ.
#[derive(Debug, Clone, PartialEq)]
pub struct Psst {
    states: usize,
    q: f64,
    a: f64,
    /// The chain's modes: 1 − eigenvalue, and its weight in the chance of being back in state 0.
    modes: Vec<(f64, f64)>,
}

impl Psst {
    /// The chain with n states. It needs 0 < q < a, and Σ a⁻ⁱ ≤ 1.
    pub fn new(states: usize, q: f64, a: f64) -> Result<Self> {
        check_states(states)?;
        require!(
            q > 0.0 && q < a && a <= LARGEST_A,
            "q and a must satisfy 0 < q < a <= {LARGEST_A:e}, not q = {q} and a = {a}"
        );
        let mut model = Self { states, q, a, modes: Vec::new() };
        require!(
            model.levels().map(|level| level.0).sum::<f64>() <= 1.0,
            "a = {a} is too small: the chances of leaving state 0 sum to over 1"
        );
        require!(
            model.levels().all(|level| level.0.min(level.1) > 1e-140),
            "with {states} states and a = {a:e}, the slowest state is beyond double precision"
        );
        model.modes = (0..states - 1).map(|index| model.mode(index)).collect();
        Ok(model)
    }

    /// The q for which the mean count per slot, (4), is `mean`.
    pub fn q_for_mean(states: usize, mean: f64) -> Result<f64> {
        check_states(states)?;
        if !(mean > 0.0 && mean < 1.0) {
            return Err(Error::Unsuitable(format!(
                "the PSST sends at most one packet per slot, and the mean is {mean:.3}; choose a shorter bin, or use psst-extended"
            )));
        }
        Ok(bisect(-60.0, 60.0, |log| share_of_state_zero(states, log.exp()) < mean).exp())
    }

    /// Section 3.2: q from the mean count per slot, then the least a whose H over 1 to `longest` slots is `hurst`.
    pub fn matching(states: usize, mean: f64, hurst: f64, longest: u64) -> Result<Self> {
        require!(longest >= 4, "the regression needs blocks of at least 4 slots");
        if !(hurst > 0.5 && hurst < 1.0) {
            let other = if hurst <= 0.5 { "poisson or map" } else { "regimes" };
            return Err(Error::Unsuitable(format!(
                "H is {hurst:.3}, and the PSST needs it above 0.5 and below 1; use {other}"
            )));
        }
        let q = Self::q_for_mean(states, mean)?;
        let too_low = |log: f64| Self::new(states, q, log.exp()).is_ok_and(|model| model.hurst(longest) < hurst);
        // H need not rise steadily with a, so the first crossing is bracketed before it is bisected.
        let logs: Vec<f64> = (0..)
            .map(|step| (1.001 * q.max(2.0)).ln() + 0.1 * f64::from(step))
            .take_while(|log| Self::new(states, q, log.exp()).is_ok())
            .collect();
        let bracket = logs.windows(2).find(|pair| too_low(pair[0]) != too_low(pair[1]));
        let bracket = bracket.ok_or_else(|| {
            Error::Unsuitable(format!(
                "no a gives H = {hurst:.3} with {states} states and this mean; try other states, or use regimes"
            ))
        })?;
        Self::new(states, q, bisect(bracket[0], bracket[1], |log| too_low(log) == too_low(bracket[0])).exp())
    }

    /// Fits counts whose Hurst parameter over 1 to `longest` slots is `hurst`; with `continuous`, as a PSSP.
    pub fn fit(series: &CountSeries, states: usize, hurst: f64, longest: u64, continuous: bool) -> Result<Fitted> {
        let psst = Self::matching(states, series.rate() * series.slot(), hurst, longest)?;
        let values = series.values();
        let mut warnings = vec![message!(
            "variance_not_matched",
            "the PSST matches the mean and H but not the variance, so it should not be used to predict queues; regimes does that"
        )];
        let (measured, bound) = (variance(&values), psst.variance_bound());
        if measured > bound {
            let block = (longest as usize).min(values.len() / 2).clamp(1, 100);
            warnings.push(message!("variance_beyond_bound", "the variance of the counts, {measured:.4}, is beyond the model's bound of {bound:.4}; over {block} slots it is {trace_variance:.4} against the model's {model_variance:.4}", measured, bound, block, trace_variance = variance(&block_means(&values, block)), model_variance = psst.variance(block as u64)));
        }
        let model =
            if continuous { Model::from(psst.pssp(series.slot())?) } else { psst.slotted(series.slot())?.into() };
        let model =
            model.in_family("psst").with_parameter("n", states).with_parameter("q", psst.q).with_parameter("a", psst.a);
        let model = model
            .with_parameter("slot", series.slot())
            .with_parameter("hurst", hurst)
            .with_parameter("longest_block", longest);
        Ok(Fitted::new(model.or_sizes(series.size_summary())?, warnings, None))
    }

    /// The parameters of a model that [`Self::fit`] made.
    pub fn of(model: &Model) -> Option<Self> {
        Self::new(model.whole_parameter("n")? as usize, model.parameter("q")?, model.parameter("a")?).ok()
    }

    /// The parameter q.
    pub fn q(&self) -> f64 {
        self.q
    }

    /// The parameter a.
    pub fn a(&self) -> f64 {
        self.a
    }

    /// The mean count per slot, (4).
    pub fn mean(&self) -> f64 {
        share_of_state_zero(self.states, self.q)
    }

    /// The variance of the mean count over `block` slots, (6), summed in closed form over the chain's modes.
    pub fn variance(&self, block: u64) -> f64 {
        let m = block.max(1) as f64;
        let averaged = |decay: f64| {
            if m * decay < 1e-3 {
                return 1.0 - decay * (m * m - 1.0) / (3.0 * m) * (1.0 - decay * (m - 2.0) / 4.0);
            }
            let forgotten = if decay < 1.0 { -(m * (-decay).ln_1p()).exp_m1() } else { 1.0 - (1.0 - decay).powf(m) };
            ((2.0 - decay) - 2.0 * (1.0 - decay) * forgotten / (m * decay)) / (m * decay)
        };
        self.mean() * self.modes.iter().map(|&(decay, weight)| weight * averaged(decay)).sum::<f64>()
    }

    /// E N − (E N)²: no variance exceeds it, and all tend to it as a grows (Theorem 1). It is at most 1/4 (Theorem 2).
    pub fn variance_bound(&self) -> f64 {
        self.mean() * (1.0 - self.mean())
    }

    /// H from the slope of the variance-time plot, at block lengths evenly spaced in the logarithm up to `longest`.
    pub fn hurst(&self, longest: u64) -> f64 {
        let blocks = log_spaced(1, longest.max(2) as usize, 24);
        1.0 + Line::through(blocks.iter().map(|&block| ((block as f64).ln(), self.variance(block as u64).ln()))).slope
            / 2.0
    }

    /// The transition matrix A.
    pub fn transitions(&self) -> Matrix {
        let mut transitions = Matrix::zeros(self.states);
        for ((enter, leave), state) in self.levels().zip(1..) {
            (transitions[(0, state)], transitions[(state, 0)]) = (enter, leave);
        }
        transitions.balance(&vec![-1.0; self.states]);
        transitions
    }

    /// Section 3.3: the matrix T of the discrete phase-type gap, which starts in state 0, and its exit vector.
    pub fn phase_type(&self) -> (Matrix, Vec<f64>) {
        let mut stays = self.transitions();
        let exits = (0..self.states).map(|state| std::mem::take(&mut stays[(state, 0)])).collect();
        (stays, exits)
    }

    /// The chain as a model with slots of `slot` seconds.
    pub fn slotted(&self, slot: f64) -> Result<Slotted> {
        let state = |index: usize| {
            SlotState::new(CountLaw::Table(Discrete::constant((index == 0).into()))).with_regularity(1.0)
        };
        Slotted::new(slot, self.transitions(), (0..self.states).map(state).collect())
    }

    /// The PSSP: the renewal process in continuous time with generator (T − I) / slot.
    pub fn pssp(&self, slot: f64) -> Result<Continuous> {
        let (stays, exits) = self.phase_type();
        let restarts = Matrix::from_fn(self.states, |from, to| if to == 0 { exits[from] / slot } else { 0.0 });
        Continuous::balanced(stays.scaled(1.0 / slot), vec![(traffic_core::Mark::Batch(1), restarts)])
    }

    /// For states 1, 2, ...: the chances of entering from state 0 and of leaving.
    fn levels(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        (1..self.states as i32).map(|state| (self.a.powi(-state), (self.q / self.a).powi(state)))
    }

    /// The chain is a star, so its decay rates μ solve 1 + Σ enterᵢ / (leaveᵢ − μ) = 0, one just above each leaveᵢ.
    /// Solving for the distance from that pole keeps full accuracy when the rates span sixty orders of magnitude.
    fn mode(&self, index: usize) -> (f64, f64) {
        let levels: Vec<(f64, f64)> = self.levels().collect();
        let pole = levels[index].1;
        let room = if index == 0 { 2.0 } else { levels[index - 1].1 - pole };
        let secular =
            |distance: f64| 1.0 + levels.iter().map(|(enter, leave)| enter / (leave - pole - distance)).sum::<f64>();
        let distance = bisect(-700.0, room.ln(), |log| log.exp() < room && secular(log.exp()) < 0.0).exp();
        let norm = 1.0
            + levels
                .iter()
                .map(|(enter, leave)| (enter / (leave - pole - distance)) * (leave / (leave - pole - distance)))
                .sum::<f64>();
        (pole + distance, 1.0 / norm)
    }
}

fn check_states(states: usize) -> Result<()> {
    require!((2..=MOST_STATES).contains(&states), "the PSST takes 2 to {MOST_STATES} states (the limit), not {states}");
    Ok(())
}

/// (4), as a sum that stays finite at q = 1.
fn share_of_state_zero(states: usize, q: f64) -> f64 {
    1.0 / (0..states as i32).map(|state| q.powi(-state)).sum::<f64>()
}
