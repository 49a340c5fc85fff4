//! The traffic's own test of the recommendation: sized on its first half, did the second half hold?

use crate::advise::load::Load;
use crate::advise::recommend::{Adviser, Recommendation};
use crate::advise::sizer::Answer;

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
        let queue = sizer.queue().ok()?.faster(1.0, Load::of(measured).demand()).ok()?;
        let (least, recommended) = {
            let first = measured.part(0, 2)?;
            let mut least = sizer.answer_in(queue, Load::of(&first)).ok()?;
            least.queue = least.queue.faster(1.0, Load::of(&first).demand()).ok()?;
            let recommended = adviser.for_half(&first).recommend(&least).ok()?;
            (least, recommended)
        };
        let second = measured.part(1, 2)?;
        let on_second = |answer: &Answer| sizer.tried(answer.queue, &second, answer.growth).ok();
        let holds = |answer: &Answer| sizer.target.is_met_by(&answer.performance.outcome);
        let ahead = on_second(&recommended.answer)?;
        Some(Self { held: holds(&ahead), least_held: holds(&on_second(&least)?), recommended, ahead })
    }
}
