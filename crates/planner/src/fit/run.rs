//! A fit from start to end: the model, then its errors.

use queuesim::QueueError;
use serde::Serialize;
use traffic_core::{Fitted, Model, Process, StopReason};

use crate::error::{Error, Result};
use crate::family::Family;
use crate::fit::auto::{self, Candidate};
use crate::fit::families::Job;
use crate::fit::score::{Scores, is_poor, variance_error};
use crate::fit::settings::FitSettings;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress};
use crate::warning::{Doubt, Warning, Warnings};

/// Above this many states the variance of counts takes too long to compute.
const MOST_STATES_FOR_VARIANCE: usize = 256;
/// A model whose rate is off by this factor gets a warning,
const RATE_IS_OFF: f64 = 1.02;
/// and beyond this one it is refused: it would size for other traffic.
const RATE_IS_LOST: f64 = 1.1;

/// A fitted model, and how well it predicts the queue of the traffic that it was fitted to.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The model. `to_json` gives its file.
    #[serde(flatten, serialize_with = "json::value")]
    pub model: Model,
    /// The model's arrivals per second.
    pub rate: f64,
    /// The log-likelihood, if the method maximises one.
    pub log_likelihood: Option<f64>,
    /// The E- and M-steps taken; 0 for a direct method.
    pub iterations: usize,
    /// Why they ended.
    #[serde(serialize_with = "json::text")]
    pub stop_reason: StopReason,
    /// On the standard grid; `None` if it was skipped or the traffic is too short.
    #[serde(serialize_with = "json::value")]
    pub queue_error: Option<QueueError>,
    /// On a second grid, between the cells of the first.
    #[serde(serialize_with = "json::value")]
    pub held_out_error: Option<QueueError>,
    /// The typical factor between the model's variance of counts and the traffic's, over time scales.
    pub variance_error: Option<f64>,
    /// What the automatic fit chose from; empty for a named family.
    pub candidates: Vec<Candidate>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) traffic_rate: f64,
    #[serde(skip)]
    pub(crate) settings: FitSettings,
}

impl Planner {
    /// Fits a model, and measures its queue error.
    pub fn fit(&self, measured: &Measured, settings: &FitSettings) -> Result<Fit> {
        let mut warnings = measured.warnings.clone();
        let (fitted, candidates) = self.fit_model(measured, settings, 1.0, &mut warnings)?;
        check_rate(fitted.model(), measured, settings, &mut warnings)?;
        let mut fit = Fit {
            rate: fitted.model().rate(),
            log_likelihood: fitted.log_likelihood(),
            iterations: fitted.iterations(),
            stop_reason: fitted.stop_reason(),
            model: fitted
                .into_model()
                .with_size_unit(measured.traffic.size_unit())
                .with_durations(measured.durations()),
            queue_error: None,
            held_out_error: None,
            variance_error: None,
            candidates,
            warnings: Vec::new(),
            traffic_rate: measured.traffic.rate(),
            settings: settings.clone(),
        };
        if !settings.no_score {
            self.score(&mut fit, measured, &mut warnings);
        }
        if !settings.no_score || !fit.candidates.is_empty() {
            warnings.add_all(measured.steadiness_doubt());
        }
        Ok(Fit { warnings: warnings.into_vec(), ..fit })
    }

    /// The model alone. `thoroughness` scales the work of the automatic fit.
    pub(crate) fn fit_model(
        &self,
        measured: &Measured,
        settings: &FitSettings,
        thoroughness: f64,
        warnings: &mut Warnings,
    ) -> Result<(Fitted, Vec<Candidate>)> {
        let family = settings.chosen_family();
        settings.check(family)?;
        measured.require_span()?;
        self.progress(Progress::Fitting(family));
        if family == Family::Auto {
            let (model, candidates) = auto::choose(self, measured, settings, thoroughness, warnings)?;
            return Ok((Fitted::new(model, Vec::new(), None), candidates));
        }
        warnings.add_all(settings.idle(family, measured.trace().is_some()));
        if family == Family::Regimes {
            warnings.add_all(measured.queueing_doubt());
        }
        let mut fitted = Job { planner: self, measured, settings, family }.run()?;
        if fitted.stop_reason() == StopReason::IterationLimit && settings.iterations.is_none() {
            warnings.add(Doubt::NotConverged);
        }
        warnings.relay(fitted.warnings());
        if settings.continuous && !fitted.model().is_continuous() {
            let mmpp = Model::from(fitted.model().to_continuous()?).named_like(fitted.model());
            fitted = Fitted::new(mmpp, Vec::new(), None);
            warnings.add(Doubt::NearestMmpp(family));
        }
        Ok((fitted, Vec::new()))
    }

    /// Traffic that is too short for any score gets a warning, and so does a poor model.
    fn score(&self, fit: &mut Fit, measured: &Measured, warnings: &mut Warnings) {
        let Scores { standard, held_out } = match Scores::of(self, &fit.model, measured, warnings) {
            Ok(scores) => scores,
            Err(error) => return warnings.add(Doubt::Relayed(error.to_string())),
        };
        if is_poor(&standard) {
            warnings
                .add(Doubt::PoorModel { loss: standard.by_count.loss_typical, wait: standard.by_count.wait_typical });
        }
        if fit.model.states() <= MOST_STATES_FOR_VARIANCE {
            fit.variance_error = Some(variance_error(&fit.model, measured));
        }
        if let Some(chosen) = fit.candidates.iter_mut().find(|candidate| candidate.chosen) {
            chosen.queue_error = Some(standard.clone());
        }
        (fit.queue_error, fit.held_out_error) = (Some(standard), held_out);
    }
}

/// Whoever asks for so many steps from their own start gets what those give, with a warning.
fn check_rate(model: &Model, measured: &Measured, settings: &FitSettings, warnings: &mut Warnings) -> Result<()> {
    let ratio = model.rate() / measured.traffic.rate();
    let factor = ratio.max(ratio.recip());
    let is_prescribed = settings.init.is_some() && settings.iterations.is_some();
    if factor > RATE_IS_LOST && !is_prescribed {
        return Err(Error::LostRate(settings.chosen_family(), model.rate(), measured.traffic.rate()));
    } else if factor > RATE_IS_OFF {
        warnings.add(Doubt::RateIsOff { ratio });
    }
    Ok(())
}
