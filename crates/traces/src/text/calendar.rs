//! Turns written dates into stamps, row after row.

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::date::{DAY, Day, SECOND, Written};
use super::zones::Zone;
use crate::DateOrder;
use crate::zoning::WrittenZones;

const HOUR: i64 = 3600 * SECOND;
/// A clock that is put back an hour shows as a step back of at least this, if rows are at most half an hour apart.
const LEAST_SETBACK: i64 = HOUR / 2;
/// Clocks are put back before this time of day, or in the hour before midnight.
const SMALL_HOURS: i64 = 4 * HOUR;

/// Why a written date has no stamp.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Impossible,
    NoDate,
    UnknownZone,
}

#[derive(Debug)]
pub(crate) struct Dates {
    order: Option<DateOrder>,
    /// That of the dates which give no offset.
    zone: Option<TimeZone>,
    /// The last day and its midnight; rows mostly share it.
    last_day: Option<(Day, i64)>,
    last_stamp: Option<i64>,
    /// The last step between rows.
    last_step: i64,
    /// Among dates without a zone: the steps forward and those back.
    moves: [Moves; 2],
    pub zones: WrittenZones,
}

#[derive(Debug, Default)]
struct Moves {
    all: u64,
    /// How many were of about an hour, at night, and the line of the first.
    setbacks: Option<(u64, u64)>,
}

impl Dates {
    pub fn new(order: Option<DateOrder>, zone: Option<TimeZone>) -> Self {
        Self {
            order,
            zone,
            last_day: None,
            last_stamp: None,
            last_step: 0,
            moves: Default::default(),
            zones: WrittenZones::default(),
        }
    }

    /// Nanoseconds since 1970. A bare time of day goes on the day that puts it nearest to the row before.
    pub fn stamp(&mut self, written: &Written, line: u64) -> Result<i64, Fault> {
        let time_of_day = written.time.unwrap_or(0);
        let time = match written.zone {
            Zone::East(minutes) => time_of_day - minutes * 60 * SECOND,
            Zone::Unknown if self.zone.is_none() => return Err(Fault::UnknownZone),
            _ => time_of_day,
        };
        let midnight = match (written.day, self.last_day) {
            (Some(day), Some((last, midnight))) if day == last => midnight,
            (Some(day), _) => day.midnight(self.order).ok_or(Fault::Impossible)?,
            (None, None) => {
                self.last_stamp.map_or(0, |last| (last - time + DAY / 2).div_euclid(DAY).clamp(-100_000, 100_000) * DAY)
            }
            (None, Some(_)) => return Err(Fault::NoDate),
        };
        self.last_day = written.day.map(|day| (day, midnight));
        let mut stamp = midnight.checked_add(time).ok_or(Fault::Impossible)?;
        let is_local = !matches!(written.zone, Zone::East(_));
        if let Some(zone) = self.zone.as_ref().filter(|_| is_local && written.day.is_some()) {
            stamp = self.in_zone(zone, stamp).ok_or(Fault::Impossible)?;
        }
        let step = self.last_stamp.replace(stamp).map_or(0, |last| stamp.saturating_sub(last));
        self.last_step = step;
        self.zones.note(stamp, if let Zone::East(minutes) = written.zone { Some(minutes) } else { None });
        if is_local && self.zone.is_none() && step != 0 {
            self.note_move(step, time_of_day, line);
        }
        Ok(stamp)
    }

    /// Of the two instants in an hour that is repeated, the one that best goes on from the rows before.
    fn in_zone(&self, zone: &TimeZone, local: i64) -> Option<i64> {
        let civil = TimeZone::UTC.to_datetime(Timestamp::from_nanosecond(local.into()).ok()?);
        let at = |offset: Offset| local.checked_sub(i64::from(offset.seconds()) * SECOND);
        match zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } | AmbiguousOffset::Gap { before: offset, .. } => at(offset),
            AmbiguousOffset::Fold { before, after } => {
                let Some(last) = self.last_stamp else { return at(before) };
                let expected = last.saturating_add(self.last_step.clamp(-HOUR, HOUR));
                [at(before)?, at(after)?].into_iter().min_by_key(|stamp| stamp.abs_diff(expected))
            }
        }
    }

    fn note_move(&mut self, step: i64, time_of_day: i64, line: u64) {
        let moves = &mut self.moves[usize::from(step < 0)];
        moves.all += 1;
        let is_night = !(SMALL_HOURS..DAY - HOUR).contains(&time_of_day);
        if is_night && (LEAST_SETBACK..=HOUR).contains(&step.saturating_abs()) {
            moves.setbacks.get_or_insert((0, line)).0 += 1;
        }
    }

    /// The line at which the clock seems to have been put back, against the order of the rows.
    pub fn setback(&self) -> Option<u64> {
        /// Rows in no order take such steps more often than once in this many.
        const ROWS_PER_SETBACK: u64 = 100;
        let [forward, back] = &self.moves;
        let (usual, contrary) = if forward.all >= back.all { (forward, back) } else { (back, forward) };
        let (setbacks, line) = contrary.setbacks?;
        (usual.all >= 4 * contrary.all && setbacks <= 1 + usual.all / ROWS_PER_SETBACK).then_some(line)
    }
}
