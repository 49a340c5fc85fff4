//! Counts through a queue as a fluid: each interval's arrivals flow in at an even rate.

use traffic_core::CountSeries;

use crate::queue::Station;
use crate::waits::Histogram;
use crate::{Buffer, Method, Outcome, Service};

/// Amounts are in mean service times of work.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tank {
    pub level: f64,
    pub room: f64,
    /// What the servers take out per interval.
    pub drain: f64,
}

/// What happened in one interval.
pub(crate) struct Flow {
    pub spilled: f64,
    /// Accepted amounts, with the level at the start and end of their stretch: while it moved, then while it stood.
    pub accepted: [(f64, f64, f64); 2],
}

impl Tank {
    pub fn new(room: f64, drain: f64) -> Self {
        Self { level: 0.0, room, drain }
    }

    #[inline(always)]
    pub fn pour(&mut self, inflow: f64) -> Flow {
        let (start, net) = (self.level, inflow - self.drain);
        let end = (start + net).max(0.0).min(self.room);
        let moving = if end == start + net { 1.0 } else { (end - start) / net };
        self.level = end;
        let spilled = (start + net - self.room).max(0.0);
        Flow { spilled, accepted: [(inflow * moving, start, end), (inflow * (1.0 - moving) - spilled, end, end)] }
    }
}

pub(crate) fn replay(station: Station, series: &CountSeries) -> Outcome {
    const STEPS: u32 = 8;
    let (servers, mean_size) = (station.servers as f64, station.mean_size.unwrap_or(1.0));
    let room = match station.buffer {
        Buffer::Unbounded => f64::INFINITY,
        Buffer::Places(places) => places as f64 - servers,
        Buffer::Bytes(bytes) => (bytes as f64 / mean_size - servers).max(0.0),
    };
    let per_level = station.service_time / servers;
    let mut tank = Tank::new(room, series.slot() / per_level);
    let mut histogram = Histogram::new(station.service_time);
    let (mut lost, mut lost_size, mut wait) = (0.0, 0.0, 0.0);
    let arrivals = series.arrivals() as f64;
    for (index, &count) in series.counts().iter().enumerate() {
        let size = series.sizes().map_or(0.0, |sizes| sizes[index] as f64);
        let work = if station.service == Service::Size { size / mean_size } else { count as f64 };
        let flow = tank.pour(work);
        let share = |amount: f64| if work > 0.0 { amount.max(0.0) / work } else { 0.0 };
        lost += share(flow.spilled) * count as f64;
        lost_size += share(flow.spilled) * size;
        for (amount, from, to) in flow.accepted {
            let accepted = share(amount) * count as f64;
            wait += accepted * 0.5 * (from + to) * per_level;
            for step in 0..STEPS {
                let level = from + (to - from) * (f64::from(step) + 0.5) / f64::from(STEPS);
                histogram.add(level * per_level, (accepted / arrivals * 1e15) as u64);
            }
        }
    }
    Outcome {
        arrivals: Some(series.arrivals()),
        lost: Some(lost.round() as u64),
        byte_loss: series.total_size().filter(|&total| total > 0).map(|total| lost_size / total as f64),
        ..Outcome::new(
            Method::Fluid,
            station,
            lost / arrivals.max(1.0),
            wait / (arrivals - lost).max(1.0),
            histogram.waits(1.0),
        )
    }
}
