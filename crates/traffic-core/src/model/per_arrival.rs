use super::check_transitions;
use super::slotted::MMPP_SIZE_CLASSES;
use crate::numerics::dot;
use crate::{Continuous, Discrete, Mark, Matrix, Result, require};

/// A range is drawn as one byte.
const MOST_RANGES: usize = 256;
/// In a MAP, a state whose arrivals all tie takes this share of the mean gap instead.
const SHORTEST_MEAN_GAP: f64 = 1e-6;

/// The distribution of the gap before an arrival.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Gaps {
    /// Exponential, with this mean in seconds.
    Exponential(f64),
    /// One weight for each of the model's ranges. A gap is uniform within its range.
    Weights(Vec<f64>),
}

/// What an arrival is like in one state. Its gap and its size are independent.
#[derive(Debug, Clone, PartialEq)]
pub struct ArrivalState {
    gaps: Gaps,
    sizes: Option<Discrete>,
}

impl ArrivalState {
    /// A state with these gaps, and these sizes if arrivals have any.
    pub fn new(gaps: Gaps, sizes: Option<Discrete>) -> Self {
        Self { gaps, sizes }
    }

    /// The distribution of the gap before the arrival.
    pub fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    /// The distribution of its size.
    pub fn sizes(&self) -> Option<&Discrete> {
        self.sizes.as_ref()
    }
}

/// A chain that steps once per arrival: a Markov renewal process.
#[derive(Debug, Clone, PartialEq)]
pub struct PerArrival {
    ranges: Vec<[f64; 2]>,
    transitions: Matrix,
    states: Vec<ArrivalState>,
    stationary: Vec<f64>,
}

impl PerArrival {
    /// `ranges` are the least and the longest gap, in seconds, of each range that the states weigh.
    pub fn new(ranges: Vec<[f64; 2]>, transitions: Matrix, states: Vec<ArrivalState>) -> Result<Self> {
        let stationary = check_transitions(&transitions)?;
        require!(
            states.len() == transitions.order(),
            "there are {} states but {} rows of transitions",
            states.len(),
            transitions.order()
        );
        require!(ranges.len() <= MOST_RANGES, "{} ranges of gaps are above the limit of {MOST_RANGES}", ranges.len());
        for (index, &[from, to]) in ranges.iter().enumerate() {
            require!(
                0.0 <= from && from <= to && to.is_finite(),
                "gap_ranges[{index}] is [{from}, {to}]; it must rise, from 0 seconds or more"
            );
        }
        for (index, state) in states.iter().enumerate() {
            check_gaps(index, &state.gaps, ranges.len())?;
            require!(state.sizes.is_some() == states[0].sizes.is_some(), "either every state has sizes, or none");
            state.sizes.iter().try_for_each(Discrete::check_sizes)?;
        }
        let model = Self { ranges, transitions, states, stationary };
        require!(model.mean_gap().is_normal(), "the mean gap must be above 0 and finite, not {}", model.mean_gap());
        Ok(model)
    }

    /// The least and the longest gap of each range, in seconds.
    pub fn ranges(&self) -> &[[f64; 2]] {
        &self.ranges
    }

    /// The probabilities of each arrival's state, given that of the one before.
    pub fn transitions(&self) -> &Matrix {
        &self.transitions
    }

    /// What an arrival is like in each state.
    pub fn states(&self) -> &[ArrivalState] {
        &self.states
    }

    /// The share of arrivals in each state.
    pub fn stationary(&self) -> &[f64] {
        &self.stationary
    }

    /// Per state, the mean of a quantity that is given for a range and for an exponential law's mean.
    pub(crate) fn expected(&self, of_range: impl Fn([f64; 2]) -> f64, of_exponential: impl Fn(f64) -> f64) -> Vec<f64> {
        let values: Vec<f64> = self.ranges.iter().copied().map(of_range).collect();
        let of_state = |state: &ArrivalState| match &state.gaps {
            Gaps::Exponential(mean) => of_exponential(*mean),
            Gaps::Weights(weights) => dot(weights, &values) / weights.iter().sum::<f64>(),
        };
        self.states.iter().map(of_state).collect()
    }

