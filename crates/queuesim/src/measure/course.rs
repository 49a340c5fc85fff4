//! How the size of a pool went over a run.

use crate::describe::scaling::mean_size;

/// Times are seconds from the traffic's start.
#[derive(Debug, Clone, Default)]
#[doc(hidden)]
pub struct Course {
    /// The size that is ordered from each time on. The first is at 0.
    pub sizes: Vec<(f64, usize)>,
    pub duration: f64,
    /// When an autoscaler had every server busy, in the order of time.
    pub behind: Vec<Spell>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub struct Spell {
    pub from: f64,
    pub until: f64,
    /// The replicas that served at its start.
    pub replicas: usize,
}

impl Course {
    pub fn mean(&self) -> f64 {
        mean_size(&self.sizes, self.duration)
    }

    /// The least size and the greatest.
    pub fn range(&self) -> [usize; 2] {
        let sizes = || self.sizes.iter().filter(|own| own.0 == 0.0 || own.0 < self.duration).map(|own| own.1);
        [sizes().min().unwrap_or(0), sizes().max().unwrap_or(0)]
    }
}
