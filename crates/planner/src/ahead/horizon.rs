//! From measured traffic to the needs of its weeks, and from those to a date.

use queuesim::inner::{Design, Objective, Resource};
use serde::Serialize;
use traces::Moment;
use traffic_core::{EARLIEST_DATE, NANOS_PER_SECOND};

use crate::ahead::history::for_own_traffic;
use crate::ahead::margin::Confidence;
use crate::ahead::trend::{DAY, WEEK};
use crate::ahead::weekly::{Ahead, FEWEST_WEEKS, HorizonRule, REACH, Weekly};
use crate::error::Result;
use crate::json;
use crate::measure::measured::Measured;
use crate::measure::span::between;
use crate::workload::demand_of;

/// A need is sought within these multiples of the design's capacity.
const NEEDS: [f64; 2] = [1.0 / 256.0, 256.0];
/// An export of whole weeks often lacks its last few rows. This share of a week may be missing.
const NEARLY_A_WEEK: f64 = 0.02;

/// How the need changes from one week to the next, as factors.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeeklyTrend {
    /// The estimate; 1.02 is a rise of 2% a week.
    pub per_week: f64,
    /// The lower end of its 90% interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// When a system stops meeting its target. Each date is a stamp in nanoseconds, and an ISO date in JSON.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RunsOut {
    /// `None` if it is after `not_before`.
    #[serde(serialize_with = "json::date")]
    pub expected: Option<i64>,
    /// The system lasts until then with the chance that was asked for; `None` if it does so until `not_before`.
    #[serde(serialize_with = "json::date")]
    pub earliest: Option<i64>,
    /// Whether it misses the target now. Both dates are then the end of the traffic.
    pub already: bool,
    /// The farthest date that the history can tell of.
    #[serde(serialize_with = "json::date")]
    pub not_before: Option<i64>,
    /// The end of the traffic.
    #[serde(skip)]
    pub(crate) now: i64,
}

impl RunsOut {
    /// For traffic that ends at `now`, and is too short to tell of any later date.
    pub(crate) fn already(now: i64) -> Self {
        Self { expected: Some(now), earliest: Some(now), already: true, not_before: None, now }
    }
}

/// The weeks of measured traffic, with their needs as multiples of one design's capacity.
#[derive(Debug, Clone)]
pub(crate) struct Horizon {
    pub weekly: Weekly,
    /// Seconds: of a week on the traffic's clock, and from its start to its end.
    pub week: f64,
    pub duration: f64,
    pub confidence: Confidence,
}

/// The whole weeks of the traffic.
pub(crate) fn weeks_of(measured: &Measured) -> usize {
    (measured.traffic.duration() * measured.scale / WEEK + NEARLY_A_WEEK) as usize
}

/// The seconds of history that it takes to tell of so many ahead.
pub(crate) fn history_for(horizon: f64) -> f64 {
    (horizon / WEEK / REACH - 1e-9).ceil().max(FEWEST_WEEKS as f64) * WEEK
}

/// The stamp at which it starts, if that is a date and its clock was not sped up.
pub(crate) fn date_of(measured: &Measured) -> Option<i64> {
    Some(measured.traffic.start_nanos()).filter(|&start| start > EARLIEST_DATE && measured.scale == 1.0)
}

/// The moment so many seconds after its start: a stamp if it has dates.
pub(crate) fn moment_of(measured: &Measured, seconds: f64) -> Moment {
    date_of(measured)
        .map_or(Moment::Offset(seconds), |start| Moment::Stamp(start + (seconds * NANOS_PER_SECOND) as i64))
}

/// The stamp at which it ends, if it has dates.
pub(crate) fn end_of(measured: &Measured) -> Option<i64> {
    Some(date_of(measured)? + (measured.traffic.duration() * NANOS_PER_SECOND) as i64)
}

impl Horizon {
    /// `None` with too few weeks. `is_least` says that the design is the least for the whole traffic.
    pub fn of(
        measured: &Measured,
        design: &Design,
        objective: &Objective,
        is_least: bool,
        confidence: Confidence,
    ) -> Result<Option<Self>> {
        let (weeks, week) = (weeks_of(measured), WEEK / measured.scale);
        if weeks < FEWEST_WEEKS || measured.interval() > Some(week) {
            return Ok(None);
        }
        // Its buffer must not grow with the speeds that are tried.
        let design = design.faster(1.0, measured.demand())?.with_fixed_room(measured.demand())?;
        let from = measured.traffic.duration() - weeks as f64 * week;
        let Some(traffic) = between(&measured.traffic, from, f64::INFINITY) else { return Ok(None) };
        let own = for_own_traffic(measured, &design)?;
        let own = Design { keeps_responses: design.keeps_responses, ..own };
        let mut needs = own.needs_of_parts(demand_of(&traffic), objective, Resource::Clock, weeks, NEEDS)?;
        if measured.filling.is_some() {
            // The weeks are of the counts alone. The whole says how much the sample's bursts add.
            let alone = own.rough_need(demand_of(&measured.traffic), objective, Resource::Clock, NEEDS)?;
            let filled =
                if is_least { 1.0 } else { design.rough_need(measured.demand(), objective, Resource::Clock, NEEDS)? };
            needs.iter_mut().for_each(|need| *need *= filled / alone);
        }
        Ok(Weekly::of(needs).map(|weekly| Self { weekly, week, duration: measured.traffic.duration(), confidence }))
    }

    /// In seconds.
    pub fn reach(&self) -> f64 {
        self.weekly.reach() * self.week
    }

    /// For the neediest week that ends within so many seconds.
    pub fn ahead(&self, seconds: f64) -> Ahead {
        self.weekly.ahead(seconds / self.week, HorizonRule::RELEASED, self.confidence.chance())
    }

    pub fn trend(&self) -> Option<WeeklyTrend> {
        let [per_week, low, high] = self.weekly.slope?.map(f64::exp);
        Some(WeeklyTrend { per_week, low, high })
    }

    /// The seconds from the traffic's start to that of a week.
    pub fn start_of(&self, week: usize) -> f64 {
        (self.duration - (self.weekly.needs.len() - week) as f64 * self.week).max(0.0)
    }

    /// When the need, times `hidden`, passes the design's capacity. `now` is the end of the traffic.
    pub fn runs_out(&self, hidden: f64, now: i64) -> RunsOut {
        let stamp = |seconds: f64| now + (seconds * NANOS_PER_SECOND) as i64;
        // The need of a week is that of its middle.
        let first_day = |need: fn(Ahead) -> f64| {
            let mut days = (0..(self.reach() / DAY) as u32).map(|day| f64::from(day) * DAY);
            days.find(|&seconds| hidden * need(self.ahead(seconds + self.week / 2.0)) > 1.0).map(stamp)
        };
        let already = hidden * self.ahead(0.0).level > 1.0;
        RunsOut {
            expected: first_day(Ahead::expected),
            earliest: first_day(Ahead::upper),
            already,
            not_before: Some(stamp(self.reach())),
            now,
        }
    }
}
