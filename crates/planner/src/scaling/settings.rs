//! How a pool may change its size.

use queuesim::inner::{Autoscaler, MOST_SERVERS, Policy, Scaling};
use traffic_core::{optional_setters, require};

use crate::ahead::trend::{DAY, MINUTE};
use crate::error::Result;

/// How a pool may change its size. Sizes are of replicas if it has those, and else of servers.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct ScalingSettings {
    pub(crate) every: Option<f64>,
    start_delay: Option<f64>,
    pub(crate) min_size: Option<u64>,
    pub(crate) max_size: Option<u64>,
    pub(crate) autoscale: Option<f64>,
    pub(crate) time_zone: Option<String>,
    pub(crate) has_autoscaler: bool,
}

impl ScalingSettings {
    /// Steps of an hour, at least one server, and no delay.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// The seconds of each step of a schedule: whole minutes that divide a day. By default an hour, or the
        /// counts' interval if that is longer.
        every: f64,
        /// The seconds from an order until the new server or replica serves.
        start_delay: f64,
        /// The least size; 1 by default. A schedule may go down to 0.
        min_size: u64,
        /// The greatest size.
        max_size: u64,
        /// The target utilisation of an autoscaler to replay, from above 0 to 1.
        autoscale: f64,
        /// The zone of a schedule's times, such as `Europe/Paris`; by default the traffic's own.
        time_zone: String,
    }

    /// Also finds the target utilisation for an autoscaler.
    #[must_use]
    pub fn with_autoscaler(self) -> Self {
        Self { has_autoscaler: true, ..self }
    }

    pub(crate) fn wants_autoscaler(&self) -> bool {
        self.has_autoscaler || self.autoscale.is_some()
    }

    pub(crate) fn delay(&self) -> f64 {
        self.start_delay.unwrap_or(0.0)
    }

    pub(crate) fn fewest(&self) -> usize {
        self.min_size.unwrap_or(1) as usize
    }

    pub(crate) fn most(&self) -> Option<usize> {
        self.max_size.map(|size| size as usize)
    }

    /// `first` is the replicas at the start, if they are given.
    pub(crate) fn autoscaler(&self, target: f64, first: Option<usize>) -> Scaling {
        let autoscaler = Autoscaler { target, fewest: self.fewest(), most: self.most(), first };
        Scaling { policy: Policy::Autoscaler(autoscaler), start_delay: self.delay() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        require!(
            self.every.is_none_or(|seconds| seconds > 0.0 && seconds % MINUTE == 0.0 && DAY % seconds == 0.0),
            "a step must be whole minutes that divide a day, such as 15 min, 1 h or 8 h"
        );
        require!((0.0..DAY).contains(&self.delay()), "the start delay must be from 0 to below a day");
        let (fewest, most) = (self.min_size.unwrap_or(1), self.max_size.unwrap_or(MOST_SERVERS as u64));
        require!((1..=MOST_SERVERS as u64).contains(&most), "the greatest size must be from 1 to {MOST_SERVERS}");
        require!(fewest <= most, "the least size, {fewest}, is above the greatest, {most}");
        Ok(())
    }
}
