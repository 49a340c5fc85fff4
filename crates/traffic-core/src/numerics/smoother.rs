//! The scaled forward-backward pass over a product of matrices drawn from a table.
//!
//! The likelihood is `initial · T[s₁] · T[s₂] ⋯ 1` for a sequence of symbols s. A pass gives its logarithm and the
//! gradient of that in each T, from which every EM in the workspace reads its expected counts.
//!
//! The sequence is cut into blocks, so memory is that of a block and threads share the work. A chain forgets, so
//! the vectors at a block's ends come from a short run-up. They are then checked against the neighbours' results;
//! if they differ, the pass is repeated from exact checkpoints. No cut depends on the number of threads.

use pulp::Simd;
use rayon::prelude::*;

use super::kernel::{Job, add_outer, dispatch, prefetch, row_times, total, width};
use super::stack::Stack;
use super::{add_scaled, dot, normalise};
use crate::Matrix;

/// The most matrices in a table; one more symbol is kept for padding.
pub const MAX_SYMBOLS: usize = u16::MAX as usize;
const BLOCK: usize = 16_384;
const NEAR_CACHE_BYTES: usize = 1 << 19;
const RESCALE_BELOW: f64 = 1e-60;
/// Keeps the backward value of a state that cannot occur from overflowing.
const BACKWARD_CEILING: f64 = 1e200;
const AGREEMENT: f64 = 1e-10;

/// A sequence of symbols, with the working memory of its passes.
pub struct Smoother {
    symbols: Vec<u16>,
    block: usize,
    run_up: usize,
    vectorised: bool,
    table: Stack,
    transposed: Stack,
    lanes: Vec<Lane>,
}

/// One thread's share of the blocks is summed here.
struct Lane {
    gradient: Stack,
    forward: Vec<f64>,
}

/// What a pass found, beside the gradient.
pub struct Pass {
    pub log_likelihood: f64,
    /// The posterior distribution of the first state.
    pub first_state: Vec<f64>,
}

/// Forward and backward vectors at the start and the end of a block.
struct Ends {
    forward: Vec<f64>,
    backward: Vec<f64>,
}

impl Smoother {
    /// Every symbol must be below `matrices`, which must not exceed [`MAX_SYMBOLS`].
    pub fn new(mut symbols: Vec<u16>, matrices: usize, states: usize, vectorised: bool) -> Self {
        // Blocks are worked in pairs, to hide the latency of one behind the other. The identity pads them.
        let pairs = symbols.len().div_ceil(2 * BLOCK).max(1);
        let block = symbols.len().div_ceil(2 * pairs).max(1);
        symbols.resize(2 * pairs * block, matrices as u16);
        let stack = || Stack::zeros(states, matrices + 1);
        let mut table = stack();
        table.set(matrices, &Matrix::identity(states));
        let affordable = (symbols.len() / (32 * (matrices + 1))).min((4 << 20) / table.values().len());
        let lane = |_| Lane { gradient: stack(), forward: vec![0.0; 2 * block * width(states)] };
        let lanes = (0..(affordable.clamp(2, 8) & !1).min(pairs)).map(lane).collect();
        Self { symbols, block, run_up: 128, vectorised, table, transposed: stack(), lanes }
    }

    /// The table to fill before a pass. No row may sum to much more than 1.
    pub fn table_mut(&mut self) -> &mut Stack {
        &mut self.table
    }

    /// The table, its transposes, and the gradient of the last pass.
    pub fn results(&mut self) -> (&Stack, &Stack, &mut Stack) {
        (&self.table, &self.transposed, &mut self.lanes[0].gradient)
    }

    /// Runs forward and backward. `None` means that the sequence is impossible, or all but.
    pub fn pass(&mut self, initial: &[f64]) -> Option<Pass> {
        self.transpose();
        let mut ends = None;
        if self.run_up <= self.block / 2 {
            let guessed = self.guessed_ends(initial);
            ends = Some(self.sweep(&guessed)).filter(|(_, found)| agree(&guessed, found));
            self.run_up *= if ends.is_some() { 1 } else { 2 };
        }
        let (log_likelihood, found) = ends.unwrap_or_else(|| self.sweep(&self.exact_ends(initial)));
        let (first, rest) = self.lanes.split_first_mut()?;
        let piece = 1 << 14;
        first.gradient.values_mut().par_chunks_mut(piece).enumerate().for_each(|(index, sum)| {
            rest.iter().for_each(|lane| add_scaled(sum, 1.0, &lane.gradient.values()[index * piece..]));
        });
        let mut first_state: Vec<f64> = initial.iter().zip(&found[0].backward).map(|(a, b)| a * b).collect();
        (log_likelihood.is_finite() && normalise(&mut first_state) > 0.0)
            .then_some(Pass { log_likelihood, first_state })
    }

