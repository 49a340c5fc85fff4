//! Gives a model sizes by state, and takes them away.

use super::state_sizes::StateSizes;
use crate::{Discrete, Form, Model, Result, SlotState, Slotted};

impl Model {
    /// If its states are rates: each one's rate, in some unit, and its share of the time.
    #[doc(hidden)]
    pub fn state_rates(&self) -> Option<Vec<(f64, f64)>> {
        match &self.form {
            Form::Continuous(own) if own.is_mmpp() && !own.has_size_classes() => {
                Some(own.d1().row_sums().into_iter().zip(own.stationary().iter().copied()).collect())
            }
            Form::Slotted(own) => Some(own.state_rates()),
            Form::Layered(own) => Some(own.expanded().ok()?.state_rates()),
            _ => None,
        }
    }

    /// In place of any other sizes. It must have [`Self::state_rates`].
    #[doc(hidden)]
    pub fn with_state_sizes(mut self, sizes: StateSizes) -> Result<Self> {
        self.form = match self.form {
            Form::Continuous(own) => Form::Continuous(own.with_state_sizes(sizes)?),
            Form::Layered(own) => Form::Layered(own.with_state_sizes(sizes)?),
            Form::Slotted(own) => {
                let sized = |(state, law): (&SlotState, &Discrete)| state.clone().with_sizes(Some(law.clone()));
                let states = own.states().iter().zip(sizes.laws()).map(sized).collect();
                Form::Slotted(Slotted::new(own.slot(), own.transitions().clone(), states)?)
            }
            _ => return Err(crate::Error::Invalid("this model's states have no sizes of their own".to_owned())),
        };
        Ok(self)
    }

    /// If it is a MAP with `state_sizes`, or a superposition of some: the same with one law of sizes for all states.
    #[doc(hidden)]
    pub fn with_pooled_sizes(&self) -> Option<Self> {
        let form = match &self.form {
            Form::Continuous(own) => Form::Continuous(own.by_state()?.0.clone()),
            Form::Superposition(own) if own.parts().iter().any(|part| part.0.with_pooled_sizes().is_some()) => {
                Form::Superposition(own.clone().map(|part| Ok(part.with_pooled_sizes().unwrap_or(part))).ok()?)
            }
            _ => return None,
        };
        Some(Self { form, ..self.clone() })
    }
}
