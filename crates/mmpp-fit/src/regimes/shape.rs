//! The shape of nested regimes over slots.

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Shape {
    pub slotting: usize,
    /// From the coarsest down.
    pub levels: Vec<Level>,
    /// Poisson counts, rather than each state's own distribution.
    pub poisson: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Level {
    /// Slots per block. It is rounded to a multiple of the next level's.
    pub block: f64,
    pub classes: usize,
    /// Block means are raised to this power before they are classed. Above 1, classes crowd towards the peaks.
    pub emphasis: f64,
    pub feature: Feature,
}

/// What a level classes its blocks by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Feature {
    /// The mean load, with this weight on the total size and the rest on the count.
    Load(f64),
    /// The backlog of a server that runs at this utilization. Its classes are passed in turn, up and then down, so
    /// a long burst ends after a bounded time, as measured ones do, and not at a constant hazard.
    Backlog(f64),
}
