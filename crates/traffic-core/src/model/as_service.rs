//! A MAP's gaps as service times.

use super::continuous::Continuous;
use crate::durations::GapRates;
use crate::numerics::mean;
use crate::{Durations, Model, NANOS_PER_SECOND, Process, Result, Seed, require};

/// The table of the durations is made from so many gaps.
const SAMPLE: usize = 1_000_000;
/// Whole nanoseconds resolve durations from about this mean on, and hold the long ones up to this mean.
const MEANS: std::ops::RangeInclusive<f64> = 1e-8..=1e6;

impl Continuous {
    /// Its successive gaps, as durations that a queue can solve for exactly. It must have no batches.
    ///
    /// Their table is a summary of a sample. [`Durations::draws`] and a model file have only that.
    pub fn gaps_as_durations(&self) -> Result<Durations> {
        let mean_gap = self.rate().recip();
        require!(self.largest_batch() == 1, "a process of service times must have no batches");
        require!(MEANS.contains(&mean_gap), "the mean service time is {mean_gap:e} s; it must be 10 ns to 11 days");
        Model::from(self.clone()).check_sampling(SAMPLE as f64)?;
        let gaps: Vec<f64> = self.gaps(Seed::default()).take(SAMPLE).collect();
        let stretch = NANOS_PER_SECOND * mean_gap / mean(&gaps);
        let nanos: Vec<u64> = gaps.iter().map(|gap| (gap * stretch).round() as u64).collect();
        let rates = GapRates { d0: self.d0().clone(), d1: self.d1(), mean: mean_gap, is_renewal: self.is_renewal() };
        Ok(Durations::summarise(&nanos)?.with_process(rates))
    }

    /// In seconds, from a typical arrival on.
    #[doc(hidden)]
    pub fn gaps(&self, seed: Seed) -> impl Iterator<Item = f64> + use<> {
        let mut sampler = self.opening_sampler(seed);
        let chunk = move || {
            let mut gaps = [0.0; 256];
            sampler.fill(&mut gaps, &mut []);
            gaps
        };
        // The first only opens the trace.
        std::iter::repeat_with(chunk).flatten().skip(1)
    }
}
