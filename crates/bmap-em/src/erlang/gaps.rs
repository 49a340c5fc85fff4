//! A trace's gaps as a sequence of symbols, one for each length that occurs.

use std::ops::Range;

use rustc_hash::FxHashMap;
use traffic_core::Trace;

/// The smoother's limit, with room to spare.
const MOST_SYMBOLS: usize = 60_000;
/// The entries of all their matrices together take at most 64 MB.
const MOST_ENTRIES: usize = 1 << 23;
/// Where there are more lengths, those that agree in so many leading bits share a symbol, or in fewer if need be. They
/// then differ by under 0.2%, which changes the log-likelihood by about 1e-7 for each gap.
const SHARED_BITS: u32 = 10;

/// The gaps that have one symbol.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Length {
    pub count: f64,
    /// The means of their seconds, and of the logarithms of those.
    pub mean: f64,
    pub mean_log: f64,
}

#[derive(Debug)]
pub(super) struct Gaps {
    pub lengths: Vec<Length>,
    pub symbols: Vec<u16>,
}

impl Gaps {
    /// Those within these ranges of arrivals, for a model of up to so many branches.
    pub fn of(trace: &Trace, ranges: &[Range<usize>], branches: usize) -> Self {
        let most = MOST_SYMBOLS.min(MOST_ENTRIES / (branches * branches));
        let mut gaps = Self { lengths: Vec::new(), symbols: Vec::new() };
        for bits in std::iter::once(u64::BITS).chain((1..=SHARED_BITS).rev()) {
            if gaps.fill(trace, ranges, bits, most) {
                break;
            }
        }
        for length in &mut gaps.lengths {
            (length.mean, length.mean_log) = (length.mean / length.count, length.mean_log / length.count);
        }
        gaps
    }

    /// Leaves sums in place of the means. False if there are more than `most` symbols.
    fn fill(&mut self, trace: &Trace, ranges: &[Range<usize>], bits: u32, most: usize) -> bool {
        self.lengths.clear();
        self.symbols.clear();
        let mut known = FxHashMap::<u64, u16>::default();
        for pair in ranges.iter().flat_map(|range| trace.times_nanos()[range.clone()].windows(2)) {
            let gap = (pair[1] - pair[0]) as u64;
            let dropped = (u64::BITS - gap.leading_zeros()).saturating_sub(bits);
            let symbol = *known.entry(gap >> dropped << dropped).or_insert(self.lengths.len() as u16);
            if usize::from(symbol) == self.lengths.len() {
                if self.lengths.len() == most {
                    return false;
                }
                self.lengths.push(Length::default());
            }
            let (length, seconds) = (&mut self.lengths[usize::from(symbol)], gap as f64 / 1e9);
            length.count += 1.0;
            length.mean += seconds;
            if bits < u64::BITS {
                length.mean_log += seconds.ln();
            }
            self.symbols.push(symbol);
        }
        if bits == u64::BITS {
            self.lengths
                .iter_mut()
                .for_each(|length| length.mean_log = length.count * (length.mean / length.count).ln());
        }
        true
    }

    /// The shortest positive gap in seconds, if there are also gaps of 0.
    pub fn tie_resolution(&self) -> Option<f64> {
        let means = || self.lengths.iter().map(|length| length.mean);
        means().filter(|&mean| mean > 0.0).reduce(f64::min).filter(|_| means().any(|mean| mean == 0.0))
    }
}
