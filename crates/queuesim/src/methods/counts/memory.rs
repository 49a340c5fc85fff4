//! How a pool remembers past work: as the chance that a service lasts that long.
//!
//! The fluid forgets exponentially, which is true of exponential service alone. This gives it the inflow that makes it
//! follow the real pool. The total is the same, and so is each interval's if services are much shorter than it.

use std::collections::VecDeque;

pub(super) struct Memory {
    /// The share of services that are taken as fixed, the intervals that those last, and the work within them.
    fixed: f64,
    span: f64,
    recent: VecDeque<f64>,
    recent_sum: f64,
    fading: [Fading; 2],
    /// What the fluid forgets per interval, and the work per interval that it now stands for.
    forgotten: f64,
    held: f64,
}

/// An exponential part of the services.
struct Fading {
    share: f64,
    forgotten: f64,
    held: f64,
}

impl Memory {
    /// `span` is the intervals per mean service, and `scv` the squared coefficient of variation of the services.
    /// The fluid forgets in `fluid_forgets` services.
    pub fn new(span: f64, scv: f64, fluid_forgets: f64) -> Self {
        let forgotten = |mean: f64| -(-1.0 / (span * mean)).exp_m1();
        let fading = |share: f64, mean: f64| Fading { share, forgotten: forgotten(mean), held: 0.0 };
        let (fixed, fading) = if scv <= 1.0 {
            (1.0 - scv, [fading(scv, 1.0), fading(0.0, 1.0)])
        } else {
            // Two exponentials that bring equal shares of the work.
            let skew = ((scv - 1.0) / (scv + 1.0)).sqrt();
            (0.0, [fading(0.5, 1.0 / (1.0 + skew)), fading(0.5, 1.0 / (1.0 - skew))])
        };
        let (recent, forgotten) = (VecDeque::new(), forgotten(fluid_forgets));
        Self { fixed, span, recent, recent_sum: 0.0, fading, forgotten, held: 0.0 }
    }

    /// Takes the work of the next interval.
    pub fn equivalent(&mut self, work: f64) -> f64 {
        let mut held = self.fixed * self.mean_over_span(work);
        for part in &mut self.fading {
            part.held += part.forgotten * (work - part.held);
            held += part.share * part.held;
        }
        let before = std::mem::replace(&mut self.held, held);
        before + (held - before) / self.forgotten
    }

    fn mean_over_span(&mut self, work: f64) -> f64 {
        if self.span <= 1.0 {
            return work;
        }
        self.recent.push_back(work);
        self.recent_sum += work;
        let is_full = self.recent.len() as f64 > self.span;
        let oldest = self.recent.pop_front_if(|_| is_full).unwrap_or(0.0);
        self.recent_sum -= oldest;
        (self.recent_sum + self.span.fract() * oldest) / self.span
    }
}
