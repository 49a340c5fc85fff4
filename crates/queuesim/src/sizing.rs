//! The least capacity, buffer or pool that meets a target.

use traffic_core::{Process, require};

use crate::queue::{MOST_PLACES, MOST_SERVERS, Pace};
use crate::{Buffer, Demand, Error, Method, Outcome, Queue, Result};

/// The service time is found to within this share.
const RESOLUTION: f64 = 1e-3;
/// A simulated step of the search should see about this many losses at the target.
const LOSSES_WANTED: f64 = 20_000.0;
/// With fewer expected losses than this, a simulation cannot tell whether the target is met.
const LOSSES_NEEDED: f64 = 30.0;

/// What a queue must achieve.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Target {
    /// The highest share of arrivals lost.
    pub loss: Option<f64>,
    /// The highest 99th percentile of the wait, in seconds.
    pub wait_p99: Option<f64>,
}

impl Target {
    /// A limit on the loss, on the 99th percentile of the wait in seconds, or on both.
    pub fn new(loss: Option<f64>, wait_p99: Option<f64>) -> Result<Self> {
        require!(loss.is_some() || wait_p99.is_some(), "a target needs a loss or a wait");
        require!(loss.is_none_or(|loss| (0.0..1.0).contains(&loss)), "the target loss must be from 0 to below 1");
        require!(wait_p99.is_none_or(|wait| wait >= 0.0 && wait.is_finite()), "the target wait must be at or above 0");
        Ok(Self { loss, wait_p99 })
    }

    /// A limit on the loss.
    pub fn loss(loss: f64) -> Result<Self> {
        Self::new(Some(loss), None)
    }

    /// Whether an outcome meets it. A simulation that saw no loss meets any limit on loss.
    pub fn is_met_by(&self, outcome: &Outcome) -> bool {
        self.loss.is_none_or(|loss| outcome.loss_is_bound || outcome.loss <= loss)
            && self.wait_p99.is_none_or(|wait| outcome.wait_tail(wait) <= 0.01 * (1.0 + 1e-12))
    }
}

/// A queue that just meets a target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sizing {
    /// The queue, with a fixed service time, to try on other traffic.
    pub queue: Queue,
    /// Its buffer.
    pub buffer: Buffer,
    /// Its number of servers.
    pub servers: usize,
    /// The rate of each server in bits per second, if arrivals have sizes.
    pub link_rate: Option<f64>,
    /// What it achieves.
    pub outcome: Outcome,
    /// Whether the target loss is under ten arrivals of the measured traffic, which therefore cannot confirm it.
    pub finer_than_measured: bool,
}

impl Queue {
    /// The longest service time, and so the least link rate, that meets the target. The queue's own is ignored.
    pub fn least_capacity(&self, demand: Demand, target: Target) -> Result<Sizing> {
        require!(
            target.wait_p99.is_some() || self.buffer != Buffer::Unbounded,
            "an unbounded queue loses nothing; give a buffer, or a target for the wait"
        );
        let full = Self { pace: Pace::Utilization(1.0), ..*self }.station(demand)?.service_time;
        let at = |load: f64| Self { pace: Pace::ServiceTime(load * full), ..*self };
        // Beyond a load of 1 the excess is lost, so only a loose loss target allows it.
        let mut failing =
            target.loss.filter(|_| self.buffer != Buffer::Unbounded).map_or(1.0, |loss| 1.05 / (1.0 - loss));
        let mut load = failing / 2.0;
        let mut best = loop {
            match at(load).trial(demand, target)? {
                Some(outcome) => break (load, outcome),
                None if load < 1e-7 => {
                    return Err(unreachable(
                        "no service is fast enough, because more arrive at once than the buffer holds; enlarge it",
                    ));
                }
                None => (failing, load) = (load, load / 4.0),
            }
        };
        while failing > best.0 * (1.0 + RESOLUTION) {
            let load = (best.0 * failing).sqrt();
            match at(load).trial(demand, target)? {
                Some(outcome) => best = (load, outcome),
                None => failing = load,
            }
        }
        Ok(at(best.0).sizing(demand, target, best.1))
    }

    /// The fewest places that meet the target for loss. The queue's own buffer is ignored.
    pub fn least_buffer(&self, demand: Demand, target: Target) -> Result<Sizing> {
        let loss = target
            .loss
            .ok_or_else(|| unreachable("a larger buffer never shortens the wait; give a target for the loss"))?;
        let load = self.room(Buffer::Unbounded).station(demand)?.load;
        if load * (1.0 - loss) >= 1.0 {
            return Err(unreachable(format!(
                "at a load of {load:.3} the excess is lost whatever the buffer; serve faster"
            )));
        }
        let most = if matches!(demand, Demand::Process(_)) { 10_000_000 } else { MOST_PLACES };
        let found = least(self.servers as u64, most, |places| {
            self.buffer(places).trial(demand, Target { wait_p99: None, ..target })
        })?;
        let (places, outcome) =
            found.ok_or_else(|| unreachable(format!("no buffer of up to {most} places is enough; serve faster")))?;
        if !target.is_met_by(&outcome) {
            return Err(unreachable(format!(
                "the loss needs {places} places, and the 99th percentile of the wait is then {:.4} s; serve faster",
                outcome.wait_p99()
            )));
        }
        Ok(self.buffer(places).sizing(demand, target, outcome))
    }

