//! The queue that a report sizes and charts where the user names none.

use queuesim::inner::{Design, Objective};
use queuesim::{Buffer, Service};

use crate::decide::ways::{Aim, usual_wait};
use crate::error::Result;
use crate::measure::measured::Measured;
use crate::measure::offered::Offered;
use crate::round::round_down;
use crate::unknown::Unknown;
use crate::workload::Workload;

const USUAL_LOAD: f64 = 0.7;
/// At a higher load a queue would take longer to settle than most traffic lasts.
const HIGHEST_LOAD: f64 = 0.95;
const USUAL_BUFFER: f64 = 100.0;
const USUAL_LOSS: f64 = 1e-3;
/// Traffic with fewer arrivals than this cannot confirm the usual loss, which would be under ten of them.
const SHORT_TRAFFIC: f64 = 10_000.0;
const SHORT_TRAFFIC_LOSS: f64 = 1e-2;
/// A buffer needs this many arrivals per place to fill more than a few times.
const ARRIVALS_PER_PLACE: f64 = 50.0;
/// Charts reach this many places, or for dense counts this many intervals' arrivals.
const LARGEST_BUFFER: f64 = 10_000.0;
const LARGEST_BUFFER_INTERVALS: f64 = 300.0;
/// Charts follow the user's target down to this many times finer than the usual one.
const FINEST_CHARTED: f64 = 100.0;

/// The queue around which the charts are drawn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Focus {
    pub load: f64,
    pub buffer: u64,
    pub largest_buffer: u64,
    pub loss: f64,
    pub by_size: bool,
}

impl Focus {
    /// A target that the traffic is long enough to confirm, and a buffer that its time resolution can speak for.
    pub fn usual(measured: &Measured) -> Result<Self> {
        let (offered, arrivals) = (measured.offered()?, measured.traffic.arrivals() as f64);
        let per_interval = if let Offered::Counts(series) = offered { series.rate() * series.slot() } else { 0.0 };
        let most_places = arrivals / ARRIVALS_PER_PLACE;
        Ok(Self {
            load: USUAL_LOAD,
            buffer: round_down(per_interval.max(USUAL_BUFFER).min(most_places).max(2.0)) as u64,
            largest_buffer: most_places.min(LARGEST_BUFFER.max(LARGEST_BUFFER_INTERVALS * per_interval)) as u64,
            loss: if arrivals < SHORT_TRAFFIC { SHORT_TRAFFIC_LOSS } else { USUAL_LOSS },
            by_size: measured.trace().is_some_and(|trace| trace.mean_size() > Some(0.0)),
        })
    }

    /// Gives the design the usual buffer, and returns the usual objective, where the user gave none. The focus follows.
    pub fn adopt(
        &mut self,
        measured: &Measured,
        design: &mut Design,
        given: Option<Objective>,
        aim: Aim,
    ) -> Result<Objective> {
        let is_waiting_pool = design.service == Some(Service::Recorded) && design.buffer.is_none();
        let objective = match (given, Workload::Measured(measured).mean_duration()) {
            (Some(objective), _) => objective,
            (None, Some(mean)) if is_waiting_pool && aim.unknown(design, false).is_pool() => usual_wait(mean)?,
            (None, _) => Objective::of_loss(self.loss)?,
        };
        match design.buffer {
            None if objective.strictest().loss.is_some()
                && !design.clients.give_up()
                && !matches!(aim.unknown(design, true), Unknown::Buffer | Unknown::BufferBytes) =>
            {
                *design = design.with_places(self.buffer.max((design.servers() as u64).saturating_mul(2)));
            }
            Some(Buffer::Places(places)) => self.buffer = places.min(self.largest_buffer).max(1),
            _ => {}
        }
        self.by_size &= design.service.is_none_or(|service| service == Service::Size);
        if let Some(loss) = objective.loss {
            self.loss = loss.max(self.loss / FINEST_CHARTED);
        }
        Ok(objective)
    }

    /// Moves to the answer's load, however low that is.
    pub fn approach(&mut self, load: f64) {
        self.load = two_digits_up(load).min(HIGHEST_LOAD);
    }
}

fn two_digits_up(value: f64) -> f64 {
    let unit = 10f64.powf(1.0 - value.log10().floor());
    (value * unit).ceil() / unit
}
