use crate::message::{Message, sentences};
use crate::model::Model;
use crate::numerics::ascent::Ascent;
use crate::stop::StopReason;

/// A fitted model, with what the fit has to say about it. Every fitting crate returns one.
#[derive(Debug, Clone)]
pub struct Fitted {
    model: Model,
    warnings: Vec<String>,
    doubts: Vec<Message>,
    ascent: Option<Ascent>,
}

impl Fitted {
    #[doc(hidden)]
    pub fn new(model: Model, doubts: Vec<Message>, ascent: Option<Ascent>) -> Self {
        Self { model, warnings: sentences(&doubts), doubts, ascent }
    }

    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model, by value.
    pub fn into_model(self) -> Model {
        self.model
    }

    #[doc(hidden)]
    pub fn map_model(self, change: impl FnOnce(Model) -> crate::Result<Model>) -> crate::Result<Self> {
        Ok(Self { model: change(self.model)?, ..self })
    }

    /// Where the model falls short of the data, or the method had to depart from it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same warnings, each with its code and its facts.
    pub fn doubts(&self) -> &[Message] {
        &self.doubts
    }

    /// The model's log-likelihood, if the method maximises one. Densities of gaps are per second.
    pub fn log_likelihood(&self) -> Option<f64> {
        self.ascent.as_ref().map(|ascent| ascent.log_likelihood)
    }

    /// The log-likelihood of the start and of each accepted step after it.
    pub fn history(&self) -> &[f64] {
        self.ascent.as_ref().map_or(&[], |ascent| &ascent.history)
    }

    /// The number of E- and M-steps over all of the data; 0 for a direct method.
    pub fn iterations(&self) -> usize {
        self.ascent.as_ref().map_or(0, |ascent| ascent.iterations)
    }

    /// Why the iterations ended.
    pub fn stop_reason(&self) -> StopReason {
        self.ascent.as_ref().map_or(StopReason::Direct, |ascent| ascent.stop_reason)
    }
}

/// Which version of a paper's method to run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Procedure {
    /// With this project's improvements.
    #[default]
    Improved,
    /// As the paper prints it, with only its misprints corrected.
    Printed,
}
