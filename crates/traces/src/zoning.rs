//! What a file says about the clock on its users' wall.

use std::collections::BTreeMap;

const HOUR: i64 = 3_600_000_000_000;
const YEAR: i64 = 365 * 24 * HOUR;
/// No place changes its clocks more often in a year. More changes are those of several places in one file.
const MOST_CHANGES: usize = 4;

/// How the stamps of a reading relate to local time.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[doc(hidden)]
pub enum Zoning {
    /// They are in UTC, or no dates at all.
    #[default]
    Unstated,
    /// They are dates without a zone, which were read as if in UTC. So they show the local time, wherever that is.
    AsWritten,
    /// The zone that was given.
    Named(String),
    /// The stamps from which each offset was written, and its seconds east of UTC.
    Offsets(Vec<(i64, i32)>),
}

/// The zones of the dates that were read, in any order.
#[derive(Debug, Clone, Default)]
pub(crate) struct WrittenZones {
    /// The offset in each hour.
    offsets: BTreeMap<i64, i32>,
    /// The last hour and its offset; rows mostly share them.
    last: Option<(i64, i32)>,
    has_bare_dates: bool,
}

impl WrittenZones {
    #[inline]
    pub fn note(&mut self, stamp: i64, minutes_east: Option<i64>) {
        let Some(minutes) = minutes_east else { return self.has_bare_dates = true };
        let own = (stamp.div_euclid(HOUR), 60 * minutes as i32);
        if self.last.replace(own) != Some(own) {
            self.offsets.insert(own.0, own.1);
        }
    }

    pub fn add(&mut self, other: Self) {
        self.offsets.extend(other.offsets);
        self.has_bare_dates |= other.has_bare_dates;
    }

    pub fn zoning(&self, given: Option<&str>) -> Zoning {
        let mut changes: Vec<(i64, i32)> = self.offsets.iter().map(|(hour, &offset)| (hour * HOUR, offset)).collect();
        changes.dedup_by_key(|own| own.1);
        let years = changes.first().zip(changes.last()).map_or(0, |(first, last)| last.0 / YEAR - first.0 / YEAR);
        match (given, &changes[..]) {
            (Some(name), _) => Zoning::Named(name.to_owned()),
            (None, []) if self.has_bare_dates => Zoning::AsWritten,
            (None, [] | [(_, 0)]) => Zoning::Unstated,
            _ if changes.len() > 1 + MOST_CHANGES * (1 + years as usize) => Zoning::Unstated,
            _ => Zoning::Offsets(changes),
        }
    }
}
