//! The answer to a sizing question.

use serde::Serialize;
use traffic_core::message::Words;

use crate::ahead::horizon::{RunsOut, WeeklyTrend};
use crate::ahead::weekly::Weekly;
use crate::decide::decision::{Decision, Direction, decide};
use crate::decide::pools::Balancing;
use crate::decide::recommend::Recommendation;
use crate::decide::sizer::{Answer, PoissonChoice};
use crate::decide::solution::{Alternative, Solution};
use crate::decide::usual::UsualChoice;
use crate::decide::ways::Serving;
use crate::decide::windows::WorstWindow;
use crate::error::{Error, Result};
use crate::link::findings::LinkFindings;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::released::question::Question;
use crate::released::subject::Subject;
use crate::scaling::doubt::ScalingDoubt;
use crate::scaling::schedule::Schedule;
use crate::scaling::settings::ScalingSettings;
use crate::scaling::strategy::Running;
use crate::spelling::as_flag;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Warning};
use crate::workload::{BytesCounted, Workload, copies_of};

/// What one direction of a duplex link needs.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct OneWayNeed {
    /// Such as "from 192.0.2.1" or "inbound".
    pub direction: String,
    /// The command line's option that keeps it.
    pub option: String,
    /// Its queue.
    #[serde(flatten)]
    pub solution: Solution,
    #[serde(skip)]
    pub(crate) setting: Words,
}

impl OneWayNeed {
    pub(crate) fn of((Direction { name, setting }, solution): (Direction, Solution)) -> Self {
        Self { direction: name, option: setting.spelled(as_flag), solution, setting }
    }
}

/// The least system that meets a target and the one to buy, beside what the usual assumptions would choose.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// The system. Where [`Self::by_size`] is present, this has its link rate, and all else of [`Self::by_count`].
    #[serde(flatten)]
    pub answer: Answer,
    /// The system to buy; `None` for a model, and where a warning says why there is none. Where [`Self::by_size`] is
    /// present, this has its link rate and its margin, and all else of [`Self::by_count`].
    pub recommended: Option<Recommendation>,
    /// How the need changes, if a horizon or a date was asked for and there is evidence of a trend.
    pub trend: Option<WeeklyTrend>,
    /// If the date was asked for, and the history can tell of one.
    pub runs_out: Option<RunsOut>,
    /// For replicas: what one shared line and the other balancers would need.
    pub balancing: Option<Balancing>,
    /// The least system's worst window; or its worst day, if the traffic has several and no window was asked for.
    pub worst_window: Option<WorstWindow>,
    /// For measured traffic: by the usual rule. Where [`Self::by_size`] is present, this is its.
    pub usual: Option<UsualChoice>,
    /// For Poisson arrivals with the same service; `None` if they have no answer.
    pub poisson: Option<PoissonChoice>,
    /// For a pool: by Erlang C, or Erlang B if it has no waiting room.
    pub erlang_c: Option<PoissonChoice>,
    /// If a speed is sized for arrivals with sizes, and the service was left open: a link, which serves by size.
    pub by_size: Option<Solution>,
    /// In that case: a server that takes equally long over each arrival.
    pub by_count: Option<Solution>,
    /// If a speed is sized for a delay, and arrivals have durations: the pool that they need for that delay.
    pub pool: Option<Solution>,
    /// If a capture holds two directions: each in a queue of its own, as on a duplex link. All else here is for both
    /// in one queue.
    pub directions: Vec<OneWayNeed>,
    /// Each way of serving that was sized. The fields above repeat some of them.
    pub solutions: Vec<Alternative>,
    /// For a link: its classes' targets, and the port. On a duplex link that is the port for both directions.
    #[serde(flatten)]
    pub link: LinkFindings,
    /// If an autoscaler was asked for: its target, beside the fixed pool and a schedule. All else here is for the
    /// fixed pool. In JSON it is the keys `autoscaler`, `mean_replicas` and `strategies`.
    #[serde(flatten, serialize_with = "autoscaler_keys")]
    pub scaling: Option<Box<Schedule>>,
    pub(crate) bytes_counted: Option<BytesCounted>,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "crate::json::warnings")]
    pub warnings: Vec<Warning>,
}

fn autoscaler_keys<S: serde::Serializer>(
    scaling: &Option<Box<Schedule>>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    let keys = scaling.as_ref().map(|own| {
        let mean = own.strategy(Running::Autoscaled).map(|strategy| strategy.mean_size);
        serde_json::json!({"autoscaler": own.autoscaler, "mean_replicas": mean, "strategies": own.strategies})
    });
    keys.serialize(serializer)
}

