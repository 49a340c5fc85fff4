//! Tunes the means of a multi-scale model so that its counts have the measured distribution at every scale at once.
//!
//! The paper fits each scale by itself, but every layer adds variance at all scales. Here the chains are drawn once,
//! and the means descend on Cramér's distance between the distributions, summed over the scales.

use traffic_core::numerics::alias::pick;
use traffic_core::numerics::{dot, poisson};
use traffic_core::{CountSeries, Discrete, Layer, Result, Seed};

const SLOTS: usize = 1 << 16;
const STEPS: usize = 60;
/// Poisson means are tabulated at this spacing of their square root, a quarter of a standard deviation.
const SPACING: f64 = 0.125;

/// One scale: its block length, the measured distribution function, and the Poisson laws on the grid of means.
struct Scale {
    block: usize,
    measured: Vec<f64>,
    /// The first count of each law, and its masses from there.
    laws: Vec<(usize, Vec<f64>)>,
}

impl Scale {
    fn new(series: &CountSeries, block: usize) -> Result<Self> {
        let law = Discrete::of_sample(series.aggregated(block)?.counts().iter().copied())?;
        let reach = 1.5 * law.values()[law.values().len() - 1] as f64 + 10.0;
        let band = |mean: f64| {
            let (first, last) =
                ((mean - 6.0 * mean.sqrt() - 2.0).max(0.0) as u64, (mean + 6.0 * mean.sqrt() + 8.0) as u64);
            (
                first as usize,
                (first..=last).map(|count| poisson::ln_probability(count, mean).exp()).collect::<Vec<f64>>(),
            )
        };
        let laws: Vec<_> =
            (0..(reach.sqrt() / SPACING) as u32 + 2).map(|point| band((SPACING * f64::from(point)).powi(2))).collect();
        let mut measured = vec![0.0; laws.last().map_or(0, |law| law.0 + law.1.len())];
        law.iter().for_each(|(count, share)| measured[count as usize] = share);
        accumulate(&mut measured);
        Ok(Self { block, measured, laws })
    }

    /// The distance per unit of mean count, and its slope in each slot's mean, which is added to `slopes`.
    fn distance(&self, means: &[f64], slopes: &mut [f64]) -> f64 {
        let blocks = (means.len() / self.block) as f64;
        let places: Vec<f64> = means
            .chunks_exact(self.block)
            .map(|block| (block.iter().sum::<f64>().sqrt() / SPACING).min(self.laws.len() as f64 - 1.001))
            .collect();
        let mut weights = vec![0.0; self.laws.len()];
        for place in &places {
            weights[*place as usize] += (1.0 - place.fract()) / blocks;
            weights[*place as usize + 1] += place.fract() / blocks;
        }
        let mut excess = vec![0.0; self.measured.len()];
        self.laws.iter().zip(weights).for_each(|((first, masses), weight)| {
            traffic_core::numerics::add_scaled(&mut excess[*first..], weight, masses)
        });
        accumulate(&mut excess);
        traffic_core::numerics::add_scaled(&mut excess, -1.0, &self.measured);
        // Raising a Poisson mean lowers its distribution function by the mass at each count.
        let by_place: Vec<f64> =
            self.laws.iter().map(|(first, masses)| -2.0 * dot(&excess[*first..], masses) / self.block as f64).collect();
        slopes.chunks_exact_mut(self.block).zip(places).for_each(|(slopes, place)| {
            slopes.iter_mut().for_each(|slope| *slope += by_place[place.round() as usize] / self.block as f64)
        });
        dot(&excess, &excess) / self.block as f64
    }
}

fn accumulate(masses: &mut [f64]) {
    (1..masses.len()).for_each(|count| masses[count] += masses[count - 1]);
}

/// The tuned layers and offset, for the scales of `blocks` slots.
pub(crate) fn sharpen(
    series: &CountSeries,
    layers: &[Layer],
    offset: f64,
    blocks: &[usize],
    seed: Seed,
) -> Result<(Vec<Layer>, f64)> {
    let mut generator = seed.generator();
    let slots = SLOTS.max(256 * blocks[blocks.len() - 1]);
    let mut path = |layer: &Layer| {
        let first = pick(layer.stationary(), &mut generator);
        std::iter::successors(Some(first), |&state| Some(pick(layer.transitions().row(state), &mut generator)))
            .take(slots)
            .collect::<Vec<usize>>()
    };
    let paths: Vec<Vec<usize>> = layers.iter().map(&mut path).collect();
    let scales: Vec<Scale> = blocks.iter().map(|&block| Scale::new(series, block)).collect::<Result<_>>()?;

    // The distance, and the mean slope in each state.
    let judge = |means: &[Vec<f64>]| {
        let sum = |slot: usize| {
            (offset + means.iter().zip(&paths).map(|(means, path)| means[path[slot]]).sum::<f64>()).max(0.0)
        };
        let (sums, mut slopes): (Vec<f64>, _) = ((0..slots).map(sum).collect(), vec![0.0; slots]);
        let distance: f64 = scales.iter().map(|scale| scale.distance(&sums, &mut slopes)).sum();
        let per_state = |(means, path): (&Vec<f64>, &Vec<usize>)| {
            let mut totals = vec![(0.0, 1.0); means.len()];
            path.iter().zip(&slopes).zip(&sums).for_each(|((&state, slope), sum)| {
                totals[state] = (totals[state].0 + if *sum > 0.0 { *slope } else { 0.0 }, totals[state].1 + 1.0)
            });
            totals.iter().map(|(total, slots)| total / slots).collect::<Vec<f64>>()
        };
        (distance, means.iter().zip(&paths).map(per_state).collect::<Vec<_>>())
    };
    let mut means: Vec<Vec<f64>> = layers.iter().map(|layer| layer.means().to_vec()).collect();
    let (mut best, mut stride) = (judge(&means), series.rate() * series.slot());
    for _ in 0..STEPS {
        let moved = |(means, slopes): (&Vec<f64>, &Vec<f64>)| {
            means.iter().zip(slopes).map(|(mean, slope)| mean - stride * slope).collect()
        };
        let trial: Vec<Vec<f64>> = means.iter().zip(&best.1).map(moved).collect();
        match judge(&trial) {
            better if better.0 < best.0 => (means, best, stride) = (trial, better, 1.3 * stride),
            _ => stride /= 2.5,
        }
    }
    // A layer's means cannot be negative, so the offset takes each one's least.
    let least: Vec<f64> = means.iter().map(|means| means.iter().fold(f64::INFINITY, |a, &b| a.min(b))).collect();
    let layer = |((layer, means), least): ((&Layer, &Vec<f64>), &f64)| {
        Layer::new(layer.transitions().clone(), means.iter().map(|mean| mean - least).collect())
    };
    Ok((layers.iter().zip(&means).zip(&least).map(layer).collect::<Result<_>>()?, offset + least.iter().sum::<f64>()))
}