    fn transpose(&mut self) {
        let (states, stride) = (self.table.states(), self.table.stride());
        let pairs = self.transposed.values_mut().par_chunks_mut(stride).zip(self.table.values().par_chunks(stride));
        pairs.with_min_len(256).for_each(|(to, from)| {
            for (row, values) in from.chunks_exact(width(states)).enumerate() {
                to[row..].iter_mut().step_by(width(states)).zip(values).for_each(|(to, value)| *to = *value);
            }
        });
    }

    fn walk(&self, start: &[f64], symbols: &[u16], backwards: bool) -> Vec<f64> {
        let table = if backwards { &self.transposed } else { &self.table };
        dispatch(Walk { table, symbols, start, backwards }, table.states(), self.vectorised)
    }

    fn guessed_ends(&self, initial: &[f64]) -> Vec<Ends> {
        let ones = vec![1.0; initial.len()];
        let guess = |start: usize| {
            let (before, after) = (&self.symbols[..start], &self.symbols[start + self.block..]);
            let from = if start == 0 { initial } else { &ones };
            Ends {
                forward: self.walk(from, &before[start.saturating_sub(self.run_up)..], false),
                backward: self.walk(&ones, &after[..self.run_up.min(after.len())], true),
            }
        };
        (0..self.symbols.len()).into_par_iter().step_by(self.block).map(guess).collect()
    }

    fn exact_ends(&self, initial: &[f64]) -> Vec<Ends> {
        let checkpoints = |start: Vec<f64>, blocks: &mut dyn Iterator<Item = &[u16]>, backwards: bool| {
            let advance =
                |vector: &mut Vec<f64>, block| Some(std::mem::replace(vector, self.walk(vector, block, backwards)));
            blocks.scan(start, advance).collect::<Vec<_>>()
        };
        let (forward, backward) = rayon::join(
            || checkpoints(initial.to_vec(), &mut self.symbols.chunks(self.block), false),
            || checkpoints(vec![1.0; initial.len()], &mut self.symbols.chunks(self.block).rev(), true),
        );
        forward
            .into_iter()
            .zip(backward.into_iter().rev())
            .map(|(forward, backward)| Ends { forward, backward })
            .collect()
    }

    /// Works every block from the given ends, and returns the log-likelihood and the opposite ends.
    fn sweep(&mut self, ends: &[Ends]) -> (f64, Vec<Ends>) {
        let (pairs, lanes) = (ends.len() / 2, self.lanes.len());
        let (table, transposed, block, vectorised) = (&self.table, &self.transposed, self.block, self.vectorised);
        let work = |(index, lane): (usize, &mut Lane)| {
            lane.gradient.values_mut().fill(0.0);
            let pair = |pair: usize| {
                crate::interrupt::checkpoint();
                let (symbols, ends) = (&self.symbols[2 * pair * block..][..2 * block], &ends[2 * pair..]);
                dispatch(BlockPair { table, transposed, symbols, ends, lane }, table.states(), vectorised)
            };
            (index * pairs / lanes..(index + 1) * pairs / lanes).map(pair).collect::<Vec<_>>()
        };
        let results: Vec<_> = self.lanes.par_iter_mut().enumerate().flat_map_iter(work).collect();
        (results.iter().map(|result| result.0).sum(), results.into_iter().flat_map(|result| result.1).collect())
    }
}

/// Whether each block began with what its neighbours ended with, entry by entry.
fn agree(guessed: &[Ends], found: &[Ends]) -> bool {
    let close = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= AGREEMENT * a.max(*b));
    (1..guessed.len()).all(|block| {
        close(&guessed[block].forward, &found[block - 1].forward)
            && close(&guessed[block - 1].backward, &found[block].backward)
    })
}

#[inline(always)]
fn padded<const W: usize>(vector: &[f64]) -> [f64; W] {
    std::array::from_fn(|index| vector.get(index).copied().unwrap_or(0.0))
}

fn normalised(vector: &[f64]) -> Vec<f64> {
    let mut vector = vector.to_vec();
    normalise(&mut vector);
    vector
}

/// Carries a vector through some symbols and normalises it.
struct Walk<'a> {
    table: &'a Stack,
    symbols: &'a [u16],
    start: &'a [f64],
    backwards: bool,
}

