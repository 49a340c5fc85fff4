use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;

use crate::counts::checked_slots;
use crate::{CountSeries, Durations, Error, MAX_ARRIVALS, NANOS_PER_SECOND, Result, Seed, SizeUnit, require};

/// Arrival times, with sizes and durations if they were measured.
///
/// Times are whole nanoseconds from the first arrival, in order. There is at least one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Trace {
    start: i64,
    times: Vec<i64>,
    sizes: Option<Vec<u32>>,
    size_unit: SizeUnit,
    durations: Option<Vec<u64>>,
    /// Few traces have these.
    requests: Box<Requests>,
    /// Every trial of a search asks for these two sums. The second is behind [`Self::usual_duration`].
    total_size: u64,
    usual_nanos: u128,
}

/// What requests to a language model have beside their input lengths, which are the sizes.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
struct Requests {
    output_lengths: Option<Vec<u32>>,
    prefixes: Option<Vec<Vec<u64>>>,
    /// The place of each arrival's class among the names.
    classes: Option<Vec<u8>>,
    class_names: Vec<String>,
}

/// The most classes on one link, as many as Ethernet has priorities.
pub const MOST_CLASSES: usize = 8;
/// With more arrivals than this in a slot, its end is found sooner by bisection than by walking there.
const WORTH_BISECTING: usize = 1000;

impl Trace {
    /// A trace from ordered time stamps in nanoseconds, with any origin, and one size per stamp if given.
    pub fn new(mut stamps: Vec<i64>, sizes: Option<Vec<u32>>) -> Result<Self> {
        require!(!stamps.is_empty(), "a trace needs at least one arrival");
        if let Some(sizes) = &sizes {
            require!(sizes.len() == stamps.len(), "there are {} times but {} sizes", stamps.len(), sizes.len());
        }
        let start = stamps[0];
        require!(stamps[stamps.len() - 1].checked_sub(start).is_some(), "a trace can span at most 292 years");
        let disorder = count_from(start, &mut stamps);
        require!(
            disorder.is_none(),
            "arrival {} is earlier than the one before it; sort the times",
            disorder.unwrap_or(0) + 1
        );
        Ok(Self {
            total_size: sizes.as_deref().unwrap_or(&[]).iter().map(|&size| u64::from(size)).sum(),
            usual_nanos: 0,
            start,
            times: stamps,
            sizes,
            size_unit: SizeUnit::Bytes,
            durations: None,
            requests: Box::default(),
        })
    }

    /// A trace of n + 1 arrivals, the first at 0, from n gaps in seconds.
    pub fn from_gaps(gaps: &[f64]) -> Result<Self> {
        let mut clock = Clock::default();
        let mut times = Vec::with_capacity(gaps.len() + 1);
        times.push(0);
        for (index, &gap) in gaps.iter().enumerate() {
            require!(gap >= 0.0, "gap {} is {gap}; gaps must be at or above 0", index + 1);
            times.push(clock.advance(gap)?);
        }
        Self::new(times, None)
    }

    /// The number of arrivals.
    pub fn arrivals(&self) -> usize {
        self.times.len()
    }

    /// The first arrival's own stamp in nanoseconds: since 1970 if the source had dates.
    pub fn start_nanos(&self) -> i64 {
        self.start
    }

    /// Arrival times in nanoseconds from the first.
    pub fn times_nanos(&self) -> &[i64] {
        &self.times
    }

    /// One size per arrival (bytes or tokens), if measured.
    pub fn sizes(&self) -> Option<&[u32]> {
        self.sizes.as_deref()
    }

    /// What the sizes are counted in; bytes by default.
    pub fn size_unit(&self) -> SizeUnit {
        self.size_unit
    }

    /// Sets what the sizes are counted in.
    #[must_use]
    pub fn with_size_unit(self, size_unit: SizeUnit) -> Self {
        Self { size_unit, ..self }
    }

    /// Gives each arrival the time, in nanoseconds, for which it held a server.
    pub fn with_durations(self, nanos: Vec<u64>) -> Result<Self> {
        require!(nanos.len() == self.times.len(), "there are {} times but {} durations", self.times.len(), nanos.len());
        Ok(Self { durations: Some(nanos), ..self }.with_durations_summed())
    }

