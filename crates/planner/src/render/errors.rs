//! Errors in words.

use traffic_core::message::Words;
use traffic_core::{Message, SizeUnit, message, words};

use crate::error::Error;
use crate::format::digits;
use crate::render::shown;

impl Error {
    /// What went wrong, and where.
    pub fn problem(&self) -> String {
        self.message().problem().to_string()
    }

    /// What to do about it, unless the problem says so.
    pub fn help(&self) -> Option<String> {
        self.message().remedy().map(Words::to_string)
    }

    /// Its code, its facts and its words.
    pub fn message(&self) -> Message {
        let both = |code: &'static str, problem: &'static str, remedy: &'static str| {
            Message::new(code, problem).with_remedy(remedy)
        };
        match self {
            Self::InFile(file, error) => error.message().after(words!("{file}: ", file)),
            Self::Read(error) => error.message(),
            Self::Core(error) => error.message(),
            Self::Queue(error) => error.message(),
            Self::Hurst(error) => error.message(),
            Self::Usage(message) | Self::Front(message) => Message::clone(message),
            Self::IsModel => both("is_a_model", "this is a model file, where measured traffic is needed", "sample a trace from it"),
            Self::TooFewArrivals(arrivals) => {
                let arrivals = if *arrivals == 0 { "no" } else { "only one" };
                message!("too_few_arrivals", "there is {arrivals} arrival, and so no gap to measure", arrivals)
                    .with_remedy("give a file with at least two")
            }
            Self::NoRate => both(
                "no_rate",
                "all arrivals have the same time, so the traffic has no rate",
                "check the time column, or give a longer trace",
            ),
            Self::NeedsArrivals(family) => message!(
                "needs_arrivals",
                "`model {family}` needs the time of each arrival, and this file has only counts",
                family = family.name()
            )
            .with_remedy("use a model that works from counts: auto, regimes, dmmpp, multiscale or cmpp"),
            Self::DoesNotApply(setting, family) => {
                let families: Vec<&str> = setting.families().iter().map(|family| family.name()).collect();
                let (setting, family) = (Words::setting(setting.name(), None), family.name());
                message!("setting_does_not_apply", "{setting} does not apply to `model {family}`", setting, family)
                    .with_remedy(words!("it goes with {families}", families = families.join(", ")))
            }
            Self::StartIsOtherFamily(family) => {
                message!("start_is_other_family", "{family} goes on only from a model that it has fitted", family = family.name())
                    .with_remedy("fit map, which goes on from any")
            }
            Self::StartIsNotSlotted => both(
                "start_is_not_slotted",
                "dmmpp goes on from a slotted model, and `init` is not one",
                "use `model map`, mmpp or bmap",
            ),
            Self::StatesDiffer(states, own) => {
                message!("states_differ", "`states` is {states}, but `init` has {own}", states, own).with_remedy("leave out `states`")
            }
            Self::LostRate(family, own, measured) => message!(
                "lost_rate",
                "the {family} fit has lost the rate: it runs at {model_rate}/s, and the traffic at {trace_rate}/s",
                family = family.name(),
                model_rate = shown(*own, |rate| digits(rate, 3)),
                trace_rate = shown(*measured, |rate| digits(rate, 3))
            )
            .with_remedy("use `model auto` or regimes, which hold the rate; pass `ties spread` if many arrivals tie; or give longer or steadier traffic"),
            Self::LostVariance(family, ratio) => message!(
                "lost_variance",
                "the {family} fit is degenerate: it has {ratio} times the traffic's variance",
                family = family.name(),
                ratio = shown(*ratio, |ratio| digits(ratio, 2))
            )
            .with_remedy("fit auto or regimes, or give longer or steadier traffic"),
            Self::LognormalNeedsVariation => both(
                "lognormal_needs_variation",
                "`service lognormal` and `service-cv` go together",
                "give both, such as `service lognormal` `service-cv 1.5`",
            ),
            Self::OtherUnit(unit) => {
                message!("other_unit", "the sizes are {unit}, and the link's rate is in another unit", unit).with_remedy(match unit {
                    SizeUnit::Tokens => "give it such as 9000tokens/s, or pass `size-unit bytes`",
                    _ => "give it such as 100Mbps, or pass `size-unit tokens`",
                })
            }
            Self::ModelHasNoHistory => both(
                "model_has_no_history",
                "a model has no history to carry forward, so `horizon` and `find date` need measured traffic",
                "give that, or say how much more to expect with `growth`",
            ),
            Self::NoDates => both(
                "no_dates",
                "the traffic's times are not dates, or its clock was sped up, so there is no date to find",
                "export it with its time stamps, or ask for the room that is left with `find growth`",
            ),
            Self::BurstsNeedSeries => both(
                "bursts_need_series",
                "`bursts-from` fills a series of counts, and this is a model or has the time of each arrival",
                "leave it out, or give the series first",
            ),
            Self::SampleIsSeries => both(
                "sample_is_series",
                "this has only counts per interval, so it shows no bursts within one",
                "give `bursts-from` a capture, a request log or a model",
            ),
            Self::NoTarget => both("no_target", "sizing needs a target", "give `loss`, `wait`, `wait-p99` or `response`"),
            Self::NoReplicas => both(
                "no_replicas",
                "`balancer`, `spare` and `zones` are about replicas",
                "say how many there are with `replicas`",
            ),
            Self::NoSpeed => both(
                "no_speed",
                "the queue needs a speed",
                "give `service-time`, `link-rate` or `utilization`, or name the durations with `duration-column`",
            ),
            Self::CountingNeedsModel => both(
                "counting_needs_model",
                "the rate, the buffer and the servers are all given, and counting sources needs a model",
                "leave out the one to be sized, add `find growth`, or fit a model",
            ),
            Self::CopiesNeedModel => both(
                "copies_need_model",
                "a trace has no independent copies, so `sources` needs a model",
                "use `growth`, or fit a model and take copies of that",
            ),
            Self::TraceIsNotSolvable => {
                both("trace_is_not_solvable", "a trace is not a model, so it has no exact solution", "fit a model with `continuous`")
            }
            Self::SourceIsNotSolvable => both(
                "source_is_not_solvable",
                "this source is not a Markov model, so it has no exact solution",
                "fit a model with `continuous`, and keep any `growth` whole",
            ),
        }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.message().fmt(out)
    }
}

impl std::error::Error for Error {}
