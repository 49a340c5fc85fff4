//! Poisson probabilities.

use statrs::function::factorial::ln_factorial;

pub fn ln_probability(count: u64, mean: f64) -> f64 {
    if count == 0 { -mean } else { count as f64 * mean.ln() - mean - ln_factorial(count) }
}

/// The probabilities of 0, 1, 2, ... up to the first one past the mean that is below `negligible`.
pub fn weights(mean: f64, negligible: f64) -> Vec<f64> {
    let mut weights = Vec::new();
    for count in 0u64.. {
        let weight = match weights.last() {
            Some(&last) if last > 1e-290 => last * mean / count as f64,
            _ => ln_probability(count, mean).exp(),
        };
        weights.push(weight);
        if !weight.is_finite() || (count as f64 > mean && weight <= negligible) {
            break;
        }
    }
    weights
}
