//! Optimal k-means in one dimension, by dynamic programming with divide and conquer.

use std::ops::Range;

/// Cuts points `(value, weight)`, sorted by value, into at most `groups` runs with the least squared error.
pub fn split(points: &[(f64, f64)], groups: usize) -> Vec<Range<usize>> {
    let n = points.len();
    let groups = groups.max(1).min(n);
    let centre = points.get(n / 2).map_or(0.0, |point| point.0);
    let mut sums = vec![(0.0, 0.0)];
    for (value, weight) in points {
        let last = sums[sums.len() - 1];
        sums.push((last.0 + weight, last.1 + weight * (value - centre)));
    }
    // The sum of squares is the same for every cut, so only the part that the group means explain is compared.
    let gain = |from: usize, to: usize| (sums[to].1 - sums[from].1).powi(2) / (sums[to].0 - sums[from].0).max(1e-300);
    let mut best: Vec<f64> = (0..=n).map(|end| gain(0, end)).collect();
    let mut starts = vec![vec![0u32; n + 1]];
    for group in 1..groups {
        let mut next = vec![f64::NEG_INFINITY; n + 1];
        let mut start = vec![0; n + 1];
        let mut pending = vec![(group + 1, n, group, n - 1)];
        while let Some((low, high, first, last)) = pending.pop() {
            let end = (low + high) / 2;
            let mut chosen = first;
            for (cut, before) in best.iter().enumerate().take(last.min(end - 1) + 1).skip(first) {
                let total = before + gain(cut, end);
                if total > next[end] {
                    (next[end], chosen) = (total, cut);
                }
            }
            start[end] = chosen as u32;
            pending.extend((low < end).then(|| (low, end - 1, first, chosen)));
            pending.extend((end < high).then(|| (end + 1, high, chosen, last)));
        }
        best = next;
        starts.push(start);
    }
    let mut end = n;
    let mut ranges = Vec::new();
    for start in starts.iter().take(groups).rev() {
        ranges.push(start[end] as usize..end);
        end = start[end] as usize;
    }
    ranges.reverse();
    ranges
}
