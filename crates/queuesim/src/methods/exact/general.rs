//! BMAP/G/1, bounded or not, for service times drawn from a finite list: the chain embedded at departures.
//!
//! Every figure is an expectation per departure, summed over the number in the system when a service starts.

use traffic_core::numerics::{add_scaled, dot, markov};
use traffic_core::{Continuous, Matrix};

use super::levels::{Chain, Levels};
use super::series::{Columns, During, SLICES, Truncation, add_columns, add_matrices};
use super::{batch_rates, not_solvable, places_in_batch};
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::{Lengths, Method, Outcome};
use crate::measure::waits::{Piece, Waits};

/// With up to this many ahead, a wait is resolved to a slice of a service time.
const RESOLVED: usize = 128;

/// `times` lists service times with their probabilities.
pub(super) fn solve(
    station: Station,
    model: &Continuous,
    times: &[(f64, f64)],
    places: Option<usize>,
    work: f64,
) -> Result<Outcome> {
    let mut truncation = Truncation { cap: places.unwrap_or(usize::MAX), negligible: 1e-22, work };
    loop {
        let (outcome, band) = solve_truncated(station, model, times, truncation)?;
        // A dropped jump of b places matters in proportion to z^b, where the queue's tail falls as 1/z per place.
        let tilt = outcome.loss.max(1e-300).powf(-(band as f64 / truncation.cap as f64).min(1.0));
        if places.is_none() || truncation.negligible * tilt < 1e-11 || truncation.negligible <= 1e-300 {
            return Ok(outcome);
        }
        truncation.negligible = (1e-14 / tilt).min(truncation.negligible.powf(1.5)).max(1e-300);
    }
}

/// The mixture over service times. `joining` is by the slices of the longest one that are left of the service.
fn mixed(model: &Continuous, times: &[(f64, f64)], longest: f64, mut truncation: Truncation) -> Result<During> {
    truncation.work /= times.len() as f64;
    let none = vec![vec![0.0; model.states()]];
    let mut mixture =
        During { arrivals: vec![Matrix::zeros(model.states()); 2], time: Vec::new(), joining: vec![none; SLICES] };
    for &(duration, share) in times {
        let during = During::service(model, duration, truncation)?;
        add_matrices(&mut mixture.arrivals, share, &during.arrivals);
        add_columns(&mut mixture.time, share, &during.time);
        for (left, slice) in during.joining.iter().rev().enumerate() {
            add_columns(&mut mixture.joining[((left as f64 + 0.5) * duration / longest) as usize], share, slice);
        }
    }
    Ok(mixture)
}

fn solve_truncated(
    station: Station,
    model: &Continuous,
    times: &[(f64, f64)],
    truncation: Truncation,
) -> Result<(Outcome, usize)> {
    let cap = truncation.cap;
    let longest = times.iter().map(|time| time.0).fold(0.0, f64::max);
    let during = mixed(model, times, longest, truncation)?;
    let idle = markov::fundamental(model.d0(), &model.d1().row_sums());
    let mut opening: Vec<Matrix> = batch_rates(model, cap)?.iter().map(|rates| idle.times(rates)).collect();
    opening[0] = Matrix::zeros(model.states());
    let first = truncation.multiply(&opening, &during.arrivals)?[1..].to_vec();
    let chain = Chain { first, up: during.arrivals[1..].to_vec(), down: during.arrivals[0].clone(), ramp: 1 };
    let mut starts =
        if cap == usize::MAX { chain.unbounded(truncation.work) } else { chain.finite(cap - 1, truncation.work) }?;

    // A departure that leaves nobody is followed by an idle period, and then by a batch.
    let empty = std::mem::replace(&mut starts.listed[0], vec![0.0; model.states()]);
    starts.listed.resize(starts.listed.len().max(opening.len()), vec![0.0; model.states()]);
    opening.iter().zip(&mut starts.listed).for_each(|(batch, start)| batch.add_after_row(&empty, start));
    let idle_time = idle.after_row(&empty);
    let mut fresh: Vec<f64> = places_in_batch(model, cap).iter().map(|rates| dot(&idle_time, rates)).collect();
    let lost_when_idle: f64 = fresh.drain(cap.min(fresh.len())..).sum();

    let mut all_joining = Vec::new();
    during.joining.iter().for_each(|slice| add_columns(&mut all_joining, 1.0, slice));
    let mut finding = convolve(&starts.listed, &all_joining, cap);
    let lost = lost_when_idle + finding.drain(cap.min(finding.len())..).sum::<f64>();
    let mut masses = convolve(&starts.listed, &during.time, cap);
    masses[0] = idle_time.iter().sum();

    let (busy_beyond, waiting_beyond) = remainder(&starts, &during.time);
    let waiting =
        masses.iter().skip(1).zip(0..).map(|(time, waiting)| time * f64::from(waiting)).sum::<f64>() + waiting_beyond;
    let cycle = masses.iter().sum::<f64>() + busy_beyond;
    masses.iter_mut().for_each(|time| *time /= cycle);
    if cap == usize::MAX && (masses[0] / (1.0 - station.load) - 1.0).abs() > 1e-5 {
        return Err(not_solvable("it is too stiff for double precision: the idle time does not match the load"));
    }
    let excess = starts.mean_excess();
    let mut waits = waits(&starts.listed, &during.joining, &finding, &fresh, times, longest);
    let unlisted = remainder(&starts, &all_joining).0;
    let beyond = Piece::Exponential(
        (starts.listed.len() as f64 - 0.5) * station.service_time,
        (excess + 0.5) * station.service_time,
    );
    waits.0.push((unlisted, beyond));
    // The lengths past the listed starts are incomplete, so they join the remainder.
    let incomplete: f64 = if cap == usize::MAX { masses.drain(starts.listed.len()..).sum() } else { 0.0 };
    let lengths = Some(Lengths { masses, beyond: busy_beyond / cycle + incomplete, excess });
    Ok((
        Outcome { lengths, ..Outcome::new(Method::Exact, station, lost / (1.0 + lost), waiting, waits) },
        during.arrivals.len(),
    ))
}

