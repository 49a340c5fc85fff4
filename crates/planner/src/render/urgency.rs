//! Which warnings stand beside an answer: those that are likeliest to change it.

/// More than this are not read.
pub const MOST_WARNINGS: usize = 3;

/// The answer is missing, or the system fails whatever the figures say. Each is the start of a code.
const NO_ANSWER: &[&str] = &[
    "no_recommendation",
    "no_speed_is_enough",
    "no_autoscaler_target",
    "fixed_pool_",
    "does_not_recover",
    "unstable_queue",
    "overloaded",
    "link_overloaded",
    "packets_above_burst",
    "finer_than_measured",
    "simulation_too_short",
];

/// The answer rests on an assumption that most questions share.
const USUAL: &[&str] = &[
    "counts_hide_bursts",
    "shorter_than_",
    "season_unknown",
    "not_week_by_week",
    "growth_of_like_users",
    "no_back_off",
    "steep_",
];

/// These describe the traffic or the fitted model, and leave a size that was found by replay as it is.
const ASIDE: &[&str] = &[
    "not_stationary",
    "no_hurst",
    "poor_capacity",
    "poor_model",
    "too_little_to_judge",
    "not_converged",
    "nearest_mmpp",
    "may_grow_more",
    "smaller_may_do",
];

/// Warnings with a lower number come first. A code that is not listed ranks high, since it may be a file misread.
pub fn urgency(code: &str) -> u8 {
    let is_among = |starts: &[&str]| starts.iter().any(|start| code.starts_with(start));
    if is_among(NO_ANSWER) {
        0
    } else if is_among(ASIDE) {
        3
    } else if is_among(USUAL) {
        2
    } else {
        1
    }
}
