//! Turns series into whole counts and bytes per interval, and adds them up.

use traffic_core::words;

use super::collect::Point;
use super::meaning::{Form, Part};
use super::notes::Notes;
use super::polls::Polls;
use super::spans::{self, Cover, Span};
use super::steps;
use crate::rows::Row;
use crate::text::records::Problem;
use crate::text::units::Quantity;
use crate::{Error, Result, intervals};

/// Values are spread over the intervals that they cover, but over no more than this many beyond their own,
const MOST_SPREAD: f64 = 1e6;
/// and so many for each value. A step that is finer than that is not taken for the whole.
const MOST_SPREAD_EACH: f64 = 100.0;
/// A poller may drift from the grid by this many steps before a slot is skipped or shared.
const MOST_DRIFT: f64 = 0.75;
/// Rates are polls if this share of their gaps is within a factor of two of the median.
const ROUGHLY_EVEN: f64 = 0.7;

/// What one row gives to one interval.
#[derive(Debug, Clone, Copy)]
struct Piece {
    time: i64,
    line: u64,
    count: f64,
    bytes: f64,
    /// The arrivals whose duration is known, and its sum in nanoseconds.
    timed: f64,
    busy: f64,
}

impl Piece {
    fn new(part: &Part, point: &Point, time: i64, amount: f64) -> Self {
        let (count, bytes) =
            if part.quantity == Quantity::Bytes { (0.0, amount) } else { (amount, amount * point.size) };
        let timed = if point.duration.is_some() { count } else { 0.0 };
        Self { time, line: point.line, count, bytes, timed, busy: timed * point.duration.unwrap_or(0) as f64 }
    }
}

/// Whether a stated interval of so many seconds is that of the series: every gap is a whole number of them.
pub(super) fn fits(seconds: f64, parts: &[Part]) -> bool {
    let is_multiple = |gap: i64| gap != 0 && (gap as f64 / 1e9 / seconds).fract() == 0.0;
    parts.iter().all(|part| part.form != Form::Counter && steps::gaps(&part.series.points).all(is_multiple))
}

/// One row for each interval that has values. `stated` is their length in seconds, if the file says.
pub(super) fn rows(parts: &[Part], stated: Option<f64>, notes: &mut Notes) -> Result<Vec<Row>> {
    let are_amounts = parts.iter().all(|part| part.form == Form::Amount);
    let is_one = [Quantity::Arrivals, Quantity::Bytes]
        .map(|own| parts.iter().filter(|part| part.quantity == own).count() <= 1)
        == [true; 2];
    let stated = stated.map(|seconds| seconds * 1e9);
    let all: Vec<Polls> = parts.iter().map(|part| Polls::of(part, stated.is_some(), notes)).collect::<Result<_>>()?;
    let step = stated.or_else(|| grid_step(parts, &all));
    let usual_steps: Vec<Option<f64>> =
        parts.iter().zip(&all).map(|(part, polls)| stated.or_else(|| usual_step(part, polls))).collect();
    let cover = |index: usize| Some(Cover::of(&parts[index], &all[index], usual_steps[index].or(step)?));
    let covers: Vec<Cover> = (0..parts.len()).map(|index| cover(index).unwrap_or(Cover::PLAIN)).collect();
    let is_plain = |index: usize| {
        parts[index].form == Form::Amount && covers[index] == Cover::PLAIN && all[index].stretches.is_empty()
    };
    let are_plain = (0..parts.len()).all(is_plain);
    let step = match step {
        None if are_plain => return Ok(as_they_are(parts)),
        Some(_) if are_plain && is_one => return Ok(as_they_are(parts)),
        Some(step) => step,
        None => usual_steps.iter().flatten().copied().reduce(f64::min).filter(|_| are_amounts).ok_or_else(|| {
            Error::new("uneven_intervals", "the values are not at two or more evenly spaced times")
                .with_help("export them at a fixed step")
        })?,
    };

    let origin = all.iter().filter_map(|polls| polls.points.first()).map(|point| point.time).min().unwrap_or(0);
    let values: usize = all.iter().map(|polls| polls.points.len()).sum();
    let mut grid = Grid { origin, step: step.round(), pieces: Vec::new(), room: room_for(values) };
    for (index, (part, polls)) in parts.iter().zip(&all).enumerate() {
        let (usual, first) = (usual_steps[index].unwrap_or(step), grid.pieces.len());
        if part.form == Form::Counter {
            grid.spread(part, &spans::of_counter(part, polls, usual, notes))?;
        } else if is_plain(index) && usual < 2.0 * step {
            grid.place(part, &polls.points, notes);
        } else {
            grid.spread(part, &spans::of_values(part, polls, covers[index], usual, notes))?;
        }
        if !is_one {
            let steps = grid.pieces[first..].windows(2).map(|pair| pair[1].time.abs_diff(pair[0].time) as f64);
            notes.lacking += steps.map(|gap| (gap / grid.step - 1.0).max(0.0)).sum::<f64>();
        }
    }
    grid.pieces.sort_by_key(|piece| piece.time);
    Ok(whole(grid.pieces.chunk_by(|a, b| a.time == b.time)))
}

