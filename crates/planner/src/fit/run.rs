//! A fit from start to end: the model, then its errors.

use mmpp_fit::ArrivalShape;
use queuesim::{CapacityError, QueueError};
use serde::Serialize;
use traffic_core::{Fitted, Model, OutputLengths, Process, StopReason};

use crate::error::Result;
use crate::family::Family;
use crate::fit::auto::{self, Candidate};
use crate::fit::families::Job;
use crate::fit::judge::{Entrant, Judge, is_long};
use crate::fit::regimes::regimes;
use crate::fit::score::{Scores, variance_error};
use crate::fit::settings::FitSettings;
use crate::fit::soundness::{self, MOST_STATES_FOR_VARIANCE};
use crate::fit::state_sizes;
use crate::json;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Doubt, Warning, Warnings};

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
    /// The first measure of a fit; `None` if it was skipped or the traffic is too short.
    #[serde(serialize_with = "json::value")]
    pub capacity_error: Option<CapacityError>,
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
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) traffic_rate: f64,
    #[serde(skip)]
    pub(crate) settings: FitSettings,
    #[serde(skip)]
    pub(crate) shape: Option<ArrivalShape>,
}

impl Fit {
    pub(super) fn unscored(fitted: Fitted, traffic_rate: f64, settings: FitSettings) -> Self {
        Self {
            rate: fitted.model().rate(),
            log_likelihood: fitted.log_likelihood(),
            iterations: fitted.iterations(),
            stop_reason: fitted.stop_reason(),
            model: fitted.into_model(),
            capacity_error: None,
            queue_error: None,
            held_out_error: None,
            variance_error: None,
            candidates: Vec::new(),
            warnings: Vec::new(),
            traffic_rate,
            settings,
            shape: None,
        }
    }
}

/// Whether its states are rates, which it finds from the times alone.
fn ignores_sizes(family: Family) -> bool {
    use Family::{Cmpp, Dmmpp, Mmpp, Mmpp2Cdf, Mmpp2Moments, Multiscale, Psst, PsstExtended};
    matches!(family, Mmpp2Cdf | Mmpp2Moments | Multiscale | Cmpp | Dmmpp | Mmpp | Psst | PsstExtended)
}

/// A model, with how the search came to it.
pub(crate) struct Found {
    pub fitted: Fitted,
    shape: Option<ArrivalShape>,
    candidates: Vec<Candidate>,
}

impl Found {
    fn searched(Entrant { model, shape, .. }: Entrant, candidates: Vec<Candidate>) -> Self {
        Self { fitted: Fitted::new(model, Vec::new(), None), shape, candidates }
    }
}

impl Planner {
    /// Fits a model, and measures its errors.
    pub fn fit(&self, measured: &Measured, settings: &FitSettings) -> Result<Fit> {
        let mut warnings = measured.warnings.clone();
        let Found { fitted, shape, candidates } = self.fit_model(measured, settings, 1.0, &mut warnings)?;
        soundness::check(fitted.model(), measured, settings, &mut warnings)?;
        let mut fit = Fit { candidates, shape, ..Fit::unscored(fitted, measured.traffic.rate(), settings.clone()) };
        fit.model = fit
            .model
            .with_size_unit(measured.traffic.size_unit())
            .with_durations(measured.durations())
            .with_output_lengths(measured.trace().and_then(OutputLengths::of_trace));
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
    ) -> Result<Found> {
        let family = settings.chosen_family();
        settings.check(family)?;
        measured.require_span()?;
        self.progress(Progress::Fitting(family));
        if family == Family::Auto {
            let (winner, candidates) = auto::choose(self, measured, settings, thoroughness, warnings)?;
            return Ok(Found::searched(winner, candidates));
        }
        warnings.add_all(settings.idle(family, measured.trace().is_some()));
        if family == Family::Regimes {
            warnings.add_all(measured.queueing_doubt());
            let best = regimes(&Judge::new(self, measured, settings, thoroughness)?, settings)?.swap_remove(0);
            return Ok(Found::searched(auto::finished(best, measured, settings)?, Vec::new()));
        }
        let mut fitted = Job { planner: self, measured, settings, family }.run()?;
        if fitted.stop_reason() == StopReason::IterationLimit && settings.iterations.is_none() {
            warnings.add(Doubt::NotConverged);
        }
        warnings.relay(fitted.doubts());
        // Sizes by state would cost a continuous model its exact solution with a buffer.
        if let Some(trace) = measured.trace().filter(|_| ignores_sizes(family) && !settings.continuous) {
            fitted = state_sizes::attach(fitted, trace)?;
        }
        if settings.continuous && !fitted.model().is_continuous() {
            let mmpp = Model::from(fitted.model().to_continuous()?).named_like(fitted.model());
            fitted = Fitted::new(mmpp, Vec::new(), None);
            warnings.add(Doubt::NearestMmpp(family));
        }
        Ok(Found { fitted, shape: None, candidates: Vec::new() })
    }

    /// Traffic that is too short for any score gets a warning, and so does a poor model.
    fn score(&self, fit: &mut Fit, measured: &Measured, warnings: &mut Warnings) {
        let is_brief = fit.settings.only_shown && measured.offered().is_ok_and(is_long);
        let scores = match Scores::of(self, &fit.model, measured, is_brief, warnings) {
            Ok(scores) => scores,
            Err(error) => return warnings.add(Doubt::Other(error.message())),
        };
        warnings.add_all(scores.doubt(None));
        let Scores { capacity, standard, held_out } = scores;
        if fit.model.states() <= MOST_STATES_FOR_VARIANCE {
            fit.variance_error = Some(variance_error(&fit.model, measured, self.seed_of(Stream::Scoring)));
        }
        if let Some(chosen) = fit.candidates.iter_mut().find(|candidate| candidate.chosen) {
            (chosen.capacity_error, chosen.queue_error) = (capacity.clone(), Some(standard.clone()));
        }
        (fit.capacity_error, fit.queue_error, fit.held_out_error) = (capacity, Some(standard), held_out);
    }
}
