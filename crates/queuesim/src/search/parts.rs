//! What each part of measured traffic needs by itself.

use rayon::prelude::*;
use traffic_core::message;

use crate::describe::demand::Demand;
use crate::describe::design::Design;
use crate::describe::objective::Objective;
use crate::describe::station::Station;
use crate::error::{Error, Result};
use crate::search::dimension::{most_replicas, most_servers};
use crate::search::sieve::{Growing, Sieve};

/// A need is found to within 1% either way.
const RESOLUTION: f64 = 1.02;
/// A trend is read from those by the clock, so they are finer.
const CLOCK_RESOLUTION: f64 = 1.005;
/// The share of the usual random draws behind a rough need.
const ROUGH_EFFORT: f64 = 0.125;

/// What a queue's capacity is measured in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Resource {
    /// The speed of each server.
    Speed,
    /// Their number.
    Servers,
    /// The number of replicas that serve.
    Replicas,
    /// The speed, with every limit on a delay and the clients' times shortened alike. Such a need is in proportion to the traffic.
    Clock,
}

impl Design {
    /// The capacity with which each of so many equally long parts meets the target from an empty queue, over this
    /// queue's own. It is 0 for a part without work, and else within `range`. All parts take about as long as nine replays.
    pub fn needs_of_parts(
        &self,
        demand: Demand,
        objective: &Objective,
        resource: Resource,
        parts: usize,
        range: [f64; 2],
    ) -> Result<Vec<f64>> {
        let (design, effort) = (&self.faster(1.0, demand)?, 1.0 / parts as f64);
        let need = |demand: Demand, rate: f64| Part { design, demand, rate, effort, objective }.need(resource, range);
        let of_part = |index: usize| match demand {
            Demand::Trace(trace) => trace.part(index, parts).map_or(Ok(0.0), |part| {
                need(Demand::Trace(&part), part.arrivals() as f64 / (effort * trace.duration()))
            }),
            Demand::Counts(series) => {
                series.part(index, parts).map_or(Ok(0.0), |part| need(Demand::Counts(&part), part.rate()))
            }
            Demand::Filled(series, excerpt) => match (series.part(index, parts), excerpt.part(index, parts)) {
                (Some(part), Some(excerpt)) => need(Demand::Filled(&part, &excerpt), part.rate()),
                _ => Ok(0.0),
            },
            Demand::Process(_) => Err(Error::unreachable(
                message!("model_has_no_parts", "a model has no parts").with_remedy("give measured traffic"),
            )),
        };
        (0..parts).into_par_iter().map(of_part).collect()
    }

    /// Whether it meets the objective, by this share of the usual random draws.
    pub fn holds(&self, demand: Demand, objective: &Objective, effort: f64) -> Result<bool> {
        let mut case = self.case(demand)?.watching_only(objective);
        case.station.effort = effort;
        Ok(case.station.keeps_up(objective) && case.evaluate()?.meets(objective))
    }

    /// The need of the whole, with few random draws: good enough for a chart.
    pub fn rough_need(
        &self,
        demand: Demand,
        objective: &Objective,
        resource: Resource,
        range: [f64; 2],
    ) -> Result<f64> {
        Part { design: self, demand, rate: demand.rate(), effort: ROUGH_EFFORT, objective }.need(resource, range)
    }
}

struct Part<'a> {
    design: &'a Design,
    demand: Demand<'a>,
    /// Arrivals per second over all its time, and not only from its first arrival to its last.
    rate: f64,
    effort: f64,
    objective: &'a Objective,
}

impl Part<'_> {
    fn need(&self, resource: Resource, range: [f64; 2]) -> Result<f64> {
        // The queue suits the whole, so it can only fail here for want of any size or duration.
        let Ok(own) = self.design.station(self.demand) else { return Ok(0.0) };
        let [mut missing, mut meeting] = range;
        match resource {
            Resource::Speed | Resource::Clock => {
                let is_clock = resource == Resource::Clock;
                let mut sieve =
                    Sieve::new(self.design, self.demand, self.objective, Growing::Speed).filter(|_| !is_clock);
                while meeting > missing * if is_clock { CLOCK_RESOLUTION } else { RESOLUTION } {
                    let factor = (missing * meeting).sqrt();
                    let quicker = if is_clock { factor } else { 1.0 };
                    let design = self.design.faster(factor, self.demand)?.with_clients_stretched(quicker.recip());
                    if self.is_met(&design, &self.objective.quickened(quicker), sieve.as_mut())? {
                        meeting = factor
                    } else {
                        missing = factor
                    }
                }
                Ok((missing * meeting).sqrt())
            }
            Resource::Servers | Resource::Replicas => {
                let (servers, most, with): (_, _, fn(&Design, usize) -> Design) = match resource {
                    Resource::Servers => (own.servers as f64, most_servers(self.design), Design::with_servers),
                    _ => (own.replicas as f64, most_replicas(self.design), Design::with_live_replicas),
                };
                (missing, meeting) = ((missing * servers).floor(), (meeting * servers).min(most as f64));
                while meeting > (missing * RESOLUTION).max(missing + 1.0) {
                    let pool = (missing * meeting).sqrt().round().clamp(missing + 1.0, meeting - 1.0);
                    if self.is_met(&with(self.design, pool as usize), self.objective, None)? {
                        meeting = pool
                    } else {
                        missing = pool
                    }
                }
                Ok(meeting / servers)
            }
        }
    }

    fn is_met(&self, design: &Design, objective: &Objective, sieve: Option<&mut Sieve>) -> Result<bool> {
        let mut case = design.case(self.demand)?.watching_only(objective);
        let load = self.rate * case.station.service_time / case.station.workers() as f64;
        case.station = Station { load, effort: self.effort, ..case.station };
        if let Some(sieve) = sieve {
            return Ok(sieve.outcome_if_met(case.station, objective).is_some());
        }
        Ok(case.station.keeps_up(objective) && case.evaluate()?.meets(objective))
    }
}
