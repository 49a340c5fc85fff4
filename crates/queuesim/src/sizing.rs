//! The least capacity, buffer or pool that meets a target.

use traffic_core::{Process, require};

use crate::queue::{MOST_PLACES, MOST_SERVERS, Pace, Station};
use crate::search::Search;
use crate::speeds::Speeds;
use crate::trial::Verdict;
use crate::{Buffer, Demand, Error, Method, Outcome, Queue, Result, Target};

/// The search for a speed starts at a load of 1, with a stride of about a factor of 2.
const FIRST_STRIDE: i64 = 512;
/// A simulated speed is found to this many steps times the precision of its loss: a twentieth of that share.
const STEPS_PER_PRECISION: f64 = 50.0;
/// No link is sized more than this many powers of ten from that load.
const MOST_DECADES: i64 = 12;
/// The most places that are tried for a model.
const MOST_MODEL_PLACES: u64 = 10_000_000;
/// A rough buffer is found among sizes that are this factor apart,
const ROUGH_STEP: f64 = 1.05;
/// in strides of about a doubling.
const ROUGH_STRIDE: i64 = 16;
/// A target of fewer lost arrivals than this is finer than measured traffic can confirm.
const FEWEST_LOSSES: f64 = 10.0;
/// A smaller system is worth a word if it may be enough and is smaller by this share.
const NOTABLE_DOUBT: f64 = 0.02;

/// A queue that just meets a target.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sizing {
    /// The queue, with a fixed service time, to try on other traffic.
    pub queue: Queue,
    /// Its buffer, in places or in bytes.
    pub buffer: Buffer,
    /// Its number of servers.
    pub servers: usize,
    /// The rate of each server, if arrivals have sizes: eight times the size per second, so bits for bytes.
    pub link_rate: Option<f64>,
    /// What it achieves.
    pub outcome: Outcome,
    /// Whether the target loss is under ten arrivals of the measured traffic, which therefore cannot confirm it.
    pub finer_than_measured: bool,
    /// Whether a simulation's budget ended before it could rule out a system that is smaller by 2% or more.
    pub smaller_may_do: bool,
}

impl Queue {
    /// The longest service time, and so the least link rate, that meets the target. The queue's own is ignored.
    pub fn least_capacity(&self, demand: Demand, target: Target) -> Result<Sizing> {
        self.require_something_to_meet(target)?;
        let speeds = Speeds::around(Self { pace: Pace::Utilization(1.0), ..*self }.station(demand)?, demand);
        let at = |step: i64| Self { pace: Pace::ServiceTime(speeds.service_time(step)), ..*self };
        let most = MOST_DECADES * speeds.per_decade();
        let coarsest = (self.precision * STEPS_PER_PRECISION).clamp(1.0, FIRST_STRIDE as f64) as i64;
        let search = Search { range: [-most, most], start: 0, stride: FIRST_STRIDE, coarsest };
        let found = search.least(|step| at(step).trial(demand, target))?.ok_or_else(|| {
            Error::unreachable(
                "no service is fast enough, because more arrive at once than the buffer holds; enlarge it",
            )
        })?;
        let doubt = speeds.service_time(found.least_possible) / speeds.service_time(found.number);
        at(found.number).sizing(demand, target, found.outcome, doubt)
    }

    /// The fewest places that meet the target for loss. The queue's own buffer is ignored.
    pub fn least_buffer(&self, demand: Demand, target: Target) -> Result<Sizing> {
        let fewest = self.servers as i64;
        let search = Search { range: [fewest, most_places(demand) as i64], start: fewest, stride: 1, coarsest: 1 };
        self.buffer_among(demand, target, search, |places| places as u64)
    }

    /// Likewise, but with no fewer than `fewest` places, and only to within 5%, which takes about half the trials.
    #[doc(hidden)]
    pub fn rough_buffer(&self, demand: Demand, target: Target, fewest: u64) -> Result<Sizing> {
        let most = most_places(demand);
        // The sizes are the same whatever `fewest` is, so that a stricter target never gets a smaller one.
        let step_of = |places: u64| (places.max(1) as f64).log(ROUGH_STEP).ceil() as i64;
        let range = [step_of(fewest).min(step_of(most)), step_of(most)];
        let search = Search { range, start: range[1].min(range[0] + ROUGH_STRIDE), stride: ROUGH_STRIDE, coarsest: 1 };
        let places = |step: i64| (ROUGH_STEP.powi(step as i32).round() as u64).max(fewest).min(most);
        self.buffer_among(demand, target, search, places)
    }

