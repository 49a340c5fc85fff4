mod continuous;
mod merged;
mod per_arrival;
mod slotted;

pub use merged::{check_units, merge, merged_durations};

use crate::model::process::{Process, Sampler, count_one_by_one};

fn draw_poisson(mean: f64, generator: &mut crate::numerics::Generator) -> u64 {
    rand_distr::Poisson::new(mean).map_or(0, |law| rand::RngExt::sample(generator, law) as u64)
}

fn size_row(sizes: Option<&crate::Discrete>) -> Vec<(u32, f64)> {
    sizes.into_iter().flat_map(crate::Discrete::iter).map(|(size, probability)| (size as u32, probability)).collect()
}
