//! From a shape to a model: class the slots, count the transitions, summarise each state.

use traffic_core::numerics::cluster::split;
use traffic_core::numerics::optimise::bisect;
use traffic_core::numerics::{LEAST_DISPERSION, dot, log_variance_error};
use traffic_core::{CountLaw, Discrete, Model, Result, SlotState, Slotted};

use super::evolution::Built;
use super::shape::{Feature, Shape};
use super::slots::{Material, Slotting};
use super::variance::variance_of_model;
use crate::count_transitions;

/// Block means are classed through a histogram of this many bins.
const BINS: usize = 512;
/// A state's table of counts has at most this many values, which keeps the model file small.
const COUNT_VALUES_PER_STATE: usize = 32;
/// A model of counts keeps their interval as its slot if its rate is then within this share of theirs.
const RATE_TOLERANCE: f64 = 2e-3;
/// Arrivals that cover this share of their slot are taken to fill it.
const FULL_SPAN: f64 = 0.97;

/// The state of each block of the finest level.
struct Labels {
    blocks: Vec<u8>,
    block: usize,
    states: usize,
}

pub(super) fn build(material: &Material, shape: &Shape, continuous: bool) -> Result<Built> {
    let slotting = &material.slottings[shape.slotting];
    let mut blocks = vec![1; shape.levels.len() + 1];
    for (index, level) in shape.levels.iter().enumerate().rev() {
        let block = level.block.min(slotting.slots.len() as f64 / 2.0);
        blocks[index] = blocks[index + 1] * ((block / blocks[index + 1] as f64).round() as usize).max(1);
    }
    blocks.pop();
    let mut labels = Labels { blocks: vec![0], block: usize::MAX, states: 1 };
    for (level, &block) in shape.levels.iter().zip(&blocks) {
        labels = labels.refined(features(slotting, block, level.feature), block, level.classes, level.emphasis);
    }
    let per_slot = || {
        labels
            .blocks
            .iter()
            .flat_map(|&state| std::iter::repeat_n(usize::from(state), labels.block))
            .take(slotting.slots.len())
    };
    let transitions = count_transitions(per_slot(), labels.states);
    let model = Slotted::new(slotting.width, transitions, summarise(material, slotting, &labels, shape, continuous))?;
    let variance_mismatch = variance_mismatch(&model, slotting, continuous);

    // Rounding moves the mean a little, and the slot takes that up.
    let speed = material.rate * slotting.width / model.mean_count();
    let model = if material.gridded && (speed - 1.0).abs() < RATE_TOLERANCE { model } else { model.scaled(speed)? };
    let slot = model.slot();
    let model = if continuous { Model::from(model.nearest_mmpp()?) } else { model.into() };
    let classes: Vec<usize> = shape.levels.iter().map(|level| level.classes).collect();
    let name = |feature: Feature| match feature {
        Feature::Backlog(_) => "backlog",
        Feature::Load(by_size) if material.is_sized() && by_size > 0.0 => {
            if by_size < 1.0 {
                "count and size"
            } else {
                "size"
            }
        }
        Feature::Load(_) => "count",
    };
    let features: Vec<&str> = shape.levels.iter().map(|level| name(level.feature)).collect();
    let counts = if shape.poisson || continuous { "poisson" } else { "empirical" };
    let model = model
        .in_family("regimes")
        .with_parameter("slot", slot)
        .with_parameter("blocks", blocks)
        .with_parameter("classes", classes)
        .with_parameter("features", features)
        .with_parameter("counts", counts);
    Ok(Built { tie_mismatch: 0.0, model, variance_mismatch })
}

/// The feature of each block.
fn features(slotting: &Slotting, block: usize, feature: Feature) -> Vec<f32> {
    let slots = slotting.slots.len();
    let (counts, sizes) = (&slotting.count_sums, slotting.size_sums.as_ref().unwrap_or(&slotting.count_sums));
    let load = |from: usize, to: usize, by_size: f64| {
        (1.0 - by_size) * (counts[to] - counts[from]) + by_size * (sizes[to] - sizes[from])
    };
    let blocks = (0..slots).step_by(block).map(|from| (from, (from + block).min(slots)));
    match feature {
        Feature::Load(by_size) => {
            blocks.map(|(from, to)| (load(from, to, by_size) / (to - from) as f64) as f32).collect()
        }
        Feature::Backlog(utilization) => {
            let drain = counts[slots] / slots as f64 / utilization;
            let midway = |backlog: &mut f64, (from, to): (usize, usize)| {
                let before =
                    std::mem::replace(backlog, (*backlog + load(from, to, 0.5) - drain * (to - from) as f64).max(0.0));
                Some((before + *backlog) as f32 / 2.0)
            };
            blocks.scan(0.0, midway).collect()
        }
    }
}

