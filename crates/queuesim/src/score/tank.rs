//! Counts through a queue as a pure fluid, which is how the queue error of dense counts is defined.

/// Amounts are in mean service times of work.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tank {
    pub level: f64,
    pub room: f64,
    /// What the servers take out per interval.
    pub drain: f64,
}

/// What happened in one interval.
pub(super) struct Flow {
    pub spilled: f64,
    /// Accepted amounts, with the level at the start and end of their stretch: while it moved, then while it stood.
    pub accepted: [(f64, f64, f64); 2],
}

impl Tank {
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
