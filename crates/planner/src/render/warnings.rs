//! Warnings in words. They stand in the report, which is the same from the library and from the binary, so they
//! call a setting by its name on the command line.

use std::fmt::{Display, Formatter, Result};

use serde::{Serialize, Serializer};
use traces::Moment;
use traffic_core::CountSeries;

use crate::advise::history::PARTS;
use crate::advise::margin::Confidence;
use crate::advise::recommend::FEWEST_ARRIVALS;
use crate::format::{digits, factor, share, time, whole};
use crate::json;
use crate::measure::trend::{Trend, WEEK};
use crate::warning::{Doubt, Refusal, Unsteady, Warning};

impl Display for Warning {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&match &self.0 {
            Doubt::Relayed(message) => message.clone(),
            Doubt::OneWay(direction, doubt) => format!("{direction}: {}", Warning((**doubt).clone())),
            Doubt::Demo => "this is synthetic demo traffic, not a measurement".to_owned(),
            Doubt::CountsHideBursts { interval, is_bytes: true } => format!(
                "bytes per interval hide any burst shorter than their interval of {}; they are taken as packets of \
                 {} bytes that fall at random within it, so real loss and delay can be higher",
                time(*interval),
                CountSeries::ASSUMED_PACKET
            ),
            Doubt::CountsHideBursts { interval, .. } => format!(
                "counts hide any burst shorter than their interval of {}; arrivals are taken to fall at random \
                 within it, so real loss and delay can be higher",
                time(*interval)
            ),
            Doubt::InferenceBatching => "sizes are tokens, and each server is taken to work on one request at a time; \
                 batching in an inference server is not modelled".to_owned(),
            Doubt::DurationsUnused => "the traffic has durations, but the speed that was given is used instead; \
                 leave it out, or add --service recorded to scale them to it".to_owned(),
            Doubt::IndependentDurations => "a model draws each duration independently; where long ones come together, \
                 only the trace itself shows the pool that they need".to_owned(),
            Doubt::RateIsOff { ratio } => format!("the model runs at {ratio:.3} times the trace's rate"),
            Doubt::VarianceIsOff { ratio } => format!(
                "the model has {} times the trace's variance, so its queues will be unlike the trace's",
                digits(*ratio, 2)
            ),
            Doubt::NotStationary { cause, busiest } => format!(
                "the traffic is not stationary: {cause}. The busiest window runs at {} times the mean rate; \
                 to size for it, add --from {} --until {}",
                digits(busiest.factor, 2),
                moment(busiest.from),
                moment(busiest.until)
            ),
            Doubt::NoPool(error) => format!("the durations give no pool: {error}"),
            Doubt::NoHurst(error) => format!("there is no H: {error}"),
            Doubt::SampleNotMeasured(error) => format!("the model's sample cannot be measured: {error}"),
            Doubt::IdleSetting(setting, family) => format!("--{} has no effect on --model {family}", setting.name()),
            Doubt::TooLittleToJudge => "there is too little traffic to judge a model by its queue, so this is Poisson; \
                 it takes 500 arrivals or 16 intervals, and some thousands are better"
                .to_owned(),
            Doubt::NotConverged => "the fit had not converged when its iterations ran out".to_owned(),
            Doubt::NearestMmpp(family) => format!("{family} is slotted, so this is its nearest MMPP"),
            Doubt::PoorCapacity { name, typical, worst } => format!(
                "{} is a poor guide to this trace's capacity: it is typically off by a factor of {}, and at worst by {}; \
                 size from the trace itself",
                name.as_deref().unwrap_or("the model"),
                factor(*typical),
                factor(*worst)
            ),
            Doubt::PoorModel { loss, wait } => format!(
                "the model predicts this trace's queue poorly: loss is typically off by a factor of {} and wait by {}; \
                 size from the trace itself",
                factor(*loss),
                factor(*wait)
            ),
            Doubt::OtherRate { model, ratio } => format!("{model} runs at {ratio:.3} times the trace's rate"),
            Doubt::LossIsBound { arrivals } => {
                format!("no loss was seen in {} simulated arrivals, so the loss given is an upper bound", whole(*arrivals))
            }
            Doubt::BudgetSpent => {
                "the simulation's budget ended before its intervals were tight; raise --budget to narrow them".to_owned()
            }
            Doubt::Unstable { load } => format!(
                "the load is {load:.3}, so an unbounded queue is unstable: its wait grows with the length of the trace"
            ),
            Doubt::Overloaded { load } => format!(
                "the load is {load:.3}, so in the long run at least {} of the work is lost; here the buffer hides some of that",
                share(crate::round::rounded(1.0 - 1.0 / load, 2))
            ),
            Doubt::TooShort => "the queue takes longer to settle than the simulation's budget allows, so its figures \
                 and their intervals may be too low; raise --budget".to_owned(),
            Doubt::Unvisited { share: unvisited } => format!(
                "{} of the arrivals come in states that the simulation hardly visited; its intervals allow for them, \
                 but its estimates may not; raise --budget",
                share(*unvisited)
            ),
            Doubt::Extrapolated => "the target loss is finer than a simulation can show, so the loss is extrapolated \
                 from the tail of the simulated queue; a model fitted with --continuous is solved exactly".to_owned(),
            Doubt::SmallerMayDo => "the simulation's budget ended before it could rule out a smaller system; \
                 this one meets the target, and a larger --budget may find a smaller one".to_owned(),
            Doubt::FinerThanMeasured { arrivals } => format!(
                "the target loss is finer than this trace can show: its {} arrivals resolve about {:.0e}, so the answer \
                 only means that it loses next to nothing; size from a model fitted with --continuous",
                whole(*arrivals),
                10.0 / *arrivals as f64
            ),
            Doubt::GrowthOfLikeUsers => "growth adds users like those measured; it cannot foresee a heavier one".to_owned(),
            Doubt::MayGrowMore => "the search for growth ended at its limit, so there is room for at least this much".to_owned(),
            Doubt::NoRecommendation(refusal) => format!("there is no recommendation: {refusal}"),
            Doubt::ShorterThanDay { period } => format!(
                "{} of traffic is too short to show a daily or a weekly peak; the recommendation covers those only if \
                 this was the busiest time",
                time(*period)
            ),
            Doubt::ShorterThanWeek { period } => format!(
                "{} of traffic is too short to show a weekly peak; the recommendation covers that only if the busiest \
                 day was measured",
                time(*period)
            ),
            Doubt::UntestedConfidence => format!(
                "the margin is tested up to a confidence of {}; above that it is an extrapolation",
                share(Confidence::HIGHEST_TESTED)
            ),
            Doubt::SteepBuffer { over_least, margin } => format!(
                "the recommended buffer is {} times the least, and waits grow with it; the least is as safe at {} \
                 times the speed",
                digits(*over_least, 2),
                factor(*margin)
            ),
            Doubt::Trend { trend, for_trend, growth } => format!("{}{}", change(*trend), allowance(*trend, *for_trend, *growth)),
            Doubt::ConstantService { servers, if_exponential } => format!(
                "constant service was assumed: every request takes exactly the service time. {}If the times vary, add \
                 --service exponential or --service lognormal",
                if_exponential.map_or_else(String::new, |other| format!(
                    "With exponential service the least pool is {other}, against {servers}. "
                ))
            ),
        })
    }
}

