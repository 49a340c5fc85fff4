//! The policy of the automatic fit: every tuned number, with its reason.
//!
//! A *distance* is about the logarithm of the typical capacity error, plus a smaller part for loss and wait; see
//! `queuesim`'s surface. At 0.05 a model is within about 3% in capacity and 6% in loss.

/// Larger models are slow to solve, and predict no better on the traces tried.
pub(super) const MOST_STATES: u64 = 64;
/// A model file stays within this many bytes, so that it can be read and sent about.
pub(super) const LARGEST_FILE: usize = 250_000;
/// The regimes of even the shortest traffic may have this many states.
pub(super) const STATES_ALWAYS_ALLOWED: u64 = 4;
/// With fewer arrivals behind each state, a model would recite the trace rather than summarise it.
pub(super) const ARRIVALS_PER_STATE: f64 = 75.0;
/// Likewise for intervals of dense counts.
pub(super) const INTERVALS_PER_STATE: f64 = 10.0;
/// The search for regimes needs this many intervals.
pub(super) const FEWEST_INTERVALS: usize = 16;

/// The length of a sample.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// As a multiple of the traffic's. The noise of a distance falls with its root.
    pub lengths: f64,
    /// The least and the most, in plain arrivals, of which two cores take about 10⁸ a second.
    pub steps: [f64; 2],
    /// But it is at least this many lengths, so that very long traffic still shows its slow states.
    pub fewest_lengths: f64,
}

/// What every shape gets. It only has to tell poor shapes from promising ones.
pub(super) const LOOK: Sample = Sample { lengths: 10.0, steps: [2e4, 1.5e6], fewest_lengths: 0.0 };
/// All the looks of one search.
pub(super) const SEARCH: Sample = Sample { lengths: 1400.0, steps: [4e6, 9e7], fewest_lengths: 0.0 };
/// Counts have no rare bursts within an interval, so their search has this share of both.
pub(super) const SEARCH_OF_COUNTS: f64 = 0.65;
/// Traffic is long above this many plain arrivals.
pub(super) const LONG: f64 = 3.3e5;
/// It shows its rare transitions so often that calibration mends the capacity of a rough shape. So where the model is
/// only shown, the first search has this share of the work, in as many looks, and half of the buffers.
pub(super) const QUICK_SEARCH: f64 = 0.22;
/// All the rounds of one calibration. Its noise is what remains in the final error.
pub(super) const CALIBRATION: Sample = Sample { lengths: 300.0, steps: [2e6, 1e8], fewest_lengths: 4.0 };
/// Likewise, for a model of long traffic that is only shown. It is done at this capacity part, which is about 3%.
pub(super) const BRIEF_CALIBRATION: Sample = Sample { steps: [2e6, 2.5e7], fewest_lengths: 2.0, ..CALIBRATION };
pub(super) const CAPACITY_TO_SHOW: f64 = 0.05;
/// For sorting out the candidates that are far off.
pub(super) const ROUGH_LOOK: Sample = Sample { lengths: 6.0, steps: [5e4, 1e6], fewest_lengths: 0.1 };
/// For the contenders. It brings the noise of a distance down to about [`MARGIN`].
pub(super) const FINAL_LOOK: Sample = Sample { lengths: 60.0, steps: [5e5, 1e7], fewest_lengths: 1.0 };
/// For the queue errors that are reported.
pub(crate) const REPORTED: Sample = Sample { lengths: 100.0, steps: [2e6, 2.4e7], fewest_lengths: 2.0 };
/// For the capacity error, which a rare burst moves far less than it moves a loss.
pub(crate) const REPORTED_CAPACITY: Sample = Sample { lengths: 80.0, steps: [1e6, 1.6e7], fewest_lengths: 2.0 };
/// For errors that only stand beside those: of the losing candidates, of Poisson, and of a forecast.
pub(crate) const SHOWN: Sample = Sample { lengths: 10.0, steps: [1e5, 1e6], fewest_lengths: 0.1 };
/// A model of one or two states forgets soon, so a shorter sample does for it.
pub(crate) const SHOWN_IF_SMALL: Sample = Sample { steps: [1e5, 3e5], fewest_lengths: 0.0, ..SHOWN };

/// The cost of an arrival with a size, and of an interval of counts, in plain arrivals.
pub(super) const COST_OF_SIZED_ARRIVAL: f64 = 1.7;
pub(super) const COST_OF_INTERVAL: f64 = 4.0;

/// Shapes are searched for on an excerpt of a trace that has more arrivals than this,
pub(super) const LONGEST_SEARCHED: usize = 1 << 21;
/// made of so many pieces of so many arrivals, of which so many are those with the worst bursts.
pub(super) const EXCERPT_PIECES: usize = 16;
pub(super) const PIECE_ARRIVALS: usize = 1 << 16;
pub(super) const WORST_PIECES: usize = 4;
/// A piece's worst burst is its highest backlog at this load.
pub(super) const BURST_LOAD: f64 = 0.6;

