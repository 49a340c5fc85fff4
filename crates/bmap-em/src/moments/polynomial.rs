//! Polynomials as their coefficients, from the constant up.

use traffic_core::numerics::optimise::bisect;

pub(super) fn value(polynomial: &[f64], x: f64) -> f64 {
    polynomial.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

pub(super) fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; left.len() + right.len() - 1];
    for (power, factor) in left.iter().enumerate() {
        traffic_core::numerics::add_scaled(&mut product[power..], *factor, right);
    }
    product
}

/// The points between 0 and 1 at which it changes sign or turns, rising. A double root is among the turns.
pub(super) fn roots_and_turns(polynomial: &[f64]) -> Vec<f64> {
    if polynomial.len() < 2 {
        return Vec::new();
    }
    let slope: Vec<f64> = polynomial.iter().zip(0..).skip(1).map(|(factor, power)| factor * f64::from(power)).collect();
    let mut points = roots_and_turns(&slope);
    let ends: Vec<f64> = [&[0.0][..], &points, &[1.0]].concat();
    let is_negative = |x: f64| value(polynomial, x) < 0.0;
    for pair in ends.windows(2).filter(|pair| is_negative(pair[0]) != is_negative(pair[1])) {
        points.push(bisect(pair[0], pair[1], |x| is_negative(x) == is_negative(pair[0])));
    }
    points.sort_by(f64::total_cmp);
    points
}
