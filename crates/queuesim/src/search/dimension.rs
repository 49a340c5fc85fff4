//! The parts of a design that can be sized. Each is a ladder of designs, on which a higher step is a larger system.

use traffic_core::{Message, Model, message, require};

use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Design, MOST_PLACES, MOST_SERVERS, Pace};
use crate::describe::objective::Objective;
use crate::error::{Error, Result};
use crate::search::bisect::Search;
use crate::search::sieve::Growing;
use crate::search::speeds::Speeds;

/// The search for a speed starts at a load of 1, with a stride of about a factor of 2.
const FIRST_STRIDE: i64 = 512;
/// A simulated speed is found to this many steps times the precision of its loss: a twentieth of that share.
const STEPS_PER_PRECISION: f64 = 50.0;
/// No link is sized more than this many powers of ten from that load.
const MOST_DECADES: i64 = 12;
/// The most places that are tried for a model.
const MOST_MODEL_PLACES: u64 = 10_000_000;
/// No buffer or bucket is tried with more bytes, and the first stride is so many packets.
const MOST_BYTES: i64 = 1 << 50;
const BYTES_STRIDE: i64 = 16;
/// A rough buffer is found among sizes that are this factor apart,
const ROUGH_STEP: f64 = 1.05;
/// in strides of about a doubling.
const ROUGH_STRIDE: i64 = 16;

/// What a search varies. The design's own is ignored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Dimension {
    /// The speed of each server.
    Speed,
    Places,
    /// No fewer places than this, and only to within 5%, which takes about half the trials.
    RoughPlaces(u64),
    /// The buffer in bytes.
    Bytes,
    /// Those of a token bucket.
    Burst,
    /// Those of each replica.
    Servers,
    Replicas,
}

pub(crate) struct Ladder<'a> {
    pub search: Search,
    /// The design at a step, and how much it has of what is sized.
    pub step: Box<dyn Fn(i64) -> (Design, f64) + 'a>,
    /// Why not even the highest step will do.
    pub exhausted: Message,
}

impl Dimension {
    /// A larger buffer loses less and waits longer, so its search goes by the loss alone.
    pub(crate) fn shortens_delays(self) -> bool {
        !matches!(self, Self::Places | Self::RoughPlaces(_) | Self::Bytes)
    }

    /// `None` if a larger system does not clear the same busy periods.
    pub(crate) fn growing(self) -> Option<Growing> {
        match self {
            Self::Speed => Some(Growing::Speed),
            Self::Places | Self::RoughPlaces(_) | Self::Bytes => Some(Growing::Buffer),
            Self::Burst | Self::Servers | Self::Replicas => None,
        }
    }

    pub(crate) fn ladder<'a>(self, design: &'a Design, demand: Demand, objective: &Objective) -> Result<Ladder<'a>> {
        match self {
            Self::Speed => speeds(design, demand, objective),
            Self::Places => places(design, demand, objective, None),
            Self::RoughPlaces(fewest) => places(design, demand, objective, Some(fewest)),
            Self::Bytes => {
                require_a_buffer_can_do(design, demand, objective)?;
                bytes(demand, "buffer", |bytes| design.with_room(Buffer::Bytes(bytes)))
            }
            Self::Burst => {
                require_something_to_meet(design, objective)?;
                require_load_is_carried(design, demand, objective)?;
                bytes(demand, "burst", |bytes| design.with_burst(bytes))
            }
            Self::Servers => servers(design, demand, objective),
            Self::Replicas => replicas(design, demand, objective),
        }
    }
}

