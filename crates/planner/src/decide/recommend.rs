//! The system to buy: the least that the traffic needed, with a margin for the next period.

use queuesim::Buffer;
use queuesim::inner::{Dimension, Fault};
use serde::Serialize;
use traces::Traffic;
use traffic_core::message;

use crate::ahead::drift::drift_of;
use crate::ahead::hidden::{BurstRule, Exposure};
use crate::ahead::history::{History, PARTS, trend_of};
use crate::ahead::margin::{Confidence, Signs};
use crate::ahead::trend::{DAY, Trend, WEEK};
use crate::decide::sizer::{Answer, Sizer};
use crate::error::Error;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::round::rounded_up;
use crate::unknown::Unknown;
use crate::warning::{Doubt, Refusal};
use crate::workload::Workload;

/// With fewer arrivals, a part has under fifty, and its need is that of one chance burst.
pub(crate) const FEWEST_ARRIVALS: u64 = 400;
/// A margin is not known better than a recommended rate of this many digits.
const RATE_DIGITS: usize = 3;
/// An export of a day or a week often lacks its last few rows. This share of one will do.
const NEARLY_WHOLE: f64 = 0.95;
/// Only a confidence above the tested ones calls for a larger margin, which nothing in the traffic supports.
const LARGEST_MARGIN: f64 = 10.0;
/// A trend that comes to more than this factor is not carried forward. Only the user can know whether it goes on.
const STEEPEST_TREND: f64 = 2.0;
/// So many pools in a row may miss the target although a smaller one meets it.
const MOST_PASSED_OVER: u32 = 12;
/// A buffer this many times the least no longer holds a burst, but a spell of overload.
const STEEP_BUFFER: f64 = 10.0;

/// A system that is likely to meet the target over the next period of the same length, if nothing new happens.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// The system, and what it achieves under the measured traffic.
    #[serde(flatten)]
    pub answer: Answer,
    /// Its rate, its servers or its replicas that serve over the least, but for `hidden_bursts`. A buffer or a growth
    /// is the one for servers this many times slower.
    pub margin: f64,
    /// The chance that it holds.
    pub confidence: f64,
    /// The seconds after the traffic's end that it speaks of: the horizon, or else the traffic's own length.
    pub period: f64,
    /// The standard deviation of the logarithm of each eighth's need.
    pub variation: f64,
    /// What the margin comes from.
    pub signs: Signs,
    /// The factor of the margin that carries a rising trend over the period; 1 without one.
    pub for_trend: f64,
    /// The factor beside the margin that allows for bursts within the intervals of a series; 1 for any other traffic.
    pub hidden_bursts: f64,
    /// With a horizon: what it is the product of.
    pub parts: Option<Parts>,
    /// Its amount over the least.
    #[serde(skip)]
    pub(crate) over_least: f64,
}

/// A recommendation until a horizon, as the product of its parts.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parts {
    /// What a usual week needs now, over the least for the whole traffic. With a date, it is over the given system.
    pub need_now: f64,
    /// The trend, until the horizon.
    pub trend: f64,
    /// What the busiest season until then adds; 1 with under a year of history.
    pub season: f64,
    /// For bursts that counts hide.
    pub hidden_bursts: f64,
    /// For what the history does not show.
    pub margin: f64,
}

/// A recommendation or the reason against one.
pub(crate) type Verdict = Result<Recommendation, Refusal>;

/// Turns the least system for measured traffic into a recommended one.
#[derive(Clone, Copy)]
pub(crate) struct Adviser<'a> {
    pub sizer: &'a Sizer,
    pub measured: &'a Measured,
    pub confidence: Confidence,
    fewest_arrivals: u64,
    /// Whether counts are taken at their word, as Poisson within each interval.
    pub trusts_counts: bool,
}

impl<'a> Adviser<'a> {
    pub fn new(sizer: &'a Sizer, measured: &'a Measured, confidence: Confidence) -> Self {
        Self { sizer, measured, confidence, fewest_arrivals: FEWEST_ARRIVALS, trusts_counts: false }
    }

    /// For testing the advice on half of the traffic, which may be half as short.
    pub fn for_half(self, half: &'a Measured) -> Self {
        Self { measured: half, fewest_arrivals: self.fewest_arrivals / 2, ..self }
    }

    pub fn recommend(&self, least: &Answer) -> Verdict {
        self.with_margin(&self.history()?, least, Workload::Measured(self.measured))
    }

    pub fn history(&self) -> Result<History, Refusal> {
        let traffic = self.measured.ungrown();
        let arrivals = traffic.arrivals().min(self.measured.traffic.arrivals());
        if arrivals < self.fewest_arrivals || Offered::of(traffic).steps() < PARTS || traffic.duration() == 0.0 {
            return Err(Refusal::TooLittle);
        }
        History::of(self.measured, &self.sizer.design, self.sizer.unknown).map_err(failed)
    }