    /// Each state's mean gap, in seconds.
    pub fn mean_gaps(&self) -> Vec<f64> {
        self.expected(|[from, to]| f64::midpoint(from, to), |mean| mean)
    }

    pub(crate) fn mean_gap(&self) -> f64 {
        dot(&self.stationary, &self.mean_gaps())
    }

    /// The distribution of an arrival's size.
    pub fn size_distribution(&self) -> Option<Discrete> {
        let parts = self.states.iter().zip(&self.stationary);
        Discrete::mixture(parts.filter_map(|(state, &share)| Some((share, state.sizes()?)))).ok()
    }

    pub(super) fn with_sizes(mut self, sizes: &Discrete) -> Result<Self> {
        sizes.check_sizes()?;
        self.states.iter_mut().for_each(|state| state.sizes = Some(sizes.clone()));
        Ok(self)
    }

    /// The MAP with the same chain, in which each state's gaps are exponential with their own mean.
    ///
    /// Sizes become at most six length classes.
    pub fn nearest_map(&self) -> Result<Continuous> {
        let least = SHORTEST_MEAN_GAP * self.mean_gap();
        let rates: Vec<f64> = self.mean_gaps().iter().map(|gap| gap.max(least).recip()).collect();
        let order = rates.len();
        let arriving = |share: &dyn Fn(usize) -> f64| {
            let rates: Vec<f64> = (0..order).map(|state| share(state) * rates[state]).collect();
            Matrix::from_fn(order, |from, to| rates[from] * self.transitions[(from, to)])
        };
        let plain = || Continuous::balanced(Matrix::zeros(order), vec![(Mark::Batch(1), arriving(&|_| 1.0))]);
        let Some(sizes) = self.size_distribution() else { return plain() };
        if self.states.iter().all(|state| state.sizes == self.states[0].sizes) {
            return plain()?.with_sizes(sizes);
        }
        let classes = sizes.summarised(MMPP_SIZE_CLASSES).values().to_vec();
        let nearest = |size: u64| classes.iter().copied().min_by_key(|class| class.abs_diff(size));
        let mark = |&class: &u64| {
            let share = |state: usize| {
                let own = self.states[state].sizes.iter().flat_map(Discrete::iter);
                own.filter(|&(size, _)| nearest(size) == Some(class)).fold(0.0, |sum, (_, share)| sum + share)
            };
            (Mark::Size(class as u32), arriving(&share))
        };
        Continuous::balanced(Matrix::zeros(order), classes.iter().map(mark).collect())
    }

    /// The same traffic, `factor` times as fast.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        self.ranges.as_flattened_mut().iter_mut().for_each(|gap| *gap /= factor);
        for state in &mut self.states {
            if let Gaps::Exponential(mean) = &mut state.gaps {
                *mean /= factor;
            }
        }
        Self::new(self.ranges, self.transitions, self.states)
    }
}

fn check_gaps(state: usize, gaps: &Gaps, ranges: usize) -> Result<()> {
    match gaps {
        Gaps::Exponential(mean) => {
            require!(*mean >= 0.0 && mean.is_finite(), "states[{state}]: the mean gap is {mean}; it must be 0 or more");
        }
        Gaps::Weights(weights) => {
            require!(
                weights.len() == ranges,
                "states[{state}] has {} weights of gaps, but there are {ranges} ranges",
                weights.len()
            );
            require!(
                weights.iter().all(|&weight| weight >= 0.0) && weights.iter().sum::<f64>().is_normal(),
                "states[{state}]: the weights of gaps must be at or above 0, and not all 0"
            );
        }
    }
    Ok(())
}
