//! A system and the demand on it, in one unit.

use queuesim::Service;

use crate::decide::sizer::Answer;
use crate::unknown::Unknown;

/// What a capacity is counted in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Capacity {
    /// Bits or tokens per second, of all servers together.
    Link,
    /// Arrivals per second, likewise.
    Arrivals,
    /// Of all replicas together.
    Servers,
    /// Those that serve.
    Replicas,
}

impl Capacity {
    pub fn unit_of(answer: &Answer) -> Self {
        let has_replicas = answer.design.replicas.count.is_some();
        if answer.unknown == Unknown::Replicas || answer.unknown == Unknown::Date && has_replicas {
            Self::Replicas
        } else if answer.is_pool() {
            Self::Servers
        } else if answer.link_rate.is_some() && answer.performance.service == Service::Size {
            Self::Link
        } else {
            Self::Arrivals
        }
    }

    pub fn of(self, answer: &Answer) -> f64 {
        let each = match self {
            Self::Link => answer.link_rate.unwrap_or(0.0),
            Self::Arrivals => answer.performance.service_time.recip(),
            Self::Servers => 1.0,
            Self::Replicas => return answer.design.replicas.live() as f64,
        };
        each * answer.design.workers() as f64
    }

    pub fn is_pool(self) -> bool {
        matches!(self, Self::Servers | Self::Replicas)
    }

    /// What is sized to get more of it.
    pub fn unknown(self) -> Unknown {
        match self {
            Self::Link | Self::Arrivals => Unknown::Rate,
            Self::Servers => Unknown::Servers,
            Self::Replicas => Unknown::Replicas,
        }
    }

    /// That of the measured traffic, also where the answer is about more of it.
    pub fn mean_demand(self, answer: &Answer) -> f64 {
        self.of(answer) * answer.performance.utilization / answer.growth_of_load()
    }
}