fn speeds<'a>(design: &'a Design, demand: Demand, objective: &Objective) -> Result<Ladder<'a>> {
    require_something_to_meet(design, objective)?;
    let speeds = Speeds::around(design.with_pace(Pace::Utilization(1.0)).station(demand)?, demand);
    let most = MOST_DECADES * speeds.per_decade();
    let coarsest = (design.sampling.precision * STEPS_PER_PRECISION).clamp(1.0, FIRST_STRIDE as f64) as i64;
    let step = move |step: i64| {
        let service_time = speeds.service_time(step);
        (design.with_pace(Pace::ServiceTime(service_time)), service_time.recip())
    };
    Ok(Ladder {
        search: Search { range: [-most, most], start: 0, stride: FIRST_STRIDE, coarsest },
        step: Box::new(step),
        exhausted: message!(
            "batch_above_buffer",
            "no service is fast enough, because more arrive at once than the buffer holds"
        )
        .with_remedy("enlarge it"),
    })
}

fn places<'a>(
    design: &'a Design,
    demand: Demand,
    objective: &Objective,
    rough_from: Option<u64>,
) -> Result<Ladder<'a>> {
    require_a_buffer_can_do(design, demand, objective)?;
    let most = if matches!(demand, Demand::Process(_)) { MOST_MODEL_PLACES } else { MOST_PLACES };
    let search = match rough_from {
        None => {
            let fewest = design.servers() as i64;
            Search { range: [fewest, most as i64], start: fewest, stride: 1, coarsest: 1 }
        }
        Some(fewest) => {
            // The sizes are the same whatever `fewest` is, so that a stricter target never gets a smaller one.
            let step_of = |places: u64| (places.max(1) as f64).log(ROUGH_STEP).ceil() as i64;
            let range = [step_of(fewest).min(step_of(most)), step_of(most)];
            Search { range, start: range[1].min(range[0] + ROUGH_STRIDE), stride: ROUGH_STRIDE, coarsest: 1 }
        }
    };
    let step = move |step: i64| {
        let places = match rough_from {
            None => step as u64,
            Some(fewest) => (ROUGH_STEP.powi(step as i32).round() as u64).max(fewest).min(most),
        };
        (design.with_places(places), places as f64)
    };
    let exhausted = message!("no_buffer_is_enough", "no buffer of up to {most} arrivals is enough", most);
    Ok(Ladder { search, step: Box::new(step), exhausted: exhausted.with_remedy("serve faster") })
}

/// It starts at the largest packet, since less would shut out every such packet, however idle the link.
fn bytes<'a>(demand: Demand, what: &'static str, with: impl Fn(u64) -> Design + 'a) -> Result<Ladder<'a>> {
    let mean = demand.mean_size().unwrap_or(1.0).ceil().max(1.0) as i64;
    let largest = match demand {
        Demand::Trace(trace) | Demand::Filled(_, trace) => {
            trace.sizes().and_then(|own| own.iter().max().map(|&size| size.into()))
        }
        Demand::Process(process) => {
            process.as_model().and_then(Model::size_distribution).and_then(|own| own.iter().map(|size| size.0).max())
        }
        Demand::Counts(_) => None,
    };
    let places = if matches!(demand, Demand::Process(_)) { MOST_MODEL_PLACES } else { MOST_PLACES };
    let (fewest, most) =
        (largest.unwrap_or(0).max(mean as u64) as i64, mean.saturating_mul(places as i64).min(MOST_BYTES));
    let exhausted = message!("no_buffer_is_enough", "no {what} of up to {most} bytes is enough", what, most);
    Ok(Ladder {
        search: Search {
            range: [fewest.min(most), most],
            start: fewest.min(most),
            stride: BYTES_STRIDE * mean,
            coarsest: mean,
        },
        step: Box::new(move |bytes| (with(bytes as u64), bytes as f64)),
        exhausted: exhausted.with_remedy("serve faster"),
    })
}

