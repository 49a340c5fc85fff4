//! The search among shapes: how it starts, and what it varies.

use rand::RngExt;
use rand::seq::IndexedRandom;
use traffic_core::numerics::Generator;
use traffic_core::{Form, Model, Result, Trace};

use super::build::build;
use super::feature::{Feature, View};
use super::material::Material;
use super::shape::{ArrivalShape, Level};
use crate::regimes::evolution::{Built, Space, fill_classes, log_uniform, random_states};

/// A new shape has this many levels, and no shape has more than the most.
const FIRST_DEPTHS: [usize; 2] = [3, 4];
const MOST_LEVELS: usize = 6;
/// Its coarsest level is at least this high among the octaves. Its finest is at single arrivals half the time, and
/// else up to this share of the coarsest's height.
const LOWEST_TOP: f64 = 0.65;
const HIGHEST_BOTTOM: f64 = 0.25;
/// Counting bursts down takes this many states.
const FEWEST_FOR_BURSTS: usize = 32;
/// The chance that a new shape has a level for the sizes.
const SIZE_LEVEL_CHANCE: f64 = 0.3;
/// The factors by which an emphasis is changed.
const STEP: [f64; 2] = [0.4, 2.5];
/// The chance that a level above the finest follows a backlog.
const BACKLOG_CHANCE: f64 = 0.3;
/// The chance that a level counts sizes, where there are such; the rest count arrivals.
const SIZE_CHANCE: f64 = 0.65;
/// A centred block follows a short burst more closely, but its classes flicker. So it is tried with this chance, and
/// up to this octave.
const CENTRED_CHANCE: f64 = 0.4;
const LONGEST_CENTRED: u8 = 7;
/// The emphasis of a new level, and of any: from nearly a logarithm to crowding at the peaks.
const FIRST_EMPHASES: [f64; 2] = [0.15, 1.2];
const EMPHASES: [f64; 2] = [0.03, 3.0];
/// That of a countdown: from steps that are even in the root of the backlog, to even ones.
const COUNTDOWN_EMPHASES: [f64; 2] = [0.5, 1.0];

impl ArrivalShape {
    /// The regimes of this shape in a trace of at least 100 arrivals. They have its rate and its distribution of gaps.
    pub fn fit(&self, trace: &Trace) -> Result<Model> {
        build(&Material::new(trace, self.exponential)?, self)
    }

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

#[derive(Clone, Copy)]
enum Change {
    Scale,
    Feature,
    Emphasis,
    Rarity,
    AddClass,
    AddLevel,
    DropLevel,
    Order,
}

/// Each with its weight: the block's length and the classes matter most.
const CHANGES: [(Change, u32); 8] = [
    (Change::Scale, 4),
    (Change::Feature, 3),
    (Change::Emphasis, 3),
    (Change::Rarity, 1),
    (Change::AddClass, 4),
    (Change::AddLevel, 2),
    (Change::DropLevel, 1),
    (Change::Order, 1),
];

impl Material<'_> {
    /// `height` runs from 0 for single arrivals to 1 for the longest blocks.
    fn level(&self, height: f64, generator: &mut Generator) -> Level {
        let octave = (height * f64::from(self.last_octave)).round() as u8;
        let feature = if octave > 0 && generator.random_bool(BACKLOG_CHANCE) {
            let server = ((1.0 - height) * generator.random::<f64>() * f64::from(self.last_server + 1)) as u8;
            Feature::Backlog {
                server,
                view: [View::Behind, View::Ahead, View::Both][generator.random_range(0..3)],
                octave,
            }
        } else {
            let by_size = self.has_sizes() && generator.random_bool(SIZE_CHANCE);
            Feature::Rate {
                octave,
                centred: (1..=LONGEST_CENTRED).contains(&octave) && generator.random_bool(CENTRED_CHANCE),
                by_size,
            }
        };
        Level {
            feature,
            classes: 1,
            emphasis: log_uniform(generator, FIRST_EMPHASES),
            favours_rare: generator.random(),
        }
    }

    /// Below a slow level: the gap that starts a burst, what is left of the burst, and half the time its height. A burst
    /// then ends after about as many arrivals as measured ones do, where one state would end it at a constant hazard.
    fn burst_levels(&self, generator: &mut Generator) -> Vec<Level> {
        let server = generator.random_range(self.last_server / 3..=self.last_server);
        let mut levels = vec![self.level(generator.random_range(LOWEST_TOP / 2.0..1.0), generator)];
        let views = if generator.random() { &[View::Both, View::Ahead][..] } else { &[View::Ahead] };
        for &view in views {
            let feature = Feature::Backlog { server, view, octave: 0 };
            levels.push(Level {
                feature,
                classes: if view == View::Ahead { 3 } else { 1 },
                ..self.level(0.0, generator)
            });
        }
        let feature = Feature::Rate { octave: 0, centred: false, by_size: false };
        levels.push(Level { feature, ..self.level(0.0, generator) });
        levels
    }

    /// Most of the states count a burst down, in even steps, below a level that tells the kinds of bursts apart. The
    /// more steps, the more sharply a burst ends, as those of a machine do.
    fn countdown_levels(&self, most_states: usize, generator: &mut Generator) -> Vec<Level> {
        let octave = generator.random_range(0..=LONGEST_CENTRED.min(self.last_octave));
        let kind = match self.has_sizes() && generator.random() {
            true => Feature::Size { octave: octave / 2 },
            false => Feature::Rate { octave, centred: generator.random(), by_size: self.has_sizes() },
        };
        let server = generator.random_range(self.last_server / 3..=self.last_server);
        let mut levels = vec![
            Level { feature: kind, classes: generator.random_range(1..=3), ..self.level(0.0, generator) },
            Level {
                feature: Feature::Backlog { server, view: View::Ahead, octave: 0 },
                classes: 1,
                emphasis: log_uniform(generator, COUNTDOWN_EMPHASES),
                favours_rare: true,
            },
        ];
        if generator.random() {
            let feature = Feature::Rate { octave: 0, centred: false, by_size: false };
            levels.push(Level { feature, classes: 2, ..self.level(0.0, generator) });
        }
        levels[1].classes = most_states / levels.iter().map(|level| level.classes).product::<usize>();
        levels.retain(|level| level.classes > 1);
        levels
    }

