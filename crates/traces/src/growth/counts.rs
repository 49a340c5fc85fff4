//! The growth of counts per interval. Copies move by whole intervals, so with long intervals they do not move at all.

use rand::RngExt;
use rand_distr::Binomial;
use statrs::function::erf::erfc;
use traffic_core::{CountSeries, Result, Seed, require};

use super::users::Kinship;
use super::{Factor, spread};

/// No mark lies further from 0.
const FARTHEST_MARK: f64 = 8.0;
/// The limit of the marks is found to about a millionth.
const HALVINGS: usize = 24;

pub(super) fn grown(series: &CountSeries, factor: Factor, seed: Seed) -> Result<CountSeries> {
    let largest = series.arrivals().max(series.total_size().unwrap_or(0));
    require!(
        largest.checked_mul(factor.copies() as u64).is_some(),
        "the grown values would add up to more than {}; choose a smaller growth",
        u64::MAX
    );
    let spread = spread::of_counts(series);
    let mut shifts = spread::shifts(seed).map(|share| (share * spread as f64) as usize);
    let mut copies_by_shift = vec![0; spread];
    for shift in shifts.by_ref().take(factor.whole) {
        copies_by_shift[shift] += 1;
    }
    let part_shift = shifts.next().unwrap_or(0);
    let part_counts = share_of_users(series, factor.part, spread, seed);
    let sum = |values: &[u64], part: &[u64]| {
        let mut total = vec![0; values.len()];
        for (shift, &copies) in copies_by_shift.iter().enumerate().filter(|entry| *entry.1 > 0) {
            add_shifted(&mut total, values, shift, copies);
        }
        add_shifted(&mut total, part, part_shift, 1);
        total
    };
    let sizes = series.sizes().map(|sizes| {
        let share = |index: usize| part_counts[index] as f64 / series.counts()[index].max(1) as f64;
        let part: Vec<u64> =
            (0..sizes.len()).map(|index| (sizes[index] as f64 * share(index)).round() as u64).collect();
        sum(sizes, &part)
    });
    let grown = series.with_values(sum(series.counts(), &part_counts), sizes)?;
    require!(grown.arrivals() > 0, "a growth of {} leaves no arrivals; choose a larger one", factor.value());
    Ok(grown)
}

/// What would pass the end comes round to the start.
fn add_shifted(total: &mut [u64], values: &[u64], shift: usize, copies: u64) {
    let (staying, wrapped) = values.split_at(values.len() - shift);
    for (sum, value) in total.iter_mut().zip(wrapped.iter().chain(staying)) {
        *sum += copies * value;
    }
}

/// The counts of this share.
fn share_of_users(series: &CountSeries, share: f64, spread: usize, seed: Seed) -> Vec<u64> {
    let counts = series.counts();
    if share == 0.0 {
        return vec![0; counts.len()];
    }
    let kinship = Kinship::of_counts(counts, spread);
    let mut marks = kinship.marks(seed.derive(1));
    let common: Vec<f64> = (0..counts.len() as u64).map(|interval| marks.common(interval)).collect();
    let below = |limit: f64, common: f64| 0.5 * erfc((common - limit) / kinship.own / std::f64::consts::SQRT_2);
    let (mut low, mut high, wanted) = (-FARTHEST_MARK, FARTHEST_MARK, share * series.arrivals() as f64);
    for _ in 0..HALVINGS {
        let limit = f64::midpoint(low, high);
        let kept: f64 = counts.iter().zip(&common).map(|(&count, &common)| count as f64 * below(limit, common)).sum();
        if kept < wanted { low = limit } else { high = limit }
    }
    let mut generator = seed.derive(2).generator();
    let draw = |(&count, &common): (&u64, &f64)| {
        Binomial::new(count, below(high, common)).map_or(0, |law| generator.sample(law))
    };
    counts.iter().zip(&common).map(draw).collect()
}
