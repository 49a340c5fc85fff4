use std::ops::Range;

use crate::{Error, NANOS_PER_SECOND, Result, SizeUnit, require};

/// The most slots that a count series may have.
pub const MAX_SLOTS: usize = 100_000_000;

/// Arrivals per interval, with the sum of their sizes if that was measured.
#[derive(Debug, Clone, PartialEq)]
pub struct CountSeries {
    start: i64,
    slot: f64,
    counts: Vec<u64>,
    sizes: Option<Vec<u64>>,
    size_unit: SizeUnit,
    is_counted: bool,
    mean_duration: Option<f64>,
}

impl CountSeries {
    /// Where only bytes were measured, they are taken to come in packets of about this size: Ethernet's largest.
    pub const ASSUMED_PACKET: u64 = 1500;

    /// A series with slots of `slot` seconds. `sizes` holds each slot's total.
    pub fn new(slot: f64, counts: Vec<u64>, sizes: Option<Vec<u64>>) -> Result<Self> {
        check_slot(slot)?;
        require!(!counts.is_empty(), "a count series needs at least one interval");
        for values in std::iter::once(&counts).chain(&sizes) {
            require!(values.len() == counts.len(), "there are {} counts but {} sizes", counts.len(), values.len());
            let total = values.iter().try_fold(0u64, |sum, &value| sum.checked_add(value));
            require!(total.is_some(), "the values add up to more than {}", u64::MAX);
        }
        Ok(Self { start: 0, slot, counts, sizes, size_unit: SizeUnit::Bytes, is_counted: true, mean_duration: None })
    }

    /// A series of bytes per slot, with no count. Its counts are of packets of [`Self::ASSUMED_PACKET`].
    pub fn of_bytes(slot: f64, bytes: Vec<u64>) -> Result<Self> {
        let packets = bytes.iter().map(|bytes| bytes.div_ceil(Self::ASSUMED_PACKET)).collect();
        Ok(Self { is_counted: false, ..Self::new(slot, packets, Some(bytes))? })
    }

    /// Whether the arrivals were counted, and not assumed from bytes.
    pub fn is_counted(&self) -> bool {
        self.is_counted
    }

    /// Sets the mean time for which an arrival held a server, in seconds.
    pub fn with_mean_duration(self, seconds: f64) -> Result<Self> {
        require!(seconds > 0.0 && seconds.is_finite(), "the mean duration must be above 0 s, not {seconds}");
        Ok(Self { mean_duration: Some(seconds), ..self })
    }

    /// That time, if it was measured.
    pub fn mean_duration(&self) -> Option<f64> {
        self.mean_duration
    }

    /// Other values, in the same slots and units.
    #[doc(hidden)]
    pub fn with_values(&self, counts: Vec<u64>, sizes: Option<Vec<u64>>) -> Result<Self> {
        let Self { start, size_unit, is_counted, mean_duration, .. } = *self;
        Ok(Self { start, size_unit, is_counted, mean_duration, ..Self::new(self.slot, counts, sizes)? })
    }

    /// Sets the stamp, in nanoseconds, at which the first slot begins.
    #[must_use]
    pub fn starting_at(mut self, nanos: i64) -> Self {
        self.start = nanos;
        self
    }

    /// The stamp, in nanoseconds, at which the first slot begins.
    pub fn start_nanos(&self) -> i64 {
        self.start
    }

    /// The width of a slot in seconds.
    pub fn slot(&self) -> f64 {
        self.slot
    }

    /// Arrivals in each slot.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The counts as real numbers, for estimators that take any series.
    pub fn values(&self) -> Vec<f64> {
        self.counts.iter().map(|&count| count as f64).collect()
    }

