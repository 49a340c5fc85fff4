//! Nogueira, Salvador, Valadas and Pacheco, "Fitting Self-Similar Traffic by a Superposition of MMPPs Modeling the
//! Distribution at Multiple Time Scales", section 4.

use traffic_core::numerics::alias::pick;
use traffic_core::numerics::normalise;
use traffic_core::{CountSeries, Error, Fitted, Layer, Layered, Model, Procedure, Result, Seed, message, require};

use crate::count_transitions;
use crate::mixture::{Mixture, deconvolve, pick_peaks, posterior, refine};
use crate::sharpen::sharpen;

/// Deconvolution takes time in proportion to the square of the largest count.
const LARGEST_COUNT: u64 = 5000;
const MOST_STATES_PER_SCALE: usize = 16;
/// Peak picking stops when the residue is below this share of the highest mass.
const ACCURACY: f64 = 0.01;

/// One slotted MMPP per time scale, superposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Multiscale {
    ratio: usize,
    scales: usize,
    procedure: Procedure,
    seed: Seed,
}

impl Default for Multiscale {
    fn default() -> Self {
        Self::new()
    }
}

impl Multiscale {
    /// Three scales, each twice the one before, as in the paper.
    pub fn new() -> Self {
        Self { ratio: 2, scales: 3, procedure: Procedure::Improved, seed: Seed::default() }
    }

    /// Sets the ratio between successive scales: the paper's a.
    #[must_use]
    pub fn ratio(self, ratio: usize) -> Self {
        Self { ratio, ..self }
    }

    /// Sets the number of scales: the paper's L.
    #[must_use]
    pub fn scales(self, scales: usize) -> Self {
        Self { scales, ..self }
    }

    /// As printed, the Poisson mixtures come from peak picking alone. Improved, EM refines them, the means are
    /// tuned to all scales at once, and the mean rate is kept.
    #[must_use]
    pub fn procedure(self, procedure: Procedure) -> Self {
        Self { procedure, ..self }
    }

    /// Sets the seed of the state assignment.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Fits counts, whose slot is the finest scale.
    pub fn fit(&self, series: &CountSeries) -> Result<Fitted> {
        self.check(series)?;
        let aggregates = self.aggregate(series.counts());
        let (mut layers, mut offset) = (Vec::new(), 0.0);
        for (scale, values) in aggregates.iter().enumerate() {
            let (own, masses, shift) = self.component(values, aggregates.get(scale + 1));
            let peaks = pick_peaks(&masses, ACCURACY, MOST_STATES_PER_SCALE);
            let mixture = if self.procedure == Procedure::Printed { peaks } else { refine(&masses, peaks) };
            layers.push(self.chain(&own, &mixture, scale)?);
            offset += shift as f64;
        }
        if self.procedure != Procedure::Printed {
            // Past some hundreds of slots the distributions are too thinly sampled, and too dear, to tune to.
            let blocks: Vec<usize> =
                (0..self.scales as u32).map(|scale| self.ratio.pow(scale)).filter(|&block| block <= 256).collect();
            (layers, offset) = sharpen(series, &layers, offset, &blocks, self.seed)?;
        }
        // (24), with its sign corrected. A combined rate may then be negative, and is cut off at 0.
        let mean = series.rate() * series.slot();
        let unscaled = Layered::new(series.slot(), layers.clone(), offset, 1.0)?.mean_count();
        let gain = if self.procedure == Procedure::Printed { 1.0 } else { mean / unscaled };
        let error = gain * unscaled / mean - 1.0;
        let warnings = Vec::from_iter((error.abs() > 0.01).then(|| {
            message!("rate_is_off", "peak picking leaves the mean rate {percent:+.1}% off", percent = 100.0 * error)
        }));
        let states: Vec<usize> = layers.iter().map(|layer| layer.means().len()).collect();
        let model = Model::from(Layered::new(series.slot(), layers, offset, gain)?)
            .in_family("multiscale")
            .with_parameter("slot", series.slot())
            .with_parameter("ratio", self.ratio)
            .with_parameter("scales", self.scales)
            .with_parameter("states_per_scale", states)
            .with_parameter("offset", offset)
            .with_parameter("gain", gain);
        Ok(Fitted::new(model.or_sizes(series.size_summary())?, warnings, None))
    }

