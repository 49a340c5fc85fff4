//! Sampling a chain that steps once per arrival.

use rand::{Rng, RngExt};

use super::{Process, Sampler, size_row};
use crate::numerics::Generator;
use crate::numerics::alias::{AliasTable, PackedTable, pick};
use crate::numerics::exponential::EXPONENTIAL;
use crate::{ArrivalState, Gaps, PerArrival, Seed};

/// The low byte of a random word chooses a range's column and its top bits the outcome. These bits lie between.
const PLACE_BITS: u32 = 24;

impl Process for PerArrival {
    fn rate(&self) -> f64 {
        self.mean_gap().recip()
    }

    fn mean_size(&self) -> Option<f64> {
        self.size_distribution().map(|sizes| sizes.mean())
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let mut generator = seed.generator();
        let (state, rest) = self.random_instant(&mut generator);
        let weights =
            self.states().iter().map(|state| if let Gaps::Weights(own) = state.gaps() { &own[..] } else { &[] });
        let mean = |state: &ArrivalState| if let Gaps::Exponential(mean) = state.gaps() { Some(*mean) } else { None };
        let mut ranges = Box::new([(0.0, 0.0); 256]);
        for (range, [from, to]) in ranges.iter_mut().zip(self.ranges()) {
            *range = (*from, (to - from) / f64::from(1 << PLACE_BITS));
        }
        Box::new(Stepper {
            transitions: PackedTable::new(self.transitions().rows()),
            gaps: PackedTable::new(weights),
            sizes: AliasTable::new(self.states().iter().map(|state| size_row(state.sizes()))),
            exponentials: self.states().iter().map(mean).collect(),
            ranges,
            state,
            first_gap: Some(rest),
            visited: Vec::new(),
            generator,
            size_generator: seed.derive(0).generator(),
        })
    }
}

impl PerArrival {
    /// The state of the next arrival after a random instant, and the time until it. Long gaps hold more instants.
    fn random_instant(&self, generator: &mut Generator) -> (usize, f64) {
        let times: Vec<f64> = self.mean_gaps().iter().zip(self.stationary()).map(|(gap, share)| gap * share).collect();
        let state = pick(&times, generator);
        let rest = match self.states()[state].gaps() {
            Gaps::Exponential(mean) => mean * EXPONENTIAL.draw(generator),
            Gaps::Weights(weights) => {
                let times: Vec<f64> =
                    weights.iter().zip(self.ranges()).map(|(weight, [from, to])| weight * (from + to)).collect();
                let [from, to] = self.ranges()[pick(&times, generator)];
                let [place, phase]: [f64; 2] = generator.random();
                phase * (from * from + place * (to * to - from * from)).sqrt()
            }
        };
        (state, rest)
    }
}

struct Stepper {
    transitions: PackedTable,
    gaps: PackedTable,
    sizes: AliasTable<u32>,
    exponentials: Vec<Option<f64>>,
    /// The least gap, and the step between places in the range.
    ranges: Box<[(f64, f64); 256]>,
    state: usize,
    first_gap: Option<f64>,
    visited: Vec<u16>,
    generator: Generator,
    size_generator: Generator,
}

impl Stepper {
    /// Steps the chain once for each gap, which `draw` gives from the state.
    #[inline(always)]
    fn walk(&mut self, gaps: &mut [f64], draw: impl Fn(&Self, usize, &mut Generator) -> f64) {
        // Local copies stay in registers.
        let (mut state, mut generator, mut visited) =
            (self.state, self.generator.clone(), std::mem::take(&mut self.visited));
        visited.resize(gaps.len(), 0);
        for (gap, visited) in gaps.iter_mut().zip(&mut visited) {
            (*gap, *visited) = (draw(self, state, &mut generator), state as u16);
            state = self.transitions.draw(state, generator.next_u64());
        }
        (self.state, self.generator, self.visited) = (state, generator, visited);
    }

    #[inline(always)]
    fn in_range(&self, state: usize, generator: &mut Generator) -> f64 {
        let bits = generator.next_u64();
        let (from, step) = self.ranges[self.gaps.draw(state, bits) % self.ranges.len()];
        from + step * f64::from(bits as u32 >> (32 - PLACE_BITS))
    }
}

impl Sampler for Stepper {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        if self.exponentials.iter().all(Option::is_none) {
            self.walk(gaps, Self::in_range);
        } else {
            let exponential = &*EXPONENTIAL;
            self.walk(gaps, |own, state, generator| match own.exponentials[state] {
                Some(mean) => mean * exponential.draw(generator),
                None => own.in_range(state, generator),
            });
        }
        if let Some(first) = gaps.first_mut() {
            *first = self.first_gap.take().unwrap_or(*first);
        }
        let mut generator = self.size_generator.clone();
        for (size, &state) in sizes.iter_mut().zip(&self.visited) {
            *size = self.sizes.draw(state.into(), generator.next_u64());
        }
        self.size_generator = generator;
    }
}
