//! Other traffic made from the measured: faster, with more users, with other services or bursts, or a part of it.

use std::sync::Arc;

use traces::Traffic;
use traffic_core::{Continuous, NANOS_PER_SECOND, Seed, message, require};

use super::derived::Derived;
use super::{Measured, OneWay};
use crate::error::{Error, Result};
use crate::measure::filling::Filling;
use crate::measure::offered::Offered;

/// The streams of its seed.
const GROWING_SEED: u64 = 1;
const GROWN_SEED: u64 = 2;
const FILLING_SEED: u64 = 3;

/// A direction that is too thin for the change leaves one queue.
fn changed(directions: Vec<OneWay>, change: impl Fn(Measured) -> Result<Measured>) -> Vec<OneWay> {
    let changed = |OneWay { option, measured }| Ok(OneWay { option, measured: change(measured)? });
    directions.into_iter().map(changed).collect::<Result<_>>().unwrap_or_default()
}

impl Measured {
    /// Growth then applies only to the class at this place, also where it is sought.
    pub fn growing(self, class: usize) -> Result<Self> {
        require!(class < self.class_names().len(), "there is no class {class}, counted from 0");
        Ok(Self { directions: changed(self.directions, |way| way.growing(class)), growing: Some(class), ..self })
    }

    /// With the gaps of that MAP in place of its own durations.
    pub(crate) fn served_by(self, service: &Continuous, seed: Seed) -> Result<Self> {
        let served = |traffic: Traffic| -> Result<Traffic> {
            let Traffic::Arrivals(trace) = traffic else {
                let problem = message!(
                    "service_model_needs_arrivals",
                    "a service model needs single arrivals, and these are counts"
                );
                return Err(Error::Front(Box::new(problem.with_remedy("fit a model to them, or give `service-cv`"))));
            };
            let nanos =
                service.gaps(seed).take(trace.arrivals()).map(|gap| (gap * NANOS_PER_SECOND).round() as u64).collect();
            Ok(Traffic::Arrivals(trace.with_durations(nanos)?))
        };
        let durations = service.gaps_as_durations()?;
        let superposed = self.superposed.map(|own| Arc::unwrap_or_clone(own).with_durations(Some(durations)));
        Ok(Self {
            traffic: served(self.traffic)?,
            ungrown: self.ungrown.map(|own| served(Arc::unwrap_or_clone(own)).map(Arc::new)).transpose()?,
            directions: changed(self.directions, |way| way.served_by(service, seed)),
            superposed: superposed.map(Arc::new),
            derived: Derived::default(),
            ..self
        })
    }

