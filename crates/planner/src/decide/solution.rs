//! One queue, sized: the least that will do, the one to buy, and what others would choose.

use queuesim::Target;
use serde::Serialize;

use crate::ahead::horizon::{Horizon, RunsOut, WeeklyTrend};
use crate::decide::pools::Balancing;
use crate::decide::recommend::Recommendation;
use crate::decide::sizer::{Answer, PoissonChoice};
use crate::decide::usual::UsualChoice;
use crate::decide::ways::Serving;
use crate::decide::windows::WorstWindow;
use crate::json;
use crate::link::findings::LinkFindings;
use crate::unknown::Unknown;
use crate::warning::Warning;

/// One queue: all its figures belong together.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Solution {
    /// What it was sized for.
    #[serde(serialize_with = "json::value")]
    pub target: Target,
    /// The system.
    #[serde(flatten)]
    pub answer: Answer,
    /// The system to buy; `None` for a model, and where a warning says why there is none.
    pub recommended: Option<Recommendation>,
    /// How the need changes, if a horizon or a date was asked for and there is evidence of a trend.
    pub trend: Option<WeeklyTrend>,
    /// If the date was asked for, and the history can tell of one.
    pub runs_out: Option<RunsOut>,
    /// For replicas: what one shared line and the other balancers would need.
    pub balancing: Option<Balancing>,
    /// The least system's worst window; or its worst day, if the traffic has several and no window was asked for.
    pub worst_window: Option<WorstWindow>,
    /// For measured traffic: by the usual rule.
    pub usual: Option<UsualChoice>,
    /// For Poisson arrivals with the same service; `None` if they have no answer.
    pub poisson: Option<PoissonChoice>,
    /// For a pool: by Erlang C, or Erlang B if it has no waiting room.
    pub erlang_c: Option<PoissonChoice>,
    /// For a link: its classes' targets, and the port.
    #[serde(flatten)]
    pub link: LinkFindings,
    /// The weekly needs, if they were asked for.
    #[serde(skip)]
    pub(crate) horizon: Option<Horizon>,
    /// With a date: what a usual week needs now.
    #[serde(skip)]
    pub(crate) need_now: Option<f64>,
}

/// One way of serving that was sized.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// Which way it is.
    pub serving: Serving,
    /// What was sized.
    #[serde(serialize_with = "json::value")]
    pub find: Unknown,
    /// The direction of a duplex link that it is for; `None` for all the traffic in one queue.
    pub direction: Option<String>,
    /// The least system, and the one to buy.
    #[serde(flatten)]
    pub solution: Solution,
    /// Reasons to doubt this one, or why it has no recommendation.
    #[serde(flatten, serialize_with = "json::warnings")]
    pub warnings: Vec<Warning>,
}
