use super::slotted::MAX_MEAN_COUNT;
use super::{StateSizes, check_slot, check_states, check_transitions};
use crate::numerics::{add_scaled, dot};
use crate::{CountLaw, Discrete, Matrix, Result, SlotState, Slotted, require};

/// One chain of a [`Layered`] model, which adds a mean count in each of its states.
#[derive(Debug, Clone, PartialEq)]
pub struct Layer {
    transitions: Matrix,
    means: Vec<f64>,
    stationary: Vec<f64>,
}

impl Layer {
    /// A chain with transition probabilities per slot and a mean count per state.
    pub fn new(transitions: Matrix, means: Vec<f64>) -> Result<Self> {
        require!(
            transitions.order() == means.len(),
            "transitions has {} rows, but there are {} means",
            transitions.order(),
            means.len()
        );
        for (state, mean) in means.iter().enumerate() {
            require!(
                (0.0..=MAX_MEAN_COUNT).contains(mean),
                "means[{state}] is {mean}; it must be from 0 to {MAX_MEAN_COUNT:e}"
            );
        }
        Ok(Self { stationary: check_transitions(&transitions)?, transitions, means })
    }

    /// The transition probabilities per slot.
    pub fn transitions(&self) -> &Matrix {
        &self.transitions
    }

    /// The mean count that each state adds.
    pub fn means(&self) -> &[f64] {
        &self.means
    }

    /// The share of slots spent in each state.
    pub fn stationary(&self) -> &[f64] {
        &self.stationary
    }
}

/// Independent slotted chains that together set the mean of a Poisson count: gain × max(0, offset + Σ means).
///
/// It is the Kronecker product of its layers, kept unexpanded.
#[derive(Debug, Clone, PartialEq)]
pub struct Layered {
    slot: f64,
    layers: Vec<Layer>,
    offset: f64,
    gain: f64,
    sizes: Option<Discrete>,
    /// In the order of the expansion. `sizes` is then their mixture.
    state_sizes: Option<StateSizes>,
    mean_count: f64,
}

impl Layered {
    /// A model with slots of `slot` seconds.
    pub fn new(slot: f64, layers: Vec<Layer>, offset: f64, gain: f64) -> Result<Self> {
        check_slot(slot)?;
        require!(!layers.is_empty(), "a layered model needs at least one layer");
        require!(offset.is_finite(), "offset is {offset}; it must be a finite number");
        let highest =
            gain * (offset + layers.iter().map(|layer| layer.means.iter().fold(0.0, |a, b| b.max(a))).sum::<f64>());
        require!(
            gain > 0.0 && highest <= MAX_MEAN_COUNT,
            "gain is {gain}; it must be above 0 and keep counts below {MAX_MEAN_COUNT:e}"
        );
        let unclipped = offset + layers.iter().map(|layer| dot(&layer.stationary, &layer.means)).sum::<f64>();
        let mean_count = gain * (unclipped + shortfall(&layers, -offset));
        require!(highest > 0.0 && mean_count > 1e-9 * highest, "with offset {offset} the model has no arrivals");
        Ok(Self { slot, layers, offset, gain, sizes: None, state_sizes: None, mean_count })
    }

    /// Gives every arrival an independent size from this distribution.
    pub fn with_sizes(mut self, sizes: Discrete) -> Result<Self> {
        sizes.check_sizes()?;
        (self.sizes, self.state_sizes) = (Some(sizes), None);
        Ok(self)
    }

    pub(super) fn with_state_sizes(self, sizes: StateSizes) -> Result<Self> {
        let arrivals: Vec<f64> = self.expanded()?.state_rates().iter().map(|(rate, share)| rate * share).collect();
        Ok(Self { sizes: Some(sizes.pooled(&arrivals)?), state_sizes: Some(sizes), ..self })
    }

    pub(crate) fn state_sizes(&self) -> Option<&StateSizes> {
        self.state_sizes.as_ref()
    }

    /// The same states and sizes, with `factor` times the arrivals in each.
    #[doc(hidden)]
    pub fn multiplied(&self, factor: f64) -> Result<Self> {
        let (sizes, state_sizes) = (self.sizes.clone(), self.state_sizes.clone());
        Ok(Self { sizes, state_sizes, ..Self::new(self.slot, self.layers.clone(), self.offset, self.gain * factor)? })
    }

    /// The width of a slot in seconds.
    pub fn slot(&self) -> f64 {
        self.slot
    }

    /// The chains.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// What is added to the sum of the layers' means.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// The factor on the clipped sum.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The distribution of sizes.
    pub fn sizes(&self) -> Option<&Discrete> {
        self.sizes.as_ref()
    }

    /// The mean number of arrivals per slot.
    pub fn mean_count(&self) -> f64 {
        self.mean_count
    }

    /// The Kronecker expansion, if it has at most [`crate::MAX_STATES`] states.
    pub fn expanded(&self) -> Result<Slotted> {
        check_states(self.states())?;
        let (mut transitions, mut sums) = (Matrix::identity(1), vec![0.0]);
        for layer in &self.layers {
            transitions = transitions.kronecker_product(&layer.transitions);
            sums = sums.iter().flat_map(|sum| layer.means.iter().map(move |mean| sum + mean)).collect();
        }
        transitions.normalise_rows();
        let state = |(index, &sum): (usize, &f64)| {
            let sizes = self.state_sizes.as_ref().map(|own| &own.laws()[index]).or(self.sizes.as_ref());
            SlotState::new(CountLaw::Poisson(self.mean_at(sum))).with_sizes(sizes.cloned())
        };
        Slotted::new(self.slot, transitions, sums.iter().enumerate().map(state).collect())
    }

    pub(crate) fn mean_at(&self, sum: f64) -> f64 {
        self.gain * (self.offset + sum).max(0.0)
    }

    pub(super) fn states(&self) -> usize {
        self.layers.iter().fold(1, |states, layer| states.saturating_mul(layer.means.len()))
    }

    pub(super) fn scaled(mut self, factor: f64) -> Result<Self> {
        self.slot /= factor;
        check_slot(self.slot)?;
        Ok(self)
    }
}

/// E max(0, level − Σ means), by convolution on a grid. Splitting each mean between its two neighbouring points
/// keeps expectations, so only sums within a step of `level` add any error.
fn shortfall(layers: &[Layer], level: f64) -> f64 {
    const STEPS: usize = 1 << 16;
    if level <= 0.0 {
        return 0.0;
    }
    let mut mass = vec![0.0; STEPS];
    mass[0] = 1.0;
    for layer in layers {
        let mut next = vec![0.0; STEPS];
        for (mean, share) in layer.means.iter().zip(&layer.stationary).filter(|pair| *pair.0 < level) {
            let position = mean / level * STEPS as f64;
            let below = (position as usize).min(STEPS - 1);
            add_scaled(&mut next[below..], share * (1.0 - position.fract()), &mass);
            add_scaled(&mut next[below + 1..], share * position.fract(), &mass);
        }
        mass = next;
    }
    mass.iter().enumerate().map(|(step, mass)| mass * level * (1.0 - step as f64 / STEPS as f64)).sum()
}
