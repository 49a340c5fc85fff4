//! Which arrivals belong to a share of the users, where the traffic does not name its users.
//!
//! Independent users bring pairs of close arrivals in proportion to the squared rate. The pairs beyond that are one
//! user's, so they stay or go together. Every arrival gets a standard normal mark, which it has in common with its
//! neighbours as far as they are likely to be the same user's; a share of the users is the arrivals with the lowest
//! marks. So half of Poisson traffic is Poisson, and half of one user's bursts are whole bursts.

use rand::RngExt;
use rand_distr::StandardNormal;
use traffic_core::numerics::Generator;
use traffic_core::{Seed, Trace};

/// Each scale's stretches are 2² times shorter than the one's before.
const BITS_PER_SCALE: usize = 2;
/// Fewer pairs than this give their excess to worse than a tenth.
const FEWEST_PAIRS: f64 = 100.0;

/// How far arrivals that are close in time are one user's.
#[derive(Debug, Clone)]
pub(crate) struct Kinship {
    /// From long to short.
    scales: Vec<Scale>,
    /// The deviation of the part of a mark that is the arrival's alone.
    own: f64,
}

#[derive(Debug, Clone, Copy)]
struct Scale {
    /// Its stretches are 2 to this power ticks long.
    bits: u32,
    /// The deviation of the part of a mark that a stretch has in common.
    deviation: f64,
}

impl Kinship {
    /// With ticks of a nanosecond. `spread` is in seconds.
    pub fn of_trace(trace: &Trace, spread: f64) -> Self {
        Self::measure(trace.duration() * 1e9 + 1.0, (spread * 1e9) as u64, |bits| {
            let stretches = trace.times_nanos().chunk_by(|a, b| a >> bits == b >> bits);
            stretches.map(|stretch| pairs_among(stretch.len() as u64)).sum()
        })
    }

    /// The traffic lasts `ticks`. `pairs` counts the pairs of arrivals that share a stretch of 2 to a power ticks.
    fn measure(ticks: f64, spread: u64, pairs: impl Fn(u32) -> f64) -> Self {
        // Unrelated pairs grow with the square of a stretch's length, and the last stretch is shorter.
        let room = |bits: u32| {
            let length = f64::from(bits).exp2();
            (ticks / length).floor() * length * length + (ticks % length).powi(2)
        };
        let longest = spread.max(1).ilog2();
        let unrelated = pairs(longest) / room(longest);
        let (mut scales, mut common) = (Vec::new(), 0.0);
        let shorter: Vec<u32> = (0..longest).step_by(BITS_PER_SCALE).collect();
        for &bits in shorter.iter().rev() {
            let seen = pairs(bits);
            if seen < FEWEST_PAIRS {
                break;
            }
            let same_user = (1.0 - unrelated * room(bits) / seen).max(0.0);
            // Sheppard's formula: the correlation of two marks at which being below the median correlates so much.
            let correlation = (std::f64::consts::FRAC_PI_2 * same_user).sin();
            if correlation > common {
                scales.push(Scale { bits, deviation: (correlation - common).sqrt() });
                common = correlation;
            }
        }
        Self { scales, own: (1.0 - common).max(0.0).sqrt() }
    }

    pub fn marks(&self, seed: Seed) -> Marks {
        Marks { drawn: vec![None; self.scales.len()], kinship: self.clone(), generator: seed.generator() }
    }
}

fn pairs_among(arrivals: u64) -> f64 {
    arrivals as f64 * (arrivals as f64 - 1.0) / 2.0
}

/// Draws marks, in the order of time.
pub(crate) struct Marks {
    kinship: Kinship,
    /// For each scale, the present stretch and its part of the mark.
    drawn: Vec<Option<(u64, f64)>>,
    generator: Generator,
}

impl Marks {
    /// The part that all arrivals at this tick have in common.
    fn common(&mut self, tick: u64) -> f64 {
        let mut sum = 0.0;
        for (scale, drawn) in self.kinship.scales.iter().zip(&mut self.drawn) {
            let stretch = tick >> scale.bits;
            let part = match *drawn {
                Some((last, part)) if last == stretch => part,
                _ => scale.deviation * self.generator.sample::<f64, _>(StandardNormal),
            };
            *drawn = Some((stretch, part));
            sum += part;
        }
        sum
    }

    pub fn of_arrival(&mut self, tick: u64) -> f64 {
        self.common(tick) + self.kinship.own * self.generator.sample::<f64, _>(StandardNormal)
    }
}
