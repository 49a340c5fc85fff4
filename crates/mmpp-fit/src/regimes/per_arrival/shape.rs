//! The shape of nested regimes that step per arrival.

use super::feature::Feature;

/// How arrivals are classed into regimes. It holds nothing of the trace that it was found on.
#[derive(Debug, Clone, PartialEq)]
pub struct ArrivalShape {
    /// Each splits the classes of those before.
    pub(super) levels: Vec<Level>,
    pub(super) exponential: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Level {
    pub feature: Feature,
    pub classes: usize,
    /// The feature is raised to this power before it is classed.
    pub emphasis: f64,
    /// Whether rare values weigh more than their number, and so get classes of their own.
    pub favours_rare: bool,
}
