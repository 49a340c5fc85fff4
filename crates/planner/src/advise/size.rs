//! The answer to a sizing question.

use queuesim::{Service, Target};
use serde::Serialize;

use crate::advise::load::{Load, copies_of, duration_doubt};
use crate::advise::question::{Question, Unknown};
use crate::advise::sizer::{Answer, PoissonChoice, Sizer};
use crate::error::{Error, Result};
use crate::json;
use crate::measure::subject::Subject;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Doubt, Warning, Warnings};

/// The least system that meets a target, beside what the usual assumptions would choose.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// The system. Where [`Self::by_size`] is present, this has its link rate, and all else of [`Self::by_count`].
    #[serde(flatten)]
    pub answer: Answer,
    /// For Poisson arrivals with the same service; `None` if they have no answer.
    pub poisson: Option<PoissonChoice>,
    /// For a pool: by Erlang C, or Erlang B if it has no waiting room.
    pub erlang_c: Option<PoissonChoice>,
    /// If a speed is sized for arrivals with sizes, and the service was left open: a link, which serves by size.
    pub by_size: Option<Solution>,
    /// In that case: a server that takes equally long over each arrival.
    pub by_count: Option<Solution>,
    /// If a speed is sized for a wait, and arrivals have durations: the pool that they need for that wait.
    pub pool: Option<Solution>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) target: Target,
}

/// One queue: all its figures belong together.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// What it was sized for.
    #[serde(serialize_with = "json::value")]
    pub target: Target,
    /// The system.
    #[serde(flatten)]
    pub answer: Answer,
    /// See [`Advice::poisson`].
    pub poisson: Option<PoissonChoice>,
    /// See [`Advice::erlang_c`].
    pub erlang_c: Option<PoissonChoice>,
}

impl Planner {
    /// The least link rate, buffer or pool that meets the target, for measured traffic or for a model.
    pub fn size<'a>(&self, subject: impl Into<Subject<'a>>, question: &Question) -> Result<Advice> {
        let copies;
        let subject = match (subject.into(), question.copies()) {
            (subject, None) => subject,
            (Subject::Measured(_), Some(_)) => return Err(Error::CopiesNeedModel),
            (Subject::Source(source), Some(count)) => {
                copies = copies_of(source, count)?;
                Subject::Source(&copies)
            }
        };
        let (system, target) = (question.system_for(subject)?, question.target()?.ok_or(Error::NoTarget)?);
        let (unknown, seed) = (question.unknown(&system, target.loss.is_some()), self.seed_of(Stream::Sampling));
        let sizer = Sizer::new(subject, unknown, system, target, seed);
        let mut warnings = subject.queueing_warnings();
        self.progress(Progress::Sizing);

        let own = solve(sizer, subject, &mut warnings)?;
        let Solution { answer, poisson, erlang_c, .. } = own.clone();
        let mut advice = Advice {
            answer,
            poisson,
            erlang_c,
            by_size: None,
            by_count: None,
            pool: None,
            warnings: Vec::new(),
            target,
        };
        if unknown == Unknown::Rate && system.service.is_none() && advice.answer.link_rate > Some(0.0) {
            let link = solve(sizer.with(sizer.system.service(Service::Size)), subject, &mut warnings)?;
            advice.answer.link_rate = link.answer.link_rate;
            (advice.by_size, advice.by_count) = (Some(link), Some(own));
        }
        if let (Some(pool), Some(limit)) = (question.implied_pool(subject), target.wait()) {
            let target = Target::at_percentile(None, Some(limit.seconds), limit.percentile)?;
            match solve(Sizer::new(subject, Unknown::Servers, pool, target, seed), subject, &mut warnings) {
                Ok(pool) => advice.pool = Some(pool),
                Err(error) => warnings.add(Doubt::NoPool(error.to_string())),
            }
        }
        Ok(Advice { warnings: warnings.into_vec(), ..advice })
    }
}

fn solve(sizer: Sizer, subject: Subject, warnings: &mut Warnings) -> Result<Solution> {
    let answer = sizer.answer(Load::of(subject))?;
    warnings.add_all(answer.doubts());
    warnings.add_all(duration_doubt(subject, &sizer.system, sizer.unknown == Unknown::Servers));
    Ok(Solution {
        target: sizer.target,
        poisson: sizer.poisson_choice(subject, Some(&answer)),
        erlang_c: sizer.erlang_choice(subject, &answer),
        answer,
    })
}
