//! The unbounded queue in which a length class sets the service time, through its workload (Takine and Hasegawa).
//!
//! With D(θ) = D0 + Σ Dₘ exp(−θ sₘ), the workload's transform is the row vector θ (1 − ρ) g (θI + D(θ))⁻¹, where g
//! is the distribution of the state while the server is idle.

use traffic_core::numerics::dense::{self, Complex};
use traffic_core::numerics::{dot, markov, poisson};
use traffic_core::{Continuous, Mark, Matrix, Process};

use super::inversion::invert;
use super::series::add_matrices;
use super::{afford, first_passage};
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::{Method, Outcome};
use crate::measure::responses::Responses;
use crate::measure::waits::{Piece, Waits};

pub(super) fn solve(station: Station, model: &Continuous, work: f64) -> Result<Outcome> {
    let per_unit = station.service_time / station.mean_size.unwrap_or(1.0);
    let service =
        |mark: Mark| if let Mark::Size(size) = mark { f64::from(size) * per_unit } else { station.service_time };
    let idle: Vec<f64> = idle_state(model, service, work)?.iter().map(|share| share * (1.0 - station.load)).collect();
    let arriving: Vec<f64> = model.d1().row_sums().iter().map(|rate| rate / model.rate()).collect();
    let mean_wait = dot(&mean_workload(model, service, &idle), &arriving);

    // Row 0 stands for all arrivals. For the responses, each length class has a row too, since its wait is its own.
    let mut views = vec![arriving];
    let classes = if station.wants_responses { model.marks() } else { &[] };
    views.extend(classes.iter().map(|(_, rates)| rates.row_sums().iter().map(|rate| rate / model.rate()).collect()));
    let shares: Vec<f64> =
        std::iter::once(1.0).chain(views[1..].iter().map(|view| dot(model.stationary(), view))).collect();

    let tail_transforms = |theta: Complex| {
        let workload = workload_transform(model, service, &idle, theta);
        let seen = |view: &Vec<f64>| workload.iter().zip(view).map(|(value, share)| value * share).sum::<Complex>();
        views.iter().zip(&shares).map(|(view, share)| (share - seen(view)) / theta).collect()
    };
    let mut above: Vec<f64> = views.iter().zip(&shares).map(|(view, share)| share - dot(&idle, view)).collect();
    let (mut pieces, mut from) = (vec![Vec::new(); views.len()], 0.0);
    while above[0] > 1e-7 && pieces[0].len() < 2000 {
        let to = f64::max(1.04 * from, from + station.service_time / 16.0);
        for (row, tail) in invert(tail_transforms, views.len(), to).into_iter().enumerate() {
            let tail = tail.max(0.0).min(above[row]);
            pieces[row].push((above[row] - tail, from, to));
            above[row] = tail;
        }
        from = to;
    }

    let shifted = |row: usize, by: f64| {
        pieces[row].iter().map(move |&(mass, from, to)| (mass, Piece::Uniform(from + by, to + by)))
    };
    let mut responses = Vec::new();
    for ((mark, _), row) in classes.iter().zip(1..) {
        responses.push((dot(&idle, &views[row]), Piece::Uniform(service(*mark), service(*mark))));
        responses.extend(shifted(row, service(*mark)));
    }
    Ok(Outcome {
        responses: station
            .wants_responses
            .then(|| Responses::counted(mean_wait + station.service_time, Waits(responses))),
        ..Outcome::new(Method::Exact, station, 0.0, mean_wait, Waits(shifted(0, 0.0).collect()))
    })
}

/// E[exp(−θ workload); state].
fn workload_transform(model: &Continuous, service: impl Fn(Mark) -> f64, idle: &[f64], theta: Complex) -> Vec<Complex> {
    let n = model.states();
    let mut system: Vec<Complex> = model.d0().transposed().entries().iter().map(|&rate| rate.into()).collect();
    for (mark, rates) in model.marks() {
        let discount = (-theta * service(*mark)).exp();
        system.iter_mut().zip(rates.transposed().entries()).for_each(|(sum, rate)| *sum += discount * rate);
    }
    (0..n).for_each(|state| system[state * n + state] += theta);
    dense::solve_complex(&system, &idle.iter().map(|share| theta * share).collect::<Vec<_>>())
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