fn room_for(values: usize) -> f64 {
    MOST_SPREAD + MOST_SPREAD_EACH * values as f64
}

fn positive_gaps(polls: &Polls) -> impl Iterator<Item = i64> {
    steps::gaps(&polls.points).filter(|&gap| gap > 0)
}

/// The nanoseconds between a series' own polls, if nearly all are alike. Sparse rows have none.
fn usual_step(part: &Part, polls: &Polls) -> Option<f64> {
    let gaps: Vec<i64> = positive_gaps(polls).collect();
    let median = intervals::median(gaps.clone()) as f64;
    let near = gaps.iter().filter(|&&gap| (0.51..1.99).contains(&(gap as f64 / median))).count();
    let is_even = gaps.len() >= 2 && near as f64 >= ROUGHLY_EVEN * gaps.len() as f64;
    // A counter means the same at any spacing.
    if !is_even && (part.form != Form::Counter || gaps.is_empty()) {
        return None;
    }
    // A common divisor of ragged gaps is no interval that a value was taken over.
    Some(intervals::step(gaps).filter(|&step| 2.0 * step > median).unwrap_or(median))
}

/// In nanoseconds: the finest step of any series, so that no peak is lost.
fn grid_step(parts: &[Part], all: &[Polls]) -> Option<f64> {
    let changing = all.iter().flat_map(|polls| {
        let span = steps::gaps(&polls.points).map(|gap| gap as f64).sum::<f64>();
        let fits = move |step: &f64| span / step <= MOST_SPREAD_EACH * polls.points.len() as f64;
        polls.stretches.iter().map(|stretch| stretch.step).filter(fits)
    });
    if let Some(finest) = changing.reduce(f64::min) {
        return Some(finest);
    }
    let gaps: Vec<i64> = all.iter().flat_map(positive_gaps).collect();
    let median = intervals::median(gaps.clone()) as f64;
    let common = intervals::step(gaps);
    if parts.iter().all(|part| part.form == Form::Amount) {
        return common;
    }
    let finest = parts.iter().zip(all).filter_map(|(part, polls)| usual_step(part, polls)).reduce(f64::min);
    common.filter(|&step| finest.map_or(4.0 * step >= median, |finest| 2.0 * step > finest)).or(finest)
}

/// Each row of the file stays one, so that several files can make up one grid.
fn as_they_are(parts: &[Part]) -> Vec<Row> {
    let of_part = |part: &Part| -> Vec<Piece> {
        part.series.points.iter().map(|point| Piece::new(part, point, point.time, part.scale() * point.value)).collect()
    };
    let mut pieces: Vec<Piece> = parts.iter().flat_map(of_part).collect();
    pieces.sort_by_key(|piece| piece.line);
    whole(pieces.chunk_by(|a, b| a.line == b.line))
}