    /// After any change of the durations or of the span.
    fn with_durations_summed(self) -> Self {
        let (limit, durations) = (self.duration_limit().unwrap_or(u64::MAX), self.durations_nanos().unwrap_or(&[]));
        Self { usual_nanos: durations.iter().map(|&nanos| u128::from(nanos.min(limit))).sum(), ..self }
    }

    /// One duration per arrival, in nanoseconds, if measured.
    pub fn durations_nanos(&self) -> Option<&[u64]> {
        self.durations.as_deref()
    }

    /// The mean duration, in seconds.
    pub fn mean_duration(&self) -> Option<f64> {
        let total: u128 = self.durations_nanos()?.iter().map(|&nanos| u128::from(nanos)).sum();
        Some(total as f64 / self.times.len() as f64 / NANOS_PER_SECOND)
    }

    /// If a few lone requests outlast the whole trace: the nanoseconds that each counts for in a load.
    ///
    /// A request of a day, in a log of five minutes, holds one server. It does not show that one comes every five
    /// minutes, which would hold 288.
    #[doc(hidden)]
    pub fn duration_limit(&self) -> Option<u64> {
        /// Lone requests have no more than so many different durations, which copies of the trace share,
        const MOST_LONE: usize = 8;
        /// and there is no more than one in so many arrivals.
        const RARE: usize = 100;
        /// Among fewer arrivals, none is known to be odd.
        const FEWEST_ARRIVALS: usize = 10;
        let span = self.times[self.times.len() - 1] as u64;
        let mut long: Vec<u64> = self.durations_nanos()?.iter().copied().filter(|&nanos| nanos > span).collect();
        if span == 0 || self.arrivals() < FEWEST_ARRIVALS {
            return None;
        }
        long.sort_unstable_by(|a, b| b.cmp(a));
        let (mut limit, mut lone) = (None, 0);
        for equal in long.chunk_by(u64::eq).take(MOST_LONE) {
            lone += equal.len();
            match long.get(lone) {
                _ if lone > self.arrivals().div_ceil(RARE) => break,
                None => limit = Some(span),
                Some(&next) if equal[0] / 2 > next => limit = Some(next),
                Some(_) => {}
            }
        }
        limit
    }

    /// The mean duration in seconds, with lone requests cut to [`Self::duration_limit`].
    #[doc(hidden)]
    pub fn usual_duration(&self) -> Option<f64> {
        self.durations_nanos().map(|_| self.usual_nanos as f64 / self.times.len() as f64 / NANOS_PER_SECOND)
    }

    /// The distribution of the durations, on few enough values for a model to carry. A few lone requests that outlast
    /// the whole trace count as long as it is.
    pub fn duration_summary(&self) -> Option<Durations> {
        let durations = self.durations_nanos()?;
        match self.duration_limit() {
            Some(limit) => Durations::summarise(&durations.iter().map(|&nanos| nanos.min(limit)).collect::<Vec<_>>()),
            None => Durations::summarise(durations),
        }
        .ok()
    }

    /// Gives each request to a language model the tokens of its answer.
    pub fn with_output_lengths(mut self, tokens: Vec<u32>) -> Result<Self> {
        require!(tokens.len() == self.arrivals(), "there are {} times but {} lengths", self.arrivals(), tokens.len());
        self.requests.output_lengths = Some(tokens);
        Ok(self)
    }

    /// The tokens of each request's answer, if measured.
    pub fn output_lengths(&self) -> Option<&[u32]> {
        self.requests.output_lengths.as_deref()
    }

    /// Gives each request to a language model the hashes of its input's blocks, or none if they are not known.
    pub fn with_prefixes(mut self, hashes: Vec<Vec<u64>>) -> Result<Self> {
        require!(hashes.len() == self.arrivals(), "there are {} times but {} prefixes", self.arrivals(), hashes.len());
        self.requests.prefixes = Some(hashes);
        Ok(self)
    }

    /// The hashes of each request's blocks of input, if measured. Requests that start alike share their first ones.
    pub fn prefixes(&self) -> Option<&[Vec<u64>]> {
        self.requests.prefixes.as_deref()
    }

