use super::{check_slot, check_transitions};
use crate::numerics::dot;
use crate::{Continuous, Discrete, Mark, Matrix, Result, require};

/// The largest mean count per slot; counts stay exact in an `f64` well past it.
pub(super) const MAX_MEAN_COUNT: f64 = 1e14;

/// The most length classes in a nearest MMPP.
pub(super) const MMPP_SIZE_CLASSES: usize = 6;

/// The distribution of the number of arrivals in one slot.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum CountLaw {
    /// Poisson, with this mean.
    Poisson(f64),
    /// A fixed number, plus a Poisson number with this mean.
    ShiftedPoisson(u64, f64),
    /// Any finite distribution.
    Table(Discrete),
}

impl CountLaw {
    /// The mean count.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Poisson(mean) => *mean,
            Self::ShiftedPoisson(shift, mean) => *shift as f64 + mean,
            Self::Table(table) => table.mean(),
        }
    }

    /// The probability of exactly this count.
    pub fn probability(&self, count: u64) -> f64 {
        let poisson = |count, mean| crate::numerics::poisson::ln_probability(count, mean).exp();
        match self {
            Self::Poisson(mean) => poisson(count, *mean),
            Self::ShiftedPoisson(shift, mean) => count.checked_sub(*shift).map_or(0.0, |rest| poisson(rest, *mean)),
            Self::Table(table) => table.iter().filter(|pair| pair.0 == count).map(|pair| pair.1).sum(),
        }
    }
}

/// What a slot holds while the chain is in one state.
#[derive(Debug, Clone, PartialEq)]
pub struct SlotState {
    counts: CountLaw,
    sizes: Option<Discrete>,
    regularity: f64,
    span: f64,
}

impl SlotState {
    /// A state whose arrivals fall uniformly at random within the slot.
    pub fn new(counts: CountLaw) -> Self {
        Self { counts, sizes: None, regularity: 0.0, span: 1.0 }
    }

    /// Gives the state's arrivals independent sizes.
    #[must_use]
    pub fn with_sizes(mut self, sizes: Option<Discrete>) -> Self {
        self.sizes = sizes;
        self
    }

    /// Sets how arrivals lie within the slot, from above −1 to 1.
    ///
    /// At 0 they are uniformly random. At r > 0 a share r of each spacing is fixed, so 1 is evenly spaced.
    /// At r < 0 an arrival ties with the one before it with probability −r.
    #[must_use]
    pub fn with_regularity(mut self, regularity: f64) -> Self {
        self.regularity = regularity;
        self
    }

    /// Sets the regularity from the squared coefficient of variation of the spacings, which is 1 if they are random.
    #[must_use]
    pub fn with_spacing_scv(self, scv: f64) -> Self {
        self.with_regularity(if scv <= 1.0 { 1.0 - scv.sqrt() } else { (1.0 - scv) / (1.0 + scv) })
    }

    /// See [`Self::with_spacing_scv`].
    pub fn spacing_scv(&self) -> f64 {
        if self.regularity >= 0.0 {
            (1.0 - self.regularity).powi(2)
        } else {
            (1.0 - self.regularity) / (1.0 + self.regularity)
        }
    }

    /// Confines the arrivals to this first share of the slot, from 0 to 1, as with frames or a coarse clock.
    #[must_use]
    pub fn with_span(mut self, span: f64) -> Self {
        self.span = span;
        self
    }

    /// Replaces the distribution of the count.
    #[must_use]
    pub fn with_counts(mut self, counts: CountLaw) -> Self {
        self.counts = counts;
        self
    }

    /// See [`Self::with_span`].
    pub fn span(&self) -> f64 {
        self.span
    }

    /// The distribution of the count.
    pub fn counts(&self) -> &CountLaw {
        &self.counts
    }

    /// The distribution of sizes.
    pub fn sizes(&self) -> Option<&Discrete> {
        self.sizes.as_ref()
    }

    /// See [`Self::with_regularity`].
    pub fn regularity(&self) -> f64 {
        self.regularity
    }
}

/// A Markov chain that steps once per slot, with a distribution of arrivals in each state.
#[derive(Debug, Clone, PartialEq)]
pub struct Slotted {
    slot: f64,
    transitions: Matrix,
    states: Vec<SlotState>,
    stationary: Vec<f64>,
}

