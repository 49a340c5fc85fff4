//! Loss and delay in one queue, as every result gives them.

use queuesim::{Buffer, Method, Outcome};
use serde::Serialize;

use crate::json;
use crate::warning::Doubt;

/// Loss and delay in one queue.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// How they were found.
    #[serde(serialize_with = "json::text")]
    pub method: Method,
    /// The offered load per server.
    pub utilization: f64,
    /// The mean service time, in seconds.
    pub service_time: f64,
    /// The places, if the buffer is counted in those.
    pub buffer: Option<u64>,
    /// The bytes, if the buffer is counted in those.
    pub buffer_bytes: Option<u64>,
    /// The share of arrivals that are lost.
    pub loss: f64,
    /// The share of the total size that is lost, where that is known.
    pub byte_loss: Option<f64>,
    /// The mean wait of accepted arrivals, in seconds.
    pub mean_wait: f64,
    /// The 99th percentile of the wait, in seconds.
    pub wait_p99: f64,
    #[serde(flatten)]
    counted: Option<Counted>,
    #[serde(flatten)]
    simulated: Option<Simulated>,
    /// The whole outcome, with its intervals and distributions.
    #[serde(skip)]
    pub outcome: Outcome,
    #[serde(skip)]
    pub(crate) room: Buffer,
}

#[derive(Debug, Clone, Serialize)]
struct Counted {
    arrivals: Option<u64>,
    lost: Option<u64>,
}

#[derive(Debug, Clone, Serialize)]
struct Simulated {
    loss_ci: Option<[f64; 2]>,
    mean_wait_ci: Option<[f64; 2]>,
    loss_is_bound: bool,
    why_simulated: Option<String>,
}

impl Performance {
    pub(crate) fn new(outcome: Outcome, room: Buffer) -> Self {
        let counted = Counted { arrivals: outcome.arrivals, lost: outcome.lost };
        let simulated = Simulated {
            loss_ci: outcome.loss_ci,
            mean_wait_ci: outcome.mean_wait_ci,
            loss_is_bound: outcome.loss_is_bound,
            why_simulated: outcome.why_simulated.clone(),
        };
        Self {
            method: outcome.method,
            utilization: outcome.utilization,
            service_time: outcome.service_time,
            buffer: if let Buffer::Places(places) = room { Some(places) } else { None },
            buffer_bytes: if let Buffer::Bytes(bytes) = room { Some(bytes) } else { None },
            loss: outcome.loss,
            byte_loss: outcome.byte_loss,
            mean_wait: outcome.mean_wait,
            wait_p99: outcome.wait_p99(),
            counted: (outcome.method != Method::Exact).then_some(counted),
            simulated: (outcome.method == Method::Simulate).then_some(simulated),
            outcome,
            room,
        }
    }

    pub(crate) fn doubts(&self) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        if self.outcome.loss_is_bound {
            doubts.push(Doubt::LossIsBound { arrivals: self.outcome.arrivals.unwrap_or(0) });
        } else if self.outcome.budget_spent {
            doubts.push(Doubt::BudgetSpent);
        }
        if self.room == Buffer::Unbounded && self.utilization >= 1.0 {
            doubts.push(Doubt::Unstable { load: self.utilization });
        }
        doubts
    }
}
