use rayon::prelude::*;

use super::GapStatistics;
use crate::numerics::{add_scaled, dot, spectrum};
use crate::{CountSeries, Discrete, NANOS_PER_SECOND, Trace};

/// Long traces are summed in pieces of this many gaps, which stay in the cache.
const PIECE: usize = 1 << 12;

impl Trace {
    /// Sample moments of the gaps, and their correlations up to `lags`; `None` if the trace spans no time.
    pub fn gap_statistics(&self, lags: usize) -> Option<GapStatistics> {
        let mean = (self.rate() > 0.0).then(|| 1.0 / self.rate())?;
        let times = self.times_nanos();
        let (count, lags) = (times.len() - 1, lags.min(times.len() - 2));
        let piece = |first: usize| {
            let ahead = times[first..].windows(2).take(PIECE + lags);
            let centred: Vec<f64> = ahead.map(|pair| (pair[1] - pair[0]) as f64 / NANOS_PER_SECOND - mean).collect();
            let own = &centred[..PIECE.min(centred.len())];
            let cubes = own.iter().map(|deviation| (deviation + mean).powi(3)).sum();
            (0..=lags).map(|lag| dot(own, centred.get(lag..).unwrap_or(&[]))).chain([cubes]).collect::<Vec<f64>>()
        };
        let mut sums = vec![0.0; lags + 2];
        for firsts in (0..count).step_by(PIECE).collect::<Vec<_>>().chunks(256) {
            let parts: Vec<_> = firsts.par_iter().map(|&first| piece(first)).collect();
            parts.iter().for_each(|part| add_scaled(&mut sums, 1.0 / count as f64, part));
        }
        let variance = if sums[0] > 1e-24 * mean * mean { sums[0] } else { 0.0 };
        Some(GapStatistics {
            moments: [mean, variance + mean * mean, sums[lags + 1]],
            scv: variance / (mean * mean),
            correlations: sums[1..=lags]
                .iter()
                .map(|covariance| if variance > 0.0 { covariance / variance } else { 0.0 })
                .collect(),
        })
    }

    /// The sizes summarised on at most 32 values, as a model carries them.
    pub fn size_summary(&self) -> Option<Discrete> {
        self.size_distribution().map(|sizes| sizes.summarised(32))
    }

    /// The empirical distribution of the sizes.
    pub fn size_distribution(&self) -> Option<Discrete> {
        Discrete::of_sample(self.sizes()?.iter().map(|&size| u64::from(size))).ok()
    }
}

impl CountSeries {
    /// The mean size as a distribution for a model to carry; totals per slot tell no more.
    pub fn size_summary(&self) -> Option<Discrete> {
        self.mean_size().map(|size| Discrete::constant((size.round() as u64).min(u32::MAX.into())))
    }

    /// Whether the first twenty autocorrelations together differ from 0, at the 0.1% level.
    ///
    /// It is Box and Pierce's test, with each lag scaled by its own scatter (Lobato), so that a few huge gaps or
    /// bursts do not pass for correlation.
    pub fn is_correlated(&self) -> bool {
        const CHI_SQUARED_20: f64 = 45.3;
        let mean = self.rate() * self.slot();
        let centred: Vec<f64> = self.counts().iter().map(|&count| count as f64 - mean).collect();
        let squares: Vec<f64> = centred.iter().map(|value| value * value).collect();
        let term =
            |lag: usize| dot(&centred, &centred[lag..]).powi(2) / dot(&squares, &squares[lag..]).max(f64::MIN_POSITIVE);
        (1..centred.len().min(21)).map(term).sum::<f64>() > CHI_SQUARED_20
    }

    /// The sample autocovariance of the counts at lags 0 to `lags`, as far as the series reaches.
    pub fn autocovariance(&self, lags: usize) -> Vec<f64> {
        spectrum::autocovariance(&self.values(), lags)
    }
}

/// The share of gaps that are longer than each of these times, in seconds.
pub fn gap_tail(trace: &Trace, times: &[f64]) -> Vec<f64> {
    let limits: Vec<f64> = times.iter().map(|&time| crate::numerics::snap_to_nanos(time).floor()).collect();
    let count = |piece: &[i64]| {
        // Floats, unlike 64-bit integers, are compared by every processor's vector instructions.
        let gaps: Vec<f64> = piece.windows(2).map(|pair| (pair[1] - pair[0]) as f64).collect();
        limits.iter().map(|limit| gaps.iter().filter(|&gap| gap > limit).count()).collect::<Vec<usize>>()
    };
    let add = |sums: Vec<usize>, counts: Vec<usize>| sums.iter().zip(counts).map(|(sum, count)| sum + count).collect();
    let longer = pieces(trace).map(count).reduce(|| vec![0; times.len()], add);
    longer.into_iter().map(|count| count as f64 / (trace.arrivals() - 1).max(1) as f64).collect()
}