/// Entry j sums `starts[n] · columns[k]` over n + k = j, or over n + k ≥ j at the cap.
fn convolve(starts: &[Vec<f64>], columns: &Columns, cap: usize) -> Vec<f64> {
    let mut sums = vec![0.0; (starts.len() + columns.len() - 1).min(cap.saturating_add(1))];
    for (n, start) in starts.iter().enumerate() {
        columns.iter().enumerate().for_each(|(k, column)| sums[(n + k).min(cap)] += dot(start, column));
    }
    sums
}

/// Over the unlisted starts: the sum of the columns, and the same weighted by the number waiting.
fn remainder(starts: &Levels, columns: &Columns) -> (f64, f64) {
    columns.iter().enumerate().fold((0.0, 0.0), |(total, waiting), (k, column)| {
        let amount = dot(&starts.beyond, column);
        (total + amount, waiting + amount * (starts.listed.len() + k - 1) as f64 + dot(&starts.excess, column))
    })
}

/// An arrival that finds j in the system waits for the rest of one service and for j − 1 whole ones.
///
/// `finding[j]` is how many do so, and `fresh[p]` how many have p ahead in a batch that ends an idle period.
fn waits(
    starts: &[Vec<f64>],
    joining: &[Columns],
    finding: &[f64],
    fresh: &[f64],
    times: &[(f64, f64)],
    longest: f64,
) -> Waits {
    let (step, resolved) = (longest / SLICES as f64, RESOLVED.min(finding.len().saturating_sub(1)));
    let by_slice: Vec<Vec<f64>> =
        joining.iter().map(|slice| convolve(&starts[..starts.len().min(resolved + 1)], slice, usize::MAX)).collect();
    let add_service = |masses: &[f64]| {
        let mut later = vec![0.0; masses.len() + SLICES + 1];
        for (duration, share) in times {
            let shift = duration / step;
            add_scaled(&mut later[shift as usize..], share * (1.0 - shift.fract()), masses);
            add_scaled(&mut later[shift as usize + 1..], share * shift.fract(), masses);
        }
        later
    };
    // Horner's rule in convolutions: `spread` holds slices of a service time, and `points` exact multiples of one.
    let (mut spread, mut points) = (Vec::new(), Vec::new());
    for found in (1..=resolved).rev() {
        spread = add_service(&spread);
        spread.iter_mut().zip(&by_slice).for_each(|(mass, slice)| *mass += slice.get(found).unwrap_or(&0.0));
    }
    for mass in fresh.iter().take(RESOLVED + 1).skip(1).rev() {
        points.resize(points.len().max(1), 0.0);
        points[0] += mass;
        points = add_service(&points);
    }
    let at = |index: usize| index as f64 * step;
    let mut pieces: Vec<_> =
        spread.iter().enumerate().map(|(index, &mass)| (mass, Piece::Uniform(at(index), at(index + 1)))).collect();
    pieces.extend(points.iter().enumerate().map(|(index, &mass)| (mass, Piece::Uniform(at(index), at(index)))));

    // Further back the sum of many services is smooth, and a gamma law of the same mean and variance stands in.
    let moment = |order: i32| times.iter().map(|(duration, share)| share * duration.powi(order)).sum::<f64>();
    let (mean, variance, residual) = (moment(1), moment(2) - moment(1).powi(2), moment(2) / (2.0 * moment(1)));
    let long = |whole: usize, rest: f64| {
        let (centre, spread) = (whole as f64 * mean + rest, whole as f64 * variance);
        if spread > 0.1 * mean * mean {
            Piece::Gamma(centre * centre / spread, spread / centre)
        } else {
            Piece::Uniform(centre - rest, centre + rest)
        }
    };
    pieces
        .extend(finding.iter().enumerate().skip(resolved + 1).map(|(found, &mass)| (mass, long(found - 1, residual))));
    pieces.extend(fresh.iter().enumerate().skip(RESOLVED + 1).map(|(ahead, &mass)| (mass, long(ahead, 0.0))));
    pieces.retain(|piece| piece.0 > 1e-300);
    Waits(pieces)
}
