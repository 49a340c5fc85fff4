//! The sizes that a pool had in a replay.

use queuesim::Outcome;
use queuesim::inner::{Design, Member, Policy, Spell};
use serde::Serialize;
use traffic_core::{EARLIEST_DATE, NANOS_PER_SECOND};

use crate::json;
use crate::measure::steadiness::HOUR;

/// So many of the longest spells are listed.
const LISTED_SPELLS: usize = 10;

/// The sizes that a pool had under a schedule or an autoscaler. A server counts from when it is ordered.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Scaled {
    /// The mean over the time; `None` for the servers of one line.
    pub mean_replicas: Option<f64>,
    /// The most at once.
    pub peak_replicas: Option<usize>,
    /// The mean number of servers, of all replicas together.
    pub mean_servers: f64,
    /// The most at once.
    pub peak_servers: usize,
    /// The mean number of replicas, or else of servers, times the traffic's hours.
    pub server_hours: f64,
    /// The autoscaler's target utilisation; `None` under a schedule.
    pub autoscale: Option<f64>,
    /// The seconds from an order until it serves.
    pub start_delay: f64,
    /// When the autoscaler had every server busy; `None` under a schedule.
    pub fell_behind: Option<FellBehind>,
    #[serde(skip)]
    pub(crate) member: Member,
    /// Of replicas, or else of servers: the mean, and the least and the greatest.
    #[serde(skip)]
    pub(crate) mean: f64,
    #[serde(skip)]
    pub(crate) range: [usize; 2],
}

/// The times in which an autoscaler had every server busy.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FellBehind {
    /// How often.
    pub times: usize,
    /// For how long in all.
    pub seconds: f64,
    /// The ten longest, the longest first.
    pub longest: Vec<Overrun>,
}

/// One time in which every server was busy.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct Overrun {
    /// The seconds from the start of the replay.
    pub offset: f64,
    /// That moment in nanoseconds, if the traffic has dates. In JSON it is an ISO date and time in UTC.
    #[serde(serialize_with = "json::stamp")]
    pub start: Option<i64>,
    /// Its seconds.
    pub duration: f64,
    /// The replicas that served when it began.
    pub replicas: usize,
}

impl Scaled {
    /// `None` for a fixed pool.
    pub(crate) fn of(outcome: &Outcome, design: &Design) -> Option<Self> {
        let (course, scaling) = outcome.course().zip(design.scaling.as_ref())?;
        let (mean, range, member) = (course.mean(), course.range(), scaling.member());
        let each = if member == Member::Replica { design.servers() } else { 1 };
        let autoscale = if let Policy::Autoscaler(own) = scaling.policy { Some(own.target) } else { None };
        Some(Self {
            mean_replicas: (member == Member::Replica).then_some(mean),
            peak_replicas: (member == Member::Replica).then_some(range[1]),
            mean_servers: mean * each as f64,
            peak_servers: range[1] * each,
            server_hours: mean * course.duration / HOUR,
            autoscale,
            start_delay: scaling.start_delay,
            fell_behind: autoscale.map(|_| FellBehind::of(&course.behind)),
            member,
            mean,
            range,
        })
    }

    /// The traffic starts at this stamp.
    pub(crate) fn date_from(&mut self, start: i64) {
        let second = NANOS_PER_SECOND as i64;
        for own in self.fell_behind.iter_mut().flat_map(|behind| &mut behind.longest) {
            own.start = (start > EARLIEST_DATE).then_some((start / second + own.offset as i64) * second);
        }
    }
}

impl FellBehind {
    fn of(spells: &[Spell]) -> Self {
        let overrun = |&Spell { from, until, replicas }: &Spell| Overrun {
            offset: from,
            start: None,
            duration: until - from,
            replicas,
        };
        let mut longest: Vec<Overrun> = spells.iter().map(overrun).collect();
        let seconds = longest.iter().fold(0.0, |sum, own| sum + own.duration);
        longest.sort_by(|a, b| b.duration.total_cmp(&a.duration));
        longest.truncate(LISTED_SPELLS);
        Self { times: spells.len(), seconds, longest }
    }
}
