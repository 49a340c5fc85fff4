//! Separates p from q, which needs the dynamics: first the autocovariance, then EM on the likelihood (32).

use traffic_core::numerics::ascent::{Ascent, Budget, ascend};
use traffic_core::numerics::optimise::simplex;
use traffic_core::numerics::smoother::Smoother;
use traffic_core::numerics::{dot, log_spaced};
use traffic_core::{CountSeries, Discrete, Matrix};

use crate::Extended;

/// Starts from the mixture's λ and p / (p + q). The result is per slot.
pub(crate) fn refine(
    series: &CountSeries,
    counts: &Discrete,
    mixture: Extended,
    continuous: bool,
) -> Option<(Extended, Ascent)> {
    let start = from_autocovariance(series, mixture, continuous);
    let symbols =
        series.counts().iter().map(|count| counts.values().partition_point(|value| value < count) as u16).collect();
    let mut smoother = Smoother::new(symbols, counts.values().len(), 2 << mixture.m, true);
    let model =
        |x: &[f64]| feasible(Extended { m: mixture.m, p: x[0], q: x[1], lambda: x[2], epsilon: x[3] }, continuous);
    let values = |model: Extended| vec![model.p, model.q, model.lambda, model.epsilon];
    let budget = Budget { iterations: 90, tolerance: 1e-7, accelerate: true };
    let ascent = ascend(values(start), budget, |x| {
        step(&mut smoother, counts, model(x), continuous).map(|(value, next)| (value, values(next)))
    })?;
    Some((model(&ascent.parameters), ascent))
}

/// Keeps probabilities inside (0, 1), and the fastest continuous chain slow enough for the slots to see.
fn feasible(model: Extended, continuous: bool) -> Extended {
    let epsilon = model.epsilon.clamp(1e-3, 1.0);
    let most = if continuous { 2.0 * epsilon.powi(model.m as i32) } else { 1.0 - 1e-9 };
    Extended {
        p: model.p.clamp(1e-9 * most, most),
        q: model.q.clamp(1e-9 * most, most),
        lambda: model.lambda.max(1e-9),
        epsilon,
        ..model
    }
}

/// The covariance at lag k is in proportion to Σ (1 − onᵢ − offᵢ)ᵏ over the chains.
fn from_autocovariance(series: &CountSeries, mixture: Extended, continuous: bool) -> Extended {
    let covariances = series.autocovariance((series.counts().len() / 50).clamp(2, 5000));
    let lags = log_spaced(1, covariances.len() - 1, 60);
    let height = (mixture.lambda + if continuous { 0.0 } else { 1.0 }).powi(2) * mixture.p * mixture.q;
    let model = |x: &[f64]| {
        let epsilon = x[1].exp().min(1.0);
        let speed = x[0].exp() * if continuous { epsilon.powi(mixture.m as i32) } else { 1.0 };
        feasible(Extended { p: mixture.p * speed, q: mixture.q * speed, epsilon, ..mixture }, continuous)
    };
    let misfit = |x: &[f64]| {
        let memories: Vec<f64> =
            (0..=mixture.m).map(|level| 1.0 - model(x).switching(level, continuous).iter().sum::<f64>()).collect();
        lags.iter()
            .map(|&lag| {
                (height * memories.iter().map(|memory| memory.powi(lag as i32)).sum::<f64>() - covariances[lag]).powi(2)
            })
            .sum()
    };
    let fits = [[0.0, -1.0], [-2.0, -1.0], [-1.0, -2.5]].map(|start| simplex(&start, 0.4, 150, misfit));
    model(&fits.iter().fold(&fits[0], |best, fit| if fit.1 < best.1 { fit } else { best }).0)
}

/// One EM step. λ has a closed form; p, q and ε maximise the likelihood of each chain's expected switches.
fn step(smoother: &mut Smoother, counts: &Discrete, model: Extended, continuous: bool) -> Option<(f64, Extended)> {
    let (states, transitions) = (2usize << model.m, model.transitions(continuous));
    let mut log_scales = Vec::new();
    for (symbol, &count) in counts.values().iter().enumerate() {
        let logs: Vec<f64> =
            (0..states).map(|state| model.ln_emission(count, state.count_ones(), continuous)).collect();
        let best = logs.iter().fold(f64::MIN, |a, &b| a.max(b));
        let likelihoods: Vec<f64> =
            logs.iter().map(|log| if log.is_finite() { (log - best).max(-200.0).exp() } else { 0.0 }).collect();
        smoother
            .table_mut()
            .set(symbol, &Matrix::from_fn(states, |from, to| likelihoods[from] * transitions[(from, to)]));
        log_scales.push(best);
    }
    let pass = smoother.pass(&(0..states).map(|state| model.stationary(state.count_ones())).collect::<Vec<_>>())?;
    let (table, _, gradient) = smoother.results();
    let mut switches = vec![[[0.0; 2]; 2]; model.m + 1];
    for symbol in 0..log_scales.len() {
        for (index, (entry, slope)) in
            table.get(symbol).entries().iter().zip(gradient.get(symbol).entries()).enumerate()
        {
            for (bit, tally) in switches.iter_mut().rev().enumerate() {
                tally[(index / states) >> bit & 1][(index % states) >> bit & 1] += entry * slope;
            }
        }
    }
    let chains_on: f64 = switches.iter().map(|tally| tally[1][0] + tally[1][1]).sum();
    let lambda = counts.mean() * counts.weights().iter().sum::<f64>() / chains_on - if continuous { 0.0 } else { 1.0 };
    let moved = |x: &[f64]| {
        feasible(
            Extended {
                p: model.p * x[0].exp(),
                q: model.q * x[1].exp(),
                lambda,
                epsilon: model.epsilon * x[2].exp(),
                ..model
            },
            continuous,
        )
    };
    let cost = |x: &[f64]| {
        let model = moved(x);
        let chain = |(level, tally): (usize, &[[f64; 2]; 2])| {
            let [on, off] = model.switching(level, continuous);
            tally[0][0] * (-on).ln_1p() + tally[0][1] * on.ln() + tally[1][0] * off.ln() + tally[1][1] * (-off).ln_1p()
        };
        let first: f64 = pass
            .first_state
            .iter()
            .enumerate()
            .map(|(state, share)| share * model.stationary(state.count_ones()).ln())
            .sum();
        -first - switches.iter().enumerate().map(chain).sum::<f64>()
    };
    let log_likelihood = pass.log_likelihood + dot(counts.weights(), &log_scales);
    lambda.is_finite().then(|| (log_likelihood, moved(&simplex(&[0.0; 3], 0.05, 400, cost).0)))
}
