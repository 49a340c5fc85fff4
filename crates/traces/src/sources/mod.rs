//! Synthetic reference sources, Markov or not. Each can be built here or read from a model file.
//!
//! ```
//! use traces::sources::Source;
//! use traffic_core::{Process, Seed};
//!
//! let voice = Source::interrupted_poisson(83.3, 0.35, 0.65)?;
//! let link = Source::superposition(vec![(voice, 120)])?;
//! assert!((link.sample(100_000, Seed::new(1))?.rate() / link.rate() - 1.0).abs() < 0.05);
//! # Ok::<(), traffic_core::Error>(())
//! ```

mod fgn;
mod file;
mod grown;
mod law;
mod on_off;
mod sessions;

use std::sync::Arc;

pub use fgn::fractional_gaussian_noise;
pub use file::EXAMPLES;
pub use law::{Law, LawFit, Shape};
use on_off::OnOff;
use rand::Rng;
pub use sessions::{Application, PacketLengths};
use traffic_core::numerics::Generator;
use traffic_core::numerics::alias::AliasTable;
use traffic_core::{
    Continuous, Discrete, Durations, Error, Matrix, Model, OutputLengths, Process, Result, Sampler, Seed, SizeUnit,
    Superposition, require,
};

use crate::growth::Factor;
use grown::Grown;

/// Any source of synthetic traffic.
#[derive(Debug, Clone)]
pub struct Source(Kind);

#[derive(Debug, Clone)]
enum Kind {
    Markov(Box<Model>),
    Renewal(Law),
    OnOff(OnOff),
    Fgn(Arc<fgn::Driven>),
    Sessions(Arc<sessions::Sessions>),
    Superposition(Vec<(Source, usize)>),
    Scaled(Box<Source>, f64),
    Sized(Box<Source>, Discrete),
    Described(Box<Source>, SizeUnit, Option<Durations>),
    Grown(Box<Grown>),
}

impl From<Model> for Source {
    fn from(model: Model) -> Self {
        Self(Kind::Markov(Box::new(model)))
    }
}

fn positive(name: &str, value: f64) -> Result<f64> {
    require!(value > 1e-100 && value < 1e100, "{name} is {value}; it must be above 0 and finite");
    Ok(value)
}

impl Source {
    /// Poisson arrivals at `rate` per second.
    pub fn poisson(rate: f64) -> Result<Self> {
        Ok(Model::from(Continuous::poisson(positive("rate", rate)?)?).in_family("poisson").into())
    }

    /// Poisson arrivals at `rate` while on; on and off periods are exponential, with these means in seconds.
    pub fn interrupted_poisson(rate: f64, mean_on: f64, mean_off: f64) -> Result<Self> {
        let switching = Matrix::from_rows(&[
            [0.0, 1.0 / positive("mean_on", mean_on)?],
            [1.0 / positive("mean_off", mean_off)?, 0.0],
        ])?;
        Ok(Model::from(Continuous::mmpp(&switching, &[positive("rate", rate)?, 0.0])?).in_family("ipp").into())
    }

    /// Evenly spaced arrivals at `rate` while on; on and off periods are exponential.
    pub fn interrupted_deterministic(rate: f64, mean_on: f64, mean_off: f64) -> Result<Self> {
        Self::on_off(rate, mean_on, mean_off, Shape::Exponential)
    }

    /// Evenly spaced arrivals at `rate` while on; periods are Pareto. For a shape below 2, H = (3 − shape) / 2.
    pub fn pareto_on_off(rate: f64, mean_on: f64, mean_off: f64, shape: f64) -> Result<Self> {
        Self::on_off(rate, mean_on, mean_off, Shape::Pareto(shape))
    }

    fn on_off(rate: f64, mean_on: f64, mean_off: f64, shape: Shape) -> Result<Self> {
        let (on, off) =
            (Law::new(shape, positive("mean_on", mean_on)?)?, Law::new(shape, positive("mean_off", mean_off)?)?);
        require!(
            positive("rate", rate)? * mean_on >= 1e-3,
            "an on period must hold at least 0.001 arrivals on average"
        );
        Ok(Self(Kind::OnOff(OnOff { spacing: 1.0 / rate, on, off })))
    }

