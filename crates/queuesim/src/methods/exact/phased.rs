//! BMAP/MAP/1, bounded or not: service times are the gaps of a MAP, whose chain rests while the server is idle.
//!
//! A phase is a pair of an arrival state and a service state. Phase-type service is the case of a renewal MAP.

use traffic_core::numerics::dense::{self, Complex};
use traffic_core::numerics::{add_scaled, dot};
use traffic_core::{Continuous, GapRates, Matrix};

use super::inversion::invert;
use super::levels::{Chain, Levels};
use super::{afford, batch_rates, places_in_batch};
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::{Lengths, Method, Outcome};
use crate::measure::responses::Responses;
use crate::measure::waits::{Piece, Waits};

/// The delay's tail is found on a grid with steps of this share, which gives its quantiles to about 0.03%,
const STEP: f64 = 0.02;
/// until this share of the arrivals is left. The inversion's own error is a tenth of that.
const LEFT_OVER: f64 = 1e-7;
const MOST_STEPS: usize = 4000;
/// Over that grid, the inversion takes about so many multiplications for each level and pair of service states.
const INVERSION_WORK: f64 = 1e5;
/// Levels that hold less than this together, and powers of a transform below it, are left out.
const NEGLIGIBLE: f64 = 1e-14;

/// The rates of a service process, without a completion and with one.
pub(super) struct Server {
    pub working: Matrix,
    pub completing: Matrix,
}

impl Server {
    /// With this mean, in seconds; exponential without a process.
    pub fn new(process: Option<&GapRates>, mean: f64) -> Self {
        let Some(process) = process else {
            return Self { working: Matrix::diagonal(&[-1.0 / mean]), completing: Matrix::diagonal(&[1.0 / mean]) };
        };
        let speed = process.mean / mean;
        Self { working: process.d0.scaled(speed), completing: process.d1.scaled(speed) }
    }

    pub fn states(&self) -> usize {
        self.working.order()
    }

    /// Several `servers` need exponential service.
    pub fn chain(&self, arrivals: &Continuous, servers: usize, places: Option<usize>) -> Result<Chain> {
        let resting = Matrix::identity(self.states());
        let batches = batch_rates(arrivals, places.unwrap_or(usize::MAX))?;
        let first: Vec<Matrix> = batches.iter().map(|rates| rates.kronecker_product(&resting)).collect();
        let mut up = first.clone();
        up[0] = arrivals.d0().kronecker_sum(&self.working);
        let down = Matrix::identity(arrivals.states()).kronecker_product(&self.completing);
        Ok(Chain { first, up, down, ramp: servers })
    }

    /// (θ − S0)⁻¹ S1, row by row: the transform of one service, from its first state to that of the next.
    fn transform(&self, theta: Complex) -> Vec<Complex> {
        let states = self.states();
        let mut system: Vec<Complex> = self.working.entries().iter().map(|&rate| (-rate).into()).collect();
        (0..states).for_each(|state| system[state * states + state] += theta);
        let mut transform = vec![Complex::default(); states * states];
        for (to, rates) in self.completing.transposed().rows().enumerate() {
            if rates.iter().any(|&rate| rate > 0.0) {
                let column = dense::solve_complex(&system, &rates.iter().map(|&rate| rate.into()).collect::<Vec<_>>());
                column.into_iter().enumerate().for_each(|(from, value)| transform[from * states + to] = value);
            }
        }
        transform
    }
}

pub(super) fn solve(
    station: Station,
    arrivals: &Continuous,
    service: &GapRates,
    places: Option<usize>,
    work: f64,
) -> Result<Outcome> {
    let server = Server::new(Some(service), station.service_time);
    afford(100.0 * ((arrivals.states() * server.states()) as f64).powi(3), work)?;
    let chain = server.chain(arrivals, 1, places)?;
    let levels = places.map_or_else(|| chain.unbounded(work), |places| chain.finite(places, work))?;
    let found = Found::of(&levels, arrivals, server.states(), places.unwrap_or(usize::MAX));
    let lengths = Lengths::of(&levels);
    let mean_wait = lengths.mean_waiting(1) / found.accepted;

    let (mut waits, mut responses) = (Waits::default(), None);
    if station.wants_waits || station.wants_responses {
        afford(INVERSION_WORK * (found.shares.len() * server.states().pow(2)) as f64, work)?;
        let [mut own, mut with_service] = found.delays(&server);
        // So far out, the queue's length is geometric and the services average out.
        let (start, mean) =
            (lengths.masses.len() as f64 * station.service_time, (1.0 + lengths.excess) * station.service_time);
        own.0.push((found.unlisted, Piece::Exponential(start, mean)));
        with_service.0.push((found.unlisted, Piece::Exponential(start + station.service_time, mean)));
        waits = own;
        responses = station.wants_responses.then(|| Responses::counted(mean_wait + station.service_time, with_service));
    }
    let loss = found.lost / (found.lost + found.accepted);
    Ok(Outcome { lengths: Some(lengths), responses, ..Outcome::new(Method::Exact, station, loss, mean_wait, waits) })
}

