//! What happened to the arrivals of a run. An arrival may stand for several, so every total is a weight.

use crate::engine::SIMULTANEOUS;
use crate::outcome::Lateness;
use crate::queue::Station;
use crate::waits::Histogram;
use crate::{Method, Outcome};

#[derive(Debug, Clone)]
pub(crate) struct Tally {
    pub arrivals: f64,
    pub lost: f64,
    pub size: f64,
    pub lost_size: f64,
    /// The sum of the waits.
    pub wait: f64,
    /// Those that waited beyond the deadline. They are counted apart, because waits may sit exactly on it.
    pub late: f64,
    pub waits: Histogram,
    /// The room that each arrival needed, its own included, if that is kept.
    pub levels: Option<Histogram>,
    /// The arrivals that were really run, and the most that one of them stood for.
    pub run: u64,
    pub heaviest: f64,
    pub deadline: f64,
    /// The seconds in the unit of the waits.
    unit: f64,
}

impl Tally {
    pub fn new(station: Station, unit: f64) -> Self {
        let deadline = station.deadline.unwrap_or(f64::INFINITY) + SIMULTANEOUS * station.service_time;
        Self {
            arrivals: 0.0,
            lost: 0.0,
            size: 0.0,
            lost_size: 0.0,
            wait: 0.0,
            late: 0.0,
            waits: Histogram::new(station.service_time / unit),
            levels: None,
            run: 0,
            heaviest: 0.0,
            deadline: deadline / unit,
            unit,
        }
    }

    pub fn offer(&mut self, arrivals: u64, size: f64, weight: f64) {
        self.arrivals += weight * arrivals as f64;
        self.size += weight * size;
        self.run += arrivals;
        self.heaviest = self.heaviest.max(weight);
    }

    #[inline(always)]
    pub fn accept(&mut self, wait: f64, weight: f64) {
        self.wait += weight * wait;
        self.late += if wait > self.deadline { weight } else { 0.0 };
        self.waits.add(wait, weight);
    }

    #[inline(always)]
    pub fn lose(&mut self, size: f64, weight: f64) {
        self.lost += weight;
        self.lost_size += weight * size;
    }

    pub fn accepted(&self) -> f64 {
        self.arrivals - self.lost
    }

    pub fn merge(&mut self, other: &Self) {
        self.arrivals += other.arrivals;
        self.lost += other.lost;
        self.size += other.size;
        self.lost_size += other.lost_size;
        self.wait += other.wait;
        self.late += other.late;
        self.run += other.run;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.waits.merge(&other.waits);
        if let Some(levels) = &other.levels {
            self.levels.get_or_insert_with(|| Histogram::new(1.0)).merge(levels);
        }
    }

    /// Raises each share and mean to `say` times the other's, where that is higher.
    pub fn worsen(&mut self, other: &Self, say: f64) {
        let scale = |own: f64, others: f64| if others > 0.0 { say * own / others } else { 0.0 };
        let accepted = self.accepted();
        self.lost = self.lost.max(other.lost * scale(self.arrivals, other.arrivals));
        self.lost_size = self.lost_size.max(other.lost_size * scale(self.size, other.size));
        let kept = if accepted > 0.0 { self.accepted() / accepted } else { 0.0 };
        let theirs = scale(self.accepted(), other.accepted());
        self.wait = (kept * self.wait).max(theirs * other.wait);
        self.late = (kept * self.late).max(theirs * other.late);
        self.waits.raise_tail(&other.waits, say);
    }

    /// `arrivals` is the number to report as offered.
    pub fn outcome(&self, method: Method, station: Station, arrivals: u64) -> Outcome {
        let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let (loss, late) = (share(self.lost, self.arrivals), share(self.late, self.accepted()));
        let mean_wait = share(self.wait * self.unit, self.accepted());
        Outcome {
            arrivals: Some(arrivals),
            lost: Some((loss * arrivals as f64).round() as u64),
            byte_loss: (self.size > 0.0).then(|| self.lost_size / self.size),
            lateness: station.deadline.map(|deadline| Lateness { deadline, share: late, interval: [late; 2] }),
            ..Outcome::new(method, station, loss, mean_wait, self.waits.waits(self.unit))
        }
    }
}