    /// The total size in each slot.
    pub fn sizes(&self) -> Option<&[u64]> {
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

    /// The number of arrivals in all slots.
    pub fn arrivals(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The sum of all sizes.
    pub fn total_size(&self) -> Option<u64> {
        self.sizes().map(|sizes| sizes.iter().sum())
    }

    /// The mean size of an arrival.
    pub fn mean_size(&self) -> Option<f64> {
        self.total_size().map(|total| total as f64 / self.arrivals().max(1) as f64)
    }

    /// Seconds covered by all slots.
    pub fn duration(&self) -> f64 {
        self.slot * self.counts.len() as f64
    }

    /// Arrivals per second.
    pub fn rate(&self) -> f64 {
        self.arrivals() as f64 / self.duration()
    }

    /// Sums each `factor` slots into one, leaving out an incomplete last block.
    pub fn aggregated(&self, factor: usize) -> Result<Self> {
        require!(
            (1..=self.counts.len()).contains(&factor),
            "{} slots cannot be summed in blocks of {factor}",
            self.counts.len()
        );
        let sum = |values: &[u64]| values.chunks_exact(factor).map(|block| block.iter().sum()).collect();
        self.with_values(sum(&self.counts), self.sizes().map(sum))?.with_slot(self.slot * factor as f64)
    }

    fn with_slot(self, slot: f64) -> Result<Self> {
        check_slot(slot)?;
        Ok(Self { slot, ..self })
    }

    /// The series in slots of `slot` seconds, which must be a whole multiple of its own.
    pub fn rebinned(&self, slot: f64) -> Result<Self> {
        let factor = slot / self.slot;
        require!(
            factor > 0.5 && (factor - factor.round()).abs() < 1e-6 * factor,
            "counts per {} s cannot be cut into bins of {slot} s; choose a whole multiple",
            self.slot
        );
        self.aggregated(factor.round() as usize)
    }

    /// The slots with these indices.
    pub fn slice(&self, range: Range<usize>) -> Result<Self> {
        require!(
            range.start < range.end && range.end <= self.counts.len(),
            "slots {range:?} are not a part of a series of {}",
            self.counts.len()
        );
        let start = self.start.saturating_add((range.start as f64 * self.slot * NANOS_PER_SECOND).round() as i64);
        let sizes = self.sizes().map(|sizes| sizes[range.clone()].to_vec());
        Ok(self.with_values(self.counts[range].to_vec(), sizes)?.starting_at(start))
    }

    /// One of so many parts of the slots, counted from 0; `None` if it has no arrivals.
    pub fn part(&self, index: usize, parts: usize) -> Option<Self> {
        let first = |part: usize| part.checked_mul(self.counts.len())?.checked_div(parts);
        self.slice(first(index)?..first(index.checked_add(1)?)?).ok().filter(|part| part.arrivals() > 0)
    }

    /// The same counts, `factor` times as fast.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        require!(factor > 0.0 && factor.is_finite(), "the scale must be above 0, not {factor}");
        let slot = self.slot / factor;
        self.with_slot(slot)
    }
}

fn check_slot(slot: f64) -> Result<()> {
    require!(slot > 0.0 && slot.is_finite(), "the interval must be above 0 s, not {slot}");
    Ok(())
}

/// The number of whole slots in a duration, if there is at least one and not too many.
pub(crate) fn checked_slots(duration: f64, slot: f64) -> Result<usize> {
    require!(slot > 0.0 && slot.is_finite(), "the bin must be above 0 s, not {slot}");
    let slots = (duration / slot * (1.0 + 1e-12)).floor();
    require!(slots >= 1.0, "a bin of {slot} s is longer than the {duration} s of traffic; choose a shorter one");
    if slots > MAX_SLOTS as f64 {
        return Err(Error::TooLarge(format!(
            "bins of {slot:e} s cut {duration} s into {slots:.3e} slots, above the limit of {MAX_SLOTS}; \
             choose a bin of at least {:.1e} s",
            1.1 * duration / MAX_SLOTS as f64
        )));
    }
    Ok(slots as usize)
}
