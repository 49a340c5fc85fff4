//! A report's sizing: from the traffic, from its model and by the usual assumptions, and what is recommended.

use queuesim::Target;
use traces::sources::Source;
use traffic_core::Model;

use crate::advise::fewer_users::least_for;
use crate::advise::load::{Load, copies_of, duration_doubt};
use crate::advise::question::Unknown;
use crate::advise::recommend::{Adviser, Recommendation, Verdict};
use crate::advise::sizer::{Answer, PoissonChoice, Sizer};
use crate::advise::usual::UsualChoice;
use crate::error::{Error, Result};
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
    /// These two are absent where the traffic itself gives no answer.
    pub verdict: Option<Verdict>,
    pub usual: Option<UsualChoice>,
}

impl Decision {
    pub fn is_replayable(sizer: Sizer, copies: Option<usize>) -> bool {
        sizer.unknown != Unknown::Sources && copies.is_none()
    }

    /// The traffic's own answer; `None` if only a model can give one.
    pub fn replay(measured: &Measured, sizer: Sizer, copies: Option<usize>) -> Option<Result<Answer>> {
        Self::is_replayable(sizer, copies).then(|| least_for(measured, sizer))
    }

    /// `from_trace` is from [`Self::replay`].
    pub fn make(
        from_trace: Option<Result<Answer>>,
        adviser: Adviser,
        model: &Model,
        copies: Option<usize>,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let Adviser { sizer, measured, .. } = adviser;
        let mut source = Source::from(model.clone());
        if let Some(copies) = copies {
            source = copies_of(&source, copies)?;
        }
        let replayable = from_trace.is_some();
        let from_model = match &from_trace {
            // A model has no time of day, so its growth is no second opinion.
            Some(_) if sizer.unknown == Unknown::Growth => None,
            _ => Some(model_answer(&source, measured, sizer, from_trace.as_ref())),
        };
        let real = if replayable { Subject::Measured(measured) } else { Subject::Source(&source) };
        let mut decision = Self {
            target: sizer.target,
            problem: from_trace
                .as_ref()
                .or(from_model.as_ref())
                .and_then(|answer| answer.as_ref().err())
                .map(Error::to_string),
            from_trace: from_trace.and_then(Result::ok),
            from_model: from_model.and_then(Result::ok),
            poisson: None,
            erlang: None,
            verdict: None,
            usual: None,
        };
        let on_real = if replayable { decision.from_trace.as_ref() } else { decision.from_model.as_ref() };
        decision.poisson = sizer.poisson_choice(real, on_real);
        decision.erlang = on_real.and_then(|answer| sizer.erlang_choice(real, answer));
        warnings.add_all(decision.problem.clone().map(Doubt::Relayed));
        warnings.add_all(decision.from_trace.iter().chain(decision.headline()).flat_map(Answer::doubts));
        warnings.add_all(duration_doubt(real, &sizer.system, sizer.unknown == Unknown::Servers));
        warnings.add_all(on_real.and_then(|answer| sizer.constant_service_doubt(Load::of(real), answer)));
        decision.recommend(adviser, &source);
        warnings.add_all(decision.verdict.iter().flat_map(|verdict| adviser.doubts(verdict)));
        Ok(decision)
    }

    /// The margin is the traffic's own, also where it is added to the model's answer.
    fn recommend(&mut self, adviser: Adviser, model: &Source) {
        let (Some(own), Some(least)) = (&self.from_trace, self.headline()) else { return };
        let basis = if self.is_by_replay() { Load::of(adviser.measured) } else { Load::of(model) };
        let verdict = adviser.history().and_then(|history| adviser.with_margin(&history, least, basis));
        self.usual = adviser.sizer.usual_choice(adviser.measured, own);
        self.verdict = Some(verdict);
    }

    pub fn recommended(&self) -> Option<&Recommendation> {
        self.verdict.as_ref()?.as_ref().ok()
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

fn model_answer(
    model: &Source,
    measured: &Measured,
    sizer: Sizer,
    from_trace: Option<&Result<Answer>>,
) -> Result<Answer> {
    match (measured.dense_counts(), from_trace) {
        (Some(series), Some(_)) => {
            let intervals = (SAMPLE_LENGTHS * series.counts().len()).clamp(SAMPLE_INTERVALS[0], SAMPLE_INTERVALS[1]);
            let sample = Offered::Counts(series).imitate(model, intervals, sizer.seed)?;
            sizer.answer(Load::Sample(Offered::of(&sample)))
        }
        (_, Some(Ok(answer))) if !answer.finer_than_measured => {
            let budget = (BESIDE_LENGTHS * measured.traffic.arrivals()).clamp(BESIDE_ARRIVALS[0], BESIDE_ARRIVALS[1]);
            sizer.with(sizer.system.budget(budget).precision(BESIDE_PRECISION)).answer(Load::of(model))
        }
        _ => sizer.answer(Load::of(model)),
    }
}
