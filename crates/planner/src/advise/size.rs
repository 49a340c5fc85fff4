//! The answer to a sizing question.

use queuesim::{Service, Target};
use serde::Serialize;

use crate::advise::duplex::{OneWayNeed, size_each_way};
use crate::advise::load::copies_of;
use crate::advise::question::{Question, Unknown};
use crate::advise::recommend::Recommendation;
use crate::advise::sizer::{Answer, PoissonChoice, Sizer};
use crate::advise::solution::{Solution, solve};
use crate::advise::usual::UsualChoice;
use crate::error::{Error, Result};
use crate::measure::subject::{BytesCounted, Subject};
use crate::planner::{Planner, Progress, Stream};
use crate::warning::{Doubt, Warning, Warnings};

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
    /// If a speed is sized for a wait, and arrivals have durations: the pool that they need for that wait.
    pub pool: Option<Solution>,
    /// If a capture holds two directions: each in a queue of its own, as on a duplex link. All else here is for both
    /// in one queue.
    pub directions: Vec<OneWayNeed>,
    pub(crate) bytes_counted: Option<BytesCounted>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) target: Target,
}

impl Planner {
    /// The least link rate, buffer or pool that meets the target, or the most growth, for measured traffic or for a
    /// model. Measured traffic also gets a recommendation.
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
        let mut sizer = Sizer::new(subject, unknown, system, target, seed);
        let mut warnings = subject.queueing_warnings();
        let confidence = Some(question.wanted_confidence()?).filter(|_| !question.is_least_only);
        let solve = |sizer, warnings: &mut Warnings| solve(sizer, subject, confidence, warnings);
        self.progress(Progress::Sizing);

        let own = solve(sizer, &mut warnings)?;
        let Solution { answer, recommended, usual, poisson, erlang_c, .. } = own.clone();
        let mut advice = Advice {
            answer,
            recommended,
            usual,
            poisson,
            erlang_c,
            by_size: None,
            by_count: None,
            pool: None,
            directions: Vec::new(),
            bytes_counted: subject.bytes_counted(),
            warnings: Vec::new(),
            target,
        };
        if unknown == Unknown::Rate && system.service.is_none() && advice.answer.link_rate > Some(0.0) {
            sizer = sizer.with(sizer.system.service(Service::Size));
            let link = solve(sizer, &mut warnings)?;
            advice.answer.link_rate = link.answer.link_rate;
            advice.recommended = link.recommended.clone().map(|link| with_times_of(link, own.recommended.clone()));
            advice.usual = link.usual.clone();
            (advice.by_size, advice.by_count) = (Some(link), Some(own));
        }
        if let Subject::Measured(measured) = subject {
            advice.directions = size_each_way(measured, sizer, confidence, &mut warnings);
        }
        if let (Some(pool), Some(limit)) = (question.implied_pool(subject), target.wait()) {
            let target = Target::at_percentile(None, Some(limit.seconds), limit.percentile)?;
            match solve(Sizer::new(subject, Unknown::Servers, pool, target, seed), &mut warnings) {
                Ok(pool) => advice.pool = Some(pool),
                Err(error) => warnings.add(Doubt::NoPool(error.to_string())),
            }
        }
        Ok(Advice { warnings: warnings.into_vec(), ..advice })
    }
}

fn with_times_of(link: Recommendation, by_count: Option<Recommendation>) -> Recommendation {
    let Some(Recommendation { mut answer, .. }) = by_count else { return link };
    answer.link_rate = link.answer.link_rate;
    Recommendation { answer, ..link }
}