impl Planner {
    /// The least link rate, buffer or pool that meets the target, or the most growth, for measured traffic or for a
    /// model. Measured traffic also gets a recommendation.
    pub fn size<'a>(&self, subject: impl Into<Subject<'a>>, question: &Question) -> Result<Advice> {
        self.advise(subject.into().workload(), question).map_err(Error::released)
    }

    pub(crate) fn advise(&self, workload: Workload, question: &Question) -> Result<Advice> {
        let copies;
        let workload = match (workload, question.copies()) {
            (workload, None) => workload,
            (Workload::Measured(_), Some(_)) => return Err(Error::CopiesNeedModel),
            (Workload::Source(source), Some(count)) => {
                copies = copies_of(source, count)?;
                Workload::Source(&copies)
            }
        };
        let (design, objective, aim) = question.lowered(workload, self.seed_of(Stream::Sampling))?;
        let objective = objective.ok_or(Error::NoTarget)?;
        self.progress(Progress::Sizing);
        Advice::of(decide(workload, &design, &objective, aim)?, workload)
    }

    /// The fixed pool of replicas, with the target for an autoscaler and a schedule beside it.
    pub(crate) fn advise_scaled(
        &self,
        measured: &Measured,
        question: &Question,
        settings: &ScalingSettings,
    ) -> Result<Advice> {
        let (design, objective, aim) = self.lowered_for_scaling(measured, question, settings)?;
        let decision = self.fixed_pool(measured, &design, &objective, aim)?;
        let sizer = decision.entries[0].sizer.clone();
        let found = decision.entries[0].found.as_ref().ok().cloned();
        let advice = Advice::of(decision, Workload::Measured(measured))?;
        let Some(found) = found else { return Ok(advice) };
        let scaling = self.beside_fixed(measured, (&sizer, &found), aim, settings)?;
        // Its text has no times of day.
        let is_shown = |warning: &&Warning| {
            !matches!(warning.0, Doubt::Scaling(ScalingDoubt::Clock(_) | ScalingDoubt::FixedPool(_)))
        };
        let warnings = scaling.warnings.iter().filter(is_shown).cloned().collect();
        Ok(Advice { warnings, scaling: Some(scaling.into()), ..advice })
    }
}

impl Advice {
    /// The weekly needs behind it, over those of its answer.
    #[doc(hidden)]
    pub fn weekly(&self) -> Option<&Weekly> {
        Some(&self.lead().horizon.as_ref()?.weekly)
    }

    /// The one that its text leads with, but for a pool or directions.
    pub(crate) fn lead(&self) -> &Solution {
        self.by_size.as_ref().unwrap_or(&self.solutions[0].solution)
    }

    fn of(mut decision: Decision, workload: Workload) -> Result<Self> {
        let (solutions, mut warnings) = (decision.solutions(), workload.queueing_warnings());
        let given = decision.entries.remove(0);
        let own = given.found?;
        warnings.add_all(own.doubts());
        let (mut lead, mut by_size, mut by_count) = (own.solution, None, None);

        let mut serving = given.serving;
        if serving == Serving::ByCount && given.sizer.unknown == Unknown::Rate {
            serving = Serving::BySize;
            let link = decision.entries.remove(0).found?;
            warnings.add_all(link.doubts());
            by_count = Some(lead.clone());
            lead.answer.link_rate = link.solution.answer.link_rate;
            lead.recommended = link.solution.recommended.clone().map(|link| with_times_of(link, lead.recommended));
            lead.worst_window = link.solution.worst_window;
            lead.trend = link.solution.trend;
            lead.link = link.solution.link.clone();
            lead.usual = link.solution.usual.clone();
            by_size = Some(link.solution);
        }
        let directions: Vec<OneWayNeed> =
            decision.each_way(serving, &mut warnings).into_iter().map(OneWayNeed::of).collect();

        lead.link.set_by(directions.iter().map(|way| &way.solution.link));

        let mut pool = None;
        match decision.whole(Serving::Pool).map(|entry| &entry.found) {
            _ if given.sizer.objective.limits.is_empty() => {}
            Some(Ok(found)) => {
                warnings.add_all(found.doubts());
                pool = Some(found.solution.clone());
            }
            Some(Err(error)) => warnings.add(Doubt::NoPool(error.message())),
            None => {}
        }
        let Solution {
            answer,
            recommended,
            trend,
            runs_out,
            balancing,
            worst_window,
            usual,
            poisson,
            erlang_c,
            link,
            ..
        } = lead;
        let (bytes_counted, warnings) = (workload.bytes_counted(), warnings.into_vec());
        Ok(Self {
            answer,
            recommended,
            trend,
            runs_out,
            balancing,
            worst_window,
            usual,
            poisson,
            erlang_c,
            by_size,
            by_count,
            pool,
            directions,
            solutions,
            link,
            scaling: None,
            bytes_counted,
            warnings,
        })
    }
}

fn with_times_of(link: Recommendation, by_count: Option<Recommendation>) -> Recommendation {
    let Some(Recommendation { mut answer, .. }) = by_count else { return link };
    answer.link_rate = link.answer.link_rate;
    Recommendation { answer, ..link }
}
