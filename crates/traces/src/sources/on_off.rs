//! Renewal and on/off sources, started in equilibrium.

use rand::RngExt;
use traffic_core::{Sampler, Seed};

use super::{Gaps, Law};

pub(super) fn renewal(law: Law, seed: Seed) -> Box<dyn Sampler> {
    let mut generator = seed.generator();
    let mut first = Some(law.draw_residual(&mut generator));
    Box::new(Gaps(move || first.take().unwrap_or_else(|| law.draw(&mut generator))))
}

/// One arrival per `spacing` seconds of on time; the clock stands still while the source is off.
#[derive(Debug, Clone, Copy)]
pub(super) struct OnOff {
    pub spacing: f64,
    pub on: Law,
    pub off: Law,
}

impl OnOff {
    pub fn rate(&self) -> f64 {
        self.on.mean() / (self.on.mean() + self.off.mean()) / self.spacing
    }

    pub fn sampler(self, seed: Seed) -> Box<dyn Sampler> {
        let mut generator = seed.generator();
        let starts_on = generator.random::<f64>() < self.rate() * self.spacing;
        let mut on_left = if starts_on { self.on.draw_residual(&mut generator) } else { self.on.draw(&mut generator) };
        let mut waited = if starts_on { 0.0 } else { self.off.draw_residual(&mut generator) };
        let mut due = self.spacing * generator.random::<f64>();
        Box::new(Gaps(move || {
            while due > on_left {
                waited += on_left + self.off.draw(&mut generator);
                due -= on_left;
                on_left = self.on.draw(&mut generator);
            }
            on_left -= due;
            std::mem::take(&mut waited) + std::mem::replace(&mut due, self.spacing)
        }))
    }
}
