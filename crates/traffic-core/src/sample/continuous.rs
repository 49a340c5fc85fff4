use rand::Rng;

use super::{Process, Sampler, count_one_by_one, draw_poisson, size_row};
use crate::numerics::Generator;
use crate::numerics::alias::{AliasTable, pick};
use crate::numerics::exponential::EXPONENTIAL;
use crate::{Continuous, Mark, Seed};

impl Process for Continuous {
    fn rate(&self) -> f64 {
        self.mean_rate()
    }

    fn mean_size(&self) -> Option<f64> {
        self.size_distribution().map(|sizes| sizes.mean())
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        Box::new(ChainSampler::new(self, self.stationary(), seed))
    }

    fn opening_sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let start = self.initial().map_or_else(|| self.stationary_at_arrivals(), <[f64]>::to_vec);
        // The trace's first arrival is the one that left the chain in this state.
        let mut sampler = ChainSampler::new(self, &start, seed);
        sampler.owed = 1;
        Box::new(sampler)
    }
}

/// A transition: where it leads, and its mark counted from 1, or 0 for none.
#[derive(Debug, Clone, Copy, Default)]
struct Jump {
    target: u32,
    mark: u32,
}

struct ChainSampler {
    /// For an MMPP: the generator, and the arrival rate in each state.
    modulation: Option<(crate::Matrix, Vec<f64>)>,
    jumps: AliasTable<Jump>,
    mean_stays: Vec<f64>,
    /// Per mark, counted from 1.
    batches: Vec<u32>,
    batched: bool,
    sizes: AliasTable<u32>,
    state: usize,
    /// Arrivals of the last batch that are still to be written, and their mark.
    owed: u32,
    owed_mark: u32,
    marks: Vec<u32>,
    generator: Generator,
    size_generator: Generator,
}

impl ChainSampler {
    fn new(model: &Continuous, start: &[f64], seed: Seed) -> Self {
        let jumps = (0..model.states()).map(|state| {
            let matrices = std::iter::once(model.d0()).chain(model.marks().iter().map(|mark| &mark.1));
            let from = |(rates, mark): (&crate::Matrix, u32)| -> Vec<_> {
                rates.row(state).iter().zip(0..).map(|(&rate, target)| (Jump { target, mark }, rate)).collect()
            };
            matrices.zip(0..).flat_map(from).collect()
        });
        let sizes = model.marks().iter().map(|(mark, _)| match mark {
            Mark::Size(size) => vec![(*size, 1.0)],
            Mark::Batch(_) => size_row(model.sizes()),
        });
        let mut generator = seed.generator();
        Self {
            modulation: model.is_mmpp().then(|| (model.generator(), model.d1().row_sums())),
            jumps: AliasTable::new(jumps),
            mean_stays: (0..model.states()).map(|state| -1.0 / model.d0()[(state, state)]).collect(),
            batches: std::iter::once(0).chain(model.marks().iter().map(|mark| mark.0.arrivals())).collect(),
            batched: model.largest_batch() > 1,
            sizes: AliasTable::new(std::iter::once(size_row(model.size_distribution().as_ref())).chain(sizes)),
            state: pick(start, &mut generator),
            owed: 0,
            owed_mark: 0,
            marks: Vec::new(),
            generator,
            size_generator: seed.derive(0).generator(),
        }
    }
}

impl Sampler for ChainSampler {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        self.marks.resize(gaps.len(), 0);
        let exponential = &*EXPONENTIAL;
        let (mut generator, mut state, mut elapsed, mut next) = (self.generator.clone(), self.state, 0.0, 0);
        while next < gaps.len() {
            if self.owed > 0 {
                (gaps[next], self.marks[next]) = (0.0, self.owed_mark);
                (self.owed, next) = (self.owed - 1, next + 1);
                continue;
            }
            elapsed += exponential.draw(&mut generator) * self.mean_stays[state];
            let jump = self.jumps.draw(state, generator.next_u64());
            state = jump.target as usize;
            // Written at every jump and kept only at an arrival: a branch here would often be mispredicted.
            (gaps[next], self.marks[next]) = (elapsed, jump.mark);
            next += usize::from(jump.mark != 0);
            elapsed = f64::from_bits(elapsed.to_bits() & u64::from(jump.mark != 0).wrapping_sub(1));
            if self.batched {
                (self.owed, self.owed_mark) = (self.batches[jump.mark as usize].saturating_sub(1), jump.mark);
            }
        }
        (self.generator, self.state) = (generator, state);
        for (size, &mark) in sizes.iter_mut().zip(&self.marks) {
            *size = self.sizes.draw(mark as usize, self.size_generator.next_u64());
        }
    }

    /// An MMPP's count is Poisson given its path, so only its changes of state are drawn.
    fn count(&mut self, slot: f64, counts: &mut [u64]) {
        let Some((switching, rates)) = &self.modulation else { return count_one_by_one(self, slot, counts) };
        let stay =
            |state: usize, generator: &mut Generator| EXPONENTIAL.draw(generator) / switching[(state, state)].abs();
        let mut left = stay(self.state, &mut self.generator);
        for count in counts {
            let (mut open, mut mean) = (slot, 0.0);
            while left < open {
                (open, mean) = (open - left, mean + left * rates[self.state]);
                self.state = pick(switching.row(self.state), &mut self.generator);
                left = stay(self.state, &mut self.generator);
            }
            left -= open;
            *count += draw_poisson(mean + open * rates[self.state], &mut self.generator);
        }
    }
}
