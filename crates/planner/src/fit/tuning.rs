//! The policy of the automatic fit: every tuned number, with its reason.
//!
//! A *distance* is about the mean logarithm of the typical errors on the search grid, so 0.1 is an error of 1.1.
//! A *length* is one sample as long as the traffic, within the bounds below.

/// Larger models are slow to solve, and predict no better on the traces tried.
pub(super) const MOST_STATES: u64 = 64;
/// The regimes of even the shortest traffic may have this many states.
pub(super) const STATES_ALWAYS_ALLOWED: u64 = 4;
/// With fewer arrivals behind each state, a model would recite the trace rather than summarise it.
pub(super) const ARRIVALS_PER_STATE: f64 = 75.0;
/// Likewise for intervals of dense counts.
pub(super) const INTERVALS_PER_STATE: f64 = 10.0;
/// The search for regimes needs this many intervals.
pub(super) const FEWEST_INTERVALS: usize = 16;

/// How much a mismatch of variance over time scales counts, beside the queue error.
pub(super) const VARIANCE_WEIGHT: f64 = 0.1;
/// A model is clearly worse if its distance is above this many times the best, plus [`MARGIN`].
pub(super) const CLEARLY_WORSE: f64 = 1.1;
/// A difference of distance that no user would notice: about 1% in the error.
pub(super) const MARGIN: f64 = 0.012;

/// A length of short traffic is this many times the traffic, since its rare events are few and sampling is cheap.
pub(super) const SHORT_TRAFFIC_REPEATS: f64 = 5.0;
/// A length has at most this many plain arrivals, which bounds the time of a fit,
pub(super) const MOST_STEPS: f64 = 1e6;
/// but is at least the traffic divided by this, so that very long traffic still shows its slow states.
pub(super) const MOST_SHORTENING: f64 = 10.0;
/// The cost of an arrival with a size, which goes through a second bank of queues, in plain arrivals.
pub(super) const COST_OF_SIZED_ARRIVAL: f64 = 3.0;
/// The cost of an interval of counts, in plain arrivals.
pub(super) const COST_OF_INTERVAL: f64 = 8.0;

/// The best two regimes of the search, and the best one polished, are calibrated.
pub(super) const LEADERS: usize = 2;
/// Lengths for calibrating each leader: enough to rank them, which their scores before calibration do not.
pub(super) const BRIEF_CALIBRATION: f64 = 30.0;
/// Lengths for ranking the briefly calibrated leaders.
pub(super) const RANKING: f64 = 16.0;
/// Lengths for calibrating the best leader. Its noise is what remains in the final error.
pub(super) const THOROUGH_CALIBRATION: f64 = 130.0;
/// Lengths for checking that the thorough calibration did not diverge.
pub(super) const GUARD: f64 = 6.0;
/// It diverged if its distance is above this many times the brief one's, plus [`DIVERGED_MARGIN`].
pub(super) const DIVERGED: f64 = 2.0;
/// The noise of a distance from the guard's short sample.
pub(super) const DIVERGED_MARGIN: f64 = 0.1;

/// Lengths for the first look at every candidate.
pub(super) const ROUGH_LOOK: f64 = 2.0;
/// A candidate contends if its rough distance is within this many times the best, plus [`CONTENDS_MARGIN`].
pub(super) const CONTENDS: f64 = 1.5;
/// The noise of a distance from the rough look.
pub(super) const CONTENDS_MARGIN: f64 = 0.08;
/// Lengths for the contenders, which bring the noise of a distance down to about [`MARGIN`].
pub(super) const FINAL_LOOK: f64 = 48.0;
/// Lengths for the errors of the losing candidates, which are only shown.
pub(super) const SHOWN_ERROR: f64 = 4.0;

/// Lengths for the distance of Poisson from the traffic, and from each Poisson sample.
pub(super) const POISSON_LOOK: f64 = 4.0;
/// Beyond this distance traffic is plainly not Poisson, and the test is skipped.
pub(super) const PLAINLY_NOT_POISSON: f64 = 0.5;
/// The Poisson samples that show what distance chance gives.
pub(super) const POISSON_SAMPLES: u64 = 8;
/// The most steps in each.
pub(super) const LONGEST_POISSON_SAMPLE: f64 = 2e6;
/// Traffic passes for Poisson within this many times their mean distance, which Poisson traffic rarely exceeds.
pub(super) const WITHIN_CHANCE: f64 = 2.5;

/// Baum-Welch steps from the best regimes. More drift towards likelihood, and away from the queue.
pub(super) const POLISH_ITERATIONS: usize = 3;
/// They are skipped above this many slots times states squared: about a second each.
pub(super) const MOST_POLISH_WORK: f64 = 1.5e9;

/// EM runs on an excerpt of this many arrivals: it captures only short scales, which any stretch shows.
pub(super) const EM_EXCERPT: usize = 60_000;
/// The states of the two MAPs that compete.
pub(super) const EM_STATES: [usize; 2] = [2, 4];
/// Random starts for each, since EM finds local maxima.
pub(super) const EM_STARTS: usize = 4;
/// Later iterations change such small models too little to affect the choice.
pub(super) const EM_ITERATIONS: usize = 60;
/// If more than one gap in this many is 0, EM takes ties as batches.
pub(super) const GAPS_PER_TIE: usize = 50;

/// A candidate whose rate is within this share of the traffic's keeps its slot, which may be the counts' interval.
pub(super) const RATE_TOLERANCE: f64 = 2e-3;