/// What arrivals find.
struct Found {
    /// The shares of the accepted ones with 0, 1, 2, ... ahead, by the state of the service.
    shares: Vec<Vec<f64>>,
    /// The share with more.
    unlisted: f64,
    /// Per second.
    accepted: f64,
    lost: f64,
}

impl Found {
    fn of(levels: &Levels, arrivals: &Continuous, states: usize, places: usize) -> Self {
        let in_batch = places_in_batch(arrivals, places);
        let add = |sum: &mut [f64], vector: &[f64], rates: &[f64]| {
            vector.chunks_exact(states).zip(rates).for_each(|(own, rate)| add_scaled(sum, *rate, own));
        };
        let mut shares = vec![vec![0.0; states]; (levels.listed.len() + in_batch.len()).min(places)];
        let (mut lost, mut unlisted) = (vec![0.0; states], vec![0.0; states]);
        for (ahead, rates) in in_batch.iter().enumerate() {
            for (level, vector) in levels.listed.iter().enumerate() {
                add(shares.get_mut(level + ahead).unwrap_or(&mut lost), vector, rates);
            }
            add(&mut unlisted, &levels.beyond, rates);
        }
        let accepted = shares.iter().flatten().chain(&unlisted).sum::<f64>();
        shares.iter_mut().flatten().for_each(|share| *share /= accepted);
        let mut dropped = 0.0;
        while shares.len() > 1 {
            dropped += shares[shares.len() - 1].iter().sum::<f64>();
            if dropped > NEGLIGIBLE {
                break;
            }
            shares.pop();
        }
        Self { shares, unlisted: unlisted.iter().sum::<f64>() / accepted, accepted, lost: lost.iter().sum() }
    }

    /// The transforms of the wait and of the response: whoever finds j ahead waits for j completions.
    fn transforms(&self, server: &Server, theta: Complex) -> [Complex; 2] {
        let (step, states) = (server.transform(theta), server.states());
        let (mut power, mut next) = (vec![Complex::from(1.0); states], vec![Complex::default(); states]);
        let mut sums = [Complex::default(); 2];
        for shares in &self.shares {
            for (value, row) in next.iter_mut().zip(step.chunks_exact(states)) {
                *value = row.iter().zip(&power).map(|(entry, value)| entry * value).sum();
            }
            for (sum, column) in sums.iter_mut().zip([&power, &next]) {
                *sum += column.iter().zip(shares).map(|(value, share)| value * share).sum::<Complex>();
            }
            std::mem::swap(&mut power, &mut next);
            if power.iter().all(|value| value.norm_sqr() < NEGLIGIBLE * NEGLIGIBLE) {
                break;
            }
        }
        sums
    }

    /// The distributions of the wait and of the response, of those that are listed.
    fn delays(&self, server: &Server) -> [Waits; 2] {
        let ones = vec![1.0; server.states()];
        let listed: f64 = self.shares.iter().map(|shares| dot(shares, &ones)).sum();
        let tails = |theta: Complex| self.transforms(server, theta).map(|own| (listed - own) / theta).to_vec();
        let mut above = [listed - dot(&self.shares[0], &ones), listed];
        let (mut delays, mut from) = ([Waits::default(), Waits::default()], 0.0);
        let shortest = server.working.fastest_rate().recip();
        while above[1] > LEFT_OVER && delays[0].0.len() < MOST_STEPS {
            let to = from + STEP * f64::max(from, shortest / 4.0);
            for ((delay, above), tail) in delays.iter_mut().zip(&mut above).zip(invert(tails, 2, to)) {
                let tail = tail.max(0.0).min(*above);
                delay.0.push((*above - tail, Piece::Uniform(from, to)));
                *above = tail;
            }
            from = to;
        }
        delays
    }
}