    /// The same traffic, `factor` times as fast.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        let scaled = |traffic: Traffic| match traffic {
            Traffic::Arrivals(trace) => trace.scaled(factor).map(Traffic::Arrivals),
            Traffic::Counts(series) => series.scaled(factor).map(Traffic::Counts),
        };
        let traffic = scaled(self.traffic)?;
        let ungrown = self.ungrown.map(|ungrown| scaled(Arc::unwrap_or_clone(ungrown)).map(Arc::new)).transpose()?;
        let coarse_tick = self.coarse_tick.map(|tick| tick / factor);
        let directions = changed(self.directions, |way| way.scaled(factor));
        let filling = match (&self.filling, &traffic) {
            (Some(own), Traffic::Counts(series)) => {
                Some(own.scaled(factor, series, self.seed.derive(FILLING_SEED))?.into())
            }
            _ => None,
        };
        Ok(Self {
            filling,
            traffic,
            ungrown,
            coarse_tick,
            directions,
            scale: self.scale * factor,
            derived: Derived::default(),
            ..self
        })
    }

    /// The traffic of `factor` times as many independent users, at the same times of day.
    pub fn grown(self, factor: f64) -> Result<Self> {
        if factor == 1.0 {
            return Ok(self);
        }
        let (traffic, growth) = (self.grown_traffic(factor)?, self.growth * factor);
        let filling = self.filling_of(&traffic)?;
        let directions = changed(self.directions, |way| way.grown(factor));
        // Growing it again must not repeat the same shifts.
        Ok(Self {
            growing_seed: (self.ungrown.is_none() && self.scale == 1.0).then(|| self.seed.derive(GROWING_SEED)),
            ungrown: Some(self.ungrown.unwrap_or_else(|| Arc::new(self.traffic))),
            traffic,
            growth,
            filling,
            directions,
            seed: self.seed.derive(GROWN_SEED),
            derived: Derived::default(),
            ..self
        })
    }

    /// The traffic of the users that were measured.
    pub(crate) fn ungrown(&self) -> &Traffic {
        self.ungrown.as_deref().unwrap_or(&self.traffic)
    }

    /// What another growth would have made of the measured arrivals; `None` unless they were grown, and only that.
    pub(crate) fn regrown(&self, factor: f64) -> Option<Traffic> {
        let seed = self.growing_seed.filter(|_| self.scale == 1.0 && self.trace().is_some())?;
        self.ungrown().grown_in(self.growing, factor, seed).ok()
    }

    /// A bare copy with `factor` times the users, to try a design on.
    pub(crate) fn grown_copy(&self, factor: f64) -> Result<Self> {
        let traffic = self.grown_traffic(factor)?;
        Ok(Self { filling: self.filling_of(&traffic)?, ..Self::new(&self.name, traffic, self.seed) })
    }

    /// With the clock of the traffic that it is a copy of.
    pub(crate) fn on_clock_of(self, other: &Self) -> Self {
        Self { scale: other.scale, ..self }
    }

    /// Another series, filled from its sample if it has one.
    fn filling_of(&self, traffic: &Traffic) -> Result<Option<Arc<Filling>>> {
        let (Some(own), Traffic::Counts(series)) = (&self.filling, traffic) else { return Ok(None) };
        Ok(Some(own.of_other(series, self.filling_seed())?.into()))
    }

    pub(crate) fn filling_seed(&self) -> Seed {
        self.seed.derive(FILLING_SEED)
    }

    pub(crate) fn filled(self, filling: Filling) -> Self {
        let description = format!("{}; with the bursts of {}", self.description, filling.name);
        let description = description.trim_start_matches("; ").to_owned();
        Self { description, filling: Some(filling.into()), derived: Derived::default(), ..self }
    }

    fn grown_traffic(&self, factor: f64) -> traffic_core::Result<Traffic> {
        self.traffic.grown_in(self.growing, factor, self.seed.derive(GROWING_SEED))
    }

    /// One of so many equally long parts; `None` if it has no arrivals.
    #[doc(hidden)]
    pub fn part(&self, index: usize, parts: usize) -> Option<Self> {
        let part = |traffic: &Traffic| match traffic {
            Traffic::Arrivals(trace) => trace.part(index, parts).map(Traffic::Arrivals),
            Traffic::Counts(series) => series.part(index, parts).map(Traffic::Counts),
        };
        let (&Self { coarse_tick, growth, scale, growing, .. }, mixture) = (self, self.mixture.clone());
        let ungrown = self.ungrown.as_deref().and_then(part).map(Arc::new);
        let traffic = part(&self.traffic)?;
        let filling = self.filling_of(&traffic).ok()?;
        Some(Self {
            coarse_tick,
            growth,
            scale,
            ungrown,
            filling,
            mixture,
            growing,
            ..Self::new(&self.name, traffic, self.seed)
        })
    }

    /// The first and the second half, by arrivals or by intervals.
    pub(crate) fn halves(&self) -> Result<[Self; 2]> {
        let offered = self.offered()?;
        let part = |range: std::ops::Range<usize>| -> Result<Self> {
            let traffic = match offered {
                Offered::Arrivals(trace) => Traffic::Arrivals(trace.slice(range)?),
                Offered::Counts(series) => Traffic::Counts(series.slice(range)?),
            };
            Ok(Self { coarse_tick: self.coarse_tick, ..Self::new(&self.name, traffic, self.seed) })
        };
        let steps = offered.steps();
        Ok([part(0..steps / 2)?, part(steps / 2..steps)?])
    }
}
