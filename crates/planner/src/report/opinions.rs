//! One way of serving in a report: the decision's solution, with the fitted model's answer beside it.

use queuesim::inner::Sampling;
use queuesim::{Demand, Method, Target};
use traces::sources::Source;
use traffic_core::{Message, Process};

use crate::ahead::horizon::{Horizon, RunsOut, WeeklyTrend};
use crate::decide::decision::Entry;
use crate::decide::pools::Balancing;
use crate::decide::recommend::{Adviser, Recommendation, Verdict};
use crate::decide::sizer::{Answer, PoissonChoice, Sizer};
use crate::decide::usual::UsualChoice;
use crate::decide::ways::{Aim, duration_doubt};
use crate::decide::windows::WorstWindow;
use crate::error::Result;
use crate::link::findings::{ClassTarget, LinkFindings};
use crate::link::port::next_ethernet;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Warnings};
use crate::workload::{Workload, demand_of};

/// A model of dense counts is sized on a sample this many times as long as they are, within these many intervals.
const SAMPLE_LENGTHS: usize = 10;
const SAMPLE_INTERVALS: [usize; 2] = [50_000, 250_000];
/// Where the model's answer only stands beside the trace's, its simulations are this many times as long, within these.
const BESIDE_LENGTHS: u64 = 24;
const BESIDE_ARRIVALS: [u64; 2] = [600_000, 2_000_000];
/// They are to this share of the loss, which is a few percent of a speed.
const BESIDE_PRECISION: f64 = 0.1;

#[derive(Debug, Clone)]
pub(crate) struct Opinions {
    pub target: Target,
    /// By replay; absent where only a model can answer.
    pub from_trace: Option<Answer>,
    pub from_model: Option<Answer>,
    pub poisson: Option<PoissonChoice>,
    pub erlang: Option<PoissonChoice>,
    /// Why there is no answer.
    pub problem: Option<Message>,
    /// These two are absent where the traffic itself gives no answer.
    pub verdict: Option<Verdict>,
    pub usual: Option<UsualChoice>,
    /// These three are there if a horizon or a date was asked for.
    pub horizon: Option<Horizon>,
    pub trend: Option<WeeklyTrend>,
    pub runs_out: Option<RunsOut>,
    pub balancing: Option<Balancing>,
    pub worst_window: Option<WorstWindow>,
    pub link: LinkFindings,
}