    /// Now and then: by an arrival's own size at the end, or by the sizes around it anywhere.
    fn add_size_level(&self, levels: &mut Vec<Level>, generator: &mut Generator) {
        if !self.has_sizes() || !generator.random_bool(SIZE_LEVEL_CHANCE) {
            return;
        }
        let octave = if generator.random() { 0 } else { generator.random_range(1..=LONGEST_CENTRED) };
        let place = if octave == 0 { levels.len() } else { generator.random_range(0..levels.len()) };
        levels.insert(place, Level { feature: Feature::Size { octave }, ..self.level(0.0, generator) });
    }

    fn rescaled(&self, feature: Feature, generator: &mut Generator) -> Feature {
        let step = [-2, -1, -1, 1, 1, 2][generator.random_range(0..6)];
        match feature {
            Feature::Rate { octave, centred, by_size } => {
                Feature::Rate { octave: octave.saturating_add_signed(step).min(self.last_octave), centred, by_size }
            }
            Feature::Backlog { server, view, octave } if generator.random() => {
                Feature::Backlog { server: server.saturating_add_signed(step).min(self.last_server), view, octave }
            }
            Feature::Backlog { server, view, octave } => {
                Feature::Backlog { server, view, octave: octave.saturating_add_signed(step).min(self.last_octave) }
            }
            Feature::Size { octave } => {
                Feature::Size { octave: octave.saturating_add_signed(step).min(LONGEST_CENTRED) }
            }
        }
    }

    fn change(&self, levels: &mut Vec<Level>, generator: &mut Generator) {
        let (index, depth) = (generator.random_range(0..levels.len()), levels.len());
        let height = ((depth - 1 - index) as f64 + generator.random_range(-0.5..0.5)).max(0.0) / depth as f64;
        let level = &mut levels[index];
        match CHANGES.choose_weighted(generator, |change| change.1).map_or(Change::Scale, |change| change.0) {
            Change::Scale => level.feature = self.rescaled(level.feature, generator),
            Change::Feature => level.feature = self.level(height, generator).feature,
            Change::Emphasis => {
                level.emphasis = (level.emphasis * log_uniform(generator, STEP)).clamp(EMPHASES[0], EMPHASES[1]);
            }
            Change::Rarity => level.favours_rare = !level.favours_rare,
            Change::AddLevel if depth < MOST_LEVELS => {
                let added = Level { classes: 2, ..self.level(generator.random(), generator) };
                if self.has_sizes() && generator.random_bool(1.0 - SIZE_CHANCE) {
                    levels.push(Level { feature: Feature::Size { octave: 0 }, ..added });
                } else {
                    levels.insert(index, added);
                }
            }
            Change::DropLevel if depth > 1 => _ = levels.remove(index),
            Change::Order => levels.swap(index, (index + 1) % depth),
            _ => level.classes += 1,
        }
    }
}

impl Space for Material<'_> {
    type Shape = ArrivalShape;

    fn length(&self) -> f64 {
        self.marks.len() as f64
    }

    fn random(&self, most_states: usize, generator: &mut Generator) -> ArrivalShape {
        if self.from_bursts && most_states >= FEWEST_FOR_BURSTS {
            if generator.random() {
                return ArrivalShape {
                    levels: self.countdown_levels(most_states, generator),
                    exponential: self.exponential,
                };
            }
            let mut shape = ArrivalShape { levels: self.burst_levels(generator), exponential: self.exponential };
            self.add_size_level(&mut shape.levels, generator);
            shape.fill(most_states, generator);
            return shape;
        }
        let states = random_states(most_states, generator);
        let depth = generator.random_range(FIRST_DEPTHS[0]..=FIRST_DEPTHS[1]).min(states.ilog2().max(1) as usize);
        let coarsest = generator.random_range(LOWEST_TOP..1.0);
        let finest = coarsest * generator.random_range(-HIGHEST_BOTTOM..HIGHEST_BOTTOM).max(0.0);
        let level = |index: usize| {
            let share = if depth == 1 { generator.random() } else { index as f64 / (depth - 1) as f64 };
            self.level(coarsest + (finest - coarsest) * share, generator)
        };
        let mut shape = ArrivalShape { levels: (0..depth).map(level).collect(), exponential: self.exponential };
        if 2 << depth <= states {
            self.add_size_level(&mut shape.levels, generator);
        }
        shape.fill(states, generator);
        shape
    }

    fn mutated(&self, parent: &ArrivalShape, most_states: usize, generator: &mut Generator) -> ArrivalShape {
        let mut shape = parent.clone();
        for _ in 0..generator.random_range(1..=2) {
            self.change(&mut shape.levels, generator);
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
        shape
    }

    fn build(&self, shape: &ArrivalShape) -> Result<Built> {
        let model = build(self, shape)?;
        let Form::PerArrival(chain) = model.form() else {
            return Ok(Built { model, variance_mismatch: 0.0, tie_mismatch: 0.0 });
        };
        let tie_mismatch = self.ties.mismatch(chain, self.sizes.as_ref());
        Ok(Built { variance_mismatch: self.variance_mismatch(chain), tie_mismatch, model })
    }
}
