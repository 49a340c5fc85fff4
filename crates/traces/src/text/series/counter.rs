//! Cumulative counters: how to tell one, and what it gained from each reading to the next.

use super::collect::Point;

const WRAP: f64 = 4_294_967_296.0;
/// A counter rises at least this many times as often as it restarts.
const RISES_PER_FALL: u64 = 10;
/// Counts per interval may rise a few times in a row by chance, but not this often without a fall.
const FEW_RISES: u64 = 4;
const MANY_RISES: u64 = 20;
/// A counter that has run for a while stands this many times as high as it rises at a time.
const HIGH: f64 = 20.0;
/// Readings that come this near to both ends of 32 bits, as a share, and never beyond, may wrap at every other poll.
const EDGE: f64 = 0.1;
/// A gain is believable if it is at most this many times the largest among so many readings on either side.
const BELIEVABLE: (f64, usize) = (4.0, 5);

/// How the values of some series move with time.
#[derive(Debug, Default)]
pub(super) struct Climb {
    rises: u64,
    falls: u64,
    /// The sum of the rises.
    gain: f64,
    pub mean: f64,
    pub is_whole: bool,
    pub fills_32_bits: bool,
}

impl Climb {
    pub fn of<'a>(all: impl Iterator<Item = &'a [Point]> + Clone) -> Self {
        let values = || all.clone().flatten().map(|point| point.value);
        let (lowest, highest) =
            values().fold((f64::MAX, 0.0f64), |(low, high), value| (low.min(value), high.max(value)));
        let is_whole = values().all(|value| value.fract() == 0.0);
        let mut climb = Self {
            mean: values().sum::<f64>() / values().count().max(1) as f64,
            is_whole,
            fills_32_bits: is_whole && lowest < EDGE * WRAP && ((1.0 - EDGE) * WRAP..WRAP).contains(&highest),
            ..Self::default()
        };
        for points in all.clone() {
            // Sorting would interleave the two passes of a clock that was put back.
            let forward = points.windows(2).filter(|pair| pair[1].time >= pair[0].time).count();
            let mut points = points.to_vec();
            if forward * 10 < points.len() * 9 {
                points.sort_by_key(|point| point.time);
            }
            for change in points.windows(2).map(|pair| pair[1].value - pair[0].value) {
                climb.rises += u64::from(change > 0.0);
                climb.falls += u64::from(change < 0.0);
                climb.gain += change.max(0.0);
            }
        }
        climb
    }

    pub fn never_falls(&self) -> bool {
        self.falls == 0
    }

    pub fn rises_steadily(&self) -> bool {
        self.rises >= FEW_RISES.max(RISES_PER_FALL * self.falls)
    }

    pub fn is_counter(&self) -> bool {
        self.rises >= MANY_RISES && self.rises_steadily()
    }

    pub fn may_be_counter(&self) -> bool {
        let is_high = self.mean * self.rises as f64 > HIGH * self.gain;
        let mostly_rises = self.rises >= MANY_RISES && self.rises > FEW_RISES * self.falls;
        self.rises_steadily() && is_high || mostly_rises || self.fills_32_bits && self.rises + self.falls >= MANY_RISES
    }
}

/// Why a counter fell.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Fall {
    Wrap,
    Reset,
    /// By too little for either, as a sum does when one of its counters restarts.
    Partial,
}

/// The gain up to each point but the first. The points must be in order.
pub(super) fn gains(points: &[Point]) -> impl Iterator<Item = (f64, Option<Fall>)> {
    let change = |index: usize| points[index].value - points[index - 1].value;
    let has_32_bits = points.iter().all(|point| point.value < WRAP);
    (1..points.len()).map(move |index| {
        if change(index) >= 0.0 {
            return (change(index), None);
        }
        let near = index.saturating_sub(BELIEVABLE.1).max(1)..points.len().min(index + BELIEVABLE.1 + 1);
        let rises: Vec<f64> = near.map(change).filter(|change| *change >= 0.0).collect();
        let most = BELIEVABLE.0 * rises.iter().copied().fold(0.0, f64::max);
        let (wrapped, restarted) = (WRAP + change(index), points[index].value);
        if has_32_bits && (wrapped <= most || rises.is_empty()) {
            (wrapped, Some(Fall::Wrap))
        } else if restarted <= most || 2.0 * restarted < points[index - 1].value && most == 0.0 {
            (restarted, Some(Fall::Reset))
        } else {
            (rises.iter().sum::<f64>() / rises.len().max(1) as f64, Some(Fall::Partial))
        }
    })
}