impl Opinions {
    /// `real` is what the entry was decided for: the measured traffic, or the model where only that can answer.
    pub fn of(entry: &Entry, real: Workload, model: Option<&Source>, aim: Aim, warnings: &mut Warnings) -> Self {
        let (sizer, found) = (&entry.sizer, entry.found.as_ref().ok());
        let solution = found.map(|found| &found.solution);
        let own = solution.map(|solution| solution.answer.clone());
        let (from_trace, from_model) = match real {
            Workload::Source(_) => (None, own),
            // A model has no time of day, so it gives no second opinion on a growth, on days or on the weeks ahead.
            Workload::Measured(_)
                if matches!(sizer.unknown, Unknown::Growth | Unknown::Date)
                    || aim.horizon.is_some()
                    || sizer.objective.window.is_some() =>
            {
                (own, None)
            }
            // It has no classes, and its own margin would not be a port's.
            Workload::Measured(_) if sizer.has_port(real) || !aim.speeds.all().is_empty() => (own, None),
            // It was fitted to the counts alone, so it lacks the sample's bursts.
            Workload::Measured(measured) if measured.filling.as_ref().is_some_and(|filling| !filling.is_whole) => {
                (own, None)
            }
            Workload::Measured(measured) => {
                let second = model.and_then(|model| model_answer(model, measured, sizer, own.as_ref()).ok());
                (own, second)
            }
        };
        let mut opinions = Self {
            target: Target::of(&sizer.objective),
            from_trace,
            from_model,
            poisson: solution.map_or_else(|| sizer.poisson_choice(real, None), |solution| solution.poisson.clone()),
            erlang: solution.and_then(|solution| solution.erlang_c.clone()),
            problem: entry.found.as_ref().err().map(|error| error.message()),
            verdict: found.and_then(|found| found.verdict.clone()),
            horizon: found.and_then(|found| found.solution.horizon.clone()),
            trend: solution.and_then(|solution| solution.trend),
            runs_out: solution.and_then(|solution| solution.runs_out),
            balancing: solution.and_then(|solution| solution.balancing.clone()),
            worst_window: solution.and_then(|solution| solution.worst_window),
            link: solution.map_or_else(
                || LinkFindings { class_targets: ClassTarget::all_of(sizer, real), ..LinkFindings::default() },
                |solution| solution.link.clone(),
            ),
            usual: solution.and_then(|solution| solution.usual.clone()),
        };
        warnings.add_all(opinions.problem.clone().map(Doubt::Other));
        warnings.add_all(opinions.from_trace.iter().chain(opinions.headline()).flat_map(Answer::doubts));
        let Some(found) = found else {
            warnings.add_all(duration_doubt(real, &sizer.design, sizer.unknown.is_pool()));
            return opinions;
        };
        warnings.add_all(found.assumptions.clone());
        match (real, opinions.from_model.as_ref().zip(model)) {
            // The margin is the traffic's own, also where it is added to the model's answer.
            (Workload::Measured(measured), Some((least, model))) if !opinions.is_by_replay() => {
                let adviser = Adviser::new(sizer, measured, aim.confidence);
                let verdict =
                    adviser.history().and_then(|history| adviser.with_margin(&history, least, Workload::Source(model)));
                warnings.add_all(adviser.doubts(&verdict));
                opinions.link.ethernet_speed = verdict.as_ref().ok().and_then(|own| next_ethernet(&own.answer));
                opinions.verdict = Some(verdict);
            }
            _ => warnings.add_all(found.cautions.clone()),
        }
        opinions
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

fn model_answer(model: &Source, measured: &Measured, sizer: &Sizer, from_trace: Option<&Answer>) -> Result<Answer> {
    if let Some(series) = measured.dense_counts() {
        let intervals = (SAMPLE_LENGTHS * series.counts().len()).clamp(SAMPLE_INTERVALS[0], SAMPLE_INTERVALS[1]);
        return sizer.least(demand_of(&Offered::Counts(series).imitate(model, intervals, sizer.seed())?));
    }
    let mut design = sizer.design.clone();
    if from_trace.is_some_and(|answer| !answer.finer_than_measured) {
        let budget = (BESIDE_LENGTHS * measured.traffic.arrivals()).clamp(BESIDE_ARRIVALS[0], BESIDE_ARRIVALS[1]);
        if let Some(answer) = by_one_sample(model, measured, sizer, budget) {
            return Ok(answer);
        }
        design.sampling = Sampling { budget, precision: BESIDE_PRECISION, ..design.sampling };
    }
    sizer.with(design).answer(Workload::Source(model))
}

/// Beside a long trace every speed would be simulated for the whole budget. Replaying one sample costs far less, since
/// each speed leaves less of it for the next.
fn by_one_sample(model: &Source, measured: &Measured, sizer: &Sizer, arrivals: u64) -> Option<Answer> {
    let is_plain_link = sizer.unknown == Unknown::Rate
        && measured.durations().is_none()
        && !sizer.has_port(Workload::Measured(measured));
    let is_stepped = model.as_model().is_some_and(|model| !model.is_continuous());
    if arrivals < BESIDE_ARRIVALS[1] || !is_plain_link || !is_stepped {
        return None;
    }
    let sample = model.sample(arrivals as usize, sizer.seed()).ok()?;
    let mut answer = sizer.least(Demand::Trace(&sample)).ok().filter(|answer| !answer.finer_than_measured)?;
    answer.performance.method = Method::Simulate;
    Some(answer)
}
