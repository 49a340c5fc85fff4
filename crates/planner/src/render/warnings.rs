//! Warnings in words.

use std::fmt::{Display, Formatter, Result};

use serde::{Serialize, Serializer};
use traces::Moment;
use traffic_core::message::{Shown, Words};
use traffic_core::{CountSeries, Message, message, words};

use crate::ahead::history::PARTS;
use crate::ahead::margin::Confidence;
use crate::ahead::trend::{Trend, WEEK};
use crate::ahead::weekly::FEWEST_WEEKS;
use crate::decide::recommend::FEWEST_ARRIVALS;
use crate::format::{digits, factor, share, time, weeks, whole};
use crate::json;
use crate::render::shown;
use crate::spelling::as_flag;
use crate::warning::{Doubt, Refusal, Unsteady, Warning};

fn two_digits(value: f64) -> String {
    digits(value, 2)
}

impl Warning {
    /// What kind of doubt this is, such as `counts_hide_bursts`. Later releases keep it, and may change the words.
    pub fn code(&self) -> String {
        self.message().code().to_owned()
    }

    /// Its code, its facts and its words.
    pub fn message(&self) -> Message {
        self.0.message()
    }
}

impl Display for Warning {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        self.message().fmt(out)
    }
}

impl Doubt {
    fn message(&self) -> Message {
        match self {
            Self::Other(message) => message.clone(),
            Self::Scaling(doubt) => doubt.message(),
            Self::Link(doubt) => doubt.message(),
            Self::About(name, doubt) => doubt.message().after(words!("{name}: ", name)),
            Self::DoesNotRecover { load, tries } => message!(
                "does_not_recover",
                "the pool does not recover from its clients' retries: after a peak every try times out, and {tries} \
                 tries of each request raise the load from {load} to {with_retries}",
                tries,
                load = shown(*load, two_digits),
                with_retries = shown(load * tries, two_digits)
            )
            .with_remedy("add servers, allow fewer `retries`, or give a `buffer` that drains within the timeout"),
            Self::CouldGetStuck { load, tries } => message!(
                "retries_near_a_cliff",
                "at a mean load of {load} the pool survives this traffic's peaks, but a far larger peak could start \
                 a retry storm that never ends, with {tries} tries of each request. That cannot happen below a load \
                 of {safe}, so the recommendation stays below it",
                tries,
                load = shown(*load, two_digits),
                safe = shown(tries.recip(), two_digits)
            )
            .with_remedy("a `buffer` that drains within the timeout prevents it too, with fewer servers"),
            Self::Demo => message!("demo_traffic", "this is synthetic demo traffic, not a measurement"),
            Self::CountsHideBursts { interval, is_bytes: true } => message!(
                "counts_hide_bursts",
                "the file has only the bytes per {interval}, which hide any shorter burst; packets of {assumed_packet} bytes are assumed to come at random within each interval, so real loss and delay can be higher",
                interval = shown(*interval, time),
                assumed_packet = CountSeries::ASSUMED_PACKET
            ),
            Self::CountsHideBursts { interval, .. } => message!(
                "counts_hide_bursts",
                "the file has only counts per {interval}, which hide any shorter burst; arrivals are assumed to come at random within each interval, so real loss and delay can be higher",
                interval = shown(*interval, time)
            ),
            Self::QuietSample { ratio } => message!(
                "quiet_sample",
                "the series peaks at {ratio} times the sample's rate; the peak is modelled as that many more users \
                 like the sample's, which would miss a heavier user, so take the sample at a busy time",
                ratio = shown(*ratio, two_digits)
            ),
            Self::SampleDisagrees { ratio } => message!(
                "sample_disagrees",
                "over the time that they share, the sample has {ratio} times the traffic of the series; check that \
                 both \
                 are of the same link or service, and of the same direction",
                ratio = shown(*ratio, two_digits)
            ),
            Self::InferenceBatching => message!(
                "inference_batching",
                "sizes are tokens, and each server is taken to work on one request at a time; \
                 batching in an inference server is not modelled"
            ),
            Self::DurationsUnused => message!(
                "durations_unused",
                "the traffic has durations, but the speed that was given is used instead; \
                 leave it out, or add `service recorded` to scale them to it"
            ),
            Self::IndependentDurations => message!(
                "independent_durations",
                "a model draws each duration independently; if long requests come in runs, size the pool from the \
                 trace instead"
            ),
            Self::RateIsOff { ratio } => {
                message!("rate_is_off", "the model runs at {ratio:.3} times the trace's rate", ratio)
            }
            Self::VarianceIsOff { ratio } => message!(
                "variance_is_off",
                "the model has {ratio} times the trace's variance, so its queues will be unlike the trace's",
                ratio = shown(*ratio, two_digits)
            ),
            Self::NotStationary { cause, busiest } => message!(
                "not_stationary",
                "the traffic is not stationary: {cause}. The busiest window runs at {factor} times the mean rate; \
                 to size for it, add `from {from}` `until {until}`",
                cause = cause.to_string(),
                factor = shown(busiest.factor, two_digits),
                from = moment(busiest.from),
                until = moment(busiest.until)
            ),
            Self::NoPool(error) => message!("no_pool", "no pool could be sized from the durations: {error}", error),
            Self::NoHurst(error) => {
                message!("no_hurst", "the Hurst parameter cannot be estimated: {error}", error = error.message())
            }
            Self::SampleNotMeasured(error) => {
                message!("sample_not_measured", "the model's sample cannot be measured: {error}", error)
            }
            Self::IdleSetting(setting, family) => message!(
                "setting_has_no_effect",
                "{setting} has no effect on `model {family}`",
                setting = Words::setting(setting.name(), None),
                family = family.name()
            ),
            Self::TooLittleToJudge => message!(
                "too_little_to_judge",
                "there is too little traffic to judge a model by its queue, so this is Poisson; \
                 it takes 500 arrivals or 16 intervals, and some thousands are better"
            ),
            Self::NotConverged => message!("not_converged", "the fit had not converged when its iterations ran out"),
            Self::NearestMmpp(family) => {
                message!(
                    "nearest_mmpp",
                    "{family} works in time slots, so this is the MMPP that is nearest to it",
                    family = family.name()
                )
            }
            Self::PoorCapacity { name, typical, worst } => message!(
                "poor_capacity",
                "{model} is a poor guide to this trace's capacity: it is typically off by a factor of {typical}, and \
                 at worst by {worst}; \
                 size from the trace itself",
                model = name.as_deref().unwrap_or("the model"),
                typical = shown(*typical, factor),
                worst = shown(*worst, factor)
            ),
            Self::PoorModel { loss, wait } => message!(
                "poor_model",
                "the model predicts this trace's queue poorly: loss is typically off by a factor of {loss} and wait \
                 by {wait}; \
                 size from the trace itself",
                loss = shown(*loss, factor),
                wait = shown(*wait, factor)
            ),
            Self::OtherRate { model, ratio } => {
                message!("rate_is_off", "{model} runs at {ratio:.3} times the trace's rate", model, ratio)
            }
            Self::LossIsBound { arrivals } => message!(
                "loss_is_bound",
                "no loss was seen in {arrivals} simulated arrivals, so the loss given is an upper bound",
                arrivals = Shown(*arrivals as f64, whole(*arrivals))
            ),
            Self::BudgetSpent => message!(
                "budget_spent",
                "the simulation's budget ended before its intervals were tight; raise `budget` to narrow them"
            ),
            Self::Unstable { load } => message!(
                "unstable_queue",
                "the load is {load:.3}, so an unbounded queue is unstable: its wait grows with the length of the trace",
                load
            ),
            Self::Overloaded { load } => message!(
                "overloaded",
                "the load is {load:.3}, so in the long run at least {excess} of the work is lost; here the buffer \
                 hides some of that",
                load,
                excess = share(crate::round::rounded(1.0 - 1.0 / load, 2))
            ),
            Self::TooShort => message!(
                "simulation_too_short",
                "the queue takes longer to settle than the simulation's budget allows, so its figures \
                 and their intervals may be too low; raise `budget`"
            ),
            Self::Unvisited { share: unvisited } => message!(
                "unvisited_states",
                "{unvisited} of the arrivals come in states that the simulation hardly visited; its intervals allow \
                 for them, \
                 but its estimates may not; raise `budget`",
                unvisited = shown(*unvisited, share)
            ),
            Self::Extrapolated => message!(
                "loss_extrapolated",
                "the target loss is finer than a simulation can show, so the loss is extrapolated \
                 from the tail of the simulated queue; a model fitted with `continuous` is solved exactly"
            ),
            Self::SmallerMayDo => message!(
                "smaller_may_do",
                "the simulation's budget ended before it could rule out a smaller system; \
                 this one meets the target, and a larger `budget` may find a smaller one"
            ),
            Self::FinerThanMeasured { arrivals } => message!(
                "finer_than_measured",
                "the target loss is finer than this trace can show: {arrivals} arrivals can show a loss down to \
                 about {resolution:.0e}, so the answer only says that this trace loses next to nothing; size from a \
                 model fitted with `continuous`",
                arrivals = Shown(*arrivals as f64, whole(*arrivals)),
                resolution = 10.0 / *arrivals as f64
            ),
            Self::GrowthOfLikeUsers => message!(
                "growth_of_like_users",
                "growth adds users like those measured; it cannot foresee a heavier one"
            ),
            Self::MayGrowMore => message!(
                "may_grow_more",
                "the search for growth ended at its limit, so there is room for at least this much"
            ),
            Self::NoRecommendation(refusal) => refusal.message().after("there is no recommendation: ".into()),
            Self::ShorterThanDay { period } => message!(
                "shorter_than_day",
                "{period} of traffic is too short to show a daily or a weekly peak; the recommendation covers those \
                 only if \
                 this was the busiest time",
                period = shown(*period, time)
            ),
            Self::ShorterThanWeek { period } => message!(
                "shorter_than_week",
                "{period} of traffic is too short to show a weekly peak; the recommendation covers that only if the \
                 busiest \
                 day was measured",
                period = shown(*period, time)
            ),
            Self::NotWeekByWeek => message!(
                "not_week_by_week",
                "with under {weeks} weeks of history there is no forecast for each week; the recommendation is for a \
                 next period as long as the file, which covers the horizon",
                weeks = FEWEST_WEEKS
            ),
            Self::BeyondHistory => message!(
                "beyond_history",
                "this looks farther ahead than the history goes back; in tests such forecasts held less often than \
                 their stated chance, so ask again as the weeks come in"
            ),
            Self::SeasonUnknown => message!(
                "season_unknown",
                "under a year of history cannot show a season; if a busy one is coming, add it with `growth`"
            ),
            Self::Step { when, factor: by } => message!(
                "step_in_level",
                "in the week from {when} the capacity needed stepped to {factor} times what it was; the forecast \
                 starts from the new level, and does not count the step as a trend",
                when = day_or_offset(*when),
                factor = shown(*by, two_digits)
            ),
            Self::Spike { when, factor: by } => message!(
                "single_spike",
                "the week from {when} needed {factor} times as much as those around it, and is left out of the \
                 forecast; if that can come again, add it with `growth`",
                when = day_or_offset(*when),
                factor = shown(*by, two_digits)
            ),
            Self::UntestedConfidence => message!(
                "untested_confidence",
                "the margin is tested up to a confidence of {tested}; above that it is an extrapolation",
                tested = shown(Confidence::HIGHEST_TESTED, share)
            ),
            Self::SteepBuffer { is_bucket: true, over_least, margin } => message!(
                "steep_burst",
                "the recommended burst is {over_least} times what this traffic needed, and the next hop must take it \
                 at once; {margin} times the rate with the smaller burst is just as safe",
                over_least = shown(*over_least, two_digits),
                margin = shown(*margin, factor)
            ),
            Self::SteepBuffer { is_bucket: false, over_least, margin } => message!(
                "steep_buffer",
                "the recommended buffer is {over_least} times what this traffic needed, and waits grow with it; \
                 {margin} times the speed with the smaller buffer is just as safe",
                over_least = shown(*over_least, two_digits),
                margin = shown(*margin, factor)
            ),
            Self::Trend { trend, for_trend, growth } => message!(
                "trend",
                "{change}{allowance}",
                change = change(*trend),
                allowance = allowance(*trend, *for_trend, *growth)
            ),
            Self::ConstantService { servers, if_exponential } => message!(
                "constant_service",
                "constant service was assumed: every request takes exactly the service time. {comparison}If the \
                 times vary, add \
                 `service exponential` or `service lognormal`",
                comparison = if_exponential.map_or_else(String::new, |other| format!(
                    "With exponential service the least pool is {other}, against {servers}. "
                ))
            ),
        }
    }
}

