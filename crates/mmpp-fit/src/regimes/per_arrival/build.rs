//! From a shape to a model: class the arrivals, count the transitions, tally each state's gaps and sizes.

use traffic_core::numerics::cluster::split;
use traffic_core::numerics::dot;
use traffic_core::{ArrivalState, Discrete, Gaps, Matrix, Model, NANOS_PER_SECOND, PerArrival, Result};

use super::feature::BINS;
use super::material::Material;
use super::shape::{ArrivalShape, Level};

/// Labels and marks are bytes, so tables with rows this wide need no checks of bounds.
const BYTE: usize = 256;
/// Enough to hide the time from a store to the next load, and few enough for the registers.
const PARTS: usize = 4;

pub(super) fn build(material: &Material, shape: &ArrivalShape) -> Result<Model> {
    let (mut labels, mut states) = (vec![0u8; material.marks.len()], 1);
    for level in &shape.levels {
        states = refine(material, level, &mut labels, states);
    }
    let [mut steps, mut gaps, mut sizes] = [(); 3].map(|()| vec![[0u32; BYTE]; states]);
    // The sequence is read as a cycle, so that the chain's stationary shares are exactly its own.
    steps[usize::from(labels[labels.len() - 1])][usize::from(labels[0])] += 1;
    interleaved(&labels[..labels.len() - 1], &labels[1..], |from, to| steps[usize::from(from)][usize::from(to)] += 1);
    interleaved(&labels, &material.marks, |state, [gap, _]| gaps[usize::from(state)][usize::from(gap)] += 1);
    if material.sizes.is_some() {
        interleaved(&labels, &material.marks, |state, [_, size]| sizes[usize::from(state)][usize::from(size)] += 1);
    }
    let mut transitions = Matrix::from_fn(states, |from, to| steps[from][to].into());
    transitions.normalise_rows();

    let bounds = &material.ranges.bounds;
    let middles: Vec<f64> = bounds.iter().map(|&[from, to]| f64::midpoint(from, to)).collect();
    let state = |(gaps, sizes): (&[u32; BYTE], &[u32; BYTE])| {
        let weights: Vec<f64> = gaps[..bounds.len()].iter().map(|&tally| tally.into()).collect();
        let gaps = if material.exponential {
            let mean = dot(&weights, &middles) / weights.iter().sum::<f64>();
            // Ties lie within a tick.
            Gaps::Exponential(if mean > 0.0 { mean } else { 0.1 * material.tick as f64 / NANOS_PER_SECOND })
        } else {
            Gaps::Weights(weights)
        };
        let law = |palette: &crate::regimes::Palette| {
            palette.law(&sizes.map(u64::from)).unwrap_or_else(|| Discrete::constant(palette.values[0]))
        };
        ArrivalState::new(gaps, material.sizes.as_ref().map(law))
    };
    let ranges = if material.exponential { Vec::new() } else { bounds.clone() };
    let model = PerArrival::new(ranges, transitions, gaps.iter().zip(&sizes).map(state).collect())?;
    Ok(Model::from(model)
        .in_family("regimes")
        .with_parameter("step", "arrival")
        .with_parameter("classes", shape.levels.iter().map(|level| level.classes).collect::<Vec<_>>())
        .with_parameter("features", shape.levels.iter().map(|level| level.feature.name()).collect::<Vec<_>>()))
}

/// Visits each pair once, in several distant parts by turns. Neighbours mostly add to the same tally, and each would
/// wait for the last.
#[inline(always)]
fn interleaved<T: Copy>(labels: &[u8], others: &[T], mut visit: impl FnMut(u8, T)) {
    let length = labels.len() / PARTS;
    let parts: [_; PARTS] =
        std::array::from_fn(|part| (&labels[part * length..][..length], &others[part * length..][..length]));
    for index in 0..length {
        for (labels, others) in parts {
            visit(labels[index], others[index]);
        }
    }
    for index in PARTS * length..labels.len() {
        visit(labels[index], others[index]);
    }
}

/// Splits each of so many states by one feature, with k-means in one dimension. Returns the new number.
fn refine(material: &Material, level: &Level, labels: &mut [u8], parents: usize) -> usize {
    let feature = material.feature(level.feature);
    let mut tallies = vec![[0u32; BINS]; parents];
    interleaved(labels, &feature.bins, |parent, bin| tallies[usize::from(parent)][usize::from(bin)] += 1);
    let values = feature.values.map(|value| value.powf(level.emphasis));
    let (mut children, mut states) = (vec![[0u8; BINS]; parents], 0);
    for (tallies, children) in tallies.iter().zip(&mut children) {
        let used: Vec<usize> = (0..BINS).filter(|&bin| tallies[bin] > 0).collect();
        let weight = |tally: u32| if level.favours_rare { f64::from(tally).sqrt() } else { tally.into() };
        let points: Vec<(f64, f64)> = used.iter().map(|&bin| (values[bin], weight(tallies[bin]))).collect();
        for class in split(&points, level.classes) {
            used[class].iter().for_each(|&bin| children[bin] = states as u8);
            states += 1;
        }
    }
    for (label, &bin) in labels.iter_mut().zip(&feature.bins) {
        *label = children[usize::from(*label)][usize::from(bin)];
    }
    states
}