    /// Gives each arrival a class, by its place among the names.
    pub fn with_classes(mut self, classes: Vec<u8>, names: Vec<String>) -> Result<Self> {
        require!(classes.len() == self.arrivals(), "there are {} times but {} classes", self.arrivals(), classes.len());
        require!(classes.iter().all(|&class| usize::from(class) < names.len()), "a class has no name");
        (self.requests.classes, self.requests.class_names) = (Some(classes), names);
        Ok(self)
    }

    /// The class of each arrival, as its place among [`Self::class_names`].
    pub fn classes(&self) -> Option<&[u8]> {
        self.requests.classes.as_deref()
    }

    /// Empty if it has no classes.
    pub fn class_names(&self) -> &[String] {
        &self.requests.class_names
    }

    /// The gaps between successive arrivals, in seconds.
    pub fn gaps(&self) -> impl ExactSizeIterator<Item = f64> + Clone + '_ {
        self.times.windows(2).map(|pair| (pair[1] - pair[0]) as f64 / NANOS_PER_SECOND)
    }

    /// Seconds from the first arrival to the last.
    pub fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] as f64 / NANOS_PER_SECOND
    }

    /// Arrivals per second: the reciprocal of the mean gap. It is 0 if the trace spans no time.
    pub fn rate(&self) -> f64 {
        if self.duration() > 0.0 { (self.times.len() - 1) as f64 / self.duration() } else { 0.0 }
    }

    /// The sum of the sizes.
    pub fn total_size(&self) -> Option<u64> {
        self.sizes().map(|_| self.total_size)
    }

    /// The mean size.
    pub fn mean_size(&self) -> Option<f64> {
        self.total_size().map(|total| total as f64 / self.times.len() as f64)
    }

    /// The arrivals with these indices, as a trace of their own.
    pub fn slice(&self, range: Range<usize>) -> Result<Self> {
        require!(
            range.start < range.end && range.end <= self.times.len(),
            "arrivals {range:?} are not a part of a trace of {}",
            self.times.len()
        );
        let stamps = self.times[range.clone()].iter().map(|time| time + self.start).collect();
        let durations = self.durations_nanos().map(|nanos| nanos[range.clone()].to_vec());
        let requests = Box::new(Requests {
            output_lengths: self.output_lengths().map(|lengths| lengths[range.clone()].to_vec()),
            prefixes: self.prefixes().map(|prefixes| prefixes[range.clone()].to_vec()),
            classes: self.classes().map(|classes| classes[range.clone()].to_vec()),
            class_names: self.class_names().to_vec(),
        });
        let part = Self::new(stamps, self.sizes().map(|sizes| sizes[range].to_vec()))?;
        Ok(Self { size_unit: self.size_unit, durations, requests, ..part }.with_durations_summed())
    }

    /// The arrivals in one of so many equally long parts of the time, counted from 0; `None` if there are none.
    pub fn part(&self, index: usize, parts: usize) -> Option<Self> {
        let span = i128::from(self.times[self.times.len() - 1]) + 1;
        let first = |part: usize| {
            self.times.partition_point(|&time| i128::from(time) * (parts as i128) < span.saturating_mul(part as i128))
        };
        self.slice(first(index)..first(index.checked_add(1)?)).ok().filter(|_| index < parts)
    }

    /// The same arrivals, `factor` times as fast. Their durations stay as they are.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        require!(factor > 0.0 && factor.is_finite(), "the scale must be above 0, not {factor}");
        let end = self.duration() * NANOS_PER_SECOND / factor + self.start.max(0) as f64;
        require!(end < 9.2e18, "at scale {factor} the trace would span over 292 years");
        self.times.iter_mut().for_each(|time| *time = (*time as f64 / factor).round() as i64);
        Ok(self.with_durations_summed())
    }

    /// Arrivals and sizes per slot of `slot` seconds, from the first arrival on.
    ///
    /// The last, incomplete slot is left out, because it would read as a lull.
    pub fn counts(&self, slot: f64) -> Result<CountSeries> {
        let slots = checked_slots(self.duration(), slot)?;
        // A whole number of nanoseconds puts an arrival on a boundary in the later slot, exactly.
        let width = crate::numerics::snap_to_nanos(slot);
        let mut counts = Vec::with_capacity(slots);
        let mut totals = self.sizes().map(|_| Vec::with_capacity(slots));
        let (mut first, is_coarse) = (0, self.times.len() > WORTH_BISECTING.saturating_mul(slots));
        for index in 1..=slots {
            let end = (index as f64 * width).ceil() as i64;
            let count = if is_coarse {
                self.times[first..].partition_point(|&time| time < end)
            } else {
                self.times[first..].iter().take_while(|&&time| time < end).count()
            };
            counts.push(count as u64);
            if let (Some(totals), Some(sizes)) = (&mut totals, self.sizes()) {
                totals.push(sizes[first..first + count].iter().map(|&size| u64::from(size)).sum());
            }
            first += count;
        }
        Ok(CountSeries::new(slot, counts, totals)?.starting_at(self.start).with_size_unit(self.size_unit))
    }
}