impl Display for Refusal {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::TooLittle => write!(
                out,
                "it takes {FEWEST_ARRIVALS} arrivals and {PARTS} intervals to see how the need varies; measure for longer"
            ),
            Self::TooSure => out.write_str("this traffic is no basis for so high a confidence; lower --confidence"),
            Self::SteepTrend { trend, growth } if *growth == 1.0 => write!(
                out,
                "{}. No margin covers that; if it goes on, size with --growth {}, and if it has ended, size from its \
                 last days with --from",
                change(*trend),
                trend.stated_factor()
            ),
            Self::SteepTrend { trend, growth } => write!(
                out,
                "{}. The {growth} times the users that were asked for do not cover that; if the rise is slowing, size \
                 from its last days with --from",
                change(*trend)
            ),
            Self::Erratic { ratio } => {
                let against = if ratio.is_finite() {
                    format!("one eighth of the time needs {} times as much as six of the others", digits(*ratio, 2))
                } else {
                    "all traffic comes in one or two eighths of the time".to_owned()
                };
                write!(
                    out,
                    "the need varies too much for any margin to be honest: {against}, so the next period may bring no \
                     such event or a far larger one; measure until it has come several times"
                )
            }
            Self::TooSlow { margin } => write!(
                out,
                "the next period may need {} times the speed, and the given speed is too low for that; serve faster",
                factor(*margin)
            ),
            Self::Failed(error) => out.write_str(error),
        }
    }
}

fn change(trend: Trend) -> String {
    let change = match trend.factor {
        ..1.0 => format!("falls by {}%", digits((100.0 * (1.0 - trend.factor)).min(99.0), 2)),
        ..2.0 => format!("rises by {}%", digits(100.0 * (trend.factor - 1.0), 2)),
        _ => format!("rises by a factor of {}", trend.stated_factor()),
    };
    let weekly = 100.0 * (trend.factor.powf(WEEK / trend.period) - 1.0).abs();
    let pace = if trend.period >= 2.0 * WEEK { format!(" ({}% a week)", digits(weekly, 2)) } else { String::new() };
    format!("the traffic has a clear trend: its rate {change} in {}{pace}", time(trend.period))
}

/// What the recommendation does about a trend.
fn allowance(trend: Trend, for_trend: Option<f64>, growth: f64) -> String {
    match for_trend {
        _ if trend.factor < 1.0 => ". If that goes on, the next period needs less".to_owned(),
        None => String::new(),
        Some(1.0) => format!(". The {growth} times the users that were asked for cover that over the next period"),
        Some(_) if growth == 1.0 => ". The recommendation allows for that to go on over the next period".to_owned(),
        Some(_) => format!(
            ". The recommendation allows for that to go on, on top of the {growth} times the users that were asked for"
        ),
    }
}

fn moment(moment: Moment) -> String {
    match moment {
        Moment::Stamp(nanos) => traces::format_stamp(nanos),
        Moment::Offset(seconds) => format!("{seconds}s"),
        other => format!("{other:?}"),
    }
}

impl Display for Unsteady {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Explained(cause) => out.write_str(cause),
            Self::UnevenHalves(ratio) => {
                write!(out, "one half of its time is {} times as busy as the other", digits(*ratio, 2))
            }
        }
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        json::text(self, serializer)
    }
}

impl Serialize for Unsteady {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        json::text(self, serializer)
    }
}
