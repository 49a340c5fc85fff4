//! A few ranges that stand for all gaps of a trace.

use traffic_core::NANOS_PER_SECOND;

/// Gaps are first counted in cells, 2⁸ to the octave, by the top bits of their float.
const SHIFT: u32 = 23 - 8;
const CELLS: usize = 1 + (64 << 8);
/// The sampler's tables then stay in the near caches.
const MOST_RANGES: usize = 64;
/// This share of the ranges follows the gaps' logarithm, so that rare ones are told apart. The rest follow their number.
const BY_LOGARITHM: f64 = 0.4;

pub(super) struct Ranges {
    /// Seconds. Each is centred on the mean of its gaps, so a model keeps the rate. Ties have one of their own.
    pub bounds: Vec<[f64; 2]>,
    of_cell: Vec<u8>,
}

/// In nanoseconds.
#[derive(Clone, Copy)]
struct Group {
    count: f64,
    sum: f64,
    least: i64,
    most: i64,
}

impl Group {
    const EMPTY: Self = Self { count: 0.0, sum: 0.0, least: i64::MAX, most: 0 };

    fn add(&mut self, other: Self) {
        (self.count, self.sum) = (self.count + other.count, self.sum + other.sum);
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }

    fn bounds(self) -> [f64; 2] {
        let mean = self.sum / self.count;
        let reach = (mean - self.least as f64).min(self.most as f64 - mean).max(0.0);
        [mean - reach, mean + reach].map(|nanos| nanos / NANOS_PER_SECOND)
    }
}

fn cell(gap: i64) -> usize {
    ((gap as f32).to_bits() >> SHIFT).saturating_sub((1f32.to_bits() >> SHIFT) - 1) as usize
}

impl Ranges {
    /// `gaps` are nanoseconds, and not all 0.
    pub fn new(gaps: impl Iterator<Item = i64>) -> Self {
        let mut cells = vec![Group::EMPTY; CELLS];
        for gap in gaps {
            cells[cell(gap)].add(Group { count: 1.0, sum: gap as f64, least: gap, most: gap });
        }
        let used: Vec<usize> = (0..CELLS).filter(|&index| cells[index].count > 0.0).collect();
        let total: f64 = cells.iter().map(|cell| cell.count).sum();
        let span = (used[used.len() - 1] - used[usize::from(used[0] == 0)] + 1) as f64;
        let cost = |count: f64, width: usize| (1.0 - BY_LOGARITHM) * count / total + BY_LOGARITHM * width as f64 / span;
        let mut allowance = 0.5 / MOST_RANGES as f64;
        loop {
            let (mut groups, mut of_cell, mut first) = (Vec::<Group>::new(), vec![0; CELLS], 0);
            for &index in &used {
                match groups.last_mut() {
                    Some(last) if first > 0 && cost(last.count + cells[index].count, index - first) <= allowance => {
                        last.add(cells[index]);
                    }
                    _ => {
                        first = index;
                        groups.push(cells[index]);
                    }
                }
                of_cell[index] = (groups.len() - 1) as u8;
            }
            if groups.len() <= MOST_RANGES {
                return Self { bounds: groups.into_iter().map(Group::bounds).collect(), of_cell };
            }
            allowance *= 1.1;
        }
    }

    /// The range of a gap that was counted.
    pub fn index(&self, gap: i64) -> u8 {
        self.of_cell[cell(gap)]
    }
}