    fn check(&self, series: &CountSeries) -> Result<()> {
        require!(
            self.ratio >= 2 && (1..=16).contains(&self.scales),
            "the ratio must be at least 2, and there must be 1 to 16 scales"
        );
        let needed = 10.0 * (self.ratio as f64).powi(self.scales as i32 - 1);
        require!(
            series.counts().len() as f64 >= needed,
            "these scales need {needed} slots, and there are {}; choose a shorter bin or fewer scales",
            series.counts().len()
        );
        match series.counts().iter().max() {
            Some(0) | None => Err(Error::Invalid("there are no arrivals to fit".to_owned())),
            Some(largest @ LARGEST_COUNT..) => Err(Error::Unsuitable(format!(
                "a slot holds {largest} arrivals, and multiscale takes fewer than {LARGEST_COUNT}; choose a shorter bin, or use regimes"
            ))),
            _ => Ok(()),
        }
    }

    /// (13): each scale's rounded block means, one value per block.
    fn aggregate(&self, counts: &[u64]) -> Vec<Vec<i64>> {
        let whole = counts.len() - counts.len() % self.ratio.pow(self.scales as u32 - 1);
        let coarser = |finer: &Vec<i64>| Some(rounded_means(finer, self.ratio));
        std::iter::successors(Some(counts[..whole].iter().map(|&count| count as i64).collect()), coarser)
            .take(self.scales)
            .collect()
    }

    /// Section 4.2: what a scale adds to the coarser one in each block, its distribution, and the shift e.
    fn component(&self, values: &[i64], coarser: Option<&Vec<i64>>) -> (Vec<i64>, Vec<f64>, i64) {
        let Some(coarser) = coarser else { return (values.to_vec(), distribution(values, 0), 0) };
        let differences: Vec<i64> =
            values.iter().enumerate().map(|(block, value)| value - coarser[block / self.ratio]).collect();
        let lowest = differences.iter().fold(0, |lowest, &difference| difference.min(lowest));
        let (masses, shift) = deconvolve(
            &distribution(values, 0),
            &distribution(coarser, 0),
            &distribution(&differences, lowest),
            lowest,
        );
        (differences.iter().map(|difference| (difference - shift).max(0)).collect(), masses, shift)
    }

    /// (20) and (21): draws a state for each block, and counts the transitions per finest slot.
    fn chain(&self, values: &[i64], mixture: &Mixture, scale: usize) -> Result<Layer> {
        let mut generator = self.seed.derive(scale as u64).generator();
        let largest = values.iter().fold(0, |largest, &value| value.max(largest));
        let posteriors: Vec<Vec<f64>> = (0..=largest as u64).map(|value| posterior(mixture, value)).collect();
        let drawn: Vec<u8> =
            values.iter().map(|&value| pick(&posteriors[value as usize], &mut generator) as u8).collect();
        let used: Vec<u8> = (0..mixture.len() as u8).filter(|state| drawn.contains(state)).collect();
        let slots = drawn.iter().flat_map(|state| {
            std::iter::repeat_n(used.partition_point(|other| other < state), self.ratio.pow(scale as u32))
        });
        Layer::new(
            count_transitions(slots, used.len()),
            used.iter().map(|&state| mixture[usize::from(state)].0).collect(),
        )
    }
}

/// Halves round up and down in turn. Always up would add to the mean, and to even would put a comb into the distribution.
fn rounded_means(values: &[i64], block: usize) -> Vec<i64> {
    let (length, mut half_goes_up) = (block as i64, false);
    let rounded = |block: &[i64]| {
        let sum: i64 = block.iter().sum();
        let twice_the_rest = 2 * (sum % length);
        if twice_the_rest == length {
            half_goes_up = !half_goes_up;
            return sum / length + i64::from(half_goes_up);
        }
        sum / length + i64::from(twice_the_rest > length)
    };
    values.chunks_exact(block).map(rounded).collect()
}

/// The empirical masses of `lowest`, `lowest` + 1, ...
fn distribution(values: &[i64], lowest: i64) -> Vec<f64> {
    let mut masses = vec![0.0; (values.iter().fold(0, |largest, &value| value.max(largest)) - lowest) as usize + 1];
    values.iter().for_each(|value| masses[(value - lowest) as usize] += 1.0);
    normalise(&mut masses);
    masses
}

#[test]
fn rounded_means_keep_the_mean_and_favour_no_parity() {
    let pairs: Vec<i64> = (0..4000).flat_map(|block| [block / 8 % 10, block / 8 % 10 + 1]).collect();
    let means = rounded_means(&pairs, 2);
    assert_eq!(2 * means.iter().sum::<i64>(), pairs.iter().sum::<i64>());
    assert_eq!(means.iter().filter(|&mean| mean % 2 == 0).count(), 2000);
    assert_eq!(rounded_means(&[1, 1, 2, 1, 2, 2], 3), [1, 2]);
}