    /// The factor that carries a trend over the next period. For a steep one, the user's growth must stand in.
    fn for_trend(&self, trend: Option<Trend>) -> Result<f64, Refusal> {
        match trend {
            Some(trend) if trend.factor <= STEEPEST_TREND => Ok(trend.factor.max(1.0)),
            Some(trend) if self.measured.growth < trend.stated_factor() => {
                Err(Refusal::SteepTrend { trend, growth: self.measured.growth })
            }
            _ => Ok(1.0),
        }
    }

    /// `least` is the answer for `basis`, which is the measured traffic or a model of it.
    pub fn with_margin(&self, history: &History, least: &Answer, basis: Workload) -> Verdict {
        let for_trend = self.for_trend(history.trend)?;
        if let Some(ratio) = history.erratic() {
            return Err(Refusal::Erratic { ratio });
        }
        let for_variation = history.signs().margin(self.confidence);
        if for_variation > LARGEST_MARGIN {
            return Err(Refusal::TooSure);
        }
        // The load and the services seldom do their worst together, so their logarithms add as squares.
        let margin = match self.for_longer_services(least, basis)? {
            Some(for_services) => for_trend * for_variation.ln().hypot(for_services.ln()).exp(),
            None => for_trend * for_variation,
        };
        let (answer, hidden_bursts) = self.with_factor(least, basis, margin)?;
        let is_capacity = least.unknown.is_capacity();
        let over_least = answer.amount() / least.amount();
        Ok(Recommendation {
            margin: if is_capacity { over_least / hidden_bursts } else { margin },
            hidden_bursts,
            over_least,
            confidence: self.confidence.chance(),
            period: self.measured.traffic.duration(),
            variation: history.deviation(),
            signs: history.signs(),
            for_trend,
            parts: None,
            answer,
        })
    }

    /// The factor on a pool with which its services may drift longer; `None` if that takes no more.
    fn for_longer_services(&self, least: &Answer, basis: Workload) -> Result<Option<f64>, Refusal> {
        let Traffic::Arrivals(trace) = self.measured.ungrown() else { return Ok(None) };
        let percentile = self.sizer.pressed_percentile().filter(|_| least.unknown.is_pool());
        let drift = percentile.and_then(|own| drift_of(trace, least.performance.service, own, self.confidence));
        let Some(drift) = drift.filter(|&drift| drift > 1.0) else { return Ok(None) };
        match self.sizer.hurried(drift).answer(basis) {
            Ok(answer) if answer.amount() <= LARGEST_MARGIN * least.amount() => {
                Ok(Some(answer.amount() / least.amount()).filter(|&factor| factor > 1.0))
            }
            Ok(_) | Err(Error::Queue(queuesim::Error::Refused(Fault::Unreachable, _))) => {
                Err(Refusal::LongServices { drift })
            }
            Err(error) => Err(failed(error)),
        }
    }

    /// The least with this factor and with the allowance for hidden bursts; and that allowance.
    pub fn with_factor(&self, least: &Answer, basis: Workload, factor: f64) -> Result<(Answer, f64), Refusal> {
        // A buffer is judged once it is known.
        let hidden_bursts = if least.unknown.is_room() { 1.0 } else { self.hidden_bursts(least)? };
        let in_all = (factor * hidden_bursts).max(least.factor_to_recover());
        let answer = if in_all == 1.0 { least.clone() } else { self.enlarged(least, basis, in_all)? };
        if least.unknown.is_room() {
            self.hidden_bursts(&answer)?;
        }
        Ok((answer, hidden_bursts))
    }

    pub fn hidden_bursts(&self, answer: &Answer) -> Result<f64, Refusal> {
        let allowance = |counts: &Measured| {
            let exposure = answer.exposure(counts, &self.sizer.objective).filter(|_| !self.trusts_counts);
            let Some(exposure @ Exposure { interval, filling, is_pool, .. }) = exposure else { return Ok(1.0) };
            exposure.allowance(BurstRule::RELEASED).ok_or(Refusal::HiddenBursts { interval, filling, is_pool })
        };
        let mut factor = allowance(self.measured)?;
        for (share, series) in self.measured.mixture.iter().flat_map(|mixture| &mixture.series) {
            factor += share * (allowance(series)? - 1.0);
        }
        Ok(factor)
    }

