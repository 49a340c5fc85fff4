//! Distributions of the wait: counted in bounded memory, or mixed from exact pieces.

use statrs::function::gamma::checked_gamma_ur;
use traffic_core::numerics::optimise::bisect;

/// Each octave is cut into 2¹⁰ buckets, by the top bits of the float.
const SHIFT: u32 = 52 - 10;
const BUCKETS: usize = 1 << 16;

/// Waits from 2⁻²⁰ to 2⁴⁴ service times, in buckets 0.1% wide. Shorter ones count as 0.
#[derive(Debug, Clone)]
pub(crate) struct Histogram {
    counts: Box<[u64; BUCKETS]>,
    origin: u64,
}

impl Histogram {
    pub fn new(service_time: f64) -> Self {
        let counts = vec![0; BUCKETS].into_boxed_slice().try_into().unwrap_or_else(|_| Box::new([0; BUCKETS]));
        Self { counts, origin: (service_time / f64::from(1 << 20)).to_bits() >> SHIFT }
    }

    #[inline(always)]
    pub fn add(&mut self, wait: f64, count: u64) {
        self.counts[((wait.to_bits() >> SHIFT).saturating_sub(self.origin) as usize).min(BUCKETS - 1)] += count;
    }

    pub fn merge(&mut self, other: &Self) {
        self.counts.iter_mut().zip(other.counts.iter()).for_each(|(sum, count)| *sum += count);
    }

    /// The distribution in seconds, where the recorded waits were in units of `unit` seconds.
    pub fn waits(&self, unit: f64) -> Waits {
        let total = self.counts.iter().sum::<u64>() as f64;
        let edge = |bucket: u64| f64::from_bits((self.origin + bucket) << SHIFT) * unit;
        let piece =
            |(&count, bucket): (&u64, u64)| (count as f64 / total, Piece::Uniform(edge(bucket), edge(bucket + 1)));
        Waits(self.counts.iter().zip(0..).skip(1).filter(|bucket| *bucket.0 > 0).map(piece).collect())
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

    pub fn quantile(&self, share: f64) -> f64 {
        let above = (1.0 - share).max(0.0) * (1.0 + 1e-12);
        if self.tail(0.0) <= above {
            return 0.0;
        }
        let high = 100.0 * self.0.iter().map(|piece| piece.1.middle()).fold(0.0, f64::max);
        bisect(high.ln() - 200.0, high.ln(), |log| self.tail(log.exp()) > above).exp()
    }
}
