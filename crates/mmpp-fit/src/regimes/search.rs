//! What the search over slotted regimes varies.

use rand::RngExt;
use rand::seq::IndexedRandom;
use traffic_core::Result;
use traffic_core::numerics::Generator;

use super::build::build;
use super::evolution::{Built, Space, fill_classes, log_uniform, random_states};
use super::shape::{Feature, Level, Shape};
use super::slots::Material;

/// A new shape has this many levels, and no shape has more than the most.
const FIRST_DEPTHS: [usize; 2] = [2, 4];
const MOST_LEVELS: usize = 5;
/// The traffic holds at least this many of the longest blocks.
const FEWEST_BLOCKS: f64 = 20.0;
/// The chances that a new shape follows the traffic's beat, if it has one; and that its counts are Poisson.
const BEAT_CHANCE: f64 = 0.35;
const POISSON_CHANCE: f64 = 0.15;
/// The chance that the coarsest level follows a backlog, and the loads of its server.
const BACKLOG_CHANCE: f64 = 0.4;
const BACKLOG_LOADS: [f64; 2] = [0.6, 1.0];
/// The chance that a level follows the count or the size alone, rather than both.
const ONE_SIDED_CHANCE: f64 = 0.3;
/// The emphasis of a new level, and of any.
const FIRST_EMPHASES: [f64; 2] = [0.6, 1.8];
const EMPHASES: [f64; 2] = [0.25, 5.0];
/// The factors by which a block is scattered at first, changed later, and by which an added level is coarser.
const SCATTER: [f64; 2] = [0.6, 1.6];
const STEP: [f64; 2] = [0.4, 2.5];
const COARSER: [f64; 2] = [2.0, 30.0];

#[derive(Clone, Copy)]
enum Change {
    Block,
    Emphasis,
    Feature,
    Counts,
    Width,
    AddLevel,
    AddClass,
}

/// Each with its weight: the block's length and the classes matter most.
const CHANGES: [(Change, u32); 7] = [
    (Change::Block, 4),
    (Change::Emphasis, 2),
    (Change::Feature, 1),
    (Change::Counts, 1),
    (Change::Width, 1),
    (Change::AddLevel, 1),
    (Change::AddClass, 3),
];

/// The slotted regimes of some traffic, or their nearest MMPPs.
pub(super) struct Slots {
    pub material: Material,
    pub continuous: bool,
}

impl Shape {
    fn states(&self) -> usize {
        self.levels.iter().map(|level| level.classes).product()
    }

    fn fill(&mut self, states: usize, generator: &mut Generator) {
        fill_classes(
            &mut self.levels.iter_mut().map(|level| &mut level.classes).collect::<Vec<_>>(),
            states,
            generator,
        );
    }
}

impl Slots {
    fn feature(&self, coarsest: bool, generator: &mut Generator) -> Feature {
        if coarsest && generator.random_bool(BACKLOG_CHANCE) {
            Feature::Backlog(generator.random_range(BACKLOG_LOADS[0]..BACKLOG_LOADS[1]))
        } else if self.material.is_sized() && generator.random_bool(ONE_SIDED_CHANCE) {
            Feature::Load(f64::from(generator.random::<bool>()))
        } else {
            Feature::Load(0.5)
        }
    }

    fn change(&self, shape: &mut Shape, generator: &mut Generator) {
        let index = generator.random_range(0..shape.levels.len());
        let (depth, level) = (shape.levels.len(), &mut shape.levels[index]);
        match CHANGES.choose_weighted(generator, |change| change.1).map_or(Change::Block, |change| change.0) {
            Change::Block => level.block = (level.block * log_uniform(generator, STEP)).max(1.0),
            Change::Emphasis => {
                level.emphasis = (level.emphasis * log_uniform(generator, STEP)).clamp(EMPHASES[0], EMPHASES[1]);
            }
            Change::Feature => level.feature = self.feature(index == 0, generator),
            Change::Counts => shape.poisson = !shape.poisson,
            Change::Width => self.change_width(shape, generator),
            Change::AddLevel if depth < MOST_LEVELS => {
                let (block, feature) =
                    (level.block * log_uniform(generator, COARSER), self.feature(index == 0, generator));
                shape.levels.insert(index, Level { block, classes: 2, emphasis: 1.0, feature });
            }
            _ => level.classes += 1,
        }
    }

    /// Moves to a neighbouring width, keeping the coarse blocks' lengths in time.
    fn change_width(&self, shape: &mut Shape, generator: &mut Generator) {
        let (old, slottings) = (shape.slotting, &self.material.slottings);
        shape.slotting = if generator.random() { old.saturating_sub(1) } else { (old + 1).min(slottings.len() - 1) };
        let ratio = slottings[old].width / slottings[shape.slotting].width;
        for level in shape.levels.iter_mut().filter(|level| level.block.round() > 1.0) {
            level.block = (level.block * ratio).max(1.0);
        }
    }
}

impl Space for Slots {
    type Shape = Shape;

    fn length(&self) -> f64 {
        self.material.length
    }

    fn random(&self, most_states: usize, generator: &mut Generator) -> Shape {
        let slottings = &self.material.slottings;
        let plain = slottings.iter().filter(|slotting| !slotting.on_beat).count();
        let slotting = if plain < slottings.len() && generator.random_bool(BEAT_CHANCE) {
            generator.random_range(plain..slottings.len())
        } else {
            // The lesser of two draws favours fine slots.
            generator.random_range(0..plain).min(generator.random_range(0..plain))
        };
        let states = random_states(most_states, generator);
        let depth = generator.random_range(FIRST_DEPTHS[0]..=FIRST_DEPTHS[1]).min(states.ilog2().max(1) as usize);
        let longest = (slottings[slotting].slots.len() as f64 / FEWEST_BLOCKS).max(2.0);
        let coarsest = log_uniform(generator, [longest.cbrt(), longest]);
        let level = |index: usize| {
            let height = if depth == 1 { generator.random() } else { (depth - 1 - index) as f64 / (depth - 1) as f64 };
            Level {
                block: coarsest.powf(height) * if height > 0.0 { log_uniform(generator, SCATTER) } else { 1.0 },
                classes: 1,
                emphasis: log_uniform(generator, FIRST_EMPHASES),
                feature: self.feature(index == 0 && depth > 1, generator),
            }
        };
        let levels = (0..depth).map(level).collect();
        let mut shape = Shape { slotting, levels, poisson: generator.random_bool(POISSON_CHANCE) };
        shape.fill(states, generator);
        shape
    }

    fn mutated(&self, parent: &Shape, most_states: usize, generator: &mut Generator) -> Shape {
        let mut shape = parent.clone();
        for _ in 0..generator.random_range(1..=2) {
            self.change(&mut shape, generator);
        }
        while shape.states() > most_states {
            let index = generator.random_range(0..shape.levels.len());
            shape.levels[index].classes = (shape.levels[index].classes - 1).max(1);
        }
        if shape.states() < parent.states() {
            shape.fill(most_states, generator);
        }
        if shape.states() > 1 {
            shape.levels.retain(|level| level.classes > 1);
        }
        shape.levels.sort_by(|a, b| b.block.total_cmp(&a.block));
        shape
    }

    fn build(&self, shape: &Shape) -> Result<Built> {
        build(&self.material, shape, self.continuous)
    }
}
