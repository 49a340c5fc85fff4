//! Cumulative counters: how to tell one, and what it gained from each reading to the next.

use std::ops::Range;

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
/// A counter that is back within this many readings has not restarted.
const LONGEST_GLITCH: usize = 60;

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

/// Removes and returns the readings of scrapes that failed: the counter dips, reads 0 or leaps, and then goes on
/// where it would have been. Taken for a restart, its return would be an enormous gain. The points must be in order.
pub(super) fn drop_glitches(points: &mut Vec<Point>) -> Vec<Point> {
    let (mut is_faulty, mut index) = (vec![false; points.len()], 1);
    while index < points.len() {
        let has_fallen = points[index].value < points[index - 1].value;
        let faulty = if has_fallen { glitch_at(points, index) } else { None };
        index = faulty.as_ref().map_or(index, |faulty| faulty.end.max(index)) + 1;
        is_faulty[faulty.unwrap_or(0..0)].fill(true);
    }
    let mut is_faulty = is_faulty.into_iter();
    points.extract_if(.., |_| is_faulty.next() == Some(true)).collect()
}

/// The faulty readings that explain the fall to this one, if any do.
fn glitch_at(points: &[Point], fallen: usize) -> Option<Range<usize>> {
    let rate = |from: usize, to: usize| {
        (points[to].value - points[from].value) / points[to].time.abs_diff(points[from].time) as f64
    };
    let near = fallen.saturating_sub(BELIEVABLE.1).max(1)..points.len().min(fallen + BELIEVABLE.1 + 1);
    let mut rates: Vec<f64> = near.map(|to| rate(to - 1, to)).filter(|&rate| rate >= 0.0).collect();
    rates.sort_by(f64::total_cmp);
    let usual = *rates.get(rates.len().checked_sub(1)? / 2)?;
    let (before, depth) = (points[fallen - 1].value, points[fallen - 1].value - points[fallen].value);
    let gap = points[fallen].time.abs_diff(points[fallen - 1].time) as f64;
    if before < WRAP && (WRAP - depth) / gap <= BELIEVABLE.0 * usual {
        return None;
    }
    // One more in this gap is the least that can be told from nothing.
    let misfit = |rate: f64| ((rate * gap + 1.0) / (usual * gap + 1.0)).ln().abs();

    let is_back = |&to: &usize| points[to].value >= before && points[to].value - points[to - 1].value >= depth / 2.0;
    let back = (fallen + 1..points.len().min(fallen + 1 + LONGEST_GLITCH)).find(is_back);
    let dip = back.filter(|&back| misfit(rate(fallen - 1, back)) < misfit(rate(back - 1, back)));
    let leap = fallen.checked_sub(2).filter(|&sound| {
        points[sound].value <= points[fallen].value && misfit(rate(sound, fallen)) < misfit(rate(sound, sound + 1))
    });
    match (dip, leap) {
        (Some(back), Some(sound)) if misfit(rate(sound, fallen)) < misfit(rate(fallen - 1, back)) => {
            Some(sound + 1..fallen)
        }
        (Some(back), _) => Some(fallen..back),
        (None, Some(sound)) => Some(sound + 1..fallen),
        (None, None) => None,
    }
}

/// Turns means over all arrivals so far into those of the arrivals since the reading before.
pub(super) fn undo_running_means(points: &mut [Point]) {
    for index in (1..points.len()).rev() {
        let (before, point) = (points[index - 1], &mut points[index]);
        let (total, gain) = (point.value, point.value - before.value);
        if gain > 0.0 {
            let own = |now: f64, then: f64| ((now * total - then * before.value) / gain).max(0.0);
            point.duration = point.duration.map(|now| own(now as f64, before.duration.unwrap_or(0) as f64) as u64);
            point.size = own(point.size, before.size);
        }
    }
}
