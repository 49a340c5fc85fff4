//! Sizes for each state of a model that was fitted to the times alone.
//!
//! The states and the packets are both ranked by their rates. Each state takes the packets of its own ranks, as many as
//! its share of the arrivals.

use traffic_core::{Discrete, Fitted, Form, Model, Process, StateSizes, Trace};

use crate::error::Result;

/// Each becomes a matrix of rates in a continuous model.
const SIZE_CLASSES: usize = 16;
/// Unless two states' mean sizes differ by this factor, one law serves all, which keeps every queue solvable.
const NOTABLE: f64 = 1.1;
/// A state takes at least so many packets, around its own ranks.
const FEWEST_PACKETS: usize = 500;
/// Fewer packets than this say little about a rate.
const SHORTEST_WINDOW: f64 = 4.0;

pub(super) fn attach(fitted: Fitted, trace: &Trace) -> Result<Fitted> {
    let model = fitted.model();
    let (Some(rates), Some(all)) = (model.state_rates(), trace.size_distribution()) else { return Ok(fitted) };
    let Some(ranked) = sizes_by_rate(trace, window(model)) else { return Ok(fitted) };
    let mut classes = all.summarised(SIZE_CLASSES).values().to_vec();
    classes.sort_unstable();
    classes.dedup();

    let total: f64 = rates.iter().map(|(rate, share)| rate * share).sum();
    let rank_below = |is_below: &dyn Fn(f64) -> bool| {
        let arrivals: f64 = rates.iter().filter(|own| is_below(own.0)).map(|(rate, share)| rate * share).sum();
        (arrivals / total * ranked.len() as f64).round() as usize
    };
    let row = |&(rate, _): &(f64, f64)| {
        let (from, to) = (rank_below(&|other| other < rate), rank_below(&|other| other <= rate));
        let length = (to - from).max(FEWEST_PACKETS).min(ranked.len());
        let first = usize::midpoint(from, to).saturating_sub(length / 2).min(ranked.len() - length);
        weights_of(&ranked[first..first + length], &classes)
    };
    let rows: Vec<Vec<f64>> = rates.iter().map(row).collect();
    let mut means = Vec::new();
    for (row, _) in rows.iter().zip(&rates).filter(|own| own.1.0 > 0.0) {
        means.push(Discrete::new(classes.clone(), row.clone())?.mean());
    }
    let (least, most) = means.iter().fold((f64::INFINITY, 0.0), |(low, high), &own| (own.min(low), own.max(high)));
    // A fit to counts has only the mean size so far.
    if most < NOTABLE * least && model.size_distribution().is_some_and(|own| own.values().len() >= classes.len()) {
        return Ok(fitted);
    }
    Ok(fitted.map_model(|model| model.with_state_sizes(StateSizes::new(classes, rows)?))?)
}

/// The packets over which a rate is taken: those of a slot, or of a stay in a state.
fn window(model: &Model) -> f64 {
    let seconds = match (model.slot().or(model.parameter("bin")), model.form()) {
        (Some(slot), _) => slot,
        (None, Form::Continuous(own)) => {
            let generator = own.generator();
            let leaving = |(state, share): (usize, &f64)| -share * generator[(state, state)];
            own.stationary().iter().enumerate().map(leaving).sum::<f64>().recip()
        }
        (None, _) => 0.0,
    };
    (seconds * model.rate()).max(SHORTEST_WINDOW)
}

/// From the packets of the slowest window to those of the fastest.
fn sizes_by_rate(trace: &Trace, window: f64) -> Option<Vec<u32>> {
    let (times, sizes) = (trace.times_nanos(), trace.sizes()?);
    let length = (window as usize).min(times.len() / FEWEST_PACKETS).max(1);
    let span = |first: usize| {
        let (from, to) = (first.saturating_sub(1), (first + length).min(times.len()) - 1);
        (times[to] - times[from]) as f64 / (to - from).max(1) as f64
    };
    let mut windows: Vec<(f64, &[u32])> =
        (0..times.len()).step_by(length).map(span).zip(sizes.chunks(length)).collect();
    windows.sort_by(|a, b| b.0.total_cmp(&a.0));
    Some(windows.into_iter().flat_map(|own| own.1).copied().collect())
}

/// A size between two classes is shared between them, which keeps the mean.
fn weights_of(sizes: &[u32], classes: &[u64]) -> Vec<f64> {
    let mut weights = vec![0.0; classes.len()];
    for &size in sizes {
        let above = classes.partition_point(|&class| class < u64::from(size)).min(classes.len() - 1);
        let (low, high) = (classes[above.saturating_sub(1)] as f64, classes[above] as f64);
        let upper = if high > low { ((f64::from(size) - low) / (high - low)).min(1.0) } else { 1.0 };
        weights[above] += upper;
        weights[above.saturating_sub(1)] += 1.0 - upper;
    }
    // Whole counts are shorter in a file, and as good.
    weights.iter().map(|weight| (10.0 * weight).round()).collect()
}
