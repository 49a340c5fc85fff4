//! The part of a report that needs no model: the decision, and its test on the traffic's own halves.

use traces::sources::Source;

use crate::ahead::horizon::weeks_of;
use crate::ahead::weekly::FEWEST_WEEKS;
use crate::decide::decision::Decision;
use crate::decide::recommend::Adviser;
use crate::decide::sizer::Sizer;
use crate::decide::ways::{Aim, Serving, Way, ways};
use crate::error::Result;
use crate::fit::settings::FitSettings;
use crate::measure::measured::Measured;
use crate::planner::{Planner, Progress, Stream};
use crate::released::question::Question;
use crate::released::size::OneWayNeed;
use crate::report::focus::Focus;
use crate::report::opinions::Opinions;
use crate::report::rehearsal::Rehearsal;
use crate::unknown::Unknown;
use crate::warning::Warnings;
use crate::workload::Workload;

/// What a report is to decide.
pub(super) struct Outline {
    ways: Vec<Way>,
    pub focus: Focus,
    pub aim: Aim,
    /// The page leads with the last way: a pool before a link, and service by size before that by count.
    pub lead: Sizer,
    pub leading: Serving,
    /// The place of the last way that is no pool.
    pub link: usize,
    /// Only a model has independent copies.
    pub is_replayable: bool,
}

impl Outline {
    pub fn of(planner: &Planner, measured: &Measured, question: &Question) -> Result<Self> {
        measured.require_span()?;
        let workload = Workload::Measured(measured);
        let (mut design, objective, aim) = question.lowered(workload, planner.seed_of(Stream::Sampling))?;
        let (mut focus, aim) = (Focus::usual(measured)?, Aim { is_least_only: false, ..aim });
        let objective = focus.adopt(measured, &mut design, objective, aim)?;
        let ways = ways(workload, &design, &objective, aim)?;
        let last = &ways[ways.len() - 1];
        Ok(Self {
            focus,
            aim,
            lead: Sizer::new(workload, last, aim.percentile),
            leading: last.serving,
            link: ways.iter().rposition(|way| way.serving != Serving::Pool).unwrap_or(0),
            is_replayable: question.copies().is_none() && ways[0].unknown != Unknown::Sources,
            ways,
        })
    }
}

/// A report that is decided, and still lacks its model and its charts.
#[doc(hidden)]
pub struct Draft<'a> {
    pub(crate) measured: &'a Measured,
    pub(super) outline: Outline,
    pub(super) decided: Decision,
    pub(super) rehearsal: Option<Rehearsal>,
}

impl Planner {
    /// `None` if only the model can answer. Settings that the fit would refuse are refused before any work.
    #[doc(hidden)]
    pub fn draft_report<'a>(
        &self,
        measured: &'a Measured,
        question: &Question,
        settings: &FitSettings,
    ) -> Result<Option<Draft<'a>>> {
        settings.check(settings.chosen_family())?;
        let outline = Outline::of(self, measured, question)?;
        Ok(outline.is_replayable.then(|| Draft::new(self, measured, outline, None)))
    }
}

impl<'a> Draft<'a> {
    /// The model stands in where the traffic cannot be replayed.
    pub(super) fn new(planner: &Planner, measured: &'a Measured, mut outline: Outline, model: Option<&Source>) -> Self {
        planner.progress(Progress::Sizing);
        let (ways, Outline { aim, is_replayable, .. }) = (std::mem::take(&mut outline.ways), &outline);
        let real = model.filter(|_| !is_replayable).map_or(Workload::Measured(measured), Workload::Source);
        let is_forecast =
            outline.lead.unknown == Unknown::Date || aim.horizon.is_some() && weeks_of(measured) >= FEWEST_WEEKS;
        let is_rehearsed = *is_replayable && !is_forecast && !measured.is_drawn();
        let adviser = Adviser::new(&outline.lead, measured, aim.confidence);
        let rehearse = || is_rehearsed.then(|| Rehearsal::of(adviser)).flatten();
        let (decided, rehearsal) = rayon::join(|| Decision::among(ways, real, *aim), rehearse);
        if let (Ok(found), true) = (&decided.entries[outline.link].found, *is_replayable) {
            outline.focus.approach(found.solution.answer.performance.utilization);
        }
        Self { measured, outline, decided, rehearsal }
    }

    /// What the report will lead with; `None` if the target is so fine that the model may have the last word.
    pub(crate) fn final_opinions(&self) -> Option<(Opinions, Vec<OneWayNeed>, Warnings)> {
        let Self { decided, outline, .. } = self;
        let (real, mut warnings) = (Workload::Measured(self.measured), Warnings::default());
        let mut settled = |entry| {
            let opinions = Opinions::of(entry, real, None, outline.aim, &mut warnings);
            opinions.from_trace.as_ref().is_some_and(|own| !own.finer_than_measured).then_some(opinions)
        };
        let link = settled(&decided.entries[outline.link])?;
        let lead = match decided.whole(Serving::Pool) {
            Some(pool) => settled(pool)?,
            None => link,
        };
        let directions = decided.each_way(outline.leading, &mut warnings).into_iter().map(OneWayNeed::of).collect();
        Some((lead, directions, warnings))
    }
}
