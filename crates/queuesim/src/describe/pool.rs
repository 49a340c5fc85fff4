//! What stands around the servers: replicas behind a balancer, and clients that give up.

use traffic_core::{message, require};

use crate::error::{Error, Result};

/// More retries than this are a loop, and no policy.
const MOST_RETRIES: u32 = 100;

/// How arrivals are dealt to replicas.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Balancer {
    /// Each in turn.
    #[default]
    RoundRobin,
    /// Any, with equal chances.
    Random,
    /// The one with the fewest waiting and in service. Ties are taken in turn.
    LeastConnections,
}

impl Balancer {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::RoundRobin, Self::Random, Self::LeastConnections];
}

impl std::fmt::Display for Balancer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::RoundRobin => "round-robin",
            Self::Random => "random",
            Self::LeastConnections => "least-connections",
        })
    }
}

/// Stations that each have their own line, servers and buffer.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[doc(hidden)]
pub struct Replicas {
    /// With those that may be lost; `None` if there is one line, or their number is sought.
    pub count: Option<usize>,
    pub balancer: Balancer,
    /// The objective must hold without so many,
    pub spare: usize,
    /// and without the largest of so many even zones.
    pub zones: Option<usize>,
}

impl Replicas {
    /// Those that are taken as lost.
    pub fn lost(self) -> usize {
        let count = self.count.unwrap_or(0);
        self.spare.max(self.zones.map_or(0, |zones| count.div_ceil(zones.max(1)))).min(count)
    }

    /// Those that serve.
    pub fn live(self) -> usize {
        self.count.map_or(1, |count| count - self.lost())
    }

    /// The fewest of which so many serve.
    #[must_use]
    pub fn with_live(self, live: usize) -> Self {
        let for_zones = self.zones.map_or(0, |zones| live.div_ceil(zones.max(2) - 1));
        Self { count: Some(live + self.spare.max(for_zones)), ..self }
    }

    pub(crate) fn check(self) -> Result<()> {
        require!(self.zones.is_none_or(|zones| zones >= 2), "it takes at least 2 zones to outlast the loss of one");
        if self.live() == 0 {
            let problem = message!("no_replica_left", "none of {count} replicas is left to serve", count = self.lost());
            return Err(Error::invalid(problem.with_remedy("give more replicas, or fewer spares")));
        }
        Ok(())
    }
}

/// What clients do when an answer is long in coming. Times are seconds.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[doc(hidden)]
pub struct Clients {
    /// A try is given up after so long. The server still does its work.
    pub timeout: Option<f64>,
    /// The further tries, each of which follows at once.
    pub retries: u32,
    /// The mean of the exponential time after which a caller leaves the line.
    pub patience: Option<f64>,
}

impl Clients {
    pub fn give_up(self) -> bool {
        self.timeout.is_some() || self.patience.is_some()
    }

    /// The tries of a request that never gets an answer.
    pub fn most_tries(self) -> f64 {
        f64::from(self.retries) + 1.0
    }

    /// With times that are `factor` times as long.
    #[must_use]
    pub fn stretched(self, factor: f64) -> Self {
        let [timeout, patience] = [self.timeout, self.patience].map(|time| time.map(|time| time * factor));
        Self { timeout, patience, ..self }
    }

    pub(crate) fn check(self) -> Result<()> {
        for (name, seconds) in [("timeout", self.timeout), ("patience", self.patience)] {
            require!(seconds.is_none_or(|own| own > 0.0 && own.is_finite()), "the {name} must be above 0 s");
        }
        require!(self.retries <= MOST_RETRIES, "there can be at most {MOST_RETRIES} retries, not {}", self.retries);
        let problem = match (self.timeout, self.patience) {
            (None, _) if self.retries > 0 => {
                message!("retries_need_timeout", "a client tries again only after it has given up")
                    .with_remedy("give `timeout`")
            }
            (Some(_), Some(_)) => {
                message!("timeout_with_patience", "`timeout` and `patience` are two ways of giving up")
                    .with_remedy("give a timeout for requests, or patience for callers")
            }
            _ => return Ok(()),
        };
        Err(Error::invalid(problem))
    }
}
