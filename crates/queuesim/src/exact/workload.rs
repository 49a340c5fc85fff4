//! The unbounded queue in which a length class sets the service time, through its workload (Takine and Hasegawa).
//!
//! With D(θ) = D0 + Σ Dₘ exp(−θ sₘ), the workload's transform is the row vector θ (1 − ρ) g (θI + D(θ))⁻¹, where g
//! is the distribution of the state while the server is idle.

use statrs::function::factorial::binomial;
use traffic_core::numerics::dense::{self, Complex};
use traffic_core::numerics::{dot, markov, poisson};
use traffic_core::{Continuous, Mark, Matrix, Process};

use super::series::add_matrices;
use super::{afford, first_passage};
use crate::queue::Station;
use crate::waits::{Piece, Waits};
use crate::{Method, Outcome, Result};

pub(super) fn solve(station: Station, model: &Continuous, work: f64) -> Result<Outcome> {
    let per_unit = station.service_time / station.mean_size.unwrap_or(1.0);
    let service =
        |mark: Mark| if let Mark::Size(size) = mark { f64::from(size) * per_unit } else { station.service_time };
    let idle: Vec<f64> = idle_state(model, service, work)?.iter().map(|share| share * (1.0 - station.load)).collect();
    let arriving: Vec<f64> = model.d1().row_sums().iter().map(|rate| rate / model.rate()).collect();
    let mean_wait = dot(&mean_workload(model, service, &idle), &arriving);

    let n = model.states();
    let tail_transform = |theta: Complex| {
        let mut system: Vec<Complex> = model.d0().transposed().entries().iter().map(|&rate| rate.into()).collect();
        for (mark, rates) in model.marks() {
            let discount = (-theta * service(*mark)).exp();
            system.iter_mut().zip(rates.transposed().entries()).for_each(|(sum, rate)| *sum += discount * rate);
        }
        (0..n).for_each(|state| system[state * n + state] += theta);
        let workload = dense::solve_complex(&system, &idle.iter().map(|share| theta * share).collect::<Vec<_>>());
        (1.0 - workload.iter().zip(&arriving).map(|(value, share)| value * share).sum::<Complex>()) / theta
    };
    let (mut pieces, mut from, mut above) = (Vec::new(), 0.0, 1.0 - dot(&idle, &arriving));
    while above > 1e-7 && pieces.len() < 2000 {
        let to = f64::max(1.04 * from, from + station.service_time / 16.0);
        let tail = invert(tail_transform, to).max(0.0).min(above);
        pieces.push((above - tail, Piece::Uniform(from, to)));
        (from, above) = (to, tail);
    }
    Ok(Outcome::new(Method::Exact, station, 0.0, mean_wait, Waits(pieces)))
}

/// The stationary vector of Q = D0 + Σ Dₘ exp(Q sₘ). Uniformised, I + Q/q is the first-passage matrix of a chain.
fn idle_state(model: &Continuous, service: impl Fn(Mark) -> f64, work: f64) -> Result<Vec<f64>> {
    let (n, fastest) = (model.states(), model.d0().fastest_rate());
    afford(model.marks().iter().map(|mark| fastest * service(mark.0)).fold(0.0, f64::max) * (n * n) as f64, 1e7)?;
    let mut blocks = vec![Matrix::identity(n).plus(1.0 / fastest, model.d0()), Matrix::zeros(n), Matrix::zeros(n)];
    for (mark, rates) in model.marks() {
        let terms: Vec<Matrix> =
            poisson::weights(fastest * service(*mark), 1e-18).iter().map(|weight| rates.scaled(*weight)).collect();
        add_matrices(&mut blocks, 1.0 / fastest, &terms);
    }
    Ok(markov::stationary(&first_passage::matrix(&blocks[0], &blocks[1..], work)?)?)
}

/// E[workload; state], from the transform's terms in θ and θ².
fn mean_workload(model: &Continuous, service: impl Fn(Mark) -> f64 + Copy, idle: &[f64]) -> Vec<f64> {
    let (stationary, inflow) = (model.stationary(), model.weighted(service));
    let brought = inflow.after_row(stationary);
    let mut right: Vec<f64> =
        (0..model.states()).map(|state| stationary[state] - brought[state] - idle[state]).collect();
    // The equations of order θ are dependent, so the first gives way to the one of order θ².
    let mut system = model.generator().transposed();
    system.row_mut(0).iter_mut().zip(inflow.row_sums()).for_each(|(entry, load)| *entry = 1.0 - load);
    right[0] = 0.5 * dot(stationary, &model.weighted(|mark| service(mark).powi(2)).row_sums());
    dense::solve(&system, &right)
}

/// Abate and Whitt's Euler inversion of a Laplace transform, to about 1e-8 where the function is smooth.
fn invert(transform: impl Fn(Complex) -> Complex, time: f64) -> f64 {
    const DAMPING: f64 = 18.4;
    const TERMS: u64 = 24;
    const AVERAGED: u64 = 11;
    let (mut sum, mut average) = (0.0, 0.0);
    for k in 0..=TERMS + AVERAGED {
        let value = transform(Complex::new(DAMPING, std::f64::consts::TAU * k as f64) / (2.0 * time)).re;
        sum += if k == 0 {
            0.5 * value
        } else if k % 2 == 1 {
            -value
        } else {
            value
        };
        average += k.checked_sub(TERMS).map_or(0.0, |index| binomial(AVERAGED, index) * sum);
    }
    (DAMPING / 2.0).exp() / time * average / 2f64.powi(AVERAGED as i32)
}