/// The times, in pieces that share their ends, so that each gap is in one.
fn pieces(trace: &Trace) -> impl IndexedParallelIterator<Item = &[i64]> {
    let times = trace.times_nanos();
    (0..times.len() - 1).into_par_iter().step_by(PIECE).map(|first| &times[first..times.len().min(first + PIECE + 1)])
}

/// What some gaps do to a pool that starts empty, and to one server that was busy at their start.
#[derive(Debug, Clone, Copy)]
struct Lap {
    /// The expected busy servers at the end, and their sum over the arrivals.
    busy: f64,
    seen: f64,
    /// The same, of that one server.
    survival: f64,
    survivals: f64,
}

impl Lap {
    const EMPTY: Self = Self { busy: 0.0, seen: 0.0, survival: 1.0, survivals: 0.0 };

    #[inline]
    fn then(self, next: Self) -> Self {
        // A share that is too small to matter is not left to become subnormal, which is slow.
        let survival = if self.survival > 1e-100 { self.survival } else { 0.0 };
        Self {
            busy: self.busy * next.survival + next.busy,
            seen: self.seen + (self.busy * next.survivals + next.seen),
            survival: survival * next.survival,
            survivals: self.survivals + survival * next.survivals,
        }
    }
}

/// exp(−gap / holding) as a product over the gap's digits, which is several times as fast as the function.
struct Decays {
    per_nano: f64,
    by_digit: [[f64; 1 << Self::DIGIT_BITS]; 3],
}

impl Decays {
    /// Three digits cover gaps of up to a second, and their tables stay in the nearest cache.
    const DIGIT_BITS: usize = 10;

    fn new(holding: f64) -> Self {
        let per_nano = -1.0 / (holding * NANOS_PER_SECOND);
        let table = |place: usize| {
            std::array::from_fn(|digit| (((digit as u64) << (place * Self::DIGIT_BITS)) as f64 * per_nano).exp())
        };
        Self { per_nano, by_digit: [0, 1, 2].map(table) }
    }

    #[inline]
    fn over(&self, nanos: u64) -> f64 {
        if nanos >> (3 * Self::DIGIT_BITS) > 0 {
            return (nanos as f64 * self.per_nano).exp();
        }
        let of = |place: usize| {
            self.by_digit[place][(nanos >> (place * Self::DIGIT_BITS)) as usize % (1 << Self::DIGIT_BITS)]
        };
        of(0) * of(1) * of(2)
    }
}

/// Peakedness: variance over mean of the busy servers in an unlimited pool, with exponential holding times of mean
/// `holding` seconds. It is 1 for Poisson traffic, more for bursty and less for smooth traffic.
///
/// By Eckberg's formula it is 1 + E Σ exp(−age / holding) − rate × holding, over the arrivals before a typical one.
/// The trace is read as a cycle, so the pool does not start empty. `None` if it spans no time.
pub fn peakedness(trace: &Trace, holding: f64) -> Option<f64> {
    (trace.rate() > 0.0 && holding > 0.0).then_some(())?;
    let decays = Decays::new(holding);
    let of_gap = |pair: &[i64]| {
        let decay = decays.over((pair[1] - pair[0]) as u64);
        Lap { busy: decay, seen: decay, survival: decay, survivals: decay }
    };
    let laps: Vec<Lap> = pieces(trace).map(|piece| piece.windows(2).map(of_gap).fold(Lap::EMPTY, Lap::then)).collect();
    let Lap { busy, seen, survivals, .. } = laps.into_iter().fold(Lap::EMPTY, Lap::then);
    let start = busy / -(-trace.duration() / holding).exp_m1();
    Some(1.0 + (seen + start * survivals) / (trace.arrivals() - 1) as f64 - trace.rate() * holding)
}

/// The largest difference between two cumulative distributions.
pub fn kolmogorov_distance(first: &Discrete, second: &Discrete) -> f64 {
    let mut steps: Vec<(u64, f64)> = first.iter().chain(second.iter().map(|(value, mass)| (value, -mass))).collect();
    steps.sort_by_key(|step| step.0);
    let mut difference = 0.0;
    let after = |tied: &[(u64, f64)]| {
        difference += tied.iter().map(|step| step.1).sum::<f64>();
        f64::abs(difference)
    };
    steps.chunk_by(|a, b| a.0 == b.0).map(after).fold(0.0, f64::max)
}
