//! The traffic's own test of the recommendation: sized on its first half, did the second half hold?

use crate::decide::recommend::{Adviser, Recommendation};
use crate::decide::sizer::Answer;
use crate::workload::Workload;

#[derive(Debug, Clone)]
pub(crate) struct Rehearsal {
    /// What the first half would have been advised.
    pub recommended: Recommendation,
    /// That system under the second half.
    pub ahead: Answer,
    pub held: bool,
    /// Whether the first half's least would have held too.
    pub least_held: bool,
}

impl Rehearsal {
    /// `None` if the first half gets no recommendation. Only one half is in memory at a time.
    pub fn of(adviser: Adviser) -> Option<Self> {
        let Adviser { sizer, measured, .. } = adviser;
        // A speed that was given as a load is that of the whole.
        let design = sizer.design.faster(1.0, measured.demand()).ok()?;
        let (least, recommended) = {
            let first = measured.part(0, 2)?;
            let mut least = sizer.with(design).answer(Workload::Measured(&first)).ok()?;
            least.design = least.design.faster(1.0, first.demand()).ok()?;
            let recommended = adviser.for_half(&first).recommend(&least).ok()?;
            (least, recommended)
        };
        let second = measured.part(1, 2)?;
        let on_second = |answer: &Answer| sizer.tried(&answer.design, &second, answer.growth).ok();
        let ahead = on_second(&recommended.answer)?;
        Some(Self {
            held: sizer.is_met_by(&ahead),
            least_held: sizer.is_met_by(&on_second(&least)?),
            recommended,
            ahead,
        })
    }
}
