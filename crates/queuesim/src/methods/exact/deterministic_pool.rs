//! M/D/c without a bound.
//!
//! Whoever is in service has left one service time later. So the number waiting steps as max(0, waiting + arrivals −
//! servers), and is distributed as the maximum of that random walk (Crommelin).

use std::f64::consts::TAU;

use traffic_core::numerics::dense::Complex;
use traffic_core::numerics::poisson::ln_probability;
use traffic_core::numerics::spectrum::transform;

use super::not_solvable;
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::{Lengths, Method, Outcome};
use crate::measure::waits::{Piece, Waits};

/// Series are cut where their terms have fallen by e to this power, which is below the rounding of a transform.
const DEPTH: f64 = 32.0;
/// The longest transform, which takes a fraction of a second. It reaches a load of 0.9999.
const MOST_TERMS: f64 = 1e6;
/// The wait's distribution is tabulated at this many even steps,
const WAIT_STEPS: usize = 2048;
/// down to this share of the chance of waiting at all.
const DEEPEST_TAIL: f64 = 1e-10;

pub(super) fn solve(station: Station) -> Result<Outcome> {
    let (servers, service_time) = (station.servers, station.service_time);
    let offered = station.load * servers as f64;
    let waiting = number_waiting(station.load, servers)?;
    let mut at_least = waiting.clone();
    for count in (1..at_least.len()).rev() {
        at_least[count - 1] += at_least[count];
    }

    // Franx: with k − 1 whole services in x, W > x if those waiting and the arrivals of kD − x fill k rounds.
    let tail = |wait: f64| {
        let rounds = (wait / service_time).floor() + 1.0;
        let places = rounds as usize * servers;
        let reaching = |count: usize| at_least.get(places.saturating_sub(count)).copied().unwrap_or(0.0);
        poisson_bulk(offered * (rounds - wait / service_time)).map(|(count, chance)| chance * reaching(count)).sum()
    };
    let waits = tabulate(tail, service_time / servers as f64);

    let mut masses = Vec::new();
    for (arrivals, chance) in poisson_bulk(offered) {
        masses.resize(arrivals + waiting.len(), 0.0);
        for (mass, share) in masses[arrivals..].iter_mut().zip(&waiting) {
            *mass += chance * share;
        }
    }
    let mean_wait = at_least[1..].iter().sum::<f64>() * service_time / offered;
    Ok(Outcome {
        lengths: Some(Lengths { masses, beyond: 0.0, excess: 0.0 }),
        ..Outcome::new(Method::Exact, station, 0.0, mean_wait, waits)
    })
}

/// By Spitzer's identity, the logarithm of its generating function has the positive powers of −ln(1 − step(z)).
/// They are read off the circle of radius 1 / load, on which the step's generating function is least.
fn number_waiting(load: f64, servers: usize) -> Result<Vec<f64>> {
    let servers = servers as f64;
    let terms = 2.0 * DEPTH / (1.0 - load) + DEPTH * servers.sqrt();
    if terms > MOST_TERMS {
        return Err(not_solvable("the load of the pool is too near 1"));
    }
    let terms = (terms as usize).next_power_of_two();
    let on_circle = |index: usize| {
        let angle = TAU * index as f64 / terms as f64;
        let step = (servers * (Complex::cis(angle) - load + Complex::new(load.ln(), -angle))).exp();
        -ln_1p(-step)
    };
    let mut series: Vec<Complex> = (0..terms).map(on_circle).collect();
    transform(&mut series);
    for (power, term) in series.iter_mut().enumerate() {
        *term = if (1..terms / 2).contains(&power) { (term.re / terms as f64).into() } else { Complex::ZERO };
    }
    // Two forward transforms reverse a series, so power j comes back at index −j.
    transform(&mut series);
    series.iter_mut().for_each(|value| *value = exp_m1(*value));
    transform(&mut series);
    let weight = |count: usize| (series[terms - count].re / terms as f64 * load.powi(count as i32)).max(0.0);
    let weights: Vec<f64> = std::iter::once(1.0).chain((1..terms / 2).map(weight)).collect();
    let total: f64 = weights.iter().sum();
    Ok(weights.into_iter().map(|weight| weight / total).collect())
}

/// Below this modulus two terms of a series are more exact than adding 1.
const SMALL: f64 = 1e-5;

fn ln_1p(value: Complex) -> Complex {
    if value.norm() < SMALL { value - value * value / 2.0 } else { (value + 1.0).ln() }
}

fn exp_m1(value: Complex) -> Complex {
    if value.norm() < SMALL { value + value * value / 2.0 } else { value.exp() - 1.0 }
}

/// The counts that hold all but about 1e-30 of a Poisson law, with their chances.
fn poisson_bulk(mean: f64) -> impl Iterator<Item = (usize, f64)> {
    let reach = 12.0 * mean.sqrt();
    let first = (mean - reach).max(0.0) as usize;
    let mut chance = ln_probability(first as u64, mean).exp();
    (first..(mean + reach + DEPTH) as usize).map(move |count| {
        let own = chance;
        chance *= mean / (count + 1) as f64;
        (count, own)
    })
}

/// `scale` is a wait below those that matter.
fn tabulate(tail: impl Fn(f64) -> f64, scale: f64) -> Waits {
    let (mut longest, mut above) = (scale, tail(0.0));
    while tail(longest) > DEEPEST_TAIL * above {
        longest *= 1.25;
    }
    let step = longest / WAIT_STEPS as f64;
    let mut pieces = Vec::new();
    for index in 0..WAIT_STEPS {
        let (from, to) = (index as f64 * step, (index + 1) as f64 * step);
        let rest = tail(to).min(above);
        pieces.push((above - rest, Piece::Uniform(from, to)));
        above = rest;
    }
    Waits(pieces)
}
