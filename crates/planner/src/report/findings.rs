//! Gathers what a report shows.

use hurst::{Analysis, Method};
use traces::sources::Source;

use crate::decide::recommend::Recommendation;
use crate::decide::sizer::Answer;
use crate::decide::solution::Alternative;
use crate::decide::ways::Serving;
use crate::error::Result;
use crate::fit::run::Fit;
use crate::fit::score::Glance;
use crate::link::peaks::Peaks;
use crate::measure::measured::Measured;
use crate::measure::profile::moments;
use crate::measure::steadiness::Steadiness;
use crate::planner::{Planner, Progress};
use crate::released::question::Question;
use crate::released::size::OneWayNeed;
use crate::report::draft::{Draft, Outline};
use crate::report::evidence::Evidence;
use crate::report::forecast::Forecast;
use crate::report::opinions::Opinions;
use crate::report::origin::Origin;
use crate::report::outlook::Outlook;
use crate::report::rehearsal::Rehearsal;
use crate::report::week::{Cycle, Week};
use crate::warning::{Doubt, Warning};
use crate::workload::{Workload, copies_of};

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
    /// Each way of serving that was sized, as [`Planner::size`] gives them for the same question.
    pub solutions: Vec<Alternative>,
    pub(crate) origin: Origin,
    pub(crate) fit: Fit,
    pub(crate) decision: Opinions,
    /// For traffic with durations, where the question is about a link only because it names nothing else.
    pub(crate) pool: Option<Opinions>,
    /// For a capture of two directions. All else is about both in one queue.
    pub(crate) directions: Vec<OneWayNeed>,
    /// These two are about the decision that leads.
    pub(crate) outlook: Option<Outlook>,
    pub(crate) rehearsal: Option<Rehearsal>,
    pub(crate) copies: Option<usize>,
    pub(crate) poisson: Glance,
    pub(crate) forecast: Option<Forecast>,
    pub(crate) bursts: Option<Bursts>,
    /// If it is packets.
    pub(crate) peaks: Option<Peaks>,
    /// For dated traffic of a week or more.
    pub(crate) week: Option<Week>,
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
    /// If a daily cycle makes much of that.
    pub cycle: Option<Cycle>,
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

    pub(crate) fn lead(&self) -> &Opinions {
        self.pool.as_ref().unwrap_or(&self.decision)
    }
}

impl Planner {
    /// A report on measured traffic and the model that was fitted to it.
    pub fn report(&self, measured: &Measured, fit: &Fit, question: &Question) -> Result<Report> {
        self.finish_report(measured, fit, question, None)
    }

    /// Likewise, going on from a draft for the same traffic and question.
    #[doc(hidden)]
    pub fn finish_report(
        &self,
        measured: &Measured,
        fit: &Fit,
        question: &Question,
        draft: Option<Draft>,
    ) -> Result<Report> {
        let (workload, copies) = (Workload::Measured(measured), question.copies());
        let mut warnings = workload.queueing_warnings();
        // Steadiness comes last, after the doubts about the answer.
        let of_fit = fit.warnings.iter().map(|warning| warning.0.clone());
        warnings.add_all(of_fit.filter(|doubt| !matches!(doubt, Doubt::NotStationary { .. })));

        let model = Source::from(fit.model.clone());
        let model = if let Some(copies) = copies { copies_of(&model, copies)? } else { model };
        let Draft { decided, rehearsal, outline, .. } = match draft {
            Some(draft) => draft,
            None => Draft::new(self, measured, Outline::of(self, measured, question)?, Some(&model)),
        };
        let Outline { focus, aim, lead, link, leading, is_replayable, .. } = outline;
        let real = if is_replayable { workload } else { Workload::Source(&model) };
        let consult = || {
            let mut opinions = |entry| Opinions::of(entry, real, Some(&model), aim, &mut warnings);
            let pool = decided.whole(Serving::Pool).map(&mut opinions);
            let decision = opinions(&decided.entries[link]);
            let outlook = Outlook::of(measured, &lead, pool.as_ref().unwrap_or(&decision));
            let peaks = Peaks::of(self, measured, &decided.entries[link].sizer, decision.from_trace.as_ref());
            (outlook, pool, decision, peaks)
        };
        let counts = measured.counts(fit.settings.bin)?;
        let estimate = || {
            self.progress(Progress::EstimatingHurst);
            hurst::analyse(&counts.values(), &Method::ALL, Some(counts.slot()))
        };
        let chart = || Evidence::gather(self, measured, &[("model", &fit.model)], focus);
        // Traffic that is too short for a forecast goes without one.
        let forecast = || Forecast::of(self, measured, fit).ok();
        let poisson = measured.poisson()?;
        let beside = || (Glance::of(self, &poisson, measured), Bursts::of(measured), forecast());
        let (((outlook, pool, mut decision, peaks), hurst), (evidence, (poisson, bursts, forecast))) =
            rayon::join(|| rayon::join(consult, estimate), || rayon::join(chart, beside));
        let directions: Vec<_> = decided.each_way(leading, &mut warnings).into_iter().map(OneWayNeed::of).collect();
        decision.link.set_by(directions.iter().map(|way| &way.solution.link));
        if let Err(error) = &hurst {
            warnings.add(Doubt::NoHurst(error.clone()));
        }
        warnings.add_all(measured.steadiness_doubt());
        Ok(Report {
            command: None,
            warnings: warnings.into_vec(),
            solutions: decided.solutions(),
            origin: Origin::of(self, measured),
            fit: fit.clone(),
            decision,
            pool,
            directions,
            outlook,
            rehearsal,
            copies,
            poisson,
            forecast,
            bursts,
            peaks,
            week: Week::of(measured),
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
        Some(Self {
            seconds: series.slot(),
            peak: largest as f64 / moments.mean,
            dispersion: moments.dispersion(),
            cycle: Cycle::of(measured, &series),
        })
    }
}
