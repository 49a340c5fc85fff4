//! What arrivals are classed by. Every feature is higher where the traffic is busier.

use traffic_core::{NANOS_PER_SECOND, Trace};

/// A feature is classed through a histogram of this many bins.
pub(super) const BINS: usize = 256;
/// Blocks slower than this share of the mean rate drain any queue alike.
const SLOWEST: f32 = 1.0 / 64.0;
/// The slowest reference server is this much faster than the mean rate, and each next one has this many times the margin.
const LEAST_MARGIN: f64 = 0.05;
const MARGIN_RATIO: f64 = 1.7;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Feature {
    /// The work per second in a block of 2^`octave` arrivals: one that is centred on the arrival, or a fixed one.
    Rate { octave: u8, centred: bool, by_size: bool },
    /// The backlog of a reference server. Its classes are passed in turn, so a long burst ends after a bounded time,
    /// as measured ones do, and not at a constant hazard. It is averaged over fixed blocks, or it would flicker at the
    /// borders of its classes, and the chain would forget too soon.
    Backlog { server: u8, view: View, octave: u8 },
    /// The mean size in a block of 2^`octave` arrivals around it, which tells a run of large ones from a lone one.
    Size { octave: u8 },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum View {
    /// What has built up.
    Behind,
    /// What is still to build up.
    Ahead,
    /// Their sum: the height of the whole burst.
    Both,
}

/// A feature of each arrival.
pub(super) struct Binned {
    pub bins: Vec<u8>,
    /// What each bin stands for, up to 1.
    pub values: [f64; BINS],
}

/// A reference server's speed, as a multiple of the mean rate.
pub(super) fn speed_of(server: u8) -> f64 {
    1.0 + LEAST_MARGIN * MARGIN_RATIO.powi(server.into())
}

impl Feature {
    pub fn name(self) -> String {
        match self {
            Self::Rate { octave, centred, by_size } => {
                let (what, place) = (if by_size { "size" } else { "count" }, if centred { "around" } else { "in" });
                format!("{what} {place} {}", 1u64 << octave)
            }
            Self::Backlog { server, view, octave } => {
                let view = format!("{view:?}").to_lowercase();
                format!("backlog {view} at {:.2} in {}", speed_of(server), 1u64 << octave)
            }
            Self::Size { octave: 0 } => "own size".to_owned(),
            Self::Size { octave } => format!("mean size around {}", 1u64 << octave),
        }
    }

    /// Of every arrival but the first, which has no gap. `tick` is the clock's step in nanoseconds.
    pub fn measure(self, trace: &Trace, tick: i64) -> Binned {
        let per_unit = trace.mean_size().filter(|&mean| mean > 0.0).map(f64::recip);
        let sized = trace.sizes().zip(per_unit).map(|(sizes, per_unit)| (&sizes[1..], per_unit));
        let sized = sized.filter(|_| !matches!(self, Self::Rate { by_size: false, .. }));
        let work = |index: usize| sized.map_or(1.0, |(sizes, per_unit)| f64::from(sizes[index]) * per_unit);
        let (times, per_nano) = (trace.times_nanos(), trace.rate() / NANOS_PER_SECOND);
        match self {
            Self::Rate { octave, centred, .. } => {
                let time = |from: usize, to: usize| (times[to] - times[from] + tick) as f64 * per_nano;
                by_logarithm(rates(times.len() - 1, 1 << octave, centred, work, time))
            }
            Self::Backlog { server, view, octave } => {
                let per_nano = per_nano * speed_of(server);
                let drained = |index: usize| (times[index + 1] - times[index]) as f64 * per_nano;
                let mut backlogs = backlogs(times.len() - 1, view, work, drained);
                for block in backlogs.chunks_mut(1 << octave) {
                    block.fill(block.iter().sum::<f32>() / block.len() as f32);
                }
                by_root(backlogs)
            }
            Self::Size { octave } => {
                by_root(rates(times.len() - 1, 1 << octave, true, work, |from, to| (to - from) as f64))
            }
        }
    }
}

fn rates(
    arrivals: usize,
    block: usize,
    centred: bool,
    work: impl Fn(usize) -> f64,
    time: impl Fn(usize, usize) -> f64,
) -> Vec<f32> {
    let (block, mut rates) = (block.min(arrivals), Vec::with_capacity(arrivals));
    let rate = |total: f64, from: usize, to: usize| (total as f32 / time(from, to) as f32).max(SLOWEST);
    if centred {
        let mut total: f64 = (0..block).map(&work).sum();
        rates.resize(block / 2 + 1, rate(total, 0, block));
        for from in 1..=arrivals - block {
            total += work(from + block - 1) - work(from - 1);
            rates.push(rate(total, from, from + block));
        }
        rates.resize(arrivals, rates[rates.len() - 1]);
    } else {
        for from in (0..arrivals).step_by(block) {
            let to = arrivals.min(from + block);
            rates.resize(to, rate((from..to).map(&work).sum(), from, to));
        }
    }
    rates
}

/// Lindley's recursion, forwards, backwards or both.
fn backlogs(arrivals: usize, view: View, work: impl Fn(usize) -> f64, drained: impl Fn(usize) -> f64) -> Vec<f32> {
    let positive = |value: f64| if value > 0.0 { value } else { 0.0 };
    let mut backlogs = vec![0.0; arrivals];
    if view != View::Ahead {
        let mut backlog = 0.0;
        for (index, own) in backlogs.iter_mut().enumerate() {
            backlog = positive(backlog - drained(index));
            *own = backlog as f32;
            backlog += work(index);
        }
    }
    if view != View::Behind {
        let mut rise = 0.0;
        for (index, own) in backlogs.iter_mut().enumerate().rev() {
            *own += rise as f32;
            rise = positive(rise + (work(index) - drained(index)));
        }
    }
    backlogs
}

/// The bits of a positive float rise about as its logarithm does.
fn by_logarithm(features: Vec<f32>) -> Binned {
    let (least, most) = features.iter().fold((u32::MAX, 0), |(a, b), own| (own.to_bits().min(a), own.to_bits().max(b)));
    let width = ((most - least) as f32 / (BINS - 1) as f32).max(1.0);
    let value = |bin: usize| f32::from_bits(least + (bin as f32 * width) as u32) / f32::from_bits(most);
    let per_bit = width.recip();
    Binned {
        bins: features.iter().map(|own| ((own.to_bits() - least) as f32 * per_bit + 0.5) as u8).collect(),
        values: std::array::from_fn(|bin| value(bin).into()),
    }
}

/// Bins are even in the square root, so that one huge burst does not squeeze the rest into a few.
fn by_root(features: Vec<f32>) -> Binned {
    let most = f32::from_bits(features.iter().map(|own| own.to_bits()).max().unwrap_or(0));
    let scale = (BINS - 1) as f32 / most.sqrt().max(f32::MIN_POSITIVE);
    Binned {
        bins: features.iter().map(|own| (own.sqrt() * scale) as u8).collect(),
        values: std::array::from_fn(|bin| ((bin as f64 + 0.5) / BINS as f64).powi(2)),
    }
}
