//! The schedule to run, beside the fixed pool and an autoscaler.

use queuesim::Target;
use serde::Serialize;

use crate::ahead::horizon::WeeklyTrend;
use crate::ahead::trend::WEEK;
use crate::decide::solution::Solution;
use crate::json;
use crate::scaling::autoscale::AutoscalerTarget;
use crate::scaling::draft::Draft;
use crate::scaling::place::Place;
use crate::scaling::plan::{Plan, Step};
use crate::scaling::profile::Cycles;
use crate::scaling::strategy::{Running, Strategy};
use crate::unknown::Unknown;
use crate::warning::Warning;

/// At the usual confidence, the margin's logarithm for one week. `cargo xtask backtest` sets it anew without each
/// source in turn.
pub const SCHEDULE_MARGIN: f64 = 0.15;
/// It grows with this power of the weeks ahead. That is faster than a random walk, since the day's shape drifts too.
const WIDENING: f64 = 0.6;

/// The factor on the margin's logarithm for so many seconds ahead.
pub(crate) fn widening(horizon: f64) -> f64 {
    (horizon / WEEK).max(1.0).powf(WIDENING)
}

/// The size of a pool for each step of the week, with what it costs and saves.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Schedule {
    /// What it is for.
    #[serde(serialize_with = "json::value")]
    pub target: Target,
    /// The sizes to order; a single one if a fixed pool is the answer. `None` where a warning says why there is none.
    #[serde(rename = "schedule", serialize_with = "steps")]
    pub plan: Option<Plan>,
    /// The seconds after which it repeats: a day or a week.
    pub period: f64,
    /// What its sizes count.
    #[serde(serialize_with = "json::value")]
    pub(crate) find: Unknown,
    /// The zone of its times, if that has a name.
    pub time_zone: Option<String>,
    /// The sum of its sizes over the hours of one period.
    pub server_hours: Option<f64>,
    /// Likewise for the fixed pool that is recommended.
    pub fixed_server_hours: Option<f64>,
    /// The share of those that it saves.
    pub saving: Option<f64>,
    /// Whether a fixed pool is the answer. A warning says why.
    pub is_fixed: bool,
    /// The chance that it holds in every week until the horizon; `None` if the greatest size is too small for that.
    pub confidence: Option<f64>,
    /// Seconds after the traffic's end.
    pub horizon: f64,
    /// How the need changes, if there is evidence of a trend.
    pub trend: Option<WeeklyTrend>,
    /// The factors on the load of the last weeks; `None` unless the size changes.
    pub allowances: Option<Allowances>,
    /// The seconds from an order until it serves. Each rise is ordered at least so much earlier.
    pub start_delay: f64,
    /// The target for an autoscaler, if one was asked for and any holds.
    pub autoscaler: Option<AutoscalerTarget>,
    /// The fixed pool, the schedule and any autoscaler, side by side.
    pub strategies: Vec<Strategy>,
    /// The seconds at the traffic's end that those were replayed on.
    pub replayed: f64,
    /// The fixed pool, as `size` gives it, but without the other rules beside it.
    pub fixed: Solution,
    /// Reasons for doubt.
    #[serde(flatten, serialize_with = "json::warnings")]
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) basis: Basis,
}

/// What a schedule allows for beyond the load of the last weeks. Each is a factor on that load.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Allowances {
    /// The trend, until the horizon.
    pub trend: f64,
    /// The busiest season until then; 1 with under a year of history.
    pub season: f64,
    /// Bursts that counts hide.
    pub hidden_bursts: f64,
    /// What the history does not show.
    pub margin: f64,
}

/// What its page and its files are made from.
#[derive(Debug, Clone)]
pub(crate) struct Basis {
    pub name: String,
    /// The one of the file's series that was picked.
    pub series: Option<String>,
    pub description: String,
    pub place: Place,
    pub weeks: Cycles,
    /// `None` unless the size changes.
    pub draft: Option<Draft>,
}

fn steps<S: serde::Serializer>(plan: &Option<Plan>, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    plan.as_ref().map(Plan::steps).serialize(serializer)
}

impl Allowances {
    pub(crate) fn product(self) -> f64 {
        self.trend * self.season * self.hidden_bursts * self.margin
    }
}

impl Schedule {
    pub(crate) fn strategy(&self, running: Running) -> Option<&Strategy> {
        self.strategies.iter().find(|strategy| strategy.running == running)
    }

    /// Names it after this series, and not after its file.
    #[doc(hidden)]
    pub fn name_series(&mut self, series: &str) {
        self.basis.series = Some(series.to_owned());
    }

    /// Its steps; none if there is no plan.
    pub fn steps(&self) -> &[Step] {
        self.plan.as_ref().map_or(&[], Plan::steps)
    }

    /// The plan with another logarithm of the margin for one week, so that the backtest can tune that.
    #[doc(hidden)]
    pub fn with_margin(&self, margin: f64) -> Option<Plan> {
        let Some((draft, allowances)) = self.basis.draft.as_ref().zip(self.allowances) else {
            return self.plan.clone();
        };
        let change = (margin - SCHEDULE_MARGIN) * widening(self.horizon);
        Some(draft.plan(allowances.product() * change.exp()))
    }
}
