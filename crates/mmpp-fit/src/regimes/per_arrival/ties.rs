//! How an arrival's size goes with the gaps on either side of it, and one gap with the next.
//!
//! Within a state a model draws these independently. So it keeps such a tie, as that of a frame's last, short packet to
//! the pause after it, only if its states tell those arrivals apart. No queue rewards that enough.

use traffic_core::numerics::cluster::split;
use traffic_core::{Gaps, PerArrival};

use crate::regimes::Palette;

/// Gaps and sizes are each put in this many classes: short, medium and long.
const CLASSES: usize = 3;

type Shares = [f64; CLASSES];
/// The joint shares of a size and the gap before it, of a size and the gap after it, and of two successive gaps.
type Pairs = [[Shares; CLASSES]; 3];

pub(super) struct Ties {
    /// For each range of gaps, and for each size of the palette.
    gap_classes: Vec<usize>,
    size_classes: Vec<usize>,
    measured: Pairs,
}

/// By clusters of the logarithm. The values are in rising order, and `marks` has the index of each that occurred.
fn classes_of(values: &[f64], marks: impl Iterator<Item = u8>) -> Vec<usize> {
    let least = values.iter().copied().find(|&value| value > 0.0).unwrap_or(1.0);
    let mut points: Vec<(f64, f64)> = values.iter().map(|value| (value.max(least / 2.0).ln(), 1.0)).collect();
    marks.for_each(|mark| points[usize::from(mark)].1 += 1.0);
    let mut classes = vec![0; values.len()];
    for (class, members) in split(&points, CLASSES).into_iter().enumerate() {
        classes[members].fill(class);
    }
    classes
}

impl Ties {
    /// `marks` has each arrival's range of gaps and its place in the palette.
    pub fn new(bounds: &[[f64; 2]], sizes: Option<&Palette>, marks: &[[u8; 2]]) -> Self {
        let gaps: Vec<f64> = bounds.iter().map(|&[from, to]| f64::midpoint(from, to)).collect();
        let sizes = sizes.map_or(vec![1.0], |palette| palette.values.iter().map(|&size| size as f64).collect());
        let gap_classes = classes_of(&gaps, marks.iter().map(|mark| mark[0]));
        let size_classes = classes_of(&sizes, marks.iter().map(|mark| mark[1]));
        let (mut measured, share) = (Pairs::default(), ((marks.len() - 1) as f64).recip());
        for pair in marks.windows(2) {
            let [gap, next_gap] = [pair[0][0], pair[1][0]].map(|range| gap_classes[usize::from(range)]);
            let size = size_classes[usize::from(pair[0][1])];
            measured[0][size][gap] += share;
            measured[1][size][next_gap] += share;
            measured[2][gap][next_gap] += share;
        }
        Self { gap_classes, size_classes, measured }
    }

    /// The largest share of arrivals that a model puts in other pairs of classes than the trace does.
    pub fn mismatch(&self, model: &PerArrival, palette: Option<&Palette>) -> f64 {
        let mut gaps = Vec::new();
        for state in model.states() {
            let Gaps::Weights(weights) = state.gaps() else { return 0.0 };
            let (mut shares, total) = (Shares::default(), weights.iter().sum::<f64>());
            self.gap_classes.iter().zip(weights).for_each(|(&class, weight)| shares[class] += weight / total);
            gaps.push(shares);
        }
        let mut own = Pairs::default();
        for (index, (state, weight)) in model.states().iter().zip(model.stationary()).enumerate() {
            let (mut sizes, mut next_gaps) = (Shares::default(), Shares::default());
            match state.sizes().zip(palette) {
                Some((law, palette)) => {
                    law.iter()
                        .for_each(|(size, share)| sizes[self.size_classes[usize::from(palette.index(size))]] += share);
                }
                None => sizes[0] = 1.0,
            }
            for (chance, shares) in model.transitions().row(index).iter().zip(&gaps) {
                next_gaps.iter_mut().zip(shares).for_each(|(sum, share)| *sum += chance * share);
            }
            for (table, (rows, columns)) in
                own.iter_mut().zip([(sizes, gaps[index]), (sizes, next_gaps), (gaps[index], next_gaps)])
            {
                for (row, share) in table.iter_mut().zip(rows) {
                    row.iter_mut().zip(columns).for_each(|(sum, other)| *sum += weight * share * other);
                }
            }
        }
        let distance = |(own, measured): (&[Shares; CLASSES], &[Shares; CLASSES])| {
            own.as_flattened().iter().zip(measured.as_flattened()).map(|(a, b)| (a - b).abs()).sum::<f64>() / 2.0
        };
        own.iter().zip(&self.measured).map(distance).fold(0.0, f64::max)
    }
}
