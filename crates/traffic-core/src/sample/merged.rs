use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::{Process, Sampler};
use crate::{Discrete, Durations, Model, OutputLengths, Seed, SizeUnit, Superposition};

/// Arrivals drawn ahead from each part. It is small because there may be many parts.
const AHEAD: usize = 64;

impl Process for Superposition {
    fn rate(&self) -> f64 {
        self.parts().iter().map(|(model, copies)| model.rate() * *copies as f64).sum()
    }

    fn mean_size(&self) -> Option<f64> {
        let volume = |(model, copies): &(crate::Model, usize)| Some(model.mean_size()? * model.rate() * *copies as f64);
        Some(self.parts().iter().map(volume).sum::<Option<f64>>()? / self.rate())
    }

    fn size_unit(&self) -> SizeUnit {
        self.parts()[0].0.size_unit()
    }

    fn durations(&self) -> Option<Durations> {
        merged_durations(self.parts())
    }

    fn output_lengths(&self) -> Option<OutputLengths> {
        OutputLengths::merged(self.parts())
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let sources = self.parts().iter().flat_map(|(model, copies)| std::iter::repeat_n(model, *copies));
        merge(sources.zip(1..).map(|(model, stream)| model.sampler(seed.derive(stream))).collect())
    }
}

/// The durations of a superposition of so many copies of each part, if every part has them.
#[doc(hidden)]
pub fn merged_durations(parts: &[(impl Process, usize)]) -> Option<Durations> {
    let weighted =
        |(part, copies): &(_, usize)| Some((Process::rate(part) * *copies as f64, Process::durations(part)?));
    let laws: Vec<(f64, Durations)> = parts.iter().map(weighted).collect::<Option<_>>()?;
    Durations::mixture(laws.iter().map(|(rate, law)| (*rate, law))).ok()
}

/// Refuses parts whose sizes cannot be added.
#[doc(hidden)]
pub fn check_units(parts: &[(impl Process, usize)]) -> crate::Result<()> {
    crate::require!(
        parts.windows(2).all(|pair| pair[0].0.size_unit() == pair[1].0.size_unit()),
        "the parts count their sizes in different units; give them all one \"size_unit\""
    );
    Ok(())
}

/// The superposition of independent streams. Without any, every gap is infinite.
pub fn merge(samplers: Vec<Box<dyn Sampler>>) -> Box<dyn Sampler> {
    let part = |sampler| Part { sampler, gaps: [0.0; AHEAD], sizes: [0; AHEAD], next: AHEAD };
    Box::new(Merged {
        parts: samplers.into_iter().map(part).collect(),
        due: BinaryHeap::new(),
        now: 0.0,
        until_rebase: 0,
    })
}

struct Part {
    sampler: Box<dyn Sampler>,
    gaps: [f64; AHEAD],
    sizes: [u32; AHEAD],
    next: usize,
}

impl Part {
    fn advance(&mut self) -> f64 {
        self.next += 1;
        if self.next >= AHEAD {
            self.sampler.fill(&mut self.gaps, &mut self.sizes);
            self.next = 0;
        }
        self.gaps[self.next]
    }
}

struct Merged {
    parts: Vec<Part>,
    /// Each part's next time, as bits: those of non-negative floats order as the floats do.
    due: BinaryHeap<Reverse<(u64, usize)>>,
    now: f64,
    until_rebase: usize,
}

impl Merged {
    /// Moves the origin of time to now, so that gaps keep their precision in a long run.
    fn rebase(&mut self) {
        self.due = if self.due.is_empty() {
            self.parts.iter_mut().enumerate().map(|(index, part)| Reverse((part.advance().to_bits(), index))).collect()
        } else {
            self.due
                .iter()
                .map(|Reverse((time, index))| Reverse(((f64::from_bits(*time) - self.now).to_bits(), *index)))
                .collect()
        };
        (self.now, self.until_rebase) = (0.0, 4096 + 16 * self.parts.len());
    }
}

impl Sampler for Merged {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        for (position, gap) in gaps.iter_mut().enumerate() {
            if self.until_rebase == 0 {
                self.rebase();
            }
            self.until_rebase -= 1;
            let Some(mut first) = self.due.peek_mut() else {
                *gap = f64::INFINITY;
                continue;
            };
            let (time, part) = (f64::from_bits(first.0.0), &mut self.parts[first.0.1]);
            *gap = time - std::mem::replace(&mut self.now, time);
            if let Some(size) = sizes.get_mut(position) {
                *size = part.sizes[part.next];
            }
            first.0.0 = (time + part.advance()).to_bits();
        }
    }

    fn count(&mut self, slot: f64, counts: &mut [u64]) {
        self.parts.iter_mut().for_each(|part| part.sampler.count(slot, counts));
    }
}

impl OutputLengths {
    /// Those of a superposition of so many copies of each part, if every part has them.
    #[doc(hidden)]
    pub fn merged(parts: &[(impl Process, usize)]) -> Option<Self> {
        let own: Vec<Self> = parts.iter().map(|part| part.0.output_lengths()).collect::<Option<_>>()?;
        let sizes: Vec<_> = parts.iter().map(|part| part.0.as_model().and_then(Model::size_distribution)).collect();
        let borders: BTreeSet<u32> = own.iter().flat_map(|own| own.classes.iter().map(|class| class.0)).collect();
        let mut classes = Vec::new();
        for &least in &borders {
            let end = borders.iter().find(|&&border| border > least).map_or(u64::MAX, |&end| end.into());
            let share = |sizes: &Discrete| {
                sizes.iter().filter(|size| (least.into()..end).contains(&size.0)).map(|size| size.1).sum()
            };
            let weighted = |index: usize| {
                let (part, copies) = &parts[index];
                let weight = part.rate() * *copies as f64 * sizes[index].as_ref().map_or(1.0, share);
                (weight, &own[index].classes[own[index].class_of(least)].1)
            };
            // No part has sizes in a class without weight.
            if let Ok(lengths) = Discrete::mixture((0..parts.len()).map(weighted)) {
                classes.push((if classes.is_empty() { 0 } else { least }, lengths));
            }
        }
        Self::new(classes).ok()
    }
}