    /// The fewest servers that meet the target, each with the queue's service time.
    pub fn fewest_servers(&self, demand: Demand, target: Target) -> Result<Sizing> {
        require!(
            !matches!(self.pace, Pace::Utilization(_)),
            "to size a pool, give each server's service time or link rate"
        );
        require!(
            target.wait_p99.is_some() || self.buffer != Buffer::Unbounded,
            "an unbounded queue loses nothing; give a buffer, or a target for the wait"
        );
        let offered = self.servers(1).station(demand)?.load;
        let (needed, most) = match self.buffer {
            Buffer::Places(places) => (offered * (1.0 - target.loss.unwrap_or(0.0)), places.min(MOST_SERVERS as u64)),
            _ => (offered, MOST_SERVERS as u64),
        };
        let found =
            least(needed.min(1e18) as u64 + 1, most, |servers| self.servers(servers as usize).trial(demand, target))?;
        let (servers, outcome) = found.ok_or_else(|| {
            unreachable(format!("{most} servers, the most that the buffer or the limit allows, are not enough"))
        })?;
        Ok(self.servers(servers as usize).sizing(demand, target, outcome))
    }

    /// The most sources that the queue can admit, and its outcome with them. `sources(n)` superposes n of them.
    pub fn most_sources<P: Process>(
        &self,
        sources: impl Fn(usize) -> traffic_core::Result<P>,
        target: Target,
    ) -> Result<(usize, Sizing)> {
        require!(
            !matches!(self.pace, Pace::Utilization(_)),
            "for admission control, give a service time or a link rate"
        );
        let one = sources(1)?;
        let load = self.station(Demand::Process(&one))?.load
            * (1.0 - target.loss.filter(|_| self.buffer != Buffer::Unbounded).unwrap_or(0.0));
        let (mut failing, mut best) = (((1.0 / load).min(1e15) as usize) + 1, None::<(usize, Outcome)>);
        while failing > best.as_ref().map_or(0, |best| best.0) + 1 {
            let count = usize::midpoint(best.as_ref().map_or(0, |best| best.0), failing);
            match self.trial(Demand::Process(&sources(count)?), target)? {
                Some(outcome) => best = Some((count, outcome)),
                None => failing = count,
            }
        }
        let (count, outcome) =
            best.ok_or_else(|| unreachable("even one source misses the target; serve faster, or enlarge the buffer"))?;
        Ok((count, self.sizing(Demand::Process(&one), target, outcome)))
    }

    /// The outcome, if it meets the target. Simulations share their seed and length, so that steps compare fairly.
    fn trial(&self, demand: Demand, target: Target) -> Result<Option<Outcome>> {
        let outcome = match demand {
            Demand::Process(process) => match self.solve_quickly(process) {
                Err(Error::NotSolvable(reason)) => {
                    let loss = target.loss.unwrap_or(1e-2);
                    let budget = (LOSSES_WANTED / loss).max(4e6).min(self.budget as f64 / 2.0);
                    if budget * loss < LOSSES_NEEDED {
                        return Err(unreachable(format!(
                            "a loss of {loss:e} is finer than a simulation of {budget:.0e} arrivals can show, and {reason}; use a continuous model"
                        )));
                    }
                    self.budget(budget as u64).precision(0.0).simulate(process).map(|outcome| Outcome {
                        why_simulated: Some(reason),
                        budget_spent: false,
                        ..outcome
                    })
                }
                solved => solved,
            },
            measured => self.evaluate(measured),
        };
        match outcome {
            Err(Error::Unstable(_)) => Ok(None),
            Ok(outcome)
                if outcome.method == Method::Exact && target.loss == Some(0.0) && self.buffer != Buffer::Unbounded =>
            {
                Err(unreachable("a Markov model always loses something; give a target loss above 0"))
            }
            outcome => Ok(Some(outcome?).filter(|outcome| target.is_met_by(outcome))),
        }
    }

    fn sizing(self, demand: Demand, target: Target, outcome: Outcome) -> Sizing {
        let measured = outcome.arrivals.filter(|_| outcome.method != Method::Simulate);
        Sizing {
            queue: Self { pace: Pace::ServiceTime(outcome.service_time), ..self },
            buffer: self.buffer,
            servers: self.servers,
            link_rate: demand.mean_size().map(|size| 8.0 * size / outcome.service_time),
            finer_than_measured: measured
                .zip(target.loss)
                .is_some_and(|(arrivals, loss)| loss * (arrivals as f64) < 10.0),
            outcome,
        }
    }
}

fn unreachable(reason: impl Into<String>) -> Error {
    Error::Unreachable(format!("the target cannot be met: {}", reason.into()))
}

/// The least number from `first` to `last` that passes, by doubling and then halving the step.
fn least(first: u64, last: u64, trial: impl Fn(u64) -> Result<Option<Outcome>>) -> Result<Option<(u64, Outcome)>> {
    let (mut failing, mut step) = (first - 1, 1);
    let mut best = loop {
        if failing >= last {
            return Ok(None);
        }
        let number = (failing + step).min(last);
        match trial(number)? {
            Some(outcome) => break (number, outcome),
            None => (failing, step) = (number, 2 * step),
        }
    };
    while best.0 > failing + 1 {
        let number = u64::midpoint(failing, best.0);
        match trial(number)? {
            Some(outcome) => best = (number, outcome),
            None => failing = number,
        }
    }
    Ok(Some(best))
}
