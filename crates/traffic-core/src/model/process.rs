//! What every source of arrivals can do, be it a model or not.

use crate::trace::Clock;
use crate::{CountSeries, Durations, Error, MAX_ARRIVALS, Model, OutputLengths, Result, Seed, SizeUnit, Trace};

/// A source of random arrivals: a Markov model or any other.
pub trait Process: Sync {
    /// Mean arrivals per second.
    fn rate(&self) -> f64;

    /// The mean size of an arrival, if arrivals have sizes.
    fn mean_size(&self) -> Option<f64>;

    /// What the sizes are counted in.
    fn size_unit(&self) -> SizeUnit {
        SizeUnit::Bytes
    }

    /// How long arrivals hold a server, if that is known. Each duration is independent of all else.
    fn durations(&self) -> Option<Durations> {
        None
    }

    /// How long the answers to its requests are, if that is known.
    fn output_lengths(&self) -> Option<OutputLengths> {
        None
    }

    /// For a source that is not a Markov model: the mean seconds between its longest periods, if it has such.
    #[doc(hidden)]
    fn longest_cycle(&self) -> Option<f64> {
        None
    }

    /// For a source that is derived from a Markov model: that model, whose rare states are rare here too.
    #[doc(hidden)]
    fn underlying_model(&self) -> Option<&Model> {
        None
    }

    /// An endless stream that starts at a random instant of the stationary process.
    fn sampler(&self, seed: Seed) -> Box<dyn Sampler>;

    /// The stream with which a generated trace begins. It differs only where a model names its initial state.
    fn opening_sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        self.sampler(seed)
    }

    /// The Markov model behind this process, if it is one; exact methods need it.
    fn as_model(&self) -> Option<&Model> {
        None
    }

    /// Time stamps and sizes without end, the first at 0, in constant memory.
    fn arrivals(&self, seed: Seed) -> Arrivals {
        let sizes = if self.mean_size().is_some() { vec![0; CHUNK] } else { Vec::new() };
        Arrivals { sampler: self.opening_sampler(seed), clock: None, gaps: vec![0.0; CHUNK], sizes, next: CHUNK }
    }

    /// A trace of this many arrivals.
    fn sample(&self, arrivals: usize, seed: Seed) -> Result<Trace> {
        if arrivals > MAX_ARRIVALS {
            return Err(Error::TooLarge(format!(
                "{arrivals} arrivals are more than the limit of {MAX_ARRIVALS} in a trace"
            )));
        }
        if let Some(model) = self.as_model() {
            model.check_sampling(arrivals as f64)?;
        }
        let mut times = Vec::with_capacity(arrivals);
        let mut sizes = self.mean_size().map(|_| Vec::with_capacity(arrivals));
        for arrival in self.arrivals(seed).take(arrivals) {
            let (time, size) = arrival?;
            times.push(time);
            sizes.iter_mut().for_each(|sizes| sizes.extend(size));
        }
        let mut trace = Trace::new(times, sizes)?.with_size_unit(self.size_unit());
        if let (Some(lengths), Some(sizes)) = (self.output_lengths(), trace.sizes()) {
            let lengths = sizes.iter().copied().map(lengths.drawer(seed)).collect();
            trace = trace.with_output_lengths(lengths)?;
        }
        match self.durations() {
            Some(durations) => trace.with_durations(durations.draws(seed).take(arrivals).collect()),
            None => Ok(trace),
        }
    }

    /// Counts in `slots` slots of `slot` seconds, without holding the arrivals. Sizes are left out.
    fn sample_counts(&self, slot: f64, slots: usize, seed: Seed) -> Result<CountSeries> {
        let mut counts = vec![0; crate::counts::checked_slots(slot * slots as f64, slot)?];
        self.sampler(seed).count(slot, &mut counts);
        CountSeries::new(slot, counts, None)
    }
}

/// Arrivals are drawn this many at a time.
pub(crate) const CHUNK: usize = 1024;

/// A stream of arrivals.
pub trait Sampler: Send {
    /// Writes the next gaps in seconds, and the sizes of the arrivals that end them.
    ///
    /// `sizes` is as long as `gaps`, or empty if sizes are not wanted; the gaps are the same either way.
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]);

    /// Adds the arrivals of successive slots of `slot` seconds to `counts`. It uses up a new sampler.
    fn count(&mut self, slot: f64, counts: &mut [u64]) {
        count_one_by_one(self, slot, counts);
    }
}

pub(crate) fn count_one_by_one(sampler: &mut (impl Sampler + ?Sized), slot: f64, counts: &mut [u64]) {
    let (mut gaps, mut position) = ([0.0; CHUNK], 0.0);
    loop {
        crate::interrupt::checkpoint();
        sampler.fill(&mut gaps, &mut []);
        for gap in gaps {
            position += gap / slot;
            let Some(count) = counts.get_mut(position as usize) else { return };
            *count += 1;
        }
    }
}

/// An iterator over time stamps in nanoseconds, with sizes if the process has them. See [`Process::arrivals`].
///
/// It yields an error once the stamps pass 292 years.
pub struct Arrivals {
    sampler: Box<dyn Sampler>,
    clock: Option<Clock>,
    gaps: Vec<f64>,
    sizes: Vec<u32>,
    next: usize,
}

impl Iterator for Arrivals {
    type Item = Result<(i64, Option<u32>)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.next == self.gaps.len() {
            crate::interrupt::checkpoint();
            self.sampler.fill(&mut self.gaps, &mut self.sizes);
            self.next = 0;
        }
        let gap = if self.clock.is_some() { self.gaps[self.next] } else { 0.0 };
        let size = self.sizes.get(self.next).copied();
        self.next += 1;
        Some(self.clock.get_or_insert_default().advance(gap).map(|time| (time, size)))
    }
}
