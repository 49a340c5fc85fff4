//! From an open design to what is sized: each way in which it could serve the workload.

use queuesim::inner::{Design, Objective, Pace};
use queuesim::{Buffer, Service};
use serde::Serialize;

use crate::ahead::margin::Confidence;
use crate::error::{Error, Result};
use crate::link::speeds::Speeds;
use crate::round::round_down;
use crate::unknown::Unknown;
use crate::warning::Doubt;
use crate::workload::Workload;

/// The usual pool keeps 99% of the waits within about this share of a mean duration, which no user would notice.
const USUAL_WAIT: f64 = 0.1;

/// What a question asks beyond its design and its objective.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aim {
    pub find: Option<Unknown>,
    /// That at which delays are given, if the objective has none.
    pub percentile: Option<f64>,
    pub confidence: Confidence,
    /// The seconds after the traffic's end until which a recommendation must hold in every week.
    pub horizon: Option<f64>,
    /// Those among which a port is chosen.
    pub speeds: Speeds,
    /// Whether to leave out the recommendation and the usual rule.
    pub is_least_only: bool,
    /// Whether to leave out what other rules and balancers would choose.
    pub is_alone: bool,
    /// Whether to leave out the allowance for hidden bursts.
    pub trusts_counts: bool,
    /// Whether to leave out the ways that the text of `size` does not show.
    pub is_for_text: bool,
}

/// A way of serving the traffic, where the question leaves that open.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Serving {
    /// The only one that the question and the traffic allow.
    AsGiven,
    /// Equally long for each arrival, although they have sizes.
    ByCount,
    /// In proportion to each arrival's size, as on a link.
    BySize,
    /// In a pool, for each arrival's own duration.
    Pool,
}

/// One thing to size.
#[derive(Debug, Clone)]
pub(crate) struct Way {
    pub serving: Serving,
    pub unknown: Unknown,
    pub design: Design,
    pub objective: Objective,
}

/// The design, with the pace of the traffic's durations where the question is about something else than its pace.
pub(crate) fn settled(design: Design, workload: Workload, find: Option<Unknown>) -> Result<Design> {
    let is_pool = (design.room() == Buffer::ServersOnly || !design.is_plain()) && design.servers.is_none();
    let design = match find {
        Some(Unknown::Rate) => return Ok(design),
        None if !is_pool => return Ok(design),
        _ => paced_by_durations(design, workload),
    };
    if find.is_some() && !design.has_pace() { Err(Error::NoSpeed) } else { Ok(design) }
}

/// If it has no pace, the traffic's durations give it one: themselves, or their mean under another service.
/// Counts have only the mean, so their service is exponential, as in Erlang's formulas.
pub(crate) fn paced_by_durations(design: Design, workload: Workload) -> Design {
    match (design.has_pace(), workload.mean_duration(), design.service) {
        (true, ..) | (_, None, _) => design,
        (false, Some(mean), None) if !workload.has_own_durations() => {
            design.with_service(Service::Exponential).with_pace(Pace::ServiceTime(mean))
        }
        (false, Some(_), None) => design.with_service(Service::Recorded),
        (false, Some(mean), Some(_)) => design.with_pace(Pace::ServiceTime(mean)),
    }
}

impl Aim {
    /// By default the first of rate, buffer, servers and sources that is open.
    pub fn unknown(&self, design: &Design, has_loss_target: bool) -> Unknown {
        match self.find {
            Some(unknown) => unknown,
            None if !design.has_pace() => Unknown::Rate,
            None if design.room() == Buffer::Unbounded && has_loss_target && !design.clients.give_up() => {
                Unknown::Buffer
            }
            None if design.servers.is_none() => Unknown::Servers,
            None => Unknown::Sources,
        }
    }
}

/// The first is the design as it was given. That must be [`settled`].
pub(crate) fn ways(workload: Workload, design: &Design, objective: &Objective, aim: Aim) -> Result<Vec<Way>> {
    let unknown = aim.unknown(design, objective.strictest().loss.is_some());
    let way = |serving: Serving, design: Design| Way { serving, unknown, design, objective: objective.clone() };
    let could_be_either = design.service.is_none()
        && workload.demand().mean_size() > Some(0.0)
        && (unknown == Unknown::Rate || design.service() != Service::Size && matches!(workload, Workload::Measured(_)));
    let mut ways = if could_be_either {
        vec![way(Serving::ByCount, design.clone()), way(Serving::BySize, design.with_service(Service::Size))]
    } else {
        vec![way(Serving::AsGiven, design.clone())]
    };

    // Traffic with durations goes to a pool, even if the question is about a link for want of naming anything else.
    let is_open = aim.find.is_none() && !design.has_pace() && design.servers.is_none();
    if let Some(mean) = workload.mean_duration().filter(|&mean| mean > 0.0)
        && is_open
        && objective.classes.is_empty()
        && design.service != Some(Service::Size)
    {
        ways.push(Way {
            serving: Serving::Pool,
            unknown: Unknown::Servers,
            design: paced_by_durations(Design { buffer: None, ..design.clone() }, workload),
            objective: if objective.limits.is_empty() {
                usual_wait(mean)?.in_each(objective.window)?
            } else {
                Objective { loss: None, ..objective.clone() }
            },
        });
    }
    Ok(ways)
}

pub(crate) fn usual_wait(mean_duration: f64) -> Result<Objective> {
    Ok(Objective::of_wait(round_down(USUAL_WAIT * mean_duration), 99.0)?)
}

/// What a pool's result leaves out of the traffic's durations.
pub(crate) fn duration_doubt(workload: Workload, design: &Design, is_pool: bool) -> Option<Doubt> {
    workload.mean_duration()?;
    match (design.service(), workload) {
        (Service::Recorded, Workload::Source(source)) => {
            traffic_core::Process::durations(source)?.process().is_none().then_some(Doubt::IndependentDurations)
        }
        (Service::Recorded, _) => None,
        _ => (is_pool && design.service.is_none()).then_some(Doubt::DurationsUnused),
    }
}
