//! Gathers what a report shows.

use hurst::{Analysis, Method};

use crate::advise::duplex::{OneWayNeed, size_each_way};
use crate::advise::question::Question;
use crate::advise::recommend::{Adviser, Recommendation};
use crate::advise::sizer::Answer;
use crate::error::Result;
use crate::fit::run::Fit;
use crate::fit::score::Glance;
use crate::measure::measured::Measured;
use crate::measure::profile::moments;
use crate::measure::steadiness::Steadiness;
use crate::measure::subject::Subject;
use crate::planner::{Planner, Progress, Stream};
use crate::report::decision::Decision;
use crate::report::evidence::Evidence;
use crate::report::focus::{Focus, implied_pool};
use crate::report::forecast::Forecast;
use crate::report::origin::Origin;
use crate::report::outlook::Outlook;
use crate::report::rehearsal::Rehearsal;
use crate::warning::{Doubt, Warning};

/// Burstiness is judged at about a hundred arrivals per interval, once rounded down: where an ordinary buffer fills.
const BURST_ARRIVALS: f64 = 150.0;
/// It takes at least this many intervals.
const BURST_INTERVALS: f64 = 20.0;

/// What to buy for the traffic, how that fared in the traffic's own test, and the evidence.
///
/// It displays as a summary, serialises to all that the page shows, and [`Self::html`] is the page.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// The command that makes this report again. If it is set, the page shows it.
    pub command: Option<String>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    pub(crate) origin: Origin,
    pub(crate) fit: Fit,
    pub(crate) decision: Decision,
    /// For traffic with durations, where the question is about a link only because it names nothing else.
    pub(crate) pool: Option<Decision>,
    /// For a capture of two directions. All else is about both in one queue.
    pub(crate) directions: Vec<OneWayNeed>,
    /// These two are about the decision that leads.
    pub(crate) outlook: Option<Outlook>,
    pub(crate) rehearsal: Option<Rehearsal>,
    pub(crate) copies: Option<usize>,
    pub(crate) poisson: Glance,
    pub(crate) forecast: Option<Forecast>,
    pub(crate) bursts: Option<Bursts>,
    /// The seconds per count behind `hurst`.
    pub(crate) bin: f64,
    pub(crate) hurst: Option<Analysis>,
    pub(crate) steadiness: Option<Steadiness>,
    pub(crate) evidence: Evidence,
}

/// Counts at one time scale.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bursts {
    pub seconds: f64,
    /// The largest count over the mean.
    pub peak: f64,
    /// The variance over the mean.
    pub dispersion: f64,
}

impl Report {
    /// The least system that meets the target; `None` if the target cannot be met, which a warning then explains.
    pub fn sizing(&self) -> Option<&Answer> {
        self.lead().headline()
    }

    /// The system that the page leads with; `None` if only a model could answer, or if a warning says why not.
    pub fn recommended(&self) -> Option<&Recommendation> {
        self.lead().recommended()
    }

    pub(crate) fn lead(&self) -> &Decision {
        self.pool.as_ref().unwrap_or(&self.decision)
    }
}

impl Planner {
    /// A report on measured traffic and the model that was fitted to it.
    pub fn report(&self, measured: &Measured, fit: &Fit, question: &Question) -> Result<Report> {
        measured.require_span()?;
        question.check(measured)?;
        let (seed, mut focus) = (self.seed_of(Stream::Sampling), Focus::usual(measured)?);
        let sizer = focus.adopt(measured, question, seed)?;
        let mut warnings = Subject::Measured(measured).queueing_warnings();
        // Steadiness comes last, after the doubts about the answer.
        let of_fit = fit.warnings.iter().map(|warning| warning.0.clone());
        warnings.add_all(of_fit.filter(|doubt| !matches!(doubt, Doubt::NotStationary { .. })));

        self.progress(Progress::Sizing);
        let (copies, pool) = (question.copies(), implied_pool(measured, question, seed)?);
        let (confidence, lead) = (question.wanted_confidence()?, pool.unwrap_or(sizer));
        let adviser = |sizer| Adviser::new(sizer, measured, confidence);
        // The forecast below also holds halves of the traffic in memory, so this comes before it.
        let rehearse = || Decision::is_replayable(lead, copies).then(|| Rehearsal::of(adviser(lead))).flatten();
        let (replayed, rehearsal) = rayon::join(|| Decision::replay(measured, sizer, copies), rehearse);
        if let Some(Ok(answer)) = &replayed {
            focus.approach(answer.performance.utilization);
        }
        let decide = || -> Result<_> {
            let mut decide =
                |replayed, sizer| Decision::make(replayed, adviser(sizer), &fit.model, copies, &mut warnings);
            let pool = pool.map(|pool| decide(Decision::replay(measured, pool, copies), pool)).transpose()?;
            let decision = decide(replayed, sizer)?;
            Ok((Outlook::of(measured, lead, pool.as_ref().unwrap_or(&decision)), pool, decision))
        };
        let counts = measured.counts(fit.settings.bin)?;
        let estimate = || {
            self.progress(Progress::EstimatingHurst);
            hurst::analyse(&counts.values(), &Method::ALL, Some(counts.slot()))
        };
        let chart = || Evidence::gather(self, measured, &[("model", &fit.model)], focus);
        // Traffic that is too short for a forecast goes without one.
        let forecast = || Forecast::of(self, measured, fit).ok();
        let ((decisions, hurst), (evidence, forecast)) =
            rayon::join(|| rayon::join(decide, estimate), || rayon::join(chart, forecast));
        let (outlook, pool, decision) = decisions?;
        let directions = if Decision::is_replayable(lead, copies) {
            size_each_way(measured, lead, Some(confidence), &mut warnings)
        } else {
            Vec::new()
        };
        if let Err(error) = &hurst {
            warnings.add(Doubt::NoHurst(error.clone()));
        }
        warnings.add_all(measured.steadiness_doubt());
        Ok(Report {
            command: None,
            warnings: warnings.into_vec(),
            origin: Origin::of(self, measured),
            fit: fit.clone(),
            decision,
            pool,
            directions,
            outlook,
            rehearsal,
            copies,
            poisson: Glance::of(self, &measured.poisson()?, measured),
            forecast,
            bursts: Bursts::of(measured),
            bin: counts.slot(),
            hurst: hurst.ok(),
            steadiness: measured.steadiness().cloned(),
            evidence: evidence?,
        })
    }
}

impl Bursts {
    fn of(measured: &Measured) -> Option<Self> {
        let wanted = (BURST_ARRIVALS / measured.traffic.rate()).min(measured.traffic.duration() / BURST_INTERVALS);
        let series = measured.counts(Some(measured.bin_near(wanted))).ok()?;
        let (moments, largest) = (moments(series.counts())?, *series.counts().iter().max()?);
        Some(Self { seconds: series.slot(), peak: largest as f64 / moments.mean, dispersion: moments.dispersion() })
    }
}
