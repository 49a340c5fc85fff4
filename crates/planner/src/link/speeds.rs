//! The speeds that can be bought.

use traffic_core::require;

use crate::error::Result;

const MOST_SPEEDS: usize = 16;

/// Bits per second, the slowest first. It is an array, so that a question can be copied.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Speeds {
    listed: [f64; MOST_SPEEDS],
    count: usize,
}

impl Speeds {
    pub fn new(speeds: &[f64]) -> Self {
        let mut own = Self { count: speeds.len(), ..Self::default() };
        let kept = speeds.len().min(MOST_SPEEDS);
        own.listed[..kept].copy_from_slice(&speeds[..kept]);
        own.listed[..kept].sort_by(f64::total_cmp);
        own
    }

    pub fn check(&self) -> Result<()> {
        require!(self.count <= MOST_SPEEDS, "there can be at most {MOST_SPEEDS} speeds to choose among");
        require!(self.all().iter().all(|&speed| speed > 0.0 && speed.is_finite()), "each speed must be above 0");
        Ok(())
    }

    pub fn all(&self) -> &[f64] {
        &self.listed[..self.count.min(MOST_SPEEDS)]
    }
}
