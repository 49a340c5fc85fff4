//! Reasons to doubt a schedule or an autoscaler. The words are in `render/scaling/warnings.rs`.

use crate::scaling::place::Place;

/// Why a fixed pool is the answer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum WhyFixed {
    /// There are only these seconds.
    TooShort {
        history: f64,
    },
    /// The counts are per more than a day.
    TooCoarse,
    NoCycle,
    /// A schedule would save only this share.
    SavesLittle {
        saving: f64,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ScalingDoubt {
    FixedPool(WhyFixed),
    /// A schedule's times are not in a zone that has a name.
    Clock(Place),
    /// A plan in this zone is laid over dates that have none.
    ZoneTaken(String),
    /// The greatest size is below the one that the chance takes.
    Capped {
        most: usize,
        wanted: usize,
    },
    /// A spike at these seconds into the week or the day came only once.
    LoneSpike {
        offset: f64,
        is_weekly: bool,
    },
    /// The autoscaler is replayed on counts of these seconds.
    CoarseCounts {
        interval: f64,
    },
    /// No use can be far enough above this target to make it go up.
    NeverGoesUp {
        target: f64,
    },
    /// Not even this target holds.
    NoTarget {
        lowest: f64,
    },
}
