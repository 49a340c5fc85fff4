//! A report's sizing, three ways: from the traffic, from its model, and assuming Poisson.

use queuesim::Target;
use traces::sources::Source;
use traffic_core::{Model, Seed};

use crate::advise::question::Unknown;
use crate::advise::sizer::{Answer, FINEST_SIMULATED_LOSS, Load, PoissonChoice, SIDE_BUDGET, Sizer};
use crate::error::Result;
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::warning::{Doubt, Warnings};

/// A model of dense counts is sized on a sample this many times as long as they are, within these many intervals.
const SAMPLE_LENGTHS: usize = 10;
const SAMPLE_INTERVALS: [usize; 2] = [200_000, 1_000_000];
/// The model's simulation is long enough to lose this many arrivals at the target.
const LOSSES_WANTED: f64 = 100.0;

#[derive(Debug, Clone)]
pub(crate) struct Decision {
    pub unknown: Unknown,
    pub target: Target,
    /// By replay; absent where only a model can answer.
    pub from_trace: Option<Answer>,
    pub from_model: Option<Answer>,
    pub poisson: Option<PoissonChoice>,
    /// Why there is no answer.
    pub problem: Option<String>,
}

impl Decision {
    pub fn make(
        measured: &Measured,
        model: &Model,
        sizer: Sizer,
        copies: Option<usize>,
        seed: Seed,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let offered = measured.offered()?;
        let source = sizer.prepared(&Source::from(model.clone()), copies, warnings)?;
        let replayable = sizer.unknown != Unknown::Sources && copies.is_none();
        let from_trace = replayable.then(|| sizer.answer(Load::Measured(offered)));
        let from_model = if replayable && offered.is_counts() {
            let intervals = (SAMPLE_LENGTHS * offered.steps()).clamp(SAMPLE_INTERVALS[0], SAMPLE_INTERVALS[1]);
            sizer.answer(Load::Measured(Offered::of(&offered.imitate(&source, intervals, seed)?)))
        } else {
            let loss = sizer.target.loss.unwrap_or(1.0).max(FINEST_SIMULATED_LOSS);
            let queue = sizer.queue.budget(SIDE_BUDGET.max((LOSSES_WANTED / loss) as u64));
            Sizer { queue, ..sizer }.answer(Load::Source(&source))
        };
        let real = if replayable { Load::Measured(offered) } else { Load::Source(&source) };
        let problem = match from_trace.as_ref().unwrap_or(&from_model) {
            Ok(_) => None,
            Err(error) => Some(error.to_string()),
        };
        let from_trace = from_trace.and_then(Result::ok);
        warnings.add_all(problem.clone().map(Doubt::Relayed));
        warnings.add_all(from_trace.iter().flat_map(Answer::doubts));
        Ok(Self {
            unknown: sizer.unknown,
            target: sizer.target,
            from_trace,
            from_model: from_model.ok(),
            poisson: sizer.poisson_choice(real, measured.sizes(), seed),
            problem,
        })
    }

    /// The trace has the last word, unless the target is finer than it can show and the model has an answer.
    pub fn is_by_replay(&self) -> bool {
        self.from_trace.as_ref().is_some_and(|answer| !answer.finer_than_measured || self.from_model.is_none())
    }

    pub fn headline(&self) -> Option<&Answer> {
        if self.problem.is_some() {
            None
        } else if self.is_by_replay() {
            self.from_trace.as_ref()
        } else {
            self.from_model.as_ref()
        }
    }
}
