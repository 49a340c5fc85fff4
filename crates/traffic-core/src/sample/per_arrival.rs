//! Sampling a chain that steps once per arrival.

use rand::{Rng, RngExt};

use super::{Process, Sampler, size_row};
use crate::numerics::Generator;
use crate::numerics::alias::{AliasTable, pick};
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
        let ranges_of = |state: &ArrivalState| match state.gaps() {
            Gaps::Exponential(_) => Vec::new(),
            Gaps::Weights(weights) => (0..=u8::MAX).zip(weights.iter().copied()).collect(),
        };
        let mean = |state: &ArrivalState| if let Gaps::Exponential(mean) = state.gaps() { Some(*mean) } else { None };
        let mut ranges = Box::new([(0.0, 0.0); 256]);
        for (range, [from, to]) in ranges.iter_mut().zip(self.ranges()) {
            *range = (*from, (to - from) / f64::from(1 << PLACE_BITS));
        }
        Box::new(Stepper {
            transitions: AliasTable::new(self.transitions().rows().map(|row| (0..).zip(row.iter().copied()).collect())),
            gaps: AliasTable::new(self.states().iter().map(ranges_of)),
            sizes: AliasTable::new(self.states().iter().map(|state| size_row(state.sizes()))),
            exponentials: self.states().iter().map(mean).collect(),
            ranges,
            state,
            first_gap: Some(rest),
            visited: Vec::new(),
            generator,
            gap_generator: seed.derive(1).generator(),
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
    transitions: AliasTable<u16>,
    gaps: AliasTable<u8>,
    sizes: AliasTable<u32>,
    exponentials: Vec<Option<f64>>,
    /// The least gap, and the step between places in the range.
    ranges: Box<[(f64, f64); 256]>,
    state: usize,
    first_gap: Option<f64>,
    visited: Vec<u16>,
    generator: Generator,
    gap_generator: Generator,
    size_generator: Generator,
}

impl Sampler for Stepper {
    /// The chain is stepped first. The draws that follow then wait for nothing, and their loads overlap.
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        // Local copies stay in registers.
        let (mut state, mut generator) = (self.state, self.generator.clone());
        self.visited.resize(gaps.len(), 0);
        for visited in &mut self.visited {
            *visited = state as u16;
            state = self.transitions.draw(state, generator.next_u64()).into();
        }
        (self.state, self.generator) = (state, generator);

        let visited = || self.visited.iter().map(|&state| usize::from(state));
        let (mut generator, exponential) = (self.gap_generator.clone(), &*EXPONENTIAL);
        for (gap, state) in gaps.iter_mut().zip(visited()) {
            *gap = match self.exponentials[state] {
                Some(mean) => mean * exponential.draw(&mut generator),
                None => {
                    let bits = generator.next_u64();
                    let (from, step) = self.ranges[usize::from(self.gaps.draw(state, bits))];
                    from + step * f64::from(bits as u32 >> (32 - PLACE_BITS))
                }
            };
        }
        self.gap_generator = generator;
        if let Some(first) = gaps.first_mut() {
            *first = self.first_gap.take().unwrap_or(*first);
        }

        let mut generator = self.size_generator.clone();
        for (size, state) in sizes.iter_mut().zip(visited()) {
            *size = self.sizes.draw(state, generator.next_u64());
        }
        self.size_generator = generator;
    }
}
