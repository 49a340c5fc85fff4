//! What is due, in the order of time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

struct Entry<Event> {
    time: f64,
    /// Of those at one time, the one that was entered first comes first.
    turn: u64,
    event: Event,
}

pub(super) struct Calendar<Event> {
    entries: BinaryHeap<Entry<Event>>,
    entered: u64,
}

impl<Event> Calendar<Event> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), entered: 0 }
    }

    pub fn enter(&mut self, time: f64, event: Event) {
        self.entries.push(Entry { time, turn: self.entered, event });
        self.entered += 1;
    }

    /// Removes the first event if it is due by `until`, and gives it with its time.
    pub fn take_due(&mut self, until: f64) -> Option<(f64, Event)> {
        if self.entries.peek()?.time > until {
            return None;
        }
        self.entries.pop().map(|entry| (entry.time, entry.event))
    }
}

/// The earliest is the greatest, which a heap gives first.
impl<Event> Ord for Entry<Event> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.time.total_cmp(&self.time).then(other.turn.cmp(&self.turn))
    }
}

impl<Event> PartialOrd for Entry<Event> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Event> PartialEq for Entry<Event> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other) == Ordering::Equal
    }
}

impl<Event> Eq for Entry<Event> {}
