//! What can be said of a loss that is too rare for a simulation to see.

use traffic_core::{CountLaw, Form, Model};

use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::measure::waits::Histogram;

/// The slope of the tail is taken over a fall of at least this factor, which outweighs the noise at its end.
const SLOPE_RANGE: f64 = 30.0;

/// Whether the counts per slot are bounded, and so low that the buffer can never be full.
pub(super) fn is_impossible(model: &Model, station: Station) -> bool {
    let (Form::Slotted(model), Service::Deterministic, Buffer::Places(places)) =
        (model.form(), station.service, station.buffer)
    else {
        return false;
    };
    let (mut most, mut span) = (0, 0.0f64);
    for state in model.states() {
        match state.counts() {
            CountLaw::Table(table) => {
                most = table.iter().filter(|pair| pair.1 > 0.0).fold(most, |most, pair| most.max(pair.0))
            }
            law if law.mean() > 0.0 => return false,
            _ => {}
        }
        if state.counts().mean() > 0.0 {
            span = span.max(state.span());
        }
    }
    // The share of a slot in which the servers clear the largest count. At worst it all comes at the end of the span.
    let clearing = most.div_ceil(station.servers as u64) as f64 * station.service_time / model.slot();
    (clearing + span <= 1.0 && places >= most) || (clearing <= 1.0 && places >= 2 * most)
}

/// The share of arrivals that need the level `wanted`, if the tail goes on falling as it does towards `anchor`,
/// which at most `share` of them reach. That share bounds the loss of a buffer below `wanted`.
pub(super) fn extrapolate(levels: &Histogram, anchor: f64, share: f64, wanted: f64) -> Option<f64> {
    let (level, above) = levels.highest_reached_by(SLOPE_RANGE * share)?;
    let slope = (above / share).ln() / (anchor - level);
    (level < anchor && anchor <= wanted).then(|| share * (-slope * (wanted - anchor)).exp())
}
