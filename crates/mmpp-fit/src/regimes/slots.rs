//! The traffic cut into slots of several widths, once, for all candidates to share.

use rayon::prelude::*;
use traffic_core::{CountSeries, Discrete, Result, Trace};

use super::variance::variance_of_series;
use super::{Palette, periodic};

/// The values of size that a state tells apart.
pub(super) const SIZE_VALUES: usize = 32;
const COUNT_VALUES: usize = 256;
/// The widest slots still leave this many.
const FEWEST_SLOTS: usize = 200;

pub(super) struct Material {
    /// From the finest width up. Those that follow a beat come last.
    pub slottings: Vec<Slotting>,
    pub rate: f64,
    /// Arrivals, or intervals for dense counts: the unit of [`super::Effort::steps`].
    pub length: f64,
    /// Whether the models must keep their slots exactly, to be compared with counts interval by interval.
    pub gridded: bool,
    pub sizes: Option<Sizes>,
}

pub(super) struct Sizes {
    pub palette: Palette,
    /// Per arrival; empty for counts, whose arrivals all have the mean size.
    pub indices: Vec<u8>,
}

pub(super) struct Slotting {
    /// Seconds.
    pub width: f64,
    pub on_beat: bool,
    pub counts: Palette,
    pub slots: Vec<Slot>,
    /// Partial sums over the slots: of the counts, and, if there are sizes, of their totals over the mean size.
    pub count_sums: Vec<f64>,
    pub size_sums: Option<Vec<f64>>,
    /// The variance of the counts in blocks of 1, 2, 4, ... slots.
    pub variances: Vec<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Slot {
    /// How many entries of [`Sizes::indices`] belong to the slot.
    pub members: u32,
    pub count: u16,
    /// The share of the slot from its first arrival to its last, in 65,535ths, if slots follow bursts.
    pub span: u16,
    /// n Σ d² − 1 over the n spacings d around the slot, closed to a circle of length 1: 0 if they are even.
    pub unevenness: f32,
}

fn partial_sums(values: impl Iterator<Item = f64>) -> Vec<f64> {
    std::iter::once(0.0).chain(values.scan(0.0, |sum, value| Some(*sum + value).inspect(|next| *sum = *next))).collect()
}

impl Material {
    /// Whether arrivals have sizes of their own.
    pub fn is_sized(&self) -> bool {
        self.slottings[0].size_sums.is_some()
    }

    pub fn of_trace(trace: &Trace) -> Result<Self> {
        let arrivals = trace.arrivals();
        let most_slots = (arrivals / 16).max(1_500_000);
        let finest = (0.7 / trace.rate()).max(trace.duration() / most_slots as f64);
        let widths = (0..9)
            .map(|step| finest * f64::from(1 << step))
            .filter(|&width| width == finest || trace.duration() / width >= FEWEST_SLOTS as f64);
        let beat = periodic::period(trace).filter(|&period| period >= finest);
        let plain: Vec<(f64, bool)> =
            widths.map(|width| (width, false)).chain(beat.map(|width| (width, true))).collect();
        let cut = |&(width, on_beat): &(f64, bool)| {
            Ok(Slotting { on_beat, ..Slotting::of_arrivals(trace, trace.counts(width)?.counts(), width, false)? })
        };
        let mut slottings: Vec<Slotting> = plain.par_iter().map(cut).collect::<Result<_>>()?;
        if let Some(counts) = periodic::bursts(trace, 2 * most_slots) {
            slottings.push(Slotting::of_arrivals(
                trace,
                &counts,
                trace.duration() / (counts.len() as f64 - 1.0).max(1.0),
                true,
            )?);
        }
        let sizes = trace
            .sizes()
            .zip(trace.size_distribution())
            .map(|(sizes, law)| Sizes::new(&law, sizes.iter().map(|&size| size.into())));
        Ok(Self { slottings, rate: trace.rate(), length: arrivals as f64, gridded: false, sizes })
    }

    pub fn of_counts(series: &CountSeries) -> Result<Self> {
        let slots = series.counts().len();
        let finest = slots.div_ceil(4_000_000);
        let factors =
            (0..6).map(|step| finest << step).filter(|&factor| factor == finest || slots / factor >= FEWEST_SLOTS);
        let slotting = |factor: usize| {
            let series = series.aggregated(factor)?;
            let slot = |&count: &u64| Slot {
                unevenness: (count.max(1) as f32 - 1.0) / (count as f32 + 1.0),
                ..Slot::default()
            };
            Slotting::new(series.slot(), series.counts(), series.counts().iter().map(slot).collect())
        };
        let sizes = series.size_summary().map(|law| Sizes::new(&law, std::iter::empty()));
        Ok(Self {
            slottings: factors.map(slotting).collect::<Result<_>>()?,
            rate: series.rate(),
            length: slots as f64,
            gridded: true,
            sizes,
        })
    }
}

impl Sizes {
    fn new(law: &Discrete, sizes: impl Iterator<Item = u64>) -> Self {
        let palette = Palette::new(law, SIZE_VALUES);
        Self { indices: sizes.map(|size| palette.index(size) as u8).collect(), palette }
    }
}

impl Slotting {
    /// Consecutive runs of the trace's arrivals, `counts` long, as slots. With `bursts`, each opens at its first.
    fn of_arrivals(trace: &Trace, counts: &[u64], width: f64, bursts: bool) -> Result<Self> {
        let ranges = || {
            counts.iter().scan(0, |next, &count| Some(*next..*next + count as usize).inspect(|range| *next = range.end))
        };
        let slot = |range: std::ops::Range<usize>| {
            let times = &trace.times_nanos()[range];
            let (n, covered) = (
                times.len() as f64,
                times.last().zip(times.first()).map_or(0.0, |(last, first)| (last - first) as f64),
            );
            // A burst's own length is the circle: what it covers, and one mean spacing more.
            let circle = if bursts { (covered * n / (n - 1.0).max(1.0)).max(1e-9) } else { (width * 1e9).max(covered) };
            let squares: f64 = times.windows(2).map(|pair| ((pair[1] - pair[0]) as f64 / circle).powi(2)).sum();
            let unevenness = if n >= 2.0 { n * (squares + (1.0 - covered / circle).powi(2)) - 1.0 } else { 0.0 };
            Slot {
                members: times.len() as u32,
                count: 0,
                span: (circle / (width * 1e9) * 65_535.0).round() as u16,
                unevenness: unevenness as f32,
            }
        };
        let mean_size = trace.mean_size().unwrap_or(0.0).max(1e-9);
        let total = |sizes: &[u32]| sizes.iter().map(|&size| f64::from(size)).sum::<f64>() / mean_size;
        let size_sums = trace.sizes().map(|sizes| partial_sums(ranges().map(|range| total(&sizes[range]))));
        Ok(Self { on_beat: bursts, size_sums, ..Self::new(width, counts, ranges().map(slot).collect())? })
    }

    fn new(width: f64, counts: &[u64], mut slots: Vec<Slot>) -> Result<Self> {
        let palette = Palette::new(&Discrete::of_sample(counts.iter().copied())?, COUNT_VALUES);
        slots.iter_mut().zip(counts).for_each(|(slot, &count)| slot.count = palette.index(count));
        let count_sums = partial_sums(counts.iter().map(|&count| count as f64));
        let variances = variance_of_series(counts.iter().map(|&count| count as f64).collect());
        Ok(Self { width, on_beat: false, counts: palette, slots, count_sums, size_sums: None, variances })
    }
}
