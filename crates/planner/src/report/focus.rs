//! The queue that a report sizes and charts where the user names none.

use queuesim::{Buffer, Service, Target};
use traffic_core::Seed;

use crate::advise::question::{Question, Unknown};
use crate::advise::sizer::Sizer;
use crate::error::Result;
use crate::measure::demand::Offered;
use crate::measure::measured::Measured;
use crate::measure::subject::Subject;
use crate::round::round_down;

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
/// The usual pool keeps 99% of the waits within about this share of a mean duration, which no user would notice.
const USUAL_WAIT: f64 = 0.1;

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

    /// The user's question, with the usual target, buffer and service where they gave none. The focus follows it.
    pub fn adopt(&mut self, measured: &Measured, question: &Question, seed: Seed) -> Result<Sizer> {
        let subject = Subject::Measured(measured);
        let mut system = question.system_for(subject)?;
        let is_waiting_pool = system.service == Some(Service::Recorded) && system.buffer.is_none();
        let target = match (question.target()?, subject.mean_duration()) {
            (Some(target), _) => target,
            (None, Some(mean)) if is_waiting_pool && question.unknown(&system, false) == Unknown::Servers => {
                usual_wait(mean)?
            }
            (None, _) => Target::loss(self.loss)?,
        };
        let unknown = question.unknown(&system, target.loss.is_some());
        match system.buffer {
            None if target.loss.is_some() && unknown != Unknown::Buffer => {
                system = system.places(self.buffer.max(system.server_count().saturating_mul(2)));
            }
            Some(Buffer::Places(places)) => self.buffer = places.min(self.largest_buffer).max(1),
            _ => {}
        }
        if system.service.is_none() && measured.traffic.total_size() > Some(0) {
            system = system.service(Service::Size);
        }
        self.by_size &= system.service == Some(Service::Size);
        if let Some(loss) = target.loss {
            self.loss = loss.max(self.loss / FINEST_CHARTED);
        }
        Ok(Sizer::new(subject, unknown, system, target, seed))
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

fn usual_wait(mean_duration: f64) -> Result<Target> {
    Ok(Target::new(None, Some(round_down(USUAL_WAIT * mean_duration)))?)
}

/// The pool that traffic with durations needs, for the user's wait or the usual one, where the question leaves it open.
pub(crate) fn implied_pool(measured: &Measured, question: &Question, seed: Seed) -> Result<Option<Sizer>> {
    let subject = Subject::Measured(measured);
    let (Some(system), Some(mean)) = (question.implied_pool(subject), subject.mean_duration()) else { return Ok(None) };
    let target = match question.target()?.and_then(|target| target.wait()) {
        Some(limit) => Target::at_percentile(None, Some(limit.seconds), limit.percentile)?,
        None => usual_wait(mean)?,
    };
    Ok(Some(Sizer::new(subject, Unknown::Servers, system, target, seed)))
}