    fn enlarged(&self, least: &Answer, basis: Workload, margin: f64) -> Result<Answer, Refusal> {
        let faster = |factor: f64| least.design.faster(factor, basis.demand()).map_err(failed);
        let slowed = || self.sizer.slowed(&least.design, margin, basis.demand()).map_err(failed);
        let (design, growth) = match least.unknown {
            Unknown::Rate => (faster(rounded_up(margin * least.amount(), RATE_DIGITS) / least.amount())?, None),
            Unknown::Servers | Unknown::Replicas => (self.sizer.larger_pool(&faster(1.0)?, margin), None),
            // More traffic takes far more than so much more buffer, so the margin is taken off the speed.
            Unknown::Buffer => {
                let (slower, places) = (slowed()?, Dimension::RoughPlaces(least.performance.buffer.unwrap_or(1)));
                let found = slower.design.least(places, basis.demand(), &slower.objective);
                (faster(1.0)?.with_room(found.map_err(too_slow_or_failed(margin))?.outcome.buffer), None)
            }
            // So much more of every packet takes so many more bytes at a speed that is so much slower. Bursts that come
            // far faster than the link would not feel the speed alone.
            Unknown::BufferBytes | Unknown::Burst => {
                let (slower, own) = (slowed()?, faster(1.0)?);
                let found = slower.least(basis.demand()).map_err(too_slow_or_failed(margin))?;
                let bytes = rounded_up((margin * found.amount()).max(least.amount()), RATE_DIGITS) as u64;
                let is_burst = least.unknown == Unknown::Burst;
                (if is_burst { own.with_burst(bytes) } else { own.with_room(Buffer::Bytes(bytes)) }, None)
            }
            Unknown::Growth | Unknown::Sources | Unknown::Date => {
                (faster(1.0)?, slowed()?.answer(basis).map_err(too_slow_or_failed(margin))?.growth)
            }
        };
        let mut answer = self.sizer.tried(&design, self.measured, growth).map_err(failed)?;
        // Behind a balancer or under retries, a larger pool can do worse. One that the past rules out is passed over.
        if least.unknown.is_pool() && !design.is_plain() && matches!(basis, Workload::Measured(_)) && margin > 1.0 {
            for _ in 0..MOST_PASSED_OVER {
                if self.sizer.is_met_by(&answer) {
                    return Ok(answer);
                }
                let next = self.sizer.with_workers(&answer.design, answer.design.workers() + 1);
                answer = self.sizer.tried(&next, self.measured, None).map_err(failed)?;
            }
            return Err(Refusal::Failed(message!(
                "uneven_pool",
                "larger pools meet and miss the target erratically, so none can be relied on"
            )));
        }
        Ok(answer)
    }

    /// Why there is no recommendation, or else that its chance is beyond the tests.
    pub fn doubt_of(&self, refusal: Option<&Refusal>) -> Option<Doubt> {
        match refusal {
            Some(refusal) => Some(Doubt::NoRecommendation(refusal.clone())),
            None => (self.confidence.chance() > Confidence::HIGHEST_TESTED).then_some(Doubt::UntestedConfidence),
        }
    }

    /// What the verdict does not cover, or why there is none.
    pub fn doubts(&self, verdict: &Verdict) -> Vec<Doubt> {
        let (period, mut doubts) = (self.measured.traffic.duration(), Vec::new());
        match verdict {
            Ok(_) if period < NEARLY_WHOLE * DAY => doubts.push(Doubt::ShorterThanDay { period }),
            Ok(_) if period < NEARLY_WHOLE * WEEK => doubts.push(Doubt::ShorterThanWeek { period }),
            _ => {}
        }
        doubts.extend(self.doubt_of(verdict.as_ref().err()));
        if let Ok(Recommendation { answer, margin, over_least, .. }) = verdict
            && answer.unknown.is_room()
            && *over_least > STEEP_BUFFER
        {
            let is_bucket = answer.unknown == Unknown::Burst;
            doubts.push(Doubt::SteepBuffer { is_bucket, over_least: *over_least, margin: *margin });
        }
        if !matches!(verdict, Err(Refusal::SteepTrend { .. })) {
            let (for_trend, growth) = (verdict.as_ref().ok().map(|advised| advised.for_trend), self.measured.growth);
            doubts.extend(trend_of(self.measured, &self.sizer.design).map(|trend| Doubt::Trend {
                trend,
                for_trend,
                growth,
            }));
        }
        doubts
    }
}

pub(super) fn failed(error: impl Into<Error>) -> Refusal {
    Refusal::Failed(error.into().message())
}

fn too_slow_or_failed<Cause: Into<Error>>(margin: f64) -> impl Fn(Cause) -> Refusal {
    move |error| match error.into() {
        Error::Queue(queuesim::Error::Refused(Fault::Unreachable, _)) => Refusal::TooSlow { margin },
        other => failed(other),
    }
}
