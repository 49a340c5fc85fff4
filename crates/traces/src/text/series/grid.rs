//! Turns series into whole counts and bytes per interval, and adds them up.

use super::collect::Point;
use super::counter::{self, Fall};
use super::meaning::{Form, Part};
use crate::rows::{Row, counted};
use crate::text::records::{Problem, Tally};
use crate::text::units::Quantity;
use crate::{Error, Result, intervals};

/// A counter's gain is spread over the polls that are missing before it, but over no more than this many in all.
const MOST_BRIDGED: f64 = 100_000.0;
/// The step at the end of a series is judged from this many gaps.
const LAST_GAPS: usize = 20;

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

/// One row for each interval that has values. `place` is what the file's rows are numbered as.
pub(super) fn rows(parts: &[Part], place: &str, warnings: &mut Vec<String>) -> Result<Vec<Row>> {
    let are_amounts = parts.iter().all(|part| part.form == Form::Amount);
    let is_one = [Quantity::Arrivals, Quantity::Bytes]
        .map(|own| parts.iter().filter(|part| part.quantity == own).count() <= 1)
        == [true; 2];
    if are_amounts && is_one {
        return Ok(as_they_are(parts));
    }
    let mut notes = Notes::default();
    let all: Vec<Vec<Point>> = parts.iter().map(|part| in_order(part, &mut notes)).collect::<Result<_>>()?;
    let steps: Vec<i64> = all.iter().flat_map(|points| gaps(points)).filter(|&gap| gap > 0).collect();
    let typical = intervals::median(steps.clone()) as f64;
    // A common divisor of ragged gaps is no interval that a rate or a counter was taken over.
    let Some(step) = intervals::step(steps).filter(|&step| are_amounts || 4.0 * step >= typical) else {
        let uneven = Error::new("the values are not at two or more evenly spaced times")
            .with_help("export them at a fixed step");
        return if are_amounts { Ok(as_they_are(parts)) } else { Err(uneven) };
    };
    let origin = all.iter().filter_map(|points| points.first()).map(|point| point.time).min().unwrap_or(0);
    let (grid, mut pieces) = (Grid { origin, step: step.round() }, Vec::new());
    for (part, points) in parts.iter().zip(&all) {
        let slots = grid.slots(points);
        if part.form == Form::Counter {
            add_gains(part, points, &slots, grid, &mut pieces, &mut notes)?;
        } else {
            let scale = part.scale() * if part.form == Form::Rate { grid.step / 1e9 } else { 1.0 };
            pieces.extend(
                points
                    .iter()
                    .zip(&slots)
                    .map(|(point, &slot)| Piece::new(part, point, grid.time(slot), scale * point.value)),
            );
        }
        notes.count_steps(part, points, &slots, is_one);
    }
    warnings.extend(notes.warnings(place));
    pieces.sort_by_key(|piece| piece.time);
    Ok(whole(pieces.chunk_by(|a, b| a.time == b.time)))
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
        Row { time: pieces[0].time, count, size, duration, output: 0, place: pieces[0].line }
    };
    groups.map(row).collect()
}

fn gaps(points: &[Point]) -> impl Iterator<Item = i64> {
    points.windows(2).map(|pair| pair[1].time.saturating_sub(pair[0].time))
}

/// Sorted, without a second copy of a reading, and without an older part at a coarser step.
fn in_order(part: &Part, notes: &mut Notes) -> Result<Vec<Point>> {
    let mut points = part.series.points.clone();
    points.sort_by_key(|point| point.time);
    if part.form == Form::Amount {
        return Ok(points);
    }
    points.dedup_by(|later, earlier| {
        let is_copy = (later.time, later.value) == (earlier.time, earlier.value)
            && (later.value > 0.0 || part.form == Form::Counter);
        if is_copy {
            notes.copies.add(later.line, || Problem::new(part.series.title()));
        }
        is_copy
    });
    if let Some(pair) = points.windows(2).find(|pair| pair[0].time == pair[1].time && part.form == Form::Counter) {
        return Err(Error::new(format!("the counter in {} has two readings at this time", part.series.title()))
            .at_line(pair[1].line)
            .with_help("if the clock was put back, pass --time-zone; if there are several counters, add a column that names them"));
    }
    let gaps: Vec<i64> = gaps(&points).collect();
    let last_step = intervals::median(gaps.iter().rev().take(LAST_GAPS).copied().collect());
    let coarse = gaps.iter().take_while(|&&gap| gap / 2 >= last_step).count();
    if coarse >= LAST_GAPS && last_step > 0 {
        notes.coarse = notes.coarse.max(coarse as u64);
        points.drain(..coarse);
    }
    Ok(points)
}