    /// Independent Pareto gaps, at `rate` per second on average. The shape must be above 1.
    pub fn pareto_renewal(rate: f64, shape: f64) -> Result<Self> {
        Ok(Self(Kind::Renewal(Law::new(Shape::Pareto(shape), 1.0 / positive("rate", rate)?)?)))
    }

    /// Poisson arrivals whose rate in each slot is in proportion to max(0, 1 + variation × fGn), `rate` on average.
    ///
    /// The noise is exact within runs of 2¹⁸ slots, and independent between them.
    pub fn fgn(rate: f64, hurst: f64, slot: f64, variation: f64) -> Result<Self> {
        Ok(Self(Kind::Fgn(Arc::new(fgn::Driven::new(
            positive("rate", rate)?,
            hurst,
            positive("slot", slot)?,
            positive("variation", variation)?,
        )?))))
    }

    /// The session, connection and packet source of Klemm, Lindemann and Lohmann, section 2.2.
    ///
    /// Sessions start `gap` seconds apart, and each moves `volume` bytes, shared among the applications.
    pub fn sessions(gap: Law, volume: Law, applications: Vec<Application>) -> Result<Self> {
        Ok(Self(Kind::Sessions(Arc::new(sessions::Sessions::new(gap, volume, applications)?))))
    }

    /// Independent sources, each with its number of copies. If all are Markov models, so is the result.
    pub fn superposition(parts: Vec<(Self, usize)>) -> Result<Self> {
        if let Some(models) = parts.iter().map(|(part, copies)| Some((part.as_model()?.clone(), *copies))).collect() {
            return Ok(Model::from(Superposition::new(models)?).into());
        }
        require!(parts.iter().all(|part| part.1 > 0), "a part needs at least one copy");
        traffic_core::check_units(&parts)?;
        Self(Kind::Superposition(parts)).within_limit()
    }

    fn within_limit(self) -> Result<Self> {
        const MOST_SOURCES: usize = 10_000;
        if self.weight() > MOST_SOURCES {
            return Err(Error::TooLarge(format!(
                "the limit is {MOST_SOURCES} sources, where one of fGn or of sessions counts as 100"
            )));
        }
        Ok(self)
    }

    /// The same traffic, `factor` times as fast.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        Ok(match self.0 {
            Kind::Markov(model) => model.scaled(factor)?.into(),
            _ => Self(Kind::Scaled(Box::new(self), positive("the scale", factor)?)),
        })
    }

    /// The traffic of `factor` times as many independent users.
    ///
    /// Swings that last over about a quarter of an hour stand for the time of day, and are common to all users. A
    /// source without them is copied, and stays a Markov model if the factor is whole. The seed is for a sample, which
    /// shows the source's time scales.
    pub fn grown(self, factor: f64, seed: Seed) -> Result<Self> {
        let copies = Factor::new(factor)?;
        if factor == 1.0 {
            return Ok(self);
        }
        if let Some(model) = grown::with_shared_states(&self, factor)? {
            return Ok(model.into());
        }
        match Grown::new(&self, copies, seed)? {
            Some(grown) => Self(Kind::Grown(Box::new(grown))).within_limit(),
            None => Self::superposition(vec![(self, copies.whole)]),
        }
    }

    /// Gives every arrival an independent size, unless the source has sizes of its own.
    pub fn or_sizes(self, sizes: Discrete) -> Result<Self> {
        require!(sizes.values().iter().all(|&size| u32::try_from(size).is_ok()), "a size can be at most {}", u32::MAX);
        Ok(match self.0 {
            Kind::Markov(model) => model.or_sizes(Some(sizes))?.into(),
            _ if self.mean_size().is_some() => self,
            _ => Self(Kind::Sized(Box::new(self), sizes)),
        })
    }

    /// Gives its arrivals these durations, in place of any others.
    #[must_use]
    pub fn with_durations(self, durations: Durations) -> Self {
        self.described(None, Some(durations))
    }

    /// Sets what its sizes are counted in, and the distribution of its independent durations.
    fn described(self, size_unit: Option<SizeUnit>, durations: Option<Durations>) -> Self {
        if size_unit.is_none() && durations.is_none() {
            return self;
        }
        let (size_unit, durations) = (size_unit.unwrap_or(self.size_unit()), durations.or_else(|| self.durations()));
        match self.0 {
            Kind::Markov(model) => model.with_size_unit(size_unit).with_durations(durations).into(),
            _ => Self(Kind::Described(Box::new(self), size_unit, durations)),
        }
    }

    /// The family or kind, for display.
    pub fn family(&self) -> &str {
        match &self.0 {
            Kind::Markov(model) => model.family(),
            Kind::Renewal(_) => "pareto",
            Kind::OnOff(source) if source.on.shape() == Shape::Exponential => "idp",
            Kind::OnOff(_) => "pareto-on-off",
            Kind::Fgn(_) => "fgn",
            Kind::Sessions(_) => "sessions",
            Kind::Superposition(_) => "superposition",
            Kind::Scaled(source, _) | Kind::Sized(source, _) | Kind::Described(source, ..) => source.family(),
            Kind::Grown(grown) => grown.source.family(),
        }
    }

    /// Roughly how much memory a sampler takes, in simple sources.
    fn weight(&self) -> usize {
        match &self.0 {
            Kind::Fgn(_) | Kind::Sessions(_) => 100,
            Kind::Superposition(parts) => {
                parts.iter().fold(0, |sum, (part, copies)| part.weight().saturating_mul(*copies).saturating_add(sum))
            }
            Kind::Scaled(source, _) | Kind::Sized(source, _) | Kind::Described(source, ..) => source.weight(),
            Kind::Grown(grown) => grown.source.weight().saturating_mul(grown.factor.copies()),
            _ => 1,
        }
    }
}

