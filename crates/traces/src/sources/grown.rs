//! The growth of a model.
//!
//! A model has no clock, so its slow swings stand for the time of day and are common to all users. Without such
//! swings, the users are independent copies.

use statrs::function::erf::erfc_inv;
use traffic_core::stats::Quantity;
use traffic_core::{Continuous, CountLaw, Discrete, Form, Model, Process, Result, Sampler, Seed, Slotted, require};

use crate::growth::users::{Kinship, Marks};
use crate::growth::{Factor, spread};
use crate::sources::Source;

/// A swing is slow if it outlasts this many seconds, as few sessions do.
const SLOW: f64 = 900.0;
/// It shows in counts over this many times as long,
const LONGER: f64 = 16.0;
/// whose dispersion is then this many times as high.
const RISE: f64 = 2.0;
/// The time scales of a model are measured on a sample of this many arrivals.
const SAMPLE: usize = 500_000;
/// A partial copy draws all arrivals and keeps some, so a smaller share of one would take too long.
const SMALLEST_PART: f64 = 1e-3;
/// The arrivals that a copy draws at a time.
const AHEAD: usize = 256;

fn has_slow_swings(source: &Source) -> bool {
    let Some(model) = source.as_model() else { return false };
    let short = match model.slot() {
        Some(slot) if slot >= SLOW => return true,
        Some(slot) => slot * (SLOW / slot).round(),
        None => SLOW,
    };
    let rise = |model: &Model| {
        let dispersion = |scale| Some(model.count_moments(scale, Quantity::Arrivals)?.dispersion());
        Some(dispersion(LONGER * short)? / dispersion(short)?)
    };
    // Without a formula, a sample decides how far the copies are shifted.
    rise(model).or_else(|| rise(&model.to_continuous().ok()?.into())).is_none_or(|rise| rise > RISE)
}

/// If the model's states are rates, and it has only one or swings slowly: the same states, each with more users.
pub(crate) fn with_shared_states(source: &Source, factor: f64) -> Result<Option<Model>> {
    let Some(model) = source.as_model() else { return Ok(None) };
    let grown = match model.form() {
        Form::Continuous(own) if own.states() == 1 => return model.clone().scaled(factor).map(Some),
        Form::Continuous(own) if own.is_mmpp() && has_slow_swings(source) => {
            let marks = own.marks().iter().map(|(mark, rates)| (*mark, rates.scaled(factor))).collect();
            Model::from(Continuous::balanced(own.generator(), marks)?).or_sizes(own.sizes().cloned())?
        }
        Form::Slotted(own) if has_slow_swings(source) => {
            let mut states = Vec::new();
            for state in own.states() {
                states.push(state.clone().with_counts(multiplied(state.counts(), factor)?));
            }
            Slotted::new(own.slot(), own.transitions().clone(), states)?.into()
        }
        Form::Layered(own) if has_slow_swings(source) => own.multiplied(factor)?.into(),
        _ => return Ok(None),
    };
    let grown = grown.named_like(model).with_size_unit(model.size_unit());
    Ok(Some(grown.with_durations(model.durations()).with_output_lengths(model.output_lengths())))
}

fn multiplied(law: &CountLaw, factor: f64) -> Result<CountLaw> {
    Ok(match law {
        CountLaw::ShiftedPoisson(shift, mean) => {
            let fixed = *shift as f64 * factor;
            CountLaw::ShiftedPoisson(fixed as u64, fixed.fract() + mean * factor)
        }
        // Each count goes to the whole numbers on both sides, so that the mean is kept.
        CountLaw::Table(table) => {
            let (mut counts, mut weights) = (Vec::new(), Vec::new());
            for (count, probability) in table.iter() {
                let exact = count as f64 * factor;
                counts.extend([exact as u64, exact.ceil() as u64]);
                weights.extend([(1.0 - exact.fract()) * probability, exact.fract() * probability]);
            }
            CountLaw::Table(Discrete::new(counts, weights)?)
        }
        other => CountLaw::Poisson(other.mean() * factor),
    })
}

/// Copies of a source, of which the last may be partial.
#[derive(Debug, Clone)]
pub(crate) struct Grown {
    pub source: Source,
    pub factor: Factor,
    /// If the copies are one run of the source, shifted within these seconds. Otherwise they are independent.
    spread: Option<f64>,
    kinship: Kinship,
}

impl Grown {
    /// `None` if whole, independent copies will do.
    pub fn new(source: &Source, factor: Factor, seed: Seed) -> Result<Option<Self>> {
        require!(factor.value() >= SMALLEST_PART, "the growth of this model must be at least {SMALLEST_PART}");
        let factor = if factor.part < SMALLEST_PART { Factor { part: 0.0, ..factor } } else { factor };
        let is_shared = has_slow_swings(source);
        if !is_shared && factor.part == 0.0 {
            return Ok(None);
        }
        let sample = source.sample(SAMPLE, seed)?;
        let spread = spread::of_trace(&sample);
        let kinship = Kinship::of_trace(&sample, spread);
        Ok(Some(Self { source: source.clone(), factor, spread: is_shared.then_some(spread), kinship }))
    }

    pub fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        let (run, of_growth) = (seed.derive(1), seed.derive(2));
        let copy = |(number, shift): (usize, f64)| -> Box<dyn Sampler> {
            let limit = -std::f64::consts::SQRT_2 * erfc_inv(2.0 * self.factor.part);
            Box::new(OneCopy {
                run: self.source.sampler(if self.spread.is_some() { run } else { run.derive(number as u64) }),
                gaps: vec![0.0; AHEAD],
                sizes: vec![0; if self.source.mean_size().is_some() { AHEAD } else { 0 }],
                next: AHEAD,
                since_kept: -shift * self.spread.unwrap_or(0.0),
                nanos: 0,
                part: (number == self.factor.whole).then(|| (self.kinship.marks(of_growth.derive(1)), limit)),
            })
        };
        traffic_core::merge(spread::shifts(of_growth).take(self.factor.copies()).enumerate().map(copy).collect())
    }
}

struct OneCopy {
    run: Box<dyn Sampler>,
    gaps: Vec<f64>,
    sizes: Vec<u32>,
    next: usize,
    /// Seconds. It is below 0 while the start of the run is passed over.
    since_kept: f64,
    nanos: u64,
    /// For the partial copy: the marks, and the limit below which an arrival is kept.
    part: Option<(Marks, f64)>,
}

impl OneCopy {
    /// The next gap and size.
    fn draw(&mut self) -> (f64, u32) {
        loop {
            if self.next == AHEAD {
                self.run.fill(&mut self.gaps, &mut self.sizes);
                self.next = 0;
            }
            let (gap, size) = (self.gaps[self.next], self.sizes.get(self.next).copied().unwrap_or(0));
            self.next += 1;
            self.since_kept += gap;
            self.nanos = self.nanos.wrapping_add((gap * 1e9).round() as u64);
            let is_kept = self.part.as_mut().is_none_or(|(marks, limit)| marks.of_arrival(self.nanos) < *limit);
            if is_kept && self.since_kept >= 0.0 {
                return (std::mem::take(&mut self.since_kept), size);
            }
        }
    }
}

impl Sampler for OneCopy {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        for (position, gap) in gaps.iter_mut().enumerate() {
            let size;
            (*gap, size) = self.draw();
            if let Some(wanted) = sizes.get_mut(position) {
                *wanted = size;
            }
        }
    }
}
