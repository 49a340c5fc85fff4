//! Liu, Choulakian, Almhana and McGorman, "Pseudo Self-Similar Traffic: An Extended Markov Model".

use traffic_core::{Continuous, CountLaw, Matrix, Model, Result, SlotState, Slotted, require};

/// The largest m: there are 2^(m + 1) states.
pub(crate) const LARGEST_M: usize = 6;

/// m + 1 independent on/off chains that differ only in their time scale, by a factor of ε from one to the next.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Extended {
    /// The number of time scales after the first.
    pub m: usize,
    /// The chance per slot, or the rate, of the first chain turning on.
    pub p: f64,
    /// The same, of turning off.
    pub q: f64,
    /// The Poisson mean per slot, or the rate, that each chain adds while on.
    pub lambda: f64,
    /// The ratio between successive time scales.
    pub epsilon: f64,
}

impl Extended {
    /// The model with these parameters; m is at most 6, and ε is above 0 and at most 1.
    pub fn new(m: usize, p: f64, q: f64, lambda: f64, epsilon: f64) -> Result<Self> {
        Self { m, p, q, lambda, epsilon }.checked()
    }

    /// The parameters of a model that [`crate::ExtendedFit`] made.
    pub fn of(model: &Model) -> Option<Self> {
        let [p, q, lambda, epsilon] = ["p", "q", "lambda", "epsilon"].map(|name| model.parameter(name));
        Self::new(model.whole_parameter("m")? as usize, p?, q?, lambda?, epsilon?).ok()
    }

    /// Gives a model the family and these parameters, for display.
    pub(crate) fn describe(&self, model: Model) -> Model {
        let values = [("p", self.p), ("q", self.q), ("lambda", self.lambda), ("epsilon", self.epsilon)];
        let model = model.in_family("psst-extended").with_parameter("m", self.m);
        values.into_iter().fold(model, |model, (name, value)| model.with_parameter(name, value))
    }

    pub(crate) fn checked(self) -> Result<Self> {
        require!(self.m <= LARGEST_M, "m can be at most {LARGEST_M} (the limit), not {}", self.m);
        require!(
            self.p > 0.0 && self.q > 0.0 && self.lambda >= 0.0,
            "p and q must be above 0, and lambda at or above 0"
        );
        require!(
            self.epsilon > 0.0 && self.epsilon <= 1.0,
            "epsilon must be above 0 and at most 1, not {}",
            self.epsilon
        );
        Ok(self)
    }

    /// The discrete model of section 3.1: chain i is slowed by εⁱ, and σ chains on send σ + Poisson(σλ) packets.
    pub fn slotted(&self, slot: f64) -> Result<Slotted> {
        self.checked()?;
        require!(self.p <= 1.0 && self.q <= 1.0, "in the discrete model p and q are probabilities, at most 1");
        let state = |state: usize| {
            SlotState::new(CountLaw::ShiftedPoisson(
                state.count_ones().into(),
                self.lambda * f64::from(state.count_ones()),
            ))
        };
        Slotted::new(slot, self.transitions(false), (0..2 << self.m).map(state).collect())
    }

    /// The continuous model of section 4.1: chain i is sped up by 1/εⁱ, and each sends at rate λ while on.
    pub fn continuous(&self) -> Result<Continuous> {
        self.checked()?;
        let level = |level: usize| {
            Matrix::from_fn(2, |from, to| {
                [[-self.p, self.p], [self.q, -self.q]][from][to] / self.epsilon.powi(level as i32)
            })
        };
        let generator = (0..=self.m).fold(Matrix::zeros(1), |sum, index| sum.kronecker_sum(&level(index)));
        Continuous::mmpp(
            &generator,
            &(0..2usize << self.m).map(|state| self.lambda * f64::from(state.count_ones())).collect::<Vec<_>>(),
        )
    }

    /// The chances that a chain turns on and off from one slot to the next. Continuous rates are per slot.
    pub(crate) fn switching(&self, level: usize, continuous: bool) -> [f64; 2] {
        let scale = self.epsilon.powi(level as i32);
        let factor = if continuous { -(-(self.p + self.q) / scale).exp_m1() / (self.p + self.q) } else { scale };
        [self.p * factor, self.q * factor]
    }

    /// (7): the first chain is the highest bit of the state.
    pub(crate) fn transitions(&self, continuous: bool) -> Matrix {
        (0..=self.m).fold(Matrix::identity(1), |product, level| {
            let [on, off] = self.switching(level, continuous);
            product.kronecker_product(&Matrix::from_fn(2, |from, to| [[1.0 - on, on], [off, 1.0 - off]][from][to]))
        })
    }

    /// (9): the stationary chance of one particular state with this many chains on.
    pub(crate) fn stationary(&self, on: u32) -> f64 {
        let share = self.p / (self.p + self.q);
        share.powi(on as i32) * (1.0 - share).powi(self.m as i32 + 1 - on as i32)
    }

    /// The stationary chances of 0, 1, ... chains being on.
    pub(crate) fn class_shares(&self) -> Vec<f64> {
        (0..=self.m as u32 + 1)
            .map(|on| statrs::function::factorial::binomial(self.m as u64 + 1, on.into()) * self.stationary(on))
            .collect()
    }

    /// (17): the logarithm of the chance of a count with this many chains on.
    pub(crate) fn ln_emission(&self, count: u64, on: u32, continuous: bool) -> f64 {
        let certain = if continuous { 0 } else { on.into() };
        count.checked_sub(certain).map_or(f64::NEG_INFINITY, |rest| {
            traffic_core::numerics::poisson::ln_probability(rest, self.lambda * f64::from(on))
        })
    }
}
