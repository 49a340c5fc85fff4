//! When those in one line will leave, and when its servers will be free.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// Future instants, each with the room that it frees. The bits of non-negative floats order as the floats do.
pub(crate) enum Agenda {
    /// With one server or equal service times, they are added in order.
    InOrder(VecDeque<(f64, u64)>),
    AnyOrder(BinaryHeap<Reverse<(u64, u64)>>),
}

impl Agenda {
    pub fn new(in_order: bool) -> Self {
        if in_order { Self::InOrder(VecDeque::new()) } else { Self::AnyOrder(BinaryHeap::new()) }
    }

    #[inline]
    pub fn add(&mut self, time: f64, room: u64) {
        match self {
            Self::InOrder(list) => list.push_back((time, room)),
            Self::AnyOrder(heap) => heap.push(Reverse((time.to_bits(), room))),
        }
    }

    /// Removes the first if it is due by `now`, and returns its room.
    #[inline]
    pub fn take_due(&mut self, now: f64) -> Option<u64> {
        match self {
            Self::InOrder(list) => list.pop_front_if(|first| first.0 <= now).map(|first| first.1),
            Self::AnyOrder(heap) if heap.peek()?.0.0 <= now.to_bits() => heap.pop().map(|first| first.0.1),
            Self::AnyOrder(_) => None,
        }
    }
}

/// When each server of a pool is next free.
pub(crate) enum Pool {
    /// With equal service times they take turns, and this one is next.
    InTurn(Vec<f64>, usize),
    ByHeap(BinaryHeap<Reverse<u64>>),
}

impl Pool {
    /// The times must be in order.
    pub fn new(free_at: Vec<f64>, in_turn: bool) -> Self {
        if in_turn {
            Self::InTurn(free_at, 0)
        } else {
            Self::ByHeap(free_at.into_iter().map(|time| Reverse(time.to_bits())).collect())
        }
    }

    #[inline]
    pub fn first_free(&self) -> f64 {
        match self {
            Self::InTurn(free_at, next) => free_at[*next],
            Self::ByHeap(heap) => heap.peek().map_or(0.0, |first| f64::from_bits(first.0)),
        }
    }

    #[inline]
    pub fn occupy_first(&mut self, until: f64) {
        match self {
            Self::InTurn(free_at, next) => {
                free_at[*next] = until;
                *next = if *next + 1 == free_at.len() { 0 } else { *next + 1 };
            }
            Self::ByHeap(heap) => {
                if let Some(mut first) = heap.peek_mut() {
                    first.0 = until.to_bits();
                }
            }
        }
    }
}