impl Slotted {
    /// A model with slots of `slot` seconds. Either all states that have arrivals have sizes, or none does.
    pub fn new(slot: f64, transitions: Matrix, states: Vec<SlotState>) -> Result<Self> {
        check_slot(slot)?;
        require!(
            transitions.order() == states.len(),
            "transitions has {} rows, but there are {} states",
            transitions.order(),
            states.len()
        );
        let stationary = check_transitions(&transitions)?;
        let sized = states.iter().any(|state| state.sizes.is_some());
        for (index, state) in states.iter().enumerate() {
            let (least, most) = match &state.counts {
                CountLaw::Poisson(mean) | CountLaw::ShiftedPoisson(_, mean) => (*mean, state.counts.mean()),
                CountLaw::Table(table) => (0.0, table.values().iter().max().map_or(0.0, |&count| count as f64)),
            };
            require!(
                least >= 0.0 && most <= MAX_MEAN_COUNT,
                "states[{index}]: counts must be from 0 to {MAX_MEAN_COUNT:e}"
            );
            let regularity = state.regularity;
            require!(
                regularity > -1.0 && regularity <= 1.0,
                "states[{index}].regularity is {regularity}; it must be above -1 and at most 1"
            );
            require!(
                (0.0..=1.0).contains(&state.span),
                "states[{index}].span is {}; it must be from 0 to 1",
                state.span
            );
            require!(
                !sized || most == 0.0 || state.sizes.is_some(),
                "states[{index}] has arrivals but no sizes, while other states have sizes"
            );
            state.sizes.iter().try_for_each(Discrete::check_sizes)?;
        }
        let model = Self { slot, transitions, states, stationary };
        let rate = model.mean_count() / slot;
        require!(
            rate > 1e-300 && rate < 1e300,
            "the model's mean arrival rate is {rate}; it must be above 0 and finite"
        );
        Ok(model)
    }

    /// The width of a slot in seconds.
    pub fn slot(&self) -> f64 {
        self.slot
    }

    /// The probabilities of moving between states from one slot to the next.
    pub fn transitions(&self) -> &Matrix {
        &self.transitions
    }

    /// The states.
    pub fn states(&self) -> &[SlotState] {
        &self.states
    }

    /// The share of slots spent in each state.
    pub fn stationary(&self) -> &[f64] {
        &self.stationary
    }

    /// The mean number of arrivals per slot.
    pub fn mean_count(&self) -> f64 {
        dot(&self.stationary, &self.state_means())
    }

    /// The distribution of an arrival's size.
    pub fn size_distribution(&self) -> Option<Discrete> {
        let parts = self.states.iter().zip(&self.stationary);
        Discrete::mixture(parts.filter_map(|(state, share)| Some((share * state.counts.mean(), state.sizes()?)))).ok()
    }

    /// The MMPP with generator (P − I) / slot and each state's mean rate.
    ///
    /// Sizes become at most six length classes. The shape of the counts within a state is lost.
    pub fn nearest_mmpp(&self) -> Result<Continuous> {
        let generator = self.transitions.scaled(1.0 / self.slot);
        let rates: Vec<f64> = self.state_means().iter().map(|mean| mean / self.slot).collect();
        let Some(sizes) = self.size_distribution() else { return Continuous::mmpp(&generator, &rates) };
        if self
            .states
            .iter()
            .filter_map(SlotState::sizes)
            .all(|own| Some(own) == self.states.iter().find_map(SlotState::sizes))
        {
            return Continuous::mmpp(&generator, &rates)?.with_sizes(sizes);
        }
        let classes = sizes.summarised(MMPP_SIZE_CLASSES).values().to_vec();
        let mut marks: Vec<_> =
            classes.iter().map(|&size| (Mark::Size(size as u32), Matrix::zeros(rates.len()))).collect();
        for (index, state) in self.states.iter().enumerate() {
            for (size, probability) in state.sizes.iter().flat_map(Discrete::iter) {
                let nearest = (0..classes.len()).min_by_key(|&class| classes[class].abs_diff(size)).unwrap_or(0);
                marks[nearest].1[(index, index)] += probability * rates[index];
            }
        }
        Continuous::balanced(generator, marks)
    }

    /// The same traffic, `factor` times as fast.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        Self::new(self.slot / factor, self.transitions, self.states)
    }

    pub(crate) fn state_means(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.counts.mean()).collect()
    }

    pub(super) fn with_sizes(mut self, sizes: &Discrete) -> Result<Self> {
        sizes.check_sizes()?;
        self.states.iter_mut().for_each(|state| state.sizes = Some(sizes.clone()));
        Ok(self)
    }
}

impl Slotted {
    /// Each state's arrivals per slot, and its share of the slots.
    pub(super) fn state_rates(&self) -> Vec<(f64, f64)> {
        self.states().iter().map(|state| state.counts().mean()).zip(self.stationary().iter().copied()).collect()
    }
}
