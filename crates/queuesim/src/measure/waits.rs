//! Distributions of the wait: counted in bounded memory, or mixed from exact pieces.

use statrs::function::gamma::checked_gamma_ur;
use traffic_core::numerics::optimise::bisect;

/// Each octave is cut into 2¹⁰ buckets, by the top bits of the float.
const SHIFT: u32 = 52 - 10;
const BUCKETS: usize = 1 << 16;

/// Waits from 2⁻²⁰ to 2⁴⁴ service times, in buckets 0.1% wide. Shorter ones count as 0.
#[derive(Debug, Clone)]
pub(crate) struct Histogram {
    counts: Box<[f64; BUCKETS]>,
    origin: u64,
}

impl Histogram {
    pub fn new(service_time: f64) -> Self {
        let counts = vec![0.0; BUCKETS].into_boxed_slice().try_into().unwrap_or_else(|_| Box::new([0.0; BUCKETS]));
        Self { counts, origin: (service_time / f64::from(1 << 20)).to_bits() >> SHIFT }
    }

    #[inline(always)]
    pub fn add(&mut self, wait: f64, count: f64) {
        self.counts[((wait.to_bits() >> SHIFT).saturating_sub(self.origin) as usize).min(BUCKETS - 1)] += count;
    }

    pub fn merge(&mut self, other: &Self) {
        self.counts.iter_mut().zip(other.counts.iter()).for_each(|(sum, count)| *sum += count);
    }

    /// Makes the share above each wait at least `say` times the other's. The total stays.
    pub fn raise_tail(&mut self, other: &Self, say: f64) {
        let (total, others) = (self.counts.iter().sum::<f64>(), other.counts.iter().sum::<f64>());
        let scale = if others > 0.0 { say * total / others } else { 0.0 };
        let (mut own, mut theirs, mut raised) = (0.0, 0.0, 0.0);
        for (count, other) in self.counts.iter_mut().zip(other.counts.iter()).rev() {
            (own, theirs) = (own + *count, theirs + scale * other);
            *count = own.max(theirs) - raised;
            raised = own.max(theirs);
        }
    }

    /// The lower edge, the upper edge and the count of each bucket in use, but for the one that counts as 0.
    fn buckets(&self) -> impl DoubleEndedIterator<Item = (f64, f64, f64)> {
        let edge = |bucket: usize| f64::from_bits((self.origin + bucket as u64) << SHIFT);
        let used = self.counts.iter().enumerate().skip(1).filter(|(_, count)| **count > 0.0);
        used.map(move |(bucket, &count)| (edge(bucket), edge(bucket + 1), count))
    }

    /// The distribution in seconds, where the recorded waits were in units of `unit` seconds.
    pub fn waits(&self, unit: f64) -> Waits {
        let total: f64 = self.counts.iter().sum();
        Waits(self.buckets().map(|(from, to, count)| (count / total, Piece::Uniform(from * unit, to * unit))).collect())
    }

    pub fn highest(&self) -> f64 {
        self.buckets().next_back().map_or(0.0, |(from, ..)| from)
    }

    pub fn at_least(&self, value: f64) -> f64 {
        self.buckets().rev().take_while(|(from, ..)| *from >= value).map(|(.., count)| count).sum()
    }

    /// The highest value that this share or more reach, with the share that does.
    pub fn highest_reached_by(&self, share: f64) -> Option<(f64, f64)> {
        let (total, mut above) = (self.counts.iter().sum::<f64>(), 0.0);
        for (from, _, count) in self.buckets().rev() {
            above += count / total;
            if above >= share {
                return Some((from, above));
            }
        }
        None
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Piece {
    /// From, to.
    Uniform(f64, f64),
    /// Shape, scale.
    Gamma(f64, f64),
    /// Start, mean beyond it.
    Exponential(f64, f64),
}

impl Piece {
    fn tail(self, wait: f64) -> f64 {
        match self {
            Self::Uniform(_, to) if wait >= to => 0.0,
            Self::Uniform(from, to) => ((to - wait) / (to - from)).min(1.0),
            Self::Gamma(shape, scale) => match wait / scale {
                x if x <= (shape - 9.0 * shape.sqrt()).max(0.0) => 1.0,
                x if x > shape + 12.0 * shape.sqrt() + 700.0 => 0.0,
                x => checked_gamma_ur(shape, x).unwrap_or(0.0),
            },
            Self::Exponential(start, mean) => ((start - wait) / mean).min(0.0).exp(),
        }
    }

    fn middle(self) -> f64 {
        match self {
            Self::Uniform(_, to) => to,
            Self::Gamma(shape, scale) => shape * scale,
            Self::Exponential(start, mean) => start + mean,
        }
    }
}

/// Pieces with their masses. Whatever is missing from 1 does not wait.
#[derive(Debug, Clone, Default)]
pub(crate) struct Waits(pub Vec<(f64, Piece)>);

impl Waits {
    pub fn tail(&self, wait: f64) -> f64 {
        self.0.iter().map(|(mass, piece)| mass * piece.tail(wait)).sum()
    }

    /// The same distribution on a geometric grid, unless all its pieces are uniform already.
    pub fn in_uniform_pieces(&self) -> Self {
        /// The grid reaches the wait that this share pass, in so many steps of 2%: from a billionth of it.
        const DEEPEST_TAIL: f64 = 1e-12;
        const STEPS: i32 = 1047;
        if self.0.iter().all(|piece| matches!(piece.1, Piece::Uniform(..))) {
            return self.clone();
        }
        let longest = self.quantile(1.0 - DEEPEST_TAIL);
        let (mut pieces, mut from, mut above) = (Vec::new(), 0.0, self.tail(0.0));
        for step in (0..=STEPS).rev() {
            let to = longest / 1.02f64.powi(step);
            let rest = self.tail(to).min(above);
            pieces.push((above - rest, Piece::Uniform(from, to)));
            (from, above) = (to, rest);
        }
        Self(pieces)
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let above = (1.0 - share).max(0.0) * (1.0 + 1e-12);
        if self.tail(0.0) <= above {
            return 0.0;
        }
        let high = 100.0 * self.0.iter().map(|piece| piece.1.middle()).fold(0.0, f64::max);
        bisect(high.ln() - 200.0, high.ln(), |log| self.tail(log.exp()) > above).exp()
    }
}