    /// `places` gives the buffer for each of the search's numbers.
    fn buffer_among(
        &self,
        demand: Demand,
        target: Target,
        search: Search,
        places: impl Fn(i64) -> u64,
    ) -> Result<Sizing> {
        let loss = target
            .loss
            .ok_or_else(|| Error::unreachable("a larger buffer never shortens the wait; give a target for the loss"))?;
        let load = self.room(Buffer::Unbounded).station(demand)?.load;
        if load * (1.0 - loss) >= 1.0 {
            return Err(Error::unreachable(format!(
                "at a load of {load:.3} the excess is lost whatever the buffer; serve faster"
            )));
        }
        let (most, only_loss) = (most_places(demand), Target::loss(loss)?);
        let found = search.least(|number| self.buffer(places(number)).trial(demand, only_loss))?;
        let found = found
            .ok_or_else(|| Error::unreachable(format!("no buffer of up to {most} places is enough; serve faster")))?;
        let (queue, doubt) =
            (self.buffer(places(found.number)), places(found.number) as f64 / places(found.least_possible) as f64);
        let Some(limit) = target.wait() else { return queue.sizing(demand, target, found.outcome, doubt) };
        match queue.trial(demand, target)? {
            Verdict::Meets(outcome) => queue.sizing(demand, target, *outcome, doubt),
            Verdict::Unsettled(doubt) => Err(Error::Unsettled(doubt.reason)),
            Verdict::Misses => Err(Error::unreachable(format!(
                "the loss needs {} places, and {}% of the waits are then only within {:.4} s; serve faster",
                places(found.number),
                limit.percentile,
                queue.sizing(demand, only_loss, found.outcome, doubt)?.outcome.wait_quantile(limit.percentile / 100.0)
            ))),
        }
    }

    /// The fewest servers that meet the target, each with the queue's service time.
    pub fn fewest_servers(&self, demand: Demand, target: Target) -> Result<Sizing> {
        require!(
            !matches!(self.pace, Pace::Utilization(_)),
            "to size a pool, give each server's service time or link rate"
        );
        self.require_something_to_meet(target)?;
        let offered = self.servers(1).station(demand)?.load;
        let most = match self.buffer {
            Buffer::Places(places) => places.min(MOST_SERVERS as u64) as i64,
            _ => MOST_SERVERS as i64,
        };
        // The spare servers that a pool needs grow as the square root of its load.
        let search = Search {
            range: [1, most],
            start: (offered as i64).clamp(1, most),
            stride: offered.sqrt().clamp(1.0, 1e6) as i64,
            coarsest: 1,
        };
        let found = search.least(|servers| self.servers(servers as usize).trial(demand, target))?.ok_or_else(|| {
            Error::unreachable(format!("{most} servers, the most that the buffer or the limit allows, are not enough"))
        })?;
        let doubt = found.doubt();
        self.servers(found.number as usize).sizing(demand, target, found.outcome, doubt)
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
        let Station { load, buffer, .. } = self.station(Demand::Process(&one))?;
        // Fewer sources are the larger system, so the search runs over their negative.
        let trial = |negative: i64| match -negative {
            count if target.allows_load(count as f64 * load, buffer) => {
                self.trial(Demand::Process(&sources(count as usize)?), target)
            }
            _ => Ok(Verdict::Misses),
        };
        let filling = (1.0 / load).clamp(1.0, 1e9) as i64;
        let search = Search {
            range: [-filling.saturating_mul(1 << 24), -1],
            start: -filling,
            stride: (filling / 4).max(1),
            coarsest: 1,
        };
        let found = search.least(trial)?;
        let found = found.ok_or_else(|| {
            Error::unreachable("even one source misses the target; serve faster, or enlarge the buffer")
        })?;
        let doubt = found.doubt().recip();
        Ok((-found.number as usize, self.sizing(Demand::Process(&one), target, found.outcome, doubt)?))
    }

    /// What this very queue achieves, in the terms of a target that it may miss.
    #[doc(hidden)]
    pub fn tried(&self, demand: Demand, target: Target) -> Result<Sizing> {
        let station = Station { deadline: target.wait().map(|limit| limit.seconds), ..self.station(demand)? };
        Ok(self.with_outcome(demand, target, self.evaluate_at(station, demand)?, 1.0))
    }

    pub(crate) fn require_something_to_meet(&self, target: Target) -> Result<()> {
        require!(
            target.wait().is_some() || self.buffer != Buffer::Unbounded,
            "an unbounded queue loses nothing; give a buffer, or a target for the wait"
        );
        require!(
            target.loss.is_some() || self.buffer != Buffer::ServersOnly,
            "nobody waits where there is no waiting room; give a target for the loss"
        );
        Ok(())
    }

    /// `doubt` is the factor between this system and the smallest that was not ruled out.
    fn sizing(self, demand: Demand, target: Target, mut outcome: Outcome, doubt: f64) -> Result<Sizing> {
        if matches!(demand, Demand::Counts(_)) && target.wait().is_none() {
            outcome = self.evaluate(demand)?;
        }
        let pace =
            if matches!(self.pace, Pace::Recorded(_)) { self.pace } else { Pace::ServiceTime(outcome.service_time) };
        Ok(Self { pace, ..self }.with_outcome(demand, target, outcome, doubt))
    }

    pub(crate) fn with_outcome(self, demand: Demand, target: Target, outcome: Outcome, doubt: f64) -> Sizing {
        let measured =
            outcome.arrivals.filter(|_| outcome.method == Method::Replay || matches!(demand, Demand::Counts(_)));
        Sizing {
            queue: self,
            buffer: outcome.buffer,
            servers: self.servers,
            link_rate: demand.mean_size().map(|size| 8.0 * size / outcome.service_time),
            finer_than_measured: measured
                .zip(target.loss)
                .is_some_and(|(arrivals, loss)| loss * (arrivals as f64) < FEWEST_LOSSES),
            smaller_may_do: doubt > 1.0 + NOTABLE_DOUBT,
            outcome,
        }
    }
}

fn most_places(demand: Demand) -> u64 {
    if matches!(demand, Demand::Process(_)) { MOST_MODEL_PLACES } else { MOST_PLACES }
}