/// Nanoseconds.
#[derive(Debug, Clone, Copy)]
struct Grid {
    origin: i64,
    step: f64,
}

impl Grid {
    /// Each gap is rounded by itself, so that a poller's drift adds up to no gap.
    fn slots(self, points: &[Point]) -> Vec<f64> {
        let (mut slot, mut last) = (0.0, self.origin);
        let next = |point: &Point| {
            slot += (point.time.abs_diff(std::mem::replace(&mut last, point.time)) as f64 / self.step).round();
            slot
        };
        points.iter().map(next).collect()
    }

    fn time(self, slot: f64) -> i64 {
        self.origin.saturating_add((slot as i64).saturating_mul(self.step as i64))
    }
}

fn add_gains(
    part: &Part,
    points: &[Point],
    slots: &[f64],
    grid: Grid,
    pieces: &mut Vec<Piece>,
    notes: &mut Notes,
) -> Result<()> {
    for (index, (gain, fall)) in counter::gains(points).enumerate() {
        let (point, polls) = (&points[index + 1], (slots[index + 1] - slots[index]).max(1.0));
        notes.bridged += polls - 1.0;
        if notes.bridged > MOST_BRIDGED {
            return Err(Error::new(format!(
                "the counter in {} lacks more than {MOST_BRIDGED} readings",
                part.series.title()
            ))
            .at_line(point.line)
            .with_help("check this row's time, or split the file here"));
        }
        let times = (0..polls as u32).map(|poll| grid.time(slots[index] + f64::from(poll)));
        pieces.extend(times.map(|time| Piece::new(part, point, time, part.scale() * gain / polls)));
        if let Some(fall) = fall {
            let change = || Problem::new(format!("from {} to {}", points[index].value, point.value));
            notes.falls[fall as usize].add(point.line, change);
        }
    }
    Ok(())
}

/// What was odd in the series.
#[derive(Default)]
struct Notes {
    copies: Tally,
    repeats: Tally,
    /// By each kind of [`Fall`].
    falls: [Tally; 3],
    bridged: f64,
    /// Intervals that one of several series lacks.
    lacking: f64,
    coarse: u64,
}

impl Notes {
    fn count_steps(&mut self, part: &Part, points: &[Point], slots: &[f64], is_one: bool) {
        for (pair, point) in slots.windows(2).zip(points.iter().skip(1)).filter(|_| part.form != Form::Counter) {
            if pair[0] == pair[1] {
                self.repeats.add(point.line, || Problem::new(part.series.title()));
            } else if !is_one {
                self.lacking += pair[1] - pair[0] - 1.0;
            }
        }
    }

    fn warnings(&self, place: &str) -> impl Iterator<Item = String> {
        let fall = |fall: Fall| &self.falls[fall as usize];
        let some = |count: f64, noun: &str, fate: &str| {
            (count > 0.0).then(|| format!("{} {fate}", counted(count as u64, noun)))
        };
        [
            self.copies.warning("repeated reading", "left out", place),
            self.repeats.warning("row", "for an interval that already had one, each added to it", place),
            fall(Fall::Wrap).warning(
                "wrap",
                "of a 32-bit counter; it loses traffic if it can wrap twice between polls",
                place,
            ),
            fall(Fall::Reset).warning("reset", "of a counter, each taken as a restart from 0", place),
            fall(Fall::Partial).warning("fall", "of a counter, each given the mean gain around it", place),
            some(self.bridged, "missing reading", "of a counter bridged evenly, which hides any peak there"),
            some(self.lacking, "missing interval", "of single series counted as 0"),
            some(self.coarse as f64, "older row", "at a coarser step left out, since that hides the peaks"),
        ]
        .into_iter()
        .flatten()
    }
}
