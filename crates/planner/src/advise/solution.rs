//! One queue, sized: the least that will do, the one to buy, and what others would choose.

use queuesim::Target;
use serde::Serialize;

use crate::advise::fewer_users::least_for;
use crate::advise::load::{Load, duration_doubt};
use crate::advise::margin::Confidence;
use crate::advise::question::Unknown;
use crate::advise::recommend::{Adviser, Recommendation};
use crate::advise::sizer::{Answer, PoissonChoice, Sizer};
use crate::advise::usual::UsualChoice;
use crate::error::Result;
use crate::json;
use crate::measure::subject::Subject;
use crate::warning::Warnings;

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
    /// The system to buy; `None` for a model, and where a warning says why there is none.
    pub recommended: Option<Recommendation>,
    /// For measured traffic: by the usual rule.
    pub usual: Option<UsualChoice>,
    /// For Poisson arrivals with the same service; `None` if they have no answer.
    pub poisson: Option<PoissonChoice>,
    /// For a pool: by Erlang C, or Erlang B if it has no waiting room.
    pub erlang_c: Option<PoissonChoice>,
}

/// Without a confidence, only the least is sought.
pub(super) fn solve(
    sizer: Sizer,
    subject: Subject,
    confidence: Option<Confidence>,
    warnings: &mut Warnings,
) -> Result<Solution> {
    let answer = match subject {
        Subject::Measured(measured) => least_for(measured, sizer)?,
        Subject::Source(_) => sizer.answer(Load::of(subject))?,
    };
    warnings.add_all(answer.doubts());
    warnings.add_all(duration_doubt(subject, &sizer.system, sizer.unknown == Unknown::Servers));
    warnings.add_all(confidence.and_then(|_| sizer.constant_service_doubt(Load::of(subject), &answer)));
    let (mut recommended, mut usual) = (None, None);
    if let (Subject::Measured(measured), Some(confidence)) = (subject, confidence) {
        let adviser = Adviser::new(sizer, measured, confidence);
        let verdict;
        (verdict, usual) = rayon::join(|| adviser.recommend(&answer), || sizer.usual_choice(measured, &answer));
        warnings.add_all(adviser.doubts(&verdict));
        recommended = verdict.ok();
    }
    Ok(Solution {
        target: sizer.target,
        recommended,
        usual,
        poisson: sizer.poisson_choice(subject, Some(&answer)),
        erlang_c: sizer.erlang_choice(subject, &answer),
        answer,
    })
}
