//! What the search varies.

use rand::RngExt;
use traffic_core::numerics::Generator;

use super::slots::Material;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Shape {
    pub slotting: usize,
    /// From the coarsest down.
    pub levels: Vec<Level>,
    /// Poisson counts, rather than each state's own distribution.
    pub poisson: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Level {
    /// Slots per block. It is rounded to a multiple of the next level's.
    pub block: f64,
    pub classes: usize,
    /// Block means are raised to this power before they are classed. Above 1, classes crowd towards the peaks.
    pub emphasis: f64,
    pub feature: Feature,
}

/// What a level classes its blocks by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Feature {
    /// The mean load, with this weight on the total size and the rest on the count.
    Load(f64),
    /// The backlog of a server that runs at this utilization. Its classes are passed in turn, up and then down, so
    /// a long burst ends after a bounded time, as measured ones do, and not at a constant hazard.
    Backlog(f64),
}

impl Feature {
    fn random(material: &Material, coarsest: bool, generator: &mut Generator) -> Self {
        match generator.random_range(0..10) {
            0..4 if coarsest => Self::Backlog(generator.random_range(0.6..1.0)),
            4..7 if material.is_sized() => Self::Load(generator.random_range(0..3).min(1).into()),
            _ => Self::Load(0.5),
        }
    }
}

fn log_uniform(generator: &mut Generator, low: f64, high: f64) -> f64 {
    low * (high / low).powf(generator.random())
}

impl Shape {
    /// The most states that the shape can give.
    pub fn states(&self) -> usize {
        self.levels.iter().map(|level| level.classes).product()
    }

    pub fn random(material: &Material, most_states: usize, generator: &mut Generator) -> Self {
        let count = material.slottings.len();
        let beats = material.slottings.iter().filter(|slotting| slotting.on_beat).count();
        let slotting = if beats > 0 && generator.random_bool(0.35) {
            generator.random_range(count - beats..count)
        } else {
            generator.random_range(0..count - beats).min(generator.random_range(0..count - beats))
        };
        let states =
            if generator.random_bool(0.8) { most_states } else { (most_states >> generator.random_range(1..5)).max(1) };
        let depth = generator.random_range(2..=4).min(states.ilog2().max(1) as usize);
        let longest = (material.slottings[slotting].slots.len() as f64 / 20.0).max(2.0);
        let coarsest = log_uniform(generator, longest.powf(0.3), longest);
        let level = |index: usize| {
            let height = if depth == 1 { generator.random() } else { (depth - 1 - index) as f64 / (depth - 1) as f64 };
            let jitter = if height > 0.0 { log_uniform(generator, 0.6, 1.6) } else { 1.0 };
            Level {
                block: coarsest.powf(height) * jitter,
                classes: 1,
                emphasis: log_uniform(generator, 0.6, 1.8),
                feature: Feature::random(material, index == 0 && depth > 1, generator),
            }
        };
        let mut shape =
            Self { slotting, levels: (0..depth).map(level).collect(), poisson: generator.random_bool(0.15) };
        shape.fill(states, generator);
        shape
    }

    /// Adds classes at random while they fit.
    fn fill(&mut self, states: usize, generator: &mut Generator) {
        for turn in 0..24 * states.ilog2() as usize + 1 {
            let index = if turn < self.levels.len() { turn } else { generator.random_range(0..self.levels.len()) };
            let classes = self.levels[index].classes;
            self.levels[index].classes += usize::from(self.states() / classes * (classes + 1) <= states);
        }
    }

    /// A neighbour with no more states than `most_states`.
    pub fn mutated(&self, material: &Material, most_states: usize, generator: &mut Generator) -> Self {
        let mut shape = self.clone();
        for _ in 0..generator.random_range(1..=2) {
            let index = generator.random_range(0..shape.levels.len());
            let (depth, level) = (shape.levels.len(), &mut shape.levels[index]);
            match generator.random_range(0..13) {
                0..4 => level.block = (level.block * log_uniform(generator, 0.4, 2.5)).max(1.0),
                4..6 => level.emphasis = (level.emphasis * log_uniform(generator, 0.5, 2.0)).clamp(0.25, 5.0),
                9 => level.feature = Feature::random(material, index == 0, generator),
                6 => shape.poisson = !shape.poisson,
                7 => shape.change_width(material, generator),
                8 if depth < 5 => {
                    let added = Level {
                        block: level.block * log_uniform(generator, 2.0, 30.0),
                        classes: 2,
                        emphasis: 1.0,
                        feature: Feature::random(material, index == 0, generator),
                    };
                    shape.levels.insert(index, added);
                }
                _ => level.classes += 1,
            }
        }
        while shape.states() > most_states {
            let index = generator.random_range(0..shape.levels.len());
            shape.levels[index].classes = (shape.levels[index].classes - 1).max(1);
        }
        if shape.states() < self.states() {
            shape.fill(most_states, generator);
        }
        if shape.states() > 1 {
            shape.levels.retain(|level| level.classes > 1);
        }
        shape.levels.sort_by(|a, b| b.block.total_cmp(&a.block));
        shape
    }

    /// Moves to a neighbouring width, keeping the coarse blocks' lengths in time.
    fn change_width(&mut self, material: &Material, generator: &mut Generator) {
        let old = self.slotting;
        self.slotting =
            if generator.random() { old.saturating_sub(1) } else { (old + 1).min(material.slottings.len() - 1) };
        let ratio = material.slottings[old].width / material.slottings[self.slotting].width;
        self.levels
            .iter_mut()
            .filter(|level| level.block >= 1.5)
            .for_each(|level| level.block = (level.block * ratio).max(1.0));
    }
}
