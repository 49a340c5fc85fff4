//! Whether a model follows a trace's distribution of gaps, which no queue of many places shows.

use traffic_core::numerics::GOLDEN_SECTION;
use traffic_core::{Model, NANOS_PER_SECOND, Process, Seed, Trace};

/// So many gaps show a share of them to about half a percent.
const GAPS: usize = 30_000;
/// The distributions are compared at this many quantiles of the trace's.
const QUANTILES: usize = 50;
/// Gaps within this share of each other count as equal, or a sharp peak that is a little off would be wholly missed.
const SLACK: f64 = 0.02;
/// A model has more ties than the trace if its sample does by this many deviations.
const DEVIATIONS: f64 = 4.0;

pub(super) struct GapCheck {
    /// Seconds, in rising order.
    sorted: Vec<f64>,
    tied: f64,
}

impl GapCheck {
    pub fn of(trace: &Trace) -> Self {
        let nanos = || trace.times_nanos().windows(2).map(|pair| pair[1] - pair[0]);
        // Multiples of the golden ratio follow no beat that the traffic may have.
        let is_taken = |index: usize| (index as f64 * GOLDEN_SECTION).fract() * nanos().len() as f64 <= GAPS as f64;
        let taken = nanos().enumerate().filter(|&(index, _)| is_taken(index));
        let mut sorted: Vec<f64> = taken.map(|(_, gap)| gap as f64 / NANOS_PER_SECOND).collect();
        sorted.sort_by(f64::total_cmp);
        Self { sorted, tied: nanos().filter(|&gap| gap == 0).count() as f64 / nanos().len().max(1) as f64 }
    }

    /// The largest share of gaps by which the two distributions differ; `None` if the model has more ties.
    pub fn distance(&self, model: &Model, seed: Seed) -> Option<f64> {
        // Many short streams reach slow states that one long stream would miss.
        const STREAMS: usize = 30;
        if let traffic_core::Form::PerArrival(model) = model.form() {
            return Some(self.farthest(|gap| 1.0 - model.gap_tail(gap)));
        }
        let mut sample = vec![0.0; GAPS];
        for (stream, gaps) in (0..).zip(sample.chunks_mut(GAPS / STREAMS)) {
            model.sampler(seed.derive(stream)).fill(gaps, &mut []);
        }
        sample.sort_by(f64::total_cmp);
        let most_tied = self.tied + DEVIATIONS * (self.tied / GAPS as f64).sqrt();
        (up_to(&sample, 0.0) <= most_tied).then(|| self.farthest(|gap| up_to(&sample, gap)))
    }

    fn farthest(&self, share_up_to: impl Fn(f64) -> f64) -> f64 {
        let apart = |quantile: usize| {
            let gap = self.sorted[quantile * self.sorted.len() / QUANTILES];
            let (shorter, longer) = (gap * (1.0 - SLACK), gap * (1.0 + SLACK));
            (up_to(&self.sorted, gap) - share_up_to(longer)).max(share_up_to(shorter) - up_to(&self.sorted, gap))
        };
        (0..QUANTILES).map(apart).fold(0.0, f64::max)
    }
}

fn up_to(sorted: &[f64], gap: f64) -> f64 {
    sorted.partition_point(|&own| own <= gap) as f64 / sorted.len() as f64
}
