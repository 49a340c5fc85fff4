//! What the stamps say about the clock that made them.

use rand::RngExt;
use traffic_core::message::Words;
use traffic_core::{Message, Seed, message};

use crate::Ties;

/// The clock is judged from this many arrivals at the start.
pub(crate) const EXAMINED: usize = 200_000;

/// If only the clock makes the ties, an arrival has about as many others in the next tick as in its own. Bursty web
/// and job logs have up to twice as many in its own; beyond this factor they are batches.
const MOST_CROWDING: f64 = 3.0;
/// Equal counts at every tick are a schedule's batches. Chance makes their variance at least this share of their mean.
const LEAST_DISPERSION: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Clock {
    /// Nanoseconds.
    pub tick: i64,
    /// The share of gaps that are within one tick.
    tied: f64,
    mean_gap: f64,
    /// Whether arrivals at separate times, stamped by this clock, would tie as these do.
    explains_ties: bool,
}

impl Clock {
    /// `None` if all stamps are equal. They must be sorted.
    pub fn of(times: &[i64]) -> Option<Self> {
        let gaps = || times.windows(2).take(EXAMINED).map(|pair| pair[1].saturating_sub(pair[0]));
        let count = gaps().len() as f64;
        let mut positive: Vec<i64> = gaps().filter(|&gap| gap > 0).collect();
        let exact = positive.iter().copied().reduce(|a, b| if a == 1 { 1 } else { greatest_common_divisor(b, a) })?;
        let mean_gap = positive.iter().map(|&gap| gap as f64).sum::<f64>() / count;
        let tick = jittered_tick(&mut positive).filter(|&tick| tick / 4 > exact);
        // Some capture tools add a microsecond to keep tied stamps apart.
        let clock = |tick: i64| {
            let tied = gaps().filter(|&gap| gap <= tick / 50).count() as f64 / count;
            let clock = Self { tick, tied, mean_gap, explains_ties: false };
            Self { explains_ties: clock.is_coarse() && tick_explains_ties(gaps(), tick), ..clock }
        };
        // A steady beat without ties is the traffic's own, not the clock's.
        Some(tick.map(clock).filter(|clock| clock.is_coarse()).unwrap_or_else(|| clock(exact)))
    }

    pub fn is_coarse(self) -> bool {
        self.tied >= 0.02 && self.tick as f64 >= 0.05 * self.mean_gap
    }

    pub fn spreads(self, ties: Option<Ties>) -> bool {
        match ties.unwrap_or_default() {
            Ties::Batch => false,
            Ties::Spread => true,
            Ties::Auto => self.explains_ties,
        }
    }

    pub fn warning(self, ties: Option<Ties>) -> Option<Message> {
        let action = match ties.unwrap_or_default() {
            Ties::Batch => {
                "they are kept as batches, which can make a queue look better or worse than it is; \
                 `ties spread` scatters them within their tick"
            }
            Ties::Spread => "they are spread at random within their tick",
            Ties::Auto if self.explains_ties => {
                "they are spread at random within their tick; if they really come at once, pass `ties batch`"
            }
            Ties::Auto => {
                "the tick alone does not explain that, so they are kept as batches; `ties spread` scatters them within it"
            }
        };
        let (tick, percent) = (self.tick as f64 / 1e9, 100.0 * self.tied);
        self.is_coarse().then(|| message!("coarse_clock", "the clock is coarse: its resolution is {tick} s and {percent:.0}% of arrivals tie with the one before; {action}", tick, percent, action = Words::from(action)))
    }

    /// Moves each arrival to a random place in its tick. The order of arrivals, and so of their sizes, is kept.
    pub fn spread(self, times: &mut [i64], seed: Seed) {
        let mut generator = seed.generator();
        times.iter_mut().for_each(|time| *time = time.saturating_add(generator.random_range(0..self.tick)));
        times.sort_unstable();
    }
}

fn tick_explains_ties(gaps: impl Iterator<Item = i64>, tick: i64) -> bool {
    // Ordered pairs of arrivals within a tick, and pairs across two successive ticks.
    let (mut within, mut across) = (0.0, 0.0);
    let (mut previous, mut current, mut arrivals, mut ticks) = (0.0, 1.0, 1.0, 1.0);
    for gap in gaps {
        let steps = (gap as f64 / tick as f64).round();
        if steps > 0.0 {
            (previous, current) = (if steps == 1.0 { current } else { 0.0 }, 0.0);
        }
        within += 2.0 * current;
        across += previous;
        (current, arrivals, ticks) = (current + 1.0, arrivals + 1.0, ticks + steps);
    }
    let dispersion = 1.0 + within / arrivals - arrivals / ticks;
    within <= MOST_CROWDING * across && dispersion >= LEAST_DISPERSION
}

/// The step of a grid whose points are slightly off, such as 2.999, 3.000 and 3.001 s.
fn jittered_tick(gaps: &mut [i64]) -> Option<i64> {
    (gaps.len() >= 20).then_some(())?;
    gaps.sort_unstable();
    // Gaps far below the typical one are jitter within a tick.
    let gaps = &gaps[gaps.partition_point(|&gap| gap < gaps[gaps.len() * 3 / 4] / 200)..];
    let low = gaps[gaps.len() / 20];
    let single = &gaps[..gaps.partition_point(|&gap| (gap as f64) < 1.5 * low as f64)];
    let tick = single[single.len() / 2];
    let steps: Vec<f64> = gaps.iter().map(|&gap| gap as f64 / tick as f64).filter(|&steps| steps < 10.5).collect();
    let on_grid = steps.iter().filter(|&steps| (steps - steps.round()).abs() < 0.1).count();
    (on_grid * 10 >= steps.len() * 9).then_some(tick)
}

pub(crate) fn greatest_common_divisor(mut a: i64, mut b: i64) -> i64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}
