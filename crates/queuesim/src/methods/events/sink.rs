//! Where the engine reports what became of each request.

use crate::describe::objective::Delay;
use crate::measure::tally::Tally;
use crate::measure::windows::Window;

/// Times are in the unit of the run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub arrival: f64,
    pub service: f64,
    pub size: u32,
    /// The requests that it stands for; 0 in a warm-up.
    pub weight: f64,
}

/// What became of a request.
#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub enum Fate {
    /// After this wait, from its first try to the start of the service that was answered.
    Served(f64),
    /// It found no room.
    Refused,
    /// The caller left the line.
    Abandoned,
    /// No try was answered in time.
    TimedOut,
}

pub(crate) trait Sink {
    /// It is called once for each request, after its last try.
    fn settle(&mut self, request: &Request, fate: Fate, tries: u32);
}

impl Sink for Tally {
    #[inline(always)]
    fn settle(&mut self, request: &Request, fate: Fate, tries: u32) {
        let Request { service, size, weight, .. } = *request;
        if weight == 0.0 {
            return;
        }
        self.offer(1, size.into(), weight);
        self.retries += weight * f64::from(tries - 1);
        match fate {
            Fate::Served(wait) => self.accept(wait, service, weight),
            Fate::Refused => self.lose(size.into(), weight),
            Fate::Abandoned | Fate::TimedOut => self.give_up(size.into(), weight),
        }
    }
}

/// A tally of the whole, and the counts of each window in which requests arrive.
pub(super) struct ByWindow {
    pub tally: Tally,
    /// In seconds, of which the run's unit has `unit`.
    edges: Vec<f64>,
    unit: f64,
    counts: Vec<Counts>,
    /// That of the last request, which is nearly always the next one's too.
    current: usize,
}

#[derive(Clone, Default)]
struct Counts {
    arrivals: f64,
    refused: f64,
    gone: f64,
    late: [f64; Delay::ALL.len()],
}

impl ByWindow {
    pub fn new(tally: Tally, edges: Vec<f64>, unit: f64) -> Self {
        Self { tally, counts: vec![Counts::default(); edges.len() - 1], edges, unit, current: 0 }
    }

    pub fn windows(&self) -> Vec<Window> {
        let window = |(own, edges): (&Counts, &[f64])| Window {
            from: edges[0],
            until: edges[1],
            loss: (own.refused + own.gone) / own.arrivals.max(1.0),
            late: own.late.map(|late| (late + own.gone) / (own.arrivals - own.refused).max(1.0)),
        };
        self.counts.iter().zip(self.edges.windows(2)).map(window).collect()
    }
}

impl Sink for ByWindow {
    fn settle(&mut self, request: &Request, fate: Fate, tries: u32) {
        self.tally.settle(request, fate, tries);
        let seconds = request.arrival * self.unit;
        if !(self.edges[self.current]..self.edges[self.current + 1]).contains(&seconds) {
            self.current = self.edges[1..self.counts.len()].partition_point(|&edge| edge <= seconds);
        }
        let own = &mut self.counts[self.current];
        own.arrivals += 1.0;
        match fate {
            Fate::Served(wait) => {
                let is_late = [wait > self.tally.waits.deadline, self.tally.is_late_response(wait + request.service)];
                own.late.iter_mut().zip(is_late).for_each(|(late, is_late)| *late += f64::from(is_late));
            }
            Fate::Refused => own.refused += 1.0,
            Fate::Abandoned | Fate::TimedOut => own.gone += 1.0,
        }
    }
}
