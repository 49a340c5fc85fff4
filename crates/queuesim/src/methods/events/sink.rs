//! Where the engine reports what happens.

use crate::measure::tally::Tally;

/// One arrival. Times are in the unit of the run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Job {
    pub arrival: f64,
    pub service: f64,
    pub size: u32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Happening {
    Arrived,
    Lost,
    Started,
    Departed,
}

pub(super) trait Sink {
    /// Happenings come in the order of their times.
    fn record(&mut self, time: f64, happening: Happening, job: &Job);
}

impl Sink for Tally {
    fn record(&mut self, time: f64, happening: Happening, job: &Job) {
        match happening {
            Happening::Arrived => self.offer(1, job.size.into(), 1.0),
            Happening::Lost => self.lose(job.size.into(), 1.0),
            Happening::Started => self.accept(time - job.arrival, job.service, 1.0),
            Happening::Departed => {}
        }
    }
}