impl Job for Walk<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<S: Simd, const W: usize>(self, simd: S, states: usize) -> Vec<f64> {
        let table = self.table.values().as_chunks::<W>().0;
        let mut vector = padded::<W>(self.start);
        for step in 0..self.symbols.len() {
            let symbol = self.symbols[if self.backwards { self.symbols.len() - 1 - step } else { step }];
            vector = row_times(simd, &vector, &table[usize::from(symbol) * states..][..states]);
            let size = total(simd, &vector);
            if !(RESCALE_BELOW..1.0 / RESCALE_BELOW).contains(&size) {
                vector = vector.map(|value| value / size);
            }
        }
        normalised(&{ vector }[..states])
    }
}

/// Forward then backward over two blocks at once, adding to a lane's gradient.
struct BlockPair<'a> {
    table: &'a Stack,
    transposed: &'a Stack,
    symbols: &'a [u16],
    ends: &'a [Ends],
    lane: &'a mut Lane,
}

impl Job for BlockPair<'_> {
    type Output = (f64, [Ends; 2]);

    #[inline(always)]
    fn run<S: Simd, const W: usize>(self, simd: S, states: usize) -> Self::Output {
        let table = self.table.values().as_chunks::<W>().0;
        let transposed = self.transposed.values().as_chunks::<W>().0;
        let gradient = self.lane.gradient.values_mut().as_chunks_mut::<W>().0;
        let stored = self.lane.forward.as_chunks_mut::<W>().0.as_chunks_mut::<2>().0;
        let block = stored.len();
        let (left, right) = (&self.symbols[..block], &self.symbols[block..][..block]);

        // A table of thousands of gaps outgrows the near caches, and its entries come in no order.
        let (cold, ahead) = (W >= 8 && size_of_val(table) > NEAR_CACHE_BYTES, (32 / W).max(2));
        let entries = |step: usize| [left[step], right[step]].map(|symbol| usize::from(symbol) * states);

        let mut rescaled = Vec::new();
        let mut forward = [padded::<W>(&normalised(&self.ends[0].forward)), padded(&normalised(&self.ends[1].forward))];
        for step in 0..block {
            if cold {
                prefetch::<S, W>(&stored[(step + 2 * ahead).min(block - 1)]);
                for entry in entries((step + ahead).min(block - 1)) {
                    prefetch::<S, W>(&table[entry..][..states]);
                }
            }
            stored[step] = forward;
            let first = row_times(simd, &stored[step][0], &table[usize::from(left[step]) * states..][..states]);
            let second = row_times(simd, &stored[step][1], &table[usize::from(right[step]) * states..][..states]);
            forward = [first, second];
            let sizes = [total(simd, &first), total(simd, &second)];
            if sizes[0] < RESCALE_BELOW || sizes[1] < RESCALE_BELOW {
                forward = [first.map(|value| value / sizes[0]), second.map(|value| value / sizes[1])];
                rescaled.push((step, sizes));
            }
        }
        let last = forward;
        let sizes = rescaled.iter().flat_map(|event| event.1).chain(last.iter().map(|vector| vector.iter().sum()));
        let log_likelihood = sizes.map(f64::ln).sum();

        // Scaled so that forward · backward is 1 at every step, which makes their outer product the gradient.
        let mut backward = [0, 1].map(|side| {
            let overlap = dot(&last[side], &self.ends[side].backward);
            padded::<W>(&self.ends[side].backward).map(|value| (value / overlap).min(BACKWARD_CEILING))
        });
        let mut event = rescaled.pop().unwrap_or((usize::MAX, [1.0; 2]));
        for step in (0..block).rev() {
            if step == event.0 {
                backward = [0, 1].map(|side| backward[side].map(|value| (value / event.1[side]).min(BACKWARD_CEILING)));
                event = rescaled.pop().unwrap_or((usize::MAX, [1.0; 2]));
            }
            if cold {
                prefetch::<S, W>(&stored[step.saturating_sub(2 * ahead)]);
                for entry in entries(step.saturating_sub(ahead)) {
                    prefetch::<S, W>(&gradient[entry..][..states]);
                    prefetch::<S, W>(&transposed[entry..][..states]);
                }
            }
            let [first, second] = entries(step);
            add_outer(simd, &mut gradient[first..][..states], &stored[step][0], &backward[0]);
            add_outer(simd, &mut gradient[second..][..states], &stored[step][1], &backward[1]);
            backward = [
                row_times(simd, &backward[0], &transposed[first..][..states]),
                row_times(simd, &backward[1], &transposed[second..][..states]),
            ];
        }
        let first = backward;
        let ends = |side: usize| Ends {
            forward: normalised(&last[side][..states]),
            backward: normalised(&first[side][..states]),
        };
        (log_likelihood, [ends(0), ends(1)])
    }
}