impl CountSeries {
    /// A trace with each slot's arrivals placed uniformly at random within it, sharing its size evenly.
    pub fn to_trace(&self, seed: Seed) -> Result<Trace> {
        let total = self.arrivals();
        if total > MAX_ARRIVALS as u64 {
            return Err(Error::TooLarge(format!(
                "{total} arrivals are more than the limit of {MAX_ARRIVALS} in a trace"
            )));
        }
        let end = self.duration() * NANOS_PER_SECOND + self.start_nanos().max(0) as f64;
        require!(end < 9.2e18, "a trace can span at most 292 years");
        let mut generator = seed.generator();
        let width = crate::numerics::snap_to_nanos(self.slot());
        let mut stamps = Vec::with_capacity(total as usize);
        for (index, &count) in self.counts().iter().enumerate() {
            let first = stamps.len();
            let place = |share: f64| self.start_nanos() + ((index as f64 + share) * width) as i64;
            stamps.extend((0..count).map(|_| place(generator.random())));
            stamps[first..].sort_unstable();
        }
        let share = |(&total, &count): (&u64, &u64)| {
            (0..count).map(move |k| u32::try_from(total / count + u64::from(k < total % count)).unwrap_or(u32::MAX))
        };
        let sizes = self.sizes().map(|sizes| sizes.iter().zip(self.counts()).flat_map(share).collect());
        Ok(Trace::new(stamps, sizes)?.with_size_unit(self.size_unit()))
    }
}

/// Adds up gaps in seconds to whole nanoseconds, carrying the remainder so that rounding does not drift.
#[derive(Debug, Default)]
pub(crate) struct Clock {
    nanos: i64,
    remainder: f64,
}

impl Clock {
    #[inline]
    pub(crate) fn advance(&mut self, gap: f64) -> Result<i64> {
        let exact = gap * NANOS_PER_SECOND + self.remainder;
        let whole = (exact + 0.5) as i64;
        self.remainder = exact - whole as f64;
        self.nanos = self.nanos.saturating_add(whole);
        require!(
            self.nanos < i64::MAX,
            "a gap of {gap:.3e} s takes the trace past 292 years, the longest that it can be"
        );
        Ok(self.nanos)
    }
}

/// Takes `start` from each stamp, and gives the index of the first that is earlier than the one before it.
fn count_from(start: i64, stamps: &mut [i64]) -> Option<usize> {
    /// So many stay in a core's cache between the two passes.
    const PIECE: usize = 1 << 15;
    let shift = |(number, piece): (usize, &mut [i64])| {
        let disorder = if piece.is_sorted() { None } else { piece.windows(2).position(|pair| pair[1] < pair[0]) };
        piece.iter_mut().for_each(|stamp| *stamp = stamp.wrapping_sub(start));
        disorder.map(|before| number * PIECE + before + 1)
    };
    if stamps.len() <= PIECE {
        return shift((0, stamps));
    }
    let between = (PIECE..stamps.len()).step_by(PIECE).find(|&first| stamps[first] < stamps[first - 1]);
    let within = stamps.par_chunks_mut(PIECE).enumerate().filter_map(shift).min();
    between.into_iter().chain(within).min()
}
