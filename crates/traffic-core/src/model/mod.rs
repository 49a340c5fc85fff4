mod as_service;
mod continuous;
mod file;
mod layered;
mod per_arrival;
pub(crate) mod process;
mod resized;
mod slotted;
mod state_sizes;
mod superposition;

pub use continuous::{Continuous, Mark};
pub use file::FORMAT_VERSION;
pub use layered::{Layer, Layered};
pub use per_arrival::{ArrivalState, Gaps, PerArrival};
use serde_json::{Map, Value};
pub use slotted::{CountLaw, SlotState, Slotted};
pub use state_sizes::StateSizes;
pub use superposition::Superposition;

use crate::{Discrete, Durations, Error, Matrix, OutputLengths, Process, Result, Sampler, Seed, SizeUnit, require};

/// The most states in one matrix, and so the limit of a Kronecker expansion.
pub const MAX_STATES: usize = 1024;

/// How far a row sum may be off, relative to the row's total rate. It lets through matrices printed to 7 digits.
const ROW_SUM_TOLERANCE: f64 = 1e-6;

/// With more steps per arrival than this, sampling is mostly idle,
const MOST_IDLE_STEPS: f64 = 1e3;
/// and is refused beyond this many steps: some minutes.
const MOST_SAMPLING_STEPS: f64 = 1e11;

/// A Markov model of arrivals, with the family and parameters of the fit that made it.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    form: Form,
    family: Option<String>,
    parameters: Map<String, Value>,
    /// Where these are absent, a superposition has its parts'.
    size_unit: Option<SizeUnit>,
    durations: Option<Durations>,
    output_lengths: Option<OutputLengths>,
}

/// The forms to which every family lowers.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Form {
    /// A MAP or BMAP.
    Continuous(Continuous),
    /// A chain that steps once per slot.
    Slotted(Slotted),
    /// A slotted model kept as a product of chains.
    Layered(Layered),
    /// Independent models that feed one stream.
    Superposition(Superposition),
    /// A chain that steps once per arrival.
    PerArrival(PerArrival),
}

impl Model {
    /// Names the family, such as `"regimes"`, for display.
    #[must_use]
    pub fn in_family(mut self, family: &str) -> Self {
        self.family = Some(family.to_owned());
        self
    }

    /// Records one of the family's own parameters, for display. Nothing is computed from it.
    #[must_use]
    pub fn with_parameter(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.parameters.insert(name.to_owned(), value.into());
        self
    }

    /// Sets what the sizes are counted in.
    #[must_use]
    pub fn with_size_unit(self, size_unit: SizeUnit) -> Self {
        if size_unit == self.size_unit() { self } else { Self { size_unit: Some(size_unit), ..self } }
    }

    /// Gives every arrival an independent duration from this distribution.
    #[must_use]
    pub fn with_durations(self, durations: Option<Durations>) -> Self {
        Self { durations, ..self }
    }

    /// Gives every request an output length from the distribution for its size.
    #[must_use]
    pub fn with_output_lengths(self, output_lengths: Option<OutputLengths>) -> Self {
        Self { output_lengths, ..self }
    }

    /// Takes the family and the parameters of the model from which this one was derived.
    #[must_use]
    pub fn named_like(self, other: &Self) -> Self {
        Self { family: other.family.clone(), parameters: other.parameters.clone(), ..self }
    }

    /// The form that carries the model.
    pub fn form(&self) -> &Form {
        &self.form
    }

    /// The family, or else the kind of its model file.
    pub fn family(&self) -> &str {
        self.family.as_deref().unwrap_or_else(|| file::kind(&self.form))
    }

    /// The family's own parameters.
    pub fn parameters(&self) -> &Map<String, Value> {
        &self.parameters
    }