impl Process for Source {
    fn rate(&self) -> f64 {
        match &self.0 {
            Kind::Markov(model) => model.rate(),
            Kind::Renewal(law) => 1.0 / law.mean(),
            Kind::OnOff(source) => source.rate(),
            Kind::Fgn(source) => source.rate,
            Kind::Sessions(source) => source.rate(),
            Kind::Superposition(parts) => parts.iter().map(|(part, copies)| part.rate() * *copies as f64).sum(),
            Kind::Scaled(source, factor) => source.rate() * factor,
            Kind::Sized(source, _) | Kind::Described(source, ..) => source.rate(),
            Kind::Grown(grown) => grown.source.rate() * grown.factor.value(),
        }
    }

    fn mean_size(&self) -> Option<f64> {
        match &self.0 {
            Kind::Markov(model) => model.mean_size(),
            Kind::Sessions(source) => Some(source.byte_rate() / source.rate()),
            Kind::Superposition(parts) => {
                let volume = |(part, copies): &(Self, usize)| Some(part.mean_size()? * part.rate() * *copies as f64);
                Some(parts.iter().map(volume).sum::<Option<f64>>()? / self.rate())
            }
            Kind::Scaled(source, _) | Kind::Described(source, ..) => source.mean_size(),
            Kind::Grown(grown) => grown.source.mean_size(),
            Kind::Sized(_, sizes) => Some(sizes.mean()),
            Kind::Renewal(_) | Kind::OnOff(_) | Kind::Fgn(_) => None,
        }
    }

