//! One replica: when each of its servers is next free, and the room that is taken.
//!
//! In a FIFO line, no later arrival changes when an earlier one starts. So nobody need be kept waiting in it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone)]
pub(super) struct Line {
    /// The bits of times that are not negative order as the times do.
    free_at: BinaryHeap<Reverse<u64>>,
    pub taken: u64,
    /// It tells this replica from one that had its place before.
    pub number: u64,
}

impl Line {
    pub fn new(servers: usize, number: u64) -> Self {
        Self { free_at: vec![Reverse(0f64.to_bits()); servers].into(), taken: 0, number }
    }

    /// New servers are free from `now` on. Of too many, the first to be free go off.
    pub fn resize(&mut self, now: f64, servers: usize) {
        while self.free_at.len() > servers {
            self.free_at.pop();
        }
        self.free_at.extend(std::iter::repeat_n(Reverse(now.to_bits()), servers - self.free_at.len()));
    }

    /// The work that is left now of all that it has taken.
    pub fn work_left(&self, now: f64) -> f64 {
        self.free_at.iter().map(|free| (f64::from_bits(free.0) - now).max(0.0)).sum()
    }

    /// The wait of an arrival that comes now; without end if there is no server.
    #[inline]
    pub fn wait_at(&self, now: f64) -> f64 {
        self.free_at.peek().map_or(f64::INFINITY, |first| (f64::from_bits(first.0) - now).max(0.0))
    }

    /// Takes the server that is free first.
    #[inline]
    pub fn occupy(&mut self, until: f64) {
        if let Some(mut first) = self.free_at.peek_mut() {
            first.0 = until.to_bits();
        }
    }
}
