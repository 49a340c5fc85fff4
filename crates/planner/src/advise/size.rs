//! The answer to a sizing question.

use queuesim::{Service, Target};
use serde::Serialize;
use traces::sources::Source;
use traffic_core::{Discrete, Model, Process, SizeUnit};

use crate::advise::question::{Question, Unknown};
use crate::advise::sizer::{Answer, Load, PoissonChoice, Sizer};
use crate::error::{Error, Result};
use crate::measure::subject::Subject;
use crate::planner::{Planner, Progress, Stream};
use crate::warning::Warning;

/// A source without a table of sizes shows them in a sample of this many arrivals.
const SIZE_SAMPLE: usize = 100_000;

/// The least system that meets a target, beside what a Poisson assumption would choose.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Advice {
    /// The system.
    #[serde(flatten)]
    pub answer: Answer,
    /// `None` if Poisson traffic has no answer.
    pub poisson: Option<PoissonChoice>,
    /// Reasons for doubt.
    pub warnings: Vec<Warning>,
    /// The same question for service by size, where the question left the service open.
    #[serde(skip)]
    pub(crate) link: Option<Answer>,
    #[serde(skip)]
    pub(crate) unknown: Unknown,
    #[serde(skip)]
    pub(crate) target: Target,
    #[serde(skip)]
    pub(crate) size_unit: SizeUnit,
    #[serde(skip)]
    pub(crate) by_size: bool,
}

impl Planner {
    /// The least link rate, buffer or pool that meets the target, for measured traffic or for a model.
    pub fn size<'a>(&self, subject: impl Into<Subject<'a>>, question: &Question) -> Result<Advice> {
        let (subject, seed) = (subject.into(), self.seed_of(Stream::Sampling));
        question.check()?;
        let target = question.target()?.ok_or(Error::NoTarget)?;
        let sizer = Sizer { unknown: question.unknown(target), queue: question.system.queue(seed), target };
        let mut warnings = subject.warnings();
        self.progress(Progress::Sizing);

        let prepared;
        let (load, sizes, size_unit) = match subject {
            Subject::Measured(_) if question.copies().is_some() => return Err(Error::CopiesNeedModel),
            Subject::Measured(measured) => {
                warnings.add_all(measured.queueing_doubt());
                (Load::Measured(measured.offered()?), measured.sizes(), measured.traffic.size_unit())
            }
            Subject::Source(source) => {
                prepared = sizer.prepared(source, question.copies(), &mut warnings)?;
                (Load::Source(&prepared), self.sizes_of(&prepared), SizeUnit::Bytes)
            }
        };
        let mut answer = sizer.answer(load)?;
        warnings.add_all(answer.doubts());
        // Service is deterministic by default, but a link serves by size, so its rate is sized separately.
        let mut link = None;
        if sizer.unknown == Unknown::Rate && question.system.service.is_none() && answer.link_rate > Some(0.0) {
            let by_size = Sizer { queue: sizer.queue.service(Service::Size), ..sizer }.answer(load)?;
            answer.link_rate = by_size.link_rate;
            link = Some(by_size);
        }
        Ok(Advice {
            answer,
            poisson: sizer.poisson_choice(load, sizes, seed),
            warnings: warnings.into_vec(),
            link,
            unknown: sizer.unknown,
            target,
            size_unit,
            by_size: question.system.service == Some(Service::Size),
        })
    }

    fn sizes_of(&self, source: &Source) -> Option<Discrete> {
        source.mean_size()?;
        let sampled = || source.sample(SIZE_SAMPLE, self.seed_of(Stream::Sampling)).ok()?.size_summary();
        source.as_model().and_then(Model::size_distribution).or_else(sampled)
    }
}
