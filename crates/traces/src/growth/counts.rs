//! The growth of counts per interval. They are scaled where they stand: an interval is too long to show whether its
//! peak is one user's or everybody's, and moving copies apart would flatten everybody's.

use rand::RngExt;
use traffic_core::{CountSeries, Result, Seed, require};

use super::Factor;

pub(super) fn grown(series: &CountSeries, factor: Factor, seed: Seed) -> Result<CountSeries> {
    let largest = series.arrivals().max(series.total_size().unwrap_or(0));
    require!(
        largest.checked_mul(factor.copies() as u64).is_some(),
        "the grown values would add up to more than {}; choose a smaller growth",
        u64::MAX
    );
    // Each interval rounds by a draw of its own, which keeps the total and never gives a larger factor less.
    let mut generator = seed.generator();
    let scaled = |&count: &u64| {
        let part = (count as f64 * factor.part + generator.random::<f64>()) as u64;
        count * factor.whole as u64 + part.min(count)
    };
    let counts: Vec<u64> = series.counts().iter().map(scaled).collect();
    let size = |((&size, &before), &after): ((&u64, &u64), &u64)| {
        let factor = if before > 0 { after as f64 / before as f64 } else { factor.value() };
        (size as f64 * factor).round() as u64
    };
    let sizes = series.sizes().map(|sizes| sizes.iter().zip(series.counts()).zip(&counts).map(size).collect());
    let grown = series.with_values(counts, sizes)?;
    require!(grown.arrivals() > 0, "a growth of {} leaves no arrivals; choose a larger one", factor.value());
    Ok(grown)
}
