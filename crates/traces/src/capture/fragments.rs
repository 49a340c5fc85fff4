//! Only a datagram's first fragment has its ports. The others share its fate, also where they overtake it.

use std::collections::HashMap;
use std::net::IpAddr;

use super::datagram::Datagram;

/// Each of two generations holds so many datagrams and waiting fragments. The fragments of one come far closer
/// together, and IPv4's identifications repeat only after eight times as many.
const GENERATION: usize = 8192;
/// Nanoseconds for which Linux waits for the rest of a datagram.
const LIFETIME: u64 = 30_000_000_000;

type Key = ([IpAddr; 2], u8, u32);

enum Fate<Held> {
    /// Whether the first fragment passed, and when.
    Known(bool, i64),
    Open(Vec<Held>),
}

pub(super) struct Fragments<Held> {
    recent: HashMap<Key, Fate<Held>>,
    older: HashMap<Key, Fate<Held>>,
    added: usize,
    /// How many have waited in vain so far.
    pub orphans: u64,
}

impl<Held> Fragments<Held> {
    pub fn new() -> Self {
        Self { recent: HashMap::new(), older: HashMap::new(), added: 0, orphans: 0 }
    }

    /// Returns the later fragments that came before it, if it passes.
    pub fn first(&mut self, datagram: &Datagram, time: i64, passes: bool) -> Vec<Held> {
        let key = (datagram.hosts, datagram.protocol, datagram.id);
        let waiting = self.take_waiting(&key);
        self.orphans -= waiting.len() as u64;
        self.insert(key, Fate::Known(passes, time));
        if passes { waiting } else { Vec::new() }
    }

    /// Whether it passes now. If its first fragment has not come, `held` is kept for that.
    pub fn later(&mut self, datagram: &Datagram, time: i64, held: Held) -> bool {
        let key = (datagram.hosts, datagram.protocol, datagram.id);
        if let Some(&Fate::Known(passes, since)) = self.recent.get(&key).or_else(|| self.older.get(&key))
            && time.abs_diff(since) <= LIFETIME
        {
            return passes;
        }
        let mut waiting = self.take_waiting(&key);
        waiting.push(held);
        self.orphans += 1;
        // No real datagram has so many.
        if waiting.len() < GENERATION {
            self.insert(key, Fate::Open(waiting));
        }
        false
    }

    fn take_waiting(&mut self, key: &Key) -> Vec<Held> {
        match self.recent.remove(key).or(self.older.remove(key)) {
            Some(Fate::Open(waiting)) => waiting,
            _ => Vec::new(),
        }
    }

    fn insert(&mut self, key: Key, fate: Fate<Held>) {
        if self.added == GENERATION {
            (self.older, self.added) = (std::mem::take(&mut self.recent), 0);
        }
        self.added += 1;
        self.recent.insert(key, fate);
    }
}