fn require_a_buffer_can_do(design: &Design, demand: Demand, objective: &Objective) -> Result<()> {
    if objective.strictest().loss.is_none() {
        let reason = message!("buffer_needs_loss", "a larger buffer never shortens the wait");
        return Err(Error::unreachable(reason.with_remedy("give a target for the loss")));
    } else if design.is_policer() {
        let problem = message!("policer_has_no_buffer", "a policer has no buffer");
        return Err(Error::invalid(problem.with_remedy("give `find burst`, or leave out `no-waiting`")));
    } else if design.clients.timeout.is_some() {
        let problem = message!(
            "buffer_with_timeout",
            "with `timeout`, a longer queue can lose more, so there is no least buffer"
        );
        return Err(Error::invalid(problem.with_remedy("compare a list of buffers with queue")));
    }
    require_load_is_carried(design, demand, objective)
}

fn require_load_is_carried(design: &Design, demand: Demand, objective: &Objective) -> Result<()> {
    let load = design.with_room(Buffer::Unbounded).load(demand)?;
    if load * (1.0 - objective.loss.unwrap_or(0.0)) >= 1.0 {
        let reason = message!("overloaded", "at a load of {load:.3} the excess is lost whatever the buffer", load);
        return Err(Error::unreachable(reason.with_remedy("serve faster")));
    }
    Ok(())
}

fn servers<'a>(design: &'a Design, demand: Demand, objective: &Objective) -> Result<Ladder<'a>> {
    require_own_pace(design)?;
    require_something_to_meet(design, objective)?;
    let (offered, most) = (design.with_servers(1).load(demand)?, most_servers(design) as i64);
    Ok(Ladder {
        // The spare servers that a pool needs grow as the square root of its load.
        search: Search {
            range: [1, most],
            start: (offered as i64).clamp(1, most),
            stride: offered.sqrt().clamp(1.0, 1e6) as i64,
            coarsest: 1,
        },
        step: Box::new(|servers| (design.with_servers(servers as usize), servers as f64)),
        exhausted: message!(
            "no_pool_is_enough",
            "{most} servers, the most that the buffer or the limit allows, are not enough",
            most
        ),
    })
}

/// A step is the number that serve.
fn replicas<'a>(design: &'a Design, demand: Demand, objective: &Objective) -> Result<Ladder<'a>> {
    require_own_pace(design)?;
    require_something_to_meet(design, objective)?;
    let (offered, most) = (design.with_live_replicas(1).load(demand)?, most_replicas(design) as i64);
    let start = (offered.ceil() as i64).clamp(1, most);
    Ok(Ladder {
        // Each replica needs its own share of spare servers, so these grow with the load itself.
        search: Search { range: [1, most], start, stride: (start / 4).max(1), coarsest: 1 },
        step: Box::new(|live| (design.with_live_replicas(live as usize), live as f64)),
        exhausted: message!(
            "no_pool_is_enough",
            "{most} replicas, the most that the limit allows, are not enough",
            most
        ),
    })
}

fn require_own_pace(design: &Design) -> Result<()> {
    require!(
        !matches!(design.pace(), Pace::Utilization(_)),
        "to size a pool, give each server's service time or link rate"
    );
    Ok(())
}

/// For each replica.
pub(crate) fn most_servers(design: &Design) -> u64 {
    let most = (MOST_SERVERS / design.replicas.live().max(1)).max(1) as u64;
    if let Buffer::Places(places) = design.room() { places.min(most) } else { most }
}

pub(crate) fn most_replicas(design: &Design) -> u64 {
    (MOST_SERVERS / design.servers().max(1)).max(1) as u64
}

pub(crate) fn require_something_to_meet(design: &Design, objective: &Objective) -> Result<()> {
    let objective = objective.strictest();
    let problem = match design.room() {
        Buffer::Unbounded if objective.limits.is_empty() && !design.clients.give_up() => {
            message!("nothing_to_lose", "an unbounded queue loses nothing")
                .with_remedy("give a buffer, or a target for the wait")
        }
        Buffer::ServersOnly if objective.loss.is_none() => {
            message!("nobody_waits", "nobody waits where there is no waiting room")
                .with_remedy("give a target for the loss")
        }
        _ => return Ok(()),
    };
    Err(Error::invalid(problem))
}
