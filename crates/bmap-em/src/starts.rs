//! Seeded starting points. EM finds only a local maximum, so the starts differ in kind as well as by chance.

use rand::RngExt;
use traffic_core::{Matrix, Seed};

use crate::observations::Observations;
use crate::parameters::Parameters;

/// What the starts need to know of the trace.
pub(crate) struct Outline {
    /// Positive gaps in seconds, sorted.
    pub gaps: Vec<f64>,
    mark_shares: Vec<f64>,
}

impl Outline {
    pub fn of(observations: &Observations) -> Self {
        let (mut gaps, mut mark_shares) = (Vec::new(), vec![1.0; observations.marks.len()]);
        observations.visit(&observations.excerpt(100_000), |gap, mark| {
            gaps.extend((gap > 0).then_some(gap as f64 / 1e9));
            mark_shares[mark] += 1.0;
        });
        gaps.extend(gaps.is_empty().then_some(1.0));
        gaps.sort_by(f64::total_cmp);
        traffic_core::numerics::normalise(&mut mark_shares);
        Self { gaps, mark_shares }
    }

    /// The `number`-th start. Each group of states stands for one stretch of the gap distribution.
    ///
    /// Odd starts chain the states of a group, which suits gaps more regular than exponential ones.
    pub fn start(&self, states: usize, mmpp: bool, number: u64, seed: Seed) -> Parameters {
        let mut generator = seed.derive(number).generator();
        let mut lengths = Vec::new();
        while let left @ 1.. = states - lengths.iter().sum::<usize>() {
            let longest = if mmpp || number.is_multiple_of(2) { 1 } else { 2 + number as usize / 2 % 3 };
            lengths.push(generator.random_range(1..=longest).max(generator.random_range(1..=longest)).min(left));
        }
        let firsts: Vec<usize> =
            lengths.iter().scan(0, |next, length| Some(std::mem::replace(next, *next + length))).collect();
        let (mut hidden, mut arriving) = (Matrix::zeros(states), Matrix::zeros(states));
        let persistence = 3f64.powi(generator.random_range(0..4)) * lengths.len() as f64;
        for (group, (&first, &length)) in firsts.iter().zip(&lengths).enumerate() {
            let share = (group as f64 + generator.random_range(0.25..1.0)) / lengths.len() as f64;
            let rate = length as f64 / self.gaps[((share * self.gaps.len() as f64) as usize).min(self.gaps.len() - 1)];
            for state in first..first + length {
                let mut noise = |size: f64| size * rate * generator.random_range(0.2..1.0);
                for other in 0..states {
                    hidden[(state, other)] = if other == state { 0.0 } else { noise(0.05 / states as f64) };
                    arriving[(state, other)] = if mmpp { 0.0 } else { noise(0.02 / states as f64) };
                }
                if state + 1 < first + length {
                    hidden[(state, state + 1)] = rate;
                } else {
                    let others = if mmpp { 0.0 } else { rate / (persistence + lengths.len() as f64) };
                    firsts
                        .iter()
                        .for_each(|&next| arriving[(state, next)] += others * generator.random_range(0.5..1.5));
                    arriving[(state, first)] += rate - others * lengths.len() as f64;
                }
            }
        }
        let mut mark = |share: &f64| {
            Matrix::from_fn(states, |from, to| arriving[(from, to)] * share * generator.random_range(0.5..1.5))
        };
        Parameters {
            initial: vec![1.0 / states as f64; states],
            hidden,
            marked: self.mark_shares.iter().map(&mut mark).collect(),
        }
    }
}