impl Refusal {
    pub(super) fn message(&self) -> Message {
        match self {
            Self::Link(doubt) => doubt.message(),
            Self::TooLittle => message!(
                "no_recommendation_too_little",
                "it takes {arrivals} arrivals and {intervals} intervals to see how the load varies; measure for longer",
                arrivals = FEWEST_ARRIVALS,
                intervals = PARTS
            ),
            Self::TooSure => {
                message!(
                    "no_recommendation_too_sure",
                    "this traffic cannot support so high a confidence; lower `confidence`"
                )
            }
            Self::SteepTrend { trend, growth } if *growth == 1.0 => message!(
                "no_recommendation_steep_trend",
                "{change}. No margin covers that; if it goes on, size with `growth {needed}`, and if it has ended, \
                 size \
                 from its last days with `from`",
                change = change(*trend),
                needed = trend.stated_factor()
            ),
            Self::SteepTrend { trend, growth } => message!(
                "no_recommendation_steep_trend",
                "{change}. The {growth} times the users that were asked for do not cover that; if the rise is slowing, \
                 size from its last days with `from`",
                change = change(*trend),
                growth
            ),
            Self::Erratic { ratio } => {
                let against = if ratio.is_finite() {
                    words!(
                        "of eight equal parts of the time, one needs {ratio} times the capacity of most others",
                        ratio = shown(*ratio, two_digits)
                    )
                } else {
                    "all traffic comes within a quarter of the time".into()
                };
                message!(
                    "no_recommendation_erratic",
                    "a single event sets the size: {against}. The next period may bring no such event, or a far \
                     larger one; measure until it has come several times",
                    against
                )
            }
            Self::TooSlow { margin } => message!(
                "no_recommendation_too_slow",
                "the next period may need {margin} times the speed, and the given speed is too low for that; serve faster",
                margin = shown(*margin, factor)
            ),
            Self::LongServices { drift } => message!(
                "no_recommendation_long_services",
                "the longest service times vary so much that they may be {drift} times as long in the next period. \
                 They \
                 would then break the target by themselves, in a pool of any size",
                drift = shown(*drift, factor)
            )
            .with_remedy("loosen the time limit by that factor, or lower `percentile`"),
            Self::ShortHistory { history, horizon, needed } => message!(
                "no_recommendation_short_history",
                "{history} of history is too little to forecast {horizon} ahead",
                history = shown(*history, weeks),
                horizon = shown(*horizon, weeks)
            )
            .with_remedy(match needed {
                Some(needed) => {
                    words!("that takes {needed} with traffic, or a shorter `horizon`", needed = shown(*needed, weeks))
                }
                None => "nothing is forecast beyond two years, so give a shorter `horizon`".into(),
            }),
            Self::Runaway { factor } => message!(
                "no_recommendation_runaway",
                "by then the traffic could need {factor} times today's capacity, which is too large a change to \
                 forecast",
                factor = shown(*factor, two_digits)
            )
            .with_remedy("give a shorter `horizon`"),
            Self::HiddenBursts { interval, filling, is_pool } => message!(
                "no_recommendation_hidden_bursts",
                "a burst of {filling} is enough to miss the target, and counts per {interval} cannot rule those out, \
                 so the size that was found is only a lower bound",
                filling = shown(*filling, time),
                interval = shown(*interval, time)
            )
            .with_remedy(if *is_pool {
                "take the requests of a busy hour (timeout 1h tail -n 0 -F access.log > sample.log), and add \
                 `bursts-from sample.log`"
            } else {
                "capture five busy minutes (tcpdump -i eth0 -Q out -s 96 -G 300 -W 1 -w sample.pcap) or take a log of \
                 the requests, and add `bursts-from sample.pcap`"
            }),
            Self::Failed(error) => message!("no_recommendation_failed", "{error}", error),
        }
    }
}

fn change(trend: Trend) -> Words {
    let change = match trend.factor {
        ..1.0 => format!("falls by {}%", digits((100.0 * (1.0 - trend.factor)).min(99.0), 2)),
        ..2.0 => format!("rises by {}%", digits(100.0 * (trend.factor - 1.0), 2)),
        _ => format!("rises by a factor of {}", trend.stated_factor()),
    };
    let weekly = 100.0 * (trend.factor.powf(WEEK / trend.period) - 1.0).abs();
    let pace = if trend.period >= 2.0 * WEEK { format!(" ({}% a week)", digits(weekly, 2)) } else { String::new() };
    let (factor, period) = (Shown(trend.factor, change), shown(trend.period, time));
    words!("the traffic has a clear trend: its rate {factor} in {period}{pace}", factor, period, pace)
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

fn day_or_offset(when: Moment) -> String {
    match when {
        Moment::Stamp(nanos) => json::day(nanos),
        Moment::Offset(seconds) => format!("{} after the start", time(seconds)),
        other => moment(other),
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
        serializer.serialize_str(&self.message().spelled(as_flag))
    }
}

impl Serialize for Unsteady {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        json::text(self, serializer)
    }
}