impl Labels {
    /// Splits each state by the features of its shorter blocks, with k-means in one dimension.
    fn refined(self, mut roots: Vec<f32>, block: usize, classes: usize, emphasis: f64) -> Self {
        // Bins are even in the square root, so that one huge burst does not squeeze the rest into a few.
        roots.iter_mut().for_each(|feature| *feature = feature.sqrt());
        let scale = (BINS - 1) as f32 / roots.iter().fold(f32::MIN_POSITIVE, |a, &b| a.max(b));
        let per_parent = (self.block / block).min(roots.len());
        let cells = || {
            self.blocks.iter().zip(roots.chunks(per_parent)).flat_map(|(&parent, roots)| {
                roots.iter().map(move |root| usize::from(parent) * BINS + (root * scale) as usize)
            })
        };
        let mut tallies = vec![0u32; self.states * BINS];
        cells().for_each(|cell| tallies[cell] += 1);

        let values: Vec<f64> = (0..BINS).map(|bin| ((bin as f64 + 0.5) / BINS as f64).powf(2.0 * emphasis)).collect();
        let (mut state_of_cell, mut states) = (vec![0u8; tallies.len()], 0);
        for (parent, tallies) in tallies.chunks(BINS).enumerate() {
            let used: Vec<usize> = (0..BINS).filter(|&bin| tallies[bin] > 0).collect();
            let points: Vec<(f64, f64)> = used.iter().map(|&bin| (values[bin], tallies[bin].into())).collect();
            for class in split(&points, classes) {
                used[class].iter().for_each(|bin| state_of_cell[parent * BINS + bin] = states as u8);
                states += 1;
            }
        }
        let mut blocks = Vec::with_capacity(roots.len());
        cells().for_each(|cell| blocks.push(state_of_cell[cell]));
        Self { blocks, block, states }
    }
}

#[derive(Clone)]
struct Tally {
    counts: Vec<u64>,
    sizes: Vec<u64>,
    unevenness: f64,
    /// The sum of the spans, each times its slot's arrivals.
    span: f64,
}

fn summarise(
    material: &Material,
    slotting: &Slotting,
    labels: &Labels,
    shape: &Shape,
    continuous: bool,
) -> Vec<SlotState> {
    let size_values = material.sizes.as_ref().map_or(0, |sizes| sizes.palette.values.len());
    let empty = Tally {
        counts: vec![0; slotting.counts.values.len()],
        sizes: vec![0; size_values],
        unevenness: 0.0,
        span: 0.0,
    };
    let mut tallies = vec![empty; labels.states];
    let mut indices = material.sizes.as_ref().map_or(&[][..], |sizes| &sizes.indices);
    for (&state, slots) in labels.blocks.iter().zip(slotting.slots.chunks(labels.block)) {
        let (tally, mut members) = (&mut tallies[usize::from(state)], 0);
        for slot in slots {
            tally.counts[usize::from(slot.count)] += 1;
            tally.unevenness += f64::from(slot.unevenness);
            tally.span += f64::from(slot.span) * f64::from(slot.members);
            members += slot.members as usize;
        }
        let own;
        (own, indices) = indices.split_at(members.min(indices.len()));
        own.iter().for_each(|&index| tally.sizes[usize::from(index)] += 1);
    }
    let state = |tally: &Tally| {
        let counts = slotting.counts.law(&tally.counts).unwrap_or_else(|| Discrete::constant(0));
        let slots = tally.counts.iter().sum::<u64>() as f64;
        let sizes = material.sizes.as_ref().map(|sizes| {
            sizes.palette.law(&tally.sizes).unwrap_or_else(|| Discrete::constant(sizes.palette.values[0]))
        });
        let law = if shape.poisson || continuous {
            CountLaw::Poisson(counts.mean())
        } else {
            CountLaw::Table(counts.summarised(COUNT_VALUES_PER_STATE))
        };
        let state = SlotState::new(law).with_sizes(sizes);
        if material.gridded || counts.mean() == 0.0 {
            return state;
        }
        let rounded = |value: f64| (value * 1000.0).round() / 1000.0;
        let span = rounded(tally.span / 65_535.0 / (counts.mean() * slots)).min(1.0);
        state.with_spacing_scv(spacing_scv(&counts, tally.unevenness / slots)).with_span(if span > FULL_SPAN {
            1.0
        } else {
            span
        })
    };
    tallies.iter().map(state).collect()
}

/// The squared coefficient of variation c of spacings as uneven as those measured, but at most 1. Above that a slot's
/// arrivals would tie.
///
/// For n spacings the expected unevenness is c (n − 1) / (n + c).
fn spacing_scv(counts: &Discrete, unevenness: f64) -> f64 {
    if counts.values().iter().all(|&count| count < 2) {
        return 1.0;
    }
    let expected = |scv: f64| {
        counts.iter().map(|(count, share)| share * scv * (count.max(1) - 1) as f64 / (count as f64 + scv)).sum::<f64>()
    };
    bisect(-16.0, 0.0, |log| expected(log.exp()) < unevenness).exp()
}

/// The logarithm of the variance error over the octaves of the slot.
fn variance_mismatch(model: &Slotted, slotting: &Slotting, continuous: bool) -> f64 {
    let means: Vec<f64> = model.states().iter().map(|state| state.counts().mean()).collect();
    let within = |state: &SlotState| {
        if let CountLaw::Table(table) = state.counts() {
            table.moment(2) - table.mean().powi(2)
        } else {
            state.counts().mean()
        }
    };
    let within = dot(model.stationary(), &model.states().iter().map(within).collect::<Vec<_>>());
    let own = variance_of_model(model.transitions(), model.stationary(), &means, within);
    let dispersion = |((own, measured), octave): ((f64, &f64), i32)| {
        let count = model.mean_count() * 2f64.powi(octave);
        (own / count, measured / count)
    };
    let dispersions: Vec<(f64, f64)> = own.zip(&slotting.variances).zip(0..).map(dispersion).collect();
    // An MMPP is never smoother than Poisson.
    log_variance_error(&dispersions, if continuous { 1.0 } else { LEAST_DISPERSION })
}