/// A search ends at this distance, which is about 2% in capacity.
pub(super) const NEGLIGIBLE: f64 = 0.035;
/// Up to this one, no further work is done on a model that is within the traffic's own noise. Bursty traffic is far
/// noisier, but its users still expect a model to repeat what it needed.
pub(super) const GOOD_ENOUGH: f64 = 0.055;
/// Above this distance, further searches are worth their time: from bursts, from new shapes, and among slotted regimes.
pub(super) const DISAPPOINTING: f64 = 0.115;
/// On long traffic they take seconds, and are worth that only above this one.
pub(super) const BAD: f64 = 0.15;
/// Nor are they for a model that is within the traffic's own noise, which a few bursts can make large. But noise excuses
/// only this much of the distance from the capacity error, and this much from loss and wait, which is about 15%.
pub(super) const NOISY_CAPACITY: f64 = 0.2;
pub(super) const NOISY_QUEUES: f64 = 0.06;
/// Their work, as a share of the first one's.
pub(super) const SECOND_SEARCH: f64 = 3.0;
pub(super) const SLOTTED_SEARCH: f64 = 0.5;
pub(super) const BURST_SEARCH: f64 = 1.3;
/// A calibration that has not reached this distance, or the second on long traffic, goes on while it helps, up to so
/// many times. If the first does not help, it starts again with more caution.
pub(super) const UNFINISHED: f64 = 0.075;
pub(super) const UNFINISHED_IF_LONG: f64 = 0.12;
pub(super) const MOST_CALIBRATIONS: u64 = 4;
/// A leader within this factor of the best distance so far may win once it is calibrated.
pub(super) const WORTH_CALIBRATING: f64 = 1.6;

/// A candidate contends if its rough distance is within this many times the best, plus [`CONTENDS_MARGIN`].
pub(super) const CONTENDS: f64 = 1.3;
/// The noise of a distance from the rough look.
pub(super) const CONTENDS_MARGIN: f64 = 0.03;
/// A model is clearly worse if its distance is above this many times the best, plus [`MARGIN`].
pub(super) const CLEARLY_WORSE: f64 = 1.05;
/// A difference of distance that no user would notice: under 1% in capacity.
pub(super) const MARGIN: f64 = 0.007;

/// A model's distribution of gaps may be this far from the trace's, as a share of the gaps,
pub(super) const GAP_TOLERANCE: f64 = 0.03;
/// and beyond that, the excess times this is added to its distance. So a model that is 10% off needs to be twice as good.
pub(super) const GAP_WEIGHT: f64 = 1.0;

/// Beyond this distance traffic is plainly not Poisson, and the test is skipped.
pub(super) const PLAINLY_NOT_POISSON: f64 = 0.25;
/// The samples of a model that show what distance chance gives.
pub(super) const CHANCE_SAMPLES: u64 = 6;
/// The most steps in each.
pub(super) const LONGEST_CHANCE_SAMPLE: f64 = 2e6;
/// Traffic passes for Poisson within this many times their mean distance, which Poisson traffic rarely exceeds.
pub(super) const WITHIN_CHANCE: f64 = 2.5;

/// Baum-Welch steps from the best slotted regimes. More drift towards likelihood, and away from the queue.
pub(super) const POLISH_ITERATIONS: usize = 3;
/// They are skipped above this many slots times states squared: about a tenth of a second each.
pub(super) const MOST_POLISH_WORK: f64 = 1.5e8;

/// EM is tried if two states come within this distance. Further off, a few more states would not close the gap.
pub(super) const NEAR_TWO_STATES: f64 = 0.15;
/// It runs on an excerpt of this many arrivals: it captures only short scales, which any stretch shows.
pub(super) const EM_EXCERPT: usize = 30_000;
/// The states of the two MAPs that compete.
pub(super) const EM_STATES: [usize; 2] = [2, 4];
/// Random starts for each, since EM finds local maxima.
pub(super) const EM_STARTS: usize = 2;
/// Later iterations change such small models too little to affect the choice.
pub(super) const EM_ITERATIONS: usize = 40;

/// A candidate whose rate is within this share of the traffic's keeps its slot, which may be the counts' interval.
pub(super) const RATE_TOLERANCE: f64 = 2e-3;

impl Sample {
    /// A model of long traffic that is only shown is judged on samples of a third of the length.
    pub fn shortened_if(self, is_brief: bool) -> Self {
        if is_brief { Self { steps: [self.steps[0], self.steps[1] / 3.0], ..self } } else { self }
    }

    /// For traffic of this many steps, each of which costs so many plain arrivals.
    pub fn steps_for(self, length: f64, cost: f64) -> f64 {
        (self.lengths * length).clamp(self.steps[0] / cost, self.steps[1] / cost).max(self.fewest_lengths * length)
    }
}
