//! Rewrites a trace as a sequence of symbols, each the matrix exp(D0·t) or exp(D0·t)·D(m) of a small table.
//!
//! A frequent gap has an entry of its own. A rare one is cut into binary digits, whose exponentials multiply.
//! Every entry is the product of two earlier ones, down to the powers of two and the D(m), so the table costs one
//! matrix product per entry, and its gradient two.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::observations::Observations;

/// Entries for whole gaps stop here, which leaves room for all digits below the smoother's limit.
const MOST_WHOLE_ENTRIES: usize = 28_000;
/// The powers of two start this far below the tick, so that the first is short even for the fastest state.
const BELOW_TICK: usize = 24;
/// Frequencies are judged from this many gaps.
const COUNTED_GAPS: usize = 1 << 20;

/// The entries are the marks, then exp(D0·2ᵏ·finest) for each k, then the products.
pub(crate) struct Program {
    pub marks: usize,
    pub powers: usize,
    /// Seconds.
    pub finest: f64,
    pub products: Vec<[u16; 2]>,
    /// How often each entry stands in the sequence.
    pub uses: Vec<f64>,
    pub gaps: usize,
    /// The shortest positive gap in seconds, if there are also gaps of 0.
    pub tie_resolution: Option<f64>,
}

struct Builder {
    program: Program,
    entries: FxHashMap<(u64, Option<u8>), u16>,
}

impl Builder {
    fn len(&self) -> usize {
        self.program.marks + self.program.powers + self.program.products.len()
    }

    /// The entry for a wait of `ticks`, followed by a mark if given. One of the two must be there.
    fn entry(&mut self, ticks: u64, mark: Option<u8>) -> u16 {
        match mark {
            Some(mark) if ticks == 0 => return mark.into(),
            None if ticks.is_power_of_two() => {
                return (self.program.marks + BELOW_TICK + ticks.ilog2() as usize) as u16;
            }
            _ => {}
        }
        if let Some(&entry) = self.entries.get(&(ticks, mark)) {
            return entry;
        }
        // Cutting the significant bits in half makes both parts likely to be shared.
        let cut = (ticks.ilog2() + ticks.trailing_zeros()).div_ceil(2);
        let low = ticks & ((1 << cut) - 1);
        let factors = [self.entry(ticks - low, None), self.entry(low, mark)];
        let entry = self.len() as u16;
        self.program.products.push(factors);
        self.entries.insert((ticks, mark), entry);
        entry
    }
}

pub(crate) fn compile(observations: &Observations, ranges: &[Range<usize>], states: usize) -> (Program, Vec<u16>) {
    let (mut tick, mut longest, mut shortest, mut gaps, mut ties) = (0u64, 1, u64::MAX, 0, false);
    observations.visit(ranges, |gap, _| {
        let mut rest = if tick == 1 { 0 } else { gap };
        while rest != 0 && (tick == 0 || rest % tick != 0) {
            (tick, rest) = (rest, tick % rest);
        }
        (longest, gaps, ties) = (longest.max(gap), gaps + 1, ties || gap == 0);
        shortest = if gap > 0 { shortest.min(gap) } else { shortest };
    });
    let tick = tick.max(1);
    let marks = observations.marks.len();
    let tie_resolution = ties.then_some(shortest.min(longest) as f64 / 1e9);
    let program = Program {
        marks,
        powers: (longest / tick).max(1).ilog2() as usize + 1 + BELOW_TICK,
        finest: tick as f64 / 1e9 / (1u64 << BELOW_TICK) as f64,
        products: Vec::new(),
        uses: Vec::new(),
        gaps,
        tie_resolution,
    };
    let mut builder = Builder { program, entries: FxHashMap::default() };

    // An entry costs about as much as one step per state, and the tables should stay in the cache.
    let mut frequencies = FxHashMap::<(u64, u8), usize>::default();
    let counted = if gaps > COUNTED_GAPS { observations.excerpt(COUNTED_GAPS) } else { ranges.to_vec() };
    observations.visit(&counted, |gap, mark| *frequencies.entry((gap, mark as u8)).or_default() += 1);
    let mut frequent: Vec<_> = frequencies
        .into_iter()
        .filter(|&((gap, _), count)| count >= 2 * states && gap % tick == 0 && gap <= longest)
        .collect();
    frequent.sort_unstable_by_key(|&(key, count)| (std::cmp::Reverse(count), key));
    let room = MOST_WHOLE_ENTRIES.min((1 << 21) / (states * states));
    let mut whole = FxHashMap::default();
    for ((gap, mark), _) in frequent {
        if builder.len() < room {
            whole.insert((gap, mark), builder.entry(gap / tick, Some(mark)));
        }
    }

    let digit_bits = (gaps / (8 * states)).max(16).ilog2().min((room / 4).ilog2()).min(12);
    let marks_apart = marks << digit_bits > 8192;
    let mut symbols = Vec::with_capacity(gaps + (1 << 12));
    observations.visit(ranges, |gap, mark| {
        if let Some(&entry) = whole.get(&(gap, mark as u8)) {
            return symbols.push(entry);
        }
        let mut ticks = gap / tick;
        while ticks >> digit_bits > 0 || (marks_apart && ticks > 0) {
            let shift = ticks.ilog2() / digit_bits * digit_bits;
            symbols.push(builder.entry(ticks >> shift << shift, None));
            ticks &= (1 << shift) - 1;
        }
        symbols.push(builder.entry(ticks, Some(mark as u8)));
    });
    builder.program.uses = vec![0.0; builder.len()];
    symbols.iter().for_each(|&symbol| builder.program.uses[usize::from(symbol)] += 1.0);
    (builder.program, symbols)
}
