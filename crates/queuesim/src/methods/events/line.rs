//! The state of one station: its line, its servers and the room that is taken.

use std::collections::VecDeque;

use crate::describe::station::Station;
use crate::methods::events::sink::Job;

pub(super) struct Line {
    station: Station,
    waiting: VecDeque<Job>,
    busy: usize,
    taken: u64,
}

impl Line {
    pub fn new(station: Station) -> Self {
        Self { station, waiting: VecDeque::new(), busy: 0, taken: 0 }
    }

    /// Puts a job at the end of the line, and says whether there was room for it.
    pub fn admit(&mut self, job: Job) -> bool {
        let (room, needed) = self.station.room_and_need(job.size);
        if needed > room - self.taken {
            return false;
        }
        self.taken += needed;
        self.waiting.push_back(job);
        true
    }

    /// Gives a free server the first job that waits, if there are both.
    pub fn start_next(&mut self) -> Option<Job> {
        if self.busy == self.station.servers {
            return None;
        }
        let job = self.waiting.pop_front()?;
        self.busy += 1;
        Some(job)
    }

    pub fn finish(&mut self, job: &Job) {
        self.busy -= 1;
        self.taken -= self.station.room_and_need(job.size).1;
    }
}