/// What rounding leaves over goes on to the next row, so that the totals are kept.
fn whole<'a>(groups: impl Iterator<Item = &'a [Piece]>) -> Vec<Row> {
    let round = |amount: f64, left: &mut f64| {
        let whole = (amount + *left).round().max(0.0);
        *left += amount - whole;
        whole as u64
    };
    let (mut count_left, mut bytes_left, mut duration) = (0.0, 0.0, 0);
    let row = |pieces: &[Piece]| {
        let sum = |field: fn(&Piece) -> f64| pieces.iter().map(field).sum::<f64>();
        if sum(|piece| piece.timed) > 0.0 {
            duration = (sum(|piece| piece.busy) / sum(|piece| piece.timed)).round() as u64;
        }
        let (count, size) =
            (round(sum(|piece| piece.count), &mut count_left), round(sum(|piece| piece.bytes), &mut bytes_left));
        Row { dscp: 0, time: pieces[0].time, count, size, duration, output: 0, place: pieces[0].line }
    };
    groups.map(row).collect()
}

/// Times are nanoseconds.
struct Grid {
    origin: i64,
    step: f64,
    pieces: Vec<Piece>,
    /// The most pieces that it takes.
    room: f64,
}

/// Finds the slots of rising times. Each gap is rounded by itself, so that a poller's jitter adds up to no gap.
struct Cursor {
    origin: i64,
    step: f64,
    time: i64,
    slot: f64,
}

impl Cursor {
    fn advance(&mut self, time: i64) -> f64 {
        let steps_since = |earlier: i64| (i128::from(time) - i128::from(earlier)) as f64 / self.step;
        (self.slot, self.time) = (self.slot + steps_since(self.time).round(), time);
        self.slot
    }

    /// Likewise, but never far from the slot that the time really lies in.
    fn advance_in_time(&mut self, time: i64) -> f64 {
        let (before, exact) = (self.slot, (i128::from(time) - i128::from(self.origin)) as f64 / self.step);
        if (self.advance(time) - exact).abs() > MOST_DRIFT {
            self.slot = exact.round().max(before);
        }
        self.slot
    }
}

impl Grid {
    fn cursor(&self) -> Cursor {
        Cursor { origin: self.origin, step: self.step, time: self.origin, slot: 0.0 }
    }

    fn time(&self, slot: f64) -> i64 {
        self.origin.saturating_add((slot as i64).saturating_mul(self.step as i64))
    }

    /// Puts each amount into the slot of its stamp.
    fn place(&mut self, part: &Part, points: &[Point], notes: &mut Notes) {
        let (mut cursor, mut last) = (self.cursor(), None);
        for point in points {
            let slot = cursor.advance(point.time);
            if last.replace(slot) == Some(slot) {
                notes.repeats.add(point.line, || Problem::new(part.series.title()));
            }
            self.pieces.push(Piece::new(part, point, self.time(slot), part.scale() * point.value));
        }
    }

    /// Gives each slot the rate of the span that covers it. Sharing a span between two slots would blunt a peak.
    fn spread(&mut self, part: &Part, spans: &[Span]) -> Result<()> {
        let (mut cursor, mut shares) = (self.cursor(), Vec::new());
        // A span that is too short for a slot of its own goes with the next.
        let (mut amount, mut length) = (0.0, 0.0);
        for (index, span) in spans.iter().enumerate() {
            let first = cursor.advance_in_time(span.start);
            let slots = cursor.advance_in_time(span.end) - first;
            (amount, length) = (amount + span.amount, length + span.length);
            if slots < 1.0 && (index + 1 < spans.len() || !shares.is_empty()) {
                continue;
            } else if (self.pieces.len() + shares.len()) as f64 + slots > self.room {
                return Err(Error::new(
                    "too_many_missing_readings",
                    words!("{series} lacks too many readings before this one", series = part.series.title()),
                )
                .at_line(span.point.line)
                .with_help("check this row's time, or split the file here"));
            }
            let each = std::mem::take(&mut amount) / std::mem::take(&mut length) * self.step;
            shares.extend((0..slots.max(1.0) as u32).map(|slot| (first + f64::from(slot), each, span.point)));
        }
        // The slots cover a little more or less time than the spans do. The total is kept.
        let (total, placed) = (spans.iter().map(|span| span.amount), shares.iter().map(|share| share.1));
        let correction = Some(total.sum::<f64>() / placed.sum::<f64>()).filter(|factor| factor.is_finite());
        for (slot, each, point) in shares {
            self.pieces.push(Piece::new(part, &point, self.time(slot), correction.unwrap_or(1.0) * each));
        }
        Ok(())
    }
}
