//! Step (i): the rate's autocovariance as a sum of exponentials with powers at or above 0, (13).

use traffic_core::numerics::dense::{Complex, Schur, least_squares, non_negative_least_squares};
use traffic_core::numerics::{add_scaled, dot, log_spaced};
use traffic_core::{CountSeries, Matrix, Procedure};

const MOST_LAGS: usize = 4000;
/// Lag 0 counts as this many lags, since it alone fixes the variance.
const LAG_ZERO_WEIGHT: f64 = 3.0;

/// One term Ψ e^(λτ), or a conjugate pair with their joint power.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mode {
    /// Per second; the imaginary part is at or above 0.
    pub eigenvalue: Complex,
    /// In (arrivals per second)².
    pub power: f64,
}

/// The modes, slowest first. Without `oscillating`, a complex pair keeps only its decay.
pub(crate) fn fit(series: &CountSeries, order: usize, oscillating: bool, procedure: Procedure) -> Vec<Mode> {
    let slots = series.counts().len();
    let mut covariances = series.autocovariance((slots / 10).min(MOST_LAGS));
    let noise = 2.0 * covariances[0] / (slots as f64).sqrt();
    // Poisson noise is white, and is not the rate's.
    covariances[0] -= series.rate() * series.slot();
    let standing_out = covariances[1..]
        .chunks(8)
        .take_while(|block| block.iter().any(|covariance| covariance.abs() > noise.max(0.02 * covariances[1].abs())))
        .count();
    covariances.truncate(16 * standing_out.max(1) + 1);

    // Neighbouring lags of a slow decay differ by less than their noise, so several spacings are tried.
    let strides = log_spaced(1, (covariances.len() / (3 * order + 2)).max(1), 10);
    let allowed = |exponent: Complex| if oscillating { exponent } else { exponent.re.into() };
    let fits = strides.into_iter().map(|stride| {
        powers(
            &covariances,
            exponents(&covariances[1..], order, stride).into_iter().map(allowed).collect(),
            order,
            procedure,
        )
    });
    let mut modes = fits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or_else(Vec::new, |fit| fit.0);
    let total: f64 = modes.iter().map(|mode| mode.power).sum();
    modes.retain(|mode| mode.power > 1e-3 * total);
    modes.sort_by(|a, b| b.eigenvalue.re.total_cmp(&a.eigenvalue.re));
    modes
        .iter()
        .map(|mode| Mode { eigenvalue: mode.eigenvalue / series.slot(), power: mode.power / series.slot().powi(2) })
        .collect()
}

/// Prony's method: a linear recurrence by least squares, then its roots. Returns the decaying exponents per slot.
fn exponents(covariances: &[f64], order: usize, stride: usize) -> Vec<Complex> {
    let order = order.min(covariances.len() / (2 * stride)).max(1);
    let rows = covariances.len() - order * stride;
    let columns: Vec<&[f64]> = (1..=order).map(|back| &covariances[(order - back) * stride..][..rows]).collect();
    let recurrence = least_squares(&columns, &covariances[order * stride..]);
    let companion =
        Matrix::from_fn(order, |row, column| if row == 0 { recurrence[column] } else { f64::from(row == column + 1) });
    let roots = Some(companion)
        .filter(|_| recurrence.iter().all(|value| value.is_finite()))
        .and_then(|companion| Schur::of(&companion));
    let exponent = |root: Complex| {
        let real = root.im.abs() < 1e-9;
        (root.norm() < 1.0 && if real { root.re > 1e-9 } else { root.im > 0.0 })
            .then(|| if real { root.re.ln().into() } else { root.ln() } / stride as f64)
    };
    roots.map_or_else(Vec::new, |schur| schur.eigenvalues().into_iter().filter_map(exponent).collect())
}

/// The autocovariance of slot averages of a rate whose own is e^(xτ), with τ in slots.
fn averaged(exponent: Complex, lags: usize) -> Vec<f64> {
    let x = exponent;
    let (at_zero, later) = if x.norm() < 1e-4 {
        (1.0 + x / 3.0, 1.0.into())
    } else {
        (2.0 * (x.exp() - 1.0 - x) / (x * x), ((x / 2.0).sinh() / (x / 2.0)).powi(2))
    };
    std::iter::once(LAG_ZERO_WEIGHT * at_zero.re)
        .chain((1..lags).map(|lag| (later * (x * lag as f64).exp()).re))
        .collect()
}

/// With further decays evenly spaced between each two, and between 0 and the slowest, since there may be only one.
fn interpolated(mut exponents: Vec<Complex>) -> Vec<Complex> {
    const STEPS: u32 = 8;
    let mut decays: Vec<f64> = exponents.iter().map(|exponent| exponent.re).chain([0.0]).collect();
    decays.sort_by(f64::total_cmp);
    for pair in decays.windows(2) {
        let between = |step: u32| Complex::from(pair[0] + (pair[1] - pair[0]) * f64::from(step) / f64::from(STEPS));
        exponents.extend((1..STEPS).map(between));
    }
    exponents
}

/// The modes and their squared error. If a power is negative or a root was unusable, the set of exponents is
/// expanded and non-negative least squares chooses among them.
fn powers(covariances: &[f64], mut exponents: Vec<Complex>, order: usize, procedure: Procedure) -> (Vec<Mode>, f64) {
    let mut target = covariances.to_vec();
    target[0] *= LAG_ZERO_WEIGHT;
    let solve = |exponents: &[Complex]| {
        let columns: Vec<Vec<f64>> = exponents.iter().map(|&exponent| averaged(exponent, target.len())).collect();
        let (powers, mut residual) = (non_negative_least_squares(&columns, &target), target.clone());
        columns.iter().zip(&powers).for_each(|(column, power)| add_scaled(&mut residual, -power, column));
        let modes = exponents
            .iter()
            .zip(powers)
            .filter(|pair| pair.1 > 0.0)
            .map(|(&eigenvalue, power)| Mode { eigenvalue, power });
        (modes.collect::<Vec<_>>(), dot(&residual, &residual))
    };
    let plain = solve(&exponents);
    if plain.0.iter().map(|mode| if mode.eigenvalue.im > 0.0 { 2 } else { 1 }).sum::<usize>() == order {
        return plain;
    } else if procedure == Procedure::Printed {
        return solve(&interpolated(exponents));
    }
    // Decay rates span decades, so the added ones are spaced in the logarithm where the paper interpolates linearly.
    let slowest = 0.5 / covariances.len() as f64;
    exponents.extend((0..24).map(|step| Complex::from(-slowest * (4.0 / slowest).powf(f64::from(step) / 23.0))));
    let mut expanded = solve(&exponents);
    // Neighbours on the grid share one exponential between them; merging them keeps the circulant simple.
    while expanded.0.len() > order + 1 {
        let mut modes = expanded.0;
        modes.sort_by(|a, b| a.eigenvalue.re.total_cmp(&b.eigenvalue.re));
        let cost = |pair: &[Mode]| {
            (pair[0].eigenvalue / pair[1].eigenvalue).ln().norm_sqr() / (1.0 / pair[0].power + 1.0 / pair[1].power)
        };
        let first = (0..modes.len() - 1).min_by(|&a, &b| cost(&modes[a..]).total_cmp(&cost(&modes[b..]))).unwrap_or(0);
        let (a, b) = (modes.remove(first), modes[first]);
        modes[first].eigenvalue = (a.eigenvalue * a.power + b.eigenvalue * b.power) / (a.power + b.power);
        expanded = solve(&modes.iter().map(|mode| mode.eigenvalue).collect::<Vec<_>>());
    }
    expanded
}