    fn sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        match &self.0 {
            Kind::Markov(model) => model.sampler(seed),
            Kind::Renewal(law) => on_off::renewal(*law, seed),
            Kind::OnOff(source) => source.sampler(seed),
            Kind::Fgn(source) => fgn::sampler(Arc::clone(source), seed),
            Kind::Sessions(source) => sessions::sampler(Arc::clone(source), seed),
            Kind::Superposition(parts) => {
                let sources = parts.iter().flat_map(|(part, copies)| std::iter::repeat_n(part, *copies));
                traffic_core::merge(sources.zip(1..).map(|(part, stream)| part.sampler(seed.derive(stream))).collect())
            }
            Kind::Scaled(source, factor) => Box::new(Scaled(source.sampler(seed), *factor)),
            Kind::Described(source, ..) => source.sampler(seed),
            Kind::Grown(grown) => grown.sampler(seed),
            Kind::Sized(source, sizes) => {
                let table =
                    AliasTable::new([sizes.iter().map(|(size, probability)| (size as u32, probability)).collect()]);
                Box::new(WithSizes(source.sampler(seed), table, seed.derive(0).generator()))
            }
        }
    }

    fn size_unit(&self) -> SizeUnit {
        match &self.0 {
            Kind::Markov(model) => model.size_unit(),
            Kind::Described(_, size_unit, _) => *size_unit,
            Kind::Scaled(source, _) | Kind::Sized(source, _) => source.size_unit(),
            Kind::Superposition(parts) => parts[0].0.size_unit(),
            Kind::Grown(grown) => grown.source.size_unit(),
            Kind::Renewal(_) | Kind::OnOff(_) | Kind::Fgn(_) | Kind::Sessions(_) => SizeUnit::Bytes,
        }
    }

    fn durations(&self) -> Option<Durations> {
        match &self.0 {
            Kind::Markov(model) => model.durations(),
            Kind::Described(_, _, durations) => durations.clone(),
            Kind::Scaled(source, _) | Kind::Sized(source, _) => source.durations(),
            Kind::Superposition(parts) => traffic_core::merged_durations(parts),
            Kind::Grown(grown) => grown.source.durations(),
            Kind::Renewal(_) | Kind::OnOff(_) | Kind::Fgn(_) | Kind::Sessions(_) => None,
        }
    }

    fn output_lengths(&self) -> Option<OutputLengths> {
        match &self.0 {
            Kind::Markov(model) => model.output_lengths(),
            Kind::Scaled(source, _) | Kind::Sized(source, _) | Kind::Described(source, ..) => source.output_lengths(),
            Kind::Superposition(parts) => OutputLengths::merged(parts),
            Kind::Grown(grown) => grown.source.output_lengths(),
            Kind::Renewal(_) | Kind::OnOff(_) | Kind::Fgn(_) | Kind::Sessions(_) => None,
        }
    }

    fn longest_cycle(&self) -> Option<f64> {
        match &self.0 {
            Kind::OnOff(source) => Some(source.on.mean() + source.off.mean()),
            Kind::Scaled(source, factor) => Some(source.longest_cycle()? / factor),
            Kind::Sized(source, _) | Kind::Described(source, ..) => source.longest_cycle(),
            Kind::Superposition(parts) => parts.iter().filter_map(|part| part.0.longest_cycle()).reduce(f64::max),
            Kind::Grown(grown) => grown.source.longest_cycle(),
            Kind::Markov(_) | Kind::Renewal(_) | Kind::Fgn(_) | Kind::Sessions(_) => None,
        }
    }

    fn underlying_model(&self) -> Option<&Model> {
        if let Kind::Grown(grown) = &self.0 { grown.source.as_model() } else { None }
    }

    fn opening_sampler(&self, seed: Seed) -> Box<dyn Sampler> {
        self.as_model().map_or_else(|| self.sampler(seed), |model| model.opening_sampler(seed))
    }

    fn as_model(&self) -> Option<&Model> {
        if let Kind::Markov(model) = &self.0 { Some(model) } else { None }
    }
}

struct Scaled(Box<dyn Sampler>, f64);

impl Sampler for Scaled {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        self.0.fill(gaps, sizes);
        gaps.iter_mut().for_each(|gap| *gap /= self.1);
    }
}

struct WithSizes(Box<dyn Sampler>, AliasTable<u32>, Generator);

impl Sampler for WithSizes {
    fn fill(&mut self, gaps: &mut [f64], sizes: &mut [u32]) {
        self.0.fill(gaps, &mut []);
        sizes.fill_with(|| self.1.draw(0, self.2.next_u64()));
    }
}

/// A sampler without sizes, from a function that gives the next gap.
struct Gaps<Next>(Next);

impl<Next: FnMut() -> f64 + Send> Sampler for Gaps<Next> {
    fn fill(&mut self, gaps: &mut [f64], _: &mut [u32]) {
        gaps.fill_with(&mut self.0);
    }
}
