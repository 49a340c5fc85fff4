//! Several files as one trace: what they have in common counts once, and a long silence between them is named.

mod arrivals;
mod series;

use std::ops::Range;

pub(crate) use arrivals::drop_copies;
pub(crate) use series::joined;

use traffic_core::{Message, message};

use crate::text::date::moment;

/// Files follow each other if the silence between them is this many times the mean gap of each,
const LONG_SILENCE: f64 = 100.0;
/// and this share of the time that they cover. Rotated files leave less.
const NOTABLE_SILENCE: f64 = 0.1;

/// The rows that one file added.
#[derive(Debug, Clone)]
pub(crate) struct File {
    pub name: String,
    pub rows: Range<usize>,
}

/// The time that one file covers, in nanoseconds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent<'a> {
    pub name: &'a str,
    pub first: i64,
    pub last: i64,
    pub rows: usize,
}

impl Extent<'_> {
    fn length(&self) -> f64 {
        self.last.abs_diff(self.first) as f64
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.first <= other.last && other.first <= self.last
    }
}

/// Names the longest silence between files, if it is notable.
pub(crate) fn silence_warning(mut extents: Vec<Extent>) -> Option<Message> {
    extents.sort_by_key(|extent| extent.first);
    let covered: f64 = extents.iter().map(Extent::length).sum();
    let mean_gap = |extent: &Extent| extent.length() / extent.rows as f64;
    let (mut before, mut longest) = (*extents.first()?, None);
    let mut least = NOTABLE_SILENCE * covered;
    for &next in &extents[1..] {
        let silence = next.first as f64 - before.last as f64;
        if silence > least && silence > LONG_SILENCE.min(next.rows as f64) * mean_gap(&before).max(mean_gap(&next)) {
            (least, longest) = (silence, Some((before, next)));
        }
        if next.last > before.last {
            before = next;
        }
    }
    longest.map(|(before, next)| {
        message!("files_follow_each_other", "{earlier} and {later} do not overlap in time, so they follow each other and are not added: there is no traffic from \
             {from} to {until}. That silence lowers the mean rate; size each file by itself", earlier = before.name, later = next.name, from = moment(before.last), until = moment(next.first))
    })
}
