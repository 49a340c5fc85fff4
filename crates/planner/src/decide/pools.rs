//! What is particular to pools: how one is enlarged, what its balancer costs, and what its clients' retries ask of it.

use queuesim::inner::Design;
use queuesim::{Balancer, Buffer};
use rayon::prelude::*;
use serde::Serialize;

use crate::decide::sizer::{Answer, SIDE_BUDGET, Sizer};
use crate::json;
use crate::unknown::Unknown;
use crate::workload::Workload;

/// A pool that only just keeps up with all retries would take for ever to drain. It gets this much more.
const DRAINING: f64 = 1.05;

/// What the least pool of replicas would be under other ways of dealing the same traffic.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Balancing {
    /// The servers of all its replicas, but for those that are taken as lost.
    pub servers: usize,
    /// The fewest behind one shared line; `None` if that has no answer.
    pub shared_line: Option<usize>,
    /// The other balancers that have an answer.
    pub others: Vec<OtherBalancer>,
}

/// The least pool behind another balancer.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct OtherBalancer {
    /// Which one.
    #[serde(serialize_with = "json::text")]
    pub balancer: Balancer,
    /// With those that are taken as lost.
    pub replicas: usize,
    /// Of each.
    pub servers: usize,
}

impl Balancing {
    /// `None` unless a pool of several replicas was sized.
    pub(crate) fn of(sizer: &Sizer, workload: Workload, least: &Answer) -> Option<Self> {
        let own = least.design.replicas;
        if !sizer.unknown.is_pool() || own.live() == 1 {
            return None;
        }
        let one_line = least.design.in_one_line().with_budget_up_to(SIDE_BUDGET);
        let shared = || sizer.finding(Unknown::Servers).with(one_line).answer(workload);
        let other = |balancer: Balancer| {
            let mut design = sizer.design.with_budget_up_to(SIDE_BUDGET);
            design.replicas.balancer = balancer;
            let answer = sizer.with(design).answer(workload).ok()?;
            Some(OtherBalancer { balancer, replicas: answer.performance.replicas?, servers: answer.servers })
        };
        let others =
            || Balancer::ALL.into_par_iter().filter(|&balancer| balancer != own.balancer).filter_map(other).collect();
        let (shared, others) = rayon::join(shared, others);
        Some(Self { servers: least.design.workers(), shared_line: shared.ok().map(|answer| answer.servers), others })
    }
}

impl Sizer {
    /// With so many times the replicas if those are sized, and else the servers.
    pub fn larger_pool(&self, design: &Design, factor: f64) -> Design {
        let times = |count: usize| (count as f64 * factor).ceil().max(1.0) as usize;
        match self.unknown {
            Unknown::Replicas => design.with_live_replicas(times(design.replicas.live())),
            _ => with_servers(design, times(design.servers())),
        }
    }

    /// With at least so many servers in all.
    pub fn with_workers(&self, design: &Design, workers: usize) -> Design {
        match self.unknown {
            Unknown::Replicas => design.with_live_replicas(workers.div_ceil(design.servers())),
            _ => with_servers(design, workers.div_ceil(design.replicas.live())),
        }
    }
}

/// A pool that outgrows its places keeps its waiting room.
fn with_servers(design: &Design, servers: usize) -> Design {
    match design.room() {
        Buffer::Places(places) if places < servers as u64 => {
            design.with_servers(servers).with_places(places + (servers - design.servers()) as u64)
        }
        _ => design.with_servers(servers),
    }
}

impl Answer {
    /// The factor on its capacity with which it gets over a peak of any size: all tries must be less than it can serve.
    pub(crate) fn factor_to_recover(&self) -> f64 {
        let is_at_risk = self.performance.outcome.can_get_stuck && !self.unknown.is_room();
        if is_at_risk { DRAINING * self.performance.utilization * self.design.clients.most_tries() } else { 0.0 }
    }
}
