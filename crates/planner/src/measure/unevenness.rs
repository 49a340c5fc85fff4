//! How unevenly neighbouring intervals share their arrivals, beyond chance and beyond the daily cycle.
//!
//! Bursts within an interval leave this trace in the counts: arrivals that come in clumps of c make a count vary c
//! times as much as Poisson ones do.

use traffic_core::CountSeries;

use crate::ahead::trend::DAY;

/// Third differences take out any smooth curve. With these weights they keep the variance of independent noise.
const STENCIL: [f64; 4] =
    [-0.223_606_797_749_979, 0.670_820_393_249_937, -0.670_820_393_249_937, 0.223_606_797_749_979];
/// Overlapping stencils make the mean of their squares vary this many times as much as one of independent draws.
const OVERLAP: f64 = 2.31;
/// An excess within this many standard errors is chance. Poisson counts pass it in about one series of a hundred.
const CHANCE: f64 = 3.0;
/// A change between two intervals is a step to a new level if it is this many times those beside it.
const STEP: f64 = 5.0;
/// From this many seconds on, an interval is too long for the day to be a smooth curve. A peak in a shorter one that
/// comes by the clock may be far sharper than it looks, so it counts.
const LONG_INTERVAL: f64 = 900.0;
/// The usual value for a time of day or of the week takes this many of them.
const FEWEST_CYCLES: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unevenness {
    /// The variance over the mean; 1 for Poisson counts.
    pub dispersion: f64,
    /// How far that is above 1, or 0 if chance explains it. It is the size of the clumps that would explain it.
    pub clump: f64,
    /// Likewise, the variance of the difference between two intervals over their squared sum.
    pub split: f64,
}

impl Unevenness {
    /// Of the arrivals, or of the bytes in packets of the mean size. `day` is the seconds in a day of its clock.
    pub fn of(series: &CountSeries, by_size: bool, day: f64) -> Self {
        let values: Vec<f64> = match series.sizes().zip(series.mean_size()).filter(|own| by_size && own.1 > 0.0) {
            Some((sizes, mean)) => sizes.iter().map(|&size| size as f64 / mean).collect(),
            None => series.values(),
        };
        let mut least = Self::around(&values, &vec![1.0; values.len()], 1.0);
        for cycle in [day, 7.0 * day].map(|seconds| seconds / series.slot()) {
            let (phases, is_whole) = (cycle.round() as usize, (cycle - cycle.round()).abs() < 1e-6);
            if series.slot() * DAY / day >= LONG_INTERVAL
                && is_whole
                && phases > 1
                && values.len() >= FEWEST_CYCLES * phases
            {
                let kept = 1.0 - phases as f64 / values.len() as f64;
                let own = Self::around(&values, &usual_values(&values, phases), kept);
                least = if own.dispersion < least.dispersion { own } else { least };
            }
        }
        least
    }

    /// `usual` has the shape of the cycle. Taking it from the values themselves keeps this share of their variance.
    fn around(values: &[f64], usual: &[f64], kept: f64) -> Self {
        let levels: Vec<f64> = values.iter().zip(usual).map(|(value, usual)| value / usual).collect();
        let is_step = |at: usize| {
            let change = |at: usize| levels.get(at..at + 2).map_or(0.0, |pair| (pair[1] - pair[0]).abs());
            let beside = change(at + 1).max(at.checked_sub(1).map_or(0.0, change));
            change(at) > STEP * (beside + (values[at] + values[at + 1]).sqrt() / usual[at].min(usual[at + 1]))
        };
        let (mut seen, mut by_chance, mut squares, mut spread) = (0.0, 0.0, 0.0, 0.0);
        for first in 0..values.len().saturating_sub(STENCIL.len() - 1) {
            let own = first..first + STENCIL.len();
            if usual[own.clone()].contains(&0.0) || (first..own.end - 1).any(is_step) {
                continue;
            }
            let sum = |term: &dyn Fn(usize, f64) -> f64| {
                own.clone().zip(STENCIL).map(|(at, weight)| term(at, weight)).sum::<f64>()
            };
            // In arrivals of the quietest of them, so that a level that is hardly known does not count for much.
            let unit = usual[own.clone()].iter().copied().fold(f64::INFINITY, f64::min);
            let variance = unit * unit * sum(&|at, weight| weight * weight * levels[at] / usual[at]);
            seen += (unit * sum(&|at, weight| weight * levels[at])).powi(2) / kept;
            by_chance += variance;
            squares += (unit * sum(&|at, weight| weight * weight * levels[at])).powi(2);
            spread += 2.0 * OVERLAP * variance * variance + variance;
        }
        if by_chance == 0.0 {
            return Self { dispersion: 1.0, clump: 0.0, split: 0.0 };
        }
        let excess = if seen - by_chance > CHANCE * spread.sqrt() { seen - by_chance } else { 0.0 };
        Self { dispersion: seen / by_chance, clump: excess / by_chance, split: excess / (2.0 * squares) }
    }
}

/// For each value, the mean of those at its phase of the cycle.
fn usual_values(values: &[f64], phases: usize) -> Vec<f64> {
    let mean = |phase: usize| {
        let own = values[phase..].iter().step_by(phases);
        own.clone().sum::<f64>() / own.count() as f64
    };
    let means: Vec<f64> = (0..phases).map(mean).collect();
    means.iter().copied().cycle().take(values.len()).collect()
}
