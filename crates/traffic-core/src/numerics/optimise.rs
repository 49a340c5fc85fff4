//! Roots and minima without derivatives.

/// The point in `[low, high]` at which `below` turns from true to false.
pub fn bisect(mut low: f64, mut high: f64, mut below: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (low + high);
        if middle <= low || middle >= high {
            break;
        }
        *(if below(middle) { &mut low } else { &mut high }) = middle;
    }
    0.5 * (low + high)
}

/// The minimum in `[low, high]` of a function with one valley, to within `tolerance`, by golden section.
pub fn minimise(mut low: f64, mut high: f64, tolerance: f64, mut cost: impl FnMut(f64) -> f64) -> f64 {
    let mut probe = |x: f64| (x, cost(x));
    let (mut left, mut right) =
        (probe(high - super::GOLDEN_SECTION * (high - low)), probe(low + super::GOLDEN_SECTION * (high - low)));
    while high - low > tolerance {
        if left.1 < right.1 {
            (high, right) = (right.0, left);
            left = probe(high - super::GOLDEN_SECTION * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = probe(low + super::GOLDEN_SECTION * (high - low));
        }
    }
    0.5 * (low + high)
}

/// A local minimum and its cost, by Nelder and Mead's simplex with edges of `step`. NaN counts as infinite.
pub fn simplex(start: &[f64], step: f64, steps: usize, mut cost: impl FnMut(&[f64]) -> f64) -> (Vec<f64>, f64) {
    let n = start.len();
    let mut probe = |point: Vec<f64>| {
        let value = cost(&point);
        (point, if value.is_nan() { f64::INFINITY } else { value })
    };
    let corner = |axis: usize| start.iter().enumerate().map(|(i, x)| if i == axis { x + step } else { *x }).collect();
    let mut corners: Vec<_> = (0..=n).map(|axis| probe(corner(axis))).collect();
    let blend = |from: &[f64], to: &[f64], share: f64| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect();
    for remaining in (0..=steps).rev() {
        crate::interrupt::checkpoint();
        corners.sort_by(|a, b| a.1.total_cmp(&b.1));
        let spread = corners[0].0.iter().zip(&corners[n].0).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        if remaining == 0 || spread < 1e-6 * step {
            break;
        }
        let centre: Vec<f64> =
            (0..n).map(|i| corners[..n].iter().map(|corner| corner.0[i]).sum::<f64>() / n as f64).collect();
        let reflected = probe(blend(&centre, &corners[n].0, -1.0));
        if reflected.1 < corners[0].1 {
            let expanded = probe(blend(&centre, &corners[n].0, -2.0));
            corners[n] = if expanded.1 < reflected.1 { expanded } else { reflected };
        } else if reflected.1 < corners[n - 1].1 {
            corners[n] = reflected;
        } else {
            let contracted = probe(blend(&centre, &corners[n].0, 0.5));
            if contracted.1 < corners[n].1 {
                corners[n] = contracted;
            } else {
                (1..=n).for_each(|index| corners[index] = probe(blend(&corners[0].0, &corners[index].0, 0.5)));
            }
        }
    }
    corners.swap_remove(0)
}
