//! From a load to a size, by the square-root rule. It only says how much more headroom a quiet step takes than a busy
//! one. Replay sets the level.

use queuesim::Buffer;
use queuesim::inner::{Delay, MOST_SERVERS, Member, Replicas};
use statrs::distribution::{Continuous, ContinuousCDF, Normal};
use traffic_core::numerics::optimise::bisect;

use crate::scaling::recent::Recent;

/// A limit on the response time is taken to leave so many mean services for the long ones, and the rest for the wait.
const LONG_SERVICE: f64 = 3.0;
/// No step gets more spare servers than this many times the square root of its load.
const MOST_HEADROOM: f64 = 6.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Staffing {
    pub member: Member,
    /// The share of arrivals that may wait for longer than so many mean services.
    late: f64,
    pub slack: f64,
    /// The servers of a member.
    each: usize,
    /// With the spares and the zones.
    replicas: Replicas,
    pub fewest: usize,
    pub most: usize,
}

impl Staffing {
    pub fn of(recent: &Recent) -> Self {
        let (design, objective) = (&recent.sizer.design, &recent.sizer.objective);
        let slacks = objective.limits.iter().map(|limit| {
            limit.seconds / recent.service_time - if limit.delay == Delay::Response { LONG_SERVICE } else { 0.0 }
        });
        let (each, most) = match (recent.member, design.room()) {
            (Member::Replica, _) => (design.servers(), MOST_SERVERS / design.servers()),
            (Member::Server, Buffer::Places(places)) => (1, MOST_SERVERS.min(places as usize)),
            (Member::Server, _) => (1, MOST_SERVERS),
        };
        let most = recent.settings.most().map_or(most, |given| given.min(most));
        Self {
            member: recent.member,
            late: objective.most_unanswered(),
            slack: slacks.reduce(f64::min).unwrap_or(0.0).max(0.0),
            each,
            replicas: design.replicas,
            fewest: recent.settings.fewest(),
            most,
        }
    }

    /// With any spares. Where there is no load, it is the least size, or else one that serves.
    pub fn size(&self, load: f64) -> usize {
        if load == 0.0 && self.fewest == 0 {
            return 0;
        }
        let serving = ((load + self.headroom(load)) / self.each as f64).ceil().clamp(1.0, MOST_SERVERS as f64) as usize;
        self.replicas.with_live(serving).count.unwrap_or(serving).min(self.most).max(self.fewest)
    }

    /// With β√load spare servers, the chance of a wait is 1 / (1 + β Φ(β) / φ(β)), by Halfin and Whitt (1981).
    fn headroom(&self, load: f64) -> f64 {
        let normal = Normal::standard();
        let is_short = |beta: f64| {
            let waiting = (1.0 + beta * normal.cdf(beta) / normal.pdf(beta)).recip();
            waiting * (-beta * load.sqrt() * self.slack).exp() > self.late
        };
        bisect(0.0, MOST_HEADROOM, is_short) * load.sqrt()
    }
}
