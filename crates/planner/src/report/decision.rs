//! A report's sizing, three ways: from the traffic, from its model, and assuming Poisson.

use queuesim::Target;
use traces::sources::Source;
use traffic_core::Model;

use crate::advise::load::{Load, copies_of, duration_doubt};
use crate::advise::question::Unknown;
use crate::advise::sizer::{Answer, PoissonChoice, Sizer};
use crate::error::Result;
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::measure::subject::Subject;
use crate::warning::{Doubt, Warnings};

/// A model of dense counts is sized on a sample this many times as long as they are, within these many intervals.
const SAMPLE_LENGTHS: usize = 10;
const SAMPLE_INTERVALS: [usize; 2] = [50_000, 250_000];
/// Where the model's answer only stands beside the trace's, its simulations are this many times as long, within these.
const BESIDE_LENGTHS: u64 = 24;
const BESIDE_ARRIVALS: [u64; 2] = [600_000, 4_000_000];
/// They are to this share of the loss, which is a few percent of a speed.
const BESIDE_PRECISION: f64 = 0.1;

#[derive(Debug, Clone)]
pub(crate) struct Decision {
    pub target: Target,
    /// By replay; absent where only a model can answer.
    pub from_trace: Option<Answer>,
    pub from_model: Option<Answer>,
    pub poisson: Option<PoissonChoice>,
    pub erlang: Option<PoissonChoice>,
    /// Why there is no answer.
    pub problem: Option<String>,
}

impl Decision {
    /// The traffic's own answer; `None` if only a model can give one.
    pub fn replay(measured: &Measured, sizer: Sizer, copies: Option<usize>) -> Option<Result<Answer>> {
        (sizer.unknown != Unknown::Sources && copies.is_none()).then(|| sizer.answer(Load::of(measured)))
    }

    /// `from_trace` is from [`Self::replay`].
    pub fn make(
        from_trace: Option<Result<Answer>>,
        measured: &Measured,
        model: &Model,
        sizer: Sizer,
        copies: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut source = Source::from(model.clone());
        if let Some(copies) = copies {
            source = copies_of(&source, copies)?;
        }
        let replayable = from_trace.is_some();
        let is_confirmed = matches!(&from_trace, Some(Ok(answer)) if !answer.finer_than_measured);
        let beside = (BESIDE_LENGTHS * measured.traffic.arrivals()).clamp(BESIDE_ARRIVALS[0], BESIDE_ARRIVALS[1]);
        let from_model = match measured.dense_counts() {
            Some(series) if replayable => {
                let intervals =
                    (SAMPLE_LENGTHS * series.counts().len()).clamp(SAMPLE_INTERVALS[0], SAMPLE_INTERVALS[1]);
                let sample = Offered::Counts(series).imitate(&source, intervals, sizer.seed)?;
                sizer.answer(Load::Sample(Offered::of(&sample)))
            }
            _ if is_confirmed => {
                sizer.with(sizer.system.budget(beside).precision(BESIDE_PRECISION)).answer(Load::of(&source))
            }
            _ => sizer.answer(Load::of(&source)),
        };
        let real = if replayable { Subject::Measured(measured) } else { Subject::Source(&source) };
        let mut decision = Self {
            target: sizer.target,
            problem: from_trace.as_ref().unwrap_or(&from_model).as_ref().err().map(ToString::to_string),
            from_trace: from_trace.and_then(Result::ok),
            from_model: from_model.ok(),
            poisson: None,
            erlang: None,
        };
        let on_real = if replayable { decision.from_trace.as_ref() } else { decision.from_model.as_ref() };
        decision.poisson = sizer.poisson_choice(real, on_real);
        decision.erlang = on_real.and_then(|answer| sizer.erlang_choice(real, answer));
        warnings.add_all(decision.problem.clone().map(Doubt::Relayed));
        warnings.add_all(decision.from_trace.iter().chain(decision.headline()).flat_map(Answer::doubts));
        warnings.add_all(duration_doubt(real, &sizer.system, sizer.unknown == Unknown::Servers));
        Ok(decision)
    }

    /// The trace has the last word, unless the target is finer than it can show and the model asks for more.
    pub fn is_by_replay(&self) -> bool {
        match (&self.from_trace, &self.from_model) {
            (Some(trace), Some(model)) => !trace.finer_than_measured || model.amount() < trace.amount(),
            (trace, _) => trace.is_some(),
        }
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