    /// One of the family's own parameters, if it is a number.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters.get(name)?.as_f64()
    }

    /// One of the family's own parameters, if it is a whole number at or above 0.
    pub fn whole_parameter(&self, name: &str) -> Option<u64> {
        self.parameters.get(name)?.as_u64()
    }

    /// One of the family's own parameters, if it is a list of numbers.
    pub fn parameter_list(&self, name: &str) -> Option<Vec<f64>> {
        self.parameters.get(name)?.as_array()?.iter().map(Value::as_f64).collect()
    }

    /// One of the family's own parameters, if it is a square matrix.
    pub fn parameter_matrix(&self, name: &str) -> Option<Matrix> {
        let rows: Vec<Vec<f64>> = serde_json::from_value(self.parameters.get(name)?.clone()).ok()?;
        Matrix::from_rows(&rows).ok()
    }

    /// The number of states once products are expanded; `usize::MAX` if there are more.
    pub fn states(&self) -> usize {
        match &self.form {
            Form::Continuous(model) => model.states(),
            Form::Slotted(model) => model.states().len(),
            Form::Layered(model) => model.states(),
            Form::PerArrival(model) => model.states().len(),
            Form::Superposition(model) => model.states(),
        }
    }

    /// The width of a slot in seconds, if the model is slotted or layered.
    pub fn slot(&self) -> Option<f64> {
        match &self.form {
            Form::Slotted(model) => Some(model.slot()),
            Form::Layered(model) => Some(model.slot()),
            Form::Continuous(_) | Form::PerArrival(_) | Form::Superposition(_) => None,
        }
    }

    /// The distribution of an arrival's size, if the model has sizes.
    pub fn size_distribution(&self) -> Option<Discrete> {
        match &self.form {
            Form::Continuous(model) => model.size_distribution(),
            Form::Slotted(model) => model.size_distribution(),
            Form::Layered(model) => model.sizes().cloned(),
            Form::PerArrival(model) => model.size_distribution(),
            Form::Superposition(model) => model.size_distribution(),
        }
    }

    /// Gives every arrival an independent size from this distribution, unless the model has sizes of its own.
    pub fn or_sizes(mut self, sizes: Option<Discrete>) -> Result<Self> {
        let Some(sizes) = sizes.filter(|_| self.mean_size().is_none()) else { return Ok(self) };
        self.form = match self.form {
            Form::Continuous(model) => Form::Continuous(model.with_sizes(sizes)?),
            Form::Slotted(model) => Form::Slotted(model.with_sizes(&sizes)?),
            Form::Layered(model) => Form::Layered(model.with_sizes(sizes)?),
            Form::PerArrival(model) => Form::PerArrival(model.with_sizes(&sizes)?),
            Form::Superposition(model) => Form::Superposition(model.map(|part| part.or_sizes(Some(sizes.clone())))?),
        };
        Ok(self)
    }

    /// The same traffic, `factor` times as fast. The displayed parameters stay those of the fit.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        require!(factor > 0.0 && factor.is_finite(), "the scale must be above 0, not {factor}");
        self.form = match self.form {
            Form::Continuous(model) => Form::Continuous(model.scaled(factor)?),
            Form::Slotted(model) => Form::Slotted(model.scaled(factor)?),
            Form::Layered(model) => Form::Layered(model.scaled(factor)?),
            Form::PerArrival(model) => Form::PerArrival(model.scaled(factor)?),
            Form::Superposition(model) => Form::Superposition(model.map(|part| part.scaled(factor))?),
        };
        Ok(self)
    }

    /// Whether [`Self::to_continuous`] is exact: every part of the model is a MAP or BMAP.
    pub fn is_continuous(&self) -> bool {
        match &self.form {
            Form::Continuous(_) => true,
            Form::Slotted(_) | Form::Layered(_) | Form::PerArrival(_) => false,
            Form::Superposition(model) => model.parts().iter().all(|part| part.0.is_continuous()),
        }
    }

    /// The model as one MAP or BMAP, of at most [`MAX_STATES`] states. Other parts become their nearest MAP.
    pub fn to_continuous(&self) -> Result<Continuous> {
        match &self.form {
            Form::Continuous(model) => Ok(model.clone()),
            Form::Slotted(model) => model.nearest_mmpp(),
            Form::Layered(model) => model.expanded()?.nearest_mmpp(),
            Form::PerArrival(model) => model.nearest_map(),
            Form::Superposition(model) => model.expanded(),
        }
    }

    /// Refuses a sample that would not end: that of a chain which steps through endless empty slots.
    #[doc(hidden)]
    pub fn check_sampling(&self, arrivals: f64) -> Result<()> {
        let steps_per_arrival = match &self.form {
            Form::Continuous(model) => {
                let jumps = |(state, share): (usize, &f64)| -share * model.d0()[(state, state)];
                model.stationary().iter().enumerate().map(jumps).sum::<f64>() / model.rate()
            }
            Form::Slotted(model) => model.steps_per_slot() / model.mean_count(),
            Form::Layered(model) => model.mean_count().recip(),
            Form::PerArrival(_) => 1.0,
            Form::Superposition(model) => {
                let share = |part: &Model| part.rate() / model.rate();
                return model.parts().iter().try_for_each(|(part, _)| part.check_sampling(arrivals * share(part)));
            }
        };
        if steps_per_arrival > MOST_IDLE_STEPS && steps_per_arrival * arrivals > MOST_SAMPLING_STEPS {
            return Err(Error::TooLarge(format!(
                "the model takes {steps_per_arrival:.1e} steps per arrival, so {arrivals:.1e} arrivals are above the \
                 limit of {MOST_SAMPLING_STEPS:e} steps; check its rate of {:.3e} a second",
                self.rate()
            )));
        }
        Ok(())
    }

    fn process(&self) -> &dyn Process {
        match &self.form {
            Form::Continuous(model) => model,
            Form::Slotted(model) => model,
            Form::Layered(model) => model,
            Form::PerArrival(model) => model,
            Form::Superposition(model) => model,
        }
    }
}

