//! Round numbers, for bins, buffers, ticks and rates.

/// The largest of 1, 2 or 5 times a power of ten that is not above the value.
pub(crate) fn round_down(value: f64) -> f64 {
    let exponent = (value * (1.0 + 1e-9)).log10().floor() as i32;
    let round = |digit: u8| format!("{digit}e{exponent}").parse().unwrap_or(value);
    [5, 2, 1].map(round).into_iter().find(|&round| round <= value * (1.0 + 1e-9)).unwrap_or(value)
}

/// A round bin near `wanted` seconds. With a grain, it is a whole multiple of that.
pub(crate) fn round_bin(wanted: f64, grain: Option<f64>) -> f64 {
    match grain {
        Some(grain) => grain * round_down(wanted / grain).max(1.0),
        None => round_down(wanted),
    }
}

pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The nearest number of this many significant digits that is not below the value. A rate that is copied from the
/// text must still meet its target.
pub(crate) fn rounded_up(value: f64, digits: usize) -> f64 {
    let (nearest, step) = (rounded(value, digits), 10f64.powf(value.abs().log10().floor() + 1.0 - digits as f64));
    if nearest >= value - 1e-12 * value.abs() { nearest } else { rounded(nearest + step, digits) }
}
