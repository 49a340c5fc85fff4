//! When those in one line will leave, and when its servers will be free.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Past instants are dropped so many at a time, which makes the copying of the rest cheap and keeps all in the cache.
const DROPPED_TOGETHER: usize = 512;

/// Future instants that are added in order, each with the room that it frees.
#[derive(Default)]
pub(crate) struct InOrder {
    list: Vec<(f64, u64)>,
    /// How many at the front are past.
    past: usize,
}

impl InOrder {
    #[inline(always)]
    pub fn add(&mut self, time: f64, room: u64) {
        self.list.push((time, room));
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.past = 0;
    }

    /// Removes all that are due by `now`, and returns their room.
    #[inline]
    fn take_due(&mut self, now: f64) -> u64 {
        let due = self.list[self.past..].iter().take_while(|own| own.0 <= now);
        let (count, freed) = due.fold((0, 0), |(count, freed), own| (count + 1, freed + own.1));
        self.past += count;
        if self.past >= DROPPED_TOGETHER.max(self.list.len() / 2) {
            self.list.drain(..self.past);
            self.past = 0;
        }
        freed
    }

    /// The same, for a caller that looks only when its buffer seems full. The processor cannot foresee how many are
    /// due at each arrival, so one long run of them costs less than many short ones.
    #[cold]
    #[inline(never)]
    pub fn take_overdue(&mut self, now: f64) -> u64 {
        self.take_due(now)
    }
}

/// Future instants, each with the room that it frees. The bits of non-negative floats order as the floats do.
pub(crate) enum Agenda {
    /// With one server or equal service times.
    InOrder(InOrder),
    AnyOrder(BinaryHeap<Reverse<(u64, u64)>>),
}

impl Agenda {
    pub fn new(in_order: bool) -> Self {
        if in_order { Self::InOrder(InOrder::default()) } else { Self::AnyOrder(BinaryHeap::new()) }
    }

    #[inline(always)]
    pub fn add(&mut self, time: f64, room: u64) {
        match self {
            Self::InOrder(list) => list.add(time, room),
            Self::AnyOrder(heap) => heap.push(Reverse((time.to_bits(), room))),
        }
    }

    /// Removes all that are due by `now`, and returns their room.
    #[inline]
    pub fn take_due(&mut self, now: f64) -> u64 {
        let heap = match self {
            Self::InOrder(list) => return list.take_due(now),
            Self::AnyOrder(heap) => heap,
        };
        let mut freed = 0;
        while let Some(&Reverse((time, room))) = heap.peek()
            && time <= now.to_bits()
        {
            heap.pop();
            freed += room;
        }
        freed
    }

    /// See [`InOrder::take_overdue`].
    #[cold]
    #[inline(never)]
    pub fn take_overdue(&mut self, now: f64) -> u64 {
        self.take_due(now)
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
