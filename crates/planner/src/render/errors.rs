//! Errors in words. They name no flag: the command line adds its own.

use crate::error::Error;
use crate::format::digits;

impl Error {
    /// What went wrong, and where.
    pub fn problem(&self) -> String {
        self.words().0
    }

    /// What to do about it.
    pub fn help(&self) -> Option<String> {
        self.words().1
    }

    fn words(&self) -> (String, Option<String>) {
        let both = |problem: &str, help: &str| (problem.to_owned(), Some(help.to_owned()));
        match self {
            Self::InFile(name, error) => (format!("{name}: {}", error.problem()), error.help()),
            Self::Read(error) => (error.to_string(), error.help().map(str::to_owned)),
            Self::Core(error) => apart(error),
            Self::Queue(error) => apart(error),
            Self::Hurst(error) => apart(error),
            Self::IsModel => both("this is a model file, where measured traffic is needed", "sample a trace from it"),
            Self::TooFewArrivals(arrivals) => both(
                &format!(
                    "there is {} arrival, and so no gap to measure",
                    if *arrivals == 0 { "no" } else { "only one" }
                ),
                "give a file with at least two",
            ),
            Self::NoRate => both(
                "all arrivals have the same time, so the traffic has no rate",
                "check the time column, or give a longer trace",
            ),
            Self::NeedsArrivals(family) => both(
                &format!("{family} needs the time of each arrival, and this file has only counts"),
                "use a model that works from counts: auto, regimes, dmmpp, multiscale or cmpp",
            ),
            Self::DoesNotApply(setting, family) => {
                let families: Vec<&str> = setting.families().iter().map(|family| family.name()).collect();
                both(
                    &format!("the setting {} does not apply to {family}", setting.name()),
                    &format!("it goes with {}", families.join(", ")),
                )
            }
            Self::StartIsOtherFamily(family) => both(
                &format!("{family} goes on only from a model that it has fitted"),
                "fit map, which goes on from any",
            ),
            Self::StartIsNotSlotted => {
                both("dmmpp goes on from a slotted model, and the start is not one", "fit map, mmpp or bmap")
            }
            Self::StatesDiffer(states, own) => both(
                &format!("{states} states are asked for, but the start has {own}"),
                "leave the number of states out",
            ),
            Self::LostRate(family, own, measured) => both(
                &format!(
                    "the {family} fit has lost the rate: it runs at {}/s, and the traffic at {}/s",
                    digits(*own, 3),
                    digits(*measured, 3)
                ),
                "fit auto or regimes, which hold the rate; spread ties if there are many; or give longer or steadier traffic",
            ),
            Self::LostVariance(family, ratio) => both(
                &format!("the {family} fit is degenerate: it has {} times the traffic's variance", digits(*ratio, 2)),
                "fit auto or regimes, or give longer or steadier traffic",
            ),
            Self::LognormalNeedsVariation => {
                both("lognormal service and its coefficient of variation go together", "give both, or neither")
            }
            Self::OtherUnit(unit) => both(
                &format!("the sizes are {unit}, and the link's rate is in another unit"),
                "give the rate in the unit of the sizes, or say what they are when reading them",
            ),
            Self::NoTarget => both("sizing needs a target", "give a loss, a wait or both"),
            Self::NoSpeed => {
                both("the queue needs a speed", "give a service time, a link rate, or traffic with durations")
            }
            Self::CountingNeedsModel => both(
                "the rate, the buffer and the servers are all given, and counting sources needs a model",
                "leave out the one to be sized, ask for the growth, or fit a model",
            ),
            Self::CopiesNeedModel => both("a trace has no independent copies", "fit a model, and take copies of that"),
            Self::TraceIsNotSolvable => {
                both("a trace is not a model, so it has no exact solution", "fit a continuous model")
            }
            Self::SourceIsNotSolvable => both(
                "this source is not a Markov model, so it has no exact solution",
                "fit a continuous model, and grow it only by a whole factor",
            ),
        }
    }
}

/// The released variants of these errors hold one string, which ends with its remedy after a semicolon.
fn apart(error: &dyn std::error::Error) -> (String, Option<String>) {
    let message = error.to_string();
    match message.rsplit_once("; ") {
        Some((problem, help)) => (problem.to_owned(), Some(help.to_owned())),
        None => (message, None),
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.words() {
            (problem, Some(help)) => write!(out, "{problem}; {help}"),
            (problem, None) => out.write_str(&problem),
        }
    }
}

impl std::error::Error for Error {}
