//! Step (ii): a circulant generator with given eigenvalues, (14), by index search and linear programming.
//!
//! Only the indices that carry power are constrained. The paper sets the other eigenvalues to 0, which makes the
//! programme infeasible or the chain reducible. Left free, they also come out near 0, so they are held away from it.

use std::f64::consts::TAU;

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use rand::RngExt;
use traffic_core::{Procedure, Seed};

use crate::prony::Mode;

const RANDOM_TRIES: usize = 120;
const PLACEMENTS: usize = 6;
/// Jumps to any state at random join all parts of the chain, and no index decays more slowly than their rate. That is
/// at least this share of the slowest mode's decay, so that a sample which shows that mode visits all the states.
const LEAST_MIXING: f64 = 0.1;
/// For each unit of that rate, the programme will add so many of other jumps.
const WORTH_OF_MIXING: f64 = 4.0;

pub(crate) struct Placement {
    /// Per mode, its Fourier indices from 1 to N/2. Each stands for itself and its conjugate.
    pub indices: Vec<Vec<usize>>,
    /// The generator's first row, without its diagonal.
    pub row: Vec<f64>,
}

/// Some feasible placements of the modes, which come slowest first.
pub(crate) fn search(modes: &[Mode], states: usize, procedure: Procedure, seed: Seed) -> Vec<Placement> {
    let place = |indices: Vec<Vec<usize>>| solve(modes, &indices, states).map(|row| Placement { indices, row });
    let half = states / 2;
    let mut found = Vec::new();
    if procedure != Procedure::Printed && modes.iter().all(|mode| mode.eigenvalue.im == 0.0) {
        // Jumps by multiples of d leave the indices that are multiples of N/d alone, so nested subgroups always fit.
        let nested = |steps: Vec<usize>| {
            (0..modes.len())
                .map(|mode| {
                    (1..=half).filter(|index| steps.iter().position(|step| index % step == 0) == Some(mode)).collect()
                })
                .collect()
        };
        found
            .extend(divisor_chains(states, modes.len()).into_iter().map(nested).filter_map(place).take(2 * PLACEMENTS));
    }
    if found.is_empty() && modes.len() <= half {
        let mut generator = seed.generator();
        let attempt = |attempt: usize| {
            let mut free: Vec<usize> = (1..=half).collect();
            // An oscillation needs a low index, so those are tried first.
            let mut index = |mode: &Mode| {
                let reach = if mode.eigenvalue.im > 0.0 { 1 + attempt / 20 } else { 2 + attempt };
                vec![free.remove(generator.random_range(0..free.len().min(reach)))]
            };
            let mut order: Vec<usize> = (0..modes.len()).collect();
            order.sort_by_key(|&mode| modes[mode].eigenvalue.im == 0.0);
            let mut indices = vec![Vec::new(); modes.len()];
            order.into_iter().for_each(|mode| indices[mode] = index(&modes[mode]));
            indices
        };
        found.extend((0..RANDOM_TRIES).map(attempt).filter_map(place).take(PLACEMENTS));
        if let (Some(first), true) = (found.first(), procedure != Procedure::Printed) {
            found.extend(widened(first, modes, states));
        }
    }
    found
}

/// Gives real modes more indices, for as long as the programme stays feasible.
fn widened(placement: &Placement, modes: &[Mode], states: usize) -> Option<Placement> {
    let (mut indices, mut row) = (placement.indices.clone(), None);
    let real: Vec<usize> = (0..modes.len()).filter(|&mode| modes[mode].eigenvalue.im == 0.0).collect();
    for index in (1..=(states / 2).min(50)).filter(|index| !placement.indices.concat().contains(index)) {
        for &mode in real.iter().cycle().skip(index).take(real.len().min(2)) {
            indices[mode].push(index);
            if let Some(feasible) = solve(modes, &indices, states) {
                row = Some(feasible);
                break;
            }
            indices[mode].pop();
        }
    }
    row.map(|row| Placement { indices, row })
}

/// Every way to pick `length` numbers, each a proper divisor of the one before, from a divisor of `above` down to 1.
fn divisor_chains(above: usize, length: usize) -> Vec<Vec<usize>> {
    if length == 1 {
        return vec![vec![1]];
    }
    let divisors = (2..above).filter(|&divisor| above.is_multiple_of(divisor));
    divisors
        .flat_map(|divisor| {
            divisor_chains(divisor, length - 1).into_iter().map(move |rest| [vec![divisor], rest].concat())
        })
        .collect()
}

/// Rates aⱼ ≥ 0 with Σ aⱼ (e^(2πi·jl/N) − 1) = λ at each index l of each mode, if there are any.
fn solve(modes: &[Mode], indices: &[Vec<usize>], states: usize) -> Option<Vec<f64>> {
    let scale = modes.iter().map(|mode| mode.eigenvalue.norm()).fold(0.0, f64::max);
    // With real eigenvalues the row can be symmetric, which halves the programme.
    let symmetric = modes.iter().all(|mode| mode.eigenvalue.im == 0.0);
    let mut variables = ProblemVariables::new();
    let free = variables.add_vector(variable().min(0), if symmetric { states / 2 } else { states - 1 });
    let rate = |jump: usize| free[if symmetric { jump.min(states - jump) } else { jump } - 1];
    let slowest = modes.iter().map(|mode| -mode.eigenvalue.re).fold(f64::INFINITY, f64::min);
    let mixing = variables.add(variable().min(LEAST_MIXING * slowest / scale));
    let cost = (1..states).map(rate).sum::<Expression>() - WORTH_OF_MIXING * mixing;
    let mut programme = variables.minimise(cost).using(microlp);
    let placed = || {
        modes
            .iter()
            .zip(indices)
            .flat_map(|(mode, indices)| indices.iter().map(|&index| (index, mode.eigenvalue / scale)))
    };
    let angle = |jump: usize, index: usize| TAU * (jump * index % states) as f64 / states as f64;
    for (index, eigenvalue) in placed() {
        let sum = |part: fn(f64) -> f64| {
            (1..states)
                .map(|jump| (jump, part(angle(jump, index))))
                .filter(|term| term.1.abs() > 1e-12)
                .map(|(jump, weight)| rate(jump) * weight)
                .sum::<Expression>()
        };
        programme.add_constraint((sum(|angle| angle.cos() - 1.0) - mixing).eq(eigenvalue.re));
        if !symmetric {
            programme.add_constraint(sum(f64::sin).eq(eigenvalue.im));
        }
    }
    let solution = programme.solve().ok()?;
    let to_each = solution.value(mixing) * scale / states as f64;
    let row: Vec<f64> = (0..states)
        .map(|jump| if jump == 0 { 0.0 } else { solution.value(rate(jump)).max(0.0) * scale + to_each })
        .collect();
    let decay = |index: usize| {
        row.iter().enumerate().map(|(jump, rate)| rate * (angle(jump, index).cos() - 1.0)).sum::<f64>() / scale
    };
    placed().all(|(index, eigenvalue)| (decay(index) / eigenvalue.re - 1.0).abs() < 1e-3).then_some(row)
}