impl Process for Model {
    fn rate(&self) -> f64 {
        self.process().rate()
    }

    fn mean_size(&self) -> Option<f64> {
        self.process().mean_size()
    }

    fn size_unit(&self) -> SizeUnit {
        self.size_unit.unwrap_or_else(|| self.process().size_unit())
    }

    fn durations(&self) -> Option<Durations> {
        self.durations.clone().or_else(|| self.process().durations())
    }

    fn output_lengths(&self) -> Option<OutputLengths> {
        self.output_lengths.clone().or_else(|| self.process().output_lengths())
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        self.process().sampler(seed)
    }

    fn opening_sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        self.process().opening_sampler(seed)
    }

    fn as_model(&self) -> Option<&Model> {
        Some(self)
    }
}

macro_rules! model_from {
    ($($form:ident),*) => {$(
        impl From<$form> for Model {
            fn from(form: $form) -> Self {
                let (family, parameters, size_unit, durations, output_lengths) = Default::default();
                Self { form: Form::$form(form), family, parameters, size_unit, durations, output_lengths }
            }
        }
    )*};
}
model_from!(Continuous, Slotted, Layered, PerArrival, Superposition);

fn check_states(states: usize) -> Result<()> {
    require!(states > 0, "a model needs at least one state");
    if states > MAX_STATES {
        let states = if states == usize::MAX { "over 10^19".to_owned() } else { states.to_string() };
        return Err(Error::TooLarge(format!("one matrix of {states} states is above the limit of {MAX_STATES}")));
    }
    Ok(())
}

/// Checks that entries are finite and, but for an allowed diagonal, not negative.
fn check_entries(name: &str, matrix: &Matrix, negative_diagonal: bool) -> Result<()> {
    for (row, entries) in matrix.rows().enumerate() {
        for (column, &entry) in entries.iter().enumerate() {
            require!(entry.is_finite(), "{name}[{row}][{column}] is {entry}; it must be a finite number");
            require!(
                entry >= 0.0 || (negative_diagonal && row == column),
                "{name}[{row}][{column}] is {entry}; it must be at or above 0"
            );
        }
    }
    Ok(())
}

/// Checks a transition matrix and returns its stationary vector.
fn check_transitions(transitions: &Matrix) -> Result<Vec<f64>> {
    check_states(transitions.order())?;
    check_entries("transitions", transitions, false)?;
    for (row, sum) in transitions.row_sums().iter().enumerate() {
        require!((sum - 1.0).abs() <= ROW_SUM_TOLERANCE, "row {row} of transitions sums to {sum}; it must sum to 1");
    }
    crate::numerics::markov::stationary(transitions)
}

fn check_slot(slot: f64) -> Result<()> {
    require!(slot > 0.0 && slot.is_finite(), "slot is {slot}; it must be above 0 seconds");
    Ok(())
}
