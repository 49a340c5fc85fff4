//! How long a language model's answers are, for each length of input.

use rand::Rng;

use crate::numerics::alias::AliasTable;
use crate::{Discrete, Result, Seed, Trace, require};

/// No sampler derives this stream, and neither do durations.
const STREAM: u64 = u64::MAX - 2;
const MOST_CLASSES: usize = 1024;

/// The distribution of a request's output length, given its size. Both are tokens.
#[derive(Debug, Clone, PartialEq)]
pub struct OutputLengths {
    /// The least size of each class, rising from 0, with the lengths for that class.
    pub(crate) classes: Vec<(u32, Discrete)>,
}

impl OutputLengths {
    /// From the least size of each class, with its distribution of lengths. The first is 0, and they rise.
    pub fn new(classes: Vec<(u32, Discrete)>) -> Result<Self> {
        require!(classes.len() <= MOST_CLASSES, "there are {} classes; the limit is {MOST_CLASSES}", classes.len());
        require!(
            classes.first().is_some_and(|first| first.0 == 0) && classes.is_sorted_by(|a, b| a.0 < b.0),
            "the least sizes of the classes must start at 0 and rise"
        );
        classes.iter().try_for_each(|class| class.1.check_sizes())?;
        Ok(Self { classes })
    }

    /// A trace's, with a class around each of the sizes that a model keeps of it.
    pub fn of_trace(trace: &Trace) -> Option<Self> {
        let (lengths, sizes) = (trace.output_lengths()?, trace.sizes()?);
        let mut centres = trace.size_summary()?.values().to_vec();
        centres.sort_unstable();
        let borders: Vec<u32> = centres.windows(2).map(|pair| (pair[0] + pair[1]).div_ceil(2) as u32).collect();
        let mut samples = vec![Vec::new(); centres.len()];
        for (&size, &length) in sizes.iter().zip(lengths) {
            samples[borders.partition_point(|&border| border <= size)].push(length);
        }
        let mut classes = Vec::new();
        for (least, sample) in std::iter::once(0).chain(borders).zip(samples) {
            // An empty class goes with the one before.
            if let Ok(lengths) = Discrete::by_octaves(sample.into_iter().map(u64::from)) {
                classes.push((if classes.is_empty() { 0 } else { least }, lengths));
            }
        }
        Self::new(classes).ok()
    }

    /// The least size of each class, with its distribution of lengths.
    pub fn classes(&self) -> &[(u32, Discrete)] {
        &self.classes
    }

    pub(crate) fn class_of(&self, size: u32) -> usize {
        self.classes.partition_point(|class| class.0 <= size) - 1
    }

    /// A function that draws a length for a size.
    pub fn drawer(self, seed: Seed) -> impl FnMut(u32) -> u32 + Send {
        let table = AliasTable::new(self.classes.iter().map(|class| class.1.iter().collect()));
        let mut generator = seed.derive(STREAM).generator();
        move |size| table.draw(self.class_of(size), generator.next_u64()) as u32
    }
}
